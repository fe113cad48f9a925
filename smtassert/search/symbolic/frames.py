"""Frames: what the intruder has heard, in order, and what it derives from that.

The intruder chose every variable of a frame, so it derives them all. Deduction is the kernel's.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import cached_property

from smtassert.algebra.recipes import Recipe
from smtassert.algebra.sums import is_addend
from smtassert.algebra.table import Algebra
from smtassert.algebra.unification import is_chosen
from smtassert.bounds import MOST_FRAMES_CACHED
from smtassert.check.kernel.deduction import Deduction
from smtassert.check.twins.recipes import Recipes
from smtassert.syntax.terms import (
    KEY_PAIR,
    Term,
    Var,
    inverse,
    is_basic,
    is_buildable,
    is_constructed,
    is_sum,
)

Terms = tuple[Term, ...]


class KnowledgeBase:
    """What a set of terms comes to when it is taken apart as far as it goes."""

    def __init__(self, deduction: Deduction, names: frozenset[Term]) -> None:
        self.deduction = deduction
        self.names = names

    @cached_property
    def heard(self) -> list[Term]:
        """The pieces that are neither initial names nor the intruder's own choices."""
        return [p for p in self.deduction.pieces if p not in self.names and not is_chosen(p)]

    @cached_property
    def rigid(self) -> list[Term]:
        """The compound pieces that the intruder cannot build, and so can only replay."""
        return [p for p in self.heard if is_constructed(p) and not self.builds(p)]

    @cached_property
    def basic(self) -> list[Term]:
        """The basic names that the intruder has learnt."""
        return list(filter(is_basic, self.heard))

    @cached_property
    def addends(self) -> list[Term]:
        return list(filter(is_addend, self.rigid))

    @cached_property
    def is_open(self) -> bool:
        """Whether a choice of the intruder can still change what it derives."""
        return any(piece.has_vars for piece in self.rigid)

    def builds(self, term: Term) -> bool:
        return is_buildable(term) and all(map(self.derives, term.children))

    def derives(self, term: Term) -> bool:
        """Whether the term is derivable, given all of its variables."""
        if not term.has_vars:
            return self.deduction.derives(term)
        if is_chosen(term) or term in self.deduction.pieces or self.builds(term):
            return True
        has_other_ways = is_sum(term) or term.head in self.deduction.algebra.building
        return has_other_ways and self.given(term).derives(term)

    def given(self, term: Term) -> Deduction:
        """The deduction that has the term's variables too."""
        missing = [t for t in _chosen_in([term]) if t not in self.deduction.pieces]
        return Deduction(missing, self.deduction) if missing else self.deduction


class Frames:
    """The frames of an intruder who starts with these basic `names`."""

    def __init__(self, algebra: Algebra, names: Iterable[Term]) -> None:
        self.algebra = algebra
        self.names = tuple(names)
        self._names = frozenset(self.names)
        self._start = KnowledgeBase(Deduction(self.names, None, algebra), self._names)
        self._by_order: dict[Terms, KnowledgeBase] = {}
        self._by_set: dict[frozenset[Term], KnowledgeBase] = {}

    def base(self, frame: Terms) -> KnowledgeBase:
        found = self._by_order.get(frame)
        if found is None:
            if len(self._by_order) > MOST_FRAMES_CACHED:
                self._by_order.clear()
                self._by_set.clear()
            terms = frozenset(frame)
            found = self._by_set.get(terms) or self._analysed(frame)
            self._by_order[frame] = self._by_set[terms] = found
        return found

    def _analysed(self, frame: Terms) -> KnowledgeBase:
        for length in range(len(frame) - 1, max(0, len(frame) - 4), -1):
            if earlier := self._by_order.get(frame[:length]):
                break
        else:
            length, earlier = 0, self._start
        new = frame[length:]
        return KnowledgeBase(Deduction([*_chosen_in(new), *new], earlier.deduction), self._names)

    def recipe(self, frame: Terms, term: Term) -> Recipe | None:
        """A recipe that gives the term. Its variables stand for themselves."""
        if is_chosen(term) or term in self._names:
            return term
        deduction = self.base(frame).given(term)
        if not deduction.derives(term):
            return None
        return Recipes(deduction, self._names, frame).of(term)


def _chosen_in(terms: Sequence[Term]) -> list[Term]:
    variables = [var for term in terms for var in term.free if isinstance(var, Var)]
    return [*variables, *[inverse(var) for var in variables if var.sort == KEY_PAIR]]
