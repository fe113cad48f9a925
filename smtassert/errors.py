"""The exceptions that smtassert raises. Their messages are what the command line prints."""

from __future__ import annotations

import difflib
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass

_EXCERPT_RADIUS = 50
_MESSAGE_RADIUS = 400
_MOST_PROBLEMS_SHOWN = 50
_MOST_NAMES_WEIGHED = 5
_SHORTEST_STEM = 3


class SmtassertError(Exception):
    """The base of every error that smtassert raises on purpose."""


@dataclass(frozen=True)
class Problem:
    """One fault in an input, with as much of its place as is known."""

    message: str
    file: str = ""
    line: int | None = None
    path: str = ""
    expression: str | None = None
    offset: int = 0

    def __str__(self) -> str:
        place = self.file if self.line is None else f"{self.file}:{self.line}"
        parts = (place, _shortened(self.path), _shortened(self.message))
        text = printable(": ".join(part for part in parts if part))
        if self.expression is None:
            return text
        start = max(0, self.offset - _EXCERPT_RADIUS)
        end = self.offset + _EXCERPT_RADIUS
        flat = "".join(" " if c.isspace() else c for c in self.expression[start:end])
        before = ("..." if start else "") + printable(flat[: self.offset - start])
        after = printable(flat[self.offset - start :])
        after += "..." if end < len(self.expression) else ""
        return f"{text}\n    {before}{after}\n    {' ' * _columns(before)}^"


class InputError(SmtassertError):
    """A schema, query, export or argument is ill-formed. `problems` lists every fault found."""

    def __init__(self, *problems: Problem | str) -> None:
        self.problems = tuple(Problem(p) if isinstance(p, str) else p for p in problems)
        super().__init__(*self.problems)

    def __str__(self) -> str:
        lines = [str(problem) for problem in self.problems[:_MOST_PROBLEMS_SHOWN]]
        if len(self.problems) > _MOST_PROBLEMS_SHOWN:
            lines.append(f"... and {len(self.problems) - _MOST_PROBLEMS_SHOWN} more")
        return "\n".join(lines)


class ProofError(SmtassertError):
    """The kernel refused a proof, or the replay refused an attack."""


class StepError(SmtassertError):
    """A session cannot take the step that was asked of it."""


class UndecidedError(SmtassertError):
    """A bound or a limit cut a search short. A check turns this into `unknown`."""


class BoundReached(UndecidedError):
    """One branch of a search stopped short. Unlike a spent budget, it lets the others go on."""


class InternalError(SmtassertError):
    """smtassert contradicted itself, which is a bug and never a verdict."""


def did_you_mean(name: str, candidates: Iterable[str]) -> str:
    """A clause that suggests the nearest of `candidates`, or nothing if none is near."""
    by_folded = {candidate.casefold(): candidate for candidate in sorted(candidates)}
    typed = name.casefold()[:200]
    alike = difflib.get_close_matches(typed, by_folded, n=_MOST_NAMES_WEIGHED, cutoff=0.5)
    nearest = [each for each in alike if _is_slip(typed.lstrip("-"), each.lstrip("-"))]
    if len(typed.lstrip("-")) >= _SHORTEST_STEM:
        nearest += [each for each in by_folded if each.startswith(typed)]
    return f"; did you mean '{by_folded[nearest[0]]}'?" if nearest else ""


def _is_slip(typed: str, meant: str) -> bool:
    """Short words share letters by chance, so likeness alone has to be close."""
    if len(typed) == len(meant):
        wrong = sum(a != b for a, b in zip(typed, meant, strict=True))
        if (wrong == 1 and len(typed) >= _SHORTEST_STEM) or (
            wrong == 2 and sorted(typed) == sorted(meant)
        ):
            return True
    likeness = difflib.SequenceMatcher(None, typed, meant).ratio()
    return likeness >= (0.6 if typed[:1] == meant[:1] else 0.75)


def printable(text: str) -> str:
    """`text` with control characters spelt out, so that it cannot drive a terminal."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def _shortened(text: str) -> str:
    """A message quotes the input, which may be of any length."""
    if len(text) <= 2 * _MESSAGE_RADIUS:
        return text
    return f"{text[:_MESSAGE_RADIUS]}...{text[-_MESSAGE_RADIUS:]}"


def _columns(text: str) -> int:
    return sum(
        0 if unicodedata.combining(c) else 2 if unicodedata.east_asian_width(c) in "WF" else 1
        for c in text
    )
