"""The Markdown tables of docs/performance.md, a line at a time as they are measured."""

from __future__ import annotations

import math
import os
import platform
from collections.abc import Callable, Iterator, Sequence
from importlib.metadata import version
from pathlib import Path

import psutil

from benchmarks.measurements import RIGHT, SETTLED, Measured, baseline, check
from benchmarks.targets import (
    GROWTH,
    LONG_SEARCHES,
    MOST_GROWTH,
    MOST_MEGABYTES,
    NEEDED_BY,
    TARGETS,
    Target,
)
from benchmarks.works import members
from smtassert.version import __version__

UNIT = "leak.json"
_TIMES_BASELINE = 3
_FIGURES = ("time", "units", "peak memory", "states", "verdicts")
# A size is worth trying only if it is this much larger than one that is known to settle.
_LEAST_GROWTH = 1.15
# A smaller cost beyond start-up is lost in the noise, and is counted as this much.
_LEAST_SECONDS, _LEAST_MEGABYTES = 0.05, 2.0
# Work with a target in units has missed it long before a goal takes this long.
_IMPATIENT = ("--timeout", "15")

FIRST_SIZES = {"board": 1000, "chain": 200, "election": 10, "relay": 8}
FIRST_SIZES |= {family: sizes[1] for family, sizes in GROWTH.items()}


def machine() -> str:
    memory = psutil.virtual_memory().total / 2**30
    return (
        f"{_processor()}, {os.cpu_count()} cores, {memory:.0f} GiB, {platform.system()}; Python "
        f"{platform.python_version()}, z3-solver {version('z3-solver')}, "
        f"smtassert {__version__}."
    )


def page() -> Iterator[str]:
    sections = {"Targets": targets(), "Growth": growth(), "Two jobs": speed_up(LONG_SEARCHES, 2)}
    for title, table in sections.items():
        yield from ("", f"## {title}", "")
        yield from table


def targets() -> Iterator[str]:
    yield from _header("work", *_FIGURES, "target", "met")
    floor = baseline()
    cost = [f"{floor.seconds:.2f} s", "", f"{floor.megabytes:.0f} MB"]
    yield _row("importing Z3 and Pydantic", *cost, "", "", "", "")
    ratio = check(UNIT).seconds / floor.seconds
    aim = f"≤ {_TIMES_BASELINE} × the import (it is {ratio:.1f} ×)"
    yield _row(
        f"`{UNIT}`", *_figures(check(UNIT)), aim, _met(ratio <= _TIMES_BASELINE, check(UNIT))
    )
    yield from map(_judged, TARGETS)


def growth() -> Iterator[str]:
    """Ten times the size, against the cost of the family's least member, which is start-up."""
    yield from _header("work", "times", "growth", "peak memory", "growth", "verdicts", "met")
    for family, sizes in GROWTH.items():
        least, small, large = (check(f"{family} {size}", *_IMPATIENT) for size in (2, *sizes))
        in_time = _grown(least.seconds, small.seconds, large.seconds, _LEAST_SECONDS)
        in_memory = _grown(least.megabytes, small.megabytes, large.megabytes, _LEAST_MEGABYTES)
        yield _row(
            f"`{family}` 2, {sizes[0]:,} and {sizes[1]:,}",
            ", ".join(f"{each.seconds:.2f}" for each in (least, small, large)) + " s",
            f"{in_time:.1f} ×",
            ", ".join(f"{each.megabytes:.0f}" for each in (least, small, large)) + " MB",
            f"{in_memory:.1f} ×",
            ", ".join(dict.fromkeys(each.verdicts for each in (least, small, large))),
            _met(max(in_time, in_memory) <= MOST_GROWTH, least, small, large),
        )


def chosen(works: Sequence[str], *options: str) -> Iterator[str]:
    yield from _header("work", *_FIGURES)
    for work in works:
        yield _row(f"`{work}`", *_figures(check(work, *options)))


def largest(families: Sequence[str], *options: str) -> Iterator[str]:
    """Every size tried on the way to the largest that settles, which is in bold."""
    yield from _header("work", *_FIGURES)
    for family in families:
        tried = _tried_sizes(family, options)
        best = max((size for size in tried if tried[size].verdicts == RIGHT), default=0)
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


def shortcuts() -> Iterator[str]:
    """What each shortcut saves, on work that needs it."""
    yield from _header("shortcut", "work", "time without it", "states without it", "verdicts")
    for name, work in NEEDED_BY.items():
        usual, slow = check(work, *_IMPATIENT), check(work, *_IMPATIENT, "--without", name)
        at_least = "over " * (slow.verdicts == "unknown")
        ratios = slow.seconds / usual.seconds, slow.states / max(usual.states, 1)
        yield _row(
            f"`{name}`", f"`{work}`", *[f"{at_least}{r:.1f} ×" for r in ratios], slow.verdicts
        )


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
        return tried[size].verdicts == RIGHT

    search_sizes(FIRST_SIZES.get(family, 2), settles)
    return tried


def _grown(least: float, small: float, large: float, resolution: float) -> float:
    return max(large - least, 0) / max(small - least, resolution)


def _judged(target: Target) -> str:
    work, name = target.work, f"`{' '.join((target.work, *target.options))}`"
    options = (*target.options, *(_IMPATIENT if target.units else ()))
    others = []
    if target.is_for_each:
        once = {file: check(file, *options, runs=1) for file in members(work)}
        work = max(once, key=lambda file: (once[file].verdicts != RIGHT, once[file].seconds))
        others = list(once.values())
        name = f"each of the {len(once)} in {name}; the worst is `{Path(work).stem}`"
    measured = check(work, *options)
    limit = target.units * check(UNIT).seconds or target.seconds or math.inf
    aim = f"≤ {target.units:g} units" if target.units else f"≤ {target.seconds:g} s"
    met = _met(measured.seconds <= limit, measured, *others)
    return _row(name, *_figures(measured), SETTLED if limit == math.inf else aim, met)


def _met(is_in_time: bool, *measured: Measured) -> str:
    are_good = (m.verdicts in (RIGHT, SETTLED) and m.megabytes < MOST_MEGABYTES for m in measured)
    return "yes" if is_in_time and all(are_good) else "**no**"


def _figures(measured: Measured) -> list[str]:
    return [
        f"{measured.seconds:.2f} s",
        f"{measured.seconds / check(UNIT).seconds:.1f}",
        f"{measured.megabytes:.0f} MB",
        f"{measured.states:,}" if measured.states else "",
        measured.verdicts,
    ]


def _header(*titles: str) -> list[str]:
    is_text = ("shortcut", "work", "verdicts", "target", "met")
    return [_row(*titles), _row(*["---" if title in is_text else "---:" for title in titles])]


def _row(*cells: str) -> str:
    return f"| {' | '.join(cells)} |"


def _processor() -> str:
    facts = Path("/proc/cpuinfo")
    lines = facts.read_text(encoding="utf-8").splitlines() if facts.exists() else []
    models = [line.partition(":")[2].strip() for line in lines if line.startswith("model name")]
    return models[0] if models else platform.processor() or platform.machine()
