"""Sorted Horn clauses that over-approximate every run, and certificates about them.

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

from collections.abc import Mapping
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
