"""Unknowns, and their generic instance: the one in which each is a name of its own.

Whatever is equal or derivable in the generic instance is so in every instance. The engine decides
each step there, once it has split off the instances in which the answer could differ.
"""

from __future__ import annotations

from typing import Any, TypeVar

from smtassert.algebra.unification import Unknown, is_unbounded
from smtassert.budget import cached
from smtassert.syntax.nodes import Node, walk
from smtassert.syntax.substitution import substitute
from smtassert.syntax.terms import AGENT, KEY, KEY_PAIR, NONCE, Name, Slot, Term, Var

N = TypeVar("N", bound=Node)

# No name that a user can write starts with this.
MARK = "?"


def unknowns_in(*nodes: Node) -> list[Unknown]:
    found = [slot for node in nodes if node.has_slots for slot in node.free]
    return [slot for slot in dict.fromkeys(found) if isinstance(slot, Unknown)]


def unbounded_in(*nodes: Node) -> list[Unknown]:
    """The unknowns that may take a term of any size."""
    return [unknown for unknown in unknowns_in(*nodes) if is_unbounded(unknown)]


def name_for(slot: Slot) -> Name:
    return Name(MARK + slot.name, slot.sort if slot.sort in (AGENT, KEY, KEY_PAIR) else NONCE)


def generic(node: N) -> N:
    """The node with a name of its own for each unknown, as the kernel and the prover take it."""
    if not node.has_slots:
        return node
    named: N = _generic(node)
    return named


@cached(2**16)
def _generic(node: Node) -> Any:
    return substitute(node, {unknown: name_for(unknown) for unknown in unknowns_in(node)})


@cached(2**14)
def closed_terms(part: Node) -> tuple[Term, ...]:
    """The subterms that have no quantified variable."""
    terms = [term for term in walk(part) if isinstance(term, Term)]
    return tuple(t for t in terms if not any(isinstance(variable, Var) for variable in t.free))
