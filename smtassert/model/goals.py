"""The kinds of goal. Each that is about one run states its footprint: what it looks at."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar, NamedTuple

from smtassert.model.roles import Role, Session, SessionGroup
from smtassert.model.verdicts import HOLDS, Verdict
from smtassert.syntax.assertions import Assertion, Pred, Rule
from smtassert.syntax.nodes import Node, walk
from smtassert.syntax.terms import INTRUDER, LogicVar, Name, Term, Var


class GoalFootprint(NamedTuple):
    """What a question about one run looks at.

    It `spells` terms and assertions, and reads the knowledge of `reader`. It needs sessions of
    `victims` to finish, and sees each step of the `watched` roles, and the `events` of these names.
    """

    spells: tuple[Node, ...] = ()
    reader: Name | None = None
    victims: Role | None = None
    watched: tuple[Role, ...] = ()
    events: frozenset[str] = frozenset()


@dataclass(frozen=True, kw_only=True)
class _Goal:
    kind: ClassVar[str]
    name: str
    expect: Verdict = HOLDS
    description: str = ""


@dataclass(frozen=True, kw_only=True)
class Derivable(_Goal):
    """`what` is a term or an assertion."""

    kind = "derivable"
    what: Node
    agent: Name = INTRUDER
    communicable: bool = False


@dataclass(frozen=True, kw_only=True)
class Executable(_Goal):
    kind = "executable"


@dataclass(frozen=True, kw_only=True)
class NeverDerivable(_Goal):
    """Only a query about every run can ask `communicable`."""

    kind = "never_derivable"
    what: Assertion | Term
    agent: Name = INTRUDER
    communicable: bool = False

    @property
    def footprint(self) -> GoalFootprint:
        return GoalFootprint((self.what, self.agent), reader=self.agent)


@dataclass(frozen=True, kw_only=True)
class Secret(_Goal):
    kind = "secret"
    term: Term
    role: Role | None = None

    @property
    def footprint(self) -> GoalFootprint:
        return GoalFootprint((self.term,), victims=self.role)


@dataclass(frozen=True, kw_only=True)
class Agreement(_Goal):
    """`on` pairs a variable of `role` with a variable of `partner`."""

    kind = "agreement"
    role: Role
    partner: Role
    on: tuple[tuple[Var, Var], ...]
    injective: bool = False

    @property
    def footprint(self) -> GoalFootprint:
        return GoalFootprint(tuple(v for pair in self.on for v in pair), victims=self.role)


@dataclass(frozen=True, kw_only=True)
class Correspondence(_Goal):
    """The rule speaks of events. `honest` are those of its variables that must be honest agents."""

    kind = "correspondence"
    rule: Rule
    honest: tuple[LogicVar, ...] = ()
    injective: bool = False

    @property
    def footprint(self) -> GoalFootprint:
        events = frozenset(node.head for node in walk(self.rule.premise) if isinstance(node, Pred))
        return GoalFootprint((self.rule.premise, self.rule.conclusion), events=events)


@dataclass(frozen=True, kw_only=True)
class Verifiability(_Goal):
    """`parameter` is the vote of a session of `role`, and `result` is a variable of `tally`."""

    kind = "verifiability"
    role: Role
    parameter: Var
    tally: Role
    result: Var

    @property
    def footprint(self) -> GoalFootprint:
        """The result is not spelt: the goal does not look at the order of its entries."""
        return GoalFootprint((self.parameter,), watched=(self.role, self.tally))


@dataclass(frozen=True, kw_only=True)
class Indistinguishable(_Goal):
    """The nth of `session_groups` with any number of sessions has as many as the file's nth."""

    kind = "indistinguishable"
    sessions: tuple[Session, ...]
    session_groups: tuple[SessionGroup, ...] = ()


@dataclass(frozen=True, kw_only=True)
class Swap(_Goal):
    """A goal that compares the sessions with those in which two agents swap a parameter."""

    role: Role
    parameter: Var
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
    fake: tuple[tuple[Var, Term], ...] = ()


SafetyGoal = NeverDerivable | Secret | Agreement | Correspondence | Verifiability
PrivacyGoal = Indistinguishable | Anonymity | ReceiptFreeness
Goal = Derivable | Executable | SafetyGoal | PrivacyGoal
