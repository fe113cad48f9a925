"""A document as HTML, with no script and nothing to fetch."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from functools import cache
from pathlib import Path
from xml.etree.ElementTree import Element, tostring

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
    Section,
    Table,
    all_blocks,
)
from smtassert.report.formats.html_charts import chart_elements
from smtassert.report.formats.html_proofs import derivation_elements
from smtassert.report.formats.markup import inline, listing, tag
from smtassert.report.spans import Line, prose, spelt

# The last two classes keep a notebook from reading a `$` in a user's text as mathematics.
_SCOPE = "smtassert tex2jax_ignore mathjax_ignore"


def as_html(document: Document) -> str:
    """A fragment for a notebook. It takes its colours from the page around it."""
    fragment = tag("div", _style(document.blocks), *_blocks(document.blocks, 3), class_=_SCOPE)
    return tostring(fragment, encoding="unicode", method="html")


def page(title: str, documents: Sequence[Document]) -> str:
    """One self-contained page, light or dark as the reader prefers."""
    title = spelt(prose(title))
    policy = "default-src 'none'; style-src 'unsafe-inline'"
    head = tag(
        "head",
        tag("meta", charset="utf-8"),
        tag("meta", name="viewport", content="width=device-width, initial-scale=1"),
        tag("meta", http_equiv="Content-Security-Policy", content=policy),
        tag("title", title),
        _style([block for document in documents for block in document.blocks], "page"),
    )
    articles = [tag("article", *_blocks(document.blocks, 2)) for document in documents]
    body = tag("body", tag("main", tag("h1", title), *articles, class_=_SCOPE))
    html = tostring(tag("html", head, body, lang="en"), encoding="unicode", method="html")
    return f"<!DOCTYPE html>\n{html}\n"


def _style(blocks: Sequence[Block], *more: str) -> Element:
    """Only the sheets that are needed, since a notebook stores them with every output."""
    kinds = {type(block) for block in all_blocks(blocks)}
    names = ["fragment", *["chart"] * (Chart in kinds), *["proof"] * (ProofListing in kinds), *more]
    return tag("style", " ".join(map(_sheet, names)))


@cache
def _sheet(name: str) -> str:
    sheet = Path(__file__).with_name(f"{name}.css").read_text(encoding="utf-8")
    return " ".join(re.sub(r"(?s)/\*.*?\*/", "", sheet).split())


def _blocks(blocks: Sequence[Block], level: int) -> Iterator[Element]:
    for block in blocks:
        match block:
            case Headline():
                yield tag("p", *inline(block.line), class_="headline")
            case Paragraph(is_warning=True):
                label = tag("b", f"{block.label[0].upper()}{block.label[1:]}: ")
                yield tag("p", label, *inline(block.line), class_="warning")
            case Paragraph():
                yield tag("p", *inline(block.line))
            case Listing():
                yield from listing(block)
            case Commands():
                lines = [tag("p", *inline(line)) for line in block.lines]
                yield tag("details", tag("summary", *inline(block.lead)), *lines)
            case Table():
                yield _table(block)
            case ProofListing():
                yield from _blocks(block.preamble, level)
                yield from derivation_elements(block)
            case Chart():
                yield from chart_elements(block)
            case Fold():
                summary = tag("summary", *inline(block.summary))
                yield tag("details", summary, *_blocks(block.blocks, level), class_="fold")
            case Section():
                yield _section(block, level)


def _section(section: Section, level: int) -> Element:
    heading = tag(f"h{min(level, 6)}", *inline(section.title), " ", class_="title")
    element = tag("section", heading, *_blocks(section.blocks, level + 1))
    if badge := section.badge:
        pill = tag("span", badge.text, class_=f"badge {badge.standing}")
        pill.tail = " "
        heading.extend([pill, tag("span", *inline(badge.aside), class_="aside")])
        element.set("class", f"is-{badge.standing}")
    if section.anchor:
        element.set("id", section.anchor)
    return element


def _table(table: Table) -> Element:
    def cell(line: Line, title: str) -> Element:
        return tag(
            "td", *inline(line), **({"data_column": title} if table.kind == "matrix" else {})
        )

    header = tag("tr", *[tag("th", title) for title in table.header])
    rows = [tag("tr", *map(cell, row, table.header)) for row in table.rows]
    element = tag("table", tag("thead", header), tag("tbody", *rows))
    return tag(
        "div",
        element,
        class_="table narrow" if table.kind == "narrow" else f"table stacking {table.kind}",
    )
