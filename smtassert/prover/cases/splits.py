"""Proof by cases: splitting disjunctions until every case is closed, or one is found that is not.

A split whose case plays no part in closing it is dropped with its other cases untried, so a proof
splits only what it needs.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Final, NamedTuple

from smtassert.budget import checkpoint
from smtassert.model.calculus import OR_ELIM
from smtassert.prover.cases.context import CaseContext
from smtassert.prover.cases.relevance import Topics
from smtassert.prover.derivation import Derivation
from smtassert.prover.witnesses.search import satisfies
from smtassert.syntax.assertions import Assertion, Eq
from smtassert.syntax.substitution import canonical

_MOST_PROBED: Final = 6


class OpenCase(NamedTuple):
    """A case of each disjunction, under which the goal was not derived. See `CaseContext`."""

    choices: tuple[tuple[Assertion, Assertion], ...]
    bound_met: str


@dataclass
class _Split:
    disjunction: Derivation
    mark: int
    opened: int
    results: list[Derivation] = field(default_factory=list)

    @property
    def case(self) -> Assertion:
        case: Assertion = self.disjunction.conclusion.children[len(self.results)]
        return case


class CaseSplits:
    """Splits the `needed` disjunctions before any other. It leaves the context as it was."""

    def __init__(
        self, context: CaseContext, topics: Topics, goal: Assertion, needed: Sequence[Assertion]
    ) -> None:
        self._context = context
        self._facts = context.facts
        self._topics = topics
        self._goal = goal
        self._needed = dict.fromkeys(needed)
        self._splits: list[_Split] = []
        self._settled: dict[Derivation, None] = {}

    def run(self, most_splits: float = math.inf) -> Derivation | OpenCase | None:
        """The goal's derivation, or a case without one, or None if `most_splits` were too few."""
        start = self._facts.trail.mark()
        outcome = self._search(most_splits)
        self._facts.trail.undo(start)
        return outcome

    def _search(self, most_splits: float) -> Derivation | OpenCase | None:
        facts, splits = self._facts, self._splits
        proved = self._context.derive(self._goal)
        while True:
            checkpoint()
            if proved:
                if whole := self._close(proved):
                    return whole
            elif disjunction := self._choose():
                most_splits -= 1
                if most_splits < 0:
                    return None
                facts.trail.put(self._settled, disjunction, None)
                splits.append(_Split(disjunction, facts.trail.mark(), len(facts.openings)))
            else:
                choices = tuple([(split.disjunction.conclusion, split.case) for split in splits])
                return OpenCase(choices, self._context.bound_met)
            proved = self._enter(splits[-1])

    def _enter(self, split: _Split) -> Derivation | None:
        """Derive the goal in the split's case. One that is absurd on sight is not taken in."""
        facts, case = self._facts, split.case
        if isinstance(case, Eq) and (
            clash := facts.equations.clash_with(facts.assumptions.assumed(case))
        ):
            # The equalities that were proved on the way serve the split's other cases too.
            split.mark = facts.trail.mark()
            return Derivation("absurd", self._goal, [clash])
        self._context.assume(case)
        return self._context.derive(self._goal)

    def _close(self, proved: Derivation) -> Derivation | None:
        """Leave the closed case. Give the whole derivation, unless another case comes next."""
        facts, splits = self._facts, self._splits
        while splits:
            split = splits[-1]
            proved = facts.discharged(proved, split.opened)
            facts.trail.undo(split.mark)
            if proved.rests_on & facts.assumptions.case_bit(split.case):
                split.results.append(proved)
                cases = split.disjunction.conclusion.children
                if len(split.results) < len(cases):
                    return None
                proved = Derivation(OR_ELIM, self._goal, [split.disjunction, *split.results])
                proved.rests_on = split.disjunction.rests_on
                for case, result in zip(cases, split.results, strict=True):
                    proved.rests_on |= result.rests_on & ~facts.assumptions.case_bit(case)
            splits.pop()
        return proved

    def _choose(self) -> Derivation | None:
        """The next disjunction: if possible, one that the cases so far leave a single way."""
        recent = (split.disjunction.conclusion for split in self._splits[: -_MOST_PROBED - 1 : -1])
        neighbours = itertools.chain.from_iterable(map(self._topics.neighbours, recent))
        near = self._open_among(filter(self._needed.__contains__, neighbours))
        if probed := list(dict.fromkeys(itertools.islice(near, _MOST_PROBED))):
            return probed[0] if len(probed) == 1 else min(probed, key=self._ways)
        rest = filter(self._is_open, self._facts.disjunctions)
        return next(self._open_among(self._needed), None) or next(rest, None)

    def _open_among(self, disjunctions: Iterable[Assertion]) -> Iterator[Derivation]:
        known = self._facts.known
        return filter(self._is_open, (known[each] for each in disjunctions if each in known))

    def _is_open(self, disjunction: Derivation) -> bool:
        if disjunction in self._settled:
            return False
        cases = disjunction.conclusion.children
        is_assumed = any(canonical(case) in self._facts.known for case in cases)
        if is_assumed or any(satisfies(self._facts, case) for case in cases):
            self._facts.trail.put(self._settled, disjunction, None)
            return False
        return True

    def _ways(self, disjunction: Derivation) -> int:
        """How many of its cases are not absurd at once."""
        ways = 0
        for case in disjunction.conclusion.children:
            mark = self._facts.trail.mark()
            self._context.assume(case)
            ways += not self._facts.are_absurd
            self._facts.trail.undo(mark)
        return ways
