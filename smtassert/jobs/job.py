"""One goal on its way to an outcome.

Part 0 is the search that one job would make, and its outcome is the goal's. The other parts, its
helpers, only spare it states. So no search starts again, and a helper may be lost at no cost.
"""

from __future__ import annotations

import time
from collections import deque
from typing import Any

from smtassert.analysis.outcomes import Outcome
from smtassert.jobs.messages import NO_RECORDS, Kind, Message, Task, Workers, drained
from smtassert.jobs.units import pack, unpack
from smtassert.model.goals import Goal
from smtassert.model.protocols import Protocol
from smtassert.model.verdicts import UNKNOWN

# How long past its time limit a worker may stay silent.
GRACE_SECONDS = 5.0


class InPlace:
    """The task of a part 0 that runs in this process."""

    def __init__(self) -> None:
        self.told: deque[bytes] = deque()
        self._said: deque[Message] = deque()

    def send(self, kind: Kind, payload: Any) -> None:
        self._said.append((kind, payload))

    def tell(self, records: bytes) -> None:
        self.told.append(records)

    def news(self) -> list[Message]:
        return drained(self._said)

    def cancel(self) -> None:
        """It has ended by the time that anything can ask."""


class Job:
    """One goal and its tasks. `result` is the outcome, or the error that checking it raised."""

    def __init__(
        self, protocol: Protocol, goal: Goal, workers: Workers, seconds: float, memory: int | None
    ) -> None:
        self.protocol, self.goal = protocol, goal
        self.result: Outcome | Exception | None = None
        self.total, self.states = 1, 0
        self._workers, self._seconds, self._memory = workers, seconds, memory
        self._tasks: dict[int, Task] = {}
        self._records: list[bytes] = []
        self._began: float | None = None
        self._helpers = 0
        self._is_divisible = False
        # A cluster tries a lost task again by itself.
        self._may_retry = workers.are_local

    @property
    def elapsed(self) -> float:
        """Time spent in a queue does not count."""
        return 0.0 if self._began is None else time.monotonic() - self._began

    @property
    def busy(self) -> int:
        return len(self._tasks)

    @property
    def takes_helper(self) -> bool:
        return self._is_divisible and self.result is None and self._helpers + 1 < self.total

    def start(self, here: InPlace | None = None) -> None:
        self.total = self._workers.size()
        self._tasks[0] = here or self._start(0)

    def add_helper(self) -> None:
        self._helpers += 1
        self._tasks[0].tell(NO_RECORDS)
        helper = self._tasks[self._helpers] = self._start(self._helpers)
        for records in (NO_RECORDS, *self._records):
            helper.tell(records)

    def advance(self) -> None:
        for number, task in list(self._tasks.items()):
            for kind, payload in task.news():
                if self._tasks.get(number) is task:
                    self._hear(number, kind, payload)
        is_late = self._seconds and self.elapsed > self._seconds + GRACE_SECONDS
        if is_late and self._tasks and not isinstance(self._tasks[0], InPlace):
            self._give_up(f"the time limit of {self._seconds:g} s was reached")

    def finish(self, result: Outcome | Exception | None) -> None:
        self.result = result
        while self._tasks:
            self._tasks.popitem()[1].cancel()
        self._records = []

    def _hear(self, number: int, kind: Kind, payload: Any) -> None:
        if kind is Kind.RECORDS:
            self._records += [payload] * self.takes_helper
            for other, task in self._tasks.items():
                if other != number:
                    task.tell(payload)
        elif number:
            if kind in (Kind.REPLY, Kind.LOST):
                del self._tasks[number]
        elif kind is Kind.STARTED:
            self._began = time.monotonic()
        elif kind is Kind.PROGRESS:
            self.states = payload
        elif kind is Kind.DIVISIBLE:
            self._is_divisible = True
        elif kind is Kind.REPLY:
            self.finish(unpack(payload, self.protocol, self.goal))
        elif self._may_retry:
            self._may_retry = False
            self._tasks[0] = self._start(0)
        else:
            self._give_up(payload)

    def _start(self, number: int) -> Task:
        unit = pack(self.protocol, self.goal, number, self.total, self._seconds, self._memory)
        return self._workers.start(unit)

    def _give_up(self, reason: str) -> None:
        self.finish(Outcome(self.protocol, self.goal, UNKNOWN, reason=reason, states=self.states))
