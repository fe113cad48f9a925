"""An attack as JSON, and back: a whole schema, a goal, and the steps of a run that breaks it."""

from __future__ import annotations

import json
from typing import Annotated, Any, Literal

from pydantic import Field

from smtassert.errors import InputError
from smtassert.limits import MAX_SCHEMA_SYMBOLS
from smtassert.protocol.goals import Agreement, Goal, NeverDerivable, SafetyGoal, Secret
from smtassert.protocol.model import Protocol
from smtassert.protocol.runs import Run
from smtassert.protocol.states import Step
from smtassert.schema import models
from smtassert.schema.context import Context, tidy
from smtassert.schema.declarations import Declarations
from smtassert.schema.documents import Document
from smtassert.schema.goals import Goals
from smtassert.schema.loader import from_document
from smtassert.schema.models import Model, about
from smtassert.schema.roles import Roles, variables_of
from smtassert.schema.sessions import Sessions
from smtassert.syntax.nodes import walk
from smtassert.syntax.printing import show
from smtassert.syntax.reading import Reader
from smtassert.syntax.terms import TERM, Name, Slot


class Unreachable(models.Claim):
    """As a file's `never_derivable`, with the options of a query about every run."""

    kind: Literal["never_derivable"] = about("In no run does the agent derive this.")


class WrittenStep(Model):
    session: int = about("The session that moves, counting from 1 with each 'count' spelt out.")
    values: dict[str, str] = about("The variables that the step receives or chooses.", {}, "with")


class WrittenAttack(Model):
    export: Literal["attack"] = about("What this file holds.")
    format: Literal[1] = about("The format's version.")
    protocol: dict[str, Any] = about("The protocol's schema.", alias="schema")
    goal: Annotated[Unreachable | models.Secret | models.Agreement, Field(discriminator="kind")] = (
        about("The goal that the run breaks.")
    )
    made: dict[str, Literal["nonce", "key"]] = about("The intruder's own names, and sorts.", {})
    steps: list[WrittenStep] = about("The run.")


def write_attack(run: Run, goal: Goal) -> dict[str, Any]:
    protocol = run.protocol
    values = [value for step in run.steps for _, value in step.choices]
    made = [node for node in walk(*values) if isinstance(node, Name) and protocol.is_made(node)]
    return {
        "schema": json.loads(protocol.source),
        "goal": {"name": goal.name, "kind": goal.kind, **_goal_fields(goal), "expect": goal.expect},
        "made": {name.text: name.sort for name in made},
        "steps": [
            {"session": step.session + 1, "with": {v.name: show(t) for v, t in step.choices}}
            for step in run.steps
        ],
    }


def _goal_fields(goal: Goal) -> dict[str, Any]:
    match goal:
        case NeverDerivable(what=what):
            claim = {"term" if what.is_term else "assertion": show(what)}
            return {**claim, "agent": goal.agent.text, "communicable": goal.communicable}
        case Secret():
            return {"term": show(goal.term), **({"role": goal.role.name} if goal.role else {})}
        case Agreement():
            roles = {"role": goal.role.name, "with": goal.partner.name}
            on = {own.name: theirs.name for own, theirs in goal.on}
            return {**roles, "on": on, "injective": goal.injective}
    raise InputError(f"a goal of kind '{goal.kind}' has no attack that one run shows")


def read_attack(
    document: Document, written: WrittenAttack
) -> tuple[Protocol, SafetyGoal, list[Step]]:
    """The protocol, the goal and the steps, which are not yet replayed."""
    protocol = from_document(document.within("schema"))
    context = Context(document, MAX_SCHEMA_SYMBOLS, Reader(protocol.signature))
    roles = Roles(context, Declarations(context), protocol.boards)
    roles.by_name.update({role.name: role for role in protocol.roles})
    goal = Goals(context, Sessions(context, roles, protocol.corrupt), protocol.session_groups).read(
        ("goal",), written.goal, written.goal.kind
    )
    assert isinstance(goal, SafetyGoal)
    scope = {**protocol.fresh_names, **_made_names(context, protocol, written)}
    steps = []
    for index, step in enumerate(written.steps):
        # A session or variable that does not exist is for the replay to refuse.
        exists = 1 <= step.session <= len(protocol.sessions)
        variables = variables_of(protocol.sessions[step.session - 1].role) if exists else {}
        choices = tuple(
            (variables.get(tidy(name), Slot(name, TERM)), value)
            for name, text in step.values.items()
            if (value := context.term(("steps", index, "with", name), text, scope))
        )
        steps.append(Step(step.session - 1, choices))
    context.raise_faults()
    return protocol, goal, steps


def _made_names(context: Context, protocol: Protocol, written: WrittenAttack) -> dict[str, Name]:
    made: dict[str, Name] = {}
    for text, sort in written.made.items():
        if name := context.new_name(("made", text), text):
            if name in made or not protocol.is_made(Name(name, sort)):
                context.fault(("made", text), f"'{name}' already names something else")
            made[name] = Name(name, sort)
    return made
