"""The seven kinds of goal."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

from smtassert.protocol.roles import Role, Session
from smtassert.prover.answers import HOLDS, Verdict
from smtassert.syntax.assertions import Assertion
from smtassert.syntax.nodes import Node
from smtassert.syntax.terms import INTRUDER, Name, Slot, Term


@dataclass(frozen=True, kw_only=True)
class Goal:
    kind: ClassVar[str]
    name: str
    expect: Verdict = HOLDS
    description: str = ""


@dataclass(frozen=True, kw_only=True)
class Derivable(Goal):
    """`what` is a term or an assertion."""

    kind = "derivable"
    what: Node
    agent: Name = INTRUDER
    communicable: bool = False


@dataclass(frozen=True, kw_only=True)
class Executable(Goal):
    kind = "executable"


@dataclass(frozen=True, kw_only=True)
class NeverDerivable(Goal):
    """A file gives an assertion. A query about every run may give a term, or ask `communicable`."""

    kind = "never_derivable"
    what: Assertion | Term
    agent: Name = INTRUDER
    communicable: bool = False


@dataclass(frozen=True, kw_only=True)
class Secret(Goal):
    kind = "secret"
    term: Term
    role: Role | None = None


@dataclass(frozen=True, kw_only=True)
class Agreement(Goal):
    """`on` pairs a variable of `role` with a variable of `partner`."""

    kind = "agreement"
    role: Role
    partner: Role
    on: tuple[tuple[Slot, Slot], ...]
    injective: bool = False


@dataclass(frozen=True, kw_only=True)
class Indistinguishable(Goal):
    kind = "indistinguishable"
    sessions: tuple[Session, ...]


@dataclass(frozen=True, kw_only=True)
class Anonymity(Goal):
    kind = "anonymity"
    role: Role
    parameter: Slot
    agents: tuple[Name, Name]

    def swapped(self, sessions: tuple[Session, ...]) -> tuple[Session, ...]:
        """The sessions with the parameter swapped between the two agents, pairwise in order."""
        first, second = (
            [i for i, s in enumerate(sessions) if s.role is self.role and s.agent is agent]
            for agent in self.agents
        )
        result = list(sessions)
        for pair in zip(first, second, strict=False):
            for here, there in (pair, pair[::-1]):
                kept = [item for item in sessions[here].values if item[0] is not self.parameter]
                taken = [item for item in sessions[there].values if item[0] is self.parameter]
                values = sorted(kept + taken, key=lambda item: self.role.variables.index(item[0]))
                result[here] = Session(self.role, sessions[here].agent, tuple(values))
        return tuple(result)
