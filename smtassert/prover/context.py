"""One case of the knowledge, closed under the background theory, and what follows in it."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from typing import Final

from smtassert.budget import checkpoint
from smtassert.kernel.proof import Knowledge
from smtassert.prover.derivation import Derivation, assumption
from smtassert.prover.facts import Facts
from smtassert.prover.goals import Goal, goal_of, premise_of
from smtassert.prover.introduction import Solution
from smtassert.prover.search import Search
from smtassert.prover.unification import ANYTHING, mentions_bound_variable
from smtassert.syntax.assertions import Assertion, Rule
from smtassert.syntax.nodes import Node, walk
from smtassert.syntax.substitution import canonical, substitute
from smtassert.syntax.terms import Slot, Term

# A term that the theory makes is one generation younger than those it is made from. Rules that do
# not feed themselves stay within a generation each; past that, these bounds hold.
MAX_GENERATIONS: Final = 60
MAX_LATE_CONCLUSIONS: Final = 300
MAX_OPEN_INSTANCES: Final = 2_000

THEORY_BOUND: Final = "the background theory keeps making new terms, and its bound was reached"
OPEN_RULE: Final = (
    "a rule of the background theory holds for any term, and only the terms at hand were tried"
)
SUM_BOUND: Final = "a witness under sum may not be made of the terms at hand"
RELATION_BOUND: Final = (
    "the equalities between sums keep making new sums, and their bound was reached"
)


class Context:
    """`doubt` says why a goal that was not derived here may be derivable all the same."""

    def __init__(
        self,
        knowledge: Knowledge,
        forbidden: frozenset[str],
        compares_atoms: bool,
        certificates: Sequence[Assertion] | None = None,
    ) -> None:
        self.facts = Facts(knowledge, forbidden, compares_atoms)
        self.rules = knowledge.sealed_theory
        self._doubt = self._search_doubt = ""
        self._late_conclusions = 0
        self._generations: dict[Node, int] = {}
        self._dated_openings = 0
        chosen = knowledge.assertions if certificates is None else certificates
        given = [knowledge.sealer.seal(assertion) for assertion in chosen]
        if self.rules:
            sides = [side for rule in self.rules for side in (rule.premise, rule.conclusion)]
            self._generations = dict.fromkeys(walk(*given, *sides), 0)
        self._learn([Derivation("given", assertion) for assertion in given])

    @property
    def doubt(self) -> str:
        relations = RELATION_BOUND if self.facts.equations.sums.cut_short else ""
        return self._doubt or self._search_doubt or relations

    def assume(self, *cases: Assertion) -> None:
        self._learn([assumption(case, self.facts.case_bit(case)) for case in cases])

    def satisfies(self, assertion: Assertion) -> bool:
        """Whether the assertion plainly holds, so that assuming it would add nothing."""
        facts = self.facts
        return canonical(assertion) in facts.known or Search(facts).solves(goal_of(assertion))

    def absurdity(self, goal: Assertion) -> Derivation | None:
        equations = self.facts.equations
        if equations.graph.clash is None:
            return None
        clash = equations.equality(*equations.graph.clash)
        return clash if clash.conclusion is goal else Derivation("absurd", goal, [clash])

    def derive(self, assertion: Assertion) -> Derivation | None:
        """A derivation that splits no disjunction."""
        if self.facts.are_absurd:
            return self.absurdity(assertion)
        goal, search = goal_of(assertion), Search(self.facts)
        if search.solves(goal):
            return Solution(search).derivation(goal)
        self._search_doubt = SUM_BOUND if search.cut_short else ""
        return self._derive_by_hiding(goal) if search.wants_hiding else None

    def _derive_by_hiding(self, goal: Goal) -> Derivation | None:
        facts, loose = self.facts, Search(self.facts, hiding=True)
        if not loose.solves(goal):
            return None
        lemma = Solution(loose).hiding_lemma(goal, others=False)
        mark, opened = facts.trail.mark(), len(facts.openings)
        facts.learn([lemma] if lemma else [])
        search, proved = Search(facts), None
        if search.solves(goal):
            proved = facts.discharged(Solution(search).derivation(goal), opened)
        else:
            self._search_doubt = SUM_BOUND
        facts.undo(mark)
        return proved

    def _learn(self, derivations: list[Derivation]) -> None:
        facts = self.facts
        facts.learn(derivations)
        count = -1
        while self.rules and count != len(facts.known):
            count = len(facts.known)
            for rule in self.rules:
                if not facts.are_absurd:
                    self._apply(rule)

    def _apply(self, rule: Rule) -> None:
        slots, premise = premise_of(rule)
        wanted = [
            s for s, v in zip(slots, rule.variables, strict=True) if v in rule.conclusion.free
        ]
        search = Search(self.facts)
        self._date_witnesses()
        found: dict[Assertion, Derivation] = {}
        for _ in search.solutions(premise, wanted):
            for _ in self._completions(search, wanted):
                values = [search.bindings.final(slot) for slot in slots]
                result = substitute(rule.conclusion, dict(zip(rule.variables, values, strict=True)))
                if result not in found and self._is_worth_adding(result, values):
                    proved = Solution(search).derivation(premise)
                    found[result] = Derivation("theory", result, [proved], values)
            if self._late_conclusions > MAX_LATE_CONCLUSIONS and self._doubt == THEORY_BOUND:
                break
        if search.cut_short:
            self._doubt_that(SUM_BOUND)
        for result, derivation in found.items():
            if len(found) == 1 or not result.children or not self.satisfies(result):
                self.facts.learn([derivation])
        if search.wants_hiding and not found:
            self._hide_for(premise, slots)

    def _hide_for(self, premise: Goal, slots: Sequence[Slot]) -> None:
        search = Search(self.facts, hiding=True)
        for _ in search.solutions(premise, slots):
            lemma = Solution(search).hiding_lemma(premise, others=False)
            if lemma and not self._is_copied(lemma.conclusion):
                whole = Solution(search).hiding_lemma(premise, others=True)
                self.facts.learn([lemma, whole or lemma])
                return

    def _is_copied(self, lemma: Assertion) -> bool:
        return canonical(lemma) in self.facts.known

    def _completions(self, search: Search, wanted: Sequence[Slot]) -> Iterator[None]:
        """Give terms at hand to the slots that the premise has left open."""
        bindings, equations = search.bindings, self.facts.equations
        free = (slot for each in wanted for slot in bindings.resolve(each).free)
        unbound = [slot for slot in dict.fromkeys(free) if isinstance(slot, Slot)]
        if not unbound:
            yield
            return
        self._doubt_that(OPEN_RULE)
        nodes = walk(ANYTHING, *self.facts.known)
        terms = [
            term
            for term in nodes
            if isinstance(term, Term)
            and not mentions_bound_variable(term)
            and self._generations.get(term, 0) == 0
            and equations.is_defined(term)
        ]
        bound = len(bindings.values)
        tuples = itertools.product(terms, repeat=len(unbound))
        for values in itertools.islice(tuples, MAX_OPEN_INSTANCES):
            bindings.unify(zip(unbound, values, strict=True))
            yield
            bindings.undo(bound)

    def _is_worth_adding(self, result: Assertion, values: Sequence[Term]) -> bool:
        checkpoint()
        if self.satisfies(result):
            return False
        generation = self._date(result, values)
        if generation <= len(self.rules) + 1:
            return True
        self.facts.trail.set(self, "_late_conclusions", self._late_conclusions + 1)
        if generation > len(self.rules) + MAX_GENERATIONS or (
            self._late_conclusions > MAX_LATE_CONCLUSIONS
        ):
            self._doubt_that(THEORY_BOUND)
            return False
        return True

    def _date(self, result: Node, values: Sequence[Node]) -> int:
        """Give the new terms in `result` their generation, and return that of its youngest."""
        generations = self._generations
        young = 1 + max([generations.get(term, 0) for term in walk(*values)], default=0)
        terms = [node for node in walk(result) if node.is_term]
        return max([generations.setdefault(term, young) for term in terms], default=0)

    def _date_witnesses(self) -> None:
        openings = self.facts.openings
        for quantified, witnesses, _ in openings[self._dated_openings :]:
            for witness in witnesses:
                self._date(witness, [quantified.conclusion])
        self.facts.trail.set(self, "_dated_openings", len(openings))

    def _doubt_that(self, reason: str) -> None:
        if reason != self._doubt:
            self.facts.trail.set(self, "_doubt", reason)
