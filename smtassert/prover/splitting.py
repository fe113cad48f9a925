"""Proof by cases: splitting disjunctions until every case is closed, or one is found that is not.

A split whose case plays no part in closing it is dropped with its other cases untried, so a proof
splits only what it needs.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Final, NamedTuple

from smtassert.budget import checkpoint
from smtassert.kernel.proof import OR_ELIM
from smtassert.prover.context import Context
from smtassert.prover.derivation import Derivation
from smtassert.syntax.assertions import Assertion
from smtassert.syntax.nodes import walk
from smtassert.syntax.substitution import canonical
from smtassert.syntax.terms import Term, is_basic

_MOST_PROBED: Final = 6


class OpenCase(NamedTuple):
    """A case of each disjunction, under which the goal was not derived. See `Context.doubt`."""

    choices: tuple[tuple[Assertion, Assertion], ...]
    doubt: str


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


class Splitting:
    """Splits the `needed` disjunctions before any other. It leaves the context as it was."""

    def __init__(self, context: Context, goal: Assertion, needed: Sequence[Assertion] = ()) -> None:
        self._context = context
        self._facts = context.facts
        self._goal = goal
        self._needed = list(needed)
        self._splits: list[_Split] = []
        self._settled: dict[Derivation, None] = {}
        self._subjects = {disjunction: self._subjects_of(disjunction) for disjunction in needed}
        self._sharing: dict[Term, list[Assertion]] = {}
        for disjunction, subjects in self._subjects.items():
            for subject in subjects:
                self._sharing.setdefault(subject, []).append(disjunction)

    def run(self) -> Derivation | OpenCase:
        facts, splits = self._facts, self._splits
        start = facts.trail.mark()
        while True:
            checkpoint()
            if proved := self._context.derive(self._goal):
                if whole := self._close(proved):
                    facts.undo(start)
                    return whole
            else:
                doubt = self._context.doubt
                disjunction = self._choose()
                if disjunction is None:
                    choices = tuple([(s.disjunction.conclusion, s.case) for s in splits])
                    facts.undo(start)
                    return OpenCase(choices, doubt)
                splits.append(_Split(disjunction, facts.trail.mark(), len(facts.openings)))
            self._context.assume(splits[-1].case)

    def _close(self, proved: Derivation) -> Derivation | None:
        """Leave the closed case. Give the whole derivation, unless another case comes next."""
        facts, splits = self._facts, self._splits
        while splits:
            split = splits[-1]
            proved = facts.discharged(proved, split.opened)
            facts.undo(split.mark)
            if proved.rests_on & facts.case_bit(split.case):
                split.results.append(proved)
                cases = split.disjunction.conclusion.children
                if len(split.results) < len(cases):
                    return None
                proved = Derivation(OR_ELIM, self._goal, [split.disjunction, *split.results])
                proved.rests_on = split.disjunction.rests_on
                for case, result in zip(cases, split.results, strict=True):
                    proved.rests_on |= result.rests_on & ~facts.case_bit(case)
            splits.pop()
        return proved

    def _choose(self) -> Derivation | None:
        """The next disjunction: if possible, one that the cases so far leave a single way."""
        known = self._facts.known
        near: list[Derivation] = []
        for split in self._splits[: -_MOST_PROBED - 1 : -1]:
            for subject in self._subjects.get(canonical(split.disjunction.conclusion), ()):
                for other in self._sharing[subject]:
                    fact = known.get(other)
                    if (
                        fact
                        and len(near) < _MOST_PROBED
                        and fact not in near
                        and self._is_open(fact)
                    ):
                        near.append(fact)
        if near:
            return near[0] if len(near) == 1 else min(near, key=self._ways)
        needed = (known[disjunction] for disjunction in self._needed if disjunction in known)
        first = next(filter(self._is_open, needed), None)
        return first or next(filter(self._is_open, self._facts.disjunctions), None)

    def _is_open(self, disjunction: Derivation) -> bool:
        if disjunction in self._settled:
            return False
        cases = disjunction.conclusion.children
        if any(canonical(case) in self._facts.known for case in cases) or any(
            map(self._context.satisfies, cases)
        ):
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
            self._facts.undo(mark)
        return ways

    def _subjects_of(self, disjunction: Assertion) -> list[Term]:
        """One term for each class that it speaks of. Names link too much to count."""
        equations = self._facts.equations
        terms = [t for t in walk(disjunction) if isinstance(t, Term) and not is_basic(t)]
        return list(dict.fromkeys(equations.class_of(term).members[0] for term in terms))
