"""Breaking lines. A formula breaks only if it must, and then at its weakest joint."""

from __future__ import annotations

import unicodedata
from bisect import bisect_right
from itertools import accumulate, groupby

from smtassert.report.spans import FORMULA_STYLES, Line, Span, spelt

# A break may leave this much of a line empty, if that finds a weaker joint.
_SLACK = 0.6


def columns(text: str) -> int:
    return len(text) if text.isascii() else sum(map(_columns, text))


def _columns(character: str) -> int:
    if unicodedata.category(character) in ("Mn", "Me"):
        return 0
    return 2 if unicodedata.east_asian_width(character) in "WF" else 1


def wrap(line: Line, width: int, hang: int = 0) -> list[Line]:
    """Lines of at most `width` columns, of which all but the first start with `hang` spaces."""
    text = spelt(line)
    if columns(text) <= width:
        return [line]
    owners = [span for span in line for _ in span.text]
    costs = _break_costs(line, text)
    reach = [0, *accumulate(map(_columns, text))]
    lines: list[Line] = []
    start = 0
    while start < len(text):
        indent = hang if lines else 0
        end = max(start + 1, bisect_right(reach, reach[start] + width - indent) - 1)
        if end < len(text):
            joints = [i for i in range(end, start, -1) if i in costs]
            late = [i for i in joints if end - i <= _SLACK * (end - start)]
            end = min(late, key=costs.__getitem__) if late else next(iter(joints), end)
        runs = groupby(range(start, end), owners.__getitem__)
        spans = [span._replace(text="".join([text[i] for i in run])) for span, run in runs]
        lines.append((Span(" " * indent), *spans) if indent else tuple(spans))
        start = end + (text[end : end + 1] == " ")
    return lines


def _break_costs(line: Line, text: str) -> dict[int, int]:
    """For each space, how much a break there hurts."""
    costs, position, depth = {}, 0, 0
    for span in line:
        is_formula = span.style in FORMULA_STYLES
        depth = depth if is_formula else 0
        for character in span.text:
            if character == " " and is_formula:
                is_joint = text.startswith((" and ", " or ", " => "), position)
                is_joint = is_joint or text[position - 1] == ":"
                costs[position] = 2 * depth + (
                    1 if is_joint else 3 if text[position - 1] == "," else 6
                )
            elif character == " ":
                costs[position] = 0
            elif is_formula:
                depth += (character in "({[") - (character in ")}]")
            position += 1
    return costs
