"""The actions that touch neither a message nor a board.

action           enabled when                              update
confirm, deny    A derives α, or does not
match            A derives t, and t matches the pattern    the new variables are bound
insert           always                                    A gets α
event            always                                    the run records α
phase            all have reached it, or its deadline has passed
"""

from __future__ import annotations

from smtassert.algebra.matching import matches
from smtassert.check.kernel.proof import Sequent
from smtassert.check.runs.turns import Result, Turn, give
from smtassert.prover import derivable


def confirm(turn: Turn) -> Result:
    if not _follows(turn):
        return turn.blocked("underivable", turn.assertion)
    return turn.state, turn.event(None, turn.assertion)


def deny(turn: Turn) -> Result:
    if _follows(turn):
        return turn.blocked("derivable", turn.assertion)
    return turn.state, turn.event(None, turn.assertion)


def match(turn: Turn) -> Result:
    if not turn.state.knowledge.derives(turn.agent, turn.term):
        return turn.blocked("underivable", turn.term)
    options = list(matches(turn.pattern, turn.term))
    if not options:
        return turn.blocked("unmatched", turn.term)
    values = turn.chosen(options)
    if values is None:
        return turn.blocked("mischosen", turn.term)
    return turn.with_values(values).state, turn.event(turn.term)


def insert(turn: Turn) -> Result:
    return give(turn.state, turn.agent, (), turn.assertion), turn.event(None, turn.assertion)


def record(turn: Turn) -> Result:
    events = (*turn.state.events, turn.assertion)
    return turn.state._replace(events=events), turn.event(None, turn.assertion)


def phase(turn: Turn) -> Result:
    state, name = turn.state, turn.action.name
    if turn.action.deadline:
        return (state, turn.event()) if name in state.passed else turn.blocked("early")
    for other, session in enumerate(state.protocol.sessions):
        if state.protocol.runs(other) and session.role.is_short_of(name, state.positions[other]):
            return turn.blocked("waiting", agent=session.agent)._replace(awaited=other)
    return state, turn.event()


def _follows(turn: Turn) -> bool:
    knowledge = turn.state.knowledge[turn.agent]
    return derivable(Sequent(knowledge, turn.assertion, compares_atoms=True))
