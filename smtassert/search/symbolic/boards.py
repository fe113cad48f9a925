"""The symbolic rows for bulletin boards. `check.runs.boards` has the ground ones."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import product
from typing import Any

from smtassert.check.runs.boards import gathered
from smtassert.check.runs.moves import distinct_orders
from smtassert.check.runs.states import Entry
from smtassert.model.actions import Close, Collect, Entitlement, Post, Read
from smtassert.search.shortcuts import ONE_ORDER
from smtassert.search.symbolic.holdings import made
from smtassert.search.symbolic.systems import PastAction, System
from smtassert.search.symbolic.turns import SymbolicTurn
from smtassert.syntax.substitution import substitute
from smtassert.syntax.terms import PAIR, TERM, Term, Var, apply, order

# The key of an entry on a keyed board is the first half of a pair.
_KEY, _REST = Var("entry key", TERM), Var("entry rest", TERM)


def post(turn: SymbolicTurn, action: Post) -> list[System]:
    turn = turn.with_fresh()
    term = turn.filled(action.term)
    system, distinctions = turn.system, turn.side.distinctions
    if system.inbox and distinctions.frames.base(system.frame).derives(term):
        # Its twin may be a corrupt post of this very term, so the other cases need not have it.
        opposite = [(term, system.inbox[0])]
        if not distinctions.matches(turn.node, system, [opposite], needed=True):
            return []
    found = []
    for derives, each in turn.deriving([term]):
        for after in _written(each, action, term) if derives else ():
            is_seen = turn.side.protocol.is_seen(action.board)
            found.append(
                (after.told(term) if is_seen else _noted(after, after.fresh_values())).done()
            )
    return found


def close(turn: SymbolicTurn, action: Close) -> list[System]:
    turn = turn.on(turn.system._replace(closed=turn.system.closed | {action.board}))
    return [(turn.told() if turn.side.protocol.is_seen(action.board) else turn).done()]


def entitled(turn: SymbolicTurn, action: Entitlement) -> list[System]:
    """The intruder takes a corrupt agent's post or close."""
    system, distinctions = turn.system, turn.side.distinctions
    assert system.move is not None
    after = system._replace(
        past=PastAction(system.past, system.move),
        move=None,
        inbox=None,
        seen=(*system.seen, turn.place),
    )
    if isinstance(action, Close):
        closed, spent = system.closed | {action.board}, {**system.spent, turn.place: {}}
        return [after._replace(closed=closed, spent=spent)]
    assert system.inbox is not None
    found = []
    (term,) = system.inbox
    for _, values in distinctions.matches(turn.node, system, [[(action.term, term)]], needed=True):
        distinctions.settle_keys(turn.node, system, term)
        for each in _written(turn, action, term):
            spent = {**system.spent, turn.place: values}
            frame = (*system.frame, term)
            found.append(after._replace(boards=each.system.boards, spent=spent, frame=frame))
    return found


def _written(turn: SymbolicTurn, action: Post, term: Term) -> Iterator[SymbolicTurn]:
    system, name, matches = turn.system, action.board, turn.side.distinctions.matches
    entries = system.boards[name]
    if name in system.closed:
        return
    if turn.side.protocol.boards[name].keyed:
        if not matches(turn.node, system, [[(apply(PAIR, _KEY, _REST), term)]], needed=False):
            return
        keys = [[(term.children[0], entry.term.children[0])] for entry in entries]
        replaced = {index for index, _ in matches(turn.node, system, keys, needed=False)}
        entries = tuple(entry for index, entry in enumerate(entries) if index not in replaced)
    boards = {**system.boards, name: (*entries, Entry(term, turn.place))}
    yield turn.on(system._replace(boards=boards))


def read(turn: SymbolicTurn, action: Read) -> list[System]:
    system = turn.system
    if action.closed and action.board not in system.closed:
        return []
    turn = turn.with_values({})
    entries = list(dict.fromkeys(entry.term for entry in system.boards[action.board]))
    ways = [[(turn.filled(action.pattern), entry)] for entry in entries]
    needed = not (action.absent or turn.has_else)
    found = turn.side.distinctions.matches(turn.node, system, ways, needed=needed)
    if bool(found) == action.absent:
        return turn.failed()
    if action.absent:
        return [turn.done()]
    return [_noted(turn.with_values(values), [entries[index]]).done() for index, values in found]


def collect(turn: SymbolicTurn, action: Collect) -> list[System]:
    system, protocol = turn.system, turn.side.protocol
    if action.board not in system.closed:
        return []
    turn = turn.with_values({})
    entries = system.boards[action.board]
    ways = [[(turn.filled(action.pattern), entry.term)] for entry in entries]
    options: dict[int, dict[Term, None]] = {}
    gained: list[Term] = []
    for index, values in turn.side.distinctions.matches(turn.node, system, ways, needed=False):
        term, origin = entries[index]
        fresh = {
            v: protocol.fresh_name(turn.session, v, origin, turn.position) for v in action.fresh
        }
        options.setdefault(index, {})[substitute(turn.filled(action.term), values | fresh)] = None
        gained += (term, *made(fresh.values()))
    learnt = (*system.learnt, *[(turn.session, term) for term in dict.fromkeys(gained)])
    turn = _noted(turn.on(system._replace(learnt=learnt)), gained)
    found = []
    for terms in product(*options.values()):
        turn.side.distinctions.settle_keys(turn.node, system, *terms)
        for derives, each in turn.deriving(list(terms)):
            for listed in _orders(each, action, terms) if derives else ():
                found.append(
                    each.with_values({action.into: gathered(listed, shuffle=action.shuffle)}).done()
                )
    return found


def _noted(turn: SymbolicTurn, terms: Sequence[Term]) -> SymbolicTurn:
    """What the intruder learns unseen, in a session that it plays itself."""
    after = turn.kept(terms)
    if after.system.frame != turn.system.frame and not turn.side.distinctions.is_single:
        reason = "the intruder plays a session that learns from a board in a step that is not seen"
        turn.side.distinctions.cutoffs.add(reason)
        return turn
    return after


def _orders(turn: SymbolicTurn, action: Collect, terms: Sequence[Term]) -> Iterator[Sequence[Term]]:
    """A shuffle whose order nobody looks at takes one, which sorts it by what the intruder sees."""
    is_covered = (turn.role, turn.position) in turn.side.one_order
    if action.shuffle and not (is_covered and turn.side.distinctions.shortcuts.take(ONE_ORDER)):
        yield from distinct_orders(terms)
        return
    frames, frame = turn.side.distinctions.frames, turn.system.frame

    def appearance(term: Term) -> tuple[Any, ...]:
        if term.op == PAIR:  # the intruder sees the halves of a pair, whether or not it has them
            return 1, *map(appearance, term.children)
        recipe = frames.recipe(frame, term)
        return (0, order(recipe)) if recipe else (2,)

    yield sorted(terms, key=appearance) if action.shuffle else terms
