"""How often a rule that builds or unblinds is repeated to make up a value for a term variable.

There is no end to that. So the solver stops, and records a bound unless one of these two arguments
shows that the depth was enough.

A building rule `f(x, …), s, … => f(…)`, as for re-encryption. It puts a layer around one
argument and keeps the others, no other rule makes an `f`, and no other rule or `collect` has a
symbol of its layer. Nor has a law, for one sum can tell any number of layers apart:

1. Only a place in the file that spells such a symbol can tell a layer from none.
2. Beyond one layer for each such place, further ones can only make a value differ from others.
3. The intruder chooses `s`, so one layer with a new `s` does that.

Unblinding, where no rule and no `collect` looks into a signature:

1. Only a place that spells `blind` can tell a layer from none.
2. Each further layer gives one more signature, whose content only a `term` variable can take.
3. So one layer for each such place and variable gives all that can be told apart.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from smtassert.algebra.rules import BUILDING, REWRITING, DeductionRule
from smtassert.algebra.unification import is_unbounded
from smtassert.model.actions import Collect, Confirm, Deny, Guard, Shared
from smtassert.model.features import FORMAT_1, Features
from smtassert.model.goals import Verifiability
from smtassert.model.protocols import Protocol
from smtassert.model.roles import ID
from smtassert.syntax.nodes import Node, walk
from smtassert.syntax.terms import (
    BALLOT,
    BLIND,
    ENCRYPT,
    INV,
    PAIR,
    SK,
    SUM,
    TERM,
    LogicVar,
    Term,
    Var,
    apply,
)


class Depth(NamedTuple):
    most: int
    is_enough: bool


def depths(
    sides: Sequence[Protocol], asked: Sequence[Node], features: Features, *, compares: bool
) -> dict[str, Depth]:
    """By the rule's name. With `compares`, the question can tell two values apart."""
    found = {}
    for rule in sides[0].algebra.rules:
        if rule.kind in (BUILDING, REWRITING):
            each = [
                _building(rule, side, asked, counts_lists=Verifiability.__name__ in features)
                if rule.kind == BUILDING
                else _blind(side, asked, compares)
                for side in sides
            ]
            is_enough = features <= FORMAT_1 and all(depth.is_enough for depth in each)
            found[rule.name] = Depth(max(depth.most for depth in each), is_enough)
    return found


def _building(
    rule: DeductionRule, protocol: Protocol, asked: Sequence[Node], *, counts_lists: bool
) -> Depth:
    first, *others = sorted(rule.premises, key=lambda p: p.head != rule.conclusion.head)
    layer = {part.op for part in walk(*rule.conclusion.children) if isinstance(part, Term)} - {""}
    most = 1 + sum(_count(place, layer) for place in _places(protocol, asked))
    # Verifiability counts the items of a list without spelling a pair.
    is_counted = counts_lists and PAIR in layer
    most += len(protocol.sessions) * is_counted
    variables = (*first.children, *others)
    arguments = zip(first.children, rule.conclusion.children, strict=False)
    changed = [(old, new) for old, new in arguments if new is not old]
    is_enough = (
        protocol.algebra.building[rule.conclusion.head] == [rule]
        and first.head == rule.conclusion.head
        and len(set(variables)) == len(variables)
        and all(isinstance(variable, Var) for variable in variables)
        and len(changed) == 1
        and not is_counted
        and all(new.children and {old} < {*new.free} <= {old, *others} for old, new in changed)
        and layer.isdisjoint((SUM, BALLOT, BLIND))
        and sum(_count(part, layer) for part in _repeated(protocol))
        == _count(rule.conclusion, layer)
    )
    sorts = [v.sort for session in protocol.sessions for v in session.role.variables]
    return Depth(
        most + len(protocol.algebra.builders) + sorts.count(TERM) * (not is_enough), is_enough
    )


def _blind(protocol: Protocol, asked: Sequence[Node], compares: bool) -> Depth:
    places = _places(protocol, asked)
    most = 1 + sum(_count(place, {BLIND}) for place in places)
    if compares or _compares(protocol):
        most += sum(len(_open_signatures(place)) for place in places)
    repeated = _repeated(protocol)
    return Depth(
        most, not any(_open_signatures(part) or _count(part, {BLIND}) for part in repeated)
    )


def _open_signatures(part: Node) -> list[Term]:
    """The terms that may be a signature on a term of any size."""
    return [
        term
        for term in walk(part)
        if isinstance(term, Term) and term.op == ENCRYPT and _is_open(term.children[0])
        for key in term.children[1:]
        if _is_open(key) or (key.op == INV and key.has_vars) or key.op == SK
    ]


def _is_open(term: Term) -> bool:
    return is_unbounded(term) or isinstance(term, LogicVar)


def _places(protocol: Protocol, asked: Sequence[Node]) -> list[Node]:
    """All that is spelt out, with a role's parts once for each of its sessions."""
    actions = [action for s in protocol.sessions for action in s.role.action_at.values()]
    parts = [part for action in actions for part in action.parts]
    return [*asked, *protocol.spelt_outside_roles, *protocol.rule_parts, *parts]


def _repeated(protocol: Protocol) -> list[Node]:
    """What one run can use any number of times: the rules, and what a collect does to an entry."""
    collects = [action for action in protocol.actions if isinstance(action, Collect)]
    gathered = [apply(PAIR if action.shuffle else SUM, ID, ID) for action in collects]
    return [*protocol.rule_parts, *gathered, *[part for each in collects for part in each.parts]]


def _compares(protocol: Protocol) -> bool:
    """Whether some step may need two values to differ."""
    return any(board.keyed for board in protocol.boards.values()) or any(
        isinstance(action, Confirm | Deny)
        or (isinstance(action, Guard) and action.otherwise is not None)
        or any(aspect is Shared.NO_ENTRY for aspect, _ in action.footprint.reads)
        for action in protocol.actions
    )


def _count(node: Node, symbols: set[str]) -> int:
    own = isinstance(node, Term) and node.op in symbols
    return own + sum(_count(child, symbols) for child in node.children)
