"""Checking goals for a caller: within limits, with progress, and losing nothing to Ctrl-C."""

from __future__ import annotations

import unicodedata
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import closing, contextmanager

from smtassert import prover
from smtassert.advice.findings import first_few
from smtassert.analysis.outcomes import INTERRUPTED, Outcome
from smtassert.api import arguments
from smtassert.api.display import Displayed
from smtassert.api.progress import Progress
from smtassert.errors import did_you_mean
from smtassert.jobs import Pool
from smtassert.model.goals import Goal
from smtassert.model.protocols import Protocol
from smtassert.model.verdicts import UNKNOWN
from smtassert.search import shortcuts

_MOST_GOALS_LISTED = 10


class Checker:
    """A pool of workers under the validated options that `check` and `trust` share."""

    def __init__(
        self,
        timeout: float,
        memory: int | None,
        jobs: int,
        cluster: str | None,
        solver: str,
        without: Iterable[str],
        progress: bool,
    ) -> None:
        seconds = arguments.budget(timeout, memory).seconds
        jobs = arguments.whole_number("jobs", jobs, 1)
        cluster = None if cluster is None else arguments.checked("cluster", cluster, str)
        self._solver = arguments.one_of("solver", solver, prover.SOLVERS)
        self._without = shortcuts.named(arguments.texts("without", without))
        self.progress = Progress(seconds, arguments.checked("progress", progress, bool))
        self._pool = Pool(seconds, memory, jobs, cluster, self.progress.on_goal)

    def outcomes(self, goals: Sequence[tuple[Protocol, Goal]]) -> Generator[Outcome, None, None]:
        return self._pool.check_all(goals)

    @contextmanager
    def working(self) -> Iterator[None]:
        """The block in which to take `outcomes`."""
        with (
            prover.solver(self._solver),
            shortcuts.without(self._without),
            self.progress,
            closing(self._pool),
        ):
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


def normal_name(name: str) -> str:
    """The spelling by which the names of goals are compared."""
    return unicodedata.normalize("NFKC", name)


def why_no_goal(name: str, names: Sequence[str]) -> str:
    """What to say if no goal has this name, and otherwise nothing."""
    wanted, known = normal_name(name), [*map(normal_name, names)]
    if wanted in known:
        return ""
    listed = first_few([f"'{each}'" for each in known], _MOST_GOALS_LISTED)
    hint = did_you_mean(wanted, known) or (f"; the goals are {listed}" if known else "")
    return f"there is no goal '{wanted}'{hint}"
