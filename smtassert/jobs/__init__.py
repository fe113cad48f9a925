"""Checking many goals, in this process or spread over workers, with the same verdicts."""

from __future__ import annotations

from collections.abc import Callable, Generator, Iterable

from smtassert.analysis.outcomes import Outcome
from smtassert.analysis.questions import check_goal
from smtassert.budget import DEFAULT_SECONDS, Budget
from smtassert.protocol.goals import Goal
from smtassert.protocol.model import Protocol


def check_all(
    protocols_and_goals: Iterable[tuple[Protocol, Goal]],
    timeout: float = DEFAULT_SECONDS,
    memory: int | None = None,
    jobs: int = 1,
    cluster: str | None = None,
    on_progress: Callable[[Goal, float, int], None] | None = None,
) -> Generator[Outcome, None, None]:
    """The outcome of each goal, in order. `on_progress` is told a goal, its seconds and states."""
    for protocol, goal in protocols_and_goals:

        def watch(budget: Budget, goal: Goal = goal) -> None:
            if on_progress:
                on_progress(goal, budget.elapsed, budget.states)

        yield check_goal(protocol, goal, Budget(timeout, memory, watch))
