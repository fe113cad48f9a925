"""Saying what a blocked step lacks. No verdict depends on it."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

from smtassert.check.kernel.proof import Sequent
from smtassert.check.runs.knowledge import learn
from smtassert.check.runs.messages import made_names
from smtassert.check.runs.runs import Run
from smtassert.check.runs.states import Event, Obstacle, State, Step
from smtassert.check.runs.turns import with_inverses
from smtassert.errors import StepError, UndecidedError
from smtassert.model.actions import Receive, Send
from smtassert.prover import derivable
from smtassert.prover.obstacles import missing_terms
from smtassert.syntax.assertions import And, Assertion, Says
from smtassert.syntax.nodes import Node
from smtassert.syntax.terms import AGENT, SK, Term, apply, has_sort

_MOST_PARTS_NAMED = 4


def extended(run: Run, step: Step) -> Run:
    """As `Run.then`, with the diagnosis in the error."""
    if isinstance(outcome := run.attempt(step), Obstacle):
        raise StepError(diagnose(run.state, outcome).describe(run.protocol))
    return outcome


def diagnose(state: State, obstacle: Obstacle) -> Obstacle:
    """The obstacle with the parts that are lacking, or as `uncommunicable` if a local rule is."""
    action = state.role(obstacle.session).action_at[obstacle.position]
    what, is_message = obstacle.what, isinstance(action, Send | Receive)
    if obstacle.cause != "underivable" or what is None or what.free:
        return obstacle
    if action.footprint.are_local or not state.protocol.runs(obstacle.session):
        return obstacle
    if not isinstance(action, Receive):
        made = action.footprint.makes
        new = with_inverses(state.protocol.fresh_name(obstacle.session, v) for v in made)
    elif isinstance(what, Assertion):
        event = Event(obstacle.session, obstacle.position, action.kind, obstacle.agent, None, what)
        new = made_names(state, event)
    else:
        return obstacle
    knowledge = learn(state.knowledge[obstacle.agent], new)
    asked = Sequent(knowledge, what, compares_atoms=not is_message)
    try:
        if is_message and isinstance(what, Assertion) and derivable(asked):
            return obstacle._replace(cause="uncommunicable")
        # Within an atomic step, the agent may know more than it does in `state`.
        if action.atomic or isinstance(action, Receive):
            return obstacle
        lacking = tuple(islice(_lacking(asked), _MOST_PARTS_NAMED))
    except UndecidedError:
        return obstacle
    return obstacle if lacking == (what,) else obstacle._replace(lacking=lacking)


def _lacking(asked: Sequent) -> Iterator[Node]:
    """The least parts of the goal that are not derivable."""
    goal, deduction = asked.goal, asked.knowledge.sealer.deduction
    if isinstance(goal, Term):
        yield from missing_terms(deduction, goal)
    elif isinstance(goal, And):
        for part in goal.children:
            yield from _lacking(replace(asked, goal=part))
    elif not derivable(asked):
        is_signed = isinstance(goal, Says) and has_sort(goal.children[0], AGENT)
        if is_signed and deduction.derives(apply(SK, goal.children[0])):
            yield from _lacking(replace(asked, goal=goal.children[1]))
        else:
            yield goal
