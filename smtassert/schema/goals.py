"""Goals, checked against the roles and sessions that they name."""

from __future__ import annotations

from typing import Any

from smtassert.protocol import goals
from smtassert.protocol.roles import ID, Session
from smtassert.schema import models
from smtassert.schema.context import Context
from smtassert.schema.documents import Path
from smtassert.schema.roles import Roles, variables_of

Fields = dict[str, Any]


class Goals:
    """Each method gives a kind's own fields, which hold None only if a fault was noted."""

    def __init__(self, context: Context, roles: Roles, sessions: tuple[Session, ...]) -> None:
        self._context = context
        self._roles = roles
        self._sessions = sessions

    def read(self, path: Path, written: models.Goal, default_name: str) -> goals.Goal:
        common: Fields = {
            "name": written.name or default_name,
            "expect": written.expect,
            "description": written.description,
        }
        match written:
            case models.Derivable():
                return goals.Derivable(**common, **self._claim(path, written))
            case models.Executable():
                return goals.Executable(**common)
            case models.NeverDerivable():
                return goals.NeverDerivable(**common, **self._never_derivable(path, written))
            case models.Secret():
                return goals.Secret(**common, **self._secret(path, written))
            case models.Agreement():
                return goals.Agreement(**common, **self._agreement(path, written))
            case models.Indistinguishable():
                sessions = self._roles.sessions((*path, "sessions"), written.sessions)
                return goals.Indistinguishable(**common, sessions=sessions)
            case models.Anonymity():
                return goals.Anonymity(**common, **self._anonymity(path, written))
        # What is left is an exported attack's goal, which may come from a query about every run.
        assert isinstance(written, models.Claim)
        return goals.NeverDerivable(**common, **self._claim(path, written))

    def _claim(self, path: Path, written: models.Claim) -> Fields:
        context = self._context
        fields: Fields = {"what": None, "communicable": written.communicable}
        if (written.term is None) == (written.assertion is None):
            context.fault(path, "this goal needs exactly one of 'assertion' and 'term'")
        if written.term is not None:
            fields["what"] = context.term((*path, "term"), written.term)
        if written.assertion is not None:
            fields["what"] = context.assertion((*path, "assertion"), written.assertion)
        return {**fields, "agent": context.agent((*path, "agent"), written.agent)}

    def _never_derivable(self, path: Path, written: models.NeverDerivable) -> Fields:
        return {
            "what": self._context.assertion((*path, "assertion"), written.assertion),
            "agent": self._context.agent((*path, "agent"), written.agent),
        }

    def _secret(self, path: Path, written: models.Secret) -> Fields:
        if written.role is None:
            return {"term": self._context.term((*path, "term"), written.term)}
        role = self._roles.find((*path, "role"), written.role)
        term = role and self._context.term((*path, "term"), written.term, variables_of(role))
        return {"term": term, "role": role}

    def _agreement(self, path: Path, written: models.Agreement) -> Fields:
        roles = self._roles
        role = roles.find((*path, "role"), written.role)
        partner = roles.find((*path, "with"), written.partner)
        on = tuple(
            (
                role and roles.variable((*path, "on", own), own, role),
                partner and roles.variable((*path, "on", own), theirs, partner),
            )
            for own, theirs in written.on.items()
        )
        return {"role": role, "partner": partner, "on": on, "injective": written.injective}

    def _anonymity(self, path: Path, written: models.Anonymity) -> Fields:
        context = self._context
        role = self._roles.find((*path, "role"), written.role)
        parameter = role and self._roles.variable((*path, "parameter"), written.parameter, role)
        agents = [context.agent((*path, "agents", i), a) for i, a in enumerate(written.agents)]
        fields: Fields = {"role": role, "parameter": parameter, "agents": tuple(agents)}
        if context.is_sound(path) and context.is_sound(("sessions",)):
            self._check_swap(path, goals.Anonymity(name="", **fields))
        return fields

    def _check_swap(self, path: Path, goal: goals.Anonymity) -> None:
        """A swap that cannot be made would change nothing, and the goal would hold for nothing."""
        fault, role, name = self._context.fault, goal.role, goal.parameter.name
        first, second = (
            [s for s in self._sessions if s.role is role and s.agent is agent]
            for agent in goal.agents
        )
        if goal.agents[0] is goal.agents[1]:
            fault((*path, "agents"), "the two agents must differ")
        elif not first or len(first) != len(second):
            counts = f"{goal.agents[0]} has {len(first)} and {goal.agents[1]} has {len(second)}"
            need = f"equally many sessions of the role '{role.name}', and at least one"
            fault((*path, "agents"), f"the agents need {need}, but {counts}")
        elif goal.parameter is ID:
            fault((*path, "parameter"), "'id' is the agent itself, and cannot be swapped")
        elif not all(goal.parameter in dict(session.values) for session in first + second):
            cause = f"each session of the two agents must give '{name}' in its 'with'"
            fault((*path, "parameter"), f"there is nothing to swap: {cause}")
