"""The search over the nodes of a single system."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from heapq import heappop, heappush
from itertools import count

from smtassert.budget import count_state
from smtassert.model.protocols import Protocol
from smtassert.search.parts import WHOLE, Part
from smtassert.search.reachability.schedule import Concern, Schedule
from smtassert.search.reduction.exploration import Exploration, Visited
from smtassert.search.reduction.symmetry import Keys
from smtassert.search.shortcuts import PERSISTENT, POSTPONED, SYMMETRY, TRAILING, Shortcuts
from smtassert.search.symbolic.distinctions import Distinctions
from smtassert.search.symbolic.setting import Setting
from smtassert.search.symbolic.steps import SymbolicSteps
from smtassert.search.symbolic.systems import SearchNode, System
from smtassert.syntax import nodes

_DEAD_ENDS_PER_TURN = 20
_TURNS_ASIDE = 12


class Search:
    """One search over the runs of a protocol. `name` identifies its question."""

    def __init__(
        self, protocol: Protocol, concern: Concern, shortcuts: Shortcuts, name: str = ""
    ) -> None:
        asked = concern.footprint.spells
        # A question about one session's fresh value tells that session from its equals.
        if asked and not protocol.makers.keys().isdisjoint(nodes.walk(*asked)):
            shortcuts.give_up(SYMMETRY)
        self.protocol, self.shortcuts, self._concern, self._name = (
            protocol,
            shortcuts,
            concern,
            name,
        )
        compares = concern.repairs is not None or concern.footprint.reader is not None
        setting = Setting([protocol], shortcuts, asked, compares=compares)
        self.distinctions = Distinctions(setting, is_single=True)
        self.cutoffs = self.distinctions.cutoffs
        self.steps = SymbolicSteps(self.distinctions)
        self.start = SearchNode((self.steps.start(),))
        self._begin()

    def _begin(self) -> None:
        self.schedule = Schedule(self.steps, self._concern)
        self._keys = Keys(self.distinctions.setting, self._name, ordered=self._concern.ordered)

    def is_hopeless(self, system: System) -> bool:
        """Whether nothing that follows the system matters. A question may know of such systems."""
        return False

    def is_last(self, system: System) -> bool:
        """The same, where the system itself may matter."""
        return False

    def broadly(self, part: Part = WHOLE) -> Iterator[SearchNode]:
        """Each node, short runs first."""

        def is_clear() -> bool:
            return not self.cutoffs.reasons and not self.steps.claims.sequents.met_overlapping_sums

        def following(node: SearchNode) -> Iterator[SearchNode]:
            return self._settled(self.schedule.following(node))

        exploration = Exploration(following, self._keys, part, is_clear)
        yield from exploration.nodes(self._settled([self.start]))
        if self._begins_again():
            yield from self.broadly()

    def deeply(self, *, only_forwarding: bool = False) -> Iterator[SearchNode]:
        """Each node, depth first, trying what the intruder merely forwards before all else.

        A bad early choice may show only much later. So a dive that keeps turning back is put
        aside for a while, in favour of the next way to make its earliest choice.
        """
        visited = Visited(self.shortcuts)

        def new(found: Iterable[SearchNode]) -> Iterator[SearchNode]:
            for node in self._settled(found, only_forwarding):
                if visited.add(self._keys.of(node)):
                    count_state()
                    yield node

        def following(node: SearchNode) -> Iterator[SearchNode]:
            for forwarding in (True,) if only_forwarding else (True, False):
                yield from self.schedule.following(node, forwarding=forwarding)

        dives, tickets = [(0, 0, [new([self.start])])], count(1)
        while dives:
            turn, _, stack = heappop(dives)
            dead_ends = 0
            while stack and dead_ends < _DEAD_ENDS_PER_TURN:
                node = next(stack[-1], None)
                if node is None:
                    stack.pop()
                    dead_ends += 1
                else:
                    yield node
                    stack.append(new(() if self.is_last(node.systems[0]) else following(node)))
            for wait, rest in ((1, stack[:1]), (_TURNS_ASIDE, stack[1:])):
                if rest:
                    heappush(dives, (turn + wait, next(tickets), rest))
        if not only_forwarding and self._begins_again():
            yield from self.deeply()

    def _settled(
        self, found: Iterable[SearchNode], forwarding: bool = False
    ) -> Iterator[SearchNode]:
        for node in found:
            for settled in self.schedule.settled(node, forwarding=forwarding):
                if not self.is_hopeless(settled.systems[0]):
                    yield settled

    def _begins_again(self) -> bool:
        """Drop the reductions that let agents learn early, if that may have cost a derivation."""
        may_have = self.steps.claims.sequents.met_overlapping_sums
        if begins := may_have and self.shortcuts.give_up(PERSISTENT, POSTPONED, TRAILING):
            self._begin()
        return begins
