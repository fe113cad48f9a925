"""What it takes to communicate an assertion, for an honest agent and for the intruder.

The intruder may lie on a corrupt agent's own predicates. It may also take as given an instance of
what a corrupt agent's session inserts, if it derives that instance with all the rules. There are
infinitely many instances, so those that the claim itself suggests are tried first, and then those
over the terms at hand.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from itertools import product
from typing import Any

from smtassert.algebra.matching import instances
from smtassert.bounds import MOST_INSERTED_INSTANCES
from smtassert.budget import checkpoint
from smtassert.errors import UndecidedError
from smtassert.kernel.proof import LOCAL_RULES, Knowledge, Sequent
from smtassert.protocol.model import Protocol
from smtassert.protocol.roles import slots
from smtassert.prover import derivable
from smtassert.syntax.assertions import And, Assertion, Eq, Exists, Or, Pred, conjuncts
from smtassert.syntax.nodes import Node, walk
from smtassert.syntax.substitution import canonical, substitute
from smtassert.syntax.terms import INTRUDER, Name, Slot, Term, has_sort


def message_sequent(
    protocol: Protocol, sender: Name, knowledge: Knowledge, claim: Assertion
) -> Sequent:
    """A sequent that is derivable exactly if the sender can communicate the ground claim.

    Raises `UndecidedError` if too many instances of a corrupt agent's inserts may bear on it.
    """
    if sender is not INTRUDER or not protocol.corrupt:
        return Sequent(knowledge, claim, protocol.local_rules)
    knowledge = replace(knowledge, granted=knowledge.granted | protocol.corrupt_predicates)
    sequent = Sequent(knowledge, claim, protocol.local_rules)
    parts = [
        part for insert in protocol.corrupt_inserts for part in _of_use(protocol, insert, claim)
    ]
    # An instance adds nothing to what follows with all the rules.
    if not parts or derivable(sequent) or not derivable(Sequent(knowledge, claim)):
        return sequent
    tried: set[Assertion] = set()
    for instance in _instances(protocol, knowledge, claim):
        checkpoint()
        if instance in tried:
            continue
        tried.add(instance)
        if len(tried) > MOST_INSERTED_INSTANCES:
            what = f"{MOST_INSERTED_INSTANCES} instances of a corrupt agent's inserts"
            raise UndecidedError(f"the bound of {what} was reached for {protocol.show(claim)}")
        if derivable(Sequent(knowledge, instance)):
            given = (*sequent.knowledge.assertions, instance)
            sequent = replace(sequent, knowledge=replace(knowledge, assertions=given))
            if derivable(sequent):
                break
    return sequent


def _of_use(protocol: Protocol, insert: Assertion, claim: Assertion) -> list[Assertion]:
    """The conjuncts of an insert that may help to communicate the claim.

    One that is made of predicates alone is granted already. Without the local rules and a theory,
    only an equality can be used by anything but a part of the claim that has its very shape.
    """
    is_plain = protocol.local_rules == LOCAL_RULES and not protocol.theory
    shapes = {_shape(tail) for part in _parts(claim) for tail in _tails(part)}
    return [
        part
        for part in conjuncts(insert)
        if not all(isinstance(node, Pred | And | Or | Exists) for node in _parts(part))
        and (not is_plain or isinstance(part, Eq) or _shape(part) in shapes)
    ]


def _instances(protocol: Protocol, knowledge: Knowledge, claim: Assertion) -> Iterator[Assertion]:
    inserts = [insert for insert in protocol.corrupt_inserts if _of_use(protocol, insert, claim)]
    suggested: list[tuple[Assertion, dict[Slot, Term]]] = [
        (insert, {slot: value for slot, value in values.items() if not value.free})
        for insert in inserts
        for part in _of_use(protocol, insert, claim)
        for wanted in _parts(claim)
        for values in instances([(canonical(part), canonical(wanted))])
    ]
    nodes = walk(claim, *knowledge.terms, *knowledge.assertions)
    at_hand = [node for node in nodes if isinstance(node, Term) and not node.free]
    for insert, values in [*suggested, *[(insert, {}) for insert in inserts]]:
        rest = [slot for slot in slots([insert]) if slot not in values]
        for terms in product(*[[t for t in at_hand if has_sort(t, slot.sort)] for slot in rest]):
            yield substitute(insert, {**values, **dict(zip(rest, terms, strict=True))})


def _parts(assertion: Assertion) -> list[Assertion]:
    return [node for node in walk(assertion) if isinstance(node, Assertion)]


def _tails(part: Assertion) -> list[Assertion]:
    """A chain nests to the right, so each of its tails is a part too."""
    if not isinstance(part, And | Or):
        return [part]
    return [part.of(part.children[start:]) for start in range(len(part.children))]


def _shape(node: Node) -> Any:
    """What substituting equals and hiding terms under `exists` leave as it is."""
    if isinstance(node, Exists):
        return _shape(node.children[0])
    return None if node.is_term else (type(node), node.head, *map(_shape, node.children))
