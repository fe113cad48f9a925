"""A message sequence chart in HTML.

Lanes share the width that there is, and the browser wraps the labels, so a chart needs no scaling
on a small screen. The style sheet places each part from its `--at`, a fraction of that width.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from xml.etree.ElementTree import Element

from smtassert.report.document import Arrow, Chart, Lane, RunLine
from smtassert.report.formats.markup import inline, lead, listing, notes, tag
from smtassert.report.spans import quiet

_ARROWS = {
    "forged": "A red arrow is a message of the intruder's making.",
    "private": "A dotted arrow is hidden from the intruder.",
    "anonymous": "A dashed arrow is anonymous.",
}
# With more lanes than this, a chart may be wider than a phone, and scrolls in a box of its own.
_MOST_LANES = 7


def chart_elements(chart: Chart) -> Iterator[Element]:
    count = len(chart.lanes)
    places = {lane.key: (index + 0.5) / count for index, lane in enumerate(chart.lanes)}
    header = tag("div", *map(_lane, chart.lanes), class_="lanes")
    rows = tag("div", *[_row(move, places) for move in chart.moves], class_="moves")
    ending = [tag("div", *listing(chart.ending), class_="ending")] if chart.ending else []
    drawing = tag("div", header, rows, style=f"--lanes: {count}")
    yield from lead(chart.lead)
    yield from [tag("p", *inline(quiet(line))) for line in chart.key]
    yield tag("div", drawing, class_="chart crowded" if count > _MOST_LANES else "chart")
    yield from ending
    used = {move.arrow.kind for move in chart.moves if move.arrow}
    if legend := [sentence for kind, sentence in _ARROWS.items() if kind in used]:
        yield tag("p", " ".join(legend), class_="legend")


def _lane(lane: Lane) -> Element:
    return tag("div", tag("b", lane.name), tag("span", lane.caption), class_=f"lane {lane.kind}")


def _row(move: RunLine, places: Mapping[str, float]) -> Element:
    number = (tag("span", str(move.number), class_="number"), " ") if move.number else ()
    first, *rest = move.lines
    text = [tag("div", *number, *inline(first)), *[tag("div", *inline(line)) for line in rest]]
    text += notes(move.notes)
    row = tag("div", class_="move telling" if move.differs else "move")
    if move.arrow:
        start, end = places[move.arrow.source], places[move.arrow.target]
        if move.forgery:
            row.append(tag("div", *notes(move.forgery), class_="box forgery", style=_at(start)))
        row.append(tag("div", *text, class_="caption", style=_at((start + end) / 2)))
        row.append(_arrow(move.arrow, start, end))
    elif move.lane:
        row.append(tag("div", *text, class_=f"box {move.tone}", style=_at(places[move.lane])))
    else:
        row.append(tag("div", *text, class_="band"))
    return row


def _arrow(arrow: Arrow, start: float, end: float) -> Element:
    style = f"{_at(min(start, end))}; --length: {abs(end - start):.4f}"
    direction = "rightward" if start <= end else "leftward"
    return tag("div", class_=f"arrow {direction} is-{arrow.kind}", style=style)


def _at(place: float) -> str:
    return f"--at: {place:.4f}"
