"""What the releases offered to programs is all still there, as the `surface_*.json` list it."""

import inspect
import json
import re
from pathlib import Path

import pytest
from commanding import ROOT
from commanding import smtassert as command

import smtassert

# The first release's, and what later releases of format 1 added to it.
SURFACES = [
    json.loads((Path(__file__).parent / name).read_text(encoding="utf-8"))
    for name in ("surface_v1.json", "surface_v1_additions.json")
]


def released(part):
    return [item for surface in SURFACES for item in surface[part].items()]


def parameters(function):
    """As written in a signature, without the annotations."""
    signature = inspect.signature(function)
    bare = [p.replace(annotation=p.empty) for p in signature.parameters.values()]
    return [f"{'*, ' * (p.kind == p.KEYWORD_ONLY)}{p}" for p in bare if p.name != "self"]


def key_paths(value, above=""):
    if isinstance(value, list):
        return {path for item in value for path in key_paths(item, above)}
    if not isinstance(value, dict):
        return {f"{above}: {type(value).__name__}"}
    # These hold a file's own names, or an export, which has its own stored files.
    if above.rpartition(".")[2] in ("with", "witnesses", "handles", "export"):
        return {f"{above}: dict"}
    return {path for key, item in value.items() for path in key_paths(item, f"{above}.{key}")}


@pytest.mark.parametrize(("name", "old"), released("api"))
def test_a_name_takes_the_same_arguments(name, old):
    first, _, member = name.partition(".")
    assert first in smtassert.__all__
    found = getattr(smtassert, first)
    found = getattr(found, member) if member else found
    if old is not None:
        new = parameters(found)
        positional = [p for p in old if not p.startswith("*")]
        assert new[: len(positional)] == positional
        assert set(old) <= set(new)
        assert all("=" in p for p in set(new) - set(old))


@pytest.mark.parametrize(("name", "bases"), released("bases"))
def test_a_class_keeps_its_bases(name, bases):
    assert set(bases) <= {base.__name__ for base in getattr(smtassert, name).__mro__}


@pytest.mark.parametrize(("name", "flags"), released("flags"))
def test_a_command_keeps_its_flags(name, flags):
    ran = command(name, "--help")
    assert ran.status == 0
    assert set(flags) <= set(re.findall(r"(?<![\w-])--?[a-z]+", ran.out))


@pytest.mark.parametrize(
    "old",
    [old for surface in SURFACES for old in surface["json"]],
    ids=lambda old: " ".join(old["arguments"]),
)
def test_json_output_keeps_its_keys_and_status(old, monkeypatch):
    monkeypatch.chdir(ROOT)
    ran = command(*old["arguments"], "--json")
    assert ran.status == old["status"]
    assert set(old["keys"]) - key_paths(ran.objects) == set()
