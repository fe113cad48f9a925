"""Knowing when a sketch adds nothing to one that the search has already met.

What can follow a sketch depends on its positions, values, links and levels, not on the order of
its past steps. Two more things make no difference:

    symmetry     equal sessions may be renumbered, with the names and unknowns that they own
    subsumption  a sketch whose unknowns were chosen from less stands for fewer runs
"""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

from smtassert.analysis.reachability.intruder import Intruder
from smtassert.analysis.reachability.reductions import Reductions
from smtassert.analysis.reachability.sketches import Sketch
from smtassert.analysis.reachability.unknowns import OWNER_MARK, is_made, is_unbounded
from smtassert.protocol.model import Protocol
from smtassert.syntax.terms import Name, Slot, Term

# A number for a term with its sessions left out, and those sessions in order of appearance.
_Shape = tuple[int, tuple[int, ...]]


class Visited:
    """The levels of the `idle` unknowns make no difference."""

    def __init__(
        self, protocol: Protocol, intruder: Intruder, reductions: Reductions, idle: frozenset[Slot]
    ) -> None:
        self._intruder, self._reductions, self._idle = intruder, reductions, idle
        sessions = protocol.sessions
        firsts: dict[Any, int] = {}
        self._kinds = [
            firsts.setdefault(session if reductions.symmetry else index, index)
            for index, session in enumerate(sessions)
        ]
        self._variables = [session.role.variables for session in sessions]
        self._fresh = {
            protocol.fresh_name(index, variable): (variable.name, index)
            for index, session in enumerate(sessions)
            for action in session.role.actions
            for variable in action.fresh
        }
        self._numbers: dict[Hashable, int] = {}
        self._bits: dict[Hashable, int] = {}
        self._shapes: dict[Term | None, _Shape] = {None: (-1, ())}
        self._met: dict[Hashable, list[int]] = {}

    def add(self, sketch: Sketch) -> bool:
        """Record the sketch, and say whether it is new."""
        key, rank = self._key(sketch)
        choices = self._choices(sketch, rank)
        met = self._met.setdefault(key, [])
        if self._reductions.subsumption:
            if any(choices | other == other for other in met):
                return False
            met[:] = [other for other in met if choices | other != choices]
        elif choices in met:
            return False
        met.append(choices)
        return True

    def _key(self, sketch: Sketch) -> tuple[Hashable, list[int]]:
        """The sketch without its levels, and the new number of each session."""
        outlines, owners = [], []
        for session, bound in enumerate(sketch.values):
            shapes = [self._shape(bound.get(variable)) for variable in self._variables[session]]
            place = (self._kinds[session], sketch.positions[session], session in sketch.stopped)
            outlines.append(self._number((place, *[shape for shape, _ in shapes])))
            owners.append([owner for _, found in shapes for owner in found])
        users: list[list[int]] = [[] for _ in outlines]
        for session, found in enumerate(owners):
            for owner in found:
                users[owner].append(outlines[session])
        # Any order gives a faithful key. This one makes renumbered sketches agree nearly always.
        order = sorted(
            range(len(outlines)),
            key=lambda s: (
                self._kinds[s],
                outlines[s],
                [-1 if owner == s else outlines[owner] for owner in owners[s]],
                sorted(users[s]),
            ),
        )
        rank = [0] * len(order)
        for new, old in enumerate(order):
            rank[old] = new
        links = sorted([(rank[session], position) for session, position in sketch.links])
        used = [rank[owner] for session in order for owner in owners[session]]
        return (*[outlines[session] for session in order], *used, *links), rank

    def _choices(self, sketch: Sketch, rank: list[int]) -> int:
        """A bit for each unknown and each thing that it could have been chosen from."""
        bits, ranks = 0, [*rank, -1]
        for unknown, level in sketch.levels.items():
            if unknown in self._idle:
                continue
            shape, (owner,) = self._shape(unknown)
            for source, session in self._sources(sketch, unknown, level):
                bits |= 1 << self._bit((shape, rank[owner], source, ranks[session]))
        return bits

    def _sources(self, sketch: Sketch, unknown: Slot, level: int) -> list[tuple[Hashable, int]]:
        frame = self._intruder.frame(sketch.heard[:level])
        if is_unbounded(unknown) or frame.missing_keys:
            sent = zip(sketch.heard[:level], sketch.origins, strict=False)
            news = [origin for message, origin in sent if self._intruder.is_news(message)]
            return [(("message", position), session) for session, position in news]
        # No choice opens anything more, so a name is derivable exactly if it is a piece already.
        names = [name for name in frame.names if name.sort == unknown.sort]
        return [self._fresh.get(name) or (name, -1) for name in names]

    def _shape(self, term: Term | None) -> _Shape:
        shape = self._shapes.get(term)
        if shape is None:
            assert term is not None
            shape = self._shapes[term] = self._new_shape(term)
        return shape

    def _new_shape(self, term: Term) -> _Shape:
        if term.children:
            shapes = [self._shape(child) for child in term.children]
            owners = tuple([owner for _, found in shapes for owner in found])
            return self._number((term.op, *[shape for shape, _ in shapes])), owners
        if isinstance(term, Slot) or is_made(term):
            label, session = term.head[0].split(OWNER_MARK)
            return self._number((label, term.head[1], OWNER_MARK)), (int(session),)
        if isinstance(term, Name) and term in self._fresh:
            label, owner = self._fresh[term]
            return self._number((label, term.sort)), (owner,)
        return self._number(term), ()

    def _number(self, thing: Hashable) -> int:
        return self._numbers.setdefault(thing, len(self._numbers))

    def _bit(self, thing: Hashable) -> int:
        return self._bits.setdefault(thing, len(self._bits))
