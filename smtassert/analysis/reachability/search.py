"""The walk over the sketches of a protocol."""

from __future__ import annotations

import itertools
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from heapq import heappop, heappush

from smtassert.analysis.outcomes import WHOLE, Part
from smtassert.analysis.reachability.reductions import ALL, Concern, Reductions, Schedule
from smtassert.analysis.reachability.sketches import Sketch
from smtassert.analysis.reachability.steps import Steps
from smtassert.analysis.reachability.visited import Visited
from smtassert.budget import count_state
from smtassert.protocol.model import Protocol
from smtassert.syntax.nodes import Node

# Short runs are met first for this many sketches. After that, depth first keeps memory low.
_BROAD_SKETCHES = 2000
_SHARES_PER_PART = 16
_DEAD_ENDS_PER_TURN = 20
_TURNS_ASIDE = 12


class Search:
    """One search. `asked` has its question's terms and assertions. `effort` counts sketches."""

    def __init__(
        self,
        protocol: Protocol,
        concern: Concern,
        asked: Sequence[Node] = (),
        reductions: Reductions = ALL,
        *,
        is_lenient: bool = False,
    ) -> None:
        self.steps = Steps(protocol, asked, is_lenient=is_lenient)
        self.bounds = self.steps.bounds
        self.effort = 0
        self._concern = concern
        self._start = Sketch.start(protocol)
        self._begin(reductions)

    def is_hopeless(self, sketch: Sketch) -> bool:
        """Whether nothing that follows the sketch matters. A question may know of such sketches."""
        return False

    def broadly(
        self, part: Part = WHOLE, idle: frozenset[int] = frozenset()
    ) -> Iterator[tuple[Sketch, list[Sketch]]]:
        """Each sketch of one part, with those after each of its steps. `idle` sessions take none.

        All parts walk alike until enough sketches wait, and then deal these out. A part that meets
        a sketch dealt to another leaves it to that other.
        """
        waiting = deque(self._new([self._start._replace(stopped=idle)]))
        is_dealt, count = part.total == 1, 0
        while waiting:
            if not is_dealt and len(waiting) >= _SHARES_PER_PART * part.total:
                waiting, is_dealt = deque(list(waiting)[part.number :: part.total]), True
            count += 1
            sketch = waiting.popleft() if count < _BROAD_SKETCHES or not is_dealt else waiting.pop()
            following = list(self._following(sketch, forwarding=False))
            yield sketch, following
            waiting.extend(self._new(following))
        if self._begins_again():
            yield from self.broadly(idle=idle)

    def deeply(self, *others: Sketch) -> Iterator[Sketch]:
        """Each sketch, depth first, trying what the intruder merely forwards before all else.

        A bad early choice may show only much later. So a dive that keeps turning back is put
        aside for a while, in favour of the next way to make its earliest choice. `others` are
        sketches to go on from, beside the start.
        """
        dives = [(0, 0, [self._new([*others, self._start])])]
        tickets = itertools.count(1)
        while dives:
            turn, _, stack = heappop(dives)
            dead_ends = 0
            while stack and dead_ends < _DEAD_ENDS_PER_TURN:
                sketch = next(stack[-1], None)
                if sketch is None:
                    stack.pop()
                    dead_ends += 1
                else:
                    yield sketch
                    stack.append(self._new(self._forwarding_first(sketch)))
            for wait, rest in ((1, stack[:1]), (_TURNS_ASIDE, stack[1:])):
                if rest:
                    heappush(dives, (turn + wait, next(tickets), rest))
        if not self._concern.only_forwarding and self._begins_again():
            yield from self.deeply(*others)

    def _forwarding_first(self, sketch: Sketch) -> Iterator[Sketch]:
        yield from self._following(sketch, forwarding=True)
        if not self._concern.only_forwarding:
            yield from self._following(sketch, forwarding=False)

    def _begin(self, reductions: Reductions) -> None:
        self.reductions = reductions
        self.schedule = Schedule(self.steps, self._concern, reductions)
        idle = self.schedule.idle_unknowns()
        self._visited = Visited(self.steps.protocol, self.steps.intruder, reductions, idle)

    def _begins_again(self) -> bool:
        """Drop the reductions that let agents learn early, if that may have cost a derivation."""
        careful = replace(
            self.reductions, eager=False, joining=False, trailing=False, late_checks=False
        )
        if careful == self.reductions or not self.steps.claims.met_overlapping_sums:
            return False
        self._begin(careful)
        return True

    def _following(self, sketch: Sketch, *, forwarding: bool) -> Iterator[Sketch]:
        for session in self.schedule.movers(sketch):
            yield from self.schedule.stepped(sketch, session, forwarding=forwarding)

    def _new(self, sketches: Iterable[Sketch]) -> Iterator[Sketch]:
        for sketch in sketches:
            for settled in self.schedule.settled(sketch):
                self.effort += 1
                if not self.is_hopeless(settled) and self._visited.add(settled):
                    count_state()
                    yield settled
