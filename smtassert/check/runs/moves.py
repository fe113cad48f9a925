"""Every step that can be taken from a ground state, with no reduction.

The intruder has infinitely many messages, so the caller says which to try.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import product
from typing import NamedTuple, assert_never

from smtassert.algebra.matching import matches
from smtassert.budget import checkpoint
from smtassert.check.runs import boards, messages
from smtassert.check.runs.states import Event, Obstacle, State, Step, Values
from smtassert.check.runs.steps import attempt, goes_on, open_parameters, perform, start
from smtassert.check.runs.turns import Choice, Turn
from smtassert.model.actions import (
    Close,
    Collect,
    Confirm,
    Deny,
    Insert,
    Match,
    Message,
    Phase,
    Post,
    Read,
    Receive,
    Record,
    Send,
    vars_in,
)
from smtassert.model.roles import ID
from smtassert.syntax.terms import Term

# Given the state, the events so far within the step and the patterns of a receive from the
# network, values for its new variables.
Deliver = Callable[[State, tuple[Event, ...], Message], Iterable[Values]]
# Given the state, a shuffle and its terms, orders of them.
Orders = Callable[[State, Collect, tuple[Term, ...]], Iterable[Sequence[Term]]]


class Move(NamedTuple):
    step: Step
    state: State
    events: tuple[Event, ...]


def moves(
    state: State, session: int, deliver: Deliver | None = None, orders: Orders | None = None
) -> Iterator[Move]:
    """The session's steps. By default none receives from the network, and every order is tried."""
    if state.is_over(session):
        return
    protocol, parameters = state.protocol, open_parameters(state, session)
    ranges = [protocol.honest_agents if v is ID else protocol.agents for v in parameters]
    for agents in product(*ranges):
        chosen = dict(zip(parameters, agents, strict=True))
        begun = Move(Step(session, tuple(chosen.items())), start(state, session, chosen), ())
        yield from _completed(begun, deliver, orders)


def intruder_moves(state: State, steps: Iterable[Step] = ()) -> Iterator[Move]:
    """Letting a deadline pass, closing a board for a corrupt agent, and any of these steps."""
    protocol = state.protocol
    deadlines = [Step(-1, deadline=name) for name in protocol.deadlines if name not in state.passed]
    closes = [
        Step(session, entitlement=position)
        for (session, position), action in protocol.entitlements.items()
        if isinstance(action, Close)
    ]
    for step in (*deadlines, *closes, *steps):
        if not isinstance(outcome := attempt(state, step), Obstacle):
            yield Move(step, *outcome)


def distinct_orders(terms: Sequence[Term]) -> Iterator[tuple[Term, ...]]:
    left = Counter(terms)
    if not left:
        yield ()
    for first in left:
        for rest in distinct_orders(list((left - Counter([first])).elements())):
            yield first, *rest


def _completed(move: Move, deliver: Deliver | None, orders: Orders | None) -> Iterator[Move]:
    """Each way to finish a step that has got this far."""
    step, state, events = move
    if events and not goes_on(state, step.session):
        yield move
        return
    for choice in choices(Turn(state, step.session), events, deliver, orders):
        checkpoint()
        outcome = perform(state, step.session, choice)
        if isinstance(outcome, Obstacle):
            continue
        after, event = outcome
        further = step._replace(
            choices=(*step.choices, *choice.values.items()), taken=(*step.taken, *choice.taken)
        )
        if event.failed and step.otherwise is None:
            further = further._replace(otherwise=event.position)
        yield from _completed(Move(further, after, (*events, event)), deliver, orders)


def choices(
    turn: Turn,
    events: tuple[Event, ...] = (),
    deliver: Deliver | None = None,
    orders: Orders | None = None,
) -> Iterator[Choice]:
    """The ways to take one action."""
    state, action = turn.state, turn.action
    match action:
        case Receive() if peer := turn.peer:
            arrivals = messages.arrivals(turn, action, peer)[::-1]
            distinct = {(messages.content(s), frozenset(v.items())): (s, v) for s, v in arrivals}
            for sent, values in distinct.values():
                yield Choice(values, ((sent.session, sent.position),))
        case Receive():
            pattern = action.message(state.values[turn.session])
            for values in deliver(state, events, pattern) if deliver else ():
                yield Choice({variable: values[variable] for variable in vars_in(pattern)})
        case Match():
            yield from _distinct(matches(turn.filled(action.pattern), turn.filled(action.term)))
        case Read():
            found = [] if action.absent else boards.matching_entries(turn, action)
            yield from _distinct(values for _, values in found)
        case Collect() if action.board in state.closed:
            for made in boards.collections(turn, action):
                lists: Iterable[Sequence[Term]] = [made]
                if action.shuffle:
                    lists = orders(state, action, made) if orders else distinct_orders(made)
                for terms in lists:
                    yield Choice({action.into: boards.gathered(terms, shuffle=action.shuffle)})
        case Send() | Confirm() | Deny() | Insert() | Record() | Phase():
            yield Choice()
        case Post() | Close() | Collect():
            yield Choice()
        case _:
            assert_never(action)


def _distinct(options: Iterable[Values]) -> list[Choice]:
    """With no way to match there is still the else-branch, which takes no choice."""
    found = {frozenset(values.items()): Choice(values) for values in options}
    return list(found.values()) or [Choice()]
