"""Runs, which only the step relation extends."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

from smtassert.errors import StepError, UndecidedError
from smtassert.kernel.proof import Sequent
from smtassert.protocol.knowing import learn
from smtassert.protocol.model import Protocol
from smtassert.protocol.roles import RECEIVE, SENDS
from smtassert.protocol.states import Event, Obstacle, State, Step, initial_state
from smtassert.protocol.stepping import attempt, made_names
from smtassert.prover import derivable
from smtassert.syntax.assertions import Assertion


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
    run = Run.start(protocol)
    for step in steps:
        run = run.then(step)
    return run


def diagnose(state: State, obstacle: Obstacle) -> Obstacle:
    """The obstacle, as `uncommunicable` if a local rule is all that a message lacks."""
    action = state.protocol.sessions[obstacle.session].role.actions[obstacle.position]
    claim = obstacle.what
    if action.kind not in (*SENDS, RECEIVE) or obstacle.cause != "underivable":
        return obstacle
    if not isinstance(claim, Assertion) or claim.free:
        return obstacle
    if action.kind == RECEIVE:
        event = Event(obstacle.session, obstacle.position, RECEIVE, obstacle.agent, None, claim)
        new = made_names(state, event)
    else:
        new = tuple(state.protocol.fresh_name(obstacle.session, v) for v in action.fresh)
    try:
        with_local_rules = derivable(Sequent(learn(state.knowledge[obstacle.agent], new), claim))
    except UndecidedError:
        return obstacle
    return obstacle._replace(cause="uncommunicable") if with_local_rules else obstacle
