"""Warnings about a tally that counts nothing or shows nothing, and so hides every vote."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

from smtassert.algebra.unification import may_unify
from smtassert.model.actions import Collect, Post, Read, vars_in
from smtassert.model.goals import Swap
from smtassert.model.protocols import Protocol
from smtassert.model.roles import Role
from smtassert.schema.documents import Fault, Path, shorten
from smtassert.syntax.nodes import walk
from smtassert.syntax.substitution import substitute
from smtassert.syntax.terms import Term, Var, is_commutative, is_sum

_MOST_POSTS_COMPARED = 50


def board_warnings(protocol: Protocol, places: Mapping[Role, Path]) -> Iterator[Fault]:
    posts: dict[str, dict[Term, None]] = {}
    for action in (action for role in places for action in role.action_at.values()):
        if isinstance(action, Post):
            posts.setdefault(action.board, {})[action.term] = None
    asks_privacy = any(isinstance(goal, Swap) for goal in protocol.goals)
    for role, path in places.items():
        used = {variable for action in role.action_at.values() for variable in action.variables}
        for index, action in role.action_at.items():
            # Any other pattern that matches nothing stops its session, which a search reports.
            if not isinstance(action, Read | Collect) or not action.footprint.are_local:
                continue
            place, posted = (*path, *role.path(index)), [*posts.get(action.board, ())]
            if posted and not _may_match(action.pattern, posted):
                cause = f"this pattern matches nothing that is posted on '{action.board}'"
                example = shorten(protocol.show(posted[0]))
                message = f"{cause}, such as {example}; give it the same shape and sorts"
                yield Fault((*place, "pattern"), message)
            if asks_privacy and isinstance(action, Collect) and action.into not in used:
                cause = f"no action uses '{action.into.name}', so the intruder never sees it"
                yield Fault((*place, "into"), f"{cause}; send or post the result")


def _may_match(pattern: Term, posted: Sequence[Term]) -> bool:
    # Terms whose arguments have no order take a search to unify, which loading should not wait for.
    is_unordered = any(
        isinstance(node, Term) and (is_sum(node) or is_commutative(node))
        for node in walk(pattern, *posted[:_MOST_POSTS_COMPARED])
    )
    if is_unordered or len(posted) > _MOST_POSTS_COMPARED:
        return True
    apart = substitute(pattern, {v: Var(f"{v.name}?", v.sort) for v in vars_in([pattern])})
    return any(may_unify(apart, term) for term in posted)
