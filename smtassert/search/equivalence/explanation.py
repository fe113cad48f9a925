"""Saying what the intruder notices about two runs."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from smtassert import bounds
from smtassert.algebra.matching import matches
from smtassert.algebra.recipes import Recipe, evaluate
from smtassert.budget import Budget, share, spending
from smtassert.check.runs.runs import Run, replay
from smtassert.check.runs.states import Event, Obstacle, Step, Values
from smtassert.check.twins import Closest, Observer, TestSource, Trace, separates
from smtassert.check.twins.deliveries import TwinDeliveries
from smtassert.check.twins.traces import heard
from smtassert.check.twins.views import label
from smtassert.errors import StepError, UndecidedError
from smtassert.model import actions
from smtassert.model.actions import Action, Receive
from smtassert.model.roles import ID
from smtassert.model.verdicts import FAILS
from smtassert.search.comparisons import Comparison, Strategy
from smtassert.search.diagnosis import diagnose
from smtassert.search.equivalence.notation import Notation
from smtassert.search.equivalence.separators import as_recipe_test, find_separator, is_reflexive
from smtassert.syntax.terms import Term

_SIDES = ("first", "second")


class Suspect(NamedTuple):
    """A run of side `alone`, with its traces and recipes, and what the other side has for it."""

    observers: tuple[Observer, Observer]
    alone: int
    run: Run
    traces: Sequence[Trace]
    recipes: Mapping[int, Recipe]
    closest: Closest


def explain(suspect: Suspect, tests: TestSource) -> Comparison:
    """Replay the closest run beside one that has no twin, and say what tells them apart."""
    alone, closest, lone = suspect.alone, suspect.closest, suspect.run
    sides = [observer.protocol for observer in suspect.observers]
    other = suspect.observers[1 - alone]
    # The verdict stands even if the time runs out on its explanation.
    with spending(Budget(seconds=0, megabytes=0)):
        beside = replay(other.protocol, closest.steps)
        traces = other.prefixes(beside.network_events)
    runs = (beside, lone) if alone else (lone, beside)
    pair = (traces, suspect.traces) if alone else (suspect.traces, traces)
    frames = aligned_frames(pair, closest.agreed + 1)
    test, obstacle = closest.test, None
    is_stuck = 0 <= closest.agreed == len(traces) - 1
    with suppress(UndecidedError):
        if is_stuck:
            obstacle = _obstacle(suspect, beside, traces[-1])
        elif test is None and closest.agreed >= 0:
            test = tests(*frames)
            test = test if test and separates(test, *frames) else None
    notation = Notation(sides, len(other.held), lone.network_events)
    further = [own for own in closest.tests if own != test]
    comparison = Comparison(
        FAILS,
        runs,
        closest.agreed,
        notice(runs, closest.agreed + 1)
        + (_refused(suspect, beside, traces[-1]) if is_stuck else ""),
        alone,
        obstacle=obstacle,
        is_shortest=False,
        test=test and notation.test(test, frames),
        further_tests=tuple(map(notation.statement, further)),
        deliveries=tuple(
            (step, notation.text(recipe))
            for step, recipe in suspect.recipes.items()
            if lone.network_events[step].is_delivery
        ),
        strategy=Strategy(tuple(suspect.recipes.items()), (*filter(None, [test]), *further)),
    )
    if len(traces) == len(suspect.traces):
        with suppress(UndecidedError), share(bounds.SECONDS_FOR_AN_ASSERTION_TEST):
            comparison = with_separator(comparison)
    return comparison


def aligned_frames(
    traces: Sequence[Sequence[Trace]], steps: int
) -> tuple[Sequence[Term], Sequence[Term]]:
    """The two frames after at most so many steps, as far as their handles mean the same."""
    first, second = traces
    length = len(first[0].frame)
    for one, other in zip(first[-1].events[: max(steps, 0)], second[-1].events, strict=False):
        if (one.term is None) != (other.term is None):
            break
        length += min(len(heard(one)), len(heard(other)))
        if len(heard(one)) != len(heard(other)):
            break
    return first[-1].frame[:length], second[-1].frame[:length]


def with_separator(comparison: Comparison) -> Comparison:
    """With an assertion that tells the runs apart, if there is one.

    A reader is shown the recipe test first. Programs get the assertion too, with its proof.
    """
    separator = find_separator(comparison.runs)
    if separator and is_reflexive(separator):
        test = comparison.test or as_recipe_test(separator, comparison.runs[0].protocol.show)
        comparison = replace(comparison, test=test)
    return replace(comparison, separator=separator)


def _obstacle(suspect: Suspect, run: Run, trace: Trace) -> Obstacle | None:
    """What stops the closest run from taking a step like the lone run's next."""
    state, wanted = run.state, suspect.traces[-1].events[len(trace.events)]
    deliveries = TwinDeliveries(suspect.traces, suspect.recipes, run.protocol)
    for session in sorted(range(len(state.positions)), key=lambda own: own != wanted.session):
        role, position = state.role(session), state.positions[session]
        ahead = role.ahead(position)
        alike = [p for p in ahead if _looks_like(run, session, role.action_at[p], wanted)]
        if not alike or not run.protocol.runs(session):
            continue
        action = role.action_at[position]
        options: Iterable[Values] = [{}]
        if isinstance(action, Receive) and position in alike:
            options = deliveries.values(trace, action.message(state.values[session]))
        for choices in options:
            with suppress(StepError):
                outcome = run.attempt(Step(session, tuple(choices.items())))
                if isinstance(outcome, Obstacle):
                    return diagnose(state, outcome)
    return None


