"""Two lines as one, with `[first | second]` wherever they differ."""

from __future__ import annotations

from smtassert.report.spans import Line, Span, spelt

_OPENING, _CLOSING = "({", ")}"
# Brackets that nest deeper than this are not looked into.
_DEEPEST = 40


def either(first: str, second: str) -> Line:
    brackets = [Span(text, "code") for text in ("[", " | ", "]")]
    return (brackets[0], Span(first, "first"), brackets[1], Span(second, "second"), brackets[2])


def merged(first: Line, second: Line) -> Line:
    if first == second:
        return first
    if [span.style for span in first] != [span.style for span in second]:
        return either(spelt(first) or "nothing", spelt(second) or "nothing")
    spans: list[Span] = []
    for own, other in zip(first, second, strict=True):
        if own == other:
            spans.append(own)
        elif own.style == "code":
            spans += _formula(own.text, other.text, 0)
        else:
            lead, tail = own.text.startswith(" "), own.text.endswith(" ")
            marked = either(own.text.strip(), other.text.strip())
            spans += (*[Span(" ")] * lead, *marked, *[Span(" ")] * tail)
    return tuple(spans)


def _formula(first: str, second: str, depth: int) -> Line:
    """Marks the smallest whole subterms that differ. It reads text, so definitions stay folded."""
    if first == second:
        return (Span(first, "code"),)
    own, other = _parts(first), _parts(second)
    if (
        depth > _DEEPEST
        or len(own) == 1
        or own[1::2] != other[1::2]
        or _heads(own) != _heads(other)
    ):
        return either(first, second)
    spans: list[Span] = []
    for index, (here, there) in enumerate(zip(own, other, strict=True)):
        spans += [Span(here, "code")] if index % 2 else _formula(here, there, depth + 1)
    return tuple(span for span in spans if span.text)


def _parts(text: str) -> list[str]:
    """Operands, with the punctuation between them: at the commas and spaces, or else the brackets.

    The key of an encryption is one operand, and the name of a function is another.
    """
    parts, depth, start = [], 0, 0
    closing = -1
    for position, character in enumerate(text):
        depth += (character in _OPENING) - (character in _CLOSING)
        if not depth and character in _CLOSING and closing < 0:
            closing = position
        if not depth and character == " ":
            end = position - (text[position - 1] in ",:")
            parts += [text[start:end], text[end : position + 1]]
            start = position + 1
    if parts or closing < 0:
        return [*parts, text[start:]]
    opening = min(position for position in map(text.find, _OPENING) if position >= 0)
    end = closing + 1 + text.startswith("_", closing + 1)
    inside = text[opening + 1 : closing]
    return [text[:opening], text[opening], inside, text[closing:end], text[end:]]


def _heads(parts: list[str]) -> list[str]:
    """The function that is applied, if the parts are those of an application."""
    return parts[:1] if parts[1:2] == ["("] else []
