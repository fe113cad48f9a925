"""How many blindings a term variable needs, where it stands alone under a signature.

From a signature on `blind(blind(m, a), b)` the intruder gets one on each layer. Take a layer that
no `blind` of the file matches, and put the layer below in its place everywhere. Equal terms stay
equal and derivable ones derivable, so the run is still a run, with two exceptions. One layer may
be what makes a key its own inverse. And where values are compared, a layer may be what keeps a
signed variable apart from the others.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from smtassert.analysis.reachability.unknowns import is_unbounded
from smtassert.protocol.model import Protocol
from smtassert.protocol.roles import CONFIRM, DENY
from smtassert.syntax.nodes import Node, walk
from smtassert.syntax.terms import BLIND, ENCRYPT, INV, SK, Term

_MOST_LAYERS = 4


class Layers(NamedTuple):
    """How many blindings to try, and whether more could make no difference."""

    most: int
    are_enough: bool


def layers(protocol: Protocol, asked: Sequence[Node]) -> Layers:
    """A term variable that stands alone in `asked` is one that the question compares."""
    held = [n for h in protocol.holdings.values() for n in (*h.terms, *h.assertions)]
    written = [*walk(*asked, *held)]
    for session in protocol.sessions:
        parts = [part for action in session.role.actions for part in action.parts]
        written += walk(*parts, *[value for _, value in session.values])
    compares = any(map(is_unbounded, asked)) or any(
        action.kind in (CONFIRM, DENY) for s in protocol.sessions for action in s.role.actions
    )
    matched = sum(map(_is_blinding, written))
    needed = matched + (sum(map(_is_signed_variable, written)) if compares else 1)
    rules = [side for rule in protocol.theory for side in (rule.premise, rule.conclusion)]
    if any(map(_is_blinding, walk(*rules))):
        return Layers(_MOST_LAYERS, are_enough=False)
    most = min(needed, _MOST_LAYERS) if matched else needed
    return Layers(most, are_enough=most == needed)


def _is_blinding(node: Node) -> bool:
    return isinstance(node, Term) and node.op == BLIND


def _is_signed_variable(node: Node) -> bool:
    if not isinstance(node, Term) or node.op != ENCRYPT:
        return False
    content, key = node.children
    return is_unbounded(content) and (key.op in (SK, INV) or is_unbounded(key))
