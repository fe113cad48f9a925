"""The finite core of a privacy goal, given the agents to absorb."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace

from smtassert.check.absorption.conditions import CONDITIONS
from smtassert.check.absorption.partition import Partition
from smtassert.errors import ProofError
from smtassert.model.actions import Insert, Phase, Receive, Send
from smtassert.model.goals import PrivacyGoal
from smtassert.model.protocols import Holdings, Protocol
from smtassert.model.roles import ID, Role, Session
from smtassert.syntax.names import unused_name
from smtassert.syntax.terms import AGENT, INTRUDER, NONCE, Name


@dataclass(frozen=True)
class Absorption:
    """The goal holds of the protocol, for every count, if the two sides of the `core` look alike.

    One new agent among the `bystanders` stands for all those of its group of sessions.
    """

    protocol: Protocol
    goal: PrivacyGoal
    bystanders: tuple[Name, ...]
    core: tuple[Protocol, Protocol]

    @property
    def conditions(self) -> dict[str, str]:
        return {name: statement for name, (statement, _) in CONDITIONS.items()}

    @property
    def core_sessions(self) -> tuple[list[str], list[str]]:
        """The sessions that run on each side of the core."""
        first, second = (
            [_described(s, side) for index, s in enumerate(side.sessions) if side.runs(index)]
            for side in self.core
        )
        return first, second

    @property
    def summary(self) -> tuple[str, ...]:
        """Sentences on what the reduction shows, and what it leaves to the search."""
        named = [agent.text for agent in self.bystanders if agent not in self.protocol.new_agents]
        named += ["every new agent"] * (len(named) < len(self.bystanders))
        absorbed = f"The intruder can play the sessions of {', '.join(named)}. " if named else ""
        extent = "any number of sessions" if self.protocol.is_unbounded else "the file's sessions"
        corrupt = [agent.text for agent in self.protocol.corrupt]
        return (
            f"{absorbed}The goal holds for {extent} if it holds for a finite core: "
            f"{'; '.join(self.core_sessions[0]) or 'no session'}"
            + (f", with {', '.join(corrupt)} corrupt." if corrupt else "."),
            "The conditions of this reduction are checked without a search. That the core's two "
            "sides look alike rests on the search, as any verdict on finitely many sessions does. "
            "`verify` searches the core again.",
        )


def required_bystanders(protocol: Protocol) -> tuple[Name, ...]:
    """The agents who must be absorbed if the core is to be finite."""
    agents = [group.agent for group in protocol.session_groups if group.count is None]
    agents += protocol.new_agents
    return tuple(
        agent
        for agent in protocol.agents
        if agent in agents and agent is not INTRUDER and agent not in protocol.corrupt
    )


def absorption(protocol: Protocol, goal: PrivacyGoal, bystanders: Iterable[Name]) -> Absorption:
    """Raises `ProofError`, with the condition that fails, if these agents cannot be absorbed."""
    case = Partition(protocol, goal, tuple(dict.fromkeys(bystanders)))
    for _, check in CONDITIONS.values():
        for fault in check(case):
            raise ProofError(fault)
    first, second = (_core(side, case) for side in case.sides)
    return Absorption(protocol, goal, case.bystanders, (first, second))


def _core(side: Protocol, case: Partition) -> Protocol:
    kept = [session for session in side.sessions if session.agent not in case.bystanders]
    # As knowledge, no twin can exchange these values with parameters that every count has.
    values = [v for s in case.absorbed for _, v in s.values]
    values += [v for group in case.groups[0] for _, v in group.values]
    own = side.holdings.get(INTRUDER, side.common)
    terms = tuple(dict.fromkeys((*own.terms, *values)))
    holdings = {**side.holdings, INTRUDER: Holdings(terms, own.assertions)}
    core = replace(side.with_corrupt(case.bystanders), holdings=holdings, goals=())
    core = core.with_sessions((*kept, *map(_with_inserts_only, case.absorbed)))
    return _with_crowd(core, case.shared_barriers) if case.shared_barriers else core


def _with_inserts_only(session: Session) -> Session:
    """The session as far as it lets the intruder lie. Its posts entitle the intruder to nothing."""
    inserts = [a for a in session.role.action_at.values() if isinstance(a, Insert)]
    return replace(session, role=replace(session.role, actions=tuple(inserts)))


def _with_crowd(core: Protocol, barriers: tuple[str, ...]) -> Protocol:
    """The core with one more session for each barrier that it shares with the bystanders."""
    crowd = Name(unused_name("Crowd", set(core.signature.declared())), AGENT)
    roles = []
    for number, barrier in enumerate(barriers, 1):
        token = Name(str(number), NONCE)
        actions = Receive(term=token), Phase(name=barrier), Send(term=token)
        roles.append(Role(f"bystanders at {barrier}", (ID,), actions))
    return replace(
        core,
        signature=replace(core.signature, names={**core.signature.names, crowd.text: crowd}),
        agents=(*core.agents[:-1], crowd, INTRUDER),
        roles=(*core.roles, *roles),
    ).with_sessions((*core.sessions, *[Session(role, crowd) for role in roles]))


def _described(session: Session, side: Protocol) -> str:
    assert session.agent is not None
    values = ", ".join(f"{var.name} = {side.show(value)}" for var, value in session.values)
    return f"{session.agent.text} as {session.role.name}" + (f" with {values}" if values else "")
