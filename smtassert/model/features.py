"""The features of a question, by which a shortcut says where its argument holds.

They are read off the types and fields of the model, so one that is added there has a name that no
fragment lists, and is outside each until someone argues otherwise.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import fields
from typing import Any, Final

from smtassert.model.goals import Goal, Indistinguishable
from smtassert.model.protocols import Protocol
from smtassert.syntax.nodes import Node, walk
from smtassert.syntax.terms import BUILT_IN_SYMBOLS, App

Features = frozenset[str]


def _spelt(**kinds: str) -> Features:
    return frozenset(
        feature
        for kind, names in kinds.items()
        for feature in (kind, *[f"{kind}.{name}" for name in names.split()])
    )


# The features of format 1: each kind, and the fields that need not have their default. Every
# fragment is cut from this, so it never grows.
FORMAT_1: Final = _spelt(
    Protocol="signature abbreviations agents constants theory seal local_rules holdings common "
    "algebra compromised corrupt boards roles sessions session_groups new_agents counts "
    "is_untyped goals file source warnings weakenings",
    Board="keyed secret",
    SessionGroup="role agent values count new_agents",
    Send="atomic term assertion private is_anonymous fresh is_receipt",
    Receive="atomic term assertion private is_anonymous",
    Confirm="atomic assertion otherwise",
    Deny="atomic assertion otherwise",
    Match="atomic term pattern otherwise",
    Insert="atomic assertion",
    Record="atomic assertion",
    Post="atomic board term fresh",
    Read="atomic board pattern closed absent otherwise",
    Close="atomic board",
    Collect="atomic board pattern term into shuffle fresh",
    Phase="deadline",
    Executable="",
    NeverDerivable="what agent communicable",
    Secret="term role",
    Agreement="role partner on injective",
    Correspondence="rule honest injective",
    Verifiability="role parameter tally result",
    Indistinguishable="sessions session_groups",
    Anonymity="role parameter agents",
    ReceiptFreeness="role parameter agents fake",
    Symbol="(,) {}_ blind ballot sum pk sk shk inv declared",
    Rule="opening test building rewriting",
    Assertion="Eq Pred And Or Exists Says Sent",
)


def features(protocol: Protocol, goal: Goal | None = None) -> Features:
    """Those of the sessions that are played, on either side, and of the goal."""
    others = goal.sessions if isinstance(goal, Indistinguishable) else ()
    actions = [a for role in {s.role for s in others} for a in role.action_at.values()]
    actions += protocol.actions
    groups = [*protocol.session_groups, *getattr(goal, "session_groups", ())]
    records = [protocol, *protocol.boards.values(), *groups, *actions, *filter(None, [goal])]
    nodes: list[Node] = [part for action in actions for part in action.parts]
    nodes += [value for session in (*protocol.sessions, *others) for _, value in session.values]
    nodes += protocol.spelt_outside_roles
    nodes += protocol.rule_parts
    nodes += getattr(goal, "footprint", [()])[0]
    found = {feature for record in records for feature in _of_record(record)}
    found.update(f"Rule.{rule.kind}" for rule in protocol.algebra.rules)
    for node in walk(*nodes):
        if isinstance(node, App):
            found.add(f"Symbol.{node.op if node.op in BUILT_IN_SYMBOLS else 'declared'}")
        elif not node.is_term:
            found.add(f"Assertion.{type(node).__name__}")
    return frozenset(found)


def _of_record(record: Any) -> Iterator[str]:
    yield (kind := type(record).__name__)
    for field in fields(record):
        is_a_label = field.name in ("name", "description", "expect")
        if not is_a_label and getattr(record, field.name) != field.default:
            yield f"{kind}.{field.name}"
