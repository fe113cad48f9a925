"""One side of a comparison: its runs as the intruder sees them, one network step at a time."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Sequence
from typing import NamedTuple

from smtassert.analysis.equivalence.stability import is_stable
from smtassert.analysis.moves import Move, Moves
from smtassert.budget import checkpoint
from smtassert.kernel.proof import Knowledge
from smtassert.protocol.messages import link_peer
from smtassert.protocol.model import Protocol
from smtassert.protocol.roles import RECEIVE, SENDS, Action, Message
from smtassert.protocol.states import Event, State, Step, initial_state
from smtassert.protocol.views import View, Viewer

_MOST_STATES_CACHED = 20_000


class Trace(NamedTuple):
    """A run, of whose network steps the intruder has `seen` all but the `pending` ones.

    Steps are pending only within an atomic block. `terms` is what the intruder has from the rest.
    """

    state: State
    terms: Knowledge
    steps: tuple[Step, ...] = ()
    seen: tuple[Event, ...] = ()
    pending: tuple[Event, ...] = ()


class Side:
    def __init__(self, protocol: Protocol) -> None:
        self.protocol = protocol
        self.viewer = Viewer(protocol)
        self.moves = Moves(protocol)
        self.start = Trace(initial_state(protocol), self.viewer.start)
        # Equal sessions share the number of the first of them.
        self.kinds = [protocol.sessions.index(session) for session in protocol.sessions]
        self._cached: dict[tuple[Hashable, int], tuple[list[Move], list[str]]] = {}

    def view(self, trace: Trace) -> View:
        return self.viewer.view(trace.seen, trace.terms)

    def key(self, state: State) -> Hashable:
        """What tells a state from others. What each agent knows follows from it."""
        values = tuple([tuple(own.values()) for own in state.values])
        return state.positions, values, frozenset((e.session, e.position) for e in state.links)

    def after(self, trace: Trace, move: Move) -> Trace:
        """The trace after a move, with the move's network steps pending."""
        pending = tuple([event for event in move.events if event.on_network])
        return Trace(move.state, trace.terms, (*trace.steps, move.step), trace.seen, pending)

    def show_next(self, trace: Trace) -> Trace:
        event = trace.pending[0]
        terms = self.viewer.learnt(trace.terms, event)
        return Trace(trace.state, terms, trace.steps, (*trace.seen, event), trace.pending[1:])

    def show_all(self, trace: Trace) -> Trace:
        while trace.pending:
            trace = self.show_next(trace)
        return trace

    def prefixes(self, events: Sequence[Event]) -> list[Trace]:
        """What the intruder has seen after each number of these network steps, for its view."""
        traces = [self.start]
        for event in events:
            traces.append(self.show_next(traces[-1]._replace(pending=(event,))))
        return traces

    def unseen_closure(self, trace: Trace) -> Iterator[Trace]:
        """The traces that follow by steps which the intruder does not see.

        A stable step is taken at once. It stays enabled and disables nothing, so whatever can be
        seen without it can be seen with it.
        """
        if trace.pending:
            yield trace
            return
        stack, visited = [trace], set()
        while stack:
            checkpoint()
            trace = stack.pop()
            key = self.key(trace.state)
            if key in visited:
                continue
            visited.add(key)
            unseen: list[Move] = []
            for session in self.movers(trace.state):
                if not self._may_be_unseen(trace.state, session):
                    continue
                moves = self._moves(trace.state, key, session)
                quiet = [m for m in moves if not any(event.on_network for event in m.events)]
                if len(quiet) == len(moves) and is_stable(trace.state, session, moves):
                    unseen = moves
                    break
                unseen += quiet
            else:
                yield trace
            stack += [self.after(trace, move) for move in reversed(unseen)]

    def seen_next(self, trace: Trace, sessions: Sequence[int] | None = None) -> Iterator[Trace]:
        """The traces in which the intruder sees one more step, of any or of these sessions."""
        if trace.pending:
            yield self.show_next(trace)
            return
        key = self.key(trace.state)
        for session in self.movers(trace.state) if sessions is None else sessions:
            yield from self._shown(trace, self._moves(trace.state, key, session))

    def delivered(self, trace: Trace, session: int, only: Sequence[Message]) -> Iterator[Trace]:
        """The traces in which the intruder next delivers one of these messages to the session."""
        return self._shown(trace, self.moves.of(trace.state, session, only))

    def movers(self, state: State) -> list[int]:
        """The unfinished sessions, less those that are a copy of an earlier one in every respect.

        A run in which the copy goes first has the same view with the two exchanged.
        """
        first: dict[Hashable, int] = {}
        for session, kind in enumerate(self.kinds):
            if not state.is_finished(session):
                looks = (kind, state.positions[session], *state.values[session].values())
                first.setdefault(looks, session)
        return list(first.values())

    def _shown(self, trace: Trace, moves: Sequence[Move]) -> Iterator[Trace]:
        for move in moves:
            if (moved := self.after(trace, move)).pending:
                yield self.show_next(moved)

    def _moves(self, state: State, key: Hashable, session: int) -> list[Move]:
        doubts = self.moves.doubts
        if (key, session) not in self._cached:
            if len(self._cached) > _MOST_STATES_CACHED:
                self._cached.clear()
            before = len(doubts)
            moves = self.moves.of(state, session)
            self._cached[key, session] = moves, doubts[before:]
            return moves
        moves, raised = self._cached[key, session]
        doubts += raised
        return moves

    def _may_be_unseen(self, state: State, session: int) -> bool:
        return not any(_surely_seen(state, session, a) for a in state.next_actions(session))


def _surely_seen(state: State, session: int, action: Action) -> bool:
    if action.kind != RECEIVE and action.kind not in SENDS:
        return False
    is_open = action.private is not None and any(
        variable not in state.values[session] for variable in action.private.free
    )
    return not is_open and link_peer(state, session, action) is None
