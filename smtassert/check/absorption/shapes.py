"""Whether the terms that one recipe gives in two twins always have the same shape.

A term's *shape* is the term with each name replaced by its sort. Constructors and rules take terms
of equal shapes to terms of equal shapes, so it is enough that the messages have them. Twins have
the same labels, and so they do if all the messages that can bear one label have one shape.
"""

from __future__ import annotations

from collections.abc import Hashable
from itertools import combinations

from smtassert.check.absorption.partition import Partition, actions_of, given, label
from smtassert.check.absorption.simulation import spelt_terms
from smtassert.check.runs.knowledge import initial_knowledge
from smtassert.model.actions import Message, Post, Send
from smtassert.model.protocols import Label
from smtassert.syntax.nodes import Node, walk
from smtassert.syntax.terms import (
    BALLOT,
    ENCRYPT,
    INTRUDER,
    KEY_OPERATORS,
    PAIR,
    SK,
    TERM,
    Name,
    Term,
    Var,
    is_commutative,
)


def shape_fault(case: Partition) -> str:
    """Why the shapes may differ in the core, or nothing if they cannot."""
    start = initial_knowledge(case.sides[0], INTRUDER, parameters=True).terms
    messages: dict[Label, dict[Message, None]] = {}
    for session, _, action in actions_of(case.core_sessions):
        if isinstance(action, Send | Post):
            own = action.renamed(given(session))
            sent = own.term, own.assertion if isinstance(own, Send) else None
            messages.setdefault(label(session, action), {})[sent] = None
    parts = [part for alike in messages.values() for message in alike for part in message if part]
    for node in walk(*start, *parts):
        if _has_no_one_shape(node):
            return f"the core has {case.protocol.show(node)}, whose shape is not fixed"
    for alike in messages.values():
        for one, other in combinations(alike, 2):
            if _shapes(one) != _shapes(other) and not _are_told_apart(one[0], other[0]):
                shown = [
                    case.protocol.show(next(filter(None, message))) for message in (one, other)
                ]
                return f"the core's messages {shown[0]} and {shown[1]} may look alike"
    return ""


def _has_no_one_shape(node: Node) -> bool:
    if isinstance(node, Var):
        return node.sort == TERM
    # The laws reorder these, or merge them if keys that may be sealed are equal.
    if not isinstance(node, Term) or node.op in KEY_OPERATORS:
        return False
    return node.op == BALLOT or is_commutative(node)


def _shapes(message: Message) -> Hashable:
    return tuple(part and tuple(map(_shape, spelt_terms(part))) for part in message)


def _shape(term: Term) -> Hashable:
    if isinstance(term, Name | Var):
        return term.sort
    return term.op, *map(_shape, term.children)


def _are_told_apart(one: Term | None, other: Term | None) -> bool:
    """Whether splitting pairs and reading signatures, as any intruder can, tells them apart."""
    if one is None or other is None:
        return one is not other
    if one.op == other.op == PAIR:
        return any(map(_are_told_apart, one.children, other.children))
    if PAIR in (one.op, other.op):
        return True
    is_signed = any(t.op == ENCRYPT and t.children[1].op == SK for t in (one, other))
    return is_signed and one.op != other.op
