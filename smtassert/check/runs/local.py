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
from smtassert.check.runs.derivability import Denial, derivable, rely_on
from smtassert.check.runs.turns import Result, Turn, give
from smtassert.model.actions import Confirm, Deny, Insert, Match, Phase, Record


def check(turn: Turn, action: Confirm | Deny) -> Result:
    claim, knowledge = turn.filled(action.assertion), turn.state.knowledge[turn.agent]
    sequent = Sequent(knowledge, claim, compares_atoms=True)
    if not (follows := derivable(sequent)):
        has_else = turn.position in turn.state.role(turn.session).else_of
        blocks = has_else or isinstance(action, Confirm)
        rely_on(Denial((turn.session, turn.position), turn.agent, sequent, blocks))
    if follows != isinstance(action, Confirm):
        return turn.blocked("derivable" if follows else "underivable", claim)
    return turn.state, turn.event(None, claim)


def match(turn: Turn, action: Match) -> Result:
    term = turn.filled(action.term)
    if not turn.state.knowledge.derives(turn.agent, term):
        return turn.blocked("underivable", term)
    options = list(matches(turn.filled(action.pattern), term))
    if not options:
        return turn.blocked("unmatched", term)
    values = turn.chosen(options)
    if values is None:
        return turn.blocked("mischosen", term)
    return turn.with_values(values).state, turn.event(term)


def insert(turn: Turn, action: Insert) -> Result:
    claim = turn.filled(action.assertion)
    return give(turn.state, turn.agent, (), claim), turn.event(None, claim)


def record(turn: Turn, action: Record) -> Result:
    claim = turn.filled(action.assertion)
    return turn.state._replace(events=(*turn.state.events, claim)), turn.event(None, claim)


def phase(turn: Turn, action: Phase) -> Result:
    state, name = turn.state, action.name
    if action.deadline:
        return (state, turn.event(name=name)) if name in state.passed else turn.blocked("early")
    if (other := state.protocol.awaited(name, state.positions)) is not None:
        agent = state.protocol.sessions[other].agent
        return turn.blocked("waiting", agent=agent)._replace(awaited=other)
    return state, turn.event(name=name)
