"""JSON text to data, and a place in the data back to its line.

Comments, trailing commas and unusual spaces are blanked out before the standard parser reads the
text, so that every offset stays as it was.
"""

from __future__ import annotations

import json
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any, NamedTuple

from smtassert.errors import InputError, Problem
from smtassert.limits import MAX_JSON_NESTING

Path = tuple[str | int, ...]

# Past this many faults, more would only cost time.
MOST_FAULTS = 100

_STRING = r'"(?:[^"\\]++|\\.?)*+"?'
_COMMENT = r"//[^\n]*+|/\*.*?\*/"
_ODD_SPACE = r"[^\S \t\n]|[\u200b\u2060\ufeff\x1a]"
_GAP = rf"(?:\s++|{_COMMENT}|{_ODD_SPACE})*+"
_PIECE = re.compile(
    rf"{_STRING}|(?P<blank>(?:{_COMMENT}|{_ODD_SPACE}){_GAP}|,(?={_GAP}[\]}}]))"
    r"|(?P<mark>[\[\]{},]|/\*)",
    re.DOTALL,
)
# Valid JSON has fewer strings, gaps and brackets than this for each of its values.
_PIECES_PER_VALUE = 16
_TOKEN = re.compile(rf'{_STRING}|[\[\]{{}},:]|[^\s\[\]{{}},:"]+', re.DOTALL)
_SURROGATE = re.compile(r"[\ud800-\udfff]")
_MAYBE_SURROGATE = re.compile(r"[\ud800-\udfff]|\\u[dD]")
_MOST_DIGITS = 50
_TOO_DEEP = f"lists and objects nest deeper than the limit of {MAX_JSON_NESTING}"


class Fault(NamedTuple):
    """A problem whose line is yet to be looked up."""

    path: Path
    message: str
    expression: str | None = None
    offset: int = 0


@dataclass(frozen=True)
class JsonDocument:
    """Parsed JSON: `data` is the object at `root` in `text`. Data from Python has no text."""

    data: Any
    file: str = ""
    text: str = ""
    root: Path = ()

    def within(self, key: str) -> JsonDocument:
        return JsonDocument(self.data[key], self.file, self.text, (*self.root, key))

    def problems(self, faults: Sequence[Fault]) -> list[Problem]:
        """The faults with their lines, in the order of the file."""
        paths = [(*self.root, *fault.path) for fault in faults]
        lines = _lines(self.text, paths) if faults else {}
        located = [
            Problem(fault.message, self.file, lines.get(path), spell(path), *fault[2:])
            for fault, path in zip(faults, paths, strict=True)
        ]
        return sorted(dict.fromkeys(located), key=lambda problem: problem.line or 0)

    def error(self, *faults: Fault) -> InputError:
        return InputError(*self.problems(faults))


def spell(path: Path) -> str:
    """A path as in `roles.voter.actions[0].term`."""
    text = ""
    for part in path:
        if isinstance(part, str) and part.replace("$", "_").isidentifier() and len(part) < 60:
            text += f".{part}"
        else:
            text += f"[{part}]" if isinstance(part, int) else f'["{shorten(part)}"]'
    return text.removeprefix(".")


def shorten(text: str) -> str:
    return text if len(text) <= 60 else text[:57] + "..."


def from_text(text: str, file: str, most_values: int) -> tuple[JsonDocument, list[Fault]]:
    """The document, and its duplicate keys. Any other fault of the JSON raises `InputError`."""
    text = _blanked(text.replace("\r\n", "\n").replace("\r", "\n"), file, most_values)
    has_duplicates = False

    def make_object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        nonlocal has_duplicates
        made = dict(pairs)
        has_duplicates = has_duplicates or len(made) < len(pairs)
        return made

    try:
        data = json.loads(text, object_pairs_hook=make_object, parse_int=_integer, strict=False)
    except json.JSONDecodeError as error:
        raise _syntax_error(*_explain(error), text, file) from None
    if _MAYBE_SURROGATE.search(text):  # half of a pair is no character, and cannot be printed
        data = _plain(data, (), file)
    return JsonDocument(data, file, text), _duplicates(text) if has_duplicates else []


def from_data(value: object, file: str) -> JsonDocument:
    """A document with a copy of data that was made in Python."""
    return JsonDocument(_plain(value, (), file), file)


def _plain(value: object, path: Path, file: str) -> Any:
    if len(path) > MAX_JSON_NESTING:
        raise InputError(Problem(_TOO_DEEP, file, path=spell(path[:4])))
    if isinstance(value, Mapping):
        keys = [_SURROGATE.sub("\ufffd", str(key)) for key in value]
        return {k: _plain(v, (*path, k), file) for k, v in zip(keys, value.values(), strict=True)}
    if isinstance(value, list | tuple):
        return [_plain(item, (*path, index), file) for index, item in enumerate(value)]
    if isinstance(value, str):
        return _SURROGATE.sub("\ufffd", value)
    if isinstance(value, int) and abs(value) >= 10**_MOST_DIGITS:
        raise InputError(Problem("write so long a numeral as a string", file, path=spell(path)))
    if value is None or isinstance(value, int | float):
        return value
    raise InputError(Problem(f"JSON has no {type(value).__name__} values", file, path=spell(path)))


