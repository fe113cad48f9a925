"""Runs as message sequence charts in SVG.

Text is monospaced, so that it can be measured and wrapped here. Everything is drawn in the
colour of the surrounding text or in a tint, and nothing is painted over, so any background will do.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from xml.etree.ElementTree import Element, tostring

from smtassert.protocol.roles import ANONYMOUS_SEND, RECEIVE
from smtassert.protocol.runs import Run
from smtassert.report.document import Lifeline, Move, Story, Twins
from smtassert.report.formats.line_breaks import columns, wrap
from smtassert.report.formats.markup import tag
from smtassert.report.narration.runs import Narrator, lifelines
from smtassert.report.spans import Line, Span, clipped, spelt, words

_FONT = "ui-monospace, Menlo, Consolas, 'DejaVu Sans Mono', 'Liberation Mono', monospace"
_FONT_SIZE = 12
_CHARACTER = 7.25
_LINE = 16
_MARGIN = 8
_NUMBERS = 28
_HEADER = 40
_PADDING = 5
_ARROW = 9
_BETWEEN_ROWS = 9
_NARROWEST_LANE = 72
_WIDEST_LANE = 240
_CHART = 860
_TWIN = 470
_SQUEEZE = "spacingAndGlyphs"
_HOSTILE, _CHANGED, _TINT = "#e5534b", "#d9820b", "#888888"


def chart(run: Run) -> str:
    """A run as an SVG file, black on white."""
    svg = story_chart(Story((), lifelines(run), Narrator(run, explain=False).moves))
    svg.set("color", "#1f2328")
    svg.insert(1, tag("rect", width="100%", height="100%", fill="white"))
    return tostring(svg, encoding="unicode") + "\n"


def story_chart(story: Story) -> Element:
    panel = _Panel(story.lifelines, 0, _CHART, _MARGIN)
    y = panel.top + _HEADER + _BETWEEN_ROWS
    for move in story.moves:
        y = panel.draw(move, y, y + panel.height(move)) + _BETWEEN_ROWS
    return _svg("Message sequence chart", panel.width, y + _MARGIN, panel.finish(y))


def twin_chart(twins: Twins) -> Element:
    """Both runs in one picture, with each step level with its twin."""
    captions = [wrap(caption, int(_TWIN / _CHARACTER) - 4) for caption in twins.captions]
    top = 2 * _MARGIN + _LINE * max(map(len, captions))
    left = _Panel(twins.lifelines, 0, _TWIN, top)
    panels = (left, _Panel(twins.lifelines, left.width + _MARGIN, _TWIN, top))
    width, y = 2 * left.width + _MARGIN, left.top + _HEADER + _BETWEEN_ROWS
    shapes: list[Element] = []
    for panel, caption in zip(panels, captions, strict=True):
        shapes += _text(caption, panel.left + _NUMBERS, _MARGIN, font_weight="bold")
    for row in twins.rows:
        drawn = [(panel, move) for panel, move in zip(panels, row.moves, strict=True) if move]
        bottom = y + max(panel.height(move) for panel, move in drawn)
        if row.is_telling or len({move.agent for _, move in drawn}) > 1:
            colour = _HOSTILE if row.is_telling else _CHANGED
            band = _box(1, y - 2, width - 2, bottom - y + _BETWEEN_ROWS - 2, colour, 0.1)
            band.set("stroke", colour if row.is_telling else "none")
            shapes.append(band)
        for panel, move in zip(panels, row.moves, strict=True):
            if move:
                panel.draw(move, y, bottom)
            else:
                panel.absent(y)
        y = bottom + _BETWEEN_ROWS
    shapes += [shape for panel in panels for shape in panel.finish(y)]
    return _svg("Two runs side by side", width, y + _MARGIN, shapes)


class _Panel:
    """The chart of one run. Its lifelines stop short of the text that crosses them."""

    def __init__(self, lines: Sequence[Lifeline], left: float, wanted: float, top: float) -> None:
        self.left, self.top, self._lifelines = left, top, lines
        fair = (wanted - _NUMBERS - _MARGIN) / len(lines)
        self._lane = max(_NARROWEST_LANE, min(_WIDEST_LANE, fair))
        self.width = max(_TWIN, _NUMBERS + _MARGIN + self._lane * len(lines))
        self._x = {
            line.agent: left + _NUMBERS + self._lane * (index + 0.5)
            for index, line in enumerate(lines)
        }
        self._gaps: dict[str, list[tuple[float, float]]] = {agent: [] for agent in self._x}
        self._shapes: list[Element] = []

    def height(self, move: Move) -> float:
        return _LINE * len(self._label(move)) + (_ARROW if move.source else 2 * _PADDING)

    def draw(self, move: Move, top: float, bottom: float) -> float:
        label = self._label(move)
        width = _CHARACTER * max(columns(spelt(line)) for line in label)
        top = bottom - self.height(move)
        if move.source:
            start, end = self._x[move.source], self._x[move.target]
            x = self._place((start + end) / 2, width, top, bottom - _ARROW + 2)
            self._shapes += _arrow(move, start, end, bottom - 4)
        else:
            x = self._place(self._x[move.agent], width + 2 * _PADDING, top, bottom)
            self._shapes.append(_box(x, top, width + 2 * _PADDING, bottom - top, _TINT, 0.14))
            x, top = x + _PADDING, top + _PADDING
        self._shapes += _text(label, x, top)
        self._shapes += _text([words(str(move.number or ""), "quiet")], self.left + 4, top)
        return bottom

    def absent(self, top: float) -> None:
        line = words("no such step", "quiet")
        width = _CHARACTER * columns(spelt(line))
        x = self._place(self.left + (_NUMBERS + self.width) / 2, width, top, top + _LINE + 2)
        self._shapes += _text([line], x, top)

    def finish(self, bottom: float) -> list[Element]:
        shapes = []
        for lifeline in self._lifelines:
            x, y, path = self._x[lifeline.agent], self.top + _HEADER, ""
            for start, end in (*self._gaps[lifeline.agent], (bottom, bottom)):
                path += f"M{x:.1f} {y:.1f}V{start:.1f}"
                y = end
            shapes.append(tag("path", d=path, stroke="currentColor", stroke_opacity=0.35))
            shapes += self._heading(lifeline)
        return shapes + self._shapes

    def _heading(self, lifeline: Lifeline) -> Iterator[Element]:
        x, room = self._x[lifeline.agent], self._lane - 4
        wanted = _CHARACTER * max(columns(lifeline.agent), columns(lifeline.roles)) + 2 * _PADDING
        width, colour = min(room, max(wanted, 56)), _TINT if lifeline.is_honest else _HOSTILE
        box = _box(x - width / 2, self.top, width, _HEADER, colour, 0.16)
        box.append(tag("title", f"{lifeline.agent}: {lifeline.roles}"))
        yield box
        for text, size, drop in ((lifeline.agent, 13, 17), (lifeline.roles, 10, 32)):
            advance = _CHARACTER * size / _FONT_SIZE
            # Text may be squeezed a little before it is cut.
            most = int(1.25 * (width - 4) / advance)
            text = text if len(text) <= most else text[: most - 1] + "…"
            element = tag(
                "text", text, x=x, y=self.top + drop, font_size=size, text_anchor="middle"
            )
            element.set("font-weight", "bold" if size > _FONT_SIZE else "normal")
            if advance * columns(text) > width - 4:
                element.attrib |= {"textLength": f"{width - 4:.0f}", "lengthAdjust": _SQUEEZE}
            yield element

    def _label(self, move: Move) -> list[Line]:
        """The text of a move: over its arrow if it fits there, and else as wide as it takes."""
        room = int((min(self.width, _CHART) - _NUMBERS - _MARGIN - 2 * _PADDING) / _CHARACTER)
        is_plain = move.source and move.kind != ANONYMOUS_SEND and not move.is_private
        prefix = "" if move.source and move.actor == move.agent else f"{move.actor} "
        prefix += f"{move.verb} " if prefix or not is_plain else ""
        first, *rest = move.contents
        lines = [(*words(clipped(prefix, 80), "quiet"), *first)]
        lines += [(Span("with ", "quiet"), *content) for content in rest]
        return [piece for line in lines for piece in wrap(line, min(room, 84), 2)]

    def _place(self, middle: float, width: float, top: float, bottom: float) -> float:
        """Where something of this width starts. The lifelines make way for it."""
        x = max(
            self.left + _NUMBERS, min(middle - width / 2, self.left + self.width - _MARGIN - width)
        )
        for agent, position in self._x.items():
            if x - 3 <= position <= x + width + 3:
                self._gaps[agent].append((top, bottom))
        return x


def _arrow(move: Move, start: float, end: float, y: float) -> Iterator[Element]:
    colour = _HOSTILE if move.kind == RECEIVE and move.is_forged else "currentColor"
    if start == end:
        start -= _NARROWEST_LANE / 3
    back = end + (-8 if start < end else 8)
    shaft = tag("path", d=f"M{start:.1f} {y:.1f}H{back:.1f}", stroke=colour, stroke_width=1.3)
    if move.kind == ANONYMOUS_SEND or move.is_private:
        shaft.set("stroke-dasharray", "2 3" if move.is_private else "7 4")
    yield shaft
    yield tag("path", d=f"M{end:.1f} {y:.1f}L{back:.1f} {y - 3.5:.1f}v7z", fill=colour)


def _box(x: float, y: float, width: float, height: float, colour: str, opacity: float) -> Element:
    paint = {"fill": colour, "stroke": colour}
    return tag("rect", x=x, y=y, width=width, height=height, rx=4, fill_opacity=opacity, **paint)


def _text(lines: Sequence[Line], x: float, top: float, **attributes: str) -> Iterator[Element]:
    for index, line in enumerate(lines, 1):
        indent = len(spelt(line)) - len(spelt(line).lstrip())
        spans = [_span(span) for span in line]
        yield tag(
            "text", *spans, x=x + _CHARACTER * indent, y=top + _LINE * index - 4, **attributes
        )


def _span(span: Span) -> Element | str:
    if span.style == "quiet":
        return tag("tspan", span.text, fill_opacity=0.7)
    if span.style == "changed":
        marked = {"font_weight": "bold", "text_decoration": "underline"}
        return tag("tspan", span.text, fill=_CHANGED, class_="changed", **marked)
    return span.text


def _svg(title: str, width: float, height: float, shapes: Sequence[Element]) -> Element:
    return tag(
        "svg",
        tag("title", title),
        *shapes,
        xmlns="http://www.w3.org/2000/svg",
        role="img",
        width=width,
        height=height,
        viewBox=f"0 0 {width:.1f} {height:.1f}",
        font_family=_FONT,
        font_size=_FONT_SIZE,
        fill="currentColor",
    )
