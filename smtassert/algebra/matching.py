"""Matching a pattern with `Var`s against a term or assertion, up to the laws of terms."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from itertools import product

from smtassert.algebra.sums import Components, assembled, components
from smtassert.budget import checkpoint
from smtassert.syntax.assertions import Assertion
from smtassert.syntax.nodes import Node
from smtassert.syntax.substitution import canonical, substitute
from smtassert.syntax.terms import (
    BALLOT,
    INV,
    SUM,
    TERM,
    LogicVar,
    Term,
    Var,
    has_sort,
    inverse,
    is_commutative,
    summands,
    total,
)

Pairs = Sequence[tuple[Node, Node]]
Values = Mapping[Var, Term]


def matches(pattern: Node, node: Node, values: Values | None = None) -> Iterator[Values]:
    """Each way to extend `values` so that the pattern becomes the node, up to bound names.

    A `Var` takes only a term with no variable or `Var`.
    """
    return matches_all([(pattern, node)], values)


def matches_all(pairs: Pairs, values: Values | None = None) -> Iterator[Values]:
    """The same, for several patterns at once."""
    spelt = [(_spelling(pattern), _spelling(node)) for pattern, node in pairs]
    return _distinct(_solve(spelt, dict(values or {}), is_closed=True))


def instances(pairs: Pairs, values: Values | None = None) -> Iterator[Values]:
    """The same for terms, with the variables and `Var`s on the right treated as names."""
    return _distinct(_solve(pairs, dict(values or {}), is_closed=False))


def _distinct(solutions: Iterator[Values]) -> Iterator[Values]:
    seen = set()
    for found in solutions:
        if (key := frozenset(found.items())) not in seen:
            seen.add(key)
            yield found


def _spelling(node: Node) -> Node:
    return canonical(node) if isinstance(node, Assertion) else node


def _solve(pairs: Pairs, values: dict[Var, Term], is_closed: bool) -> Iterator[Values]:
    # Whatever needs a guess waits, as the other places often settle its `Var`s.
    checkpoint()
    stack = list(reversed(pairs))
    waiting: list[tuple[Term, Term]] = []
    while stack:
        pattern, node = stack.pop()
        if not pattern.has_vars:
            if pattern is not node:
                return
        elif not isinstance(pattern, Term) or not isinstance(node, Term):
            if not _same_head(pattern, node):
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
        elif _same_head(pattern, node):
            stack += reversed(list(zip(pattern.children, node.children, strict=True)))
        else:
            return
    if not waiting:
        yield values
        return
    waiting.sort(key=lambda pair: not _is_settled(pair[0], values))
    for guess in _guesses(*waiting[0], values):
        yield from _solve([*guess, *waiting[1:]], dict(values), is_closed)


def _same_head(pattern: Node, node: Node) -> bool:
    return (
        type(pattern) is type(node)
        and pattern.head == node.head
        and len(pattern.children) == len(node.children)
    )


def _is_settled(pattern: Term, values: Values) -> bool:
    return all(var in values for var in pattern.free if isinstance(var, Var))


def _guesses(pattern: Term, node: Term, values: Values) -> Iterator[Pairs]:
    """The ways to break up a pattern that is commutative or a sum."""
    if _is_settled(pattern, values):
        if substitute(pattern, values) is node:
            yield []
    elif pattern.op != SUM:
        for arguments in (node.children, node.children[::-1]) if _same_head(pattern, node) else ():
            yield list(zip(pattern.children, arguments, strict=True))
    else:
        first, *others = sorted(pattern.children, key=lambda part: _freedom(part, values))
        whole = components(node)
        for share in _shares(first, node, whole, values):
            taken, left = assembled(share), assembled(whole - share)
            if taken and left and share <= whole:
                yield [(first, total(taken)), (total(others), total(left))]


def _freedom(summand: Term, values: Values) -> int:
    """0 if a summand is fixed, 1 if it matches one summand, and more if it can take several."""
    if _is_settled(summand, values):
        return 0
    if summand.op == INV or (isinstance(summand, Var) and summand.sort == TERM):
        return 3
    return 2 if summand.op == BALLOT else 1


def _shares(summand: Term, node: Term, whole: Components, values: Values) -> Iterator[Components]:
    freedom = _freedom(summand, values)
    if freedom == 0:
        yield components(substitute(summand, values))
    elif freedom == 1:
        yield from map(components, dict.fromkeys(summands(node)))
    else:
        for counts in product(*[range(count + 1) for count in whole.values()]):
            checkpoint()
            yield +Counter(dict(zip(whole, counts, strict=True)))
