"""Where goals are checked: in this process, in several on this machine, or on a cluster."""

from __future__ import annotations

import os
from collections.abc import Callable, Generator, Iterable
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from smtassert.analysis.outcomes import Outcome
from smtassert.analysis.questions import check_goal
from smtassert.budget import DEFAULT_SECONDS, Budget
from smtassert.model.goals import Goal
from smtassert.model.protocols import Protocol

if TYPE_CHECKING:
    from smtassert.jobs.scheduler import Scheduler

# It is told a goal, its seconds so far and its states.
OnProgress = Callable[[Goal, float, int], None]


class Pool:
    """Workers that are started once they would help, and are kept until `close`.

    `timeout` is for each goal and `memory` for each process.
    """

    def __init__(
        self,
        timeout: float = DEFAULT_SECONDS,
        memory: int | None = None,
        jobs: int = 1,
        cluster: str | None = None,
        on_progress: OnProgress | None = None,
    ) -> None:
        self._timeout, self._memory, self._on_progress = timeout, memory, on_progress
        # More processes than cores would only eat into each other's time limits.
        self._jobs, self._cluster = min(jobs, cores()) if jobs > 1 else 1, cluster
        self._scheduler: Scheduler | None = None

    def check_all(self, goals: Iterable[tuple[Protocol, Goal]]) -> Generator[Outcome, None, None]:
        """The outcome of each goal, in order. Closing the generator stops the work on them.

        After Ctrl-C it yields the outcomes that workers had settled out of turn, and then raises.
        """
        if self._jobs == 1 and self._cluster is None:
            yield from (self._check_alone(protocol, goal) for protocol, goal in goals)
        elif listed := list(goals):
            self._scheduler = self._scheduler or self._new_scheduler()
            yield from self._scheduler.outcomes(listed)

    def close(self) -> None:
        if self._scheduler:
            self._scheduler.close()

    def _check_alone(self, protocol: Protocol, goal: Goal) -> Outcome:
        def watch(budget: Budget) -> None:
            if self._on_progress:
                self._on_progress(goal, budget.elapsed, budget.states)

        return check_goal(protocol, goal, Budget(self._timeout, self._memory, watch))

    def _new_scheduler(self) -> Scheduler:
        from smtassert.jobs.cluster import Cluster
        from smtassert.jobs.processes import Processes
        from smtassert.jobs.scheduler import Scheduler

        workers = Processes(self._jobs) if self._cluster is None else Cluster(self._cluster)
        return Scheduler(workers, self._timeout, self._memory, self._on_progress)


def cores() -> int:
    """How many cores this process may use, within a container's quota."""
    count = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    with suppress(OSError, ValueError):
        quota, period = map(int, Path("/sys/fs/cgroup/cpu.max").read_bytes().split())
        count = min(count or 1, -(-quota // period))
    return count or 1
