"""Packed clauses, and finding among them those that subsume or resolve with another."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Final, NamedTuple

from smtassert.search.horn.terms import Bindings, Packed, matchers, measure, renumbered

# The variables of a solved clause are numbered from here when it is resolved with another.
_APART: Final = 10_000

Facts = Sequence[Packed]


class ClauseOrigin(NamedTuple):
    """How a resolvent became a clause: all its given facts, its unifier, and its new variables."""

    given: Facts
    bindings: Bindings
    renaming: dict[int, int]


class PackedClause:
    """`derived` and `given` are the hypotheses, and `selected` is a position in `derived`.

    The last of the `parents` was renamed `apart` to make this clause.
    """

    def __init__(
        self, derived: Facts, given: Facts, conclusion: Packed, origin: ClauseOrigin | None = None
    ) -> None:
        self.derived, self.given, self.conclusion, self.origin = derived, given, conclusion, origin
        self.spelling = (conclusion, *given, *derived)
        self.symbols_concluded, self.size_concluded = measure(conclusion)
        self.symbols, self.size = measure(*derived, *given)
        self.parents: Sequence[PackedClause] = ()
        self.generation = 0
        self.selected: int | None = None
        self.is_alive = True
        self.apart: tuple[Facts, Facts, Packed] = ((), (), None)
        self.names_apart: dict[int, int] = {}

    def descend_from(self, parents: Sequence[PackedClause]) -> None:
        self.parents = parents
        self.generation = max([parent.generation + 1 for parent in parents], default=0)

    def rename_apart(self) -> None:
        derived, given, (conclusion,) = (
            [renumbered(fact, self.names_apart, _APART) for fact in facts]
            for facts in (self.derived, self.given, [self.conclusion])
        )
        self.apart = derived, given, conclusion

    def subsumes(self, other: PackedClause) -> bool:
        """Whether an instance has the other's conclusion and some of its hypotheses."""
        return (
            not self.symbols_concluded & ~other.symbols_concluded
            and not self.symbols & ~other.symbols
            and len(self.derived) <= len(other.derived)
            and self.implies(other, other.conclusion)
        )

    def implies(self, other: PackedClause, conclusion: Packed) -> bool:
        return any(
            _includes_once(other.derived, self.derived, further)
            for bindings in matchers(self.conclusion, conclusion, {})
            for further in inclusions(other.given, self.given, bindings)
        )


def inclusions(facts: Facts, patterns: Facts, bindings: Bindings) -> Iterator[Bindings]:
    """The ways to find each pattern among the facts."""
    if not patterns:
        yield bindings
        return
    pattern, rest = patterns[0], patterns[1:]
    for fact in facts:
        for further in matchers(pattern, fact, bindings):
            yield from inclusions(facts, rest, further)


def _includes_once(facts: Facts, patterns: Facts, bindings: Bindings) -> bool:
    """Whether there is a way that uses no fact twice."""
    if not patterns:
        return True
    for index, fact in enumerate(facts):
        for further in matchers(patterns[0], fact, bindings):
            if _includes_once([*facts[:index], *facts[index + 1 :]], patterns[1:], further):
                return True
    return False


class ClauseIndex:
    """Clauses under one of their facts: by its predicate, and the head of its last argument."""

    def __init__(self) -> None:
        self._clauses: dict[int, dict[int | None, list[PackedClause]]] = {}

    def add(self, fact: Packed, clause: PackedClause) -> None:
        self._clauses.setdefault(fact[0], {}).setdefault(_head(fact), []).append(clause)

    def above(self, fact: Packed) -> list[PackedClause]:
        """At least those under a fact of which this is an instance."""
        head = _head(fact)
        return self._under(fact, [None] if head is None else [None, head])

    def below(self, fact: Packed) -> list[PackedClause]:
        """At least those under an instance of the fact."""
        head = _head(fact)
        return self._under(fact, None if head is None else [head])

    def near(self, fact: Packed) -> list[PackedClause]:
        """At least those under a fact that unifies with this."""
        head = _head(fact)
        return self._under(fact, None if head is None else [None, head])

    def _under(self, fact: Packed, heads: list[int | None] | None) -> list[PackedClause]:
        by_head = self._clauses.get(fact[0], {})
        return [c for head in heads or by_head for c in by_head.get(head, ()) if c.is_alive]


def _head(fact: Packed) -> int | None:
    head: int | None = None if type(fact[-1]) is int else fact[-1][0]
    return head
