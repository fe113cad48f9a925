"""Checking what a caller passes, so that a wrong type or value is an `InputError`."""

from __future__ import annotations

import os
import sys
from collections.abc import Iterable, Mapping, Sequence
from typing import TypeVar

from smtassert import schema
from smtassert.budget import Budget
from smtassert.errors import InputError
from smtassert.model import protocols as model
from smtassert.syntax.terms import Name

T = TypeVar("T")

_WORDS: dict[type, str] = {str: "a string", bool: "True or False", Mapping: "a dict"}


def refuse(name: str, wanted: str, value: object) -> InputError:
    is_short = value is None or (isinstance(value, int | float) and abs(value) < 10**9)
    given = repr(value) if is_short or isinstance(value, float) else type(value).__name__
    return InputError(f"{name} must be {wanted}, not {given}")


def checked(name: str, value: T, kind: type) -> T:
    if not isinstance(value, kind):
        raise refuse(name, _WORDS.get(kind, f"a {kind.__name__}"), value)
    return value


def whole_number(name: str, value: object, least: int) -> int:
    if isinstance(value, bool) or not isinstance(value, int) or value < least:
        raise refuse(name, f"a whole number from {least} up", value)
    return value


def one_of(name: str, value: str, choices: Sequence[str]) -> str:
    if checked(name, value, str) not in choices:
        raise InputError(f"{name} must be {' or '.join(map(repr, choices))}, not {value!r}")
    return value


def text(name: str, value: object) -> str:
    """An expression. A numeral may be given as a number, as in a file."""
    if type(value) is int and 0 <= value < 2**63:
        return str(value)
    return str(checked(name, value, str))


def texts(name: str, values: object) -> list[str]:
    """A list of strings, for which one string may stand."""
    if isinstance(values, str):
        return [values]
    # A set has no fixed order, and the order of a protocol's parts shows in its answers.
    if isinstance(values, set | frozenset):
        return sorted(texts(name, list(values)))
    if not isinstance(values, Iterable) or isinstance(values, Mapping | bytes):
        raise refuse(name, "a list of strings", values)
    return [text(f"each of {name}", value) for value in values]


def agent(protocol: model.Protocol, value: str) -> Name:
    return schema.read_agent(protocol, checked("agent", value, str))


def path(value: object) -> str:
    if not isinstance(value, str | os.PathLike):
        raise refuse("path", "a string or a Path", value)
    return os.fsdecode(value)


def budget(timeout: object, memory: object = None) -> Budget:
    """A budget whose clock starts now."""
    if isinstance(timeout, bool) or not isinstance(timeout, int | float) or not timeout >= 0:
        raise refuse("timeout", "a number of seconds, or 0 for none", timeout)
    megabytes = None if memory is None else whole_number("memory", memory, 0)
    return Budget(timeout if timeout <= sys.maxsize else 0, megabytes)
