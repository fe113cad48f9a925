"""A run as JSON, and back. Sessions count from 1, and an action is named as in a report."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, Literal

from smtassert.check.runs.runs import Run
from smtassert.check.runs.states import Step
from smtassert.errors import ProofError, StepError
from smtassert.limits import MAX_SCHEMA_SYMBOLS
from smtassert.model.protocols import Place, Protocol
from smtassert.schema.context import Context, tidy
from smtassert.schema.documents import JsonDocument, Path
from smtassert.schema.fields import Model, Text, about
from smtassert.search.diagnosis import extended
from smtassert.syntax.nodes import walk
from smtassert.syntax.printer import show
from smtassert.syntax.reader import Reader
from smtassert.syntax.terms import TERM, Name, Var


class WrittenPlace(Model):
    session: int = about("The session.")
    action: Text = about("The number of its action.")


class WrittenStep(Model):
    session: int | None = about("The session that moves, with each 'count' spelt out.", None)
    values: dict[str, str] = about("The variables that the step receives or chooses.", {}, "with")
    otherwise: Text | None = about("The first guard that fails in this step.", None, "else")
    taken: list[WrittenPlace] = about("The private sends that the step receives.", [], "from")
    entitlement: Text | None = about("The post or close taken for a corrupt agent.", None)
    deadline: str | None = about("The deadline that passes, in a step with no session.", None)


class WrittenRun(Model):
    made: dict[str, Literal["nonce", "key", "key_pair"]] = about("The intruder's own names.", {})
    steps: list[WrittenStep] = about("The run.")


def write_run(run: Run) -> dict[str, Any]:
    protocol = run.protocol
    values = [value for step in run.steps for _, value in step.choices]
    made = [node for node in walk(*values) if isinstance(node, Name) and protocol.is_made(node)]
    return {
        "made": {name.text: name.sort for name in made},
        "steps": [_written(protocol, step) for step in run.steps],
    }


def _written(protocol: Protocol, step: Step) -> dict[str, Any]:
    def label(session: int, position: int) -> str:
        return protocol.sessions[session].role.label(position)

    if step.deadline:
        return {"deadline": step.deadline}
    written = {"session": step.session + 1, "with": {v.name: show(t) for v, t in step.choices}}
    if step.otherwise is not None:
        written["else"] = label(step.session, step.otherwise)
    if step.taken:
        written["from"] = [{"session": s + 1, "action": label(s, p)} for s, p in step.taken]
    if step.entitlement is not None:
        written["entitlement"] = label(step.session, step.entitlement)
    return written


def replay_run(
    document: JsonDocument, written: WrittenRun, protocol: Protocol, path: Path = ()
) -> Run:
    """Raises `InputError` if the run at `path` is malformed, and `ProofError` if it is no run."""
    context = Context(document, MAX_SCHEMA_SYMBOLS, Reader(protocol.signature))
    scope = {**protocol.fresh_names, **_made_names(context, (*path, "made"), protocol, written)}
    steps = [
        _step(context, (*path, "steps", index), protocol, step, scope)
        for index, step in enumerate(written.steps)
    ]
    context.raise_faults()
    run = Run.start(protocol)
    for number, step in enumerate(steps, 1):
        try:
            run = extended(run, step)
        except StepError as error:
            raise ProofError(f"step {number} does not replay: {error}") from None
    return run


def _step(
    context: Context, path: Path, protocol: Protocol, step: WrittenStep, scope: Mapping[str, Name]
) -> Step:
    """A session, action or variable that does not exist is for the replay to refuse."""
    if step.deadline and step.model_fields_set == {"deadline"}:
        return Step(-1, deadline=tidy(step.deadline))
    if step.deadline is not None:
        context.fault(path, "a step with a 'deadline' names one, and has no other field")
    elif step.session is None:
        context.fault(path, "missing field 'session'")
    session = (step.session or 0) - 1
    role = protocol.sessions[session].role if 0 <= session < len(protocol.sessions) else None
    variables = role.variables if role else ()
    entitlement = None
    if step.entitlement is not None:
        _, entitlement = place = _place(protocol, session, step.entitlement)
        action = protocol.entitlements.get(place)
        variables = action.variables if action else ()
    by_name = {variable.name: variable for variable in variables} if step.values else {}
    choices = tuple(
        (by_name.get(tidy(name), Var(name, TERM)), value)
        for name, text in step.values.items()
        if (value := context.term((*path, "with", name), text, scope))
    )
    otherwise = None if step.otherwise is None else _place(protocol, session, step.otherwise)[1]
    taken = tuple(_place(protocol, send.session - 1, send.action) for send in step.taken)
    return Step(session, choices, otherwise, taken, entitlement)


def _place(protocol: Protocol, session: int, label: str) -> Place:
    if not 0 <= session < len(protocol.sessions):
        return session, -1
    role = protocol.sessions[session].role
    return session, next((p for p in role.positions if role.label(p) == label), -1)


def _made_names(
    context: Context, path: Path, protocol: Protocol, written: WrittenRun
) -> dict[str, Name]:
    made: dict[str, Name] = {}
    for text, sort in written.made.items():
        if name := context.new_name((*path, text), text):
            if name in made or not protocol.is_made(Name(name, sort)):
                context.fault((*path, text), f"'{name}' already names something else")
            made[name] = Name(name, sort)
    return made
