"""The primitives that a file can `use`. Each is a data file that declares it as a user would."""

from __future__ import annotations

import json
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

_FOLDER = Path(__file__).resolve().parent.parent / "primitives"


class Primitive(NamedTuple):
    """`functions` and `deductions` are as in a schema, and `text` is the whole file."""

    name: str
    description: str
    functions: dict[str, Any]
    deductions: list[str]
    text: str


@cache
def primitives() -> dict[str, Primitive]:
    found = {}
    for file in sorted(_FOLDER.glob("*.json")):
        text = file.read_text(encoding="utf-8")
        found[file.stem] = Primitive(file.stem, **json.loads(text), text=text)
    return found
