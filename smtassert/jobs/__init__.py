"""Checking many goals, in this process or spread over workers, with the same verdicts."""

from __future__ import annotations

import time
from collections import deque
from collections.abc import Generator, Iterable
from contextlib import closing

from smtassert.analysis.outcomes import Outcome
from smtassert.analysis.questions import can_split, check_goal
from smtassert.budget import DEFAULT_SECONDS, Budget
from smtassert.jobs.units import Job, Limits, OnProgress
from smtassert.protocol.goals import Goal
from smtassert.protocol.model import Protocol

# Starting workers takes a fraction of this, so work that is over sooner is better done in place.
PATIENCE_SECONDS = 1.0


class _ProvedLong(BaseException):
    """Breaks off a goal, past every handler in its search, to hand it to workers."""


def check_all(
    protocols_and_goals: Iterable[tuple[Protocol, Goal]],
    timeout: float = DEFAULT_SECONDS,
    memory: int | None = None,
    jobs: int = 1,
    cluster: str | None = None,
    on_progress: OnProgress | None = None,
) -> Generator[Outcome, None, None]:
    """The outcome of each goal, in order. `on_progress` is told a goal, its seconds and its states.

    `timeout` is for each goal and `memory` for each process. Closing the generator stops all work.
    After Ctrl-C it yields the outcomes that workers had settled out of turn, and then raises.
    """
    limits = Limits(timeout, memory)
    waiting = deque(Job(protocol, goal) for protocol, goal in protocols_and_goals)
    if cluster is None:
        yield from _in_process(waiting, limits, jobs > 1, on_progress)
    if not waiting:
        return
    from smtassert.jobs.cluster import Cluster
    from smtassert.jobs.processes import Processes
    from smtassert.jobs.scheduling import spread

    with closing(Processes(jobs) if cluster is None else Cluster(cluster)) as workers:
        yield from spread(waiting, limits, workers, on_progress)


def _in_process(
    waiting: deque[Job], limits: Limits, may_hand_over: bool, on_progress: OnProgress | None
) -> Generator[Outcome, None, None]:
    """Take jobs from `waiting` until none is left, or until workers would do the rest sooner."""
    patience_ends = time.monotonic() + PATIENCE_SECONDS

    def workers_would_help() -> bool:
        is_divisible = len(waiting) > 1 or can_split(waiting[0].goal)
        return may_hand_over and is_divisible and time.monotonic() >= patience_ends

    def watch(budget: Budget) -> None:
        if workers_would_help() and limits.allows_restart(budget.elapsed):
            waiting[0] = waiting[0]._replace(spent=budget.elapsed)
            raise _ProvedLong
        if on_progress:
            on_progress(waiting[0].goal, budget.elapsed, budget.states)

    while waiting and not workers_would_help():
        job = waiting[0]
        try:
            outcome = check_goal(job.protocol, job.goal, Budget(*limits, watch))
        except _ProvedLong:
            return
        waiting.popleft()
        yield outcome
