"""A document as text for a terminal or a pipe. Colour adds nothing that the text does not say."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import chain, repeat, zip_longest

from smtassert.report.document import (
    Block,
    Chart,
    Commands,
    Document,
    Fold,
    Headline,
    Listing,
    Paragraph,
    ProofListing,
    RunLine,
    Section,
    Table,
)
from smtassert.report.formats.line_breaks import columns, wrap
from smtassert.report.spans import Line, Span, joined, linked, quiet, spelt, styled, words

_ANSI = {
    "quiet": "2",
    "strong": "1",
    "code": "36",
    "first": "1;34",
    "second": "1;35",
    "yes": "1",
    "no": "1",
    "good": "1;32",
    "qualified": "1;33",
    "bad": "1;31",
    "open": "1;33",
}
_MARKS = {
    "good": "[ok] ",
    "qualified": "[ok?] ",
    "bad": "[!!] ",
    "open": "[??] ",
    "yes": "[yes] ",
    "no": "[no] ",
}
_INDENT = 5
_NARROWEST = 40
_HANG = 4
_DEEPEST_CASE = 8


def as_text(document: Document, *, width: int = 100, colour: bool = False) -> str:
    """The document in lines of at most `width` columns, with no line break after the last."""
    lines = _blocks(document.blocks, max(width, _NARROWEST))
    return "\n".join([(_coloured(line) if colour else spelt(line)).rstrip() for line in lines])


def _coloured(line: Line) -> str:
    return "".join(
        [f"\x1b[{_ANSI[s.style]}m{s.text}\x1b[0m" if s.style in _ANSI else s.text for s in line]
    )


def _blocks(blocks: Sequence[Block], width: int) -> Iterator[Line]:
    shown = [*_unfolded(blocks)]
    for before, block in zip((None, *shown), shown, strict=False):
        if before and any(isinstance(b, Section | Table | Chart) for b in (before, block)):
            yield ()
        yield from _block(block, width)


def _unfolded(blocks: Sequence[Block]) -> Iterator[Block]:
    for block in blocks:
        if not isinstance(block, Fold):
            yield block
        elif block.instead is None:
            yield from _unfolded(block.blocks)
        elif block.instead:
            yield Paragraph(block.instead)


def _block(block: Block, width: int) -> Iterator[Line]:
    match block:
        case Headline():
            yield from wrap(styled(block.line, "strong"), width)
        case Paragraph(is_warning=True):
            yield from wrap((*words(f"{block.label}: ", "open"), *block.line), width, _HANG)
        case Paragraph():
            yield from wrap(block.line, width, _hang(block.line))
        case Listing():
            yield from _listing(block, width)
        case Commands():
            yield from (block.lead, *_indented(block.lines, 2))
        case Table():
            yield from _table(block, width)
        case ProofListing():
            yield from _blocks(block.preamble, width)
            yield from _derivation(block, width)
        case Chart():
            yield from _chart(block, width)
        case Section():
            yield from _section(block, width)


def _hang(line: Line) -> int:
    return _HANG if any(span.style == "code" for span in line) else 0


def _space(count: int) -> Span:
    return Span(" " * count)


def _padded(line: Line, width: int) -> Line:
    return (*line, _space(width - columns(spelt(line))))


def _indented(lines: Sequence[Line], count: int) -> list[Line]:
    return [(_space(count), *line) for line in lines]


def _labelled(label: Line, line: Line, width: int, hang: int = 0) -> list[Line]:
    indent = columns(spelt(label))
    first, *rest = wrap(line, width - indent, hang)
    return [(*label, *first), *_indented(rest, indent)]


def _section(section: Section, width: int) -> Iterator[Line]:
    title, badge = styled(section.title, "strong"), section.badge
    if badge:
        mark = words(_MARKS[badge.standing], badge.standing)
        yield from _labelled(mark, (*title, Span(": "), *badge.line), width, _HANG)
    else:
        yield from wrap(title, width, _HANG)
    indent = _INDENT if badge else 2
    yield from _indented(list(_blocks(section.blocks, width - indent)), indent)


def _listing(listing: Listing, width: int) -> Iterator[Line]:
    if listing.lead:
        yield from wrap(listing.lead, width)
    widest = max((columns(item.label) for item in listing.items), default=0)
    for item in listing.items:
        label = (_space(2), *_padded(words(item.label, "quiet"), widest + 2 if widest else 0))
        label += (_space(2 * min(item.depth, _DEEPEST_CASE)),)
        yield from _labelled(label, item.line, width, 0 if widest > _HANG else _HANG)
        for note in item.notes:
            yield from _labelled((_space(widest + 4),), note, width, _HANG)


def _table(table: Table, width: int) -> Iterator[Line]:
    rows = [tuple(words(title, "quiet") for title in table.header), *table.rows]
    widths = [max(columns(spelt(cell)) for cell in column) for column in zip(*rows, strict=True)]
    room = width - 2 * (len(widths) - 1)
    is_matrix = table.kind == "matrix"
    if is_matrix and min(widths[0], _NARROWEST // 2) + sum(widths[1:]) > room:
        yield from _stacked(table, width)
        return
    widths = [min(column, room) for column in widths]
    while sum(widths) > room:
        widths[0 if is_matrix else widths.index(max(widths))] -= 1
    for row in rows:
        cells = [wrap(cell, column, 2) for cell, column in zip(row, widths, strict=True)]
        for parts in zip_longest(*cells, fillvalue=()):
            yield joined(map(_padded, parts, widths), "  ")


def _stacked(table: Table, width: int) -> Iterator[Line]:
    """A matrix with too many columns: each row lists them, those with equal cells together."""
    for name, *cells in table.rows:
        yield from wrap(styled(name, "strong"), width, _HANG)
        groups: dict[Line, list[str]] = {}
        for title, cell in zip(table.header[1:], cells, strict=True):
            groups.setdefault(linked(cell, ""), []).append(title)
        for cell, titles in groups.items():
            if cell:
                line = (*cell, *words(f": {'; '.join(titles)}"))
                yield from _labelled((_space(2),), line, width, _HANG)


def _derivation(derivation: ProofListing, width: int) -> Iterator[Line]:
    """Claims on the left, and their reasons in a column on the right."""
    yield from wrap(derivation.lead, width)
    numbered = [line for line in derivation.lines if line.number]
    digits = len(str(numbered[-1].number))
    deepest = min(_DEEPEST_CASE, max(0, width - 40) // 5)
    labels = {
        line.number: (
            Span(f"  {line.number:>{digits}}. ", "quiet"),
            Span("| " * min(line.depth, deepest), "quiet"),
        )
        for line in numbered
    }
    reasons = max(min(columns(spelt(line.reason)), width // 3) for line in numbered)
    ends = [columns(spelt((*labels[line.number], *line.claim))) for line in numbered]
    column = min(max(ends), width - reasons - 3)
    for line in derivation.lines:
        if line.number is None:
            yield from _labelled((_space(2),), line.claim, width, _HANG)
            continue
        number, bars = labels[line.number]
        margins = chain([number], repeat(_space(len(number.text))))
        claim = wrap(line.claim, column - len(number.text + bars.text), _HANG)
        for left, right in zip_longest(
            claim, wrap(line.reason, width - column - 3, 2), fillvalue=()
        ):
            yield (*_padded((next(margins), bars, *left), column + 3), *right)


def _chart(chart: Chart, width: int) -> Iterator[Line]:
    yield from wrap(chart.lead, width)
    for line in chart.key:
        yield from _labelled((_space(2),), quiet(line), width, _HANG)
    digits = len(str(max((move.number for move in chart.moves), default=0)))
    for move in chart.moves:
        yield from _move(move, width, digits)
    if chart.ending:
        yield ()
        yield from _listing(chart.ending, width)


def _move(move: RunLine, width: int, digits: int) -> Iterator[Line]:
    number = f"{move.number}." if move.number else "-"
    label = (Span("! " if move.differs else "  ", "bad" if move.differs else "plain"),)
    first, *rest = move.lines
    yield from _labelled((*label, Span(f"{number:>{digits + 1}} ", "quiet")), first, width, _HANG)
    for line in (*rest, *map(quiet, (*move.forgery, *move.notes))):
        yield from _labelled((_space(digits + 4 + _HANG),), line, width, 2)
