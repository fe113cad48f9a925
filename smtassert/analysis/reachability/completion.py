"""How far the sessions can get: a run that finishes them all, or what stops them."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import islice

from smtassert.analysis.outcomes import Stall
from smtassert.analysis.reachability.grounding import first_run, ground_run
from smtassert.analysis.reachability.obstacles import obstacle_of
from smtassert.analysis.reachability.reductions import ALL, Concern, Reductions
from smtassert.analysis.reachability.search import Search
from smtassert.analysis.reachability.sketches import Sketch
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
        is_complete = all(map(sketch.is_finished, range(len(protocol.sessions))))
        if is_complete and (run := first_run([sketch], progress.search.bounds)):
            return run
        if sum(sketch.positions) > sum(furthest.positions):
            furthest = sketch
    progress.search.bounds.insist_on_exactness()
    stuck = [s for s in range(len(protocol.sessions)) if not furthest.is_finished(s)]
    run = ground_run(furthest)
    obstacles = [obstacle_of(progress.search.steps, furthest, run.state, s) for s in stuck]
    return Stall(run, tuple(obstacles))


class Progress:
    """The sketches in which sessions get as far as they can, the honest ones first."""

    def __init__(self, protocol: Protocol, reductions: Reductions = ALL) -> None:
        self._honest = _HonestSearch(protocol, _FORWARDING, (), reductions)
        self.search = Search(protocol, _EVERY_STEP, (), reductions)

    def sketches(self) -> Iterator[Sketch]:
        yield from islice(self._honest.deeply(), _HONEST_SKETCHES)
        yield from self.search.deeply()


class _HonestSearch(Search):
    def is_hopeless(self, sketch: Sketch) -> bool:
        """Whether some session has chosen to deal with the intruder."""
        return any(
            value is INTRUDER and variable.sort == AGENT and (variable, value) not in session.values
            for session, bound in zip(sketch.protocol.sessions, sketch.values, strict=True)
            if session.agent is not INTRUDER
            for variable, value in bound.items()
        )
