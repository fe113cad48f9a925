"""The states of a ground run, its steps, and what can stand in a step's way."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Literal, NamedTuple

from smtassert.check.runs.knowledge import Knowledges
from smtassert.model.actions import CLOSE, DEADLINE, POST, RECEIVES, SENDS, BoardAction, Phase
from smtassert.model.protocols import Place, Protocol
from smtassert.model.roles import ID, Role
from smtassert.syntax.assertions import Assertion, revealed
from smtassert.syntax.nodes import Node
from smtassert.syntax.terms import INTRUDER, Name, Term, Var

Values = Mapping[Var, Term]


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
    choices: tuple[tuple[Var, Term], ...] = ()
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
    `source` is the send that a private receive took.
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
    source: Place | None = None

    @property
    def on_network(self) -> bool:
        """Whether the event is a step of the intruder's view."""
        if self.kind in (POST, CLOSE):
            return not self.is_hidden or self.is_entitlement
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

    The order of a session's values depends on its path alone. `links` holds the private sends
    that are not yet received. `events` are the predicates that `event` actions recorded, `started`
    has the sessions in the order of their first steps, `passed` the deadlines that have passed,
    and `spent` the entitlements that were taken. Nothing here is changed in place.
    """

    protocol: Protocol
    positions: tuple[int, ...]
    values: tuple[Values, ...]
    knowledge: Knowledges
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
        return self.protocol.is_over(session, self.positions[session], self.passed)

    def is_honest(self, session: int) -> bool:
        return self.protocol.are_honest(self.values[session])


def initial_state(protocol: Protocol) -> State:
    values = tuple(session.given for session in protocol.sessions)
    boards: dict[str, tuple[Entry, ...]] = dict.fromkeys(protocol.boards, ())
    return State(protocol, (0,) * len(values), values, Knowledges(protocol), boards=boards)


Cause = Literal[
    "underivable", "uncommunicable", "derivable", "waiting", "unmatched", "present", "mischosen",
    "passes", "open", "closed", "unkeyed", "early", "late", "spent",
]  # fmt: skip

_REASONS: dict[Cause, str] = {
    "underivable": "{who} cannot derive {what}",
    "uncommunicable": "{who} needs a local rule to derive {what}, so cannot communicate it",
    "derivable": "{who} derives {what}",
    "waiting": "{who} has sent no private message that matches {what}",
    "unmatched": "{what} does not match its pattern",
    "present": "the board '{name}' has the entry {what}",
    "mischosen": "it can go on, but not with what the step chose",
    "passes": "its 'else' is not the first to be taken",
    "open": "the board '{name}' is not closed",
    "closed": "the board '{name}' is closed",
    "unkeyed": "the board '{name}' is keyed, and {what} is not a pair",
    "early": "the deadline '{name}' has not passed",
    "late": "a deadline passed before the session reached it",
    "spent": "the intruder has taken it already",
}


class Obstacle(NamedTuple):
    """Why a session cannot take the action at `position`. `_REASONS` spells out each cause.

    A session is `waiting` for a private message from `agent`, or for the `awaited` session to reach
    a phase. `lacking` has the parts of `what` that are at fault.
    """

    session: int
    position: int
    cause: Cause
    agent: Name
    what: Node | None = None
    lacking: tuple[Node, ...] = ()
    awaited: int | None = None

    def describe(self, protocol: Protocol) -> str:
        role = protocol.sessions[self.session].role
        action, reason = role.action_at[self.position], _REASONS[self.cause]
        who = "the intruder" if self.agent is INTRUDER else self.agent.text
        if self.cause == "waiting" and isinstance(action, Phase):
            reason = "{who} has not reached the phase '{name}'"
            if self.awaited is not None and protocol.sessions[self.awaited].agent is None:
                who = protocol.session_label(self.awaited)
        elif self.cause == "unmatched" and isinstance(action, BoardAction):
            reason = "no entry of the board '{name}' matches {what}"
        what = "" if self.what is None else protocol.show(self.what)
        resources = (*action.footprint.reads, *action.footprint.adds)
        reason = reason.format(who=who, what=what, name=resources[0][1] if resources else "")
        if self.lacking:
            reason += f", as it lacks {' and '.join(map(protocol.show, self.lacking))}"
        place = f"its action {role.label(self.position)} ({action.kind})"
        return f"{protocol.session_label(self.session)} cannot take {place}: {reason}"
