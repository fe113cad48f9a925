"""Roles and sessions, and what makes them ill-formed."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence

from smtassert.limits import MAX_RUN_ACTIONS, MAX_SESSIONS
from smtassert.protocol.roles import ID, PHASE, RECEIVE, Action, Role, Session
from smtassert.schema import models
from smtassert.schema.context import Context, tidy
from smtassert.schema.declarations import Declarations
from smtassert.schema.documents import Path
from smtassert.syntax.printing import show
from smtassert.syntax.terms import AGENT, KEY, NONCE, Slot, Term, has_sort

Variables = Mapping[str, Slot]


def variables_of(role: Role) -> dict[str, Slot]:
    return {variable.name: variable for variable in role.variables}


def out_of_scope(roles: Iterable[Role]) -> dict[str, str]:
    """What to say of each role variable that a goal or a query names outside its role."""
    owners: dict[str, list[str]] = {}
    for role in roles:
        for variable in role.variables:
            owners.setdefault(variable.name, []).append(f"'{role.name}'")
    advice = "only a 'secret' goal can ask about it, and must add 'role' to do so"
    return {
        name: f"a variable of the role {' or '.join(names)}; {advice}"
        for name, names in owners.items()
    }


class Roles:
    """The roles of one file. `places` says where each is written."""

    def __init__(self, context: Context, declarations: Declarations) -> None:
        self._context = context
        self._declarations = declarations
        self.by_name: dict[str, Role] = {}
        self.places: dict[Role, Path] = {}

    def add(self, key: str, written: models.Role) -> None:
        path, name = ("roles", key), tidy(key)
        if name in self.by_name:
            self._context.fault(path, f"the role '{name}' is already declared")
        if not written.actions:
            self._context.fault((*path, "actions"), "a role needs at least one action")
        variables = self._variables((*path, "variables"), written.variables)
        actions = [
            self._action((*path, "actions", index), action, variables)
            for index, action in enumerate(written.actions)
        ]
        self._check_order((*path, "actions"), actions)
        role = Role(name, tuple(variables.values()), tuple(actions), written.description)
        self.by_name[name], self.places[role] = role, path

    def find(self, path: Path, text: str) -> Role | None:
        return self._context.choose(path, text, self.by_name, "a role")

    def variable(self, path: Path, text: str, role: Role) -> Slot | None:
        what = f"a variable of the role '{role.name}'"
        return self._context.choose(path, text, variables_of(role), what)

    def sessions(self, path: Path, written: Sequence[models.Session]) -> tuple[Session, ...]:
        context = self._context
        if sum(entry.count for entry in written) > MAX_SESSIONS:
            context.fault(path, f"there are more than the limit of {MAX_SESSIONS} sessions")
            return ()
        sessions: list[Session] = []
        for index, entry in enumerate(written):
            role = self.find((*path, index, "role"), entry.role)
            agent = context.agent((*path, index, "agent"), entry.agent)
            values = self._values((*path, index, "with"), entry.values, role) if role else ()
            if role and agent:
                sessions += [Session(role, agent, values)] * entry.count
        if sum(len(session.role.actions) for session in sessions) > MAX_RUN_ACTIONS:
            context.fault(
                path, f"the sessions have more than the limit of {MAX_RUN_ACTIONS} actions"
            )
        return tuple(sessions)

    def _variables(self, path: Path, written: Mapping[str, str]) -> Variables:
        variables = {ID.name: ID}
        for text, sort in written.items():
            # One that clashes is kept, so that its uses raise no further faults.
            name = tidy(text)
            if self._declarations.free_name((*path, text), text) and name in variables:
                self._context.fault((*path, text), f"'{name}' is already declared in this role")
            variables.setdefault(name, Slot(name, sort))
        return variables

    def _action(self, path: Path, written: models.AnyAction, variables: Variables) -> Action:
        context = self._context
        if isinstance(written, models.Phase):
            return Action(PHASE, name=tidy(written.name), description=written.description)
        term, assertion = getattr(written, "term", None), written.assertion
        private = getattr(written, "private", None)
        if term is None and assertion is None:
            context.fault(path, f"'{written.action}' needs a 'term', an 'assertion' or both")
        return Action(
            written.action,
            None if term is None else context.term((*path, "term"), term, variables),
            None
            if assertion is None
            else context.assertion((*path, "assertion"), assertion, variables),
            self._fresh((*path, "fresh"), getattr(written, "fresh", ()), variables),
            None if private is None else self._peer((*path, "private"), private, variables),
            written.atomic,
            description=written.description,
        )

    def _fresh(self, path: Path, texts: Sequence[str], variables: Variables) -> tuple[Slot, ...]:
        context, fresh = self._context, dict[Slot, None]()
        for index, text in enumerate(texts):
            here = (*path, index)
            variable = context.choose(here, text, variables, "a variable of this role")
            if variable in fresh:
                context.fault(here, f"'{variable.name}' is listed twice")
            elif variable and variable.sort not in (NONCE, KEY):
                sort = f"'{variable.name}' has the sort {variable.sort}"
                context.fault(here, f"only a nonce or a key can be fresh, and {sort}")
            elif variable:
                fresh[variable] = None
        return tuple(fresh)

    def _peer(self, path: Path, text: str, variables: Variables) -> Term | None:
        context = self._context
        agents: dict[str, Term] = {name: v for name, v in variables.items() if v.sort == AGENT}
        context.reader.used.add(tidy(text))
        options = {**context.agents(), **agents}
        return context.choose(path, text, options, "an agent or a variable of sort agent")

    def _check_order(self, path: Path, actions: Sequence[Action]) -> None:
        fault = self._context.fault
        met: dict[Slot, int] = {}
        phases: set[str] = set()
        for index, action in enumerate(actions):
            if action.atomic and index == 0:
                fault((*path, index, "atomic"), "the first action has none before it to join")
            if action.kind == PHASE:
                if action.name in phases:
                    fault((*path, index, "name"), f"the role already has the phase '{action.name}'")
                phases.add(action.name)
            for variable in action.fresh:
                if variable in met:
                    cause = f"it is already bound in actions[{met[variable]}]"
                    fault((*path, index, "fresh"), f"'{variable.name}' cannot be fresh: {cause}")
            for variable in (*action.variables, *action.fresh):
                met.setdefault(variable, index)

    def _values(
        self, path: Path, written: Mapping[str, str], role: Role
    ) -> tuple[tuple[Slot, Term], ...]:
        context = self._context
        values: dict[Slot, Term | None] = {}
        for key, text in written.items():
            variable = self.variable((*path, key), key, role)
            value = context.term((*path, key), text)
            if variable is None:
                continue
            if variable in values:
                context.fault((*path, key), f"'{variable.name}' is given twice")
            elif cause := _cannot_take(role, variable, value):
                context.fault((*path, key), cause)
            values[variable] = value
        # A misspelt key, or a fault in the role, would only be reported a second time.
        if len(values) == len(written) and context.is_sound(self.places[role]):
            for variable in role.parameters:
                if variable.sort != AGENT and variable not in values:
                    cause = "it is neither fresh nor first met in a receive"
                    what = f"the parameter '{variable.name}' of the role '{role.name}'"
                    context.fault(path, f"'with' must give {what} a value: {cause}")
        return tuple((v, value) for v in role.variables if (value := values.get(v)))


def _cannot_take(role: Role, variable: Slot, value: Term | None) -> str:
    binding = role.binding_action.get(variable)
    if variable is ID:
        return "'id' is the session's 'agent', and takes no value"
    if binding is not None and role.actions[binding].kind != RECEIVE:
        return f"'{variable.name}' is fresh in the role '{role.name}', and takes no value"
    if value is None or has_sort(value, variable.sort):
        return ""
    sort = getattr(value, "sort", "term").replace("_", " ")
    return (
        f"'{variable.name}' has the sort {variable.sort}, but {show(value)[:60]} is of sort {sort}"
    )
