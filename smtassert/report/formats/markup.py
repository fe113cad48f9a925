"""HTML and SVG are built as element trees, so text and attributes are always escaped."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from itertools import groupby
from xml.etree.ElementTree import Element

from smtassert.report.document import Listing
from smtassert.report.formats.subscripts import subscripted
from smtassert.report.spans import FORMULA_STYLES, Line, Span

_QUOTED = re.compile(r"`([^`]+)`")
_DEEPEST_ITEM = 6


def tag(name: str, /, *children: Element | str, **attributes: str | float) -> Element:
    """An element. `class_` gives `class`, and `font_size` gives `font-size`."""
    element = Element(name)
    for key, value in attributes.items():
        text = value if isinstance(value, str) else f"{round(value, 2):.10g}"
        element.set(key.rstrip("_").replace("_", "-"), text)
    for child in children:
        if isinstance(child, Element):
            element.append(child)
        elif len(element):
            element[-1].tail = (element[-1].tail or "") + child
        else:
            element.text = (element.text or "") + child
    return element


def inline(line: Line) -> Iterator[Element | str]:
    """A line as HTML."""
    for link, spans in groupby(subscripted(line), lambda span: span.link):
        parts: list[Element | str] = []
        for is_formula, run in groupby(spans, lambda span: span.style in FORMULA_STYLES):
            if is_formula:
                parts.append(tag("code", *map(_symbols, run)))
            else:
                parts += [part for span in run for part in _words(span)]
        yield from [tag("a", *parts, href=f"#{link}")] if link else parts


def lead(line: Line) -> list[Element]:
    return [tag("p", *inline(line), class_="lead")] if line else []


def notes(lines: Sequence[Line]) -> list[Element]:
    return [tag("div", *inline(line), class_="note") for line in lines]


def listing(block: Listing) -> Iterator[Element]:
    yield from lead(block.lead)
    cells = []
    for item in block.items:
        entry = tag("div", *inline(item.line), *notes(item.notes))
        for _ in range(min(item.depth, _DEEPEST_ITEM)):
            entry = tag("div", entry, class_="nested")
        cells += [tag("div", item.label, class_="label"), entry]
    yield tag("div", *cells, class_="listing")


def _symbols(span: Span) -> Element | str:
    # The `_` is there but takes no room, so that a formula which is copied is still notation.
    if span.level < 0:
        return tag("span", span.text, class_="unseen")
    part = span.text if span.style == "code" else tag("span", span.text, class_=span.style)
    for _ in range(span.level):
        part = tag("sub", part)
    return part


def _words(span: Span) -> list[Element | str]:
    pieces = enumerate(_QUOTED.split(span.text))
    parts: list[Element | str] = [tag("code", text) if n % 2 else text for n, text in pieces]
    return parts if span.style == "plain" else [tag("span", *parts, class_=span.style)]
