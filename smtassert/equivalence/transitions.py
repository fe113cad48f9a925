"""Taking a step in all the systems of a node at once."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator, Sequence

from smtassert.algebra.recipes import Recipe, evaluate
from smtassert.budget import checkpoint
from smtassert.equivalence.classes import Classes
from smtassert.symbolic.distinctions import Distinctions, Split, in_each_case
from smtassert.symbolic.setting import Setting
from smtassert.symbolic.steps import Steps
from smtassert.symbolic.systems import Node, System

# The systems that are done with, and those that have more to do.
Work = Callable[[Node, System], tuple[Sequence[System], Sequence[System]]]


class Transitions:
    """The steps of both sides. `blocked` counts the times that a system could not go on."""

    def __init__(self, setting: Setting, *, lists_orders: bool = False) -> None:
        self.setting = setting
        self.distinctions = Distinctions(setting, is_single=False)
        self.bounds = self.distinctions.bounds
        self.steps = [Steps(self.distinctions, side, lists_orders=lists_orders) for side in (0, 1)]
        self._classes = Classes(self.distinctions)
        self.blocked = 0

    def worked_off(self, node: Node, work: Work) -> Iterator[Node]:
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
                        more = [
                            s for s in more if (k := s.identity()) not in met and not met.add(k)
                        ]  # type: ignore[func-returns-value]
                    node = node._replace(
                        systems=(*node.systems, *done), pending=(*more, *node.pending[1:])
                    )
            except Split as split:
                stack += reversed(split.cases)
            else:
                yield node.only(*_distinct(node.systems))

    def unseen(self, node: Node, system: System) -> list[System]:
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

    def seen(self, node: Node, tag: str) -> Iterator[Node]:
        """The classes after the visible action that each system of the node has come to."""

        def acting(case: Node, system: System) -> tuple[list[System], tuple[()]]:
            later = self.steps[system.side].act(case, system)
            self.blocked += not later
            return later, ()

        def inbox_size(system: System) -> int:
            return self.steps[system.side].inbox_size(system)

        prepared = [each for s in node.systems for each in self.steps[s.side].prepared(node, s)]
        self.blocked += not prepared
        deliveries = None if node.levels else self._fixed_deliveries(node, prepared)
        if deliveries is None:
            deliveries = [self.distinctions.delivering(node.starting(*prepared), tag, inbox_size)]
        for opened in deliveries:
            for case in self.worked_off(opened, acting):
                yield from self.classes(case)

    def _fixed_deliveries(self, node: Node, systems: Sequence[System]) -> list[Node] | None:
        """With no unknown anywhere, and a message that each system fixes, one node for each recipe."""
        frames = self.distinctions.frames
        groups: list[tuple[list[Recipe], list[System]]] = []
        for system in systems:
            inbox = self.steps[system.side].fixed_delivery(node, system)
            if inbox is None:
                return None
            for recipes, members in groups:
                if tuple([evaluate(recipe, system.frame) for recipe in recipes]) == inbox:
                    members.append(system._replace(inbox=inbox))
                    break
            else:
                found = [frames.recipe(system.frame, term) for term in inbox]
                if all(found):
                    groups.append((list(filter(None, found)), [system._replace(inbox=inbox)]))
        return [node.starting(*members) for _, members in groups]

    def classes(self, node: Node) -> Iterator[Node]:
        for found in in_each_case(node, self._classes.of) if node.systems else ():
            yield from found

    def by_label(self, node: Node) -> dict[Hashable, Node]:
        """The systems by their next visible action, and under None those whose step has ended."""
        groups: dict[Hashable, list[System]] = {}
        for system in node.systems:
            label = system.move and self.steps[system.side].label(system)
            groups.setdefault(label, []).append(system)
        return {label: node.only(*systems) for label, systems in groups.items()}


def lone(node: Node) -> System | None:
    """A system at the end of a step, if only one side has any: its run has no twin in the node."""
    ended = [system for system in node.systems if system.move is None]
    return ended[0] if len({system.side for system in ended}) == 1 else None


def _distinct(systems: Sequence[System]) -> Sequence[System]:
    if len(systems) <= 2 and len({system.side for system in systems}) == len(systems):
        return systems
    return list({system.identity(): system for system in reversed(systems)}.values())[::-1]
