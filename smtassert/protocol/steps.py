"""The step relation over ground runs: the paper's Table 3, one function for each row.

    action           enabled when                  update
    send             A derives t and α             I gets t, α, `A sent t` and `A sent α`
    anonymous send   A derives t and α             I gets t and α
    receive          I derives t and α             A gets t and α
    confirm, deny    A derives α, or does not
    insert           always                        A gets α
    phase            all have reached it

A message's assertion must be communicable, and the terms that it reveals travel with it. A private
link between honest agents takes the intruder's place. Nothing here searches or takes a short cut.
"""

from __future__ import annotations

from functools import lru_cache

from smtassert.errors import StepError, UndecidedError
from smtassert.kernel.proof import Sequent
from smtassert.protocol import roles
from smtassert.protocol.knowledge import learn
from smtassert.protocol.roles import Action
from smtassert.protocol.states import Event, Obstacle, State, Step, Values
from smtassert.prover import derivable
from smtassert.syntax.assertions import Assertion, Sent
from smtassert.syntax.nodes import Node, walk
from smtassert.syntax.substitution import canonical, same, substitute
from smtassert.syntax.terms import INTRUDER, Atom, Name, Term, has_sort, is_numeral


def attempt(state: State, step: Step) -> tuple[State, tuple[Event, ...]] | Obstacle:
    """The state after a step and the step's events, or what blocks it.

    Raises `StepError` for an ill-formed step, and `UndecidedError` if the prover cannot tell.
    """
    _check_form(state, step)
    state = bind(state, step.session, dict(step.choices))
    events = []
    for _ in state.next_actions(step.session):
        outcome = perform(state, step.session)
        if isinstance(outcome, Obstacle):
            return outcome
        state, event = outcome
        events.append(event)
    return state, tuple(events)


def perform(state: State, session: int) -> tuple[State, Event] | Obstacle:
    """One action of a session whose choices are bound. `attempt` makes whole steps of these."""
    protocol, position = state.protocol, state.positions[session]
    action = protocol.sessions[session].role.actions[position]
    fresh = {variable: protocol.fresh_name(session, variable) for variable in action.fresh}
    state = bind(state, session, fresh)
    event = _event(state, session, action)
    outcome = _ROWS[action.kind](_give(state, event.agent, tuple(fresh.values())), event)
    if isinstance(outcome, Obstacle):
        return outcome
    positions = (*state.positions[:session], position + 1, *state.positions[session + 1 :])
    return outcome._replace(positions=positions), event


def bind(state: State, session: int, values: Values) -> State:
    if not values:
        return state
    merged = {**state.values[session], **values}
    bound = {v: merged[v] for v in state.protocol.sessions[session].role.variables if v in merged}
    return state._replace(values=(*state.values[:session], bound, *state.values[session + 1 :]))


def link_peer(state: State, session: int, action: Action) -> Name | None:
    """The other end of the action's link. If either end is not honest, there is no link."""
    if action.private is None:
        return None
    peer = substitute(action.private, state.values[session])
    ends = (peer, state.protocol.sessions[session].agent)
    return peer if isinstance(peer, Name) and all(map(state.protocol.is_honest, ends)) else None


def _send(state: State, event: Event) -> State | Obstacle:
    if obstacle := _cannot_communicate(state, event.agent, event):
        return obstacle
    if event.peer is not None:
        return state._replace(links=(*state.links, event))
    seen: list[Assertion] = [] if event.assertion is None else [event.assertion]
    if event.kind == roles.SEND:
        seen += [Sent(event.agent, part) for part in (event.term, event.assertion) if part]
    return _give(state, INTRUDER, event.carried, *seen)


def _receive(state: State, event: Event) -> State | Obstacle:
    place = (event.session, event.position)
    if event.peer is None:
        for name in _names(event.term, event.assertion):
            maker = state.protocol.makers.get(name)
            if maker and state.positions[maker[0]] <= maker[1]:
                return Obstacle(*place, "underivable", INTRUDER, name)  # it does not exist yet
        state = _give(state, INTRUDER, made_names(state, event))
        if obstacle := _cannot_communicate(state, INTRUDER, event):
            return obstacle
    else:
        fitting = [sent for sent in state.links if arrives_as(sent, event)]
        if not fitting:
            return Obstacle(*place, "waiting", event.peer, event.term or event.assertion)
        if len({(sent.term, sent.assertion and canonical(sent.assertion)) for sent in fitting}) > 1:
            label = state.protocol.session_label(event.session)
            raise UndecidedError(f"{label} reads too little to tell two private messages apart")
        state = state._replace(links=tuple(s for s in state.links if s is not fitting[0]))
    return _give(state, event.agent, event.carried, event.assertion)


