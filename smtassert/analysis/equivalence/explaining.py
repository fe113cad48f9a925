"""Saying what the intruder notices about two runs."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

from smtassert.analysis.equivalence.hidden_laws import doubt_about
from smtassert.analysis.equivalence.separating import find_separator
from smtassert.analysis.equivalence.sides import Side, Trace
from smtassert.analysis.equivalence.twins import Twin, candidates, carried_over
from smtassert.analysis.moves import readings
from smtassert.budget import Budget, spending
from smtassert.errors import StepError, UndecidedError
from smtassert.protocol.comparisons import Comparison
from smtassert.protocol.roles import ANONYMOUS_SEND, RECEIVE
from smtassert.protocol.runs import Run, diagnose, replay
from smtassert.protocol.states import Event, Obstacle, Step
from smtassert.protocol.views import label
from smtassert.prover.answers import FAILS, HOLDS, UNKNOWN

_SIDES = ("first", "second")


def compare_runs(first: Run, second: Run) -> Comparison:
    """The paper's Definition 3: `holds` for equal views, `fails` with a test, else `unknown`."""
    runs = (first, second)
    sides = [Side(run.protocol) for run in runs]
    traces = [side.prefixes(run.network_events) for side, run in zip(sides, runs, strict=True)]
    views = [list(map(side.view, own)) for side, own in zip(sides, traces, strict=True)]
    if views[0][-1].key == views[1][-1].key:
        doubts = [doubt_about(own[-1], run.protocol) for own, run in zip(views, runs, strict=True)]
        return Comparison(HOLDS, runs, len(views[0]) - 1, next(filter(None, doubts), ""))
    same = [left.key == right.key for left, right in zip(*views, strict=False)]
    differing = same.index(False) if False in same else len(same)
    separator = find_separator(runs)
    notice = _notice(runs, differing)
    return Comparison(FAILS if separator else UNKNOWN, runs, differing - 1, notice, None, separator)


def explain_lone_run(sides: tuple[Side, Side], alone: int, trace: Trace, twin: Twin) -> Comparison:
    """Replay a run that has no twin beside the closest run, and say what tells them apart."""
    own, other = sides[alone], sides[1 - alone]
    # The verdict stands even if the time runs out on its explanation.
    with spending(Budget(seconds=0, megabytes=0)):
        lone = replay(own.protocol, trace.steps)
        closest = replay(other.protocol, twin.closest.steps)
    runs = (closest, lone) if alone else (lone, closest)
    notice = _notice(runs, twin.agreed + 1)
    comparison = Comparison(FAILS, runs, twin.agreed, notice, alone)
    with suppress(UndecidedError):
        if len(twin.closest.seen) + len(twin.closest.pending) == len(trace.seen):
            return replace(comparison, separator=find_separator(runs))
        if twin.agreed < len(trace.seen) and not twin.closest.pending:
            shown = own.prefixes(trace.seen[: twin.agreed + 1])
            return replace(comparison, obstacle=_obstacle(own, shown, other, twin.closest, closest))
    return comparison


def _obstacle(
    own: Side, shown: list[Trace], other: Side, closest: Trace, run: Run
) -> Obstacle | None:
    """What stops the other side from taking a step like the last one `shown`."""
    event, state = shown[-1].seen[-1], run.state
    messages = carried_over(own, shown[-1], own.view(shown[-2]), other, other.view(closest)) or []
    for session in candidates(other, closest, event):
        remaining = state.protocol.sessions[session].role.actions[state.positions[session] :]
        if all(action.kind != event.kind for action in remaining):
            continue
        action = remaining[0]
        pattern = action.message(state.values[session])
        options = readings(pattern, messages) if action.kind == RECEIVE else []
        for choices in options or [{}]:
            with suppress(StepError):
                outcome = run.attempt(Step(session, tuple(choices.items())))
                if isinstance(outcome, Obstacle):
                    return diagnose(state, outcome)
    return None


def _notice(runs: tuple[Run, Run], step: int) -> str:
    """A sentence on the first network `step` that differs, counting from 1."""
    if step == 0:
        return "The intruder knows different things at the start."
    seen = [run.network_events for run in runs]
    events = [own[step - 1] if step <= len(own) else None for own in seen]
    first, second = events
    if first is None or second is None:
        side = int(first is None)
        event = seen[side][step - 1]
        return (
            f"In network step {step}, {_deed(event)} {_message(runs[side], event)} on the "
            f"{_SIDES[side]} side. The {_SIDES[1 - side]} side takes no such step at that point."
        )
    if label(first) != label(second):
        return (
            f"In network step {step}, {_deed(first)} a message on the first side, "
            f"but {_deed(second)} one on the second."
        )
    if first.term is not second.term and first.term and second.term:
        first, second = first._replace(assertion=None), second._replace(assertion=None)
    ours, theirs = _message(runs[0], first), _message(runs[1], second)
    if ours == theirs:
        return (
            f"In network step {step}, {_deed(first)} {ours} on both sides, "
            "but it fits in differently with what the intruder has seen before."
        )
    return (
        f"In network step {step}, {_deed(first)} {ours} on the first side "
        f"and {theirs} on the second, and the intruder can tell."
    )


def _deed(event: Event) -> str:
    if event.kind == ANONYMOUS_SEND:
        return "someone anonymously sends"
    return f"{event.agent.text} {'receives' if event.kind == RECEIVE else 'sends'}"


def _message(run: Run, event: Event) -> str:
    return " with ".join(run.protocol.show(part) for part in (event.term, event.assertion) if part)
