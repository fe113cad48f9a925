"""Goals, checked against the roles and sessions that they name."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, assert_never

from smtassert.model import goals
from smtassert.model.actions import vars_in
from smtassert.model.roles import ID, Role, SessionGroup
from smtassert.schema import models
from smtassert.schema.context import Context, tidy
from smtassert.schema.documents import Path
from smtassert.schema.roles import variables_of
from smtassert.schema.sessions import Sessions
from smtassert.syntax.assertions import Exists, Pred, Rule, Says, Sent, conjuncts
from smtassert.syntax.nodes import walk
from smtassert.syntax.terms import AGENT, Term, Var, has_sort

Fields = dict[str, Any]

_UNKEPT = "no 'with' gives it, and no action binds it outside a 'collect' or an 'absent' read"


class Goals:
    """The reader of goals. A method gives a kind's own fields, None only after a noted fault."""

    def __init__(
        self, context: Context, sessions: Sessions, groups: Sequence[SessionGroup]
    ) -> None:
        self._context = context
        self._roles = sessions.roles
        self._sessions = sessions
        self._groups = groups

    def read(
        self, path: Path, written: models.AnyGoal | models.Claim, default_name: str
    ) -> goals.Goal:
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
            case models.Secret():
                return goals.Secret(**common, **self._secret(path, written))
            case models.Agreement():
                return goals.Agreement(**common, **self._agreement(path, written))
            case models.Indistinguishable():
                groups = self._compared((*path, "sessions"), written)
                return goals.Indistinguishable(**common, sessions=(), session_groups=groups)
            case models.Anonymity():
                return goals.Anonymity(**common, **self._swap(path, written))
            case models.ReceiptFreeness():
                return goals.ReceiptFreeness(**common, **self._receipt_freeness(path, written))
            case models.Correspondence():
                return goals.Correspondence(**common, **self._correspondence(path, written))
            case models.Verifiability():
                return goals.Verifiability(**common, **self._verifiability(path, written))
            # A plain claim is an exported attack's goal, which may be a query about every run.
            case models.NeverDerivable() | models.Claim():
                return goals.NeverDerivable(**common, **self._claim(path, written))
            case _:
                assert_never(written)

    def _claim(self, path: Path, written: models.Claim | models.NeverDerivable) -> Fields:
        context = self._context
        fields: Fields = {"what": None, "communicable": getattr(written, "communicable", False)}
        if (written.term is None) == (written.assertion is None):
            context.fault(path, "this goal needs exactly one of 'assertion' and 'term'")
        if written.term is not None:
            fields["what"] = context.term((*path, "term"), written.term)
        if written.assertion is not None:
            fields["what"] = context.assertion((*path, "assertion"), written.assertion)
        return {**fields, "agent": context.agent((*path, "agent"), written.agent)}

    def _secret(self, path: Path, written: models.Secret) -> Fields:
        if written.role is None:
            return {"term": self._context.term((*path, "term"), written.term)}
        role = self._roles.find((*path, "role"), written.role)
        term = (
            self._context.term((*path, "term"), written.term, variables_of(role)) if role else None
        )
        self._check_final((*path, "term"), role, term)
        return {"term": term, "role": role}

    def _agreement(self, path: Path, written: models.Agreement) -> Fields:
        roles = self._roles
        role = roles.find((*path, "role"), written.role)
        partner = roles.find((*path, "with"), written.partner)
        on = tuple(
            (
                roles.variable((*path, "on", own), own, role),
                roles.variable((*path, "on", own), theirs, partner),
            )
            for own, theirs in written.on.items()
        )
        for key, (own, theirs) in zip(written.on, on, strict=True):
            self._check_final((*path, "on", key), role, own)
            self._check_kept((*path, "on", key), partner, theirs)
        return {"role": role, "partner": partner, "on": on, "injective": written.injective}

    def _correspondence(self, path: Path, written: models.Correspondence) -> Fields:
        context = self._context
        rule = context.read((*path, "rule"), written.rule, context.reader.rule)
        if rule is None:
            return {"rule": None}
        if cause := _not_about_events(rule, written.injective):
            context.fault((*path, "rule"), cause)
        variables = {variable.head: variable for variable in rule.variables}
        honest = [
            context.choose((*path, "honest", index), text, variables, "a variable of the 'forall'")
            for index, text in enumerate(written.honest)
        ]
        return {"rule": rule, "honest": tuple(honest), "injective": written.injective}

    def _verifiability(self, path: Path, written: models.Verifiability) -> Fields:
        roles = self._roles
        role = roles.find((*path, "role"), written.role)
        tally = roles.find((*path, "tally"), written.tally)
        parameter = roles.variable((*path, "parameter"), written.parameter, role)
        result = roles.variable((*path, "result"), written.result, tally)
        self._check_final((*path, "parameter"), role, parameter)
        self._check_kept((*path, "result"), tally, result)
        return {"role": role, "parameter": parameter, "tally": tally, "result": result}

    def _check_final(self, path: Path, role: Role | None, term: Term | None) -> None:
        for variable in vars_in([term]):
            if role and not self._has_value(role, variable, [len(role.actions)]):
                what = f"'{variable.name}' has no value in a finished session of '{role.name}'"
                self._context.fault(path, f"{what}: {_UNKEPT} or an 'else'")

    def _check_kept(self, path: Path, role: Role | None, variable: Var | None) -> None:
        if role and variable:
            ends = [position + 1 for position in role.positions if role.at(position + 1) is None]
            if not self._has_value(role, variable, ends):
                what = f"'{variable.name}' keeps no value in a session of '{role.name}'"
                self._context.fault(path, f"{what}: {_UNKEPT}")

    def _has_value(self, role: Role, variable: Var, positions: Sequence[int]) -> bool:
        """Whether the role has bound it at one of these positions, or every `with` gives it."""
        return any(variable in role.bound_at(position) for position in positions) or all(
            variable in dict(group.values)
            for group in self._groups
            if group.role is role and group.agent not in self._sessions.corrupt
        )

    def _compared(self, path: Path, written: models.Indistinguishable) -> tuple[SessionGroup, ...]:
        groups = self._sessions.read(path, written.sessions)
        here, there = (sum(g.count is None for g in side) for side in (groups, self._groups))
        if here > there and self._context.is_sound(("sessions",)):
            cause = f"each takes its count from one in the file's 'sessions', which has {there}"
            self._context.fault(path, f"too many counts are 'any': {cause}")
        return groups

    def _receipt_freeness(self, path: Path, written: models.ReceiptFreeness) -> Fields:
        context, fields = self._context, self._swap(path, written)
        role, fake = fields["role"], {}
        for key, text in written.fake.items() if role else ():
            here = (*path, "fake", key)
            variable = self._roles.variable(here, key, role)
            term = context.term(here, text, variables_of(role))
            self._check_final(here, role, variable)
            self._check_final(here, role, term)
            if variable in fake:
                context.fault(here, f"'{tidy(key)}' is given twice")
            elif variable and term and variable.sort == AGENT and not has_sort(term, AGENT):
                context.fault(
                    here, f"'{variable.name}' has the sort agent, so its fake is an agent"
                )
            if variable:
                fake[variable] = term
        return {**fields, "fake": tuple(fake.items())}

    def _swap(self, path: Path, written: models.Swap) -> Fields:
        context = self._context
        role = self._roles.find((*path, "role"), written.role)
        parameter = self._roles.variable((*path, "parameter"), written.parameter, role)
        agents = [context.agent((*path, "agents", i), a) for i, a in enumerate(written.agents)]
        fields: Fields = {"role": role, "parameter": parameter, "agents": tuple(agents)}
        if context.is_sound(path) and context.is_sound(("sessions",)):
            self._check_swap(path, goals.Swap(name="", **fields))
        return fields

    def _check_swap(self, path: Path, goal: goals.Swap) -> None:
        """A swap that cannot be made would change nothing, and the goal would hold for nothing."""
        fault, role, name = self._context.fault, goal.role, goal.parameter.name
        first, second = (
            [
                group
                for group in self._groups
                if group.role is role and group.agent is agent
                for _ in range(1 if group.count is None else group.count)
            ]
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


def _not_about_events(rule: Rule, injective: bool) -> str:
    """Why the rule is not that of a correspondence, if it is not."""
    if not all(isinstance(part, Pred) for part in conjuncts(rule.premise)):
        return "before '=>' there may only be events, joined by 'and'"
    for node in walk(rule.conclusion):
        if isinstance(node, Says | Sent):
            return "after '=>' there may only be events and '=', with 'and', 'or' and 'exists'"
        if isinstance(node, Exists):
            in_events = {v for part in walk(node) if isinstance(part, Pred) for v in part.free}
            for variable in node.head:
                if variable not in in_events:
                    return f"the variable '{variable.head}' of an 'exists' must stand in an event"
    body = rule.conclusion.children[0] if isinstance(rule.conclusion, Exists) else rule.conclusion
    if injective and not (isinstance(rule.premise, Pred) and isinstance(body, Pred)):
        return "an injective rule has one event on each side, the right one perhaps under 'exists'"
    return ""
