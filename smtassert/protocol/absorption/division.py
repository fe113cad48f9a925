"""A privacy goal's sessions, divided into the bystanders' and the core's."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property

from smtassert.protocol.absorption.simulation import Simulation, simulate
from smtassert.protocol.goals import PrivacyGoal
from smtassert.protocol.model import Protocol
from smtassert.protocol.roles import (
    ID,
    PHASE,
    Action,
    Session,
    SessionGroup,
)
from smtassert.syntax.nodes import Node
from smtassert.syntax.terms import Name, Slot, Term


@dataclass(frozen=True)
class Division:
    """A goal's two `sides`, with `any` read as 1, divided into `bystanders` and the rest.

    `groups` has each side's sessions as the file gives them, if some have any count.
    """

    goal: PrivacyGoal
    sides: tuple[Protocol, Protocol]
    groups: tuple[tuple[SessionGroup, ...], tuple[SessionGroup, ...]]
    bystanders: tuple[Name, ...]

    @property
    def protocol(self) -> Protocol:
        return self.sides[0]

    @cached_property
    def absorbed_sessions(self) -> list[Session]:
        return [session for session in self.protocol.sessions if session.agent in self.bystanders]

    @cached_property
    def core_sessions(self) -> list[Session]:
        """Those that run in the core, on either side."""
        left_out = (*self.bystanders, *self.protocol.corrupt)
        sessions = [s for side in self.sides for s in side.sessions if s.agent not in left_out]
        return list(dict.fromkeys(sessions))

    @cached_property
    def shared_barriers(self) -> tuple[str, ...]:
        ours, theirs = (
            [a.name for _, a in actions_of(sessions) if a.kind == PHASE and not a.deadline]
            for sessions in (self.core_sessions, self.absorbed_sessions)
        )
        return tuple(name for name in dict.fromkeys(ours) if name in theirs)

    @cached_property
    def has_any_new_agents(self) -> bool:
        return any(group.new_agents and group.count is None for group in self.groups[0])

    @cached_property
    def simulations(self) -> list[Simulation]:
        sessions = dict.fromkeys(self.absorbed_sessions)
        return [simulate(self.protocol, session) for session in sessions]

    @cached_property
    def theory(self) -> list[Node]:
        return [part for rule in self.protocol.theory for part in (rule.premise, rule.conclusion)]


def actions_of(sessions: Iterable[Session]) -> Iterator[tuple[Session, Action]]:
    for session in sessions:
        yield from ((session, action) for action in session.role.action_at.values())


def given(session: Session) -> dict[Slot, Term]:
    """The values that the session has from its start."""
    assert session.agent is not None
    return {ID: session.agent, **dict(session.values)}
