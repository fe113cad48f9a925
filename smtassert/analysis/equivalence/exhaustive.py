"""The exact comparison of two sides: all their runs, grouped by view, shortest first."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Sequence

from smtassert.analysis.equivalence.hidden_laws import doubt_about
from smtassert.analysis.equivalence.sides import Side, Trace
from smtassert.budget import checkpoint, count_state

# The traces with one view, for each side.
Node = tuple[list[Trace], list[Trace]]


class Exhaustive:
    """`depth` counts the network steps of the runs in hand, and `work` the sessions of all runs."""

    def __init__(self, sides: tuple[Side, Side]) -> None:
        self.depth = 0
        self.work = 0
        self.doubt = ""
        self._sides = sides
        self._numbers: dict[Hashable, int] = {}

    def lone_runs(self) -> Iterator[tuple[int, Trace] | None]:
        """Each run that no run of the other side looks like, with the number of its side.

        A None comes after each node, so that the caller can stop at will.
        """
        starts = [[side.start] for side in self._sides]
        level = list(self._grouped(starts))
        while level:
            self.depth += 1
            following: dict[Hashable, Node] = {}
            for node in level:
                count_state()
                steps = [
                    [after for trace in traces for after in side.seen_next(trace)]
                    for side, traces in zip(self._sides, node, strict=True)
                ]
                for child in self._grouped(steps):
                    runs = [[trace for trace in traces if not trace.pending] for traces in child]
                    if bool(runs[0]) == bool(runs[1]):
                        following.setdefault(self._key(child), child)
                    else:
                        yield (0, runs[0][0]) if runs[0] else (1, runs[1][0])
                yield None
            level = list(following.values())

    def _grouped(self, traces: Sequence[Sequence[Trace]]) -> Iterator[Node]:
        """The traces, and those that follow unseen, as one node for each view."""
        nodes: dict[Hashable, tuple[dict[Hashable, Trace], dict[Hashable, Trace]]] = {}
        for number, side in enumerate(self._sides):
            for trace in traces[number]:
                checkpoint()
                self.work += len(side.kinds)
                view = side.view(trace)
                if view.key not in nodes:
                    nodes[view.key] = ({}, {})
                if not trace.pending:
                    self.doubt = self.doubt or doubt_about(view, side.protocol)
                for later in side.unseen_closure(trace):
                    # Traces in one state, with one renaming between them, have the same future.
                    identity = (side.key(later.state), view.leaves, later.pending)
                    nodes[view.key][number].setdefault(identity, later)
        for left, right in nodes.values():
            yield list(left.values()), list(right.values())

    def _key(self, node: Node) -> Hashable:
        """Equal for nodes that differ only in the order of their past steps.

        Whether views stay equal depends on which steps stand opposite each other, not on when.
        """
        members = [
            (self._number((number, side.key(trace.state), trace.pending)), trace.seen)
            for number, side in enumerate(self._sides)
            for trace in node[number]
        ]
        members.sort(key=lambda member: member[0])
        rows = [[(event.session, event.position) for event in seen] for _, seen in members]
        return tuple(number for number, _ in members), frozenset(zip(*rows, strict=True))

    def _number(self, item: Hashable) -> int:
        return self._numbers.setdefault(item, len(self._numbers))
