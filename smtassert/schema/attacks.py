"""An attack as JSON, and back: a whole schema, a goal, and the steps of a run that breaks it."""

from __future__ import annotations

from typing import Annotated, Any, Literal

from pydantic import Field

from smtassert.check.runs.breaches import breach
from smtassert.check.runs.runs import Run
from smtassert.errors import ProofError, printable
from smtassert.model.goals import Goal, SafetyGoal
from smtassert.prover import prove
from smtassert.schema.documents import JsonDocument
from smtassert.schema.fields import about
from smtassert.schema.runs import WrittenRun, replay_run, write_run
from smtassert.schema.subjects import WrittenSafetyGoal, WrittenSubject, read_subject, write_subject
from smtassert.search.evidence import Attack


class WrittenAttack(WrittenRun, WrittenSubject):
    export: Literal["attack"] = about("What this file holds.")
    format: Literal[1] = about("The format's version.")
    goal: Annotated[WrittenSafetyGoal, Field(discriminator="kind")] = about(
        "The goal that the run breaks."
    )


def write_attack(run: Run, goal: Goal) -> dict[str, Any]:
    return {**write_subject(run.protocol, goal), **write_run(run)}


def check_attack(document: JsonDocument, written: WrittenAttack) -> tuple[Goal, Attack]:
    """Raises `ProofError` unless the run replays and breaks the goal."""
    protocol, goal = read_subject(document, written)
    assert isinstance(goal, SafetyGoal)
    run = replay_run(document, written, protocol)
    found = breach(run.state, goal)
    if found is None:
        raise ProofError(f"the run does not break the goal '{printable(goal.name)}'")
    return goal, Attack(run, found, None if found.sequent is None else prove(found.sequent))
