"""Unknowns, and their generic instance: the one in which each is a name of its own.

Whatever is equal or derivable in the generic instance is so in every instance. The engine decides
each step there, once it has split off the instances in which the answer could differ.
"""

from __future__ import annotations

from typing import Any, TypeVar

from smtassert.algebra.unification import RecipeVar, is_unbounded
from smtassert.budget import cached
from smtassert.syntax.nodes import Node, walk
from smtassert.syntax.substitution import substitute
from smtassert.syntax.terms import AGENT, KEY, KEY_PAIR, NONCE, LogicVar, Name, Term, Var

N = TypeVar("N", bound=Node)

# No name that a user can write starts with this.
MARK = "?"


def unknowns_in(*nodes: Node) -> list[RecipeVar]:
    found = [var for node in nodes if node.has_vars for var in node.free]
    return [var for var in dict.fromkeys(found) if isinstance(var, RecipeVar)]


def unbounded_in(*nodes: Node) -> list[RecipeVar]:
    """The unknowns that may take a term of any size."""
    return [unknown for unknown in unknowns_in(*nodes) if is_unbounded(unknown)]


def name_for(var: Var) -> Name:
    return Name(MARK + var.name, var.sort if var.sort in (AGENT, KEY, KEY_PAIR) else NONCE)


def generic(node: N) -> N:
    """The node with a name of its own for each unknown, as the kernel and the prover take it."""
    if not node.has_vars:
        return node
    named: N = _generic(node)
    return named


@cached(2**16)
def _generic(node: Node) -> Any:
    return substitute(node, {unknown: name_for(unknown) for unknown in unknowns_in(node)})


@cached(2**14)
def unquantified(part: Node) -> tuple[Term, ...]:
    """The subterms that have no quantified variable."""
    terms = [term for term in walk(part) if isinstance(term, Term)]
    return tuple(t for t in terms if not any(isinstance(variable, LogicVar) for variable in t.free))
