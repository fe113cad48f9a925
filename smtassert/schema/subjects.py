"""What an export is about: a whole schema, the options that it was checked with, and a goal."""

from __future__ import annotations

import json
from collections.abc import Sequence
from dataclasses import replace
from typing import Annotated, Any, Literal, assert_never

from pydantic import Field

from smtassert.errors import InputError
from smtassert.limits import MAX_SCHEMA_SYMBOLS
from smtassert.model import goals
from smtassert.model.protocols import Protocol
from smtassert.model.roles import SessionGroup
from smtassert.schema import models
from smtassert.schema.context import Context
from smtassert.schema.declarations import Declarations
from smtassert.schema.documents import Fault, JsonDocument
from smtassert.schema.fields import Model, Natural, about
from smtassert.schema.goals import Goals
from smtassert.schema.loader import from_document
from smtassert.schema.roles import Roles
from smtassert.schema.sessions import Sessions, past_limits
from smtassert.syntax.printer import show
from smtassert.syntax.reader import Reader


class Unreachable(models.Claim):
    """As a file's `never_derivable`, with the options of a query about every run."""

    kind: Literal["never_derivable"] = about("In no run does the agent derive this.")


WrittenSafetyGoal = (
    Unreachable | models.Secret | models.Agreement | models.Correspondence | models.Verifiability
)
WrittenPrivacyGoal = models.Indistinguishable | models.Anonymity | models.ReceiptFreeness


class WrittenSubject(Model):
    format: Literal[1] = about("The format's version.")
    protocol: dict[str, Any] = about("The protocol's schema.", alias="schema")
    counts: list[Natural] | None = about("The count of each entry of 'sessions'.", None)
    corrupt: list[str] = about("Corrupt agents, on top of the schema's.", [])
    untyped: bool = about("Whether patterns and corrupt posts take any term.", False)
    goal: Annotated[WrittenSafetyGoal | WrittenPrivacyGoal, Field(discriminator="kind")] = about(
        "The goal."
    )


def write_subject(protocol: Protocol, goal: goals.Goal) -> dict[str, Any]:
    """An option is written only if it is in use, so that an earlier release reads the rest."""
    schema = json.loads(protocol.source)
    options = {
        "counts": list(protocol.counts or ()),
        "corrupt": [a.text for a in protocol.corrupt if a.text not in schema.get("corrupt", ())],
        "untyped": protocol.is_untyped,
    }
    return {
        "schema": schema,
        **{option: value for option, value in options.items() if value},
        "goal": {"name": goal.name, "kind": goal.kind, **_goal_fields(goal), "expect": goal.expect},
    }


def read_subject(document: JsonDocument, written: WrittenSubject) -> tuple[Protocol, goals.Goal]:
    """The protocol with its options applied, and the goal as one about that protocol."""
    protocol = from_document(document.within("schema"))
    if written.counts is not None:
        if cause := _unfit(protocol.session_groups, written.counts):
            raise document.error(Fault(("counts",), cause))
        protocol = protocol.with_counts(written.counts)
    context = Context(document, MAX_SCHEMA_SYMBOLS, Reader(protocol.signature))
    corrupt = [context.agent(("corrupt", i), text) for i, text in enumerate(written.corrupt)]
    protocol = protocol.with_corrupt(agent for agent in corrupt if agent)
    roles = Roles(context, Declarations(context), protocol.boards)
    roles.by_name.update({role.name: role for role in protocol.roles})
    roles.places.update({role: ("schema", "roles", role.name) for role in protocol.roles})
    reader = Goals(context, Sessions(context, roles, protocol.corrupt), protocol.session_groups)
    goal = reader.read(("goal",), written.goal, written.goal.kind)
    context.raise_faults()
    # As the last of the file's goals, it has the counts and the sorts applied to it too.
    whole = replace(protocol, goals=(*protocol.goals, goal)).with_counts(written.counts or 1)
    whole = whole.untyped() if written.untyped else whole
    return replace(whole, goals=whole.goals[:-1], counts=protocol.counts), whole.goals[-1]


def _unfit(groups: Sequence[SessionGroup], counts: Sequence[int]) -> str:
    if len(counts) != len(groups):
        return f"expected {len(groups)} counts, one for each entry of 'sessions', not {len(counts)}"
    for index, (group, count) in enumerate(zip(groups, counts, strict=True)):
        if group.count not in (None, count):
            return f"sessions[{index}] has the count {group.count}, not {count}"
    return past_limits(groups, counts)


def _goal_fields(goal: goals.Goal) -> dict[str, Any]:
    match goal:
        case goals.NeverDerivable(what=what):
            claim = {"term" if what.is_term else "assertion": show(what)}
            return {**claim, "agent": goal.agent.text, "communicable": goal.communicable}
        case goals.Secret():
            return {"term": show(goal.term), **({"role": goal.role.name} if goal.role else {})}
        case goals.Agreement():
            roles = {"role": goal.role.name, "with": goal.partner.name}
            on = {own.name: theirs.name for own, theirs in goal.on}
            return {**roles, "on": on, "injective": goal.injective}
        case goals.Correspondence():
            honest = [variable.head for variable in goal.honest]
            return {"rule": show(goal.rule), "honest": honest, "injective": goal.injective}
        case goals.Verifiability():
            voters = {"role": goal.role.name, "parameter": goal.parameter.name}
            return {**voters, "tally": goal.tally.name, "result": goal.result.name}
        case goals.Indistinguishable():
            return {"sessions": [_session(group) for group in goal.session_groups]}
        case goals.Swap():
            swap: dict[str, Any] = {"role": goal.role.name, "parameter": goal.parameter.name}
            if isinstance(goal, goals.ReceiptFreeness):
                swap["fake"] = {variable.name: show(term) for variable, term in goal.fake}
            return {**swap, "agents": [agent.text for agent in goal.agents]}
        case goals.Derivable() | goals.Executable():
            raise InputError(f"a goal of kind '{goal.kind}' has no attack that one run shows")
        case _:
            assert_never(goal)


def _session(group: SessionGroup) -> dict[str, Any]:
    agent = "*" if group.agent is None else group.agent.text
    return {
        "role": group.role.name,
        **({"new_agents": True} if group.new_agents else {"agent": agent}),
        "with": {variable.name: show(value) for variable, value in group.values},
        "count": "any" if group.count is None else group.count,
    }
