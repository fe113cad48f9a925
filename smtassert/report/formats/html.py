"""A document as HTML, with no script and nothing to fetch."""

from __future__ import annotations

import re
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from pathlib import Path
from xml.etree.ElementTree import Element, tostring

from smtassert.report.document import (
    Block,
    Derivation,
    Document,
    Inference,
    Listing,
    Move,
    Paragraph,
    Section,
    Story,
    Table,
    Tree,
    Twins,
)
from smtassert.report.formats.markup import tag
from smtassert.report.formats.svg import story_chart, twin_chart
from smtassert.report.spans import Line, prose, spelt

# The last two classes keep a notebook from reading a `$` in a user's text as mathematics.
_SCOPE = "smtassert tex2jax_ignore mathjax_ignore"
_SIGNS = {"good": "✓", "bad": "✗", "open": "?"}
_SYMBOLS = {" and ": " ∧ ", " or ": " ∨ ", "exists ": "∃"}
_KEYWORD = re.compile(r" and | or |(?<![^ (])exists ")
_RED_ARROW = "A red arrow is a message that the intruder put together, rather than passed on."
_DEEPEST_BRANCH = 10
_OPEN_BRANCHES = 2
_DEEPEST_CASE = 12
_MOST_OPEN_STEPS = 20
# A chart shrinks this far to fit its place, and then scrolls.
_SMALLEST_SCALE = 0.78


def as_html(document: Document) -> str:
    """A fragment for a notebook. It takes its colours from the page around it."""
    fragment = tag("div", _style("fragment"), *_blocks(document.blocks, 3), class_=_SCOPE)
    return tostring(fragment, encoding="unicode", method="html")


def page(title: str, documents: Iterable[Document]) -> str:
    """One self-contained page, light or dark as the reader prefers."""
    title = spelt(prose(title))
    policy = "default-src 'none'; style-src 'unsafe-inline'"
    head = tag(
        "head",
        tag("meta", charset="utf-8"),
        tag("meta", name="viewport", content="width=device-width, initial-scale=1"),
        tag("meta", http_equiv="Content-Security-Policy", content=policy),
        tag("title", title),
        _style("fragment"),
        _style("page"),
    )
    articles = [tag("article", *_blocks(document.blocks, 2)) for document in documents]
    body = tag("body", tag("main", tag("h1", title), *articles, class_=_SCOPE))
    html = tostring(tag("html", head, body, lang="en"), encoding="unicode", method="html")
    return f"<!DOCTYPE html>\n{html}\n"


@cache
def _style(name: str) -> Element:
    sheet = Path(__file__).with_name(f"{name}.css").read_text(encoding="utf-8")
    return tag("style", " ".join(sheet.split()))


def _spans(line: Line) -> Iterator[Element | str]:
    for text, style in line:
        if style == "plain":
            yield text
        else:
            yield tag("code", text) if style == "code" else tag("span", text, class_=style)


def _blocks(blocks: Sequence[Block], level: int) -> Iterator[Element]:
    for block in blocks:
        match block:
            case Paragraph(is_warning=True):
                yield tag("p", tag("b", "Warning: "), *_spans(block.line), class_="warning")
            case Paragraph():
                yield tag("p", *_spans(block.line))
            case Listing():
                yield from _listing(block)
            case Table():
                yield _table(block)
            case Derivation():
                yield from _derivation(block)
            case Story():
                yield from _story(block)
            case Twins():
                yield from _twins(block)
            case Section():
                yield _section(block, level)


def _section(section: Section, level: int) -> Element:
    heading = tag(f"h{min(level, 6)}", *_spans(section.title), " ", class_="title")
    if section.verdict:
        sign = f"{_SIGNS[section.standing]} " if section.standing else ""
        heading.append(
            tag("span", sign + section.verdict, class_=f"badge {section.standing or ''}")
        )
    blocks = _blocks(section.blocks, level + 1)
    return tag("section", heading, *blocks, class_=f"is-{section.standing or 'neutral'}")


def _lead(line: Line) -> list[Element]:
    return [tag("p", *_spans(line), class_="lead")] if line else []


def _notes(notes: Sequence[Line]) -> list[Element]:
    return [tag("div", *_spans(note), class_="note") for note in notes]


def _listing(listing: Listing) -> Iterator[Element]:
    yield from _lead(listing.lead)
    cells = []
    for item in listing.items:
        cells.append(tag("div", item.label, class_="label"))
        cells.append(tag("div", *_spans(item.line), *_notes(item.notes)))
    yield tag("div", *cells, class_="listing")


def _table(table: Table) -> Element:
    header = tag("tr", *[tag("th", title) for title in table.header])
    rows = [tag("tr", *[tag("td", *_spans(cell)) for cell in row]) for row in table.rows]
    return tag("table", tag("thead", header), tag("tbody", *rows))


def _fold(summary: str, content: Element) -> Element:
    return tag("details", tag("summary", summary), content)


