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
    "": "\u00ad\u200b\u200e\u200f\u2060\u2061\ufeff",
}
_TRANSLATION = {ord(odd): plain for plain, odds in _LOOKALIKES.items() for odd in odds}


def normalise(text: str) -> str:
    if text.isascii():
        return text
    return unicodedata.normalize("NFKC", text.translate(_TRANSLATION)).translate(_TRANSLATION)


def is_name(text: str) -> bool:
    return (
        text[:1].isalpha()
        and text.replace("'", "_").replace("\u200c", "_").replace("\u200d", "_").isidentifier()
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
