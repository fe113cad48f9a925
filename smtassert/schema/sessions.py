"""Sessions, checked against the roles that they play."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence

from smtassert.limits import MAX_RUN_ACTIONS, MAX_SESSIONS
from smtassert.model.roles import ID, Role, SessionGroup
from smtassert.schema import models
from smtassert.schema.context import Context, tidy
from smtassert.schema.documents import Path
from smtassert.schema.roles import Roles, made_variables, unbound_uses
from smtassert.syntax.printer import show
from smtassert.syntax.terms import AGENT, Name, Term, Var, has_sort

EVERYONE = ("*", "∗")


class Sessions:
    """The reader of the file's list of sessions, and of that of each `indistinguishable` goal."""

    def __init__(self, context: Context, roles: Roles, corrupt: Collection[Name]) -> None:
        self.roles = roles
        self._context = context
        self.corrupt = corrupt
        self._reported: set[tuple[Role, Var]] = set()

    def read(self, path: Path, written: Sequence[models.Session]) -> tuple[SessionGroup, ...]:
        groups = [self._group((*path, index), entry) for index, entry in enumerate(written)]
        sound = tuple(group for group in groups if group is not None)
        if excess := past_limits(sound, [1] * len(sound)):
            self._context.fault(path, excess)
            return ()
        return sound

    def _group(self, path: Path, written: models.Session) -> SessionGroup | None:
        role = self.roles.find((*path, "role"), written.role)
        agent = None
        if written.new_agents and written.agent is not None:
            self._context.fault((*path, "agent"), "with 'new_agents' there is no 'agent'")
        elif written.agent is None and not written.new_agents:
            self._context.fault(path, "missing field 'agent'")
        elif written.agent is not None and tidy(written.agent) not in EVERYONE:
            agent = self._context.agent((*path, "agent"), written.agent)
        if role is None:
            return None
        values = self._values((*path, "with"), written.values, role)
        # A misspelt key, or a fault in the role, would only be reported a second time.
        is_clear = len(values) == len(written.values)
        if is_clear and self._context.is_sound(self.roles.places[role]):
            self._check_parameters(
                (*path, "with"), role, role.variables if agent in self.corrupt else values
            )
        given = tuple((v, value) for v in role.variables if (value := values.get(v)))
        return SessionGroup(role, agent, given, written.count, written.new_agents)

    def _values(self, path: Path, written: Mapping[str, str], role: Role) -> dict[Var, Term | None]:
        context = self._context
        values: dict[Var, Term | None] = {}
        for key, text in written.items():
            variable = self.roles.variable((*path, key), key, role)
            value = context.term((*path, key), text)
            if variable is None:
                continue
            if variable in values:
                context.fault((*path, key), f"'{variable.name}' is given twice")
            elif cause := _cannot_take(role, variable, value):
                context.fault((*path, key), cause)
            values[variable] = value
        return values

    def _check_parameters(self, path: Path, role: Role, given: Collection[Var]) -> None:
        for variable in role.parameters:
            if variable in given or (role, variable) in self._reported:
                continue
            if variable in unbound_uses(role):
                position, cause = unbound_uses(role)[variable]
                place = (*self.roles.places[role], *role.path(position))
                self._context.fault(place, f"{cause}; bind it first, or give it in each 'with'")
                self._reported.add((role, variable))
            elif variable.sort != AGENT:
                cause = "it is neither fresh nor first met in a receive or a pattern"
                what = f"the parameter '{variable.name}' of the role '{role.name}'"
                self._context.fault(path, f"'with' must give {what} a value: {cause}")


def past_limits(groups: Sequence[SessionGroup], counts: Sequence[int]) -> str:
    """The limit that these sessions are past, if any, with each `any` read as its count."""
    sizes = [n if g.count is None else g.count for g, n in zip(groups, counts, strict=True)]
    if sum(sizes) > MAX_SESSIONS:
        return f"there are more than the limit of {MAX_SESSIONS} sessions"
    if sum(n * len(g.role.positions) for g, n in zip(groups, sizes, strict=True)) > MAX_RUN_ACTIONS:
        return f"the sessions have more than the limit of {MAX_RUN_ACTIONS} actions"
    return ""


def _cannot_take(role: Role, variable: Var, value: Term | None) -> str:
    if variable is ID:
        return "'id' is the session's 'agent', and takes no value"
    if variable in made_variables(role) and variable not in role.parameters:
        is_result = any(variable in action.footprint.gathers for action in role.action_at.values())
        made = "the result of a 'collect'" if is_result else "fresh"
        return f"'{variable.name}' is {made} in the role '{role.name}', and takes no value"
    if value is None or has_sort(value, variable.sort):
        return ""
    sort = getattr(value, "sort", "term").replace("_", " ")
    return (
        f"'{variable.name}' has the sort {variable.sort}, but {show(value)[:60]} is of sort {sort}"
    )
