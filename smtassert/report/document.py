"""What there is to say about a result, apart from how a terminal or a browser shows it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal, NamedTuple, TypeAlias

from smtassert.report.spans import Line

Standing = Literal["good", "bad", "open"]


@dataclass(frozen=True)
class Paragraph:
    line: Line
    is_warning: bool = False


class Item(NamedTuple):
    line: Line
    label: str = ""
    notes: tuple[Line, ...] = ()


@dataclass(frozen=True)
class Listing:
    lead: Line
    items: tuple[Item, ...]


@dataclass(frozen=True)
class Table:
    header: tuple[str, ...]
    rows: tuple[tuple[Line, ...], ...]


class Inference(NamedTuple):
    """A numbered line of a proof, `depth` cases deep. A line with no number stands for a cut."""

    number: int | None
    depth: int
    claim: Line
    reason: Line = ()
    premises: tuple[int, ...] = ()


class Tree(NamedTuple):
    """A leaf has no `rule`. One that stands for another tree has that tree's number as `lemma`.

    An assumption has one of `marks`, and a rule has the marks that it discharges.
    """

    conclusion: str
    rule: str = ""
    premises: tuple[Tree, ...] = ()
    marks: tuple[int, ...] = ()
    lemma: int = 0


@dataclass(frozen=True)
class Derivation:
    """A proof as numbered `lines`, of which `nearest` has the conclusion and those closest to it.

    A short proof also has `trees`: its lemmas, and then the whole.
    """

    lead: Line
    lines: tuple[Inference, ...]
    nearest: tuple[Inference, ...]
    trees: tuple[Tree, ...]


class Move(NamedTuple):
    """An action of `agent`, who is `actor` to the reader. A message goes `source` to `target`.

    A delivery is forged unless it `forwards` an earlier message. Number 0 is no number.
    """

    number: int
    kind: str
    agent: str
    actor: str
    verb: str
    contents: tuple[Line, ...]
    source: str = ""
    target: str = ""
    is_private: bool = False
    is_forged: bool = False
    forwards: int = 0
    notes: tuple[Line, ...] = ()

    @property
    def label(self) -> str:
        return f"{self.number}." if self.number else "-"


class Lifeline(NamedTuple):
    agent: str
    roles: str
    is_honest: bool


@dataclass(frozen=True)
class Story:
    """A run. A terminal gives just the `summary`, if there is one."""

    lead: Line
    lifelines: tuple[Lifeline, ...]
    moves: tuple[Move, ...]
    summary: Line = ()
    is_drawn: bool = True


class TwinRow(NamedTuple):
    """A network step of each run. At the one that `is_telling`, the intruder's views part."""

    moves: tuple[Move | None, Move | None]
    differs: bool
    is_telling: bool


@dataclass(frozen=True)
class Twins:
    lead: Line
    captions: tuple[Line, Line]
    lifelines: tuple[Lifeline, ...]
    rows: tuple[TwinRow, ...]


@dataclass(frozen=True)
class Section:
    """`standing` says whether the `verdict` is the one hoped for."""

    title: Line
    blocks: tuple[Block, ...] = ()
    verdict: str = ""
    standing: Standing | None = None


Block: TypeAlias = Paragraph | Listing | Table | Derivation | Story | Twins | Section


@dataclass(frozen=True)
class Document:
    blocks: tuple[Block, ...]
