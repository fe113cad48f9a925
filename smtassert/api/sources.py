"""The ways to get a protocol."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from typing import Any

from smtassert import schema
from smtassert.api import arguments
from smtassert.api.protocols import Protocol
from smtassert.errors import InputError, did_you_mean, printable


def load(path: str | os.PathLike[str]) -> Protocol:
    """The protocol in a JSON file. Raises `InputError`, which lists every fault."""
    return Protocol(schema.load(arguments.path(path)))


def from_dict(mapping: Mapping[str, Any]) -> Protocol:
    """The protocol in a dict that is shaped like a file."""
    return Protocol(schema.from_dict(arguments.checked("the schema", mapping, Mapping)))


def examples() -> tuple[str, ...]:
    """The names of the shipped schemas."""
    return tuple(schema.shipped())


def example(name: str) -> Protocol:
    """The shipped schema of this name."""
    paths = schema.shipped()
    name = arguments.checked("name", name, str).removesuffix(".json")
    if name not in paths:
        hint = did_you_mean(name, paths) or "; smtassert.examples() lists them"
        raise InputError(f"there is no example '{printable(name)}'{hint}")
    return Protocol(schema.loads(paths[name].read_text(encoding="utf-8"), paths[name].name))


def assume(
    *,
    terms: Iterable[str] = (),
    certificates: Iterable[str] = (),
    theory: Iterable[str] = (),
    agents: Iterable[str] = (),
    constants: Iterable[str] = (),
    use: Iterable[str] = (),
    functions: Mapping[str, Any] | None = None,
    deductions: Iterable[str] = (),
) -> Protocol:
    """A protocol in which the intruder holds these terms and certificates, with no file.

    `agents` and `constants` are public. Every other symbol is declared from its use, here and in
    copies, and each answer says how. A name with no telling use is a private nonce. `use`,
    `functions` and `deductions` are as in a file.
    """
    lists = {"agents": agents, "constants": constants, "theory": theory}
    lists |= {"use": use, "deductions": deductions}
    fields = {field: arguments.texts(field, given) or None for field, given in lists.items()}
    blank = Protocol(schema.from_dict({}), assumed={})
    held = {
        "terms": arguments.texts("terms", terms),
        "assertions": arguments.texts("certificates", certificates),
    }
    return blank.replace(**fields, functions=functions, knowledge={"I": held})
