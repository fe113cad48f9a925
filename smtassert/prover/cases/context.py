"""One case of the knowledge, closed under the background theory, and what follows in it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Final

from smtassert.bounds import MOST_REWRITTEN_SUMS, MOST_SUM_RELATIONS
from smtassert.budget import checkpoint
from smtassert.check.kernel.proof import Knowledge
from smtassert.prover.derivation import Derivation
from smtassert.prover.facts import Facts
from smtassert.prover.goals import Subgoal, goal_of
from smtassert.prover.theory.saturation import Theory
from smtassert.prover.witnesses.introduction import Introduction
from smtassert.prover.witnesses.reflexivity import Hiding
from smtassert.prover.witnesses.search import SUM_BOUND, WitnessSearch
from smtassert.syntax.assertions import Assertion, Rule
from smtassert.syntax.terms import Term

RELATION_BOUND: Final = (
    "the equalities between sums were followed only up to a bound "
    f"({MOST_SUM_RELATIONS} relations, {MOST_REWRITTEN_SUMS:,} new sums, and no ballot taken apart)"
)


class CaseContext:
    """`witnesses` are the values of the `Var`s of the goal that was last derived."""

    def __init__(self, facts: Facts, given: Sequence[Derivation], rules: Sequence[Rule]) -> None:
        self.facts = facts
        self.rules = rules
        self.witnesses: Mapping[Term, Term] = {}
        self._search_bound = ""
        assertions = [fact.conclusion for fact in given]
        self.theory = Theory(facts, rules, assertions) if rules else None
        compared = [] if facts.knowledge.seal else facts.equations.reflexivity.held_sums()
        self.learn([*given, *compared])

    @classmethod
    def of(
        cls,
        knowledge: Knowledge,
        forbidden: frozenset[str] = frozenset(),
        compares_atoms: bool = False,
        certificates: Sequence[Assertion] | None = None,
    ) -> CaseContext:
        """From all the knowledge's assertions, or from the `certificates` among them."""
        chosen = knowledge.assertions if certificates is None else certificates
        given = []
        for assertion in chosen:
            checkpoint()
            given.append(Derivation("given", knowledge.sealer.seal(assertion)))
        return cls(Facts(knowledge, forbidden, compares_atoms), given, knowledge.sealed_theory)

    @property
    def bound_met(self) -> str:
        """Why the goal that was last not derived here may be derivable all the same, if it may."""
        if self.theory and self.theory.bound_met:
            return self.theory.bound_met
        return RELATION_BOUND if self.facts.equations.sums.cut_short else self._search_bound

    def learn(self, derivations: Sequence[Derivation]) -> None:
        self.facts.learn(derivations)
        if self.theory:
            self.theory.saturate()

    def assume(self, *cases: Assertion) -> None:
        self.learn([self.facts.assumptions.assumed(case) for case in cases])

    def derive(self, assertion: Assertion) -> Derivation | None:
        """A derivation that splits no disjunction."""
        equations, self.witnesses = self.facts.equations, {}
        if equations.graph.clash:
            return Derivation("absurd", assertion, [equations.either_way(*equations.graph.clash)])
        goal, search = goal_of(assertion), WitnessSearch(self.facts)
        if search.solves(goal):
            self.witnesses = {var: search.bindings.final(var) for var in search.bindings.values}
            return Introduction(search).derivation(goal)
        self._search_bound = SUM_BOUND if search.cut_short else ""
        return self._derive_by_hiding(goal) if search.wants_hiding else None

    def _derive_by_hiding(self, goal: Subgoal) -> Derivation | None:
        facts, loose = self.facts, WitnessSearch(self.facts, hiding=True)
        if not loose.solves(goal):
            self._search_bound = SUM_BOUND if loose.cut_short else self._search_bound
            return None
        lemma = Hiding(loose, goal).lemma()
        mark, opened = facts.trail.mark(), len(facts.openings)
        facts.learn([lemma] if lemma else [])
        search, proved = WitnessSearch(facts), None
        if search.solves(goal):
            proved = facts.discharged(Introduction(search).derivation(goal), opened)
        else:
            # Hiding a part of a sum can part it from an equality that the goal needs as well.
            self._search_bound = SUM_BOUND
        facts.trail.undo(mark)
        return proved
