"""The values that a search has left open, and the names that the intruder makes.

An unknown is a slot called `na#2`, after the variable and the session that received it. Where its
value stays free it stands for a name of the intruder's making, `?na#2`, unlike any other.
"""

from __future__ import annotations

from functools import lru_cache
from typing import Any, TypeVar

from smtassert.syntax.nodes import Node, walk
from smtassert.syntax.substitution import substitute
from smtassert.syntax.terms import KEY, NONCE, SYMMETRIC, TERM, Name, Slot

N = TypeVar("N", bound=Node)

# No name that a user can write has either of these.
OWNER_MARK = "#"
_MADE_MARK = "?"


def unknown_for(variable: Slot, session: int, sort: str = "") -> Slot:
    return Slot(f"{variable.name}{OWNER_MARK}{session}", sort or variable.sort)


def unknown_within(unknown: Slot, place: str) -> Slot:
    """A new unknown for a part of another's value."""
    label, session = unknown.name.split(OWNER_MARK)
    return Slot(f"{label}.{place}{OWNER_MARK}{session}", TERM)


def source(unknown: Slot) -> tuple[str, int]:
    """The name of the variable, and the session, that an unknown comes from."""
    label, session = unknown.name.split(OWNER_MARK)
    return label.split(".")[0], int(session)


def is_unbounded(term: Node) -> bool:
    """Whether this is an unknown that may take a term of any size."""
    return isinstance(term, Slot) and term.sort in (TERM, SYMMETRIC)


def unknowns_in(*nodes: Node) -> list[Slot]:
    found = [v for node in nodes if node.has_slots for v in node.free if isinstance(v, Slot)]
    return list(dict.fromkeys(found))


def made_for(unknown: Slot, sort: str = "") -> Name:
    return Name(_MADE_MARK + unknown.name, KEY if KEY in (sort, unknown.sort) else NONCE)


def is_made(node: Node) -> bool:
    return isinstance(node, Name) and node.text.startswith(_MADE_MARK)


@lru_cache(maxsize=2**16)
def made_in(node: Node) -> tuple[Name, ...]:
    return tuple(name for name in walk(node) if isinstance(name, Name) and is_made(name))


def generic(node: N) -> N:
    """The instance in which each unknown is its own made name."""
    result: N = _generic(node) if node.has_slots else node
    return result


@lru_cache(maxsize=2**14)
def _generic(node: Node) -> Any:
    return substitute(node, {unknown: made_for(unknown) for unknown in unknowns_in(node)})
