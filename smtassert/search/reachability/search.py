"""The search over the nodes of a single system."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from smtassert.model.protocols import Protocol
from smtassert.search.parts import WHOLE, Part
from smtassert.search.reachability.schedule import Concern, Schedule
from smtassert.search.reduction.exploration import Exploration
from smtassert.search.reduction.symmetry import Keys
from smtassert.search.shortcuts import PERSISTENT, POSTPONED, SYMMETRY, TRAILING, Shortcuts
from smtassert.search.symbolic.distinctions import Distinctions
from smtassert.search.symbolic.setting import Setting
from smtassert.search.symbolic.steps import SymbolicSteps
from smtassert.search.symbolic.systems import SearchNode
from smtassert.syntax import nodes


class Search:
    """One search over the runs of a protocol. `name` identifies its question."""

    def __init__(
        self, protocol: Protocol, concern: Concern, shortcuts: Shortcuts, name: str = ""
    ) -> None:
        asked = concern.footprint.spells
        # A question about one session's fresh value tells that session from its equals.
        if asked and not protocol.makers.keys().isdisjoint(nodes.walk(*asked)):
            shortcuts.give_up(SYMMETRY)
        self.protocol, self.shortcuts = protocol, shortcuts
        self._concern, self._name = concern, name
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

    def broadly(self, part: Part = WHOLE) -> Iterator[SearchNode]:
        """Each node, short runs first."""

        def is_clear() -> bool:
            return not self.cutoffs.reasons and not self.steps.claims.sequents.met_resealed_sums

        def following(node: SearchNode) -> Iterator[SearchNode]:
            return self._settled(self.schedule.following(node))

        exploration = Exploration(following, self._keys, part, is_clear)
        yield from exploration.nodes(self._settled([self.start]))
        if self._begins_again():
            yield from self.broadly()

    def _settled(
        self, found: Iterable[SearchNode], forwarding: bool = False
    ) -> Iterator[SearchNode]:
        return (
            each for node in found for each in self.schedule.settled(node, forwarding=forwarding)
        )

    def _begins_again(self) -> bool:
        """Drop the reductions that let agents learn early, if that may have cost a derivation."""
        may_have = self.steps.claims.sequents.met_resealed_sums
        if begins := may_have and self.shortcuts.give_up(PERSISTENT, POSTPONED, TRAILING):
            self._begin()
        return begins
