"""Deciding whether two lists of sessions look alike."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from smtassert.analysis.equivalence.exhaustive import Exhaustive
from smtassert.analysis.equivalence.explaining import explain_lone_run
from smtassert.analysis.equivalence.hidden_laws import doubt_about
from smtassert.analysis.equivalence.lockstep import LockStep
from smtassert.analysis.equivalence.sides import Side, Trace
from smtassert.analysis.equivalence.twins import Twin, find_twin
from smtassert.analysis.outcomes import WHOLE, Part
from smtassert.analysis.reachability import find_complete_run
from smtassert.budget import BudgetExceeded
from smtassert.errors import InternalError, StepError, UndecidedError
from smtassert.protocol.comparisons import Comparison
from smtassert.protocol.evidence import Stall
from smtassert.protocol.model import Protocol
from smtassert.protocol.runs import Run, replay
from smtassert.protocol.states import Step
from smtassert.prover.answers import HOLDS

# Once an attack is in hand, the search for a shorter one may do this much work.
_WORK_FOR_A_SHORTER_ATTACK = 60_000


class _Lone(NamedTuple):
    """A run of side `number` that is known to have no twin."""

    number: int
    trace: Trace
    twin: Twin


def look_alike(
    left: Protocol, right: Protocol, part: Part = WHOLE, *, reduced: bool = True
) -> Comparison:
    """`holds` with an example, or `fails` with a run that has no twin. Raises `UndecidedError`.

    Without `reduced`, the exhaustive search alone decides.
    """
    sides = (Side(left), Side(right))
    lock_step = LockStep(sides)
    starts = [side.view(side.start) for side in sides]
    if starts[0].key != starts[1].key:
        return explain_lone_run(sides, 0, sides[0].start, Twin(False, sides[1].start, -1))
    if reduced and lock_step.proves(part):
        at_start = map(doubt_about, starts, (left, right))
        _refuse_if_in_doubt(sides, *at_start, lock_step.answerer.laws.doubt)
        if not lock_step.answerer.laws.is_unsure:
            return _example(sides, part)
    if part != WHOLE:
        # The parts divide one guess at a proof. Whichever finds it wrong decides the whole goal.
        return look_alike(left, right)
    confirmed = (_confirmed(sides, *suspect) for suspect in lock_step.answerer.suspects)
    if known := next(filter(None, confirmed), None):
        return _shortest(sides, known)
    return _decide_exhaustively(sides)


def _refuse_if_in_doubt(sides: Sequence[Side], *others: str) -> None:
    for doubt in filter(None, [*sides[0].moves.doubts, *sides[1].moves.doubts, *others]):
        raise UndecidedError(doubt)


def _decide_exhaustively(sides: tuple[Side, Side]) -> Comparison:
    search, doubt = Exhaustive(sides), ""
    for suspect in filter(None, search.lone_runs()):
        if lone := _confirmed(sides, *suspect):
            comparison = explain_lone_run(sides, *_shrunk(sides, lone))
            return replace(comparison, is_shortest=not doubt and _tried_all_values(sides))
        doubt = "a run's twin lay outside the values that were tried"
    _refuse_if_in_doubt(sides, search.doubt, doubt)
    return _example(sides, WHOLE)


def _shortest(sides: tuple[Side, Side], known: _Lone) -> Comparison:
    """The shortest attack, or else `known` with every step dropped that can be."""
    known = _shrunk(sides, known)
    comparison = replace(explain_lone_run(sides, *known), is_shortest=False)
    search, is_sure = Exhaustive(sides), True
    with suppress(BudgetExceeded):
        for suspect in search.lone_runs():
            if search.depth >= len(known.trace.seen):
                break
            if suspect and (lone := _confirmed(sides, *suspect)):
                comparison = explain_lone_run(sides, *_shrunk(sides, lone))
                break
            is_sure = is_sure and not suspect
            if search.work > _WORK_FOR_A_SHORTER_ATTACK:
                return comparison
        return replace(comparison, is_shortest=is_sure and _tried_all_values(sides))
    return comparison


def _tried_all_values(sides: tuple[Side, Side]) -> bool:
    return not any(side.moves.doubts for side in sides)


def _confirmed(sides: tuple[Side, Side], number: int, trace: Trace) -> _Lone | None:
    """No reduction is trusted with a `fails`: the other side is searched for this very run."""
    twin = find_twin(trace.seen, sides[number], sides[1 - number])
    return None if twin.found or twin.doubt else _Lone(number, trace, twin)


def _shrunk(sides: tuple[Side, Side], lone: _Lone) -> _Lone:
    """Drop the last steps of sessions while the run stays without a twin and time lasts."""
    number, side = lone.number, sides[lone.number]
    with suppress(BudgetExceeded):
        while True:
            shorter = (_traced(side, fewer) for fewer in _with_fewer(lone.trace.steps))
            confirmed = (_confirmed(sides, number, trace) for trace in shorter if trace)
            if (better := next(filter(None, confirmed), None)) is None:
                break
            lone = better
    return lone


def _with_fewer(steps: Sequence[Step]) -> Iterator[Sequence[Step]]:
    for cut in reversed(range(len(steps))):
        yield [*steps[:cut], *[s for s in steps[cut:] if s.session != steps[cut].session]]


def _traced(side: Side, steps: Sequence[Step]) -> Trace | None:
    try:
        run = replay(side.protocol, steps)
    except BudgetExceeded:
        raise
    except (StepError, UndecidedError):
        return None
    seen = run.network_events
    return side.prefixes(seen)[-1]._replace(state=run.state, steps=run.steps)


def _example(sides: tuple[Side, Side], part: Part) -> Comparison:
    """A run that goes as far as any, beside its twin. Out of time, the empty runs serve."""
    left, right = sides
    with suppress(UndecidedError):
        if part.number == 0:
            found = find_complete_run(left.protocol)
            run = found.run if isinstance(found, Stall) else found
            twin = find_twin(run.network_events, left, right)
            if twin.found:
                return Comparison(
                    HOLDS, (run, replay(right.protocol, twin.closest.steps)), twin.agreed
                )
            # A part has checked its own share only, and this run may lie in another's.
            if not twin.doubt and part == WHOLE:
                raise InternalError("a run has no twin, although every run was found to have one")
    return Comparison(HOLDS, (Run.start(left.protocol), Run.start(right.protocol)))