def _integer(digits: str) -> int | str:
    # Python refuses to convert very long ones, and they can only be numerals.
    return int(digits) if len(digits) <= _MOST_DIGITS else digits


def _blanked(text: str, file: str, most_values: int) -> str:
    """The text as strict JSON of the same layout, if it is within the limits."""
    parts, done, depth, values = [], 0, 0, 0
    for count, piece in enumerate(_PIECE.finditer(text)):
        if blank := piece["blank"]:
            spaces = "\n".join([" " * len(line) for line in blank.split("\n")])
            parts.append(text[done : piece.start()] + spaces)
            done = piece.end()
        elif mark := piece["mark"]:
            depth += (mark in "[{") - (mark in "]}")
            values += mark in "[{,"
            if mark == "/*":
                raise _syntax_error("this comment is never closed", piece.start(), text, file)
            if depth > MAX_JSON_NESTING:
                raise _syntax_error(_TOO_DEEP, piece.start(), text, file)
            if values > most_values:
                message = f"the file has more than the limit of {most_values} JSON values"
                raise InputError(Problem(message, file))
        if count > _PIECES_PER_VALUE * (values + 1):
            break  # the parser will stop before it gets here
    return "".join([*parts, text[done:]])


def _explain(error: json.JSONDecodeError) -> tuple[str, int]:
    text, at = error.doc, error.pos
    if not text.strip():
        return "the file is empty", 0
    if not text[at:].strip():
        return "the JSON ends too soon: the file is cut off or lacks a bracket", len(text.rstrip())
    if error.msg.startswith("Unterminated"):
        return "this string never ends: the file is cut off or lacks a quote", at
    if error.msg.startswith("Invalid \\"):
        return "not valid JSON: write a backslash in a string twice", at
    if text[at] in "'“”„‘’«»":
        return 'not valid JSON: strings need straight double quotes (")', at
    if text.startswith("```", at):
        return "not valid JSON: remove the Markdown fence (```) around it", at
    if error.msg == "Extra data":
        return "not valid JSON: there is more text after its end", at
    wanted = {
        "Expecting value": "a value",
        "Expecting ',' delimiter": "',' or a closing bracket",
        "Expecting ':' delimiter": "':'",
    }
    return f"not valid JSON: expected {wanted.get(error.msg, 'a key in double quotes')}", at


def _syntax_error(message: str, offset: int, text: str, file: str) -> InputError:
    if not text.strip():
        return InputError(Problem(message, file))
    start = text.rfind("\n", 0, offset) + 1
    line = text[start : offset + 200].partition("\n")[0]
    indent = min(len(line) - len(line.lstrip()), offset - start)
    number = text.count("\n", 0, offset) + 1
    return InputError(Problem(message, file, number, "", line[indent:], offset - start - indent))


def _places(text: str) -> Iterator[tuple[Path, int]]:
    """The path and line of each key and each list item in valid JSON."""
    path: list[str | int] = []
    previous, line, counted = "", 1, 0
    for match in _TOKEN.finditer(text):
        token = match[0]
        if token in ("]", "}"):
            path.pop()
        elif previous in ("", "[", "{", ","):
            if path:
                last = path[-1]
                path[-1] = last + 1 if isinstance(last, int) else json.loads(token, strict=False)
            line, counted = line + text.count("\n", counted, match.start()), match.start()
            yield tuple(path), line
        if token in ("[", "{"):
            path.append(-1 if token == "[" else "")
        previous = token


def _lines(text: str, paths: Sequence[Path]) -> dict[Path, int]:
    """The line of each path, or of as much of it as the text has."""
    wanted = {path[:length] for path in paths for length in range(len(path) + 1)}
    found = {path: line for path, line in _places(text) if path in wanted}
    return {
        path: found[path[:length]]
        for path in paths
        for length in range(len(path) + 1)
        if path[:length] in found
    }


def _duplicates(text: str) -> list[Fault]:
    def each() -> Iterator[Fault]:
        # For each open object, by depth, the line of each key so far.
        keys: list[dict[str | int, int]] = []
        for path, line in islice(_places(text), 1, None):
            keys = [*keys, {}][: len(path)]
            if path[-1] in keys[-1]:
                first = keys[-1][path[-1]]
                yield Fault(path, f"duplicate key '{shorten(str(path[-1]))}', also on line {first}")
            elif isinstance(path[-1], str):
                keys[-1][path[-1]] = line

    return list(islice(each(), MOST_FAULTS))
