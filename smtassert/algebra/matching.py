"""Matching a pattern against a term or assertion, up to the laws of terms.

A sum or a commutative term may match in several ways, which `sums` and `argument_orders` give.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

from smtassert.algebra.sums import is_settled, matching_guesses
from smtassert.budget import checkpoint
from smtassert.syntax.assertions import Assertion
from smtassert.syntax.nodes import Node, same_head
from smtassert.syntax.substitution import canonical, substitute
from smtassert.syntax.terms import (
    INV,
    SUM,
    LogicVar,
    Term,
    Var,
    argument_orders,
    has_sort,
    inverse,
    is_commutative,
)

Pairs = Sequence[tuple[Node, Node]]
Values = Mapping[Var, Term]


def matches(pattern: Node, node: Node, values: Values | None = None) -> Iterator[Values]:
    """Each way to extend `values` so that the pattern becomes the node, up to bound names.

    A variable of the pattern takes only a ground term.
    """
    return matches_all([(pattern, node)], values)


def matches_all(pairs: Pairs, values: Values | None = None) -> Iterator[Values]:
    """The same, for several patterns at once."""
    spelt = [(spelling(pattern), spelling(node)) for pattern, node in pairs]
    return _distinct(_solve(spelt, dict(values or {}), is_closed=True))


def instances(pairs: Pairs, values: Values | None = None) -> Iterator[Values]:
    """The same for terms, with all variables on the right treated as names."""
    return _distinct(_solve(pairs, dict(values or {}), is_closed=False))


def _distinct(solutions: Iterator[Values]) -> Iterator[Values]:
    seen = set()
    for found in solutions:
        if (key := frozenset(found.items())) not in seen:
            seen.add(key)
            yield found


def spelling(node: Node) -> Node:
    """The one spelling of a term or assertion, in which bound names do not matter."""
    return canonical(node) if isinstance(node, Assertion) else node


def _solve(pairs: Pairs, values: dict[Var, Term], is_closed: bool) -> Iterator[Values]:
    # Whatever needs a guess waits, as the other places often settle its variables.
    checkpoint()
    stack = list(reversed(pairs))
    waiting: list[tuple[Term, Term]] = []
    while stack:
        pattern, node = stack.pop()
        if not pattern.has_vars:
            if pattern is not node:
                return
        elif not isinstance(pattern, Term) or not isinstance(node, Term):
            if not same_head(pattern, node):
                return
            stack += reversed(list(zip(pattern.children, node.children, strict=True)))
        elif isinstance(pattern, Var):
            if pattern not in values and has_sort(node, pattern.sort):
                if is_closed and node.free:
                    return
                values[pattern] = node
            if values.get(pattern) is not node:
                return
        elif pattern.op == INV:
            if isinstance(node, LogicVar):
                return
            stack.append((pattern.children[0], inverse(node)))
        elif pattern.op == SUM or is_commutative(pattern):
            waiting.append((pattern, node))
        elif same_head(pattern, node):
            stack += reversed(list(zip(pattern.children, node.children, strict=True)))
        else:
            return
    if not waiting:
        yield values
        return
    waiting.sort(key=lambda pair: not is_settled(pair[0], values))
    for guess in _guesses(*waiting[0], values):
        yield from _solve([*guess, *waiting[1:]], dict(values), is_closed)


def _guesses(pattern: Term, node: Term, values: Values) -> Iterator[Pairs]:
    """The ways to break up a pattern that is commutative or a sum."""
    if is_settled(pattern, values):
        if substitute(pattern, values) is node:
            yield []
    elif pattern.op == SUM:
        yield from matching_guesses(pattern, node, values)
    elif same_head(pattern, node):
        yield from (list(zip(pattern.children, o, strict=True)) for o in argument_orders(node))
