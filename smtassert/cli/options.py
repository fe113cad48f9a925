"""The options that several subcommands take, and how their values are read."""

from __future__ import annotations

import math
from argparse import ArgumentParser, ArgumentTypeError

from smtassert.budget import DEFAULT_MEGABYTES, DEFAULT_SECONDS

_MOST_JOBS = 256


def add_check_options(parser: ArgumentParser, evidence: str, scope: str) -> None:
    add = parser.add_argument
    add("--report", metavar="OUT.html", type=path, help="also write one self-contained page")
    add("--export", metavar="DIR", type=path, help=f"write {evidence}, for verify")
    add_variants(parser)
    add_limits(parser, scope)
    add("-j", "--jobs", metavar="N", type=_jobs, default=1, help="use up to N processes")
    add("--cluster", metavar="ADDRESS", type=path, help="use this Dask scheduler's workers")
    solver = "z3 also sends the many small questions of a search over runs to Z3, which is slower"
    add("--solver", choices=("native", "z3"), default="native", help=solver)
    without = "switch these shortcuts of the search off, or all"
    add("--without", metavar="SHORTCUT,...", type=_shortcuts, action="extend", help=without)


def add_variants(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("--untyped", action="store_true", help="let patterns take any term for a nonce or a key")
    add("--corrupt", metavar="A,B", type=agents, action="extend", help="make these corrupt too")
    add("--sessions", metavar="N", type=_count, help='read each "count": "any" as N')


def add_strict(parser: ArgumentParser) -> None:
    parser.add_argument("--strict", action="store_true", help="exit 1 for a caveat or a warning")


def add_observer(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("--agent", metavar="A", default="I", help="whose knowledge (default: the intruder, I)")
    add("--runs", action="store_true", help="ask about every run, not the initial knowledge")
    add_variants(parser)
    add_strict(parser)


def add_json(parser: ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print one line of JSON for each file")


def add_limits(parser: ArgumentParser, scope: str = "") -> None:
    parser.add_argument(
        "--timeout",
        metavar="SECONDS",
        type=_seconds,
        default=DEFAULT_SECONDS,
        help=f"time limit{scope} (default: {DEFAULT_SECONDS:g}; 0 for none)",
    )
    parser.add_argument(
        "--memory",
        metavar="MB",
        type=_megabytes,
        help=f"memory limit (default: {DEFAULT_MEGABYTES}, or less on a small machine; 0 for none)",
    )


def _seconds(text: str) -> float:
    try:
        seconds = float(text)
    except ValueError:
        seconds = math.nan
    if not 0 <= seconds < math.inf:
        raise ArgumentTypeError(f"'{text}' is not a number of seconds, 0 or more")
    return seconds


def _megabytes(text: str) -> int:
    if not text.isdecimal():
        raise ArgumentTypeError(f"'{text}' is not a whole number of megabytes")
    return int(text)


def _jobs(text: str) -> int:
    if not text.isdecimal() or not 1 <= int(text) <= _MOST_JOBS:
        raise ArgumentTypeError(f"'{text}' is not a whole number from 1 to {_MOST_JOBS}")
    return int(text)


def _count(text: str) -> int:
    if not text.isdecimal() or len(text) > 9:
        raise ArgumentTypeError(f"'{text}' is not a whole number of sessions")
    return int(text)


def agents(text: str) -> list[str]:
    names = as_text(text).replace(",", " ").split()
    if not names:
        raise ArgumentTypeError("it names no agent")
    return names


def _shortcuts(text: str) -> list[str]:
    return as_text(text).replace(",", " ").split() or [text]


def path(text: str) -> str:
    if not text:
        raise ArgumentTypeError("it is empty")
    return text


def as_text(argument: str) -> str:
    """Read as UTF-8 the bytes that the locale could not decode."""
    try:
        return argument.encode("utf-8", "surrogateescape").decode("utf-8")
    except UnicodeError:
        return argument
