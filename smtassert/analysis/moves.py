"""Every step that a session can take from a ground state, with no reduction."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from itertools import product
from typing import NamedTuple

from smtassert.algebra.matching import matches_all
from smtassert.analysis.deliveries import deliveries
from smtassert.budget import BudgetExceeded, checkpoint
from smtassert.errors import UndecidedError
from smtassert.protocol.messages import link_peer
from smtassert.protocol.model import Protocol
from smtassert.protocol.roles import RECEIVE, Action, Message
from smtassert.protocol.states import Event, Obstacle, State, Step, Values
from smtassert.protocol.steps import perform
from smtassert.protocol.turns import bind
from smtassert.syntax.terms import INTRUDER


class Move(NamedTuple):
    step: Step
    state: State
    events: tuple[Event, ...]


class Moves:
    """`doubts` gathers the reasons why the moves listed so far may not be all."""

    def __init__(self, protocol: Protocol) -> None:
        self.protocol = protocol
        self.doubts: list[str] = []

    def of(self, state: State, session: int, only: Sequence[Message] | None = None) -> list[Move]:
        """With `only`, the step's first delivery is one of these messages."""
        if state.is_finished(session):
            return []
        role, wanted = self.protocol.sessions[session].role, state.unchosen(session)
        open_agents = [variable for variable in wanted if variable not in role.binding_action]
        partial: list[tuple[State, tuple[Event, ...]]] = [
            (bind(state, session, dict(zip(open_agents, agents, strict=True))), ())
            for agents in product(self.protocol.agents, repeat=len(open_agents))
        ]
        for action in state.next_actions(session):
            partial = [
                (after, (*events, event))
                for before, events in partial
                for after, event in self._perform(
                    before, session, action, None if any(e.on_network for e in events) else only
                )
            ]
        return [
            Move(Step(session, tuple([(v, after.values[session][v]) for v in wanted])), after, done)
            for after, done in partial
        ]

    def _perform(
        self, state: State, session: int, action: Action, only: Sequence[Message] | None
    ) -> Iterator[tuple[State, Event]]:
        options = self._options(state, session, action, only) if action.kind == RECEIVE else [{}]
        for values in options:
            checkpoint()
            try:
                outcome = perform(bind(state, session, values), session)
            except BudgetExceeded:
                raise
            except UndecidedError as error:
                self.doubts.append(str(error))
            else:
                if not isinstance(outcome, Obstacle):
                    yield outcome

    def _options(
        self, state: State, session: int, action: Action, only: Sequence[Message] | None
    ) -> Iterable[Values]:
        values = state.values[session]
        if all(variable in values for variable in action.variables):
            return [{}]
        term, assertion = action.message(values)
        if peer := link_peer(state, session, action):
            only = [(sent.term, sent.assertion) for sent in state.links if sent.agent is peer]
        if only is not None:
            return readings((term, assertion), only)
        found = deliveries(self.protocol, state.knowledge[INTRUDER], term, assertion)
        role = self.protocol.sessions[session].role
        self.doubts += [
            f"the term variable {slot.name} of {role.name} was tried with a few values only"
            for slot in found.bounded
        ]
        return found.options


def readings(pattern: Message, messages: Iterable[Message]) -> list[Values]:
    """The values with which a receive's patterns match any of these messages."""
    found = {}
    for message in messages:
        parts = [pair for pair in zip(pattern, message, strict=True) if pair[0] is not None]
        pairs = [(wanted, given) for wanted, given in parts if wanted and given]
        for values in matches_all(pairs) if len(pairs) == len(parts) else ():
            found[frozenset(values.items())] = values
    return list(found.values())
