"""Cutting a schema down while it still shows the same thing."""

import json
import re
from copy import deepcopy

from .notation import Notation, scope_of, write
from .terms import INV, PK, SHK, SK

_OPTIONAL = {"else", "atomic", "private", "fresh", "closed", "deadline", "secret", "injective", "I"}
_LISTS = {"sessions", "actions", "else", "deductions", "corrupt", "compromised", "terms"}


def shrunk(schema, still_shows):
    is_smaller = True
    while is_smaller:
        is_smaller = False
        for candidate in map(_tidied, _smaller(schema)):
            if candidate != schema and still_shows(candidate):
                schema, is_smaller = candidate, True
                break
    return schema


def _smaller(schema):
    """The schema with one cut, or with one made on both sides of a comparison at once."""
    places = list(_places(schema))
    cuts = [path for path, _ in places if path[-1] in _OPTIONAL or _is_listed(path)]
    cuts.sort(key=lambda path: ("sessions" not in path, path[0] != "roles", len(path)))
    for own in (path for path in cuts if path[0] == "sessions"):
        for other in (path for path in cuts if path[:3] == ("goals", 0, "sessions")):
            yield _changed(schema, [own, other])
    for path in cuts:
        yield from (_changed(schema, paths) for paths in _with_twin(path, dict(places)))
    notation = Notation(schema)
    for path, text in places:
        if path[0] == "roles" and path[-1] in ("term", "pattern"):
            scope = scope_of(schema["roles"][path[1]].get("variables", {}))
            for term in _simpler(notation.term(text, scope)):
                yield from (
                    _changed(schema, p, write(term)) for p in _with_twin(path, dict(places))
                )


def _is_listed(path):
    return len(path) > 1 and path[-2] in _LISTS


def _with_twin(path, places):
    twin = path[0] == "roles" and ("roles", f"{path[1]}_", *path[2:])
    return [[path, twin], [path]] if twin in places else [[path]]


def _places(value, path=()):
    if isinstance(value, dict | list):
        for key, part in value.items() if isinstance(value, dict) else enumerate(value):
            yield (*path, key), part
            yield from _places(part, (*path, key))


def _changed(schema, paths, value=None):
    schema = json.loads(json.dumps(schema))
    for *parents, last in paths:
        holder = schema
        for key in parents:
            holder = holder[key]
        if value is None:
            del holder[last]
        else:
            holder[last] = value
    return schema


def _simpler(term):
    if type(term) is tuple and term[0] not in (PK, SK, SHK, INV):
        yield from term[1:]
        for place in range(1, len(term)):
            yield from ((*term[:place], part, *term[place + 1 :]) for part in _simpler(term[place]))


def _tidied(schema):
    """Without the roles, variables and declarations that nothing uses any more."""
    schema = deepcopy(schema)
    sessions = [*schema["sessions"], *schema["goals"][0].get("sessions", ())]
    needed = _words(sessions, schema["goals"])
    schema["roles"] = {name: role for name, role in schema["roles"].items() if name in needed}
    for name, role in schema["roles"].items():
        used = _words(role["actions"])
        role["variables"] = {v: sort for v, sort in role["variables"].items() if v in used}
        for session in (each for each in sessions if each["role"] == name):
            session["with"] = {
                v: value for v, value in session.get("with", {}).items() if v in used
            }
    used = _words(
        *(
            schema.get(f)
            for f in ("roles", "goals", "knowledge", "deductions", "sessions", "definitions")
        )
    )
    for field in schema.keys() & {"functions", "predicates"}:
        schema[field] = {name: about for name, about in schema[field].items() if name in used}
    for field in schema.keys() & {"nonces", "keys", "key_pairs"}:
        schema[field] = [name for name in schema[field] if name in used]
    return schema


def _words(*values):
    return set(re.findall(r"\w+", json.dumps(values)))
