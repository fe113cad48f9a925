"""A proof in HTML: numbered lines, and a tree to unfold."""

from __future__ import annotations

import re
from collections import deque
from collections.abc import Iterator, Sequence
from xml.etree.ElementTree import Element

from smtassert.report.document import Inference, ProofListing, Tree
from smtassert.report.formats.markup import inline, lead, tag
from smtassert.report.spans import words

_SYMBOLS = {" and ": " ∧ ", " or ": " ∨ ", "exists ": "∃"}
_KEYWORD = re.compile(r" and | or |(?<![^ (])exists ")
_DEEPEST_BRANCH = 10
_OPEN_BRANCHES = 2
_DEEPEST_CASE = 12


def derivation_elements(derivation: ProofListing) -> Iterator[Element]:
    yield from lead(derivation.lead)
    yield _numbered(derivation.lines)
    if derivation.trees:
        *lemmas, whole = derivation.trees
        trees = [_figure(f"Π{n}", lemma) for n, lemma in enumerate(lemmas, 1)]
        forest = tag("div", *trees, _figure("", whole), class_="forest")
        yield tag("details", tag("summary", "As a tree, with every step"), forest)
    else:
        branches = tag("div", *_branches(derivation.nearest), class_="branches")
        yield tag("details", tag("summary", "As a tree, from the conclusion back"), branches)


def _numbered(lines: Sequence[Inference]) -> Element:
    cells = []
    for line in lines:
        if line.number is None:
            cells.append(tag("div", *inline(line.claim), class_="cut"))
            continue
        bars = [tag("span", class_="bar") for _ in range(min(line.depth, _DEEPEST_CASE))]
        cells += [
            tag("div", f"{line.number}.", class_="label"),
            tag("div", *bars, tag("div", *inline(line.claim)), class_="claim"),
            tag("div", *inline(line.reason), class_="reason"),
        ]
    return tag("div", *cells, class_="lines")


def _figure(name: str, tree: Tree) -> Element:
    label = [tag("div", f"{name}:", class_="label")] if name else []
    return tag("div", *label, _tree(tree), class_="figure")


def _tree(tree: Tree) -> Element:
    marks = [tag("sup", ",".join(map(str, tree.marks)))] if tree.marks else []
    text = _KEYWORD.sub(lambda found: _SYMBOLS[found[0]], tree.conclusion)
    is_assumed = not tree.rule and not tree.lemma
    conclusion = tag("div", *inline(words(f"[{text}]" if is_assumed else text, "code")))
    conclusion.set("class", "conclusion inferred" if tree.rule else "conclusion")
    if tree.lemma:
        name = tag("div", f"Π{tree.lemma}", class_="premises")
        return tag("div", name, conclusion, class_="tree")
    if is_assumed:
        conclusion.extend(marks)
        return tag("div", conclusion, class_="tree")
    return tag(
        "div",
        tag("div", *map(_tree, tree.premises), class_="premises"),
        conclusion,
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
            *inline(line.claim),
            " ",
            tag("span", *inline(line.reason), class_="reason"),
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
