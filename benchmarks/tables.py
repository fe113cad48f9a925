"""The Markdown tables of docs/performance.md, a line at a time as they are measured."""

from __future__ import annotations

import os
import platform
from collections.abc import Callable, Iterator, Sequence
from importlib.metadata import version
from pathlib import Path
from typing import NamedTuple

import psutil

from benchmarks.measuring import Measured, baseline, check

UNIT = "leak.json"
_MOST_MEGABYTES = 1024
_TIMES_BASELINE = 3
_MOST_UNITS = 10
_TIMES_SMALLER_BOARD = 12
_WITHIN_UNITS = ("chain 200", "foo.json", "helios.json", "election 10", "nsl 2")
_WITHIN_TIME_LIMIT = ("election 30", "foo 3", "nsl 3")
_FIGURES = ("time", "units", "peak memory", "states", "verdicts")
# A size is worth trying only if it is this much larger than one that is known to settle.
_LEAST_GROWTH = 1.15

FIRST_SIZES = {"board": 1000, "chain": 200, "election": 10, "foo": 2, "nsl": 2}


class _Target(NamedTuple):
    text: str
    is_met: bool


def machine() -> str:
    memory = psutil.virtual_memory().total / 2**30
    return (
        f"{_processor()}, {os.cpu_count()} cores, {memory:.0f} GiB, {platform.system()}; Python "
        f"{platform.python_version()}, z3-solver {version('z3-solver')}, "
        f"smtassert {version('smtassert')}."
    )


def targets() -> Iterator[str]:
    yield from _header("work", *_FIGURES, "target", "met")
    floor = baseline()
    cost = [f"{floor.seconds:.2f} s", "", f"{floor.megabytes:.0f} MB"]
    yield _row("importing Z3 and Pydantic", *cost, "", "", "", "")
    yield _judged(UNIT, _ratio(UNIT, floor.seconds, _TIMES_BASELINE, "the import"))
    yield _row("`board 100`", *_figures(check("board 100")), "", "")
    growth = _ratio("board 1000", check("board 100").seconds, _TIMES_SMALLER_BOARD, "`board 100`")
    yield _judged("board 1000", _in_units("board 1000"), growth)
    for work in _WITHIN_UNITS:
        yield _judged(work, _in_units(work))
    for work in _WITHIN_TIME_LIMIT:
        yield _judged(work, _Target("settled", True))


def chosen(works: Sequence[str], *options: str) -> Iterator[str]:
    yield from _header("work", *_FIGURES)
    for work in works:
        yield _row(f"`{work}`", *_figures(check(work, *options)))


def largest(families: Sequence[str], *options: str) -> Iterator[str]:
    """Every size tried on the way to the largest that settles, which is in bold."""
    yield from _header("work", *_FIGURES)
    for family in families:
        tried = _tried_sizes(family, options)
        best = max((size for size in tried if tried[size].verdicts == "right"), default=0)
        for size in sorted(tried):
            name = f"`{family} {size}`"
            yield _row(f"**{name}**" if size == best else name, *_figures(tried[size]))


def speed_up(works: Sequence[str], jobs: int, *options: str) -> Iterator[str]:
    yield from _header("work", "1 job", f"{jobs} jobs", "speed-up", "verdicts")
    for work in works:
        one, many = check(work, *options), check(work, *options, "--jobs", str(jobs))
        times = [f"{one.seconds:.2f} s", f"{many.seconds:.2f} s"]
        verdicts = ", then ".join(dict.fromkeys([one.verdicts, many.verdicts]))
        yield _row(f"`{work}`", *times, f"{one.seconds / many.seconds:.2f} ×", verdicts)


def search_sizes(first: int, settles: Callable[[int], bool]) -> None:
    """Call `settles` on growing sizes until one does not, then narrow the gap."""
    good, size = 1, first
    while settles(size):
        good, size = size, size + 1 if size < 8 else size * 2
    bad = size
    while (size := (good + bad) // 2) > good and size >= good * _LEAST_GROWTH:
        good, bad = (size, bad) if settles(size) else (good, size)


def _tried_sizes(family: str, options: Sequence[str]) -> dict[int, Measured]:
    tried: dict[int, Measured] = {}

    def settles(size: int) -> bool:
        tried[size] = check(f"{family} {size}", *options)
        return tried[size].verdicts == "right"

    search_sizes(FIRST_SIZES[family], settles)
    return tried


def _ratio(work: str, seconds: float, most: int, of: str) -> _Target:
    ratio = check(work).seconds / seconds
    return _Target(f"≤ {most} × {of} (it is {ratio:.1f} ×)", ratio <= most)


def _in_units(work: str) -> _Target:
    is_met = check(work).seconds <= _MOST_UNITS * check(UNIT).seconds
    return _Target(f"≤ {_MOST_UNITS} units", is_met)


def _judged(work: str, *aims: _Target) -> str:
    measured = check(work)
    is_settled = measured.verdicts == "right" and measured.megabytes < _MOST_MEGABYTES
    met = "yes" if is_settled and all(aim.is_met for aim in aims) else "**no**"
    return _row(f"`{work}`", *_figures(measured), "; ".join(aim.text for aim in aims), met)


def _figures(measured: Measured) -> list[str]:
    return [
        f"{measured.seconds:.2f} s",
        f"{measured.seconds / check(UNIT).seconds:.1f}",
        f"{measured.megabytes:.0f} MB",
        f"{measured.states:,}" if measured.states else "",
        measured.verdicts,
    ]


def _header(*titles: str) -> list[str]:
    is_text = ("work", "verdicts", "target", "met")
    return [_row(*titles), _row(*["---" if title in is_text else "---:" for title in titles])]


def _row(*cells: str) -> str:
    return f"| {' | '.join(cells)} |"


def _processor() -> str:
    facts = Path("/proc/cpuinfo")
    lines = facts.read_text(encoding="utf-8").splitlines() if facts.exists() else []
    models = [line.partition(":")[2].strip() for line in lines if line.startswith("model name")]
    return models[0] if models else platform.processor() or platform.machine()
