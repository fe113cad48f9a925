"""A document as text for a terminal or a pipe. Colour adds nothing that the text does not say."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import chain, repeat, zip_longest

from smtassert.report.document import (
    Block,
    Derivation,
    Document,
    Listing,
    Move,
    Paragraph,
    Section,
    Story,
    Table,
    Twins,
)
from smtassert.report.formats.line_breaks import columns, wrap
from smtassert.report.spans import Line, Span, joined, quiet, spelt, words

_ANSI = {
    "quiet": "2",
    "strong": "1",
    "code": "36",
    "changed": "1;35",
    "good": "1;32",
    "bad": "1;31",
    "open": "1;33",
}
_MARKS = {"good": "[ok] ", "bad": "[!!] ", "open": "[??] "}
_NARROWEST = 40
_HANG = 4
_DEEPEST_CASE = 8


def as_text(document: Document, *, width: int = 100, colour: bool = False) -> str:
    """The document in lines of at most `width` columns, with no line break after the last."""
    lines = _blocks(document.blocks, max(width, _NARROWEST))
    return "\n".join([(_coloured(line) if colour else spelt(line)).rstrip() for line in lines])


def _coloured(line: Line) -> str:
    return "".join(
        [f"\x1b[{_ANSI[style]}m{text}\x1b[0m" if style in _ANSI else text for text, style in line]
    )


def _blocks(blocks: Sequence[Block], width: int) -> Iterator[Line]:
    for before, block in zip((None, *blocks), blocks, strict=False):
        if before and (_stands_apart(before) or _stands_apart(block)):
            yield ()
        yield from _block(block, width)


def _stands_apart(block: Block) -> bool:
    return isinstance(block, Section | Twins | Table) or (
        isinstance(block, Story) and not block.summary
    )


def _block(block: Block, width: int) -> Iterator[Line]:
    match block:
        case Paragraph(is_warning=True):
            yield from _labelled(words("warning: ", "open"), block.line, width)
        case Paragraph():
            yield from wrap(block.line, width, _hang(block.line))
        case Listing():
            yield from _listing(block, width)
        case Table():
            yield from _table(block, width)
        case Derivation():
            yield from _derivation(block, width)
        case Story() if block.summary:
            yield from wrap(block.summary, width)
        case Story():
            yield from wrap(block.lead, width)
            digits = len(str(max(move.number for move in block.moves)))
            yield from _indented([x for m in block.moves for x in _move(m, width - 2, digits)], 2)
        case Twins():
            yield from _twins(block, width)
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
    title = tuple(Span(s.text, "strong") if s.style == "plain" else s for s in section.title)
    if section.verdict:
        title = (*title, Span(": "), Span(section.verdict, section.standing or "strong"))
    mark = words(_MARKS[section.standing], section.standing) if section.standing else ()
    yield from _labelled(mark, title, width, _HANG)
    indent = columns(spelt(mark)) or 2
    yield from _indented(list(_blocks(section.blocks, width - indent)), indent)


def _listing(listing: Listing, width: int) -> Iterator[Line]:
    if listing.lead:
        yield from wrap(listing.lead, width)
    widest = max((columns(item.label) for item in listing.items), default=0)
    for item in listing.items:
        label = (_space(2), *_padded(words(item.label, "quiet"), widest + 2 if widest else 0))
        yield from _labelled(label, item.line, width, 0 if widest > _HANG else _HANG)
        for note in item.notes:
            yield from _labelled((_space(widest + 4),), note, width, _HANG)


def _table(table: Table, width: int) -> Iterator[Line]:
    rows = [tuple(words(title, "quiet") for title in table.header), *table.rows]
    widths = [max(columns(spelt(cell)) for cell in column) for column in zip(*rows, strict=True)]
    room = width - 2 * (len(widths) - 1)
    widths = [min(column, room) for column in widths]
    while sum(widths) > room:
        widths[widths.index(max(widths))] -= 1
    for row in rows:
        cells = [wrap(cell, column, 2) for cell, column in zip(row, widths, strict=True)]
        for parts in zip_longest(*cells, fillvalue=()):
            yield joined(map(_padded, parts, widths), "  ")


def _derivation(derivation: Derivation, width: int) -> Iterator[Line]:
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


def _move(move: Move, width: int, digits: int) -> Iterator[Line]:
    label = (Span(f"{move.label:>{digits + 1}} ", "quiet"),)
    margin = (_space(digits + 2 + _HANG),)
    first, *rest = move.contents
    opening = (*words(move.actor, "strong"), *words(f" {move.verb} "), *first)
    yield from _labelled(label, opening, width, _HANG)
    for content in rest:
        yield from _labelled(margin, (Span("with "), *content), width, 2)
    for note in move.notes:
        yield from _labelled(margin, quiet(note), width, 2)


def _twins(twins: Twins, width: int) -> Iterator[Line]:
    yield from wrap(twins.lead, width)
    half = (width - 5) // 2
    moves = [move for row in twins.rows for move in row.moves if move]
    digits = len(str(max(move.number for move in moves)))
    yield from _beside([wrap(caption, half) for caption in twins.captions], half, Span(" | "))
    yield (Span(f"  {'-' * half}-+-{'-' * half}", "quiet"),)
    for row in twins.rows:
        absent = [words(f"{'':{digits}}  (no such step)", "quiet")]
        sides = [list(_move(move, half, digits)) if move else absent for move in row.moves]
        marker = Span(" * ", "changed") if row.differs else Span(" | ")
        yield from _beside(sides, half, Span(" ! ", "bad") if row.is_telling else marker)
    legend = ["* the steps differ"] * any(r.differs and not r.is_telling for r in twins.rows)
    legend += ["! the first step that looks different to the intruder"] * any(
        r.is_telling for r in twins.rows
    )
    if legend:
        yield from _indented(wrap(words("; ".join(legend), "quiet"), width - 2), 2)


def _beside(sides: Sequence[Sequence[Line]], half: int, divider: Span) -> Iterator[Line]:
    for left, right in zip_longest(*sides, fillvalue=()):
        yield (_space(2), *_padded(left, half), divider, *right)
