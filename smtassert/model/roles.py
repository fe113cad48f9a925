"""Actions, roles and sessions.

A role is a tree, laid out over integer positions. The main line has the positions 0 to n - 1, and
n means finished. The else-branches follow, each ended by a position that has no action. So the
action after the one at `position` is always at `position + 1`, unless it is a guard that fails.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Final, NamedTuple

from smtassert.budget import cached
from smtassert.syntax.assertions import Assertion
from smtassert.syntax.nodes import Node, walk
from smtassert.syntax.substitution import substitute
from smtassert.syntax.terms import AGENT, SUM, Name, Slot, Term, is_commutative

SEND: Final = "send"
ANONYMOUS_SEND: Final = "anonymous_send"
RECEIVE: Final = "receive"
ANONYMOUS_RECEIVE: Final = "anonymous_receive"
CONFIRM: Final = "confirm"
DENY: Final = "deny"
MATCH: Final = "match"
INSERT: Final = "insert"
EVENT: Final = "event"
POST: Final = "post"
READ: Final = "read"
CLOSE: Final = "close"
COLLECT: Final = "collect"
PHASE: Final = "phase"
# No action has this kind. It is the kind of the intruder's step that lets a deadline pass.
DEADLINE: Final = "deadline"

SENDS: Final = (SEND, ANONYMOUS_SEND)
RECEIVES: Final = (RECEIVE, ANONYMOUS_RECEIVE)
GUARDS: Final = (CONFIRM, DENY, MATCH, READ)

ID: Final = Slot("id", AGENT)

Message = tuple[Term | None, Assertion | None]


@dataclass(frozen=True)
class Action:
    """`private` is the other end of a link, and `name` is the name of a phase.

    `otherwise` is a guard's else-branch, which may be empty, or None if it has none.
    """

    kind: str
    term: Term | None = None
    assertion: Assertion | None = None
    fresh: tuple[Slot, ...] = ()
    private: Term | None = None
    atomic: bool = False
    name: str = ""
    description: str = ""
    pattern: Term | None = None
    otherwise: tuple[Action, ...] | None = None
    board: str = ""
    closed: bool = False
    absent: bool = False
    into: Slot | None = None
    shuffle: bool = False
    deadline: bool = False

    @cached_property
    def parts(self) -> tuple[Node, ...]:
        """The term, the assertion and the pattern, where there is one."""
        return tuple(p for p in (self.term, self.assertion, self.pattern) if p is not None)

    @cached_property
    def variables(self) -> tuple[Slot, ...]:
        """The role's variables in the parts, in order."""
        return slots(self.parts)

    @cached_property
    def matched(self) -> tuple[Slot, ...]:
        """The variables of the patterns, less any that must have a value before matching."""
        found = self.variables if self.kind in RECEIVES else slots([self.pattern])
        needed = slots([self.term if self.kind == MATCH else self.private])
        return tuple(variable for variable in found if variable not in needed)

    @cached_property
    def is_ambiguous(self) -> bool:
        """Whether one term may match the pattern in several ways."""
        parts = (
            [node for node in walk(self.pattern) if isinstance(node, Term)] if self.pattern else []
        )
        return any(part.has_slots and (part.op == SUM or is_commutative(part)) for part in parts)

    @property
    def keeps_bindings(self) -> bool:
        """Whether the matched and fresh variables stay bound after the action."""
        return self.kind != COLLECT and not self.absent

    def message(self, values: Mapping[Slot, Term]) -> Message:
        """The term and the assertion, with these values put in."""
        known = tuple(map(values.get, self.variables))
        return _filled((self.term, self.assertion), self.variables, known)

    def renamed(self, new: Mapping[Slot, Slot]) -> Action:
        """The action and its else-branch, with other variables in place of these."""
        term, assertion = self.message(new)
        return replace(
            self,
            term=term,
            assertion=assertion,
            pattern=self.pattern and substitute(self.pattern, new),
            into=self.into and new.get(self.into, self.into),
            fresh=tuple(new.get(variable, variable) for variable in self.fresh),
            otherwise=self.otherwise and tuple(action.renamed(new) for action in self.otherwise),
        )


def slots(nodes: Iterable[Node | None]) -> tuple[Slot, ...]:
    found = [v for node in nodes if node is not None for v in node.free if isinstance(v, Slot)]
    return tuple(dict.fromkeys(found))


@cached(2**15)
def _filled(
    message: Message, variables: tuple[Slot, ...], known: tuple[Term | None, ...]
) -> Message:
    values = {variable: value for variable, value in zip(variables, known, strict=True) if value}
    term, assertion = message
    return term and substitute(term, values), assertion and substitute(assertion, values)


class _Position(NamedTuple):
    """A position's action, where its line starts, and the guard whose failure leads to the line."""

    action: Action | None
    start: int
    guard: int | None


