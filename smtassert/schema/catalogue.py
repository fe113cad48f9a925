"""What ships with the package: the protocol schemas, and the JSON Schema that describes them."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from smtassert.schema.models import Schema


def shipped() -> dict[str, Path]:
    """The file of each shipped schema, by its name without `.json`."""
    package = Path(__file__).resolve().parent.parent
    in_wheel = package / "schemas"
    folder = in_wheel if in_wheel.is_dir() else package.parent / "schemas"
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
