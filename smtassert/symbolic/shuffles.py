"""Which shuffles need their orders listed.

A list that is only sent, posted or recorded, within terms that no pattern and no rule looks into,
can be put in another order and every run stays a run. So one order stands for all. When two sides
are compared, twins stay twins too if both lists are put in that order, so they must be the same
action's on both sides.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence

from smtassert.algebra.rules import OPENING, TEST, DeductionRule
from smtassert.algebra.unification import may_unify, unifiers
from smtassert.protocol.model import Protocol
from smtassert.protocol.roles import COLLECT, EVENT, POST, READ, SENDS, Action, Role, slots
from smtassert.symbolic.setting import spelt_outside_roles
from smtassert.syntax.assertions import Sent
from smtassert.syntax.nodes import Node, walk
from smtassert.syntax.substitution import substitute
from smtassert.syntax.terms import PAIR, TERM, Slot, Term, Var


def ordered_shuffles(protocol: Protocol, asked: Sequence[Node]) -> frozenset[Action]:
    """The shuffles whose order a role, a rule or the question may depend on."""
    running = [s.role for index, s in enumerate(protocol.sessions) if protocol.runs(index)]
    return frozenset(
        action
        for role in dict.fromkeys(running)
        for action in role.action_at.values()
        if action.shuffle and action.into and _is_looked_at(protocol, asked, role, action.into)
    )


def _is_looked_at(protocol: Protocol, asked: Sequence[Node], own: Role, into: Slot) -> bool:
    counts = Counter(session.role for session in protocol.sessions)
    actions = [(role, action) for role in counts for action in role.action_at.values()]
    outside = [*asked, *spelt_outside_roles(protocol)]
    everywhere = walk(*outside, *[part for _, action in actions for part in action.parts])
    if into in walk(*asked) or any(isinstance(node, Sent) for node in everywhere):
        return True
    others = [term for term in walk(*outside) if term.is_term and term.children]
    for role, action in actions:
        is_alone = role is own and counts[role] == 1
        terms = [t for t in walk(*action.parts) if t.is_term and t.children]
        others += [term for term in terms if not (is_alone and into in term.free)]
    for action in own.action_at.values():
        if into not in action.variables:
            continue
        if action.kind == EVENT and not any(n.head == action.parts[0].head for n in walk(*asked)):
            continue
        if action.kind not in (*SENDS, POST) or action.private or action.assertion:
            return True
        assert action.term is not None
        wrappers = list(_wrappers(action.term, into))
        pairs = [(wrapper, other) for wrapper in wrappers for other in others]
        readers = [a for _, a in actions if a.kind in (READ, COLLECT) and a.board == action.board]
        pairs += [(action.term, reader.pattern) for reader in readers if reader.pattern]
        is_key = action.kind == POST and protocol.boards[action.board].keyed
        if (
            (is_key and into in action.term.children[0].free if action.term.children else is_key)
            or any(may_unify(_apart(term), _opened(other)) for term, other in pairs)
            or any(
                _looks_into(rule, w, into) for rule in protocol.algebra.deductions for w in wrappers
            )
        ):
            return True
    return False


def _wrappers(term: Term, into: Slot) -> Iterator[Term]:
    """The terms around the list. The intruder takes a pair apart and builds it in any order."""
    if into in term.free and term.children:
        yield from [term] if term.op != PAIR else []
        for child in term.children:
            yield from _wrappers(child, into)


def _looks_into(rule: DeductionRule, wrapper: Term, into: Slot) -> bool:
    """Whether the rule may do more with the list than hand it over."""
    wrapper, listed = _apart(wrapper), _apart(into)
    parts = [part for part in walk(*rule.premises) if part.children and may_unify(wrapper, part)]
    uses = Counter(leaf for premise in rule.premises for leaf in _leaves(premise))
    for part in parts:
        for binding in unifiers([(part, wrapper)], on_bound=lambda _: None):
            value = substitute(listed, binding)
            holders = [v for v in rule.variables if value in walk(substitute(v, binding))]
            is_plain = isinstance(value, Slot) and all(uses[holder] == 1 for holder in holders)
            if not is_plain or rule.kind not in (OPENING, TEST):
                return True
    return False


def _leaves(term: Term) -> list[Term]:
    return [leaf for child in term.children for leaf in _leaves(child)] or [term]


def _apart(term: Term) -> Term:
    return substitute(term, {slot: Slot(f"{slot.name} '", slot.sort) for slot in slots([term])})


def _opened(node: Node) -> Node:
    """A quantified variable may stand for any term."""
    return substitute(
        node, {v: Slot(f"{v.head} any", TERM) for v in node.free if isinstance(v, Var)}
    )
