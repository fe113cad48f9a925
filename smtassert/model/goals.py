"""The kinds of goal."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

from smtassert.model.roles import Role, Session, SessionGroup
from smtassert.model.verdicts import HOLDS, Verdict
from smtassert.syntax.assertions import Assertion, Rule
from smtassert.syntax.nodes import Node
from smtassert.syntax.terms import INTRUDER, Name, Slot, Term, Var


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
    """Only a query about every run can ask `communicable`."""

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
class Correspondence(Goal):
    """The rule speaks of events. `honest` are those of its variables that must be honest agents."""

    kind = "correspondence"
    rule: Rule
    honest: tuple[Var, ...] = ()
    injective: bool = False


@dataclass(frozen=True, kw_only=True)
class Verifiability(Goal):
    """`parameter` is the vote of a session of `role`, and `result` is a variable of `tally`."""

    kind = "verifiability"
    role: Role
    parameter: Slot
    tally: Role
    result: Slot


@dataclass(frozen=True, kw_only=True)
class Indistinguishable(Goal):
    """The nth of `session_groups` with any number of sessions has as many as the file's nth."""

    kind = "indistinguishable"
    sessions: tuple[Session, ...]
    session_groups: tuple[SessionGroup, ...] = ()


@dataclass(frozen=True, kw_only=True)
class Swap(Goal):
    """A goal that compares the sessions with those in which two agents swap a parameter."""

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


@dataclass(frozen=True, kw_only=True)
class Anonymity(Swap):
    kind = "anonymity"


@dataclass(frozen=True, kw_only=True)
class ReceiptFreeness(Swap):
    """The first of `agents` is coerced. `fake` has what its false receipt puts for a variable."""

    kind = "receipt_freeness"
    fake: tuple[tuple[Slot, Term], ...] = ()


SafetyGoal = NeverDerivable | Secret | Agreement | Correspondence | Verifiability
PrivacyGoal = Indistinguishable | Anonymity | ReceiptFreeness
