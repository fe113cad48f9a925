"""The time and peak memory of whole commands. This needs `os.wait4`, which Windows lacks."""

from __future__ import annotations

import json
import os
import subprocess
import sys
import time
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from subprocess import DEVNULL, PIPE
from tempfile import TemporaryDirectory
from typing import NamedTuple

from benchmarks.works import files_of, has_expectations

RIGHT, SETTLED = "right", "settled"
MOST_RUNS = 5
_SECONDS_FOR_REPEATS = 2.5
_RSS_PER_MEGABYTE = 2**20 if sys.platform == "darwin" else 2**10
# An installed package comes compiled, so a checkout is measured compiled as well.
_ENVIRONMENT = {**os.environ, "PYTHONDONTWRITEBYTECODE": ""}


class Cost(NamedTuple):
    seconds: float
    megabytes: float


class Measured(NamedTuple):
    """`verdicts` is "right", "unknown", "refused" (past a limit on inputs) or "WRONG".

    Where the files do not say what is right, it is "settled" if no goal is `unknown`.
    """

    seconds: float
    megabytes: float
    states: int
    verdicts: str


def baseline() -> Cost:
    """What it costs only to load the two libraries that smtassert rests on."""
    return _repeated([sys.executable, "-c", "import z3; from pydantic import BaseModel"])


@cache
def check(work: str, *options: str, runs: int = MOST_RUNS) -> Measured:
    """One command on the work's files. It is `check`, unless the work starts with `trust`."""
    verb = "trust" if work.startswith("trust ") else "check"
    with TemporaryDirectory() as folder:
        files = map(str, files_of(work.removeprefix("trust "), Path(folder)))
        command = [sys.executable, "-m", "smtassert", verb, *files, *options]
        # This run also compiles the source and fills the caches, for the runs that are timed.
        cost, status, output = _once([*command, "--json"])
        if status != 2 and runs > 1 and cost.seconds < _SECONDS_FOR_REPEATS:
            cost = _repeated(command, runs)
    goals = [goal for line in output.splitlines() for goal in json.loads(line).get("goals", ())]
    verdicts = {0: RIGHT, 2: "refused", 3: "unknown"}.get(status, "WRONG")
    if status in (0, 1) and goals and not has_expectations(work):
        verdicts = "unknown" if any(goal.get("verdict") == "unknown" for goal in goals) else SETTLED
    return Measured(*cost, sum(goal.get("states", 0) for goal in goals), verdicts)


def _repeated(command: Sequence[str], runs: int = MOST_RUNS) -> Cost:
    """The least time and the highest peak of several runs, since noise only ever adds time."""
    costs: list[Cost] = []
    while len(costs) < runs and sum(c.seconds for c in costs) < _SECONDS_FOR_REPEATS:
        costs.append(_once(command)[0])
    return Cost(min(c.seconds for c in costs), max(c.megabytes for c in costs))


def _once(command: Sequence[str]) -> tuple[Cost, int, bytes]:
    """The cost, the exit status and the output. Memory is that of the largest single process."""
    began = time.perf_counter()
    with subprocess.Popen(command, stdout=PIPE, stderr=DEVNULL, env=_ENVIRONMENT) as process:
        output = process.stdout.read() if process.stdout else b""
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
    cost = Cost(time.perf_counter() - began, usage.ru_maxrss / _RSS_PER_MEGABYTE)
    return cost, process.returncode, output
