"""A message sequence chart as an SVG file.

Text is monospaced, so that it can be measured and wrapped here. The chart grows to fit its lanes'
names, and its lifelines stop short of the text that crosses them.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from xml.etree.ElementTree import Element, tostring

from smtassert.report.document import Arrow, Chart, Lane, RunLine
from smtassert.report.formats.line_breaks import columns, wrap
from smtassert.report.formats.markup import tag
from smtassert.report.formats.subscripts import subscripted
from smtassert.report.spans import Line, quiet, spelt, styled, words

_FONT = "ui-monospace, Menlo, Consolas, 'DejaVu Sans Mono', 'Liberation Mono', monospace"
_FONT_SIZE = 12
_CHARACTER = 7.25
_LINE = 17
_SUBSCRIPT_DROP = 3
_MARGIN = 10
_NUMBERS = 30
_PADDING = 5
_ARROW = 9
_BETWEEN_ROWS = 8
_WIDTH = 840
_LONGEST_LABEL = 84
# A longer chart names its lanes at the foot too.
_TALLEST_WITH_ONE_HEADER = 900
_INK, _GREY, _RED = "#1f2328", "#808080", "#cf222e"
_STYLES = {
    "quiet": {"fill": "#59636e"},
    "strong": {"font_weight": "bold"},
    "code": {"fill": "#0a3a7a"},
    "first": {"fill": "#0969da", "font_weight": "bold"},
    "second": {"fill": "#a4269b", "font_weight": "bold"},
    "bad": {"fill": _RED, "font_weight": "bold"},
}
_LANES = {"honest": _GREY, "hostile": _RED, "board": "#0969da"}
_TONES = {"plain": _GREY, "refusal": "#d9820b", "event": "#1a7f37"}
_DASHES = {"anonymous": "7 4", "private": "2 3"}


def as_svg(chart: Chart, headline: Line = ()) -> str:
    """A picture that is black on white, wherever it is shown."""
    canvas = _Canvas(chart.lanes)
    for line in filter(None, (styled(headline, "bad"), *map(quiet, chart.key))):
        canvas.paragraph(line)
    canvas.header()
    for move in chart.moves:
        canvas.move(move)
    canvas.lifelines()
    if canvas.y > _TALLEST_WITH_ONE_HEADER:
        canvas.header()
    if ending := chart.ending:
        items = [line for item in ending.items for line in (item.line, *map(quiet, item.notes))]
        canvas.box([styled(ending.lead, "strong"), *items], None, _RED)
    width, height = canvas.width, canvas.y + _MARGIN
    svg = tag(
        "svg",
        tag("title", spelt(headline) or "Message sequence chart"),
        tag("rect", width="100%", height="100%", fill="white"),
        *canvas.shapes,
        xmlns="http://www.w3.org/2000/svg",
        role="img",
        width=width,
        height=height,
        viewBox=f"0 0 {width:.1f} {height:.1f}",
        font_family=_FONT,
        font_size=_FONT_SIZE,
        fill=_INK,
    )
    return tostring(svg, encoding="unicode") + "\n"


class _Canvas:
    """A picture that is drawn from the top down. `y` is where the next thing goes."""

    def __init__(self, lanes: Sequence[Lane]) -> None:
        self._lanes = lanes
        names = [name for lane in lanes for name in (lane.name, *lane.caption.split())]
        needed = _CHARACTER * max(map(columns, names)) + 4 * _PADDING
        self._lane = max(needed, (_WIDTH - _NUMBERS - _MARGIN) / len(lanes))
        self.width = _NUMBERS + _MARGIN + self._lane * len(lanes)
        self._x = {lane.key: _NUMBERS + self._lane * (n + 0.5) for n, lane in enumerate(lanes)}
        self._room = int((self.width - _NUMBERS - _MARGIN - 2 * _PADDING) / _CHARACTER)
        self._gaps: dict[str, list[tuple[float, float]]] = {key: [] for key in self._x}
        self._top = self.y = float(_MARGIN)
        self.shapes: list[Element] = []

    def paragraph(self, line: Line) -> None:
        lines = _wrapped([line], self._room, 0)
        self.shapes += _text(lines, _NUMBERS, self.y)
        self.y += _LINE * len(lines) + _BETWEEN_ROWS

    def header(self) -> None:
        room = int((self._lane - 3 * _PADDING) / _CHARACTER)
        labels = [
            [words(lane.name, "strong"), *wrap(words(lane.caption, "quiet"), room)]
            for lane in self._lanes
        ]
        height = _LINE * max(map(len, labels)) + 2 * _PADDING
        for lane, label in zip(self._lanes, labels, strict=True):
            x, width = self._x[lane.key], max(_width(label) + 2 * _PADDING, 56)
            self.shapes.append(_rectangle(x - width / 2, self.y, width, height, _LANES[lane.kind]))
            self.shapes += _text(label, x, self.y + _PADDING, text_anchor="middle")
        self._top = self.y + height
        self.y = self._top + _BETWEEN_ROWS

    def move(self, move: RunLine) -> None:
        top, arrow, label = self.y, move.arrow, [*move.lines, *map(quiet, move.notes)]
        if arrow and move.forgery:
            self.box([*map(quiet, move.forgery)], self._x[arrow.source], _RED)
        number = words(str(move.number or ""), "quiet")
        self.shapes += _text([number], _NUMBERS - _PADDING, self.y, text_anchor="end")
        if arrow:
            self._message(label, arrow)
        else:
            self.box(label, self._x.get(move.lane), _TONES[move.tone])
        if move.differs:
            frame = _rectangle(2, top - 3, self.width - 4, self.y - top - 1, _RED, 0.05)
            self.shapes.append(frame)

    def box(self, label: Sequence[Line], middle: float | None, colour: str) -> None:
        """A box on a lane, or with no `middle` across all of them."""
        lines = _wrapped(label, min(self._room, _LONGEST_LABEL) if middle else self._room)
        width = _width(lines) + 2 * _PADDING if middle else self.width - _NUMBERS - _MARGIN
        height = _LINE * len(lines) + 2 * _PADDING
        x = self._place(middle or 0, width, height)
        self.shapes.append(_rectangle(x, self.y, width, height, colour))
        self.shapes += _text(lines, x + _PADDING, self.y + _PADDING)
        self.y += height + _BETWEEN_ROWS

    def lifelines(self) -> None:
        for key, x in self._x.items():
            y, path = self._top, ""
            for start, end in (*self._gaps[key], (self.y, self.y)):
                path += f"M{x:.1f} {y:.1f}V{start:.1f}"
                y = end
            self.shapes.insert(0, tag("path", d=path, stroke=_GREY, stroke_opacity=0.6))

    def _message(self, label: Sequence[Line], arrow: Arrow) -> None:
        lines = _wrapped(label, min(self._room, _LONGEST_LABEL))
        start, end, height = self._x[arrow.source], self._x[arrow.target], _LINE * len(lines)
        x = self._place((start + end) / 2, _width(lines), height)
        self.shapes += _text(lines, x, self.y)
        self.shapes += _arrow(arrow, start, end, self.y + height + _ARROW - 4)
        self.y += height + _ARROW + _BETWEEN_ROWS

    def _place(self, middle: float, width: float, height: float) -> float:
        """Where something of this width starts. The lifelines make way for it."""
        x = max(_NUMBERS, min(middle - width / 2, self.width - _MARGIN - width))
        for key, position in self._x.items():
            if x - 3 <= position <= x + width + 3:
                self._gaps[key].append((self.y, self.y + height))
        return x


def _wrapped(lines: Sequence[Line], room: int, hang: int = 2) -> list[Line]:
    seen = [tuple(span for span in subscripted(line) if span.level >= 0) for line in lines]
    return [piece for line in seen for piece in wrap(line, room, hang)]


def _width(lines: Sequence[Line]) -> float:
    return _CHARACTER * max(columns(spelt(line)) for line in lines)


def _arrow(arrow: Arrow, start: float, end: float, y: float) -> Iterator[Element]:
    colour = _RED if arrow.kind == "forged" else _INK
    if start == end:
        start -= 24
    back = end + (-8 if start < end else 8)
    shaft = tag("path", d=f"M{start:.1f} {y:.1f}H{back:.1f}", stroke=colour, stroke_width=1.3)
    if arrow.kind in _DASHES:
        shaft.set("stroke-dasharray", _DASHES[arrow.kind])
    yield shaft
    yield tag("path", d=f"M{end:.1f} {y:.1f}L{back:.1f} {y - 3.5:.1f}v7z", fill=colour)


def _rectangle(
    x: float, y: float, width: float, height: float, colour: str, opacity: float = 0.1
) -> Element:
    paint = {"fill": colour, "stroke": colour}
    return tag("rect", x=x, y=y, width=width, height=height, rx=4, fill_opacity=opacity, **paint)


def _text(lines: Sequence[Line], x: float, top: float, **attributes: str) -> Iterator[Element]:
    for number, line in enumerate(lines, 1):
        indent = len(spelt(line)) - len(spelt(line).lstrip())
        y = top + _LINE * number - 5
        if line:
            yield tag("text", *_spans(line), x=x + _CHARACTER * indent, y=y, **attributes)


def _spans(line: Line) -> Iterator[Element | str]:
    level = 0
    for span in line:
        attributes: dict[str, str | float] = {**_STYLES.get(span.style, {})}
        if span.level:
            attributes["font_size"] = _FONT_SIZE - 1 - span.level
        if span.level != level:
            attributes["dy"] = _SUBSCRIPT_DROP * (span.level - level)
        level = span.level
        yield tag("tspan", span.text, **attributes) if attributes else span.text
