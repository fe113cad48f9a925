"""Settling a goal over all the cases of the knowledge, by the cheapest route that will do."""

from __future__ import annotations

import itertools
import math
from functools import cached_property
from typing import TYPE_CHECKING, Final

from smtassert.bounds import MOST_OTHER_CASES
from smtassert.prover.cases.context import RELATION_BOUND, Context
from smtassert.prover.cases.dilemmas import learn_common_ground
from smtassert.prover.cases.lemmas import independent_parts
from smtassert.prover.cases.relevance import Topics
from smtassert.prover.cases.samples import random_cases
from smtassert.prover.cases.splits import OpenCase, Splitting
from smtassert.prover.cases.stronger_case import strengthened
from smtassert.prover.derivation import Derivation
from smtassert.prover.witnesses.search import SUM_BOUND, satisfies
from smtassert.prover.witnesses.unification import ANYTHING
from smtassert.syntax.assertions import Assertion, Eq, Or
from smtassert.syntax.substitution import canonical
from smtassert.syntax.terms import NONCE, Name

if TYPE_CHECKING:
    from smtassert.prover.cases.proposals import Proposer

ABSURDITY: Final = Eq(ANYTHING, Name("1", NONCE))
# Starting Z3 costs about as much as this many splits.
FEW_SPLITS: Final = 24
_SPLITS_FOR_A_PART: Final = 4
# Direct splitting starts with this many of the disjunctions around the goal.
_NEAREST: Final = 4
# Past either of these, it pays to learn what the cases of each disjunction have in common.
_FEW_ROUNDS: Final = 50
_SPLITS_FOR_EACH_NEEDED: Final = 10


class Cases:
    """Each goal is first tried with `direct_splits` splits. If they are too few, Z3 takes over."""

    def __init__(self, context: Context, direct_splits: float = FEW_SPLITS) -> None:
        self.context = context
        self._direct_splits = direct_splits

    @cached_property
    def topics(self) -> Topics:
        return Topics(self.context.facts, self.context.rules)

    @cached_property
    def _proposer(self) -> Proposer:
        from smtassert.prover.cases.proposals import Proposer

        return Proposer(self.context, self.topics)

    def settle(self, goal: Assertion) -> Derivation | OpenCase:
        """A derivation of the sealed goal with no open assumption, or a case that has none."""
        context, facts = self.context, self.context.facts
        if context.theory:
            context.theory.consider(goal)
        outcome: Derivation | OpenCase | None = context.derive(goal)
        if outcome is None and not facts.disjunctions:
            outcome = OpenCase((), context.doubt)
        outcome = outcome or self._by_parts(goal) or self._by_cases(goal, self._direct_splits)
        if isinstance(outcome, Derivation):
            return facts.discharged(outcome, 0)
        is_about_sums = outcome.doubt in (RELATION_BOUND, SUM_BOUND)
        return self._reconsidered(goal, outcome) if is_about_sums else outcome

    def _reconsidered(self, goal: Assertion, case: OpenCase) -> OpenCase:
        """This case or another, if it can be freed of the doubt about sums."""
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
            if context.derive(goal) or context.doubt:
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
        parts = [part for part in independent_parts(facts, goal) if not satisfies(facts, part)]
        if len(parts) < 2 and not (parts and len(parts[0].children) > FEW_SPLITS):
            return None
        lemmas, doubted = [], None
        for part in parts:
            outcome = self._by_cases(part, max(self._direct_splits, _SPLITS_FOR_A_PART))
            if isinstance(outcome, Derivation):
                lemmas.append(outcome)
            elif not outcome.doubt:
                return outcome
            else:
                doubted = outcome
        if doubted:
            return doubted
        mark, opened = facts.trail.mark(), len(facts.openings)
        facts.learn(lemmas)
        proved = context.derive(goal)
        proved = proved and facts.discharged(proved, opened)
        facts.trail.undo(mark)
        return proved

    def _by_cases(self, goal: Assertion, direct_splits: float) -> Derivation | OpenCase:
        if direct_splits:
            near = list(itertools.islice(self.topics.around(goal), _NEAREST))
            if outcome := self._split(goal, near, direct_splits):
                return outcome
        if outcome := self._by_wide_cases(goal):
            return outcome
        if outcome := self._with_solver(goal, _FEW_ROUNDS, _SPLITS_FOR_EACH_NEEDED):
            return outcome
        learn_common_ground(self.context, self.topics)
        outcome = self.context.derive(goal) or self._with_solver(goal, math.inf, math.inf)
        assert outcome is not None
        return outcome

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

    def _with_solver(
        self, goal: Assertion, most_rounds: float, splits_for_each: float
    ) -> Derivation | OpenCase | None:
        needed = self._proposer.analyse(goal, most_rounds)
        if not isinstance(needed, list):
            return needed
        return self._split(goal, needed, splits_for_each * (len(needed) + 1))

    def _split(
        self, goal: Assertion, needed: list[Assertion], most_splits: float
    ) -> Derivation | OpenCase | None:
        return Splitting(self.context, self.topics, goal, needed).run(most_splits)