def _confirm(state: State, event: Event) -> State | Obstacle:
    if _derives_locally(state, event):
        return state
    return Obstacle(event.session, event.position, "underivable", event.agent, event.assertion)


def _deny(state: State, event: Event) -> State | Obstacle:
    if not _derives_locally(state, event):
        return state
    return Obstacle(event.session, event.position, "derivable", event.agent, event.assertion)


def _insert(state: State, event: Event) -> State | Obstacle:
    return _give(state, event.agent, (), event.assertion)


def _phase(state: State, event: Event) -> State | Obstacle:
    sessions = state.protocol.sessions
    name = sessions[event.session].role.actions[event.position].name
    for session, position in zip(sessions, state.positions, strict=True):
        if position < session.role.phases.get(name, 0):
            return Obstacle(event.session, event.position, "waiting", session.agent)
    return state


_ROWS = {
    roles.SEND: _send,
    roles.ANONYMOUS_SEND: _send,
    roles.RECEIVE: _receive,
    roles.CONFIRM: _confirm,
    roles.DENY: _deny,
    roles.INSERT: _insert,
    roles.PHASE: _phase,
}


def _cannot_communicate(state: State, sender: Name, event: Event) -> Obstacle | None:
    knowledge, place = state.knowledge[sender], (event.session, event.position)
    for term in event.carried:
        if not knowledge.sealer.deduction.derives(term):
            return Obstacle(*place, "underivable", sender, term)
    claim = event.assertion
    if claim is None or derivable(Sequent(knowledge, claim, state.protocol.local_rules)):
        return None
    return Obstacle(*place, "underivable", sender, claim)


def _derives_locally(state: State, event: Event) -> bool:
    knowledge = state.knowledge[event.agent]
    return event.assertion is not None and derivable(
        Sequent(knowledge, event.assertion, compares_atoms=True)
    )


def arrives_as(sent: Event, received: Event) -> bool:
    """As on the network, a receive with no term or no assertion leaves that part unread."""
    return (
        (sent.agent, sent.peer) == (received.peer, received.agent)
        and received.term in (None, sent.term)
        and (
            received.assertion is None
            or (sent.assertion is not None and same(sent.assertion, received.assertion))
        )
    )


def made_names(state: State, event: Event) -> tuple[Name, ...]:
    """The names of the intruder's own making in a message."""
    return tuple(filter(state.protocol.is_made, _names(event.term, event.assertion)))


@lru_cache(maxsize=2**14)
def _names(*parts: Node | None) -> tuple[Name, ...]:
    nodes = walk(*[part for part in parts if part is not None])
    return tuple(node for node in nodes if isinstance(node, Name))


def _give(state: State, agent: Name, terms: tuple[Term, ...], *claims: Assertion | None) -> State:
    assertions = tuple(claim for claim in claims if claim is not None)
    if not terms and not assertions:
        return state
    learnt = learn(state.knowledge[agent], terms, assertions)
    return state._replace(knowledge={**state.knowledge, agent: learnt})


def _event(state: State, session: int, action: Action) -> Event:
    return Event(
        session,
        state.positions[session],
        action.kind,
        state.protocol.sessions[session].agent,
        *action.message(state.values[session]),
        link_peer(state, session, action),
    )


def _check_form(state: State, step: Step) -> None:
    protocol = state.protocol
    if not 0 <= step.session < len(protocol.sessions):
        raise StepError(f"there is no session {step.session + 1}")
    label = protocol.session_label(step.session)
    if state.is_finished(step.session):
        raise StepError(f"{label} has finished")
    wanted = sorted(variable.name for variable in state.unchosen(step.session))
    if sorted(variable.name for variable, _ in step.choices) != wanted:
        raise StepError(f"{label} needs values for exactly: {', '.join(wanted) or 'nothing'}")
    for variable, value in step.choices:
        if value.free or not has_sort(value, variable.sort):
            raise StepError(f"{variable.name} takes a ground {variable.sort}, not {value!r}")
        for node in walk(value):
            if isinstance(node, Atom) or (isinstance(node, Name) and not _exists(state, node)):
                raise StepError(f"{node!r} is not a name of this protocol")


def _exists(state: State, name: Name) -> bool:
    protocol = state.protocol
    known = protocol.signature.names.get(name.text) or protocol.fresh_names.get(name.text)
    return name in (known, INTRUDER) or is_numeral(name) or protocol.is_made(name)
