"""Validating data against a model, with Pydantic's errors put in the file's own terms."""

from __future__ import annotations

import json
import math
import re
from difflib import get_close_matches
from functools import cache
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

from pydantic import BaseModel, ValidationError

from smtassert.errors import did_you_mean
from smtassert.schema.documents import MOST_FAULTS, Fault, JsonDocument, Path, shorten
from smtassert.schema.idioms import advice_on

if TYPE_CHECKING:
    from pydantic_core import ErrorDetails

M = TypeVar("M", bound=BaseModel)

_EXPECTED = {
    "string_type": "a string",
    "int_type": "a whole number",
    "count_type": "a whole number or 'any'",
    "bool_type": "true or false",
    "list_type": "a list in [ ]",
    "dict_type": "an object in { }",
    "model_type": "an object in { }",
    "model_attributes_type": "an object in { }",
}


def check_format(document: JsonDocument, latest: int) -> None:
    """Refuse a later format before its fields are mistaken for misspellings."""
    version = document.data.get("format") if isinstance(document.data, dict) else None
    if isinstance(version, bool):
        raise document.error(Fault(("format",), f"expected {latest}, not {_shown(version)}"))
    if isinstance(version, int | float) and latest < version < math.inf:
        message = (
            f"format {_shown(version)} needs a later smtassert; this one reads format {latest}"
        )
        raise document.error(Fault(("format",), message))


class Misfit(NamedTuple):
    """A fault of shape. For an unknown field, `meant` is the nearest known one, or empty."""

    fault: Fault
    meant: str | None = None


def validate(model: type[M], data: Any) -> M | list[Misfit]:
    try:
        return model.model_validate(data)
    except ValidationError as error:
        errors = error.errors(include_url=False)[:MOST_FAULTS]
    layout = _layout(model)
    misfits = [_misfit(error, layout) for error in errors]
    # A misspelt field is one fault, and not also a missing field.
    implied = {_missing(m.fault.path[:-1], m.meant) for m in misfits if m.meant}
    return [misfit for misfit in misfits if misfit.fault not in implied]


@cache
def _layout(model: type[BaseModel]) -> dict[str, Any]:
    return model.model_json_schema()


def _misfit(error: ErrorDetails, layout: dict[str, Any]) -> Misfit:
    location = error["loc"]
    if error["type"] not in ("missing", "extra_forbidden"):
        return Misfit(_bad_value(error, *_follow(location, layout)))
    (path, part), name = _follow(location[:-1], layout), str(location[-1])
    if error["type"] == "missing":
        return Misfit(_missing(path, name))
    hint = advice_on(name) or _choices(name, list(part["properties"]))
    meant = next((field for field in part["properties"] if hint.endswith(f"'{field}'?")), "")
    return Misfit(Fault((*path, name), f"unknown field '{shorten(name)}'{hint}"), meant)


def _missing(path: Path, field: str) -> Fault:
    return Fault(path, f"missing field '{field}'")


def _bad_value(error: ErrorDetails, path: Path, part: dict[str, Any]) -> Fault:
    kind, given, context = error["type"], error["input"], error.get("ctx", {})
    if kind.startswith("union_tag"):
        tag = part["discriminator"]["propertyName"]
        if not isinstance(given, dict):
            return Fault(path, f"expected {_EXPECTED['dict_type']}, not {_shown(given)}")
        if tag in given:
            word = str(given[tag])
            hint = advice_on(word, tag) or _choices(word, list(part["discriminator"]["mapping"]))
            return Fault((*path, tag), f"unknown {tag} {_shown(given[tag])}{hint}")
        near = [key for key in given if get_close_matches(key.lower(), [tag], cutoff=0.75)]
        if not near:
            return _missing(path, tag)
        key = near[0]
        return Fault((*path, key), f"unknown field '{shorten(key)}'; did you mean '{tag}'?")
    if kind == "literal_error":
        hint = did_you_mean(str(given), re.findall("'(.*?)'", context["expected"]))
        return Fault(path, f"expected {context['expected']}, not {_shown(given)}{hint}")
    if kind in ("too_short", "too_long"):
        return Fault(path, f"expected {part['minItems']} items, not {len(given)}")
    if kind == "greater_than_equal":
        return Fault(path, f"expected a number from {context['ge']} up, not {_shown(given)}")
    if kind in _EXPECTED:
        return Fault(path, f"expected {_EXPECTED[kind]}, not {_shown(given)}")
    return Fault(path, error["msg"])


def _follow(location: Path, layout: dict[str, Any]) -> tuple[Path, dict[str, Any]]:
    """The location without the tags that Pydantic puts in it, and the JSON Schema there."""

    def resolved(part: Any) -> dict[str, Any]:
        part = part.get("anyOf", [part])[0] if isinstance(part, dict) else {}
        found: dict[str, Any] = layout["$defs"][part["$ref"][8:]] if "$ref" in part else part
        return found

    path: Path = ()
    part = layout
    for step in location:
        if "discriminator" in part:
            part = resolved({"$ref": part["discriminator"]["mapping"][step]})
            continue
        path = (*path, step)
        inner = part.get("properties", {}).get(step) or part.get("items")
        part = resolved(inner or part.get("additionalProperties"))
    return path, part


def _choices(name: str, options: list[str]) -> str:
    return did_you_mean(name, options) or f"; expected one of: {', '.join(options)}"


def _shown(value: Any) -> str:
    if isinstance(value, list | dict):
        return "a list" if isinstance(value, list) else "an object"
    return f"'{shorten(value)}'" if isinstance(value, str) else json.dumps(value)
