"""An attack as JSON, and back: a whole schema, a goal, and the steps of a run that breaks it.

An attack on privacy is a run of one side, with its recipes and the tests that it needs. Its check
has no symbolic search, and looks for no recipe and no test.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Annotated, Any, Literal

from pydantic import Field

from smtassert.algebra.recipes import Recipe, Test, evaluate
from smtassert.check.runs.breaches import breach
from smtassert.check.runs.runs import Run
from smtassert.check.twins import Observer, Trace, find_twin, listing, observers
from smtassert.errors import BoundReached, InputError, ProofError, printable
from smtassert.limits import MAX_SCHEMA_SYMBOLS
from smtassert.model.goals import Goal, PrivacyGoal, SafetyGoal
from smtassert.model.sides import sides
from smtassert.prover import prove
from smtassert.schema.context import Context
from smtassert.schema.documents import JsonDocument, Path
from smtassert.schema.fields import Model, about
from smtassert.schema.runs import WrittenRun, replay_run, write_run
from smtassert.schema.subjects import (
    WrittenPrivacyGoal,
    WrittenSafetyGoal,
    WrittenSubject,
    read_subject,
    write_subject,
)
from smtassert.search.comparisons import Comparison
from smtassert.search.equivalence.explanation import Suspect, explain
from smtassert.search.equivalence.notation import Notation
from smtassert.search.evidence import Attack
from smtassert.search.shortcuts import TWIN_REDUCTIONS, Shortcuts
from smtassert.syntax.printer import show
from smtassert.syntax.reader import Reader
from smtassert.syntax.terms import Name, Term


class WrittenAttack(WrittenRun, WrittenSubject):
    export: Literal["attack"] = about("What this file holds.")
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


class WrittenRecipe(Model):
    step: int = about("The visible step, counting from 1.")
    recipe: str = about("How the intruder computes that step's term.")


class WrittenTest(Model):
    left: str = about("A recipe.")
    right: str | None = about(
        "The recipe that it is compared with, or none to ask if it is defined.", None
    )


class WrittenPrivacyAttack(WrittenRun, WrittenSubject):
    export: Literal["attack"] = about("What this file holds.")
    goal: Annotated[WrittenPrivacyGoal, Field(discriminator="kind")] = about(
        "The goal that the run breaks."
    )
    side: Literal[1, 2] = about("The side of the run that has no twin. The first is the file's.")
    recipes: list[WrittenRecipe] = about("The recipes of the run's deliveries.", [])
    tests: list[WrittenTest] = about("With the view, these rule out every twin.", [])


def write_privacy_attack(comparison: Comparison, goal: Goal) -> dict[str, Any]:
    if comparison.alone is None or comparison.strategy is None:
        raise InputError("only a run that has no twin can be exported as an attack")
    run, (recipes, tests) = comparison.runs[comparison.alone], comparison.strategy
    both = [own.protocol for own in comparison.runs]
    notation = Notation(both, len(observers(both)[0].held), run.network_events)

    def text(recipe: Recipe) -> str:
        return show(notation.term(recipe))

    return {
        **write_subject(both[0], goal),
        "side": comparison.alone + 1,
        **write_run(run),
        "recipes": [{"step": step + 1, "recipe": text(recipe)} for step, recipe in recipes],
        "tests": [
            {"left": text(left), **({} if left is right else {"right": text(right)})}
            for left, right in tests
        ],
    }


def check_privacy_attack(
    document: JsonDocument, written: WrittenPrivacyAttack
) -> tuple[Goal, Comparison]:
    """Raises `ProofError` unless the run replays, and has no twin by the listed tests."""
    protocol, goal = read_subject(document, written)
    assert isinstance(goal, PrivacyGoal)
    both, alone = observers(sides(protocol, goal)), written.side - 1
    run = replay_run(document, written, both[alone].protocol)
    for text, sort in written.made.items():
        if not both[1 - alone].protocol.is_made(Name(text, sort)):
            raise ProofError(f"the intruder cannot make '{printable(text)}': the other side has it")
    traces = both[alone].prefixes(run.network_events)
    notation = Notation([own.protocol for own in both], len(both[0].held), run.network_events)
    recipes, tests = _read(document, written, both[alone], notation)
    _check_recipes(recipes, traces)
    listed = listing(tests)
    reduces = Shortcuts(both[1 - alone].protocol).allow(TWIN_REDUCTIONS)
    closest = find_twin(traces, recipes, both[1 - alone], listed, reduces=reduces)
    if closest.is_twin:
        raise ProofError(
            f"the run does not break the goal '{printable(goal.name)}': the other side has a run "
            "with the same view, and no test that is listed tells them apart"
        )
    if closest.cutoff:
        raise BoundReached(closest.cutoff)
    return goal, explain(Suspect(both, alone, run, traces, recipes, closest), listed)


def _read(
    document: JsonDocument, written: WrittenPrivacyAttack, observer: Observer, notation: Notation
) -> tuple[dict[int, Recipe], list[Test]]:
    protocol = observer.protocol
    rules = {symbol.name: symbol for symbol in notation.functions.values()}
    signature = replace(protocol.signature, functions={**protocol.signature.functions, **rules})
    context = Context(document, MAX_SCHEMA_SYMBOLS, Reader(signature))
    scope: dict[str, Term] = {text: Name(text, sort) for text, sort in written.made.items()}
    scope |= {**protocol.fresh_names, **{handle.name: handle for handle in notation.handles}}

    def read(path: Path, text: str) -> Recipe:
        term = context.term(path, text, scope)
        context.raise_faults()
        assert term is not None
        recipe = notation.recipe(term)
        if not observer.is_recipe(recipe):
            raise ProofError(f"{show(term)} is no recipe: it uses what the intruder does not have")
        return recipe

    recipes = {}
    for index, item in enumerate(written.recipes):
        if item.step - 1 in recipes:
            context.fault(("recipes", index, "step"), f"step {item.step} has a recipe already")
        recipes[item.step - 1] = read(("recipes", index, "recipe"), item.recipe)
    tests = []
    for index, test in enumerate(written.tests):
        left = read(("tests", index, "left"), test.left)
        right = left if test.right is None else read(("tests", index, "right"), test.right)
        tests.append(Test(left, right))
    return recipes, tests


def _check_recipes(recipes: dict[int, Recipe], traces: Sequence[Trace]) -> None:
    events = traces[-1].events
    for step, recipe in recipes.items():
        term = events[step].term if 0 <= step < len(events) else None
        if term is None or evaluate(recipe, traces[step].frame) is not term:
            raise ProofError(f"the recipe for visible step {step + 1} does not give its term")
