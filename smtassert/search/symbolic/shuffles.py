"""The shuffles for which one order stands for all.

The fragment: the list stands in at most one place. That is within pairs only, in a message to the
network or on a board that no session reads, and no assertion speaks of what was sent. It may also
be recorded in events that the question does not ask about.

1. The intruder takes such a message apart, so it derives the same terms from any order.
2. Nothing else sees the list, so a run stays a run when the list is put in another order.
3. Two twins stay twins when the lists that stand opposite each other are reordered alike, since
   neither is shown again. A comparison must watch that such a list does stand opposite another.
"""

from __future__ import annotations

from collections.abc import Sequence

from smtassert.model.protocols import Protocol
from smtassert.model.roles import COLLECT, EVENT, POST, READ, SENDS, Action, Role
from smtassert.search.symbolic.setting import written
from smtassert.syntax.assertions import Sent
from smtassert.syntax.nodes import Node, walk
from smtassert.syntax.terms import PAIR, Slot, Term


def one_order_shuffles(protocol: Protocol, asked: Sequence[Node]) -> frozenset[tuple[Role, int]]:
    """The role and the position of each."""
    roles = dict.fromkeys(session.role for session in protocol.sessions)
    shuffles = [(r, p) for r in roles for p, action in r.action_at.items() if action.shuffle]
    if not shuffles or any(isinstance(node, Sent) for node in walk(*asked, *written(protocol))):
        return frozenset()
    read = {a.board for r in roles for a in r.action_at.values() if a.kind in (READ, COLLECT)}
    in_question = set(walk(*asked))
    events = {node.head for node in in_question}

    def is_only_shown(role: Role, position: int) -> bool:
        into = role.action_at[position].into
        assert into is not None
        later = map(role.action_at.__getitem__, role.ahead(position + 1))
        uses = [a for a in later if into in a.variables]
        uses = [a for a in uses if a.kind != EVENT or a.parts[0].head in events]
        return (
            into not in in_question
            and len(uses) <= 1
            and all(_shows_once(use, into) and use.board not in read for use in uses)
        )

    return frozenset(place for place in shuffles if is_only_shown(*place))


def _shows_once(action: Action, into: Slot) -> bool:
    is_plain = action.kind in (*SENDS, POST) and not action.private and not action.assertion
    return is_plain and action.term is not None and _stands_once(into, action.term)


def _stands_once(into: Slot, term: Term) -> bool:
    halves = [half for half in term.children if into in half.free] if term.op == PAIR else []
    return term is into or (len(halves) == 1 and _stands_once(into, halves[0]))
