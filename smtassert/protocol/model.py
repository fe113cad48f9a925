"""A protocol: everything that a schema declares, and what each agent knows at the start."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

from smtassert.errors import Problem
from smtassert.kernel.proof import LOCAL_RULES, Knowledge
from smtassert.protocol.goals import Goal
from smtassert.protocol.roles import Role, Session
from smtassert.syntax.assertions import Assertion, Rule
from smtassert.syntax.printing import Abbreviation, Printer
from smtassert.syntax.reading import Signature
from smtassert.syntax.terms import (
    INTRUDER,
    KEY,
    NONCE,
    PK,
    SHK,
    SK,
    Name,
    Slot,
    Term,
    apply,
    is_numeral,
)


@dataclass(frozen=True)
class Holdings:
    """What a schema's `knowledge` gives an agent, with what it gives to all."""

    terms: tuple[Term, ...] = ()
    assertions: tuple[Assertion, ...] = ()


@dataclass(frozen=True, eq=False)
class Protocol:
    """`agents` ends with the intruder, and `constants` has the file's numerals too.

    `source` is the schema as JSON text, from which the same protocol loads again. `warnings` are
    about the file as written, such as unused declarations.
    """

    name: str = ""
    description: str = ""
    signature: Signature = field(default_factory=Signature)
    abbreviations: tuple[Abbreviation, ...] = ()
    agents: tuple[Name, ...] = (INTRUDER,)
    constants: tuple[Name, ...] = ()
    theory: tuple[Rule, ...] = ()
    seal: bool = True
    local_rules: frozenset[str] = LOCAL_RULES
    holdings: Mapping[Name, Holdings] = field(default_factory=dict)
    compromised: tuple[Name, ...] = ()
    roles: tuple[Role, ...] = ()
    sessions: tuple[Session, ...] = ()
    goals: tuple[Goal, ...] = ()
    file: str = ""
    source: str = "{}"
    warnings: tuple[Problem, ...] = ()

    @cached_property
    def show(self) -> Printer:
        """Prints with the file's definitions folded."""
        return Printer(self.abbreviations)

    def with_sessions(self, sessions: tuple[Session, ...]) -> Protocol:
        return replace(self, sessions=sessions)

    def is_honest(self, agent: Term) -> bool:
        return agent is not INTRUDER and agent not in self.compromised

    def initial_knowledge(self, agent: Name, *, parameters: bool = False) -> Knowledge:
        """What the agent knows at the start, with or without its sessions' parameters."""
        terms: list[Term] = [*self.agents, *self.constants]
        terms += [apply(PK, owner) for owner in self.agents]
        assertions: list[Assertion] = []
        for owner in (agent, *(self.compromised if agent is INTRUDER else ())):
            holdings = self.holdings.get(owner, Holdings())
            terms += [apply(SK, owner), *[apply(SHK, owner, other) for other in self.agents]]
            terms += holdings.terms
            assertions += holdings.assertions
            if parameters:
                terms += [value for s in self.sessions if s.agent is owner for _, value in s.values]
        return Knowledge(
            tuple(dict.fromkeys(terms)), tuple(dict.fromkeys(assertions)), self.theory, self.seal
        )

    def fresh_name(self, session: int, variable: Slot) -> Name:
        """The value of a session's fresh variable: `na_1` for `na` in the first session."""
        sort = KEY if variable.sort == KEY else NONCE
        return self._undeclared(f"{variable.name}_{session + 1}", sort)

    def made_name(self, sort: str, number: int) -> Name:
        """A nonce or key of the intruder's own making: `n_I1`, `k_I1` and so on."""
        return self._undeclared(f"{'k' if sort == KEY else 'n'}_I{number}", sort)

    def is_made(self, name: Name) -> bool:
        """Whether the name is neither the file's nor a session's, so the intruder may make it."""
        return (
            name.sort in (NONCE, KEY)
            and not is_numeral(name)
            and name.text not in self._declared
            and name.text not in self.fresh_names
        )

    @cached_property
    def makers(self) -> dict[Name, tuple[int, int]]:
        """For each fresh value, the session and the action that make it."""
        return {
            self.fresh_name(index, variable): (index, position)
            for index, session in enumerate(self.sessions)
            for position, action in enumerate(session.role.actions)
            for variable in action.fresh
        }

    @cached_property
    def fresh_names(self) -> dict[str, Name]:
        """The fresh values of all sessions, by their spelling."""
        return {name.text: name for name in self.makers}

    def session_label(self, session: int) -> str:
        chosen = self.sessions[session]
        return f"session {session + 1} ({chosen.agent.text} as {chosen.role.name})"

    @cached_property
    def _declared(self) -> frozenset[str]:
        return frozenset(self.signature.declared())

    def _undeclared(self, text: str, sort: str) -> Name:
        while text in self._declared:
            text += "'"
        return Name(text, sort)
