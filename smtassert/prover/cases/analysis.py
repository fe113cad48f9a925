"""Settling a goal over all the cases of the knowledge, by the cheapest route that will do."""

from __future__ import annotations

import itertools
import math
from functools import cached_property
from typing import TYPE_CHECKING, Final

from smtassert.bounds import MOST_OTHER_CASES
from smtassert.prover.cases.context import RELATION_BOUND, CaseContext
from smtassert.prover.cases.dilemmas import learn_common_ground
from smtassert.prover.cases.lemmas import independent_parts
from smtassert.prover.cases.relevance import Topics
from smtassert.prover.cases.samples import random_cases
from smtassert.prover.cases.splits import CaseSplits, OpenCase
from smtassert.prover.cases.stronger_case import strengthened
from smtassert.prover.derivation import Derivation
from smtassert.prover.facts import Facts
from smtassert.prover.solvers import Z3, term_proofs
from smtassert.prover.terms.clauses import horn_clauses
from smtassert.prover.witnesses.search import SUM_BOUND, satisfies
from smtassert.prover.witnesses.unification import ANYTHING
from smtassert.syntax.assertions import Assertion, Eq, Or
from smtassert.syntax.substitution import canonical
from smtassert.syntax.terms import NONCE, Name

if TYPE_CHECKING:
    from smtassert.prover.smt.problem import Core

ABSURDITY: Final = Eq(ANYTHING, Name("1", NONCE))
# Starting Z3 costs about as much as this many splits.
FEW_SPLITS: Final = 24
# Direct splitting starts with this many of the disjunctions around the goal.
_NEAREST: Final = 4
# Past this, it pays to learn what the cases of each disjunction have in common.
_SPLITS_FOR_EACH_NEEDED: Final = 10


