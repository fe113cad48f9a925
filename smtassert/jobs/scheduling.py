"""Sharing goals among workers.

Each goal goes whole to one worker, since the parts of a search repeat some of each other's work.
Only when workers would otherwise stand idle is a long search started again in parts.
"""

from __future__ import annotations

import time
from collections import deque
from collections.abc import Generator, Iterable, Sequence
from dataclasses import dataclass

from smtassert.analysis.outcomes import Outcome
from smtassert.analysis.questions import can_split, combine
from smtassert.errors import InternalError
from smtassert.jobs.units import Job, Limits, OnProgress, Task, Workers, pack, unpack
from smtassert.prover.answers import FAILS, HOLDS, UNKNOWN
from smtassert.symbolic.parts import WHOLE, Part

SPLIT_AFTER_SECONDS = 0.5
# How long past its time limit a worker may stay silent: it has to start, and to send its reply.
GRACE_SECONDS = 5.0
_SECONDS_BETWEEN_LOOKS = 0.02
_TRIES = 2


def spread(
    jobs: Iterable[Job], limits: Limits, workers: Workers, on_progress: OnProgress | None
) -> Generator[Outcome, None, None]:
    """The outcome of each job, in order."""
    waiting = deque(jobs)
    started: deque[_Search] = deque()
    try:
        while waiting or started:
            for search in started:
                search.advance()
            idle = workers.size() - sum(search.busy for search in started)
            while waiting and idle > 0:
                started.append(_Search(waiting.popleft(), limits, workers))
                idle -= 1
            _split_some([search for search in started if search.is_worth_splitting], idle)
            while started and (outcome := started[0].outcome):
                started.popleft()
                yield outcome
            if started:
                if on_progress:
                    on_progress(started[0].job.goal, started[0].elapsed, started[0].states)
                time.sleep(_SECONDS_BETWEEN_LOOKS)
    except KeyboardInterrupt:
        for search in started:
            search.stop()
        yield from filter(None, (search.outcome or search.attacked for search in started))
        raise


def _split_some(searches: Sequence[_Search], idle: int) -> None:
    for position, search in enumerate(searches):
        share = -(-idle // (len(searches) - position))
        if share > 0:
            search.split(share + 1)
            idle -= share


@dataclass
class _Piece:
    part: Part
    task: Task
    tries: int = 1
    outcome: Outcome | None = None


class _Search:
    """One goal on its way to an `outcome`. `attacked` is the outcome of a part that fails."""

    def __init__(self, job: Job, limits: Limits, workers: Workers) -> None:
        self.job = job
        self.outcome: Outcome | None = None
        self.attacked: Outcome | None = None
        self._limits = limits
        self._workers = workers
        self._began = time.monotonic() - job.spent
        self._may_split = can_split(job.goal)
        # A job that is known to be long is split, if at all, before any worker starts on it.
        self._pieces: list[_Piece] = []

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self._began

    @property
    def states(self) -> int:
        return sum(piece.task.states for piece in self._pieces)

    @property
    def busy(self) -> int:
        return 0 if self.outcome else sum(piece.outcome is None for piece in self._pieces) or 1

    @property
    def is_worth_splitting(self) -> bool:
        is_young = self._limits.allows_restart(self.elapsed)
        is_long = self.elapsed >= SPLIT_AFTER_SECONDS
        return self._may_split and self.outcome is None and is_young and is_long

    def split(self, total: int) -> None:
        self._may_split = False
        self._restart([Part(number, total) for number in range(total)])

    def stop(self) -> None:
        for piece in self._pieces:
            if piece.outcome is None:
                piece.task.cancel()

    def advance(self) -> None:
        if self.outcome:
            return
        if not self._pieces:
            self._restart([WHOLE])
        for piece in self._pieces:
            piece.outcome = piece.outcome or self._collect(piece)
        outcomes = [piece.outcome for piece in self._pieces if piece.outcome]
        failures = [outcome for outcome in outcomes if outcome.verdict == FAILS]
        if failures and len(self._pieces) > 1:
            # Which part is first with an attack is chance. The whole search stops at its own first
            # attack, the one that a single job tells, so the part's is kept only as a reserve.
            self.attacked = failures[0]
            self._restart([WHOLE])
        elif len(outcomes) == len(self._pieces):
            self.outcome = self._settle(combine(outcomes))

    def _settle(self, outcome: Outcome) -> Outcome:
        if self.attacked is None or outcome.verdict == FAILS:
            return outcome
        if outcome.verdict == HOLDS:
            raise InternalError(f"the search missed an attack on '{self.job.goal.name}'")
        return self.attacked

    def _restart(self, parts: Sequence[Part]) -> None:
        self.stop()
        self._pieces = [_Piece(part, self._start(part)) for part in parts]

    def _start(self, part: Part) -> Task:
        return self._workers.start(pack(self.job._replace(spent=self.elapsed), part, self._limits))

    def _collect(self, piece: _Piece) -> Outcome | None:
        """The piece's outcome, if it has one by now. One that is lost or late is `unknown`."""
        seconds = self._limits.seconds
        if not piece.task.is_done():
            if not seconds or self.elapsed < seconds + GRACE_SECONDS:
                return None
            piece.task.cancel()
            return self._unknown(f"the time limit of {seconds:g} s was reached")
        if (reply := piece.task.reply()) is not None:
            return unpack(reply, self.job)
        if piece.tries == _TRIES:
            return self._unknown("the workers that had this search were lost")
        piece.task, piece.tries = self._start(piece.part), piece.tries + 1
        return None

    def _unknown(self, reason: str) -> Outcome:
        return Outcome(self.job.protocol, self.job.goal, UNKNOWN, reason=reason)
