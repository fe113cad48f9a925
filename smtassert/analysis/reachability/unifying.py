"""Unification of terms and assertions that have unknowns, respecting sorts."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from functools import lru_cache
from typing import Any

from smtassert.algebra.matching import matches
from smtassert.analysis.reachability.unknowns import made_in, unknowns_in
from smtassert.budget import checkpoint
from smtassert.syntax.assertions import Assertion
from smtassert.syntax.nodes import Node, walk
from smtassert.syntax.substitution import canonical, substitute
from smtassert.syntax.terms import BALLOT, SUM, SYMMETRIC, TERM, Slot, Term, Var, has_sort

Binding = dict[Slot, Term]
Pair = tuple[Node, Node]
Candidates = Callable[[Slot], Iterable[Term]]


def unifiers(pairs: Iterable[Pair], candidates: Candidates) -> Iterator[Binding]:
    """The most general ways to make the two nodes of each pair the same, up to bound names.

    There is at most one unless a sum is met. If both sides of that have unknowns, one of them is
    given each of its `candidates` in turn.
    """
    spelt = [[canonical(n) if isinstance(n, Assertion) else n for n in pair] for pair in pairs]
    return _unifiers([(left, right) for left, right in spelt], {}, candidates)


@lru_cache(maxsize=2**16)
def may_unify(left: Node, right: Node) -> bool:
    """False only if there is no unifier."""
    if any(isinstance(node, Term) and node.op == SUM for node in walk(left, right)):
        return True
    return next(unifiers([(left, right)], lambda _: ()), None) is not None


def composed(binding: Binding, later: Binding) -> Binding:
    return {**{unknown: substitute(value, later) for unknown, value in binding.items()}, **later}


def _unifiers(
    pairs: list[tuple[Any, Any]], binding: Binding, candidates: Candidates
) -> Iterator[Binding]:
    while pairs:
        left, right = pairs.pop()
        if binding:
            left, right = substitute(left, binding), substitute(right, binding)
        if left is right:
            continue
        if not (left.has_slots or right.has_slots):
            return
        if _may_take(left, right):
            binding = composed(binding, {left: right})
        elif _may_take(right, left):
            binding = composed(binding, {right: left})
        elif left.is_term and right.is_term and {left.op, right.op} in ({SUM}, {SUM, BALLOT}):
            for step in _towards_equal_sums(left, right, binding, candidates):
                checkpoint()
                yield from _unifiers([*pairs, (left, right)], composed(binding, step), candidates)
            return
        elif _same_head(left, right):
            pairs.extend(zip(left.children, right.children, strict=True))
        else:
            return
    yield binding


def _may_take(unknown: Node, value: Node) -> bool:
    return (
        isinstance(unknown, Slot)
        and isinstance(value, Term)
        and not any(inner is unknown or isinstance(inner, Var) for inner in value.free)
        and has_sort(value, unknown.sort)
    )


def _same_head(left: Node, right: Node) -> bool:
    return (
        type(left) is type(right)
        and left.head == right.head
        and len(left.children) == len(right.children)
    )


def _towards_equal_sums(
    left: Term, right: Term, binding: Binding, candidates: Candidates
) -> Iterable[Binding]:
    if not right.free:
        return _matches(left, right)
    if not left.free:
        return _matches(right, left)
    unknown = unknowns_in(left, right)[0]
    just_made = [name for value in binding.values() for name in made_in(value)]
    values = [substitute(value, binding) for value in (*candidates(unknown), *just_made)]
    return ({unknown: value} for value in dict.fromkeys(values) if _may_take(unknown, value))


def _matches(pattern: Term, ground: Term) -> Iterator[Binding]:
    # Matching knows the sorts of a file only, so it sees a symmetric unknown as any term.
    wider = {u: Slot(u.name, TERM) if u.sort == SYMMETRIC else u for u in unknowns_in(pattern)}
    for values in matches(substitute(pattern, wider), ground):
        binding = {unknown: values[slot] for unknown, slot in wider.items()}
        if all(has_sort(value, unknown.sort) for unknown, value in binding.items()):
            yield binding
