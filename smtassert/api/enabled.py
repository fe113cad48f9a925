"""Every step that can come next in a run, up to the choice of the intruder's own names."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence

from smtassert.api.deliveries import deliveries
from smtassert.check.runs.moves import Move, intruder_moves, moves
from smtassert.check.runs.states import Event, State, Step, Values
from smtassert.model.actions import Collect, Message, Post
from smtassert.syntax.terms import INTRUDER, Term


class Enabled:
    """`undecided` gathers the reasons why the moves listed so far may not be all."""

    def __init__(self, state: State) -> None:
        self._state, self._protocol = state, state.protocol
        self.undecided: list[str] = []

    def moves(self, session: int | None) -> Iterator[Move]:
        """Those of one session or of all, and what the intruder may do in a corrupt one's place."""
        sessions = range(len(self._protocol.sessions)) if session is None else [session]
        for index in sessions:
            yield from self._own_moves(index)
        posts = [
            Step(index, tuple(values.items()), entitlement=position)
            for (index, position), action in self._protocol.entitlements.items()
            if isinstance(action, Post)
            if index in sessions and (index, position) not in self._state.spent
            for values in self._supplies(self._state, index, (action.term, None))
        ]
        for move in intruder_moves(self._state, posts):
            if session in (None, move.step.session):
                yield move

    def _own_moves(self, session: int) -> Iterator[Move]:
        def deliver(state: State, _: tuple[Event, ...], message: Message) -> Iterable[Values]:
            return self._supplies(state, session, message)

        return moves(self._state, session, deliver, self._one_order)

    def _supplies(self, state: State, session: int, message: Message) -> Iterable[Values]:
        found = deliveries(self._protocol, state.knowledge[INTRUDER], *message)
        role = state.role(session)
        self.undecided += [
            f"the term variable {var.name} of {role.name} was tried with a few values only"
            for var in found.bounded
        ]
        return found.options

    def _one_order(
        self, _: State, __: Collect, terms: tuple[Term, ...]
    ) -> Iterable[Sequence[Term]]:
        if len(set(terms)) > 1:
            self.undecided.append("a shuffle is listed in one order only")
        return [terms]