class Cases:
    """With the native `solver`, Z3 takes over only where `direct_splits` splits are too few."""

    def __init__(
        self, context: CaseContext, solver: str, direct_splits: float = FEW_SPLITS
    ) -> None:
        self.context = context
        self.solver = solver
        self._direct_splits = 0 if solver == Z3 else direct_splits
        self._forgets = False

    def forget_earlier_questions(self) -> None:
        """Keep the cases that a reader is shown from depending on what this process did before."""
        self._forgets = True

    @cached_property
    def topics(self) -> Topics:
        return Topics(self.context.facts, self.context.rules)

    def settle(self, goal: Assertion) -> Derivation | OpenCase:
        """A derivation of the sealed goal with no open assumption, or a case that has none."""
        context, facts = self.context, self.context.facts
        if context.theory:
            context.theory.consider(goal)
        outcome: Derivation | OpenCase | None = None
        if self.solver != Z3:
            outcome = context.derive(goal)
            if outcome is None and not facts.disjunctions:
                outcome = OpenCase((), context.bound_met)
        outcome = outcome or self._by_parts(goal) or self._by_cases(goal)
        if isinstance(outcome, OpenCase) and outcome.bound_met and self.solver == Z3:
            # Z3 knows nothing of the bounds, and its case may meet one that the first does not.
            outcome = (self._directly(goal, FEW_SPLITS) if outcome.choices else None) or outcome
        if isinstance(outcome, Derivation):
            return facts.discharged(outcome, 0)
        is_about_sums = outcome.bound_met in (RELATION_BOUND, SUM_BOUND)
        return self._reconsidered(goal, outcome) if is_about_sums else outcome

    def _reconsidered(self, goal: Assertion, case: OpenCase) -> OpenCase:
        """This case or another, if the goal fails in one within the bounds on sums."""
        context, facts = self.context, self.context.facts
        mark = facts.trail.mark()
        context.assume(*[chosen for _, chosen in case.choices])
        sure = self._refuting(goal)
        facts.trail.undo(mark)
        if not sure and facts.disjunctions:
            others = random_cases(context, self.topics, case, MOST_OTHER_CASES)
            sure = next(filter(None, (self._refuting(goal) for _ in others)), None)
            facts.trail.undo(mark)
        return sure or case

    def _refuting(self, goal: Assertion) -> OpenCase | None:
        """The present case, in which every disjunction is split, if the goal is sure to fail."""
        context, facts = self.context, self.context.facts
        with strengthened(context):
            if context.derive(goal) or context.bound_met:
                return None
        choices = [
            (fact.conclusion, case)
            for fact in facts.disjunctions
            for case in fact.conclusion.children
            if canonical(case) in facts.known
        ]
        return OpenCase(tuple(dict(choices).items()), "")

    def _by_parts(self, goal: Assertion) -> Derivation | OpenCase | None:
        context, facts = self.context, self.context.facts
        if not facts.disjunctions:
            return None
        parts = [part for part in independent_parts(facts, goal) if not satisfies(facts, part)]
        if len(parts) < 2 and not (parts and len(parts[0].children) > FEW_SPLITS):
            return None
        lemmas, undecided = [], None
        for part in parts:
            outcome = self._by_cases(part)
            if isinstance(outcome, Derivation):
                lemmas.append(outcome)
            elif not outcome.bound_met:
                return outcome
            else:
                undecided = outcome
        if undecided:
            return undecided
        mark, opened = facts.trail.mark(), len(facts.openings)
        facts.learn(lemmas)
        proved = context.derive(goal)
        proved = proved and facts.discharged(proved, opened)
        facts.trail.undo(mark)
        return proved

    def _by_cases(self, goal: Assertion) -> Derivation | OpenCase:
        if self._direct_splits and (outcome := self._directly(goal, self._direct_splits)):
            return outcome
        if outcome := self._by_wide_cases(goal):
            return outcome
        if outcome := self._with_solver(goal, is_brief=True):
            return outcome
        learn_common_ground(self.context, self.topics)
        outcome = self._with_solver(goal, is_brief=False)
        assert outcome is not None
        return outcome

    def _directly(self, goal: Assertion, most_splits: float) -> Derivation | OpenCase | None:
        near = list(itertools.islice(self.topics.around(goal), _NEAREST))
        return self._split(goal, near, most_splits)

    def _by_wide_cases(self, goal: Assertion) -> Derivation | OpenCase | None:
        """Z3 is slower than direct splitting on a few disjunctions with many cases each."""
        facts = self.context.facts
        if max(facts.widths[Or], default=0) <= FEW_SPLITS:
            return None
        near = list(itertools.islice(self.topics.around(goal), _NEAREST + 1))
        near = near or [canonical(fact.conclusion) for fact in facts.disjunctions]
        widths = [len(disjunction.children) for disjunction in near]
        if len(near) > _NEAREST or max(widths) <= FEW_SPLITS:
            return None
        return self._split(goal, near, sum(widths) + len(facts.disjunctions))

    def _with_solver(self, goal: Assertion, is_brief: bool) -> Derivation | OpenCase | None:
        from smtassert.prover.cases.proposals import Proposer
        from smtassert.prover.smt.problem import SmtProblem
        from smtassert.prover.smt.solver import session

        facts = self.context.facts
        with_cases = bool(facts.disjunctions)
        is_new, self._forgets = with_cases and self._forgets, False
        with session(facts.knowledge.algebra, with_cases, is_new) as solver:
            problem = SmtProblem(facts, horn_clauses(facts.knowledge), solver)
            core = Proposer(self.context, self.topics, problem, goal).analyse(is_brief)
        if core is None or isinstance(core, OpenCase):
            return core
        most_splits = (
            _SPLITS_FOR_EACH_NEEDED * (len(core.disjunctions) + 1) if is_brief else math.inf
        )
        outcome = self._rebuilt(goal, core, most_splits)
        # The theory and the law of sums have bounds, which fewer facts can meet in another place.
        is_lost = isinstance(outcome, OpenCase)
        return self._split(goal, core.disjunctions, most_splits) if is_lost else outcome

    def _rebuilt(
        self, goal: Assertion, core: Core, most_splits: float
    ) -> Derivation | OpenCase | None:
        """The kernel's steps, found in a context that has the core's facts and no others."""
        whole = self.context.facts
        terms = term_proofs(whole.knowledge, self.solver)
        compares = whole.equations.reflexivity.compares
        facts = Facts(whole.knowledge, whole.forbidden, compares, terms, whole)
        # What the theory gives in every case is among the core's facts already.
        context = CaseContext(facts, core.facts, self.context.rules if core.disjunctions else ())
        if context.theory:
            context.theory.consider(goal)
        topics = Topics(facts, context.rules)
        for disjunction in core.disjunctions:
            topics.add(disjunction)
        outcome = CaseSplits(context, topics, goal, core.disjunctions).run(most_splits)
        return facts.discharged(outcome, 0) if isinstance(outcome, Derivation) else outcome

    def _split(
        self, goal: Assertion, needed: list[Assertion], most_splits: float
    ) -> Derivation | OpenCase | None:
        return CaseSplits(self.context, self.topics, goal, needed).run(most_splits)
