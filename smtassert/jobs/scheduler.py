"""Sharing goals among workers.

On one machine, goals are checked in this process until workers would help, and that search goes on
while they start. A free core takes the next goal or, once none is left, helps a long search.
"""

from __future__ import annotations

import time
from collections import deque
from collections.abc import Callable, Generator, Iterable
from typing import Any

from smtassert.analysis.outcomes import Outcome
from smtassert.analysis.questions import check_goal
from smtassert.budget import Budget
from smtassert.jobs.job import InPlace, Job
from smtassert.jobs.messages import Exchange, Kind, Workers, drained
from smtassert.model.goals import Goal
from smtassert.model.protocols import Protocol
from smtassert.search.parts import Part

# About what a worker takes to start. Work that is over sooner is better done without one.
PATIENCE_SECONDS = 0.5
# About what it takes to send a goal and its outcome between processes.
TRIFLE_SECONDS = 0.01
_SECONDS_BETWEEN_LOOKS = 0.05
_GOALS_REMEMBERED = 20


class Scheduler:
    def __init__(
        self,
        workers: Workers,
        seconds: float,
        megabytes: int | None,
        on_progress: Callable[[Goal, float, int], None] | None,
    ) -> None:
        self._workers, self._on_progress = workers, on_progress
        self._limits = seconds, megabytes
        self._patience_ends = time.monotonic() + PATIENCE_SECONDS
        self._durations: deque[float] = deque(maxlen=_GOALS_REMEMBERED)
        self._waiting: deque[Job] = deque()
        self._running: list[Job] = []

    def outcomes(self, goals: Iterable[tuple[Protocol, Goal]]) -> Generator[Outcome, None, None]:
        """The outcome of each goal, in order."""
        unreported = deque(Job(*each, self._workers, *self._limits) for each in goals)
        self._waiting = unreported.copy()
        try:
            while unreported:
                result = self._settle(unreported[0])
                unreported.popleft()
                if isinstance(result, Exception):
                    raise result
                yield result
        except KeyboardInterrupt:
            self._stop()
            yield from (job.result for job in unreported if isinstance(job.result, Outcome))
            raise
        finally:
            self._stop()

    def close(self) -> None:
        self._workers.close()

    def _stop(self) -> None:
        while self._running:
            job = self._running.pop()
            job.finish(job.result)

    def _settle(self, job: Job) -> Outcome | Exception:
        is_ours = self._workers.are_local and self._waiting and self._waiting[0] is job
        if is_ours and not (self._workers.has_idle() and self._is_worth_sharing()):
            self._check_in_place(self._waiting.popleft())
        self._look(job)
        while job.result is None:
            if self._on_progress:
                self._on_progress(job.goal, job.elapsed, job.states)
            self._workers.wait(_SECONDS_BETWEEN_LOOKS)
            self._look(job)
        return job.result

    def _check_in_place(self, job: Job) -> None:
        def watch(budget: Budget) -> None:
            self._look()
            if self._on_progress:
                self._on_progress(job.goal, budget.elapsed, budget.states)

        def receive() -> list[Any]:
            self._look()
            return drained(here.told)

        job.start(here := InPlace())
        self._running.append(job)
        here.send(Kind.STARTED, None)
        self._look()
        part = Part(0, job.total, Exchange(here.send, receive))
        job.finish(check_goal(job.protocol, job.goal, Budget(*self._limits, watch), part))

    def _look(self, needed: Job | None = None) -> None:
        """Hear from the tasks, and find work for each free core."""
        for job in self._running:
            job.advance()
        self._durations += [job.elapsed for job in self._running if job.result]
        self._running = [job for job in self._running if job.result is None]
        free = self._workers.size() - sum(job.busy for job in self._running)
        while free > 0 and self._waiting:
            if self._waiting[0] is not needed and not self._is_worth_sharing():
                return
            self._running.append(job := self._waiting.popleft())
            job.start()
            free -= 1
        for _ in range(free):
            long = [j for j in self._running if j.takes_helper and j.elapsed >= PATIENCE_SECONDS]
            if long:
                min(long, key=lambda job: job.busy).add_helper()

    def _is_worth_sharing(self) -> bool:
        if not self._workers.are_local:
            return True
        recent = [*self._durations, *(job.elapsed for job in self._running if job.elapsed)]
        is_trifling = sum(recent) < TRIFLE_SECONDS * len(recent)
        return time.monotonic() >= self._patience_ends and not is_trifling
