"""Recognising a file that is in some other language than JSON."""

from __future__ import annotations

import re
from pathlib import PurePath
from typing import NamedTuple

_MOST_CHARACTERS_READ = 2**14
_COMMENT = re.compile(r"//[^\n]*|/\*.*?\*/|\(\*.*?\*\)|^[ \t]*#[^\n]*", re.DOTALL | re.MULTILINE)

_CONVERT = "convert it to JSON, with the same fields"
_REWRITE = "write its roles and goals as a schema, starting from one of 'smtassert examples'"


class _Language(NamedTuple):
    """Another input language. `sign` is how a line of such a file starts."""

    name: str
    suffixes: tuple[str, ...]
    sign: str
    remedy: str = _REWRITE


_LANGUAGES = (
    _Language("a Tamarin theory", (".spthy", ".sapic"), r"theory\s+\w+\s+begin\b"),
    _Language("a DeepSec model", (".dps",), r"query\s+(trace|session)_equiv\b|fun\s+\w+/\d"),
    _Language(
        "a ProVerif model",
        (".pv", ".pvl", ".pi"),
        r"(free|const)\s[\w, ]+:|type\s+\w+\.|fun\s+\w+\(|reduc\s|query\s+attacker|process\s",
    ),
    _Language("a Verifpal model", (".vp",), r"attacker\s*\[(active|passive)\]"),
    _Language("a Scyther model", (".spdl",), r"protocol\s+\w+\s*\("),
    _Language("TOML", (".toml",), r"\A\s*[\w$]+ *= *[\[\"\d]", _CONVERT),
    _Language("YAML", (".yaml", ".yml"), r"\A\s*(---\s|%YAML|[\w$]+:\s)", _CONVERT),
)


def foreign_language(text: str, file: str) -> str | None:
    """For text that is not JSON: what it is and what is expected, if its name or lines tell."""
    suffix = PurePath(file).suffix.lower()
    found = [language for language in _LANGUAGES if suffix in language.suffixes]
    code = _COMMENT.sub("", text[:_MOST_CHARACTERS_READ]).strip("\ufeff \t\r\n")
    if not code.startswith(("{", "[", "```")):  # else it is JSON with a fault, to be pointed out
        found += [each for each in _LANGUAGES if re.search(rf"(?m)^[ \t]*(?:{each.sign})", code)]
    if not found or not code:
        return None
    return f"this is {found[0].name}, and smtassert reads only schemas in JSON; {found[0].remedy}"
