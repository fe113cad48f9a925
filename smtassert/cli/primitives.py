"""`primitives`: what a file can `use`."""

from __future__ import annotations

from argparse import Namespace
from textwrap import fill
from typing import Any

from smtassert.cli import console
from smtassert.cli.status import Status
from smtassert.errors import InputError, did_you_mean, printable
from smtassert.schema.primitives import primitives as shipped


def primitives(options: Namespace) -> Status:
    known = shipped()
    if options.name is not None:
        if options.name not in known:
            hint = did_you_mean(options.name, known) or "; 'smtassert primitives' lists them"
            raise InputError(f"there is no primitive '{printable(options.name)}'{hint}")
        console.say(known[options.name].text.rstrip("\n"))
        return Status.SUCCESS
    for name, primitive in known.items():
        functions = ", ".join(_function(*item) for item in primitive.functions.items())
        console.say(f"{name}: {functions}")
        console.say(fill(primitive.description, 80, initial_indent="  ", subsequent_indent="  "))
        for rule in primitive.deductions:
            console.say(f"    {rule}")
        console.say("")
    console.say('Add one to a file with "use": ["NAME"].')
    console.say("'smtassert primitives NAME' prints its fields, to copy and change.")
    return Status.SUCCESS


def _function(name: str, written: Any) -> str:
    if isinstance(written, int):
        return f"{name}/{written}"
    flags = [flag for flag, is_set in written.items() if is_set is True]
    return f"{name}/{written['arity']} ({', '.join(flags)})"
