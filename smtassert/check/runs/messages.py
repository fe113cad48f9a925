"""Sending and receiving, on the network and on private links: rows of the paper's Table 3.

    action              enabled when         update
    send                A derives t and α    I gets t, α, `A sent t` and `A sent α`
    anonymous send      A derives t and α    I gets t and α
    either receive      I derives t and α    A gets t and α

A message's assertion must be communicable, and the terms that it reveals travel with it. A private
link between honest agents takes the intruder's place.
"""

from __future__ import annotations

from smtassert.algebra.matching import matches_all
from smtassert.budget import cached
from smtassert.check.kernel.proof import Sequent
from smtassert.check.runs.corruption import message_sequent
from smtassert.check.runs.derivability import Denial, derivable, rely_on
from smtassert.check.runs.states import Event, Obstacle, State, Values
from smtassert.check.runs.turns import Result, Turn, give, with_inverses
from smtassert.errors import BoundReached, StepError
from smtassert.model.actions import Message, Receive, Send, vars_in
from smtassert.model.roles import ID
from smtassert.syntax.assertions import Assertion, Sent
from smtassert.syntax.nodes import Node, walk
from smtassert.syntax.substitution import canonical
from smtassert.syntax.terms import INTRUDER, Name, Term


def send(turn: Turn, action: Send) -> Result:
    turn = turn.with_fresh()
    state, event = turn.state, _event(turn, action)._replace(name="receipt" * action.is_receipt)
    if obstacle := _cannot_communicate(state, event.agent, event):
        return obstacle
    if event.peer is not None:
        return state._replace(links=(*state.links, event)), event
    seen: list[Assertion] = [] if event.assertion is None else [event.assertion]
    if not action.is_anonymous:
        seen += [Sent(event.agent, part) for part in (event.term, event.assertion) if part]
    return give(state, INTRUDER, event.carried, *seen), event


def receive(turn: Turn, action: Receive) -> Result:
    if peer := turn.peer:
        return _receive_privately(turn, action, peer)
    new = vars_in(_message(turn, action))
    if not all(variable in turn.choice.values for variable in new):
        wanted = sorted({variable.name for variable in (*turn.choice.values, *new)})
        label = turn.state.protocol.session_label(turn.session)
        raise StepError(f"{label} needs values for exactly: {', '.join(wanted)}")
    turn = turn.with_values({variable: turn.choice.values[variable] for variable in new})
    event = _event(turn, action)
    state = supply(turn.state, event)
    if isinstance(state, Obstacle):
        return state
    return give(state, event.agent, event.carried, event.assertion), event


def supply(state: State, event: Event) -> State | Obstacle:
    """The state once the intruder has made the event's message, with any new names of its own."""
    for name in names_in(event.term, event.assertion):
        if name in state.protocol.makers and not _exists(state, name):
            return Obstacle(event.session, event.position, "underivable", INTRUDER, name)
    state = give(state, INTRUDER, made_names(state, event))
    return _cannot_communicate(state, INTRUDER, event) or state


def made_names(state: State, event: Event) -> tuple[Term, ...]:
    """The names of the intruder's own making in a message, with the other half of each key pair."""
    return with_inverses(filter(state.protocol.is_made, names_in(event.term, event.assertion)))


def arrivals(turn: Turn, action: Receive, peer: Name) -> list[tuple[Event, Values]]:
    """Each private send that the receive can take, with each way in which it matches."""
    return [
        (sent, values)
        for sent in turn.state.links
        if sent.agent is peer and sent.peer is turn.agent
        for values in readings(_message(turn, action), (sent.term, sent.assertion))
    ]


def readings(pattern: Message, message: Message) -> list[Values]:
    """Each way to match. A receive with no term, or no assertion, leaves that part unread."""
    parts = [pair for pair in zip(pattern, message, strict=True) if pair[0] is not None]
    pairs = [(wanted, given) for wanted, given in parts if wanted and given]
    return list(matches_all(pairs)) if len(pairs) == len(parts) else []


def content(event: Event) -> Message:
    """The event's message, up to bound names."""
    return event.term, event.assertion and canonical(event.assertion)


def _receive_privately(turn: Turn, action: Receive, peer: Name) -> Result:
    fitting = [
        (sent, values) for sent, values in arrivals(turn, action, peer) if turn.agrees(values)
    ]
    # A step with several private receives names their sends in order.
    named = [pair for place in turn.choice.taken for pair in fitting if pair[0][:2] == place]
    fitting = [pair for pair in named if pair[0] is named[0][0]] or fitting
    values = turn.chosen([values for _, values in fitting])
    if values is None:
        term, assertion = _message(turn.with_values(turn.choice.values), action)
        return turn.blocked("waiting", term or assertion, peer)
    if len({content(sent) for sent, _ in fitting}) > 1:
        label = turn.state.protocol.session_label(turn.session)
        raise BoundReached(f"{label} reads too little to tell two private messages apart")
    turn, sent = turn.with_values(values), fitting[0][0]
    event = _event(turn, action)._replace(source=(sent.session, sent.position))
    state = turn.state._replace(links=tuple(s for s in turn.state.links if s is not sent))
    return give(state, event.agent, event.carried, event.assertion), event


def _cannot_communicate(state: State, sender: Name, event: Event) -> Obstacle | None:
    place, claim = (event.session, event.position), event.assertion
    for term in event.carried:
        if not state.knowledge.derives(sender, term):
            return Obstacle(*place, "underivable", sender, term)
    if claim is None:
        return None
    denied: list[Sequent] = []
    sequent = message_sequent(state.protocol, sender, state.knowledge[sender], claim, denied.append)
    if derivable(sequent):
        return None
    # What does not follow with all the rules does not follow with fewer.
    for own in denied if denied and denied[0].goal is claim else (*denied, sequent):
        rely_on(Denial(place, sender, own))
    return Obstacle(*place, "underivable", sender, claim)


def _exists(state: State, name: Name) -> bool:
    """Whether a session's fresh value has been made. Until then no message can even mention it."""
    maker, _ = state.protocol.makers[name]
    return ID in state.values[maker] and state.knowledge.derives(state.agent(maker), name)


def _message(turn: Turn, action: Send | Receive) -> Message:
    return action.message(turn.state.values[turn.session])


def _event(turn: Turn, action: Send | Receive) -> Event:
    return turn.event(*_message(turn, action), peer=turn.peer)


@cached(2**14)
def names_in(*parts: Node | None) -> tuple[Name, ...]:
    nodes = walk(*[part for part in parts if part is not None])
    return tuple(node for node in nodes if isinstance(node, Name))
