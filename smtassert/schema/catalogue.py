"""What ships with the package: schemas, their JSON Schema, and the primitives for `use`."""

from __future__ import annotations

import json
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from smtassert.schema.models import Schema

_PACKAGE = Path(__file__).resolve().parent.parent


def shipped() -> dict[str, Path]:
    """The file of each shipped schema, by its name without `.json`."""
    in_wheel = _PACKAGE / "schemas"
    folder = in_wheel if in_wheel.is_dir() else _PACKAGE.parent / "schemas"
    return {f.stem: f for f in sorted(folder.glob("*.json")) if not f.stem.endswith(".schema")}


def json_schema() -> dict[str, Any]:
    """The JSON Schema of a schema file, for editors."""
    layout = _plain(Schema.model_json_schema())
    dialect = "https://json-schema.org/draft/2020-12/schema"
    return {"$schema": dialect, "title": "smtassert protocol schema", **layout}


def _plain(part: Any) -> Any:
    """Without Pydantic's titles, which repeat the keys, and OpenAPI's discriminators."""
    if isinstance(part, dict):
        return {k: _plain(v) for k, v in part.items() if k not in ("title", "discriminator")}
    return [_plain(item) for item in part] if isinstance(part, list) else part


class Primitive(NamedTuple):
    """A shipped data file, whose whole `text` has `functions` and `deductions` as in a schema."""

    name: str
    description: str
    functions: dict[str, Any]
    deductions: list[str]
    text: str


@cache
def primitives() -> dict[str, Primitive]:
    found = {}
    for file in sorted(_PACKAGE.glob("primitives/*.json")):
        text = file.read_text(encoding="utf-8")
        found[file.stem] = Primitive(file.stem, **json.loads(text), text=text)
    return found
