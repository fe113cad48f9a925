"""What counts as a name, and how text from editors and PDFs is brought to one spelling."""

from __future__ import annotations

import unicodedata
from collections.abc import Container

KEYWORDS = frozenset({"and", "or", "exists", "forall", "says", "sent"})

_LOOKALIKES = {
    "'": "’‘′ʼʹ´",
    "-": "−–—‐‑",
    "<": "⟨〈〈‹",
    ">": "⟩〉〉›",
    "∧": "⋀˄",
    "∨": "⋁˅",
    "|": "∣",
    ":": "∶",
    ".": "·•∙⋅",
    "⇒": "⟹→⟶",
}
# First and last of each range. Left in, they would let two different names look the same.
_INVISIBLE = [
    *[(0xAD, 0xAD), (0x34F, 0x34F), (0x115F, 0x1160), (0x17B4, 0x17B5), (0x180B, 0x180F)],
    *[(0x200B, 0x200F), (0x2060, 0x2064), (0x3164, 0x3164), (0xFE00, 0xFE0F), (0xFEFF, 0xFEFF)],
    *[(0xFFA0, 0xFFA0), (0xE0100, 0xE01EF)],
]
_TRANSLATION = {ord(odd): plain for plain, odds in _LOOKALIKES.items() for odd in odds}
_TRANSLATION |= {code: "" for first, last in _INVISIBLE for code in range(first, last + 1)}


def normalise(text: str) -> str:
    if text.isascii():
        return text
    return unicodedata.normalize("NFKC", text.translate(_TRANSLATION)).translate(_TRANSLATION)


def is_name(text: str) -> bool:
    return (
        text[:1].isalpha()
        and text.replace("'", "_").isidentifier()
        and text.lower() not in KEYWORDS
    )


def unused_name(wanted: str, taken: Container[str]) -> str:
    """`wanted` if it is free, else `wanted` with a prime or a number."""
    for candidate in (wanted, wanted + "'"):
        if candidate not in taken:
            return candidate
    separator = "_" if wanted[-1].isdigit() else ""
    number = 2
    while f"{wanted}{separator}{number}" in taken:
        number += 1
    return f"{wanted}{separator}{number}"
