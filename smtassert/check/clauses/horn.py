"""Sorted Horn clauses that over-approximate every run, and unification of their terms.

A clause speaks of the end of one arbitrary run. Three predicates have a fixed meaning:

    knows(c, t)       t is derivable in the context c: by whom, and before which phases
    record(key, v)    something that the run did. One key has at most one value
    different(s, t)   s and t are two terms

The last two are *given*: no clause concludes them. `goal(occasion, ...)` says that something
happened which the goal forbids, unless the run has the records of a *requirement*.

Blanchet, "An Efficient Cryptographic Protocol Verifier Based on Prolog Rules" (2001), and
"Automatic Verification of Correspondences for Security Protocols" (2009).
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Final, NamedTuple

# A variable is a string: its sort, a space, and a name. An application is a tuple: its symbol,
# then its arguments. So a clause is written to JSON as it stands.
Fact = tuple[Any, ...]
Tree = str | Fact

KNOWS: Final = "knows"
RECORD: Final = "record"
DIFFERENT: Final = "different"
GIVEN: Final = (RECORD, DIFFERENT)
EQUAL: Final = "equal"
GOAL: Final = "goal"
PAIR: Final = "pair"

# Each sort, and the one just above it. They form a tree, so two sorts are nested or disjoint.
# `public` and `private` are the halves of key pairs. `any` adds what is no message.
SORTS: Final[Mapping[str, str]] = {
    "any": "",
    "term": "any",
    "public": "term",
    "private": "term",
    "symmetric": "term",
    "compound": "symmetric",
    "nonce": "symmetric",
    "key": "symmetric",
    "agent": "symmetric",
    "honest": "agent",
    "dishonest": "agent",
}


class Symbol(NamedTuple):
    """Whoever knows the arguments of a buildable symbol knows its term."""

    sort: str
    arity: int
    is_buildable: bool = False
    is_commutative: bool = False


class Clause(NamedTuple):
    """`selected` is the position of the hypothesis to resolve on. A clause with none is solved."""

    hypotheses: tuple[Fact, ...]
    conclusion: Fact
    selected: int | None = None


@dataclass(frozen=True)
class ClauseSystem:
    """What one goal of one protocol comes to.

    A requirement concludes `goal` from records and equalities. If `is_injective`, it has one
    record, and two occasions may not have the same one.
    """

    symbols: Mapping[str, Symbol]
    clauses: tuple[Clause, ...]
    requirements: tuple[Clause, ...] = ()
    is_injective: bool = False


@dataclass(frozen=True)
class ClosedSet:
    """Evidence: clauses that resolution adds nothing to, and that derive no breach."""

    clauses: tuple[Clause, ...]

    @property
    def summary(self) -> tuple[str, ...]:
        return (
            f"The kernel checked {len(self.clauses):,} Horn clauses: they cover every run, "
            "resolution adds nothing to them, and they derive no breach.",
        )


Bindings = Mapping[str, Tree]
Pairs = Sequence[tuple[Tree, Tree]]


def _above(sort: str) -> frozenset[str]:
    return frozenset({sort}) | _above(SORTS[sort]) if sort else frozenset()


_ABOVE: Final = {sort: _above(sort) for sort in SORTS}


def is_variable(tree: object) -> bool:
    """Whether this is a variable as an export may spell it: a sort and a number."""
    sort, _, name = tree.partition(" ") if isinstance(tree, str) else ("", "", "")
    return sort in SORTS and name.isdecimal()


def renamed(tree: Tree) -> Any:
    """With one more prime on each variable. The variables of an export have none."""
    return tree + "'" if isinstance(tree, str) else (tree[0], *map(renamed, tree[1:]))


def symbols_of(*trees: Tree) -> set[str]:
    found, stack = set(), list(trees)
    while stack:
        if not isinstance(tree := stack.pop(), str):
            found.add(tree[0])
            stack += tree[1:]
    return found


class Trees:
    """Unification and matching over a table of symbols, with sorts and commutative symbols."""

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
