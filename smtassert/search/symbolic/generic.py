"""The generic instance: the one in which each unknown is a name of its own.

Whatever is equal or derivable in the generic instance is so in every instance. The engine decides
each step there, once it has split off the instances in which the answer could differ.
"""

from __future__ import annotations

from typing import Any

from smtassert.algebra.unification import unknowns_in
from smtassert.budget import cached
from smtassert.syntax.nodes import Node
from smtassert.syntax.substitution import MARK, N, substitute
from smtassert.syntax.terms import AGENT, KEY, KEY_PAIR, NONCE, Name, Var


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