@dataclass(frozen=True, eq=False)
class Role:
    """`variables` starts with `id`, and `actions` is the main line.

    `declared_sorts` has the sort in the file of each variable that was then made untyped.
    """

    name: str
    variables: tuple[Slot, ...]
    actions: tuple[Action, ...]
    description: str = ""
    declared_sorts: Mapping[Slot, str] = field(default_factory=dict)

    @cached_property
    def _layout(self) -> list[_Position]:
        places = [_Position(action, 0, None) for action in (*self.actions, None)]
        for guard, (action, _, _) in enumerate(places):  # the list grows as branches are met
            if action is not None and action.otherwise is not None:
                start = len(places)
                places += [_Position(branch, start, guard) for branch in (*action.otherwise, None)]
        return places

    def at(self, position: int) -> Action | None:
        """None at the end of the main line and of each branch."""
        return self._layout[position].action

    @cached_property
    def action_at(self) -> dict[int, Action]:
        """Every action of the tree, by its position."""
        return {p: place.action for p, place in enumerate(self._layout) if place.action}

    @cached_property
    def positions(self) -> tuple[int, ...]:
        return tuple(self.action_at)

    @cached_property
    def else_of(self) -> dict[int, int]:
        """From each guard that has an else-branch to the first position of that branch."""
        return {place.guard: place.start for place in self._layout if place.guard is not None}

    def guard_of(self, position: int) -> int | None:
        """The guard in whose else-branch the position is. None on the main line."""
        return self._layout[position].guard

    def ahead(self, position: int) -> tuple[int, ...]:
        """The positions of the actions that can still come, this one included."""
        found: list[int] = []
        while self.at(position) is not None:
            found.append(position)
            if position in self.else_of:
                found += self.ahead(self.else_of[position])
            position += 1
        return tuple(found)

    def before(self, position: int) -> tuple[int, ...]:
        """The positions of the actions that led here, without the guards that failed."""
        _, start, guard = self._layout[position]
        return (*(() if guard is None else self.before(guard)), *range(start, position))

    def block(self, position: int) -> range:
        """The actions that happen in one step with the one at `position`, if no guard fails."""
        end = position + 1
        while end in self.action_at and self.action_at[end].atomic:
            end += 1
        return range(position, end)

    @cached_property
    def phases(self) -> dict[str, int]:
        return {a.name: position for position, a in enumerate(self.actions) if a.kind == PHASE}

    def is_short_of(self, phase: str, position: int) -> bool:
        """Whether the role has the phase, and a session at this position has not reached it."""
        while (guard := self.guard_of(position)) is not None:
            position = guard
        return position < self.phases.get(phase, 0)

    def path(self, position: int) -> tuple[str | int, ...]:
        """Where the file has the action, within its role: `actions[2].else[0]`."""
        _, start, guard = self._layout[position]
        line = ("actions",) if guard is None else (*self.path(guard), "else")
        return (*line, position - start)

    def label(self, position: int) -> str:
        """The action's number for a reader: `3`, or `3 else 1`."""
        return " ".join(str(p + 1) if isinstance(p, int) else p for p in self.path(position)[1:])

    @cached_property
    def first_uses(self) -> dict[int, tuple[Slot, ...]]:
        """For each position, the variables of its action that nothing before it has bound."""
        found: dict[int, tuple[Slot, ...]] = {}
        lines: list[tuple[int, set[Slot]]] = [(0, {ID})]
        for start, bound in lines:  # the list grows as branches are met
            position = start
            while action := self.at(position):
                used = slots([action.private, *action.parts, *action.fresh, action.into])
                found[position] = tuple(variable for variable in used if variable not in bound)
                own = (*action.matched, *action.fresh)
                bound.update(variable for variable in used if variable not in own)
                if position in self.else_of:
                    lines.append((self.else_of[position], set(bound)))
                bound.update(own if action.keeps_bindings else ())
                position += 1
        return found

    def needs(self, position: int) -> tuple[Slot, ...]:
        """The variables that the action uses, though neither it nor one before it binds them."""
        action = self.action_at[position]
        own = (*action.matched, *action.fresh, action.into)
        return tuple(variable for variable in self.first_uses[position] if variable not in own)

    @cached_property
    def parameters(self) -> tuple[Slot, ...]:
        """The variables that have their value from the session's start, `id` first."""
        used = {variable for first in self.first_uses.values() for variable in first}
        needed = {variable for position in self.positions for variable in self.needs(position)}
        return tuple(
            v for v in self.variables if v in needed or (v.sort == AGENT and v not in used)
        )

    def binds(self, position: int) -> tuple[Slot, ...]:
        """The variables that the action binds, be it for one entry only, unless `with` does."""
        return tuple(v for v in self.first_uses[position] if v not in self._parameters)

    def bound_at(self, position: int) -> frozenset[Slot]:
        """The variables that have a value when a session that has started gets here."""
        return self._parameters.union(
            variable
            for earlier in self.before(position)
            for variable in self.binds(earlier)
            if self.action_at[earlier].keeps_bindings or variable is self.action_at[earlier].into
        )

    @cached_property
    def _parameters(self) -> frozenset[Slot]:
        return frozenset(self.parameters)


@dataclass(frozen=True)
class Session:
    """`values` is the session's `with`. With no `agent`, any honest agent may play it."""

    role: Role
    agent: Name | None
    values: tuple[tuple[Slot, Term], ...] = ()


@dataclass(frozen=True)
class SessionGroup:
    """An entry of a file's `sessions`. A `count` of None stands for any number."""

    role: Role
    agent: Name | None
    values: tuple[tuple[Slot, Term], ...] = ()
    count: int | None = 1
    new_agents: bool = False
