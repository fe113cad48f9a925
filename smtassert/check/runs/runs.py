"""Runs, which only the step relation extends."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import islice

from smtassert.budget import checkpoint
from smtassert.check.kernel.proof import Sequent
from smtassert.check.runs.knowledge import learn
from smtassert.check.runs.messages import made_names
from smtassert.check.runs.states import Event, Obstacle, State, Step, initial_state
from smtassert.check.runs.steps import attempt
from smtassert.check.runs.turns import with_inverses
from smtassert.errors import StepError, UndecidedError
from smtassert.model.actions import Receive, Send
from smtassert.model.protocols import Protocol
from smtassert.prover import derivable
from smtassert.prover.explanation.obstacles import missing_terms
from smtassert.syntax.assertions import And, Assertion, Says
from smtassert.syntax.nodes import Node
from smtassert.syntax.terms import SK, Term, apply

_MOST_PARTS_NAMED = 4


@dataclass(frozen=True)
class Run:
    """`states` has the state before each step, then the last. `blocks` has each step's events."""

    states: tuple[State, ...]
    steps: tuple[Step, ...] = ()
    blocks: tuple[tuple[Event, ...], ...] = ()

    @classmethod
    def start(cls, protocol: Protocol) -> Run:
        return cls((initial_state(protocol),))

    @property
    def state(self) -> State:
        return self.states[-1]

    @property
    def protocol(self) -> Protocol:
        return self.state.protocol

    @property
    def events(self) -> list[Event]:
        return [event for block in self.blocks for event in block]

    @property
    def network_events(self) -> list[Event]:
        """The events that the intruder sees."""
        return [event for event in self.events if event.on_network]

    def attempt(self, step: Step) -> Run | Obstacle:
        outcome = attempt(self.state, step)
        if isinstance(outcome, Obstacle):
            return outcome
        state, events = outcome
        return Run((*self.states, state), (*self.steps, step), (*self.blocks, events))

    def then(self, step: Step) -> Run:
        """The run with one more step. Raises `StepError`, with the reason, if it is blocked."""
        outcome = self.attempt(step)
        if isinstance(outcome, Obstacle):
            raise StepError(diagnose(self.state, outcome).describe(self.protocol))
        return outcome


def replay(protocol: Protocol, steps: Iterable[Step]) -> Run:
    """Raises `StepError`, with the reason, at the first step that is blocked."""
    states, taken = [initial_state(protocol)], tuple(steps)
    blocks: list[tuple[Event, ...]] = []
    for step in taken:
        checkpoint()
        last = Run((states[-1],)).then(step)
        states.append(last.state)
        blocks += last.blocks
    return Run(tuple(states), taken, tuple(blocks))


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
        if isinstance(goal, Says) and deduction.derives(apply(SK, goal.children[0])):
            yield from _lacking(replace(asked, goal=goal.children[1]))
        else:
            yield goal
