"""Classes of interchangeable terms, closed under congruence and injectivity.

Two terms are in one class when `substitution` turns either into the other. That does not make
`s = t` derivable, as reflexivity is partial: see `equations`. Each merge leaves an edge that says
why, and the edges of a class form a tree, so the path between two terms never changes.

Sums and ballots are named here only to hand them to `sums`, which has their law.
"""

from __future__ import annotations

from collections import deque
from typing import Any, NamedTuple

from smtassert.algebra.sums import is_addend
from smtassert.prover.derivation import Derivation
from smtassert.prover.trail import Trail
from smtassert.syntax.terms import (
    BALLOT,
    SUM,
    Symbol,
    Term,
    is_basic,
    is_commutative,
    is_constructed,
    is_injective,
)

Pairs = tuple[tuple[Term, Term], ...]


class Congruent(NamedTuple):
    """Congruence: the edge's ends are `symbol` over the left and the right terms of `pairs`."""

    symbol: Symbol | str
    pairs: Pairs


class Projected(NamedTuple):
    """Injectivity: the edge's ends are arguments of these two equal terms."""

    left: Term
    right: Term


class Edge(NamedTuple):
    left: Term
    right: Term
    reason: Derivation | Congruent | Projected


class Class:
    """A class of interchangeable terms.

    Its *shape* for a constructor is one member with that constructor. Injectivity makes the rest
    alike, at least once the cases of each commutative one have been split. `anchor` is a member
    that occurs in a derived equality, and so equals itself.
    """

    __slots__ = ("anchor", "members", "name", "shapes", "users")

    def __init__(self, term: Term) -> None:
        self.members = [term]
        self.users: list[Term] = []
        self.shapes = {term.op: term} if is_constructed(term) else {}
        self.name = term if is_basic(term) else None
        self.anchor: Term | None = None


def reflexive_parts(term: Term) -> tuple[Term, ...]:
    """The arguments that equal themselves if the term does. A sum has no injectivity."""
    return term.children if is_constructed(term) and term.op != SUM else ()


class EGraph:
    """The classes. `clash` is two basic names in one class, and `epoch` moves when classes do."""

    def __init__(self, trail: Trail) -> None:
        self.trail = trail
        self.classes: dict[Term, Class] = {}
        self.sums: list[Term] = []
        self.clash: tuple[Term, Term] | None = None
        self.epoch = 0
        # Why a term equals itself: an equality with it as a side, or a term that it stands in.
        self.anchors: dict[Term, Derivation | Term] = {}
        # Ballots that only the laws of sum have joined, and so may not be equal to themselves.
        self.unprojected: list[tuple[Term, Term]] = []
        # Equal terms with a commutative symbol, whose arguments are equal in some order.
        self.unordered: list[tuple[Term, Term]] = []
        self._signatures: dict[tuple[Any, ...], Term] = {}
        self._edges: dict[Term, Edge | None] = {}
        self._pending: deque[Edge] = deque()

    def add(self, term: Term) -> Class:
        if term not in self.classes:
            self._insert(term)
            self._propagate()
        return self.classes[term]

    def merge(self, edge: Edge) -> None:
        self.add(edge.left)
        self.add(edge.right)
        self._pending.append(edge)
        self._propagate()

    def anchor(self, term: Term, reason: Derivation | Term) -> None:
        if term in self.anchors:
            return
        self.trail.put(self.anchors, term, reason)
        if self.classes[term].anchor is None:
            self.trail.set(self.classes[term], "anchor", term)
        for argument in reflexive_parts(term):
            self.anchor(argument, term)

    def distinct_classes(self) -> list[Class]:
        return list(dict.fromkeys(self.classes.values()))

    def path(self, start: Term, end: Term) -> list[tuple[Edge, bool]]:
        """The edges between two terms of a class, each with whether it is walked left to right."""
        up, down = self._to_root(start), self._to_root(end)
        while up and down and up[-1][0] is down[-1][0]:
            up.pop()
            down.pop()
        return up + [(edge, not forwards) for edge, forwards in reversed(down)]

    def _to_root(self, term: Term) -> list[tuple[Edge, bool]]:
        path = []
        while edge := self._edges.get(term):
            path.append((edge, edge.left is term))
            term = edge.right if edge.left is term else edge.left
        return path

    def _insert(self, term: Term) -> None:
        arguments = term.children if is_constructed(term) else ()
        for argument in arguments:
            self.add(argument)
        self.trail.put(self.classes, term, Class(term))
        for argument in arguments:
            self.trail.append(self.classes[argument].users, term)
        if arguments:
            self._file(term)
        if is_addend(term):
            self.trail.append(self.sums, term)

    def _arguments(self, term: Term) -> list[Term]:
        if not is_injective(term):
            return sorted(term.children, key=lambda part: id(self.classes[part]))
        return list(term.children)

    def _file(self, term: Term) -> None:
        """Record the term under its arguments' classes, or join the term already there."""
        signature = (term.op, *[self.classes[argument] for argument in self._arguments(term)])
        other = self._signatures.get(signature)
        if other is None:
            self.trail.put(self._signatures, signature, term)
        elif self.classes[other] is not self.classes[term]:
            pairs = list(zip(self._arguments(term), self._arguments(other), strict=True))
            if not is_injective(term):
                places = {part: place for place, part in enumerate(term.children)}
                pairs.sort(key=lambda pair: places[pair[0]])
            self._pending.append(Edge(term, other, Congruent(term.head, tuple(pairs))))

    def _propagate(self) -> None:
        while self._pending:
            edge = self._pending.popleft()
            small, large = self.classes[edge.left], self.classes[edge.right]
            if small is large:
                continue
            end = edge.left
            if len(small.members) + len(small.users) > len(large.members) + len(large.users):
                small, large, end = large, small, edge.right
            self._hang(end, edge)
            self._absorb(small, large, edge)

    def _hang(self, term: Term, edge: Edge | None) -> None:
        """Make `term` the root of its tree, and hang that tree from `edge`."""
        while edge:
            above = self._edges.get(term)
            self.trail.put(self._edges, term, edge)
            if above:
                term = above.right if above.left is term else above.left
            edge = above

    def _absorb(self, small: Class, large: Class, edge: Edge) -> None:
        trail = self.trail
        self._relabel(small, large)
        trail.on_undo(self._relabel, small, small)
        trail.extend(large.members, small.members)
        trail.extend(large.users, small.users)
        if small.anchor and not large.anchor:
            trail.set(large, "anchor", small.anchor)
        if small.name and not large.name:
            trail.set(large, "name", small.name)
        elif small.name and not self.clash:
            trail.set(self, "clash", (large.name, small.name))
            # Everything follows now, so the rest of the merge would be wasted.
            self._pending.clear()
            return
        for op, shape in small.shapes.items():
            if op not in large.shapes:
                trail.put(large.shapes, op, shape)
            elif is_injective(shape):
                self._project(large.shapes[op], shape)
            elif is_commutative(shape) and not (
                isinstance(edge.reason, Congruent) and edge.left.op == op
            ):
                trail.append(self.unordered, (large.shapes[op], shape))
        for user in small.users:
            self._file(user)

    def _relabel(self, moved: Class, label: Class) -> None:
        self.epoch += 1
        for member in moved.members:
            self.classes[member] = label

    def _project(self, left: Term, right: Term) -> None:
        if left.op == BALLOT and all(
            isinstance(edge.reason, Congruent) for edge, _ in self.path(left, right)
        ):
            self.trail.append(self.unprojected, (left, right))
            return
        for first, second in zip(left.children, right.children, strict=True):
            self._pending.append(Edge(first, second, Projected(left, right)))
