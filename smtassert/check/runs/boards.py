"""The actions on a bulletin board.

action     enabled when                                 update
post       the board is open, and A derives t           t is an entry, and I gets t if it sees it
close      always                                       the board is closed
read       an entry matches, or with `absent` none      A gets the entry
collect    the board is closed, and A derives each t    A gets the entries that match
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import product

from smtassert.algebra.matching import matches
from smtassert.budget import checkpoint
from smtassert.check.runs.states import Entry, Event, Obstacle, State, Values
from smtassert.check.runs.turns import Result, Turn, give, with_inverses
from smtassert.model.protocols import EMPTY
from smtassert.syntax.substitution import substitute
from smtassert.syntax.terms import INTRUDER, PAIR, Name, Term, total, tuple_of


def post(turn: Turn) -> Result:
    turn = turn.with_fresh()
    if not turn.state.knowledge.derives(turn.agent, turn.term):
        return turn.blocked("underivable", turn.term)
    return written(turn.state, turn.event(turn.term))


def close(turn: Turn) -> Result:
    return written(turn.state, turn.event())


def written(state: State, event: Event) -> Result:
    """The board after a post or a close, be it a session's or the intruder's."""
    term, place = event.term, (event.session, event.position)
    if term is None:
        return state._replace(closed=state.closed | {event.name}), event
    if event.name in state.closed:
        return Obstacle(*place, "closed", event.agent)
    entries = state.boards[event.name]
    if state.protocol.boards[event.name].keyed:
        if term.op != PAIR:  # the key of an entry is the first half of a pair
            return Obstacle(*place, "unkeyed", event.agent, term)
        entries = tuple(e for e in entries if e.term.children[0] is not term.children[0])
    state = state._replace(boards={**state.boards, event.name: (*entries, Entry(term, place))})
    return state if event.is_hidden else give(state, INTRUDER, (term,)), event


def read(turn: Turn) -> Result:
    if turn.action.closed and turn.action.board not in turn.state.closed:
        return turn.blocked("open")
    found = matching_entries(turn)
    if turn.action.absent:
        if found:
            return turn.blocked("present", found[0][0].term)
        return turn.state, turn.event(turn.pattern)
    if not found:
        return turn.blocked("unmatched", turn.pattern)
    values = turn.chosen([values for _, values in found])
    if values is None:
        return turn.blocked("mischosen", turn.pattern)
    entry = next(entry for entry, option in found if option == values)
    state = give(turn.with_values(values).state, turn.agent, (entry.term,))
    return state, turn.event(entry.term, entries=(entry,))


def matching_entries(turn: Turn) -> list[tuple[Entry, Values]]:
    """Each entry that matches the action's pattern, with each way in which it does."""
    entries, pattern = turn.state.boards[turn.action.board], turn.pattern
    return [(entry, values) for entry in entries for values in matches(pattern, entry.term)]


def collect(turn: Turn) -> Result:
    """With no order chosen, a shuffle keeps that of the board."""
    action = turn.action
    assert action.into is not None
    if action.board not in turn.state.closed:
        return turn.blocked("open")
    entries = tuple(dict.fromkeys(entry for entry, _ in matching_entries(turn)))
    names = [name for entry in entries for name in _fresh(turn, entry)]
    state = give(
        turn.state, turn.agent, (*[entry.term for entry in entries], *with_inverses(names))
    )
    wanted = turn.choice.values.get(action.into)
    obstacle = turn.blocked("mischosen", wanted)
    for made in collections(turn):
        result = wanted or gathered(made, shuffle=action.shuffle)
        if not _is_made_of(result, made, shuffle=action.shuffle):
            continue
        if lacking := [term for term in made if not state.knowledge.derives(turn.agent, term)]:
            obstacle = turn.blocked("underivable", lacking[0])
            continue
        turn = turn._replace(state=state).with_values({action.into: result})
        return turn.state, turn.event(result, entries=entries)
    return obstacle


def collections(turn: Turn) -> Iterator[tuple[Term, ...]]:
    """The terms that a collect makes, one for each entry that matches.

    There are several such lists only if an entry matches in several ways, as a sum can.
    """
    made: dict[Entry, dict[Term, None]] = {}
    for entry, values in matching_entries(turn):
        fresh = dict(zip(turn.action.fresh, _fresh(turn, entry), strict=True))
        made.setdefault(entry, {})[substitute(turn.term, {**values, **fresh})] = None
    for terms in product(*made.values()):
        checkpoint()
        yield terms


def gathered(terms: Sequence[Term], *, shuffle: bool) -> Term:
    """The list of the terms in this order, or else their sum."""
    return tuple_of([*terms, EMPTY]) if shuffle or not terms else total(terms)


def items_of(term: Term) -> tuple[Term, ...] | None:
    """The items of a list, or None if the term is no list."""
    items = []
    while term.op == PAIR:
        item, term = term.children
        items.append(item)
    return tuple(items) if term is EMPTY else None


def _is_made_of(result: Term, made: Sequence[Term], *, shuffle: bool) -> bool:
    if not shuffle:
        return result is gathered(made, shuffle=False)
    items = items_of(result)
    return items is not None and Counter(items) == Counter(made)


def _fresh(turn: Turn, entry: Entry) -> list[Name]:
    name = turn.state.protocol.fresh_name
    return [name(turn.session, v, entry.origin, turn.position) for v in turn.action.fresh]
