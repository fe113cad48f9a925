"""What it takes to communicate an assertion, for an honest agent and for the intruder.

The intruder may lie on a corrupt agent's own predicates. It may also take as given an instance of
what a corrupt agent's session inserts, if it derives that instance with all the rules. There are
infinitely many instances, so those that the claim itself suggests are tried first, and then those
over the terms at hand. Where those may not be enough, finding none leaves the question open.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import product
from typing import Any

from smtassert.algebra.matching import instances
from smtassert.bounds import MOST_INSERTED_INSTANCES
from smtassert.budget import checkpoint
from smtassert.check.kernel.proof import Knowledge, Sequent
from smtassert.check.runs.derivability import derivable
from smtassert.check.runs.turns import with_inverses
from smtassert.errors import BoundReached
from smtassert.model.actions import vars_in
from smtassert.model.calculus import LOCAL_RULES
from smtassert.model.protocols import Protocol
from smtassert.syntax.assertions import And, Assertion, Eq, Exists, Or, Pred, conjuncts
from smtassert.syntax.nodes import Node, walk
from smtassert.syntax.substitution import canonical, substitute
from smtassert.syntax.terms import AGENT, INTRUDER, TERM, Name, Term, Var, has_sort, is_sum


def message_sequent(
    protocol: Protocol,
    sender: Name,
    knowledge: Knowledge,
    claim: Assertion,
    on_denial: Callable[[Sequent], object] = lambda _: None,
) -> Sequent:
    """A sequent that is derivable exactly if the sender can communicate the ground claim.

    `on_denial` is told each sequent for whose "no" an instance was left out.
    Raises `BoundReached` if an instance of a corrupt agent's inserts that was not tried may help.
    """
    if sender is not INTRUDER or not protocol.corrupt:
        return Sequent(knowledge, claim, protocol.local_rules)
    knowledge = replace(knowledge, granted=knowledge.granted | protocol.corrupt_predicates)
    sequent = Sequent(knowledge, claim, protocol.local_rules)
    inserts = [insert for insert in protocol.corrupt_inserts if _of_use(protocol, insert, claim)]
    if not inserts or derivable(sequent):
        return sequent
    # An instance adds nothing to what follows with all the rules.
    if not derivable(unrestricted := Sequent(knowledge, claim)):
        on_denial(unrestricted)
        return sequent
    # One name of the intruder's own making does all that a name which is not at hand could.
    sorts = dict.fromkeys(var.sort for var in vars_in(inserts) if var.sort != AGENT)
    made = with_inverses(protocol.made_name(sort, 1) for sort in sorts)
    knowledge = knowledge.extended(made, knowledge.assertions)
    tried: set[Assertion] = set()
    for instance in _instances(protocol, inserts, knowledge, claim):
        checkpoint()
        if instance in tried:
            continue
        tried.add(instance)
        if len(tried) > MOST_INSERTED_INSTANCES:
            what = f"{MOST_INSERTED_INSTANCES} instances of a corrupt agent's inserts"
            raise BoundReached(f"the bound of {what} was reached for {protocol.show(claim)}")
        if derivable(Sequent(knowledge, instance)):
            given = (*sequent.knowledge.assertions, instance)
            sequent = replace(sequent, knowledge=replace(knowledge, assertions=given))
            if derivable(sequent):
                return sequent
        else:
            on_denial(Sequent(knowledge, instance))
    for insert in inserts:
        if var := _unsettled(protocol, insert, claim, sequent.knowledge):
            raise BoundReached(
                f"only the terms at hand were tried for {var.name} in a corrupt agent's insert "
                f"{protocol.show(insert)}"
            )
    return sequent


def _unsettled(
    protocol: Protocol, insert: Assertion, claim: Assertion, knowledge: Knowledge
) -> Var | None:
    """A `term` variable of the insert for which a term that is not at hand may be needed.

    There is none if each part that is of use has them all, and can only be used whole for a part of
    the claim that has no witness in it. Their values then equal terms that the sequent spells.
    """
    found = [var for var in vars_in(_more_than_predicates(insert)) if var.sort == TERM]
    if not found:
        return None
    has_equalities = any(isinstance(c, Eq) for a in knowledge.assertions for c in conjuncts(a))
    # Modulo equalities, a variable under a sum may stand for a new sum.
    if not _is_plain(protocol) or (has_equalities and any(map(is_sum, walk(insert)))):
        return found[0]
    for part in _of_use(protocol, insert, claim):
        if isinstance(part, Eq):
            return found[0]
        if lacking := [var for var in found if var not in part.free]:
            return lacking[0]
        for wanted in _whole_parts(claim):
            has_witness = wanted.free or _hidden(wanted) > _hidden(part)
            if has_witness and _skeleton(wanted) == _skeleton(part):
                return found[0]
    return None


def _is_plain(protocol: Protocol) -> bool:
    return protocol.local_rules == LOCAL_RULES and not protocol.theory


def _more_than_predicates(insert: Assertion) -> list[Assertion]:
    """The conjuncts that are not granted already."""
    return [
        part
        for part in conjuncts(insert)
        if not all(isinstance(node, Pred | And | Or | Exists) for node in _parts(part))
    ]


def _of_use(protocol: Protocol, insert: Assertion, claim: Assertion) -> list[Assertion]:
    """The conjuncts of an insert that may help to communicate the claim.

    Without the local rules and a theory, only an equality can be used by anything but a part of the
    claim that has its very shape.
    """
    skeletons = {_skeleton(tail) for part in _parts(claim) for tail in _tails(part)}
    return [
        part
        for part in _more_than_predicates(insert)
        if not _is_plain(protocol) or isinstance(part, Eq) or _skeleton(part) in skeletons
    ]


def _instances(
    protocol: Protocol, inserts: list[Assertion], knowledge: Knowledge, claim: Assertion
) -> Iterator[Assertion]:
    suggested: list[tuple[Assertion, dict[Var, Term]]] = [
        (insert, {var: value for var, value in values.items() if not value.free})
        for insert in inserts
        for part in _of_use(protocol, insert, claim)
        for whole in _parts(claim)
        for wanted in _tails(whole)
        for values in instances([(canonical(part), canonical(wanted))])
    ]
    nodes = walk(claim, *knowledge.terms, *knowledge.assertions, *protocol.rule_parts, *inserts)
    at_hand = [node for node in nodes if isinstance(node, Term) and not node.free]
    for insert, values in [*suggested, *[(insert, {}) for insert in inserts]]:
        rest = [var for var in vars_in([insert]) if var not in values]
        for terms in product(*[[t for t in at_hand if has_sort(t, var.sort)] for var in rest]):
            yield substitute(insert, {**values, **dict(zip(rest, terms, strict=True))})


def _parts(assertion: Assertion) -> list[Assertion]:
    return [node for node in walk(assertion) if isinstance(node, Assertion)]


def _whole_parts(node: Node, is_body: bool = False) -> Iterator[Assertion]:
    """The parts and their tails, but for the body of an `exists`, which goes with its binder."""
    if isinstance(node, Assertion):
        yield from _tails(node)[is_body:]
        for child in node.children:
            yield from _whole_parts(child, isinstance(node, Exists))


def _hidden(part: Assertion) -> int:
    return len(part.head) if isinstance(part, Exists) else 0


def _tails(part: Assertion) -> list[Assertion]:
    """A chain nests to the right, so each of its tails is a part too."""
    if not isinstance(part, And | Or):
        return [part]
    return [part.of(part.children[start:]) for start in range(len(part.children))]


def _skeleton(node: Node) -> Any:
    """What substituting equals and hiding terms under `exists` leave as it is."""
    if isinstance(node, Exists):
        return _skeleton(node.children[0])
    return None if node.is_term else (type(node), node.head, *map(_skeleton, node.children))
