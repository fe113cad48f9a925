"""Which steps may be taken as soon as they are enabled."""

from __future__ import annotations

from collections.abc import Sequence

from smtassert.analysis.moves import Move
from smtassert.budget import BudgetExceeded
from smtassert.errors import UndecidedError
from smtassert.kernel.proof import Sequent
from smtassert.protocol.roles import CONFIRM, PHASE, RECEIVE, SENDS
from smtassert.protocol.states import Event, State
from smtassert.prover import derivable
from smtassert.syntax.terms import INTRUDER


def is_stable(state: State, session: int, moves: Sequence[Move]) -> bool:
    """Whether `moves` are all that the session's next step can ever be, and harm no other step.

    Each then stays enabled until the session moves, and changes nothing that another session's
    agent checks. A send qualifies: more knowledge only turns atoms into the terms that they stand
    for, which keeps every communicable proof a proof, and its fresh values occur nowhere yet.
    """
    if any(action.kind == RECEIVE for action in state.next_actions(session)):
        return False
    if len(moves) != len(state.protocol.agents) ** len(state.unchosen(session)):
        return False
    if state.protocol.sessions[session].agent is INTRUDER:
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


def _is_monotone(state: State, event: Event) -> bool:
    if event.kind == PHASE or event.kind in SENDS:
        return True
    if event.kind != CONFIRM or event.assertion is None:
        return False
    # An atom equals itself only while it is sealed, so a proof that compares atoms may not last.
    try:
        return derivable(Sequent(state.knowledge[event.agent], event.assertion))
    except BudgetExceeded:
        raise
    except UndecidedError:
        return False
