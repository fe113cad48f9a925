"""Taking a step in all the systems of a node at once."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator, Sequence

from smtassert.budget import checkpoint
from smtassert.search.equivalence.classes import Classes
from smtassert.search.shortcuts import ONE_ORDER
from smtassert.search.symbolic.deliveries import DeliverySolver
from smtassert.search.symbolic.distinctions import Distinctions, Split, in_each_case
from smtassert.search.symbolic.setting import Setting
from smtassert.search.symbolic.steps import SymbolicSteps
from smtassert.search.symbolic.systems import SearchNode, System
from smtassert.syntax.terms import Term, inverse

# The systems that are done with, and those that have more to do.
Work = Callable[[SearchNode, System], tuple[Sequence[System], Sequence[System]]]

# Far from the numbers that a reported run gives to the intruder's names.
_FIRST_UNUSED_NAME = 1000


class OrderMattersError(Exception):
    """One order of a shuffle does not stand for all, so the search must list them."""


class Transitions:
    """The steps of both sides. `blocked` counts the times that a system could not go on."""

    def __init__(self, setting: Setting) -> None:
        self.setting, self.shortcuts = setting, setting.shortcuts
        self.distinctions = Distinctions(setting, is_single=False)
        self.cutoffs = self.distinctions.cutoffs
        self.steps = [SymbolicSteps(self.distinctions, side) for side in (0, 1)]
        self._classes = Classes(self.distinctions)
        self._deliveries = DeliverySolver(self.distinctions, self.steps)
        self.blocked = 0

    def worked_off(self, node: SearchNode, work: Work) -> Iterator[SearchNode]:
        """The cases of the node once no system is pending. Equal systems are kept once."""
        stack = [node]
        while stack:
            node = stack.pop()
            met: set[Hashable] = set()
            try:
                while node.pending:
                    checkpoint()
                    done, more = work(node, node.pending[0])
                    if len(more) > 1 or (done and more):
                        more = list(_new(more, met))
                    node = node._replace(
                        systems=(*node.systems, *done), pending=(*more, *node.pending[1:])
                    )
            except Split as split:
                stack += reversed(split.cases)
            else:
                yield node.only(*_distinct(node.systems))

    def unseen(self, node: SearchNode, system: System) -> list[System]:
        """The systems once the step under way has ended, or has come to a visible action."""
        steps, found, stack = self.steps[system.side], [], [system]
        while stack:
            system = stack.pop()
            if system.move is None or steps.label(system) is not None:
                found.append(system)
            else:
                later = steps.act(node, system)
                self.blocked += not later
                stack += reversed(later)
        return found

    def seen(self, node: SearchNode, tag: str) -> Iterator[SearchNode]:
        """The classes after the visible action that each system of the node has come to."""
        cases, is_blocked = self._deliveries.of(node, tag)
        self.blocked += is_blocked
        for case in cases:
            for found in self.classes(case.only(*self._padded(_distinct(case.systems)))):
                self._insist_on_one_shuffle(found)
                yield found

    def _padded(self, systems: Sequence[System]) -> list[System]:
        """Where a session of the intruder's has made values, the other frames get unused names."""
        longest = max((system.frame for system in systems), key=len)

        def unused(at: int) -> Term:
            name = longest[at].children[0] if longest[at].children else longest[at]
            place = longest.index(name) if name in longest else at
            new = self.setting.sides[0].made_name(name.head[1], _FIRST_UNUSED_NAME + place)
            return new if name is longest[at] else inverse(new)

        return [
            s._replace(frame=(*s.frame, *map(unused, range(len(s.frame), len(longest)))))
            for s in systems
        ]

    def _insist_on_one_shuffle(self, node: SearchNode) -> None:
        """A list that was given one order only must stand opposite another, in the same place."""
        is_risky = ONE_ORDER.name in self.shortcuts.taken
        if is_risky and len(set(map(self._lists_shown, node.systems))) > 1:
            raise OrderMattersError

    def _lists_shown(self, system: System) -> Hashable:
        """The last visible action's pattern and its lists of one order, if it has any."""
        side, (session, position) = self.steps[system.side].side, system.seen[-1]
        if session < 0 or (session, position) in system.spent:
            return None
        role = side.protocol.sessions[session].role
        shuffles = [role.action_at[p] for p in role.before(position) if (role, p) in side.one_order]
        action = role.action_at[position]
        lists = frozenset(v for a in shuffles for v in a.footprint.gathers if v in action.variables)
        return (action.parts, lists) if lists else None

    def classes(self, node: SearchNode) -> Iterator[SearchNode]:
        for found in in_each_case(node, self._classes.of) if node.systems else ():
            yield from found

    def by_label(self, node: SearchNode) -> dict[Hashable, SearchNode]:
        """The systems by their next visible action, and under None those whose step has ended."""
        groups: dict[Hashable, list[System]] = {}
        for system in node.systems:
            label = system.move and self.steps[system.side].label(system)
            groups.setdefault(label, []).append(system)
        return {label: node.only(*systems) for label, systems in groups.items()}


def lone(node: SearchNode) -> System | None:
    """A system at the end of a step, if only one side has any: its run has no twin in the node."""
    ended = [system for system in node.systems if system.move is None]
    return ended[0] if len({system.side for system in ended}) == 1 else None


def _new(systems: Sequence[System], met: set[Hashable]) -> Iterator[System]:
    for system in systems:
        if (identity := system.identity()) not in met:
            met.add(identity)
            yield system


def _distinct(systems: Sequence[System]) -> Sequence[System]:
    if len(systems) <= 2 and len({system.side for system in systems}) == len(systems):
        return systems
    return list(_new(systems, set()))