def _derivation(derivation: Derivation) -> Iterator[Element]:
    yield from _lead(derivation.lead)
    yield _numbered(derivation.lines)
    if derivation.trees:
        *lemmas, whole = derivation.trees
        trees = [_figure(f"Π{n}", lemma) for n, lemma in enumerate(lemmas, 1)]
        forest = tag("div", *trees, _figure("", whole), class_="forest")
        yield tag("details", tag("summary", "As a tree, with every step"), forest, open="")
    else:
        branches = tag("div", *_branches(derivation.nearest), class_="branches")
        yield _fold("As a tree, from the conclusion back", branches)


def _numbered(lines: Sequence[Inference]) -> Element:
    cells = []
    for line in lines:
        if line.number is None:
            cells.append(tag("div", *_spans(line.claim), class_="cut"))
            continue
        bars = [tag("span", class_="bar") for _ in range(min(line.depth, _DEEPEST_CASE))]
        cells += [
            tag("div", f"{line.number}.", class_="label"),
            tag("div", *bars, tag("div", *_spans(line.claim)), class_="claim"),
            tag("div", *_spans(line.reason), class_="reason"),
        ]
    return tag("div", *cells, class_="lines")


def _figure(name: str, tree: Tree) -> Element:
    label = [tag("div", f"{name}:", class_="label")] if name else []
    return tag("div", *label, _tree(tree), class_="figure")


def _tree(tree: Tree) -> Element:
    marks = [tag("sup", ",".join(map(str, tree.marks)))] if tree.marks else []
    conclusion = _KEYWORD.sub(lambda found: _SYMBOLS[found[0]], tree.conclusion)
    if tree.lemma:
        name = tag("div", f"Π{tree.lemma}", class_="premises")
        return tag("div", name, tag("code", conclusion), class_="tree")
    if not tree.rule:
        return tag("div", tag("code", f"[{conclusion}]", *marks), class_="tree")
    return tag(
        "div",
        tag("div", *map(_tree, tree.premises), class_="premises"),
        tag("code", conclusion, class_="inferred"),
        tag("span", tree.rule, *marks, class_="rule"),
        class_="tree",
    )


def _branches(lines: Sequence[Inference]) -> Iterator[Element]:
    """The proof from its conclusion back. A line is unfolded once, and deep ones start anew."""
    by_number = {line.number: line for line in lines}
    roots, unfolded = deque(lines[:1]), set()

    def branch(line: Inference, depth: int, is_open: bool) -> Element:
        number = tag("span", f"{line.number}. ", class_="quiet")
        text = (
            number,
            *_spans(line.claim),
            " ",
            tag("span", *_spans(line.reason), class_="reason"),
        )
        premises = [by_number[n] for n in line.premises if n in by_number]
        if not premises or line.number in unfolded:
            return tag("div", *text, class_="leaf")
        if depth == _DEEPEST_BRANCH:
            roots.append(line)
            return tag(
                "div", *text, tag("span", " (continued below)", class_="quiet"), class_="leaf"
            )
        unfolded.add(line.number)
        inner = [branch(p, depth + 1, is_open and depth + 1 < _OPEN_BRANCHES) for p in premises]
        return tag("details", tag("summary", *text), *inner, **({"open": ""} if is_open else {}))

    while roots:
        if (root := roots.popleft()).number not in unfolded:
            yield branch(root, 0, is_open=not unfolded)


def _picture(svg: Element) -> Element:
    svg.set("style", f"min-width: {float(svg.attrib['width']) * _SMALLEST_SCALE:.0f}px")
    return tag("div", svg, class_="picture")


def _story(story: Story) -> Iterator[Element]:
    yield from _lead(story.lead)
    steps = tag("div", *[cell for move in story.moves for cell in _move(move)], class_="listing")
    if not story.is_drawn:
        yield steps
        return
    yield _picture(story_chart(story))
    is_tampered = any(move.is_forged for move in story.moves)
    if is_tampered:
        yield tag("p", _RED_ARROW, class_="quiet")
    is_explained = is_tampered and any(move.notes for move in story.moves)
    yield (
        steps
        if is_explained and len(story.moves) <= _MOST_OPEN_STEPS
        else _fold("Step by step", steps)
    )


def _move(move: Move) -> Iterator[Element]:
    first, *rest = move.contents
    text = [tag("b", move.actor), f" {move.verb} ", *_spans(first)]
    text += [part for content in rest for part in (" with ", *_spans(content))]
    yield tag("div", move.label, class_="label")
    yield tag("div", *text, *_notes(move.notes))


def _twins(twins: Twins) -> Iterator[Element]:
    yield from _lead(twins.lead)
    yield _picture(twin_chart(twins))
    legend = "Underlined terms differ. In a shaded step, so does the agent."
    if any(row.is_telling for row in twins.rows):
        legend += " The framed step is the first that looks different to the intruder."
    if any(move and move.is_forged for row in twins.rows for move in row.moves):
        legend += f" {_RED_ARROW}"
    if any(row.differs for row in twins.rows):
        yield tag("p", legend, class_="quiet")
