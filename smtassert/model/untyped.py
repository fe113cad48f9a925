"""Giving the sort `term` to the nonce, key and key-pair variables that a pattern binds."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import TypeVar, assert_never

from smtassert.model import goals
from smtassert.model.roles import Role, Session, SessionGroup
from smtassert.syntax.substitution import substitute
from smtassert.syntax.terms import KEY, KEY_PAIR, NONCE, TERM, Var

S = TypeVar("S", Session, SessionGroup)


def widened(variables: Iterable[Var]) -> dict[Var, Var]:
    return {v: Var(v.name, TERM) for v in variables if v.sort in (NONCE, KEY, KEY_PAIR)}


class Widening:
    """The untyped roles, and the sessions and goals that name them in place of the typed ones."""

    def __init__(self, roles: Iterable[Role]) -> None:
        self._new = {role: widened(_matched(role)) for role in roles}
        self._roles = {role: _renamed(role, new) for role, new in self._new.items()}

    def role(self, role: Role) -> Role:
        return self._roles[role]

    def variable(self, role: Role, variable: Var) -> Var:
        return self._new[role].get(variable, variable)

    def session(self, session: S) -> S:
        values = tuple((self.variable(session.role, v), value) for v, value in session.values)
        return replace(session, role=self.role(session.role), values=values)

    def goal(self, goal: goals.Goal) -> goals.Goal:
        role, variable = self.role, self.variable
        match goal:
            case goals.Derivable() | goals.Executable():
                return goal
            case goals.NeverDerivable() | goals.Correspondence():
                return goal
            case goals.Secret(role=own):
                if own is None:
                    return goal
                return replace(goal, role=role(own), term=substitute(goal.term, self._new[own]))
            case goals.Agreement(role=own, partner=partner):
                on = tuple((variable(own, a), variable(partner, b)) for a, b in goal.on)
                return replace(goal, role=role(own), partner=role(partner), on=on)
            case goals.Indistinguishable():
                groups = tuple(map(self.session, goal.session_groups))
                sessions = tuple(map(self.session, goal.sessions))
                return replace(goal, sessions=sessions, session_groups=groups)
            case goals.Verifiability(tally=tally):
                goal = replace(goal, tally=role(tally), result=variable(tally, goal.result))
            case goals.ReceiptFreeness(role=own):
                fake = [(variable(own, v), substitute(t, self._new[own])) for v, t in goal.fake]
                goal = replace(goal, fake=tuple(fake))
            case goals.Anonymity():
                pass
            case _:
                assert_never(goal)
        return replace(goal, role=role(goal.role), parameter=variable(goal.role, goal.parameter))


def _matched(role: Role) -> list[Var]:
    return [v for p, action in role.action_at.items() for v in role.binds(p) if v in action.matched]


def _renamed(role: Role, new: Mapping[Var, Var]) -> Role:
    return replace(
        role,
        variables=tuple(new.get(variable, variable) for variable in role.variables),
        actions=tuple(action.renamed(new) for action in role.actions),
        declared_sorts={wide: variable.sort for variable, wide in new.items()},
    )
