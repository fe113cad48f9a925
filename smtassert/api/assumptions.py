"""Declaring the names in some terms and certificates from the places where they stand."""

from __future__ import annotations

from collections.abc import Container, Iterable, Mapping
from contextlib import suppress
from typing import Any

from smtassert.limits import allow_deep_recursion
from smtassert.schema.catalogue import primitives
from smtassert.schema.context import tidy
from smtassert.syntax.names import normalise
from smtassert.syntax.parser import NotationError, Tree, parse
from smtassert.syntax.reader import BUILT_IN_ARITIES
from smtassert.syntax.terms import BALLOT, INTRUDER, INV, PK, SHK, SK

# The fields of a schema that a use can call for. Of a symbol's uses, the earliest here decides.
_FIELDS = ("agents", "key_pairs", "keys", "nonces", "predicates", "functions")
_TERM, _ASSERTION = "nonces", "predicates"
# What follows `sent` may be a term or an assertion. It is a term unless another use says not.
_EITHER = "either"
_ARGUMENTS = {PK: "agents", SK: "agents", SHK: "agents", INV: "key_pairs"}
_MOST_SHOWN = 12


def declarations(data: Mapping[str, Any]) -> dict[str, Any]:
    """The fields that declare what a schema's knowledge and rules use and it does not declare.

    The schema is not validated yet. What is ill-formed is skipped, for the loader to report.
    """
    fields_that_declare = (*_FIELDS, "constants", "definitions")
    declared = [symbol for field in fields_that_declare for symbol in _strings(data.get(field))]
    used = [primitives().get(tidy(name)) for name in _strings(data.get("use"))]
    declared += [name for primitive in used if primitive for name in primitive.functions]
    uses = _Uses({tidy(symbol.partition("(")[0]) for symbol in declared})
    knowledge = data.get("knowledge")
    for owner, held in knowledge.items() if isinstance(knowledge, Mapping) else ():
        uses.read(_strings([owner]), "agents")
        if isinstance(held, Mapping):
            uses.read(_strings(held.get("terms")), _TERM)
            uses.read(_strings(held.get("assertions")), _ASSERTION)
    uses.read(_strings(data.get("theory")), _ASSERTION)
    uses.read(_strings(data.get("deductions")), _TERM, "deduction")
    for name, arity in uses.undecided.items():
        uses.found.setdefault(name, ("functions" if arity else _TERM, arity))
    fields: dict[str, Any] = {}
    for field in _FIELDS:
        arities = {name: arity for name, (used, arity) in uses.found.items() if used == field}
        if arities:
            fields[field] = arities if field in ("predicates", "functions") else list(arities)
    return fields


def extended(data: Mapping[str, Any], fields: Mapping[str, Any]) -> dict[str, Any]:
    """The schema with these declarations too."""
    result = dict(data)
    for field, symbols in fields.items():
        stated = data.get(field, type(symbols)())
        if isinstance(symbols, dict) and isinstance(stated, Mapping):
            result[field] = {**stated, **symbols}
        elif isinstance(symbols, list) and isinstance(stated, list | tuple):
            result[field] = [*stated, *symbols]
    return result


def without(data: Mapping[str, Any], fields: Mapping[str, Any]) -> dict[str, Any]:
    """The schema as it was before it was `extended` with these declarations."""
    result = dict(data)
    for field, symbols in fields.items():
        kept = [symbol for symbol in data[field] if symbol not in symbols]
        result[field] = {s: data[field][s] for s in kept} if isinstance(symbols, dict) else kept
        if not kept:
            del result[field]
    return result


def describe(fields: Mapping[str, Any]) -> str:
    """A sentence that tells the user what `declarations` chose."""
    parts = []
    for field, symbols in fields.items():
        names = [f"{s}/{symbols[s]}" for s in symbols] if isinstance(symbols, dict) else symbols
        kind = field.replace("_", " ")[: -1 if len(names) == 1 else None]
        kind = f"private {kind}" if field in ("nonces", "keys", "key_pairs") else kind
        more = f" and {len(names) - _MOST_SHOWN} more" if names[_MOST_SHOWN:] else ""
        parts.append(f"{kind} {', '.join(names[:_MOST_SHOWN])}{more}")
    return f"Declared from their use: {'; '.join(parts)}."


def _strings(value: object) -> list[str]:
    items = value if isinstance(value, list | tuple | Mapping) else ()
    return [item for item in items if isinstance(item, str)]


class _Uses:
    """The undeclared symbols met so far, each with the field and arity that its uses call for."""

    def __init__(self, declared: Container[str]) -> None:
        self.found: dict[str, tuple[str, int]] = {}
        self.undecided: dict[str, int] = {}
        self._declared = declared
        allow_deep_recursion()

    def read(self, texts: Iterable[str], place: str, start: str = "start") -> None:
        for text in texts:
            with suppress(NotationError):
                self._visit(parse(normalise(text), start), place, frozenset())

    def _visit(self, tree: Tree, place: str, bound: frozenset[str]) -> None:
        if tree.kind in ("exists", "rule", "deduction"):
            bound |= frozenset(tree.names)
        elif tree.kind in ("name", "call") and tree.names[0] not in bound:
            self._note(tree, place)
        for part, inner in zip(tree.parts, _places(tree), strict=True):
            self._visit(part, inner, bound)

    def _note(self, tree: Tree, place: str) -> None:
        (name,) = tree.names
        is_built_in = tree.kind == "call" and name.lower() in BUILT_IN_ARITIES
        if is_built_in or name in self._declared or name == INTRUDER.text:
            return
        if place == _EITHER:
            self.undecided.setdefault(name, len(tree.parts))
            return
        if place != _ASSERTION and tree.kind == "call":
            place = "functions"
        earlier = self.found.get(name)
        if earlier is None or _FIELDS.index(place) < _FIELDS.index(earlier[0]):
            self.found[name] = place, len(tree.parts)


def _places(tree: Tree) -> list[str]:
    """What each part of the tree is used as."""
    count = len(tree.parts)
    match tree.kind:
        case "and" | "or" | "exists" | "rule":
            return [_ASSERTION] * count
        case "says":
            return ["agents", _ASSERTION]
        case "sent":
            return ["agents", _EITHER]
        case "encryption":
            return [_TERM, "keys"]
        case "call" if tree.names[0].lower() == BALLOT and count == 3:
            return [_TERM, _TERM, "keys"]
        case "call":
            return [_ARGUMENTS.get(tree.names[0].lower(), _TERM)] * count
    return [_TERM] * count
