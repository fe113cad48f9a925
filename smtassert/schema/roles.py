"""Roles, and what makes them ill-formed."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, assert_never

from smtassert.budget import cached
from smtassert.model import actions
from smtassert.model.actions import COLLECT, Action, vars_in
from smtassert.model.protocols import Board
from smtassert.model.roles import ID, Role
from smtassert.schema import action_models, models
from smtassert.schema.context import Context, tidy
from smtassert.schema.declarations import Declarations
from smtassert.schema.documents import Path, spell
from smtassert.syntax.assertions import Pred
from smtassert.syntax.terms import AGENT, KEY, KEY_PAIR, NONCE, PAIR, TERM, Term, Var

Variables = Mapping[str, Var]

_AS_WRITTEN = ("description", "atomic", "closed", "absent", "deadline")


def variables_of(role: Role) -> dict[str, Var]:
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

    def __init__(
        self, context: Context, declarations: Declarations, boards: Mapping[str, Board]
    ) -> None:
        self.boards = boards
        self._deadlines: dict[str, bool] = {}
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
        line = self._actions((*path, "actions"), written.actions, variables)
        role = Role(name, tuple(variables.values()), line, written.description)
        self._check_order(path, role)
        self.by_name[name], self.places[role] = role, path

    def find(self, path: Path, text: str) -> Role | None:
        return self._context.choose(path, text, self.by_name, "a role")

    def variable(self, path: Path, text: str, role: Role | None) -> Var | None:
        if role is None:
            return None
        what = f"a variable of the role '{role.name}'"
        return self._context.choose(path, text, variables_of(role), what)

    def _variables(self, path: Path, written: Mapping[str, str]) -> Variables:
        variables = {ID.name: ID}
        for text, sort in written.items():
            # One that clashes is kept, so that its uses raise no further faults.
            name = tidy(text)
            if self._declarations.free_name((*path, text), text) and name in variables:
                self._context.fault((*path, text), f"'{name}' is already declared in this role")
            variables.setdefault(name, Var(name, sort))
        return variables

    def _actions(
        self, path: Path, written: Sequence[action_models.AnyAction], variables: Variables
    ) -> tuple[Action, ...]:
        return tuple(self._action((*path, i), each, variables) for i, each in enumerate(written))

    def _action(self, path: Path, written: action_models.AnyAction, variables: Variables) -> Action:
        context = self._context
        readers: dict[str, Callable[[Path, Any, Variables], Any]] = {
            "term": context.term,
            "assertion": context.assertion,
            "pattern": context.term,
            "fresh": self._fresh,
            "private": self._peer,
            "board": self._board,
            "into": self._into,
            "otherwise": self._actions,
        }
        fields = {name: getattr(written, name) for name in _AS_WRITTEN if hasattr(written, name)}
        for name, read in readers.items():
            if (value := getattr(written, name, None)) is not None:
                place = (*path, "else" if name == "otherwise" else name)
                fields[name] = read(place, value, variables)
        action = _of_its_kind(written, fields)
        is_empty = "term" not in fields and "assertion" not in fields
        if isinstance(action, actions.Send | actions.Receive) and is_empty:
            context.fault(path, f"'{written.action}' needs a 'term', an 'assertion' or both")
        self._check_action(path, action)
        return action

    def _check_action(self, path: Path, action: Action) -> None:
        fault = self._context.fault
        if isinstance(action, actions.Record) and not isinstance(action.assertion, Pred):
            fault((*path, "assertion"), "an event is one predicate, such as 'cast(id, v)'")
        if isinstance(action, actions.Post) and self.boards.get(action.board, Board()).keyed:
            term = action.term
            if term and term.op != PAIR and not (isinstance(term, Var) and term.sort == TERM):
                cause = f"the board '{action.board}' is keyed"
                fault((*path, "term"), f"{cause}, so an entry must be a pair, with its key first")
        if isinstance(action, actions.Phase) and "else" in path[3:]:
            fault(path, "an 'else' cannot have a phase, since it ends the session")
        elif isinstance(action, actions.Phase):
            is_deadline = self._deadlines.setdefault(action.name, action.deadline)
            if is_deadline != action.deadline:
                cause = f"an earlier phase '{action.name}' is {'' if is_deadline else 'not '}one"
                fault(path, f"all phases of one name are deadlines or none is, and {cause}")

    def _board(self, path: Path, text: str, _: Variables) -> str:
        self._context.choose(path, text, self.boards, "a declared board")
        return tidy(text)

    def _into(self, path: Path, text: str, variables: Variables) -> Var | None:
        variable = self._context.choose(path, text, variables, "a variable of this role")
        if variable and variable.sort != TERM:
            sort = f"'{variable.name}' has the sort {variable.sort}"
            self._context.fault(path, f"a sum or a list needs a variable of sort term, and {sort}")
        return variable

    def _fresh(self, path: Path, texts: Sequence[str], variables: Variables) -> tuple[Var, ...]:
        context, fresh = self._context, dict[Var, None]()
        for index, text in enumerate(texts):
            here = (*path, index)
            variable = context.choose(here, text, variables, "a variable of this role")
            if variable in fresh:
                context.fault(here, f"'{variable.name}' is listed twice")
            elif variable and variable.sort not in (NONCE, KEY, KEY_PAIR):
                sort = f"'{variable.name}' has the sort {variable.sort}"
                context.fault(here, f"only a nonce, a key or a key pair can be fresh, and {sort}")
            elif variable:
                fresh[variable] = None
        return tuple(fresh)

    def _peer(self, path: Path, text: str, variables: Variables) -> Term | None:
        context = self._context
        agents: dict[str, Term] = {name: v for name, v in variables.items() if v.sort == AGENT}
        context.reader.used.add(tidy(text))
        options = {**context.agents(), **agents}
        return context.choose(path, text, options, "an agent or a variable of sort agent")

    def _check_order(self, path: Path, role: Role) -> None:
        fault = self._context.fault
        if role.actions and role.actions[0].atomic:
            fault((*path, "actions", 0, "atomic"), "the first action has none before it to join")
        phases: set[str] = set()
        for position, action in role.action_at.items():
            here = (*path, *role.path(position))
            if isinstance(action, actions.Phase):
                if action.name in phases:
                    fault((*here, "name"), f"the role already has the phase '{action.name}'")
                phases.add(action.name)
            for variable in action.footprint.makes:
                if cause := _why_not_new(role, position, variable, action.matched):
                    fault((*here, "fresh"), f"'{variable.name}' cannot be fresh: {cause}")
            for variable in vars_in(action.footprint.gathers):
                if cause := _why_not_new(role, position, variable, action.variables):
                    fault((*here, "into"), f"'{variable.name}' cannot take the result: {cause}")
        if self._context.is_sound(path):
            for variable, (position, cause) in unbound_uses(role).items():
                if variable in made_variables(role):
                    fault((*path, *role.path(position)), cause)


def _of_its_kind(written: action_models.AnyAction, fields: dict[str, Any]) -> Action:
    """A field holds None where a fault was noted, and the rest of the role is still checked."""
    match written:
        case action_models.Send() | action_models.AnonymousSend():
            return actions.Send(**fields, is_anonymous=written.action == "anonymous_send")
        case action_models.Receive() | action_models.AnonymousReceive():
            return actions.Receive(**fields, is_anonymous=written.action == "anonymous_receive")
        case action_models.Check():
            return (
                actions.Confirm(**fields) if written.action == "confirm" else actions.Deny(**fields)
            )
        case action_models.Match():
            return actions.Match(**fields)
        case action_models.Record():
            fields["assertion"] = fields["assertion"] or Pred("unread")  # a footprint names it
            return (
                actions.Insert(**fields) if written.action == "insert" else actions.Record(**fields)
            )
        case action_models.Post():
            return actions.Post(**fields)
        case action_models.Read():
            return actions.Read(**fields)
        case action_models.Close():
            return actions.Close(**fields)
        case action_models.Collect():
            return actions.Collect(**fields, shuffle=written.form == "shuffle")
        case action_models.Phase():
            return actions.Phase(**fields, name=tidy(written.name))
        case _:
            assert_never(written)


def _why_not_new(role: Role, position: int, variable: Var, own: Sequence[Var]) -> str:
    if variable not in role.first_uses[position]:
        earlier = [p for p in role.positions if variable in role.first_uses[p]]
        on_path = [p for p in earlier if p in role.before(position)] or earlier
        return (
            f"it is already bound in {spell(role.path(on_path[-1]))}" if on_path else "it is 'id'"
        )
    return "the action also matches or uses it" if variable in own else ""


@cached(2**6)
def made_variables(role: Role) -> frozenset[Var]:
    """The variables that are fresh somewhere, or take the result of a `collect`."""
    footprints = [action.footprint for action in role.action_at.values()]
    return frozenset(vars_in(v for each in footprints for v in (*each.makes, *each.gathers)))


@cached(2**6)
def unbound_uses(role: Role) -> dict[Var, tuple[int, str]]:
    """Each variable that an action binds and another uses out of its reach, with where and why."""
    binders: dict[Var, int] = {}
    for position in role.positions[::-1]:
        own = [v for v in role.first_uses[position] if v not in role.needs(position)]
        binders.update(dict.fromkeys(own, position))
    found: dict[Var, tuple[int, str]] = {}
    for position in role.positions:
        for variable in role.needs(position):
            if variable in binders and variable not in found:
                cause = _out_of_reach(role, binders[variable], position)
                found[variable] = position, f"'{variable.name}' has no value here: {cause}"
    return found


def _out_of_reach(role: Role, binder: int, user: int) -> str:
    action, place = role.action_at[binder], spell(role.path(binder))
    if binder not in role.before(user):
        return f"{place} binds it, but this branch is reached without passing that action"
    if isinstance(action, actions.Collect):
        return f"the 'collect' in {place} binds it for one entry at a time, and not afterwards"
    return f"the 'read' in {place} is 'absent', and so binds nothing"


def has_collect(line: Sequence[action_models.AnyAction]) -> bool:
    return any(
        action.action == COLLECT or has_collect(getattr(action, "otherwise", None) or ())
        for action in line
    )
