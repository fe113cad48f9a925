"""The states of a ground run, its steps, and what can stand in a step's way."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Literal, NamedTuple

from smtassert.kernel.proof import Knowledge
from smtassert.protocol.knowledge import learn
from smtassert.protocol.model import Place, Protocol
from smtassert.protocol.roles import CLOSE, DEADLINE, ID, PHASE, POST, RECEIVES, SENDS, Action, Role
from smtassert.syntax.assertions import Assertion, revealed
from smtassert.syntax.nodes import Node
from smtassert.syntax.terms import AGENT, INTRUDER, Name, Slot, Term

Values = Mapping[Slot, Term]


class Step(NamedTuple):
    """A session's next action with any that are atomic with it, or a step of the intruder's own.

    `choices` gives the variables that these actions bind by a pattern, the order of a shuffle as
    the value of its `into`, and in the session's first step its open agent parameters. What the
    step determines by itself may be left out. `otherwise` is the position of the first guard that
    fails. `taken` may say which send each private receive takes.

    With `entitlement`, the intruder takes the `post` or `close` at that position of a corrupt
    agent's session. With `deadline`, and -1 for a session, it lets that deadline pass.
    """

    session: int
    choices: tuple[tuple[Slot, Term], ...] = ()
    otherwise: int | None = None
    taken: tuple[Place, ...] = ()
    entitlement: int | None = None
    deadline: str = ""


class Entry(NamedTuple):
    """A term on a board, and the action that posted it."""

    term: Term
    origin: Place


class Event(NamedTuple):
    """One ground action. The `agent` of an entitlement or a passing deadline is the intruder.

    `peer` is the other end of a private link, if the link is in use. `name` is that of the board,
    phase or deadline, and `is_hidden` says that the intruder does not see the board. `failed`
    marks a guard whose else-branch was taken. The `term` of a `read` is the entry, or the pattern
    if there is none. That of a `collect` is the value of `into`, made from the `entries`.
    """

    session: int
    position: int
    kind: str
    agent: Name
    term: Term | None = None
    assertion: Assertion | None = None
    peer: Name | None = None
    name: str = ""
    is_hidden: bool = False
    failed: bool = False
    is_entitlement: bool = False
    entries: tuple[Entry, ...] = ()

    @property
    def on_network(self) -> bool:
        """Whether the event is a step of the intruder's view."""
        if self.kind in (POST, CLOSE):
            return not self.is_hidden
        return self.peer is None and self.kind in (*SENDS, *RECEIVES, DEADLINE)

    @property
    def is_delivery(self) -> bool:
        """Whether the intruder supplies the message."""
        if self.kind == POST:
            return self.is_entitlement
        return self.peer is None and self.kind in RECEIVES

    @property
    def carried(self) -> tuple[Term, ...]:
        """The terms of a message: its own, and those that its assertion reveals."""
        own = () if self.term is None else (self.term,)
        return own if self.assertion is None else (*own, *revealed(self.assertion))


class State(NamedTuple):
    """For each session its next action and its values, and for each agent what it knows.

    A session's values are in the order of its role's variables. `links` holds the private sends
    that are not yet received. `events` are the predicates that `event` actions recorded, `started`
    has the sessions in the order of their first steps, `passed` the deadlines that have passed,
    and `spent` the entitlements that were taken. Nothing here is changed in place.
    """

    protocol: Protocol
    positions: tuple[int, ...]
    values: tuple[Values, ...]
    knowledge: Mapping[Name, Knowledge]
    links: tuple[Event, ...] = ()
    boards: Mapping[str, tuple[Entry, ...]] = {}
    closed: frozenset[str] = frozenset()
    events: tuple[Assertion, ...] = ()
    started: tuple[int, ...] = ()
    passed: frozenset[str] = frozenset()
    spent: frozenset[Place] = frozenset()

    def role(self, session: int) -> Role:
        return self.protocol.sessions[session].role

    def agent(self, session: int) -> Name:
        """Who plays the session. One that any agent may play must have chosen its agent."""
        agent = self.values[session][ID]
        assert isinstance(agent, Name)
        return agent

    def is_finished(self, session: int) -> bool:
        return self.positions[session] == len(self.role(session).actions)

    def is_over(self, session: int) -> bool:
        """Whether the session can take no further step, finished or not."""
        role, position = self.role(session), self.positions[session]
        return (
            role.at(position) is None
            or not self.protocol.runs(session)
            or any(role.is_short_of(deadline, position) for deadline in self.passed)
        )

    def is_honest(self, session: int) -> bool:
        """Whether all the agent variables that the session has bound are honest agents."""
        bound = self.values[session].items()
        return all(self.protocol.is_honest(value) for v, value in bound if v.sort == AGENT)

    def next_actions(self, session: int) -> tuple[Action, ...]:
        """The actions of the session's next step, if no guard fails."""
        role, position = self.role(session), self.positions[session]
        if role.at(position) is None:
            return ()
        return tuple(role.action_at[p] for p in role.block(position))

    def unchosen(self, session: int) -> list[Slot]:
        """The open parameters, and what the receives of the session's next step bind."""
        role = self.role(session)
        received = [
            variable
            for position, action in enumerate(self.next_actions(session), self.positions[session])
            if action.kind in RECEIVES
            for variable in role.binds(position)
        ]
        return [v for v in (*role.parameters, *received) if v not in self.values[session]]


def initial_state(protocol: Protocol) -> State:
    knowledge = {
        agent: learn(protocol.initial_knowledge(agent, parameters=True))
        for agent in protocol.agents
    }
    values = tuple(
        {**({} if session.agent is None else {ID: session.agent}), **dict(session.values)}
        for session in protocol.sessions
    )
    boards: dict[str, tuple[Entry, ...]] = dict.fromkeys(protocol.boards, ())
    return State(protocol, (0,) * len(values), values, knowledge, boards=boards)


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
