"""A privacy goal's sessions, partitioned into the bystanders' and the core's."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

from smtassert.model.actions import Action, Close, Entitlement, Phase, Post, Receive, Send
from smtassert.model.goals import Indistinguishable, PrivacyGoal
from smtassert.model.protocols import Label, Protocol
from smtassert.model.roles import Session, SessionGroup
from smtassert.model.sides import sides
from smtassert.syntax.terms import Name


@dataclass(frozen=True)
class Partition:
    """A goal and its bystanders. `protocol` and `sides` read each `any` as 1."""

    protocol: Protocol
    goal: PrivacyGoal
    bystanders: tuple[Name, ...]

    @cached_property
    def sides(self) -> tuple[Protocol, Protocol]:
        return sides(self.protocol, self.goal)

    @cached_property
    def sides_at_zero(self) -> tuple[Protocol, Protocol]:
        if not self.protocol.is_unbounded:
            return self.sides
        least = replace(self.protocol, goals=(self.goal,)).with_counts(0)
        assert isinstance(least.goals[0], PrivacyGoal)
        return sides(least, least.goals[0])

    @cached_property
    def groups(self) -> list[list[SessionGroup]]:
        """Each side's entries that have any count or new agents, unless the counts are fixed."""
        ours = self.protocol.session_groups
        theirs = self.goal.session_groups if isinstance(self.goal, Indistinguishable) else ours
        both = (ours, theirs) if self.protocol.is_unbounded else ((), ())
        return [[group for group in own if group.count is None or group.new_agents] for own in both]

    @cached_property
    def absorbed(self) -> list[Session]:
        """The bystanders' sessions, without repeats."""
        return [s for s in dict.fromkeys(self.protocol.sessions) if s.agent in self.bystanders]

    @cached_property
    def core_sessions(self) -> list[Session]:
        """Those that run in the core, on either side."""
        left_out = (*self.bystanders, *self.protocol.corrupt)
        sessions = [s for side in self.sides for s in side.sessions if s.agent not in left_out]
        return list(dict.fromkeys(sessions))

    @cached_property
    def entitlements(self) -> list[Entitlement]:
        return [action for side in self.sides for action in side.entitlements.values()]

    @cached_property
    def shared_barriers(self) -> tuple[str, ...]:
        ours, theirs = (
            [a.name for _, _, a in actions_of(sessions) if isinstance(a, Phase) and not a.deadline]
            for sessions in (self.core_sessions, self.absorbed)
        )
        return tuple(name for name in dict.fromkeys(ours) if name in theirs)


def actions_of(sessions: Iterable[Session]) -> Iterator[tuple[Session, int, Action]]:
    return ((s, position, a) for s in sessions for position, a in s.role.action_at.items())


def label(session: Session, action: Send | Receive | Post | Close) -> Label:
    """The action's label if it is seen, as it may be even on a link or a secret board."""
    if isinstance(action, Post | Close):
        return action.kind, action.board
    return action.kind, None if action.is_anonymous else session.agent
