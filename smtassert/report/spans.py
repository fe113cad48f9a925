"""Lines of styled text. Every span is printable, so no renderer meets a control character."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Final, Literal, NamedTuple, TypeAlias

from smtassert.errors import printable
from smtassert.syntax.assertions import Rule
from smtassert.syntax.nodes import Node
from smtassert.syntax.printer import Printer
from smtassert.syntax.terms import INTRUDER, Name

# What was found: a goal that holds, one that holds with a caveat or a warning, an attack or a
# leak, no answer, or an answer that is neither good nor bad, such as that to a query.
Standing = Literal["good", "qualified", "bad", "open", "yes", "no"]
# `first` and `second` are what only that side of a comparison has.
Style = Literal["plain", "quiet", "strong", "code", "first", "second"] | Standing
FORMULA_STYLES: Final = ("code", "first", "second")

_LONGEST_FORMULA = 2_000
_MOST_NAMED = 12


class Span(NamedTuple):
    """Text in one style. `link` is a section's anchor, and `level` its depth in subscripts."""

    text: str
    style: Style = "plain"
    link: str = ""
    level: int = 0


Line: TypeAlias = tuple[Span, ...]
Filler: TypeAlias = str | int | Node | Rule | Line


def words(text: str, style: Style = "plain") -> Line:
    """Text from anywhere, such as the name of a goal."""
    return (Span(printable(text), style),) if text else ()


def prose(text: str, style: Style = "plain") -> Line:
    """A description, whose own line breaks mean nothing."""
    return words(" ".join(text.split()), style)


def styled(line: Line, style: Style) -> Line:
    """The line with its plain text in this style. Formulas stay formulas."""
    return tuple(span._replace(style=style) if span.style == "plain" else span for span in line)


def quiet(line: Line) -> Line:
    return styled(line, "quiet")


def linked(line: Line, anchor: str) -> Line:
    return tuple(span._replace(link=anchor) for span in line)


def spelt(line: Line) -> str:
    return "".join([span.text for span in line])


def joined(lines: Iterable[Line], separator: str) -> Line:
    return tuple(span for line in lines for span in (Span(separator), *line))[1:]


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def mention(agent: Name) -> str:
    """An agent in a sentence, where `I` would read as the writer."""
    return "the intruder" if agent is INTRUDER else agent.text


def subject(agent: Name) -> str:
    """An agent at the start of a sentence."""
    return "The intruder" if agent is INTRUDER else agent.text


def clipped(text: str, longest: int) -> str:
    if len(text) <= longest:
        return text
    return f"{text[: longest * 3 // 4].rstrip()} ... {text[-longest // 4 :].lstrip()}"


class Writer:
    """A filler of the `{}` in sentences, which prints formulas with the user's definitions."""

    def __init__(self, show: Printer | None = None) -> None:
        self.show = show or Printer()

    def __call__(self, sentence: str, *fillers: Filler) -> Line:
        first, *rest = sentence.split("{}")
        spans = [*words(first)]
        for filler, after in zip(fillers, rest, strict=True):
            spans += (*self._fill(filler), *words(after))
        return tuple(spans)

    def formula(self, item: Node | Rule, longest: int = _LONGEST_FORMULA) -> Line:
        return words(clipped(self.show(item), longest), "code")

    def series(self, fillers: Sequence[Filler], conjunction: str = "and") -> Line:
        """`a, b and c`. A long series ends with how many more there are."""
        lines = [self._fill(filler) for filler in fillers[:_MOST_NAMED]]
        if len(fillers) > _MOST_NAMED:
            lines.append(words(f"{len(fillers) - _MOST_NAMED:,} more"))
        if len(lines) < 2:
            return joined(lines, "")
        return joined([joined(lines[:-1], ", "), lines[-1]], f" {conjunction} ")

    def bindings(self, values: Iterable[tuple[Node | str, Node]]) -> Line:
        """`x = 0, y = k`."""
        equations = [
            f"{name if isinstance(name, str) else self.show(name)} = {self.show(value)}"
            for name, value in values
        ]
        return words(clipped(", ".join(equations), _LONGEST_FORMULA), "code")

    def _fill(self, filler: Filler) -> Line:
        if isinstance(filler, Node | Rule):
            return self.formula(filler)
        return filler if isinstance(filler, tuple) else words(str(filler))
