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
from smtassert.model.actions import Collect, Post, Read
from smtassert.model.protocols import EMPTY
from smtassert.syntax.substitution import substitute
from smtassert.syntax.terms import INTRUDER, PAIR, Name, Term, total, tuple_of


def post(turn: Turn, action: Post) -> Result:
    turn = turn.with_fresh()
    term = turn.filled(action.term)
    if not turn.state.knowledge.derives(turn.agent, term):
        return turn.blocked("underivable", term)
    return written(turn.state, turn.event(term))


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


def read(turn: Turn, action: Read) -> Result:
    if action.closed and action.board not in turn.state.closed:
        return turn.blocked("open")
    found, pattern = matching_entries(turn, action), turn.filled(action.pattern)
    if action.absent:
        if found:
            return turn.blocked("present", found[0][0].term)
        return turn.state, turn.event(pattern)
    if not found:
        return turn.blocked("unmatched", pattern)
    values = turn.chosen([values for _, values in found])
    if values is None:
        return turn.blocked("mischosen", pattern)
    entry = next(entry for entry, option in found if option == values)
    state = give(turn.with_values(values).state, turn.agent, (entry.term,))
    return state, turn.event(entry.term, entries=(entry,))


def matching_entries(turn: Turn, action: Read | Collect) -> list[tuple[Entry, Values]]:
    """Each entry that matches the action's pattern, with each way in which it does."""
    entries, pattern = turn.state.boards[action.board], turn.filled(action.pattern)
    return [(entry, values) for entry in entries for values in matches(pattern, entry.term)]


def collect(turn: Turn, action: Collect) -> Result:
    """With no order chosen, a shuffle keeps that of the board."""
    if action.board not in turn.state.closed:
        return turn.blocked("open")
    entries = tuple(dict.fromkeys(entry for entry, _ in matching_entries(turn, action)))
    names = [name for entry in entries for name in _fresh(turn, entry)]
    state = give(
        turn.state, turn.agent, (*[entry.term for entry in entries], *with_inverses(names))
    )
    wanted = turn.choice.values.get(action.into)
    obstacle = turn.blocked("mischosen", wanted)
    for made in collections(turn, action):
        result = wanted or gathered(made, shuffle=action.shuffle)
        if not _is_made_of(result, made, shuffle=action.shuffle):
            continue
        if lacking := [term for term in made if not state.knowledge.derives(turn.agent, term)]:
            obstacle = turn.blocked("underivable", lacking[0])
            continue
        turn = turn._replace(state=state).with_values({action.into: result})
        return turn.state, turn.event(result, entries=entries)
    return obstacle


def collections(turn: Turn, action: Collect) -> Iterator[tuple[Term, ...]]:
    """The terms that a collect makes, one for each entry that matches.

    There are several such lists only if an entry matches in several ways, as a sum can.
    """
    made: dict[Entry, dict[Term, None]] = {}
    for entry, values in matching_entries(turn, action):
        fresh = dict(zip(action.fresh, _fresh(turn, entry), strict=True))
        made.setdefault(entry, {})[substitute(turn.filled(action.term), {**values, **fresh})] = None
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
    return [name(turn.session, v, entry.origin, turn.position) for v in turn.action.footprint.makes]
