"""How often a rule that builds or unblinds is repeated to make up a value for a term variable.

There is no end to that. So the solver stops, and records a bound unless one of these two arguments
shows that the depth was enough.

A building rule `f(x, …), s, … => f(…)`, as for re-encryption, where no other rule makes an `f` or
spells the symbols of the layer that it adds:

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
from smtassert.model.protocols import Protocol
from smtassert.model.roles import COLLECT, CONFIRM, DENY, Action
from smtassert.syntax.nodes import Node, walk
from smtassert.syntax.terms import BLIND, ENCRYPT, INV, SK, TERM, Slot, Term, Var


class Depth(NamedTuple):
    most: int
    is_enough: bool


def depths(
    sides: Sequence[Protocol], spelt: Sequence[Sequence[Node]], *, compares: bool
) -> dict[str, Depth]:
    """By the rule's name. `spelt` has for each side what stands outside its roles and its rules.

    With `compares`, the question can tell two values apart, as a `deny` can.
    """
    found = {}
    for rule in sides[0].algebra.rules:
        if rule.kind in (BUILDING, REWRITING):
            each = [
                _building(rule, side, own) if rule.kind == BUILDING else _blind(side, own, compares)
                for side, own in zip(sides, spelt, strict=True)
            ]
            found[rule.name] = Depth(max(d.most for d in each), all(d.is_enough for d in each))
    return found


def _building(rule: DeductionRule, protocol: Protocol, spelt: Sequence[Node]) -> Depth:
    first, *others = sorted(rule.premises, key=lambda p: p.head != rule.conclusion.head)
    layer = {part.op for part in walk(*rule.conclusion.children) if isinstance(part, Term)} - {""}
    rules = _in_rules(protocol, but=rule)
    parts = [part for action in _actions(protocol) for part in action.parts]
    most = 1 + sum(_count(place, layer) for place in (*spelt, *rules, *parts))
    variables = (*first.children, *others)
    is_enough = (
        protocol.algebra.building[rule.conclusion.head] == [rule]
        and first.head == rule.conclusion.head
        and len(set(variables)) == len(variables)
        and all(isinstance(variable, Slot) for variable in variables)
        and any(other in rule.conclusion.free for other in others)
        and not any(_count(part, layer) for part in rules)
    )
    sorts = [v.sort for session in protocol.sessions for v in session.role.variables]
    return Depth(
        most + len(protocol.algebra.builders) + sorts.count(TERM) * (not is_enough), is_enough
    )


def _blind(protocol: Protocol, spelt: Sequence[Node], compares: bool) -> Depth:
    actions, rules = _actions(protocol), _in_rules(protocol)
    parts = [part for action in actions for part in action.parts]
    most = 1 + sum(_count(place, {BLIND}) for place in (*spelt, *rules, *parts))
    if compares or _compares(protocol):
        most += sum(len(_open_signatures(part)) for part in (*spelt, *parts))
    repeated = [*rules, *[part for a in actions if a.kind == COLLECT for part in a.parts]]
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
        if _is_open(key) or (key.op == INV and key.has_slots) or key.op == SK
    ]


def _is_open(term: Term) -> bool:
    return is_unbounded(term) or isinstance(term, Var)


def _actions(protocol: Protocol) -> list[Action]:
    return [action for s in protocol.sessions for action in s.role.action_at.values()]


def _in_rules(protocol: Protocol, but: DeductionRule | None = None) -> list[Node]:
    declared = [rule for rule in protocol.algebra.deductions if rule != but]
    found: list[Node] = [part for rule in declared for part in (*rule.premises, rule.conclusion)]
    return found + [side for rule in protocol.theory for side in (rule.premise, rule.conclusion)]


def _compares(protocol: Protocol) -> bool:
    return any(board.keyed for board in protocol.boards.values()) or any(
        action.kind in (DENY, CONFIRM) or action.otherwise is not None or action.absent
        for action in _actions(protocol)
    )


def _count(node: Node, symbols: set[str]) -> int:
    own = isinstance(node, Term) and node.op in symbols
    return own + sum(_count(child, symbols) for child in node.children)
