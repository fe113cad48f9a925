"""Saying what stops a session."""

from __future__ import annotations

from smtassert.check.runs import steps
from smtassert.check.runs.moves import choices
from smtassert.check.runs.runs import Run
from smtassert.check.runs.states import Cause, Obstacle, State
from smtassert.check.runs.turns import Choice, Turn
from smtassert.model.actions import Receive, vars_in
from smtassert.search.diagnosis import diagnose
from smtassert.search.reachability.search import Search
from smtassert.search.symbolic.systems import SearchNode
from smtassert.syntax.substitution import instance, substitute
from smtassert.syntax.terms import AGENT, INTRUDER


def obstacle_of(search: Search, node: SearchNode, run: Run, session: int) -> Obstacle | None:
    """Why the session does not finish in the node's ground run, with the likeliest agents.

    What is not yet received keeps its variable's name.
    """
    state = run.state
    role = state.role(session)
    if role.guard_of(state.positions[session]) is not None:
        return _failed_guard(run, session)
    (system, *_) = search.steps.with_parameters(node.systems[0], session)
    state = steps.start(state, session, system.values[session])
    if state.is_over(session):
        return Turn(state, session).blocked("late")
    for position in role.block(state.positions[session]):
        action = role.action_at[position]
        if isinstance(action, Receive) and not Turn(state, session).peer:
            terms = [(term, instance(term, system.values[session])) for term in action.carried]
            solver = search.distinctions.solver(system)
            missing = (
                p for p, term in terms if next(solver.deriving(system.frame, [term]), None) is None
            )
            what = substitute(next(missing, action.parts[-1]), state.values[session])
            others = [
                a for a in search.distinctions.setting.agents if a is not state.agent(session)
            ]
            what = substitute(
                what, {v: others[0] for v in vars_in([what]) if v.sort == AGENT and others}
            )
            return diagnose(state, Obstacle(session, position, "underivable", INTRUDER, what))
        outcome = _first_action(state, session)
        if isinstance(outcome, Obstacle):
            return diagnose(state, outcome)
        state = outcome
    return None


def _first_action(state: State, session: int) -> State | Obstacle:
    """The state after the session's next action, taken in any one way."""
    outcome = steps.perform(state, session, next(choices(Turn(state, session)), Choice()))
    return outcome if isinstance(outcome, Obstacle) else outcome[0]


def _failed_guard(run: Run, session: int) -> Obstacle:
    event = next(event for event in run.events if event.session == session and event.failed)
    own = run.state.role(session).action_at[event.position].footprint
    cause: Cause = "underivable"
    if own.denies or own.matches:
        cause = "derivable" if own.denies else "present" if own.are_local else "unmatched"
    return Obstacle(session, event.position, cause, event.agent, event.assertion or event.term)
