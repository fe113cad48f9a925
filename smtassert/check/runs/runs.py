"""Runs, which only the step relation extends."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

from smtassert.budget import checkpoint
from smtassert.check.runs.states import Event, Obstacle, State, Step, initial_state
from smtassert.check.runs.steps import attempt
from smtassert.errors import StepError
from smtassert.model.protocols import Protocol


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
            raise StepError(outcome.describe(self.protocol))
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
