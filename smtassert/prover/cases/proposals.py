"""Case analysis by Z3, which is not trusted.

Z3 proposes a case of each disjunction such that the equalities are not absurd. The prover tries the
goal there. If it fails, that is the counter-case. If it follows, Z3 is told to avoid the cases that
the derivation rests on. When no case is left, the unsat core names the disjunctions to split.

Z3 hears of the disjunctions around the goal. Any other takes its first case, until that case plays
a part in a derivation.
"""

from __future__ import annotations

import math

from smtassert.budget import checkpoint
from smtassert.prover.cases.context import Context
from smtassert.prover.cases.relevance import Topics
from smtassert.prover.cases.splits import OpenCase
from smtassert.prover.derivation import Derivation
from smtassert.prover.equality.egraph import Class
from smtassert.prover.smt.encoding import Encoding
from smtassert.prover.smt.solver import Solver
from smtassert.syntax.assertions import Assertion, Eq, Or
from smtassert.syntax.nodes import walk
from smtassert.syntax.substitution import canonical
from smtassert.syntax.terms import Term

Choices = list[tuple[Derivation, Assertion]]


class Proposer:
    def __init__(self, context: Context, topics: Topics) -> None:
        self._context = context
        self._facts = context.facts
        self._topics = topics
        self._encoding = Encoding()
        self._solver = Solver()
        # The core is drawn from these: each constant lets one disjunction be split.
        self._switches: dict[Assertion, str] = {}
        self._told: set[tuple[Assertion, int]] = set()
        self._unfolded: set[Assertion] = set()
        self._linked: set[Class] = set()
        self._goals = 0

    def analyse(
        self, goal: Assertion, most_rounds: float = math.inf
    ) -> OpenCase | list[Assertion] | None:
        """A case in which the goal is not derived, or else the disjunctions that prove it.

        None says that `most_rounds` were too few.
        """
        self._goals += 1
        unproved = self._encoding.declare(f"goal{self._goals}")
        near = self._tell_around(goal)
        swept: set[Assertion] = set()
        while self._has_case(unproved):
            most_rounds -= 1
            if most_rounds < 0:
                return None
            mark = self._facts.trail.mark()
            choices: Choices = []
            proved, doubt = self._follow_model(goal, near, choices), self._context.doubt
            self._facts.trail.undo(mark)
            if proved is None:
                return OpenCase(tuple([(fact.conclusion, case) for fact, case in choices]), doubt)
            self._avoid(proved, unproved)
            used = self._tell_sources(proved, choices)
            if len(used) == 1 and used[0].conclusion not in swept:
                swept.add(used[0].conclusion)
                self._sweep(goal, used[0].conclusion, unproved)
        core = self._solver.core()
        ordered = dict.fromkeys([*[canonical(fact.conclusion) for fact in near], *self._switches])
        return [each for each in ordered if self._switches.get(each) in core]

    def _has_case(self, unproved: str) -> bool:
        checkpoint()
        self._solver.run(self._encoding.take())
        return self._solver.is_satisfiable([unproved, *self._switches.values()])

    def _follow_model(
        self, goal: Assertion, near: list[Derivation], choices: Choices
    ) -> Derivation | None:
        """Assume the model's cases, in ever larger batches, until the goal follows."""
        disjunctions = self._facts.disjunctions
        waiting, listed = list(dict.fromkeys([*near, *disjunctions])), len(disjunctions)
        while batch := waiting[len(choices) : 2 * len(choices) + 1]:
            choices += [(fact, self._chosen_case(fact.conclusion)) for fact in batch]
            self._context.assume(*[case for _, case in choices[-len(batch) :]])
            if proved := self._context.derive(goal):
                return proved
            waiting[len(choices) : len(choices)] = disjunctions[listed:]
            listed = len(disjunctions)
        return self._context.derive(goal)

    def _chosen_case(self, disjunction: Assertion) -> Assertion:
        cases: tuple[Assertion, ...] = disjunction.children
        if canonical(disjunction) not in self._switches:
            return cases[0]
        selector = self._encoding.selector
        return next((case for case in cases if self._solver.is_true(selector(case))), cases[0])

    def _selectors(self, derivation: Derivation) -> list[str]:
        return [
            self._encoding.selector(case)
            for case in self._facts.assumptions.cases_under(derivation)
        ]

    def _avoid(self, proved: Derivation, unproved: str) -> None:
        # What is absurd is so for every goal.
        conditions = [] if proved.rule == "absurd" else [unproved]
        self._encoding.clause([*conditions, *self._selectors(proved)], [])

    def _sweep(self, goal: Assertion, disjunction: Assertion, unproved: str) -> None:
        """One case was enough by itself. Trying the others here saves a round for each."""
        for case in disjunction.children:
            mark = self._facts.trail.mark()
            self._context.assume(case)
            if proved := self._context.derive(goal):
                self._avoid(proved, unproved)
            self._facts.trail.undo(mark)

    def _tell_sources(self, proved: Derivation, choices: Choices) -> list[Derivation]:
        """Tell of the disjunctions whose cases a derivation rests on, and of what they rest on."""
        used, rests_on = [], proved.rests_on
        for fact, case in reversed(choices):
            if rests_on & self._facts.assumptions.case_bit(case):
                rests_on |= fact.rests_on
                used.append(fact)
                if canonical(fact.conclusion) not in self._switches:
                    self._tell_around(fact.conclusion)
                self._tell(fact)
        return used

    def _tell_around(self, assertion: Assertion) -> list[Derivation]:
        known = self._facts.known
        near = [known[each] for each in self._topics.around(assertion) if each in known]
        for fact in near:
            self._tell(fact)
        return near

    def _tell(self, fact: Derivation) -> None:
        if (fact.conclusion, fact.rests_on) not in self._told:
            self._told.add((fact.conclusion, fact.rests_on))
            self._imply(self._selectors(fact), fact.conclusion)

    def _imply(self, conditions: list[str], consequence: Assertion) -> None:
        checkpoint()
        encoding, key = self._encoding, canonical(consequence)
        if isinstance(consequence, Eq):
            encoding.clause(conditions, [encoding.equality(*consequence.children)])
            self._link([term for term in walk(consequence) if isinstance(term, Term)])
            return
        if key not in self._switches:
            self._switches[key] = encoding.declare(f"split{len(self._switches)}")
            self._topics.add(key)
        selectors = [encoding.selector(case) for case in consequence.children]
        encoding.clause([self._switches[key], *conditions], selectors)
        for case, selector in zip(consequence.children, selectors, strict=True):
            if case not in self._unfolded:
                self._unfolded.add(case)
                for part in self._facts.unfolded(case):
                    if isinstance(part, Eq | Or):
                        self._imply([selector], part)

    def _link(self, terms: list[Term]) -> None:
        """Tell of the equalities that hold in every case, around these terms."""
        classes = self._facts.equations.graph.classes
        for term in terms:
            found = classes.get(term)
            if found and found not in self._linked:
                self._linked.add(found)
                for member in found.members:
                    terms += member.children
                    if member is not term:
                        self._encoding.clause([], [self._encoding.equality(term, member)])
                terms += [] if found.name else found.users
