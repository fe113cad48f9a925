"""Actions, roles and sessions."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Final

from smtassert.syntax.assertions import Assertion
from smtassert.syntax.nodes import Node
from smtassert.syntax.substitution import substitute
from smtassert.syntax.terms import AGENT, Name, Slot, Term

SEND: Final = "send"
ANONYMOUS_SEND: Final = "anonymous_send"
RECEIVE: Final = "receive"
CONFIRM: Final = "confirm"
DENY: Final = "deny"
INSERT: Final = "insert"
PHASE: Final = "phase"
SENDS: Final = (SEND, ANONYMOUS_SEND)

ID: Final = Slot("id", AGENT)

Message = tuple[Term | None, Assertion | None]


@dataclass(frozen=True)
class Action:
    """`private` is the other end of a link, and `name` is the name of a phase."""

    kind: str
    term: Term | None = None
    assertion: Assertion | None = None
    fresh: tuple[Slot, ...] = ()
    private: Term | None = None
    atomic: bool = False
    name: str = ""
    description: str = ""

    @cached_property
    def parts(self) -> tuple[Node, ...]:
        """The term and the assertion, where there is one."""
        return tuple(part for part in (self.term, self.assertion) if part is not None)

    @cached_property
    def variables(self) -> tuple[Slot, ...]:
        """The role's variables in the term and the assertion, in order."""
        found = [v for part in self.parts for v in part.free if isinstance(v, Slot)]
        return tuple(dict.fromkeys(found))

    def message(self, values: Mapping[Slot, Term]) -> Message:
        """The term and the assertion, with these values put in."""
        known = tuple(map(values.get, self.variables))
        return _filled((self.term, self.assertion), self.variables, known)


@lru_cache(maxsize=2**15)
def _filled(
    message: Message, variables: tuple[Slot, ...], known: tuple[Term | None, ...]
) -> Message:
    values = {variable: value for variable, value in zip(variables, known, strict=True) if value}
    term, assertion = message
    return term and substitute(term, values), assertion and substitute(assertion, values)


@dataclass(frozen=True, eq=False)
class Role:
    """`variables` starts with `id`."""

    name: str
    variables: tuple[Slot, ...]
    actions: tuple[Action, ...]
    description: str = ""

    @cached_property
    def binding_action(self) -> dict[Slot, int]:
        """For each variable that is fresh or first met in a receive, the action that binds it."""
        met: set[Term | None] = {ID}
        binding = {}
        for position, action in enumerate(self.actions):
            met.add(action.private)
            for variable in action.variables if action.kind == RECEIVE else action.fresh:
                if variable not in met:
                    binding[variable] = position
            met.update(action.variables, action.fresh)
        return binding

    @cached_property
    def parameters(self) -> tuple[Slot, ...]:
        """The variables that no action binds, `id` first."""
        return tuple(v for v in self.variables if v not in self.binding_action)

    @cached_property
    def phases(self) -> dict[str, int]:
        return {a.name: position for position, a in enumerate(self.actions) if a.kind == PHASE}

    def block(self, position: int) -> range:
        """The actions that happen in one step with the one at `position`."""
        end = position + 1
        while end < len(self.actions) and self.actions[end].atomic:
            end += 1
        return range(position, end)


@dataclass(frozen=True)
class Session:
    """`values` is the session's `with`. A `count` in a file gives that many equal sessions."""

    role: Role
    agent: Name
    values: tuple[tuple[Slot, Term], ...] = ()
