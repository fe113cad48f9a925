"""States of two sides in lock step, up to the order of equal sessions and the intruder's names."""

from __future__ import annotations

from collections.abc import Container, Hashable
from typing import NamedTuple

from smtassert.analysis.equivalence.sides import Side, Trace
from smtassert.protocol.states import State
from smtassert.syntax.terms import Name, Term


class Pair(NamedTuple):
    """Left session `i` is paired with `partners[i]`.

    Two such couples have the same of `kinds` if they are equal sessions on both sides, and have
    never changed partners. A `focus` has had a postponed delivery, so it alone may move next.
    """

    traces: tuple[Trace, Trace]
    partners: tuple[int, ...]
    kinds: tuple[Hashable, ...]
    focus: int | None = None

    @property
    def states(self) -> tuple[State, State]:
        return self.traces[0].state, self.traces[1].state


class _Row(NamedTuple):
    """All about one couple. Its fresh values name its sessions, so equal rows have made none."""

    progress: Hashable
    left: tuple[Term, ...]
    right: tuple[Term, ...]


class Symmetry:
    """Exchanging equal couples, or renaming made names on a side, changes no run's view."""

    def __init__(self, sides: tuple[Side, Side]) -> None:
        self._sides = sides
        self._numbers: dict[Hashable, int] = {}

    def movers(self, pair: Pair) -> list[int]:
        """One left session for each sort of couple that may move."""
        first: dict[_Row, int] = {}
        for session, row in enumerate(self._rows(pair)):
            if pair.focus in (None, session) and not pair.states[0].is_finished(session):
                first.setdefault(row, session)
        return list(first.values())

    def key(self, pair: Pair) -> Hashable:
        """Pairs with equal keys have the same future, up to those symmetries."""
        rows = self._rows(pair)
        sent = [[(e.agent, e.peer, e.term, e.assertion) for e in s.links] for s in pair.states]
        waiting = tuple(sorted(map(self._number, zip(*sent, strict=True))))
        values = {value for row in rows for value in (*row.left, *row.right)}
        protocol = self._sides[0].protocol
        made = {value for value in values if isinstance(value, Name) and protocol.is_made(value)}
        # A made name that may stand inside another term is left as it is.
        if not made or waiting or any(value.children for value in values):
            return tuple(sorted(map(self._number, rows))), waiting
        rows.sort(key=lambda row: self._renamed(row, made, {}, {}))
        left_names: dict[Term, int] = {}
        right_names: dict[Term, int] = {}
        return tuple([self._renamed(row, made, left_names, right_names) for row in rows]), waiting

    def _renamed(self, row: _Row, made: Container[Name], *names: dict[Term, int]) -> int:
        renamed = [
            (value.sort, known.setdefault(value, len(known)))
            if isinstance(value, Name) and value in made
            else value
            for values, known in zip((row.left, row.right), names, strict=True)
            for value in values
        ]
        return self._number((row.progress, *renamed))

    def _number(self, item: Hashable) -> int:
        return self._numbers.setdefault(item, len(self._numbers))

    def _rows(self, pair: Pair) -> list[_Row]:
        left, right = pair.states
        ours, theirs = ([tuple(own.values()) for own in state.values] for state in (left, right))
        return [
            _Row((kind, left.positions[i], i == pair.focus), ours[i], theirs[partner])
            for i, (kind, partner) in enumerate(zip(pair.kinds, pair.partners, strict=True))
        ]
