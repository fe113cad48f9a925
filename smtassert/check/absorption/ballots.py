"""Bystanders who post a ballot, which the core's tally shuffles in with the rest.

Such a ballot is the same on both sides, and the intruder could have made it. If no one in the core
reads or replaces it, and the tally only publishes the shuffle, then all that it does is to add an
item that the intruder knows to the published list. Put that item at the same place in the twin's
list, and each list is one recipe over the core's. So a mixed election needs only the two voters who
are compared and those who are corrupt: for one corrupt voter, the three of Arapinis, Cortier and
Kremer's cut-off.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from smtassert.algebra.matching import matches
from smtassert.check.absorption.partition import Partition, actions_of
from smtassert.check.absorption.simulation import generic_names, known_at_the_start
from smtassert.check.kernel.deduction import Deduction
from smtassert.check.runs.turns import with_inverses
from smtassert.model.actions import BoardAction, Collect, Post, Read, Send
from smtassert.model.roles import Session
from smtassert.syntax.substitution import substitute
from smtassert.syntax.terms import PAIR, Name, Term, Var


def ballot_faults(case: Partition) -> Iterator[str]:
    protocol = case.protocol
    for group in case.groups[0]:
        if group.agent in protocol.corrupt:
            for use in (a for a in group.role.action_at.values() if isinstance(a, BoardAction)):
                yield f"{group.role.name} gives the intruder any number of uses of {use.board}"
    for session, position, action in actions_of(case.absorbed):
        if not isinstance(action, BoardAction):
            continue
        role, board = session.role, action.board
        if not isinstance(action, Post) or not all(side.is_seen(board) for side in case.sides):
            yield f"{role.name} uses the board {board} otherwise than to post in public"
        else:
            # A variable that another branch makes fresh may be received on this one.
            made = [v for a in (*role.past(position), action) for v in a.footprint.makes]
            fresh = _fresh_names(session, made)
            entry = substitute(action.term, {**fresh, **session.given})
            if entry.has_vars:
                yield f"what {role.name} posts depends on what it receives"
            else:
                known = [*known_at_the_start(protocol, session), *with_inverses(fresh.values())]
                yield from _clashes(case, board, entry, role.name)
                yield from _tally_faults(case, board, entry, known)


def _clashes(case: Partition, board: str, entry: Term, role: str) -> Iterator[str]:
    """Where the core may read the entry, or post under its key."""
    actions = [(action, session.given) for session, _, action in actions_of(case.core_sessions)]
    for action, values in (*actions, *[(action, {}) for action in case.entitlements]):
        if isinstance(action, Read) and action.board == board:
            if _may_match(substitute(action.pattern, values), entry):
                yield f"another session may read what {role} posts"
        elif isinstance(action, Post) and action.board == board:
            posted = substitute(action.term, values)
            is_apart = posted.op == entry.op == PAIR
            is_apart = is_apart and not _may_match(posted.children[0], entry.children[0])
            if case.protocol.boards[board].keyed and not is_apart:
                yield f"another session may post under the key of what {role} posts"


def _tally_faults(case: Partition, board: str, entry: Term, known: list[Term]) -> Iterator[str]:
    """`known` is what the entry's author knows, and so the core's intruder."""
    protocol, actions = case.protocol, actions_of(case.core_sessions)
    tallies = [(s, p, a) for s, p, a in actions if isinstance(a, Collect) and a.board == board]
    for session, position, action in tallies:
        name, own = session.role.name, session.given
        plays = [[s for s in side.sessions if s.agent is session.agent] for side in case.sides]
        if len(tallies) > 1 or plays != [[session], [session]]:
            yield f"the board {board} is not collected by one agent, once, on both sides"
        if not _only_publishes(session, position, action):
            yield f"{name} does more with the board {board} than to send a shuffle of it"
        if not {*own, *session.role.binds(position)}.issuperset(action.variables):
            yield f"what {name} collects depends on what it has received or read"
        fresh = _fresh_names(session, action.fresh)
        items = [
            substitute(action.term, {**values, **own, **fresh})
            for values in matches(substitute(action.pattern, own), entry)
        ]
        made = with_inverses(fresh.values())
        voter = Deduction([*known, *made], algebra=protocol.algebra)
        if len(items) > 1 or not all(map(voter.derives, items)):
            yield f"{name} does not make of a bystander's ballot one item that its voter knows"
        # A bystander's ballot must not bring the key for want of which the core's tally stops.
        values = {**generic_names(session), **own, **fresh}
        held = [*known_at_the_start(protocol, session), substitute(action.pattern, values), *made]
        tally = Deduction(held, algebra=protocol.algebra)
        if items and not tally.derives(substitute(action.term, values)):
            yield f"{name} may need more than an entry of {board} to make its item"


def _only_publishes(session: Session, position: int, collect: Collect) -> bool:
    """Whether the list is the session's last message, and the only one that bears its name.

    A sum will not do: in the core, a sum of no votes looks like the single vote `empty`.
    """
    role = session.role
    sends = {p: a for p, a in role.action_at.items() if isinstance(a, Send) and not a.is_anonymous}
    if not collect.shuffle or [*sends] != [position + 1] or role.at(position + 2) is not None:
        return False
    send = sends[position + 1]
    return (send.term, send.assertion, send.private) == (collect.into, None, None)


def _fresh_names(session: Session, fresh: Iterable[Var]) -> dict[Var, Name]:
    role = session.role
    return {v: Name(f"?{role.name}.{v.name}", role.declared_sorts.get(v, v.sort)) for v in fresh}


def _may_match(pattern: Term, term: Term) -> bool:
    return next(matches(pattern, term), None) is not None
