"""Case analysis by Z3, which is not trusted.

Z3 proposes a case of every disjunction such that the equalities are not absurd. The prover tries
the goal there. If it fails, that is the counter-case. If it follows, Z3 is told to avoid the cases
that the derivation rests on. When no case is left, the unsat core names the disjunctions to split.
"""

from __future__ import annotations

from smtassert.budget import checkpoint
from smtassert.prover.context import Context
from smtassert.prover.derivation import Derivation
from smtassert.prover.smt.encoding import Encoding
from smtassert.prover.smt.solver import Solver
from smtassert.prover.splitting import OpenCase
from smtassert.prover.topics import Topics
from smtassert.syntax.assertions import Assertion, Eq, Or
from smtassert.syntax.substitution import canonical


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
        self._goals = 0
        for fact in self._facts.known.values():
            if isinstance(fact.conclusion, Eq | Or):
                self._tell(fact)

    def analyse(self, goal: Assertion) -> OpenCase | list[Assertion]:
        """A case in which the goal is not derived, or else the disjunctions that prove it."""
        self._goals += 1
        unproved = self._encoding.declare(f"goal{self._goals}")
        near = list(self._topics.around(goal))
        swept: set[Assertion] = set()
        while self._has_case(unproved):
            mark = self._facts.trail.mark()
            choices: list[tuple[Assertion, Assertion]] = []
            proved, doubt = self._follow_model(goal, near, choices), self._context.doubt
            self._facts.undo(mark)
            if proved is None:
                return OpenCase(tuple(choices), doubt)
            cases = self._avoid(proved, unproved)
            for disjunction, case in choices:
                if cases == [case] and disjunction not in swept:
                    swept.add(disjunction)
                    self._sweep(goal, disjunction, unproved)
        core = self._solver.core()
        ordered = dict.fromkeys([*near, *self._switches])
        return [each for each in ordered if self._switches.get(each) in core]

    def _has_case(self, unproved: str) -> bool:
        checkpoint()
        self._solver.run(self._encoding.take())
        return self._solver.is_satisfiable([unproved, *self._switches.values()])

    def _follow_model(
        self, goal: Assertion, near: list[Assertion], choices: list[tuple[Assertion, Assertion]]
    ) -> Derivation | None:
        """Assume the model's cases, in ever larger batches, until the goal follows."""
        known, disjunctions = self._facts.known, self._facts.disjunctions
        waiting = list(dict.fromkeys([*(known[d] for d in near if d in known), *disjunctions]))
        listed = len(disjunctions)
        while batch := waiting[len(choices) : 2 * len(choices) + 1]:
            for fact in batch:
                self._tell(fact)
                choices.append((fact.conclusion, self._chosen_case(fact.conclusion)))
            self._context.assume(*[case for _, case in choices[-len(batch) :]])
            if proved := self._context.derive(goal):
                return proved
            waiting[len(choices) : len(choices)] = disjunctions[listed:]
            listed = len(disjunctions)
        return self._context.derive(goal)

    def _chosen_case(self, disjunction: Assertion) -> Assertion:
        # The model has no case of a disjunction that the theory has only now produced.
        cases: tuple[Assertion, ...] = disjunction.children
        selector = self._encoding.selector
        return next((case for case in cases if self._solver.is_true(selector(case))), cases[0])

    def _avoid(self, proved: Derivation, unproved: str) -> list[Assertion]:
        cases = self._facts.cases_under(proved)
        conditions = [self._encoding.selector(case) for case in cases]
        self._encoding.clause(
            conditions if proved.rule == "absurd" else [unproved, *conditions], []
        )
        return cases

    def _sweep(self, goal: Assertion, disjunction: Assertion, unproved: str) -> None:
        """One case was enough by itself. Trying the others here saves a round for each."""
        for case in disjunction.children:
            mark = self._facts.trail.mark()
            self._context.assume(case)
            if proved := self._context.derive(goal):
                self._avoid(proved, unproved)
            self._facts.undo(mark)

    def _tell(self, fact: Derivation) -> None:
        if (fact.conclusion, fact.rests_on) not in self._told:
            self._told.add((fact.conclusion, fact.rests_on))
            cases = self._facts.cases_under(fact)
            self._imply([self._encoding.selector(case) for case in cases], fact.conclusion)

    def _imply(self, conditions: list[str], consequence: Assertion) -> None:
        checkpoint()
        encoding, key = self._encoding, canonical(consequence)
        if isinstance(consequence, Eq):
            encoding.clause(conditions, [encoding.equality(*consequence.children)])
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
                    self._imply([selector], part)
