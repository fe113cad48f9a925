"""Matching a pattern with slots against a term or assertion without, up to the laws of terms."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import product

from smtassert.budget import checkpoint
from smtassert.kernel.summing import Components, assembled, components
from smtassert.protocol.states import Values
from smtassert.syntax.assertions import Assertion
from smtassert.syntax.nodes import Node
from smtassert.syntax.substitution import canonical, substitute
from smtassert.syntax.terms import (
    BALLOT,
    INV,
    SHK,
    SUM,
    TERM,
    Slot,
    Term,
    has_sort,
    inverse,
    summands,
    total,
)

Pairs = Sequence[tuple[Node, Node]]


def matches(pattern: Node, node: Node, values: Values | None = None) -> Iterator[Values]:
    """Each way to extend `values` so that the pattern becomes the node, up to bound names."""
    return matches_all([(pattern, node)], values)


def matches_all(pairs: Pairs, values: Values | None = None) -> Iterator[Values]:
    """The same, for several patterns at once."""
    seen = set()
    spelt = [(_spelling(pattern), _spelling(node)) for pattern, node in pairs]
    for found in _solve(spelt, dict(values or {})):
        if (key := frozenset(found.items())) not in seen:
            seen.add(key)
            yield found


def _spelling(node: Node) -> Node:
    return canonical(node) if isinstance(node, Assertion) else node


def _solve(pairs: Pairs, values: dict[Slot, Term]) -> Iterator[Values]:
    # Whatever needs a guess waits, as the other places often settle its slots.
    checkpoint()
    stack = list(reversed(pairs))
    waiting: list[tuple[Node, Node]] = []
    while stack:
        pattern, node = stack.pop()
        pattern = substitute(pattern, values)
        if not pattern.has_slots or pattern.is_term != node.is_term:
            if pattern is not node:
                return
        elif isinstance(pattern, Slot) and isinstance(node, Term):
            if node.free or not has_sort(node, pattern.sort):
                return
            values[pattern] = node
            stack += waiting
            waiting.clear()
        elif isinstance(pattern, Term) and pattern.op in (SUM, SHK):
            waiting.append((pattern, node))
        elif isinstance(pattern, Term) and isinstance(node, Term) and pattern.op == INV:
            if node.free:
                return
            stack.append((pattern.children[0], inverse(node)))
        elif _same_head(pattern, node):
            stack += reversed(list(zip(pattern.children, node.children, strict=True)))
        else:
            return
    if not waiting:
        yield values
        return
    for guess in _guesses(*waiting[0]):
        yield from _solve([*guess, *waiting[1:]], dict(values))


def _same_head(pattern: Node, node: Node) -> bool:
    shapes = [(type(part), part.head, len(part.children)) for part in (pattern, node)]
    return shapes[0] == shapes[1]


def _guesses(pattern: Node, node: Node) -> Iterator[Pairs]:
    """The ways to break up a pattern that is a `shk` or a sum."""
    if not isinstance(node, Term):
        return
    if pattern.head == SHK:
        for agents in (node.children, node.children[::-1]) if node.op == SHK else ():
            yield list(zip(pattern.children, agents, strict=True))
        return
    first, *others = sorted(pattern.children, key=_freedom)
    whole = components(node)
    for share in _shares(first, node, whole):
        taken, left = assembled(share), assembled(whole - share)
        if taken and left and share <= whole:
            yield [(first, total(taken)), (total(others), total(left))]


def _freedom(summand: Term) -> int:
    """0 if a summand is fixed, 1 if it matches one summand, and more if it can take several."""
    if not summand.has_slots:
        return 0
    if summand.op == INV or (isinstance(summand, Slot) and summand.sort == TERM):
        return 3
    return 2 if summand.op == BALLOT else 1


def _shares(summand: Term, node: Term, whole: Components) -> Iterator[Components]:
    if _freedom(summand) == 0:
        yield components(summand)
    elif _freedom(summand) == 1:
        yield from map(components, dict.fromkeys(summands(node)))
    else:
        for counts in product(*[range(count + 1) for count in whole.values()]):
            checkpoint()
            yield +Counter(dict(zip(whole, counts, strict=True)))
