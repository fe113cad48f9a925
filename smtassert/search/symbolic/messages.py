"""The symbolic rows for sending and receiving. `check.runs.messages` has the ground ones."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import product

from smtassert.algebra.unification import Pair
from smtassert.check.runs.states import Values
from smtassert.model.actions import Message, Receive, Send, vars_in
from smtassert.model.protocols import Place
from smtassert.model.roles import ID
from smtassert.search.symbolic.claims import IN_ASSERTION
from smtassert.search.symbolic.sequents import Claim
from smtassert.search.symbolic.systems import System
from smtassert.search.symbolic.turns import Side, SymbolicTurn
from smtassert.syntax.nodes import walk
from smtassert.syntax.substitution import instance
from smtassert.syntax.terms import AGENT, INTRUDER, TERM, Name, Term, Var, has_sort, tuple_of


def send(turn: SymbolicTurn, action: Send) -> list[System]:
    turn = turn.with_fresh()
    terms = [turn.filled(term) for term in action.carried]
    able = [each for derives, each in turn.deriving(terms) if derives]
    if action.assertion:
        claim = Claim(turn.agent, turn.filled(action.assertion), "message")
        able = [each for first in able for holds, each in first.answers(claim) if holds]
    if not turn.peer:
        return [each.told(*terms).done() for each in able]
    links = (*turn.system.links, turn.place)
    return [each.on(each.system._replace(links=links)).done() for each in able]


def receive(turn: SymbolicTurn, action: Receive) -> list[System]:
    if other := turn.peer:
        return _receive_privately(turn, other)
    assert turn.system.inbox is not None
    patterns = delivered(action, turn.system.values[turn.session])
    pairs = list(zip(patterns, turn.system.inbox, strict=True))
    found = []
    for _, values in turn.side.distinctions.matches(turn.node, turn.system, [pairs], needed=True):
        able = [turn.with_values(values)]
        if action.assertion:
            claim = Claim(INTRUDER, able[0].filled(action.assertion), "message")
            able = [each for holds, each in able[0].answers(claim) if holds]
        seen = (*turn.system.seen, turn.place)
        found += [each.on(each.system._replace(seen=seen)).done() for each in able]
    return found


def delivered(action: Receive, values: Values) -> list[Term]:
    """What the intruder must derive: all the message's terms, and what only its assertion binds."""
    terms = [instance(term, values) for term in action.carried]
    return [tuple_of(terms or [INTRUDER]), *_uncarried(action, values)]


def _uncarried(action: Receive, values: Values) -> list[Var]:
    elsewhere = vars_in(action.carried) if action.assertion else action.variables
    return [v for v in action.variables if v not in values and v not in elsewhere]


def with_hidden_values(turn: SymbolicTurn, action: Receive) -> Iterator[System]:
    """A variable that only the assertion has may also take a value that the intruder lacks."""
    system, side = turn.system, turn.side
    variables = [v for v in _uncarried(action, system.values[turn.session]) if v.sort != AGENT]
    if not variables or action.assertion is None:
        yield system
        return
    base = side.distinctions.frames.base(system.frame)
    claim = Claim(INTRUDER, turn.filled(action.assertion))
    facts = side.claims.holdings.of(system, claim).facts
    existing = walk(*side.protocol.signature.names.values(), *system.terms(), *facts)
    closed = [t for t in existing if isinstance(t, Term) and vars_in([t]) == t.free]
    lacking = [term for term in closed if not base.derives(term)]
    for variable in variables:
        if variable.sort == TERM:
            side.distinctions.cutoffs.add(side.distinctions.about(system, variable, IN_ASSERTION))
    options = [[None, *[t for t in lacking if has_sort(t, v.sort)]] for v in variables]
    for terms in product(*options):
        chosen = {v: term for v, term in zip(variables, terms, strict=True) if term}
        yield system.with_values(turn.session, chosen)


def forwarded(turn: SymbolicTurn, action: Receive) -> list[System]:
    """The systems in which the receive is to read another session's message, unread ones first."""
    side, system = turn.side, turn.system
    sent: list[tuple[Place, Message]] = []
    read: list[tuple[Place, Message]] = []
    for place in system.seen:
        other = side.protocol.action(place) if place[0] >= 0 else None
        if isinstance(other, Send | Receive):
            (sent if isinstance(other, Send) else read).append(
                (place, _message(side, system, place))
            )
    messages = [message for place, message in sent if place[0] != turn.session]
    messages.sort(key=lambda message: sum(_is_read_as(message, other) for _, other in read))
    pattern = _message(side, system, turn.place)
    ways = [pairs for message in messages if (pairs := _pairs(pattern, message))]
    found = side.distinctions.matches(turn.node, system, ways, needed=True)
    return [system.with_values(turn.session, values) for _, values in found]


def _receive_privately(turn: SymbolicTurn, other: Name) -> list[System]:
    side, system = turn.side, turn.system
    pattern = _message(side, system, turn.place)
    fitting: dict[Message | Place, tuple[Place, list[Pair]]] = {}
    for link in system.links:
        values, sent = system.values[link[0]], side.protocol.action(link)
        if values[ID] is other and side.protocol.peer(sent, values) is turn.agent:
            message = _message(side, system, link)
            if pairs := _pairs(pattern, message):
                # Which of two equal messages is taken matters only to a comparison by session.
                fitting.setdefault(message if side.distinctions.is_single else link, (link, pairs))
    ways = list(fitting.values())
    found = []
    for index, values in side.distinctions.matches(
        turn.node, system, [pairs for _, pairs in ways], needed=True
    ):
        link = ways[index][0]
        rest = system._replace(links=tuple(each for each in system.links if each != link))
        found.append(turn.on(rest).with_values(values).done(source=link))
    return found


def _message(side: Side, system: System, place: Place) -> Message:
    action = side.protocol.action(place)
    assert isinstance(action, Send | Receive)
    return action.message(system.values[place[0]])


def _pairs(pattern: Message, message: Message) -> list[Pair] | None:
    """What must match. A receive with no term, or no assertion, leaves that part unread."""
    parts = [(wanted, given) for wanted, given in zip(pattern, message, strict=True) if wanted]
    pairs: list[Pair] = [(wanted, given) for wanted, given in parts if given]
    return pairs if len(pairs) == len(parts) else None


def _is_read_as(message: Message, received: Message) -> bool:
    return all(part in (None, given) for part, given in zip(received, message, strict=True))
