"""How far the sessions can get: a run that finishes them all, or what stops them."""

from __future__ import annotations

from collections.abc import Hashable, Iterator
from itertools import islice

from smtassert.analysis.reachability.grounding import (
    MOST_FALSE_LEADS,
    first_run,
    ground_run,
    instances,
    replays,
)
from smtassert.analysis.reachability.obstacles import obstacle_of
from smtassert.analysis.reachability.reductions import ALL, Concern, Reductions
from smtassert.analysis.reachability.search import Search
from smtassert.analysis.reachability.sketches import Sketch
from smtassert.protocol.evidence import Stall
from smtassert.protocol.model import Protocol
from smtassert.protocol.runs import Run
from smtassert.syntax.terms import AGENT, INTRUDER

_EVERY_STEP = Concern(every_step=True)
_FORWARDING = Concern(every_step=True, only_forwarding=True)
_HONEST_SKETCHES = 200


def find_complete_run(protocol: Protocol, reductions: Reductions = ALL) -> Run | Stall:
    """A run that finishes every session, as honest as can be found, or else one that gets furthest.

    Raises `UndecidedError` if a complete run may have been missed.
    """
    progress = Progress(protocol, reductions)
    furthest = Sketch.start(protocol)
    for sketch in progress.sketches():
        if sketch.is_complete():
            if run := first_run([sketch], progress.search.bounds):
                return run
            progress.may_complete = True
        if sum(sketch.positions) > sum(furthest.positions):
            furthest = sketch
    if progress.may_complete:
        progress.search.bounds.insist_on_exactness()
    stuck = [s for s in range(len(protocol.sessions)) if not furthest.is_finished(s)]
    run = ground_run(furthest)
    obstacles = [obstacle_of(progress.search.steps, furthest, run.state, s) for s in stuck]
    return Stall(run, tuple(obstacles))


class Progress:
    """The sketches in which sessions get as far as they can, the honest ones first.

    After them, the doubts of `search` say whether a run may get further, and `may_complete`
    whether such a run may finish every session.
    """

    def __init__(self, protocol: Protocol, reductions: Reductions = ALL) -> None:
        self._honest = _HonestSearch(protocol, _FORWARDING, (), reductions)
        self._lenient = Search(protocol, _EVERY_STEP, (), reductions, is_lenient=True)
        self.search = Search(protocol, _EVERY_STEP, (), reductions)
        self.may_complete = False

    def sketches(self) -> Iterator[Sketch]:
        yield from islice(self._honest.deeply(), _HONEST_SKETCHES)
        bounds = self._lenient.bounds
        # Once a check is waived, each stage needs a run to show that it can be reached.
        stages: dict[Hashable, Sketch | None] = {}
        false_leads = 0
        for sketch in self._lenient.deeply():
            if not bounds.has_waived:
                yield sketch
            elif stages.get(stage := _stage(sketch)) is None:
                stages[stage] = real = next(filter(replays, instances(sketch)), None)
                if real:
                    yield real
                elif sketch.is_complete() and (false_leads := false_leads + 1) == MOST_FALSE_LEADS:
                    break
        self.may_complete |= bool(false_leads or bounds.doubts)
        if None in stages.values():
            yield from self.search.deeply(*filter(None, stages.values()))
        else:
            self.search.bounds.doubts |= bounds.doubts


def _stage(sketch: Sketch) -> Hashable:
    return sketch.positions, tuple(map(sketch.is_honest, range(len(sketch.positions))))


class _HonestSearch(Search):
    def is_hopeless(self, sketch: Sketch) -> bool:
        """Whether some session has chosen to deal with the intruder."""
        return any(
            value is INTRUDER and variable.sort == AGENT and (variable, value) not in session.values
            for session, bound in zip(sketch.protocol.sessions, sketch.values, strict=True)
            if session.agent is not INTRUDER
            for variable, value in bound.items()
        )
