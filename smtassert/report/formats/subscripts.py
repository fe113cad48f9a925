"""Where the keys are in printed notation, so that `{m}_k` can be set with a real subscript."""

from __future__ import annotations

from itertools import groupby

from smtassert.report.spans import FORMULA_STYLES, Line

# A key that is longer or deeper stays on the line, after its `_`.
_LONGEST = 48
_DEEPEST = 2


def key_ends(printed: str) -> dict[int, int]:
    """From where each key that fits a subscript starts to where it ends."""
    keys: dict[int, int] = {}
    around: list[int] = []
    start = 0
    while (found := printed.find("}_", start)) >= 0:
        start = found + 2
        around = [end for end in around if end >= start]
        if len(around) < _DEEPEST and (end := _term_end(printed, start)):
            keys[start] = end
            around.append(end)
    return keys


def subscripted(line: Line) -> Line:
    """The line with each key a `level` down. The `_` before it is a span of level -1."""
    text = "".join([s.text if s.style in FORMULA_STYLES else " " * len(s.text) for s in line])
    if not (keys := key_ends(text)):
        return line
    levels = [0] * len(text)
    for start, end in keys.items():
        levels[start:end] = [level + 1 for level in levels[start:end]]
        levels[start - 1] = -1
    marks = [(span, character) for span in line for character in span.text]
    runs = groupby(range(len(text)), lambda i: (marks[i][0], levels[i]))
    return tuple(
        span._replace(text="".join([marks[i][1] for i in run]), level=level)
        for (span, level), run in runs
    )


def _term_end(printed: str, start: int) -> int | None:
    depth = 0
    for position, character in enumerate(printed[start : start + _LONGEST] + "\0", start):
        is_last = position == len(printed)
        if not depth and (is_last or character in " ,)}]"):
            return position if position > start else None
        depth += (character in "({[") - (character in ")}]")
    return None
