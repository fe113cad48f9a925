"""Roles and sessions.

A role is a tree, laid out over integer positions. The main line has the positions 0 to n - 1, and
n means finished. The else-branches follow, each ended by a position that has no action. So the
action after the one at `position` is always at `position + 1`, unless it is a guard that fails.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Final, NamedTuple

from smtassert.model.actions import Action, Guard, Phase, vars_in
from smtassert.syntax.terms import AGENT, Name, Term, Var

ID: Final = Var("id", AGENT)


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
    variables: tuple[Var, ...]
    actions: tuple[Action, ...]
    description: str = ""
    declared_sorts: Mapping[Var, str] = field(default_factory=dict)

    @cached_property
    def _layout(self) -> list[_Position]:
        places = [_Position(action, 0, None) for action in (*self.actions, None)]
        for guard, (action, _, _) in enumerate(places):  # the list grows as branches are met
            if isinstance(action, Guard) and action.otherwise is not None:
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

    def step(self, first: int) -> tuple[int, ...]:
        """The positions that a step from here may take, whichever guards fail."""
        if first not in self._steps:
            found: list[int] = []
            for position in self.block(first):
                found.append(position)
                branch = self.else_of.get(position)
                if branch is not None and (action := self.at(branch)) and action.atomic:
                    found += self.step(branch)
            self._steps[first] = tuple(found)
        return self._steps[first]

    @cached_property
    def _steps(self) -> dict[int, tuple[int, ...]]:
        return {}

    @cached_property
    def barriers(self) -> list[int]:
        """The positions of the phases that wait for every session."""
        return [p for p, a in enumerate(self.actions) if isinstance(a, Phase) and not a.deadline]

    @cached_property
    def phases(self) -> dict[str, int]:
        return {a.name: p for p, a in enumerate(self.actions) if isinstance(a, Phase)}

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
    def first_uses(self) -> dict[int, tuple[Var, ...]]:
        """For each position, the variables of its action that nothing before it has bound."""
        found: dict[int, tuple[Var, ...]] = {}
        lines: list[tuple[int, set[Var]]] = [(0, {ID})]
        for start, bound in lines:  # the list grows as branches are met
            position = start
            while action := self.at(position):
                touched = action.footprint
                used = vars_in([touched.link, *action.parts, *touched.makes, *touched.gathers])
                found[position] = tuple(variable for variable in used if variable not in bound)
                own = (*action.matched, *touched.makes)
                bound.update(variable for variable in used if variable not in own)
                if position in self.else_of:
                    lines.append((self.else_of[position], set(bound)))
                bound.update(() if touched.are_local else own)
                position += 1
        return found

    def needs(self, position: int) -> tuple[Var, ...]:
        """The variables that the action uses, though neither it nor one before it binds them."""
        action = self.action_at[position]
        own = (*action.matched, *action.footprint.makes, *action.footprint.gathers)
        return tuple(variable for variable in self.first_uses[position] if variable not in own)

    @cached_property
    def parameters(self) -> tuple[Var, ...]:
        """The variables that have their value from the session's start, `id` first."""
        used = {variable for first in self.first_uses.values() for variable in first}
        needed = {variable for position in self.positions for variable in self.needs(position)}
        return tuple(
            v for v in self.variables if v in needed or (v.sort == AGENT and v not in used)
        )

    def binds(self, position: int) -> tuple[Var, ...]:
        """The variables that the action binds, be it for one entry only, unless `with` does."""
        return tuple(v for v in self.first_uses[position] if v not in self._parameters)

    def chosen_at(self, position: int) -> list[Var]:
        """Those of them whose values a step chooses: by a match, or as the order of a shuffle."""
        action = self.action_at[position]
        matched = () if action.footprint.are_local else action.matched
        return [*[v for v in self.binds(position) if v in matched], *action.footprint.gathers]

    def past(self, position: int) -> list[Action]:
        """The actions at the positions `before` this one."""
        return [self.action_at[earlier] for earlier in self.before(position)]

    def future(self, position: int) -> list[Action]:
        """The actions at the positions `ahead` of this one."""
        return [self.action_at[later] for later in self.ahead(position)]

    def bound_at(self, position: int) -> frozenset[Var]:
        """The variables that have a value when a session that has started gets here."""
        return self._parameters.union(
            variable
            for earlier in self.before(position)
            for touched in [self.action_at[earlier].footprint]
            for variable in self.binds(earlier)
            if not touched.are_local or variable in touched.gathers
        )

    @cached_property
    def _parameters(self) -> frozenset[Var]:
        return frozenset(self.parameters)


@dataclass(frozen=True)
class Session:
    """`values` is the session's `with`. With no `agent`, any honest agent may play it."""

    role: Role
    agent: Name | None
    values: tuple[tuple[Var, Term], ...] = ()

    @property
    def given(self) -> dict[Var, Term]:
        """The values that the session has before its first step."""
        return {**({ID: self.agent} if self.agent else {}), **dict(self.values)}


@dataclass(frozen=True)
class SessionGroup:
    """An entry of a file's `sessions`. A `count` of None stands for any number."""

    role: Role
    agent: Name | None
    values: tuple[tuple[Var, Term], ...] = ()
    count: int | None = 1
    new_agents: bool = False
