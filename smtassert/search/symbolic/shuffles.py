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

from smtassert.model.actions import (
    Action,
    Collect,
    Record,
    Shared,
)
from smtassert.model.protocols import Protocol
from smtassert.model.roles import Role
from smtassert.syntax.assertions import Pred
from smtassert.syntax.nodes import Node, walk
from smtassert.syntax.terms import PAIR, Term, Var


def one_order_shuffles(protocol: Protocol, asked: Sequence[Node]) -> frozenset[tuple[Role, int]]:
    """The role and the position of each."""
    roles = dict.fromkeys(session.role for session in protocol.sessions)
    read = {resource for action in protocol.actions for resource in action.footprint.reads}
    in_question = set(walk(*asked))
    read.update((Shared.EVENT, node.head) for node in in_question if isinstance(node, Pred))
    read.discard((Shared.MESSAGE, ""))

    def is_only_shown(into: Var, later: Sequence[Action]) -> bool:
        uses = [action for action in later if into in action.variables]
        shown = [action for action in uses if not isinstance(action, Record)]
        footprints = [action.footprint for action in uses]
        return (
            into not in in_question
            and not any(own.link or read & (own.adds | own.removes) for own in footprints)
            and len(shown) <= 1
            and all(_shows_once(use, into) for use in shown)
        )

    return frozenset(
        (role, position)
        for role in roles
        for position, action in role.action_at.items()
        if isinstance(action, Collect) and action.shuffle
        if is_only_shown(action.into, role.future(position + 1))
    )


def _shows_once(action: Action, into: Var) -> bool:
    first, *others = action.parts
    is_shown = action.footprint.shows == action.parts and not others
    return is_shown and isinstance(first, Term) and _stands_once(into, first)


def _stands_once(into: Var, term: Term) -> bool:
    halves = [half for half in term.children if into in half.free] if term.op == PAIR else []
    return term is into or (len(halves) == 1 and _stands_once(into, halves[0]))
