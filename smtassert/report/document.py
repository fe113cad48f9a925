"""What there is to say about a result, apart from how a terminal or a browser shows it."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Literal, NamedTuple, TypeAlias

from smtassert.report.spans import Line, Span, Standing, joined, prose, styled, words


@dataclass(frozen=True)
class Headline:
    """The one sentence that opens an attack."""

    line: Line


@dataclass(frozen=True)
class Paragraph:
    """A line of running text. A warning starts with its `label`."""

    line: Line
    is_warning: bool = False
    label: str = "warning"


def warning(text: str, label: str = "warning") -> Paragraph:
    return Paragraph(prose(text), True, label)


class Item(NamedTuple):
    line: Line
    label: str = ""
    notes: tuple[Line, ...] = ()
    depth: int = 0


@dataclass(frozen=True)
class Listing:
    lead: Line
    items: tuple[Item, ...]


@dataclass(frozen=True)
class Commands:
    """Lines to paste into a shell, which no format may break."""

    lead: Line
    lines: tuple[Line, ...]


@dataclass(frozen=True)
class Table:
    """Rows of cells. Where room is short, each row of a `list` or `matrix` stands by itself.

    A cell of a matrix then needs the name of its column. A `narrow` table always fits.
    """

    header: tuple[str, ...]
    rows: tuple[tuple[Line, ...], ...]
    kind: Literal["list", "matrix", "narrow"] = "list"


class Inference(NamedTuple):
    """A numbered line of a proof, `depth` cases deep. A line with no number stands for a cut."""

    number: int | None
    depth: int
    claim: Line
    reason: Line = ()
    premises: tuple[int, ...] = ()


class Tree(NamedTuple):
    """A proof tree. A leaf has no `rule`. One that stands for another has its number as `lemma`.

    An assumption has one of `marks`, and a rule has the marks that it discharges.
    """

    conclusion: str
    rule: str = ""
    premises: tuple[Tree, ...] = ()
    marks: tuple[int, ...] = ()
    lemma: int = 0


@dataclass(frozen=True)
class ProofListing:
    """A proof as numbered `lines`, of which `nearest` has the conclusion and those closest to it.

    A short proof also has `trees`: its lemmas, and then the whole. `preamble` has the certificates
    and witnesses that the lines refer to.
    """

    preamble: tuple[Listing | Paragraph, ...]
    lead: Line
    lines: tuple[Inference, ...]
    nearest: tuple[Inference, ...]
    trees: tuple[Tree, ...]


class Lane(NamedTuple):
    """An agent or a board in a chart. `key` tells apart an agent and a board of one name."""

    key: str
    name: str
    caption: str
    kind: Literal["honest", "hostile", "board"]


class Arrow(NamedTuple):
    """A message in a chart, from one lane's key to another's."""

    source: str
    target: str
    kind: Literal["open", "anonymous", "private", "forged"] = "open"


class RunLine(NamedTuple):
    """An action, on an `arrow`, or in a box on its `lane`, or with neither across the chart.

    `forgery` says how the intruder makes the message, and `notes` say anything else. In a
    comparison, the intruder's views part at the move that `differs` first. Number 0 is no number.
    """

    number: int
    actor: Line
    verb: Line
    contents: tuple[Line, ...] = ()
    lane: str = ""
    arrow: Arrow | None = None
    tone: Literal["plain", "refusal", "event"] = "plain"
    forgery: tuple[Line, ...] = ()
    notes: tuple[Line, ...] = ()
    differs: bool = False

    @property
    def lines(self) -> list[Line]:
        """The sentence, with each content but the first on a line of its own."""
        first = [styled(self.actor, "strong"), self.verb, *self.contents[:1]]
        rest = [(Span("with "), *content) for content in self.contents[1:]]
        return [joined(filter(None, first), " "), *rest]


@dataclass(frozen=True)
class Chart:
    """A run, or two as one. `key` explains its marks, and `ending` is what comes of it."""

    lead: Line
    lanes: tuple[Lane, ...]
    moves: tuple[RunLine, ...]
    key: tuple[Line, ...] = ()
    ending: Listing | None = None


@dataclass(frozen=True)
class Fold:
    """Blocks that a page shows on a click. A terminal prints them, or `instead` if it is given."""

    summary: Line
    blocks: tuple[Block, ...]
    instead: Line | None = None


class Badge(NamedTuple):
    """A verdict. Its `standing` is what was found, and its `aside` whether that was expected."""

    text: str
    standing: Standing
    aside: Line = ()

    @property
    def line(self) -> Line:
        return joined(filter(None, [words(self.text, self.standing), self.aside]), " ")


@dataclass(frozen=True)
class Section:
    title: Line
    blocks: tuple[Block, ...] = ()
    badge: Badge | None = None
    anchor: str = ""


Block: TypeAlias = (
    Headline | Paragraph | Listing | Commands | Table | ProofListing | Chart | Fold | Section
)


@dataclass(frozen=True)
class Document:
    blocks: tuple[Block, ...]


def all_blocks(blocks: Iterable[Block]) -> Iterator[Block]:
    """The blocks, and those inside them."""
    for block in blocks:
        yield block
        if isinstance(block, Section | Fold):
            yield from all_blocks(block.blocks)
