"""The states of a ground run, its steps, and what can stand in a step's way."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Literal, NamedTuple

from smtassert.kernel.proof import Knowledge
from smtassert.protocol.knowing import learn
from smtassert.protocol.model import Protocol
from smtassert.protocol.roles import ID, PHASE, RECEIVE, SENDS, Action
from smtassert.syntax.assertions import Assertion, revealed
from smtassert.syntax.nodes import Node
from smtassert.syntax.terms import AGENT, INTRUDER, Name, Slot, Term

Values = Mapping[Slot, Term]


class Step(NamedTuple):
    """A session's next action, with any that are atomic with it.

    `choices` gives the variables that these actions receive, and in the session's first step its
    open agent parameters.
    """

    session: int
    choices: tuple[tuple[Slot, Term], ...] = ()


class Event(NamedTuple):
    """One ground action. `peer` is the other end of a private link, if the link is in use."""

    session: int
    position: int
    kind: str
    agent: Name
    term: Term | None = None
    assertion: Assertion | None = None
    peer: Name | None = None

    @property
    def on_network(self) -> bool:
        return self.peer is None and (self.kind == RECEIVE or self.kind in SENDS)

    @property
    def carried(self) -> tuple[Term, ...]:
        """The terms of a message: its own, and those that its assertion reveals."""
        own = () if self.term is None else (self.term,)
        return own if self.assertion is None else (*own, *revealed(self.assertion))


class State(NamedTuple):
    """For each session its next action and its values, and for each agent what it knows.

    A session's values are in the order of its role's variables. `links` holds the private sends
    that are not yet received. Nothing here is changed in place.
    """

    protocol: Protocol
    positions: tuple[int, ...]
    values: tuple[Values, ...]
    knowledge: Mapping[Name, Knowledge]
    links: tuple[Event, ...] = ()

    def is_finished(self, session: int) -> bool:
        return self.positions[session] == len(self.protocol.sessions[session].role.actions)

    def is_honest(self, session: int) -> bool:
        """Whether all the agent variables that the session has bound are honest agents."""
        bound = self.values[session].items()
        return all(self.protocol.is_honest(value) for v, value in bound if v.sort == AGENT)

    def next_actions(self, session: int) -> tuple[Action, ...]:
        """The actions of the session's next step."""
        role, position = self.protocol.sessions[session].role, self.positions[session]
        return role.actions[position : role.block(position).stop]

    def unchosen(self, session: int) -> list[Slot]:
        """The variables that the session's next step needs choices for."""
        role = self.protocol.sessions[session].role
        received = [
            variable
            for position in role.block(self.positions[session])
            for action in role.actions[position : position + 1]
            if action.kind == RECEIVE
            for variable in action.variables
            if role.binding_action.get(variable) == position
        ]
        return [v for v in (*role.parameters, *received) if v not in self.values[session]]


def initial_state(protocol: Protocol) -> State:
    knowledge = {
        agent: learn(protocol.initial_knowledge(agent, parameters=True))
        for agent in protocol.agents
    }
    values = tuple({ID: session.agent, **dict(session.values)} for session in protocol.sessions)
    return State(protocol, (0,) * len(values), values, knowledge)


class Obstacle(NamedTuple):
    """Why a session cannot take the action at `position`.

    `agent` cannot derive `what` (underivable), or only with a local rule (uncommunicable), or
    derives what it must deny (derivable). Or it is waiting: for a private message from `agent`,
    or for `agent` to reach a phase. `lacking` has the parts of `what` that are at fault.
    """

    session: int
    position: int
    cause: Literal["underivable", "uncommunicable", "derivable", "waiting"]
    agent: Name
    what: Node | None = None
    lacking: tuple[Node, ...] = ()

    def describe(self, protocol: Protocol) -> str:
        action = protocol.sessions[self.session].role.actions[self.position]
        who = "the intruder" if self.agent is INTRUDER else self.agent.text
        what = "" if self.what is None else protocol.show(self.what)
        if self.cause == "underivable":
            reason = f"{who} cannot derive {what}"
        elif self.cause == "uncommunicable":
            reason = f"{who} needs a local rule to derive {what}, so cannot communicate it"
        elif self.cause == "derivable":
            reason = f"{who} derives {what}"
        elif action.kind == PHASE:
            reason = f"{who} has not reached the phase '{action.name}'"
        else:
            reason = f"{who} has sent no private message that matches {what}"
        if self.lacking:
            reason += f", as it lacks {' and '.join(map(protocol.show, self.lacking))}"
        place = f"its action {self.position + 1} ({action.kind})"
        return f"{protocol.session_label(self.session)} cannot take {place}: {reason}"
