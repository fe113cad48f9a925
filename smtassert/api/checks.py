"""Checking goals for a caller: within limits, with progress, and losing nothing to Ctrl-C."""

from __future__ import annotations

from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import contextmanager

from smtassert import prover
from smtassert.analysis.outcomes import INTERRUPTED, Outcome
from smtassert.api import arguments
from smtassert.api.display import Displayed
from smtassert.api.progress import Progress
from smtassert.jobs import check_all
from smtassert.protocol.goals import Goal
from smtassert.protocol.model import Protocol
from smtassert.prover.answers import UNKNOWN


class Checker:
    """The options that `check` and `trust` share, validated."""

    def __init__(
        self,
        timeout: float,
        memory: int | None,
        jobs: int,
        cluster: str | None,
        solver: str,
        progress: bool,
    ) -> None:
        self._seconds, self._memory = arguments.budget(timeout, memory).seconds, memory
        self._jobs = arguments.whole_number("jobs", jobs, 1)
        self._cluster = None if cluster is None else arguments.checked("cluster", cluster, str)
        self._solver = arguments.one_of("solver", solver, prover.SOLVERS)
        self.progress = Progress(self._seconds, arguments.checked("progress", progress, bool))

    def outcomes(self, goals: Sequence[tuple[Protocol, Goal]]) -> Generator[Outcome, None, None]:
        limits = self._seconds, self._memory, self._jobs, self._cluster
        return check_all(goals, *limits, self.progress.on_goal)

    @contextmanager
    def working(self) -> Iterator[None]:
        """The block in which to take `outcomes`."""
        with prover.solver(self._solver), self.progress:
            yield


@contextmanager
def keeping(so_far: Callable[[], Displayed]) -> Iterator[None]:
    """Ctrl-C still stops the caller, and its exception carries what was settled by then."""
    try:
        yield
    except KeyboardInterrupt as interrupt:
        results = vars(interrupt)["results"] = so_far()
        where = "this exception's `results`, or `sys.last_value.results` at a prompt"
        interrupt.add_note(f"\n{results}\n\nThese verdicts are kept as {where}.")
        raise


def completed(protocol: Protocol, goals: Sequence[Goal], done: Sequence[Outcome]) -> list[Outcome]:
    """An outcome for each goal, in order. It is `unknown` for one that was not reached."""
    by_goal = {id(outcome.goal): outcome for outcome in done}
    return [by_goal.get(id(g)) or Outcome(protocol, g, UNKNOWN, reason=INTERRUPTED) for g in goals]
