"""The loop between Z3 and the search for witnesses. Z3 is not trusted.

Z3 looks for a case that is not absurd and in which the goal's side conditions fail. The prover
looks for witnesses in that case. If there are none, it is the counter-case. Otherwise Z3 is told
of them, and looks again. When no case is left, the unsat core names the facts and disjunctions from
which the proof is rebuilt. This is model-based quantifier instantiation.

Z3 hears of the disjunctions nearest to the goal. Any other takes its first case, until that case
plays a part in a derivation.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator, Mapping
from typing import Final, NamedTuple

from smtassert.errors import BoundReached
from smtassert.prover.cases.context import CaseContext
from smtassert.prover.cases.relevance import Topics
from smtassert.prover.cases.splits import OpenCase
from smtassert.prover.derivation import Derivation
from smtassert.prover.smt.problem import Core, SmtProblem
from smtassert.syntax.assertions import Assertion
from smtassert.syntax.substitution import canonical
from smtassert.syntax.terms import Term

_NEAREST: Final = 16
_FEW_ROUNDS: Final = 50


class _Trial(NamedTuple):
    """What came of one case. `used` are the disjunctions whose cases the derivation rests on."""

    proved: Derivation
    witnesses: Mapping[Term, Term]
    used: list[Derivation]


class Proposer:
    def __init__(
        self, context: CaseContext, topics: Topics, problem: SmtProblem, goal: Assertion
    ) -> None:
        self._context = context
        self._facts = context.facts
        self._topics = topics
        self._problem = problem
        self._goal = goal
        # Of the disjunctions that hold in every case, those that Z3 knows.
        self._told: dict[Derivation, None] = {}
        self._swept: set[Assertion] = set()

    def analyse(self, is_brief: bool) -> OpenCase | Core | None:
        """A case in which the goal is not derived, or its core. A brief search may give neither."""
        problem = self._problem
        problem.deny(self._goal, {})
        self._tell(itertools.islice(self._around(self._goal), _NEAREST))
        for rounds in itertools.count():
            has_case = problem.has_case(is_brief)
            if has_case is False:
                break
            if has_case is None or (is_brief and rounds > _FEW_ROUNDS):
                return None
            trial = self._follow_model(is_first=rounds == 0)
            if isinstance(trial, OpenCase):
                return trial
            self._learn_from(trial)
        return problem.core()

    def _follow_model(self, is_first: bool) -> _Trial | OpenCase:
        """Assume the model's cases, in ever larger batches, until the goal follows."""
        facts, context = self._facts, self._context
        mark, opened = facts.trail.mark(), len(facts.openings)
        choices: dict[Derivation, Assertion] = {}
        proved = context.derive(self._goal) if is_first or not facts.disjunctions else None
        for batch in () if proved else self._batches():
            cases = {fact: self._problem.case_of(fact.conclusion) for fact in batch}
            choices |= cases
            context.assume(*cases.values())
            if proved := context.derive(self._goal):
                break
        outcome: _Trial | OpenCase
        if proved:
            outcome = self._trial(proved, choices, opened)
        else:
            pairs = [(fact.conclusion, case) for fact, case in choices.items()]
            outcome = OpenCase(tuple(pairs), context.bound_met)
        facts.trail.undo(mark)
        return outcome

    def _batches(self) -> Iterator[list[Derivation]]:
        """Every disjunction once: first those that the last batch brought, then the nearest."""
        disjunctions, taken = self._facts.disjunctions, set[Derivation]()
        listed = len(disjunctions)
        waiting = itertools.chain(self._told, self._around(self._goal), disjunctions)
        while True:
            batch, listed = disjunctions[listed:], len(disjunctions)
            taken.update(batch)
            for fact in itertools.islice(filter(lambda f: f not in taken, waiting), len(taken) + 1):
                taken.add(fact)
                batch.append(fact)
            if not batch:
                return
            yield batch

    def _trial(
        self, proved: Derivation, choices: Mapping[Derivation, Assertion], opened: int
    ) -> _Trial:
        facts, used, rests_on = self._facts, [], proved.rests_on
        for fact, case in reversed(list(choices.items())):
            if rests_on & facts.assumptions.case_bit(case):
                rests_on |= fact.rests_on
                used.append(facts.discharged(fact, opened))
        # With its quantifiers closed, a derivation leads back to all the facts that it needs.
        return _Trial(facts.discharged(proved, opened), self._context.witnesses, used)

    def _learn_from(self, trial: _Trial) -> None:
        problem, size = self._problem, self._problem.size
        problem.deny(self._goal, trial.witnesses)
        problem.tell_sources(trial.proved)
        # If Z3 knew all of this and still took the case, the derivation is beyond its encoding.
        # One that rests on cases is excluded at once, which spares a round.
        if trial.used or problem.size == size:
            problem.exclude(trial.proved)
        for fact in trial.used:
            if canonical(fact.conclusion) not in problem.splits:
                self._tell(self._around(fact.conclusion))
        self._tell(trial.used)
        if len(trial.used) == 1 and trial.used[0].conclusion not in self._swept:
            self._sweep(trial.used[0].conclusion)
        if problem.size == size:
            raise BoundReached("Z3 proposed a case that had been ruled out")

    def _sweep(self, disjunction: Assertion) -> None:
        """One case was enough by itself. Trying the others here saves a round for each."""
        facts = self._facts
        self._swept.add(disjunction)
        for case in disjunction.children:
            mark, opened = facts.trail.mark(), len(facts.openings)
            self._context.assume(case)
            proved = self._context.derive(self._goal)
            proved = proved and facts.discharged(proved, opened)
            facts.trail.undo(mark)
            if proved:
                self._problem.exclude(proved)

    def _around(self, assertion: Assertion) -> Iterator[Derivation]:
        known = self._facts.known
        return (known[each] for each in self._topics.around(assertion) if each in known)

    def _tell(self, disjunctions: Iterable[Derivation]) -> None:
        for fact in disjunctions:
            if fact not in self._told:
                self._problem.tell_disjunction(fact)
                if self._facts.known.get(canonical(fact.conclusion)) is fact:
                    self._told[fact] = None