def _refused(suspect: Suspect, run: Run, trace: Trace) -> str:
    """What the next delivery is on the other side, and which patterns there do not take it."""
    step, state, show = len(trace.events), run.state, run.protocol.show
    wanted, recipe = suspect.traces[-1].events[step], suspect.recipes.get(step)
    term = recipe and evaluate(recipe, trace.frame)
    if not wanted.is_delivery or term is None:
        return ""
    patterns: dict[str, None] = {}
    for session, position in enumerate(state.positions):
        action = None if state.is_over(session) else state.role(session).at(position)
        if isinstance(action, Receive) and _looks_like(run, session, action, wanted):
            pattern, _ = action.message(state.values[session])
            if pattern and next(matches(pattern, term), None) is None:
                patterns[show(pattern)] = None
    awaited = f" It waits for {' or '.join(patterns)}." if patterns else ""
    return awaited + ("" if term is wanted.term else f" There the same recipe gives {show(term)}.")


def _looks_like(run: Run, session: int, action: Action, wanted: Event) -> bool:
    agent = run.protocol.sessions[session].agent or wanted.agent
    return run.protocol.label(action, {ID: agent}) == label(wanted)


def notice(runs: tuple[Run, Run], step: int) -> str:
    """A sentence on the first visible `step` that differs, counting from 1."""
    if step == 0:
        return "The intruder knows different things at the start."
    seen = [run.network_events for run in runs]
    first, second = (own[step - 1] if step <= len(own) else None for own in seen)
    lead = f"In network step {step},"
    if first is None or second is None:
        side = int(first is None)
        event = seen[side][step - 1]
        return (
            f"{lead} {_deed(event, _message(runs[side], event))} on the {_SIDES[side]} side. "
            f"The {_SIDES[1 - side]} side takes no such step at that point."
        )
    if label(first) != label(second):
        return (
            f"{lead} {_deed(first, 'a message')} on the first side, "
            f"but {_deed(second, 'one' if first.carried else 'a message')} on the second."
        )
    if first.term is not second.term and first.term and second.term:
        first, second = first._replace(assertion=None), second._replace(assertion=None)
    ours, theirs = _message(runs[0], first), _message(runs[1], second)
    if ours == theirs:
        return (
            f"{lead} {_deed(first, ours)} on both sides, "
            "but it fits in differently with what the intruder has seen before."
        )
    return (
        f"{lead} {_deed(first, ours)} on the first side and {theirs} on the second, "
        "and the intruder can tell."
    )


def _deed(event: Event, message: str) -> str:
    return {
        actions.SEND: f"{event.agent.text} sends {message}",
        actions.RECEIVE: f"{event.agent.text} receives {message}",
        actions.ANONYMOUS_SEND: f"someone anonymously sends {message}",
        actions.ANONYMOUS_RECEIVE: f"someone anonymously receives {message}",
        actions.POST: f"the board {event.name} gets {message}",
        actions.CLOSE: f"the board {event.name} closes",
        actions.DEADLINE: f"the deadline {event.name} passes",
    }[event.kind]


def _message(run: Run, event: Event) -> str:
    return " with ".join(run.protocol.show(part) for part in (event.term, event.assertion) if part)
