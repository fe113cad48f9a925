"""Which steps may be taken as soon as they are enabled."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache

from smtassert.analysis.moves import Move
from smtassert.kernel.proof import Sequent
from smtassert.protocol.knowledge import learn
from smtassert.protocol.model import Protocol
from smtassert.protocol.roles import CONFIRM, DENY, INSERT, PHASE, RECEIVE, SENDS, Action
from smtassert.protocol.states import Event, State
from smtassert.prover import decided
from smtassert.syntax.substitution import substitute
from smtassert.syntax.terms import INTRUDER, Name, Slot, Term


def is_stable(state: State, session: int, moves: Sequence[Move]) -> bool:
    """Whether `moves` are all that the session's next step can ever be, and harm no other step.

    Each then stays enabled until the session moves, and changes nothing that another session's
    agent checks. A send qualifies: more knowledge only turns atoms into the terms that they stand
    for, which keeps every communicable proof a proof, and its fresh values occur nowhere yet.
    """
    if not moves or state.protocol.sessions[session].agent is INTRUDER:
        return False
    if any(action.kind == RECEIVE for action in state.next_actions(session)):
        return len(moves[0].events) == 1 and _is_awaited(state, moves[0].events[0])
    if len(moves) != len(state.protocol.agents) ** len(state.unchosen(session)):
        return False
    return is_alone(state, session) or all(
        _is_monotone(state, event) for move in moves for event in move.events
    )


def is_alone(state: State, session: int) -> bool:
    """Whether the session is the last of its agent's, so that nothing else reads or adds to it."""
    sessions = state.protocol.sessions
    return all(
        other == session or state.is_finished(other)
        for other in range(len(sessions))
        if sessions[other].agent is sessions[session].agent
    )


def _is_awaited(state: State, received: Event) -> bool:
    """Whether a private receive has the only message that it can get, and no rival for it.

    No other session of the agent may have a `confirm` or `deny` left, to notice it come early.
    """
    agent, peer, sessions = received.agent, received.peer, state.protocol.sessions
    parameters = sessions[received.session].role.parameters
    if peer is None or peer is agent or not state.values[received.session].keys() >= {*parameters}:
        return False
    if [sent.agent for sent in state.links if {sent.agent, sent.peer} == {agent, peer}] != [peer]:
        return False
    for index, session in enumerate(sessions):
        remaining = session.role.actions[state.positions[index] :]
        if session.agent is peer and _may_send_unasked(state, index, remaining, agent):
            return False
        if session.agent is agent and index != received.session:
            for action in remaining:
                if action.kind in (CONFIRM, DENY) or _may_name(state, index, action, peer):
                    return False
    return True


def _may_send_unasked(state: State, session: int, actions: Sequence[Action], agent: Name) -> bool:
    """Whether these actions may send privately to the agent before they next hear from it."""
    for action in actions:
        if action.kind != RECEIVE and _may_name(state, session, action, agent):
            return True
        if action.private and substitute(action.private, state.values[session]) is agent:
            return False
    return False


def _may_name(state: State, session: int, action: Action, agent: Name) -> bool:
    if action.private is None:
        return False
    named = substitute(action.private, state.values[session])
    return named is agent or named.has_slots


def leans_on_early_receive(move: Move) -> bool:
    """Whether a send may need a private message that another session of its agent took early."""
    protocol, session = move.state.protocol, move.step.session
    sessions = protocol.sessions
    sends = [event for event in move.events if event.kind in SENDS]
    is_shared = sends and any(
        action.kind == RECEIVE and action.private
        for index, other in enumerate(sessions)
        if other.agent is sessions[session].agent and index != session
        for action in other.role.actions
    )
    bound = tuple(move.state.values[session].items())
    return bool(is_shared) and not all(_is_enabled_alone(protocol, sent, bound) for sent in sends)


@lru_cache(maxsize=2**12)
def _is_enabled_alone(
    protocol: Protocol, sent: Event, bound: tuple[tuple[Slot, Term], ...]
) -> bool:
    values = dict(bound)
    knowledge = learn(protocol.initial_knowledge(sent.agent, parameters=True))
    for action in protocol.sessions[sent.session].role.actions[: sent.position + 1]:
        term, claim = action.message(values)
        terms = tuple(values[variable] for variable in action.fresh)
        if action.kind == RECEIVE:
            terms += sent._replace(term=term, assertion=claim).carried
        claims = (claim,) if claim and action.kind in (RECEIVE, INSERT) else ()
        knowledge = learn(knowledge, terms, claims)
    if not all(map(knowledge.sealer.deduction.derives, sent.carried)):
        return False
    claim = sent.assertion
    return claim is None or decided(Sequent(knowledge, claim, protocol.local_rules)) is True


def _is_monotone(state: State, event: Event) -> bool:
    if event.kind == PHASE or event.kind in SENDS:
        return True
    if event.kind != CONFIRM or event.assertion is None:
        return False
    # An atom equals itself only while it is sealed, so a proof that compares atoms may not last.
    return decided(Sequent(state.knowledge[event.agent], event.assertion)) is True
