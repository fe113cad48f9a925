"""Cutting a schema down while it still shows the same thing."""

from contextlib import suppress

from tests.oracle.assertions import EXISTS, is_assertion
from tests.oracle.notation import Notation, scope_of, write
from tests.oracle.terms import OutOfScope, is_basic

from .rewriting import copied, tidied

_LISTS = {"sessions", "actions", "else", "deductions", "theory", "terms", "assertions", "fresh"}
_OPTIONAL = {
    *("else", "atomic", "private", "closed", "absent", "deadline", "secret", "keyed", "count"),
    *("injective", "corrupt", "compromised", "calculus", "use", "fake", "term", "assertion"),
}
_MOST_ATTEMPTS = 600


def shrunk(schema, still_shows):
    """Goes round the possible cuts, and stops after a round without one that can be kept."""
    place, failures = 0, 0
    candidates = list(_changes(schema))
    for _ in range(_MOST_ATTEMPTS):
        if failures >= len(candidates):
            break
        candidate = tidied(_changed(schema, *candidates[place % len(candidates)]))
        if candidate != schema and still_shows(candidate):
            schema, failures, candidates = candidate, 0, list(_changes(candidate))
        else:
            place, failures = place + 1, failures + 1
    return schema


def _changes(schema):
    """Places with their new value, or None for a cut. Both sides of a comparison may change."""
    places = dict(_places(schema))
    cuts = [path for path in places if path[-1] in _OPTIONAL or (path[:-1] and path[-2] in _LISTS)]
    cuts.sort(key=lambda path: ("sessions" not in path, path[0] != "roles", len(path)))
    for path in cuts:
        yield from ((paths, None) for paths in _with_twin(path, places))
    notation = Notation(schema)
    for path, text in places.items():
        if path[0] == "roles" and path[-1] in ("term", "pattern", "assertion"):
            scope = scope_of(schema["roles"][path[1]]["variables"])
            read = notation.assertion if path[-1] == "assertion" else notation.term
            with suppress(OutOfScope):
                for value in _simpler(read(text, scope)):
                    yield from ((paths, write(value)) for paths in _with_twin(path, places))


def _with_twin(path, places):
    twins = {
        "roles": ("roles", f"{path[1:2] and path[1]}b", *path[2:]),
        "sessions": ("goals", 0, *path),
    }
    twin = twins.get(path[0])
    return [[path, twin], [path]] if twin in places else [[path]]


def _places(value, path=()):
    if isinstance(value, dict | list):
        for key, part in value.items() if isinstance(value, dict) else enumerate(value):
            yield (*path, key), part
            yield from _places(part, (*path, key))


def _changed(schema, paths, value):
    schema = copied(schema)
    for *parents, last in paths:
        holder = schema
        for key in parents:
            holder = holder[key]
        if value is None:
            del holder[last]
        else:
            holder[last] = value
    return schema


def _simpler(value):
    if not is_basic(value):
        yield from (part for part in value[1:] if is_assertion(part) == is_assertion(value))
        for at in range(2 if value[0] == EXISTS else 1, len(value)):
            yield from ((*value[:at], part, *value[at + 1 :]) for part in _simpler(value[at]))
