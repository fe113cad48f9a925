"""From printed notation to LaTeX, in plain ASCII whatever script the names are in."""

from __future__ import annotations

import re
import unicodedata

from smtassert.report.formats.subscripts import key_ends

_TOKEN = re.compile(r" (?:and|or|says|sent|=|\.\.\.) |\bexists |\}_|[,:] |[(){}]|[^ (){},:]+|.")
_SYMBOLS = {
    " and ": r" \land ",
    " or ": r" \lor ",
    " says ": r" \mathbin{\mathsf{says}} ",
    " sent ": r" \mathbin{\mathsf{sent}} ",
    " = ": " = ",
    " ... ": r" \dots ",
    "exists ": r"\exists ",
    ", ": r",\allowbreak ",
    ": ": r"\colon\allowbreak ",
    "{": r"\{",
    "}": r"\}",
    "(": "(",
    ")": ")",
}
_LETTERS = (
    "alpha beta gamma delta varepsilon zeta eta theta iota kappa lambda mu nu xi - pi rho "
    "varsigma sigma tau upsilon varphi chi psi omega"
)
_CAPITALS = "Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega"
_IN_MATHS = {
    **dict(zip("αβγδεζηθικλμνξοπρςστυφχψω", _LETTERS.split(), strict=True)),
    **dict(zip("ΓΔΘΛΞΠΣΥΦΨΩ", _CAPITALS.split(), strict=True)),
    **{"∧": "land", "∨": "lor", "∃": "exists", "⊥": "bot"},
}
# TeX has no omicron, and an `o` in its place could make two names look the same.
del _IN_MATHS["ο"]
_IN_TEXT = {"ß": "ss", "æ": "ae", "Æ": "AE", "œ": "oe", "Œ": "OE", "ø": "o", "Ø": "O", "_": "_"}
_ACCENTS = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030c\u0327",
        "`'^~=u.\"rvc",
        strict=True,
    )
)
_TOKENS_PER_LINE = 200


def formula(printed: str) -> str:
    """The body of a formula in math mode. A short key becomes a subscript."""
    keys = key_ends(printed)
    pieces: list[str] = []
    open_until: list[int] = []
    for count, token in enumerate(_TOKEN.finditer(printed), 1):
        if token[0] != "}_":
            pieces.append(_SYMBOLS.get(token[0]) or _name(token[0]))
        elif token.end() in keys:
            pieces.append(r"\}_{")
            open_until.append(keys[token.end()])
        else:
            pieces.append(r"\}\_")
        while open_until and open_until[-1] <= token.end():
            pieces.append("}")
            open_until.pop()
        if count % _TOKENS_PER_LINE == 0:
            pieces.append("\n")
    return "".join(pieces)


def text(words: str) -> str:
    """Text for text mode. A character that pdflatex has no glyph for is shown by its code point."""
    return "".join(map(_character, words))


def _name(name: str) -> str:
    if name.isascii() and (name.isdigit() or (len(name) == 1 and name.isalpha())):
        return name
    if indexed := re.fullmatch("([A-Za-z])([0-9]+)", name):
        return f"{indexed[1]}_{{{indexed[2]}}}"
    if name in _IN_MATHS:
        return rf"\{_IN_MATHS[name]} "
    return rf"\text{{\itshape {text(name)}}}"


def _character(character: str) -> str:
    if character.isascii() and (character.isalnum() or character in " ,.-"):
        return character
    if character == "'":
        return "$'$"
    if character in _IN_MATHS:
        return rf"$\{_IN_MATHS[character]}$"
    if character in _IN_TEXT:
        return rf"{{\{_IN_TEXT[character]}}}"
    base, *marks = tuple(unicodedata.normalize("NFD", character))
    if base.isascii() and base.isalpha() and len(marks) == 1 and marks[0] in _ACCENTS:
        return rf"\{_ACCENTS[marks[0]]}{{{base}}}"
    return rf"{{\upshape\scriptsize[U+{ord(character):04X}]}}"
