"""Where a claim can come from when neither the facts nor the theory have an equality.

Then only identical terms are equal. And a predicate or `sent` that the theory does not have holds
only of arguments that some fact gives it. So unification tells what the unknowns must be.
"""

from __future__ import annotations

from collections.abc import Sequence

from smtassert.analysis.reachability.sequents import EQUALITY, topic, topics
from smtassert.analysis.reachability.unifying import Pair, may_unify
from smtassert.syntax.assertions import And, Assertion, Eq, Exists, Or, Says
from smtassert.syntax.nodes import Node, walk
from smtassert.syntax.substitution import substitute
from smtassert.syntax.terms import TERM, Slot, Var


def has_no_equality(facts: Sequence[Assertion], theory: frozenset[str]) -> bool:
    """`theory` has the theory's topics, here and below."""
    return all(EQUALITY not in found for found in (theory, *map(topics, facts)))


def needs(claim: Node) -> list[Assertion]:
    """The atomic parts that a claim cannot do without. They may have its quantified variables."""
    if isinstance(claim, And | Exists | Says):
        return [found for part in claim.children for found in needs(part)]
    return [claim] if isinstance(claim, Assertion) and not isinstance(claim, Or) else []


def sources(
    need: Assertion, facts: Sequence[Assertion], theory: frozenset[str]
) -> list[Pair] | None:
    """Pairs of which one must be unified to meet the need, or None if that is not known."""
    if isinstance(need, Eq):
        return [need.children]
    if topic(need) in theory:
        return None
    return [(need, part) for part in walk(*facts) if topic(part) == topic(need)]


def is_ruled_out(claim: Node, facts: Sequence[Assertion], theory: frozenset[str]) -> bool:
    """Whether some need has no source, whatever the unknowns and the witnesses are."""
    found = [sources(need, facts, theory) for need in needs(claim)]
    return any(
        pairs is not None and not any(may_unify(_opened(a, 0), _opened(b, 1)) for a, b in pairs)
        for pairs in found
    )


def has_witness(need: Node) -> bool:
    return any(isinstance(variable, Var) for variable in need.free)


def _opened(node: Node, side: int) -> Node:
    witnesses = [variable for variable in node.free if isinstance(variable, Var)]
    return substitute(node, {v: Slot(f"{v.head} {side}", TERM) for v in witnesses})
