"""A sketch: a run in which some of what the intruder chose is still unknown.

It stands for each run that gives every unknown a term that the intruder could derive when it chose.
Giving each unknown a made name of its own is always one of these runs.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from functools import lru_cache
from typing import Any, NamedTuple, TypeVar

from smtassert.protocol.model import Protocol
from smtassert.protocol.roles import ID, Action
from smtassert.protocol.states import Event, Values
from smtassert.syntax.assertions import revealed
from smtassert.syntax.nodes import Node
from smtassert.syntax.substitution import substitute
from smtassert.syntax.terms import AGENT, Name, Slot, Term

N = TypeVar("N", bound=Node)
Message = tuple[Term, ...]


class Place(NamedTuple):
    """One action of one session."""

    session: int
    position: int


class Sketch(NamedTuple):
    """`heard` has the terms of each send on the network, in order, and `origins` where it was sent.

    An unknown's level is how many of these the intruder had heard when it chose the value. `links`
    are the private sends not yet received. `steps` has the session of each step so far, and
    `stopped` the sessions that are to take no more.
    """

    protocol: Protocol
    positions: tuple[int, ...]
    values: tuple[Values, ...]
    levels: Mapping[Slot, int]
    heard: tuple[Message, ...] = ()
    origins: tuple[Place, ...] = ()
    links: tuple[Place, ...] = ()
    steps: tuple[int, ...] = ()
    stopped: frozenset[int] = frozenset()

    @classmethod
    def start(cls, protocol: Protocol) -> Sketch:
        values = tuple({ID: s.agent, **dict(s.values)} for s in protocol.sessions)
        return cls(protocol, (0,) * len(values), values, {})

    def action(self, place: Place) -> Action:
        return self.protocol.sessions[place.session].role.actions[place.position]

    def next_place(self, session: int) -> Place:
        return Place(session, self.positions[session])

    def is_finished(self, session: int) -> bool:
        return self.positions[session] == len(self.protocol.sessions[session].role.actions)

    def is_complete(self) -> bool:
        return all(map(self.is_finished, range(len(self.positions))))

    def is_honest(self, session: int) -> bool:
        """Whether all the agent variables that the session has bound are honest agents."""
        bound = self.values[session].items()
        return all(self.protocol.is_honest(value) for v, value in bound if v.sort == AGENT)

    def peer(self, place: Place) -> Name | None:
        """The other end of the action's link. If either end is not honest, there is no link."""
        other = self.action(place).private
        if other is None:
            return None
        peer = substitute(other, self.values[place.session])
        ends = (peer, self.protocol.sessions[place.session].agent)
        return peer if isinstance(peer, Name) and all(map(self.protocol.is_honest, ends)) else None

    def event(self, place: Place) -> Event:
        action, values = self.action(place), self.values[place.session]
        return Event(
            *place,
            action.kind,
            self.protocol.sessions[place.session].agent,
            *action.message(values),
            self.peer(place),
        )

    def past(self) -> Iterator[Place]:
        """The actions that have happened, session by session."""
        for session, position in enumerate(self.positions):
            for earlier in range(position):
                yield Place(session, earlier)

    def fresh_names(self) -> list[Name]:
        """The fresh values that have been made so far."""
        makers = self.protocol.makers.items()
        return [name for name, (session, action) in makers if action < self.positions[session]]

    def with_values(self, session: int, values: Values) -> Sketch:
        if not values:
            return self
        bound = {**self.values[session], **values}
        return self._replace(values=(*self.values[:session], bound, *self.values[session + 1 :]))

    def with_fresh_values(self, place: Place) -> Sketch:
        fresh = {v: self.protocol.fresh_name(place.session, v) for v in self.action(place).fresh}
        return self.with_values(place.session, fresh)

    def narrowed(self, binding: Mapping[Slot, Term], levels: Mapping[Slot, int]) -> Sketch:
        """With these values for some unknowns, and these levels for the rest."""
        values = [{v: substitute(t, binding) for v, t in bound.items()} for bound in self.values]
        heard = [tuple([substitute(t, binding) for t in message]) for message in self.heard]
        return self._replace(values=tuple(values), levels=levels, heard=tuple(heard))

    def late_for(self, phase: str) -> list[int]:
        """The sessions that have yet to reach a phase of theirs with this name."""
        return [
            index
            for index, session in enumerate(self.protocol.sessions)
            if self.positions[index] < session.role.phases.get(phase, 0)
        ]

    def is_as_general_as(self, earlier: Sketch) -> bool:
        """Whether no unknown of the earlier sketch has been narrowed since."""
        return earlier.levels.items() <= self.levels.items()


def carried(action: Action) -> tuple[Term, ...]:
    """The patterns of a message's terms: its own, and those that its assertion reveals."""
    own = () if action.term is None else (action.term,)
    return own if action.assertion is None else (*own, *revealed(action.assertion))


def instance(pattern: N, values: Mapping[Any, Term]) -> N:
    """The pattern with a session's values. Most sketches share most of these, so they are kept."""
    found: N = _instance(pattern, tuple([values.get(v, v) for v in pattern.free]))
    return found


@lru_cache(maxsize=2**16)
def _instance(pattern: Node, values: tuple[Term, ...]) -> Any:
    return substitute(pattern, dict(zip(pattern.free, values, strict=True)))
