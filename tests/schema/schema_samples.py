"""A small schema that uses every field, and ways to look at what loading gives."""

import copy
import json
from dataclasses import fields, is_dataclass
from pathlib import Path

import pytest

from smtassert.errors import InputError
from smtassert.schema import loads

FULL = {
    "format": 1,
    "name": "Everything",
    "description": "One of each field.",
    "agents": ["A", "B", "C"],
    "constants": ["yes", "no"],
    "nonces": ["m"],
    "keys": ["k"],
    "key_pairs": ["e"],
    "functions": {"h": 1},
    "predicates": {"valid": 1},
    "definitions": {"proved(c)": "exists x, y: c = {x}_y and valid(x)"},
    "theory": ["forall x: valid(h(x)) => valid(x)"],
    "calculus": {"seal": True, "local_rules": ["strip"]},
    "knowledge": {
        "*": {"assertions": ["valid(yes) and valid(no)"]},
        "A": {"terms": ["k", "inv(e)", "(m, 7)"]},
    },
    "compromised": ["C"],
    "roles": {
        "voter": {
            "variables": {"v": "nonce", "r": "key", "b": "agent"},
            "actions": [
                {"action": "send", "fresh": ["r"], "term": "{v}_r", "assertion": "proved({v}_r)"},
                {"action": "phase", "name": "opening"},
                {"action": "send", "term": "r", "private": "b"},
            ],
        },
        "box": {
            "variables": {"c": "term"},
            "actions": [
                {"action": "receive", "term": "c"},
                {"action": "deny", "assertion": "valid(c)", "atomic": True},
            ],
        },
    },
    "sessions": [
        {"role": "voter", "agent": "A", "with": {"b": "B", "v": "yes"}},
        {"role": "voter", "agent": "B", "with": {"v": "no"}},
        {"role": "box", "agent": "B", "count": 2},
    ],
    "goals": [
        {"name": "d", "kind": "derivable", "term": "m", "agent": "A", "communicable": True},
        {"name": "x", "kind": "executable"},
        {"name": "n", "kind": "never_derivable", "assertion": "A sent m"},
        {"name": "s", "kind": "secret", "role": "voter", "term": "r", "expect": "fails"},
        {"name": "g", "kind": "agreement", "role": "box", "with": "voter", "on": {"id": "b"}},
        {"name": "i", "kind": "indistinguishable", "sessions": [{"role": "box", "agent": "A"}]},
        {"name": "a", "kind": "anonymity", "role": "voter", "parameter": "v", "agents": ["A", "B"]},
    ],
}
REMOVED = object()


def edited(data, path, value):
    """A copy with one place changed. The path is a tuple, or text such as "goals.0.term"."""
    if isinstance(path, str):
        path = [int(step) if step.isdigit() else step for step in path.split(".")]
    result = owner = copy.deepcopy(data)
    for step in path[:-1]:
        owner = owner[step]
    if value is REMOVED:
        del owner[path[-1]]
    else:
        owner[path[-1]] = value
    return result


def problems(source):
    """The problems of a schema, given as data or as text."""
    text = source if isinstance(source, str) else json.dumps(source, indent=1)
    with pytest.raises(InputError) as caught:
        loads(text, "f.json")
    return caught.value.problems


def meaning(value):
    """A protocol as plain data, without its file's name, source and warnings."""
    if is_dataclass(value):
        skipped = ("file", "source", "warnings", "definitions")
        kept = [field.name for field in fields(value) if field.name not in skipped]
        return type(value), {name: meaning(getattr(value, name)) for name in kept}
    if isinstance(value, dict):
        return [(key, meaning(item)) for key, item in value.items()]
    return [meaning(item) for item in value] if isinstance(value, tuple) else value


def stored(kind):
    path = Path(__file__).parents[1] / "stored" / f"{kind}_v1.json"
    return json.loads(path.read_text(encoding="utf-8"))
