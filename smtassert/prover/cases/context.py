"""One case of the knowledge, closed under the background theory, and what follows in it."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Final

from smtassert.algebra.sums import components
from smtassert.bounds import MOST_REWRITTEN_SUMS, MOST_SUM_RELATIONS
from smtassert.budget import checkpoint
from smtassert.check.kernel.proof import Knowledge
from smtassert.prover.derivation import Derivation, new_variable
from smtassert.prover.facts import Facts
from smtassert.prover.goals import Subgoal, goal_of
from smtassert.prover.theory import Theory
from smtassert.prover.witnesses.introduction import Hiding, Introduction
from smtassert.prover.witnesses.search import SUM_BOUND, WitnessSearch
from smtassert.syntax.assertions import Assertion, Eq, Rule
from smtassert.syntax.terms import BALLOT, LogicVar, Term, apply

RELATION_BOUND: Final = (
    "the equalities between sums were followed only up to a bound "
    f"({MOST_SUM_RELATIONS} relations, {MOST_REWRITTEN_SUMS:,} new sums, and no ballot taken apart)"
)


class CaseContext:
    """The facts and theory of the present case. `witnesses` are those of the last goal derived."""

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

    @contextmanager
    def assuming(self, *cases: Assertion) -> Iterator[None]:
        """Assume the cases for the block, and then take back all that was learnt in it."""
        mark = self.facts.trail.mark()
        self.assume(*cases)
        yield
        self.facts.trail.undo(mark)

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


_MOST_ROUNDS: Final = 3


@contextmanager
def strengthened(context: CaseContext) -> Iterator[None]:
    """A stronger case for the block, if one meets no bound on sums, and otherwise this one.

    What is not derivable with more assumptions is not derivable without them. So every part of a
    sum that takes a ballot apart is assumed to be a ballot under one key. The equality is then one
    between votes and one between randomness, which `sums` follows exactly. Nothing that is derived
    there may enter a proof.
    """
    facts = context.facts
    mark, disjunctions = facts.trail.mark(), len(facts.disjunctions)
    for _ in range(_MOST_ROUNDS):
        if context.bound_met == RELATION_BOUND and (equalities := _as_ballots(facts)):
            # A new equality makes the laws of sum start over.
            facts.trail.set(facts.equations.sums, "cut_short", False)
            context.assume(*equalities)
    has_new_cases = len(facts.disjunctions) > disjunctions
    if context.bound_met == RELATION_BOUND or facts.are_absurd or has_new_cases:
        facts.trail.undo(mark)
    yield
    facts.trail.undo(mark)


def _as_ballots(facts: Facts) -> list[Assertion]:
    relations = facts.equations.sums.ballot_splitting()
    parts = [
        c for each in relations for side in (each.before, each.after) for c in components(side)
    ]
    keys = list(dict.fromkeys([place[0][0] for place, _ in parts if place]))
    equalities = [Eq(key, keys[0]) for key in keys[1:]]
    for number, part in enumerate(dict.fromkeys([part for place, part in parts if not place])):
        halves = [
            new_variable(LogicVar(name), f"{name}{len(facts.known)}.{number}") for name in "xy"
        ]
        equalities.append(Eq(part, apply(BALLOT, *halves, keys[0])))
    return [each for each in equalities if each not in facts.known]
