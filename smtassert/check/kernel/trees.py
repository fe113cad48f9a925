"""Unification and matching of the terms in clauses, with sorts and commutative symbols."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, Final

from smtassert.check.clauses.horn import SORTS, Symbol, Tree

Bindings = Mapping[str, Tree]
Pairs = Sequence[tuple[Tree, Tree]]


def _above(sort: str) -> frozenset[str]:
    return frozenset({sort}) | _above(SORTS[sort]) if sort else frozenset()


_ABOVE: Final = {sort: _above(sort) for sort in SORTS}


def is_variable(tree: object) -> bool:
    """Whether this is a variable as a certificate may spell it: a sort and a number."""
    sort, _, name = tree.partition(" ") if isinstance(tree, str) else ("", "", "")
    return sort in SORTS and name.isdecimal()


def renamed(tree: Tree) -> Any:
    """With one more prime on each variable. The variables of a certificate have none."""
    return tree + "'" if isinstance(tree, str) else (tree[0], *map(renamed, tree[1:]))


def symbols_of(*trees: Tree) -> set[str]:
    found, stack = set(), list(trees)
    while stack:
        if not isinstance(tree := stack.pop(), str):
            found.add(tree[0])
            stack += tree[1:]
    return found


class Trees:
    """The terms over a table of symbols."""

    def __init__(self, symbols: Mapping[str, Symbol]) -> None:
        self.symbols = symbols

    def is_fact(self, tree: object) -> bool:
        """Whether this is a known symbol over as many terms as it takes."""
        return (
            isinstance(tree, tuple)
            and len(tree) > 0
            and tree[0] in self.symbols
            and self.symbols[tree[0]].arity == len(tree) - 1
            and all(is_variable(part) or self.is_fact(part) for part in tree[1:])
        )

    def instance(self, tree: Tree, bindings: Bindings) -> Any:
        """The tree with all bindings followed, in the one spelling of its commutative symbols."""
        if isinstance(tree, str):
            return self.instance(bindings[tree], bindings) if tree in bindings else tree
        arguments = [self.instance(argument, bindings) for argument in tree[1:]]
        if self.symbols[tree[0]].is_commutative:
            arguments.sort(key=repr)
        return (tree[0], *arguments)

    def unifiers(self, pairs: Pairs, bindings: Bindings) -> Iterator[Bindings]:
        """Extensions of the bindings, of which every solution of the pairs is an instance."""
        found, stack = dict(bindings), list(pairs)
        while stack:
            left, right = stack.pop()
            while isinstance(left, str) and left in found:
                left = found[left]
            while isinstance(right, str) and right in found:
                right = found[right]
            if left == right:
                continue
            if isinstance(right, str) and self._fits(left, right):
                left, right = right, left
            if isinstance(left, str):
                if not self._fits(right, left) or _occurs(left, right, found):
                    return
                found[left] = right
            elif isinstance(right, str) or left[0] != right[0]:
                return
            else:
                if self.symbols[left[0]].is_commutative:
                    yield from self.unifiers([*stack, *_crossed(left, right)], found)
                stack += zip(left[1:], right[1:], strict=True)
        yield found

    def matchers(self, pairs: Pairs, bindings: Bindings) -> Iterator[Bindings]:
        """Extensions that turn each left into its right, whose variables stay as they are."""
        found, stack = dict(bindings), list(pairs)
        while stack:
            left, right = stack.pop()
            if isinstance(left, str):
                if found.setdefault(left, right) != right or not self._fits(right, left):
                    return
            elif isinstance(right, str) or left[0] != right[0]:
                return
            else:
                if self.symbols[left[0]].is_commutative:
                    yield from self.matchers([*stack, *_crossed(left, right)], found)
                stack += zip(left[1:], right[1:], strict=True)
        yield found

    def _fits(self, tree: Tree, variable: str) -> bool:
        sort = tree.partition(" ")[0] if isinstance(tree, str) else self.symbols[tree[0]].sort
        return variable.partition(" ")[0] in _ABOVE[sort]


def _occurs(variable: str, tree: Tree, bindings: Bindings) -> bool:
    if isinstance(tree, str):
        return tree == variable or (
            tree in bindings and _occurs(variable, bindings[tree], bindings)
        )
    return any(_occurs(variable, argument, bindings) for argument in tree[1:])


def _crossed(left: tuple[Any, ...], right: tuple[Any, ...]) -> Pairs:
    return (left[1], right[2]), (left[2], right[1])
