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
from smtassert.kernel.deduction import Deduction
from smtassert.protocol.absorption.division import Division, actions_of, given
from smtassert.protocol.absorption.simulation import generic_names, known_at_the_start
from smtassert.protocol.model import Protocol
from smtassert.protocol.roles import COLLECT, POST, READ, SEND, Action, Session
from smtassert.protocol.turns import with_inverses
from smtassert.syntax.substitution import substitute
from smtassert.syntax.terms import PAIR, Name, Slot, Term


def ballot_faults(division: Division) -> Iterator[str]:
    protocol = division.protocol
    for group in division.groups[0]:
        if group.count is None and group.agent in protocol.corrupt:
            for action in (a for a in group.role.action_at.values() if a.board):
                yield f"{group.role.name} gives the intruder any number of uses of {action.board}"
    for session, action in actions_of(dict.fromkeys(division.absorbed_sessions)):
        name = session.role.name
        is_seen = action.board and all(side.is_seen(action.board) for side in division.sides)
        if action.board and (action.kind != POST or not is_seen):
            yield f"{name} uses the board {action.board} otherwise than to post in public"
        elif action.board and action.term:
            fresh = _stand_ins(session, [v for _, own in actions_of([session]) for v in own.fresh])
            entry = substitute(action.term, {**fresh, **given(session)})
            if entry.has_slots:
                yield f"what {name} posts depends on what it receives"
            else:
                assert session.agent is not None
                known = [*protocol.initial_knowledge(session.agent).terms, *given(session).values()]
                known += with_inverses(fresh.values())
                yield from _clashes(division, action.board, entry, name)
                yield from _tally_faults(division, action.board, entry, known)


def _clashes(division: Division, board: str, entry: Term, role: str) -> Iterator[str]:
    """Where the core may read the entry, or post under its key."""
    actions = [(action, given(session)) for session, action in actions_of(division.core_sessions)]
    for side in division.sides:
        actions += [(action, {}) for action in side.entitlements.values()]
    for action, values in actions:
        if action.board == board and action.kind == READ and action.pattern:
            if _may_match(substitute(action.pattern, values), entry):
                yield f"another session may read what {role} posts"
        elif action.board == board and action.kind == POST and action.term:
            posted = substitute(action.term, values)
            is_apart = posted.op == entry.op == PAIR
            is_apart = is_apart and not _may_match(posted.children[0], entry.children[0])
            if division.protocol.boards[board].keyed and not is_apart:
                yield f"another session may post under the key of what {role} posts"


def _tally_faults(division: Division, board: str, entry: Term, known: list[Term]) -> Iterator[str]:
    """`known` is what the entry's author knows, and so the core's intruder."""
    protocol = division.protocol
    tallies = [
        (session, position, action)
        for session in division.core_sessions
        for position, action in session.role.action_at.items()
        if action.kind == COLLECT and action.board == board
    ]
    for session, position, action in tallies:
        name, own = session.role.name, given(session)
        plays = [[s for s in side.sessions if s.agent is session.agent] for side in division.sides]
        if len(tallies) > 1 or plays != [[session], [session]]:
            yield f"the board {board} is not collected by one agent, once, on both sides"
        if not _only_publishes(session, position, action):
            yield f"{name} does more with the board {board} than to send a shuffle of it"
        if not {*own, *session.role.binds(position)}.issuperset(action.variables):
            yield f"what {name} collects depends on what it has received or read"
        assert action.pattern is not None and action.term is not None
        fresh = _stand_ins(session, action.fresh)
        items = [
            substitute(action.term, {**values, **own, **fresh})
            for values in matches(substitute(action.pattern, own), entry)
        ]
        voter = Deduction([*known, *with_inverses(fresh.values())], algebra=protocol.algebra)
        if len(items) > 1 or not all(map(voter.derives, items)):
            yield f"{name} does not make of a bystander's ballot one item that its voter knows"
        if items and not _derives_every_item(protocol, session, action):
            yield f"{name} may need more than an entry of {board} to make its item"


def _derives_every_item(protocol: Protocol, session: Session, collect: Action) -> bool:
    """If not, a bystander's ballot could bring the key for want of which the core's tally stops."""
    assert collect.pattern is not None and collect.term is not None
    fresh = _stand_ins(session, collect.fresh)
    values = {**generic_names(session), **given(session), **fresh}
    terms = [*known_at_the_start(protocol, session), substitute(collect.pattern, values)]
    tally = Deduction([*terms, *with_inverses(fresh.values())], algebra=protocol.algebra)
    return tally.derives(substitute(collect.term, values))


def _only_publishes(session: Session, position: int, collect: Action) -> bool:
    """Whether the list is the session's last message, and the only one that bears its name.

    A sum will not do: in the core, a sum of no votes looks like the single vote `empty`.
    """
    role = session.role
    sends = [p for p, action in role.action_at.items() if action.kind == SEND]
    if not collect.shuffle or sends != [position + 1] or role.at(position + 2) is not None:
        return False
    send = role.action_at[position + 1]
    return (send.term, send.assertion, send.private) == (collect.into, None, None)


def _stand_ins(session: Session, fresh: Iterable[Slot]) -> dict[Slot, Name]:
    role = session.role
    return {v: Name(f"?{role.name}.{v.name}", role.declared_sorts.get(v, v.sort)) for v in fresh}


def _may_match(pattern: Term, term: Term) -> bool:
    return next(matches(pattern, term), None) is not None
