"""`examples`, `example`, `schema` and `primitives`: the files that ship with smtassert."""

from __future__ import annotations

import json
import os
from argparse import Namespace
from textwrap import fill
from typing import Any

from smtassert.api.files import write_text
from smtassert.cli import console
from smtassert.cli.destinations import check_destinations
from smtassert.cli.status import Status
from smtassert.errors import InputError, Problem, did_you_mean, printable
from smtassert.schema import catalogue, json_schema, shipped


def examples(options: Namespace) -> Status:
    paths = shipped()
    width = max(map(len, paths))
    for name, path in paths.items():
        console.say(f"{name:<{width}}  {json.loads(path.read_bytes())['name']}")
    console.say("\n'smtassert example NAME' writes one to NAME.json.")
    return Status.SUCCESS


def example(options: Namespace) -> Status:
    paths = shipped()
    name = options.name.removesuffix(".json")
    if name not in paths:
        hint = did_you_mean(name, paths) or "; 'smtassert examples' lists them"
        raise InputError(f"there is no example '{name}'{hint}")
    text = paths[name].read_text(encoding="utf-8")
    if options.out == "-":
        console.say(text.rstrip("\n"))
        return Status.SUCCESS
    out = options.out or f"{name}.json"
    if os.path.isdir(out):
        out = os.path.join(out, f"{name}.json")
    if os.path.lexists(out) and not options.force:
        raise InputError(Problem("it exists already; give another name, or --force", out))
    check_destinations([out], [])
    write_text(out, text)
    console.say(f"Wrote {printable(out)}")
    beside = os.path.normpath(os.path.join(os.path.dirname(out), json.loads(text)["$schema"]))
    if os.path.isfile(out) and not os.path.islink(out) and not os.path.lexists(beside):
        write_text(beside, _json_schema_text())
        console.say(f"Wrote {printable(beside)}, with which an editor completes and validates it")
    return Status.SUCCESS


def schema(options: Namespace) -> Status:
    console.say(_json_schema_text().rstrip("\n"))
    return Status.SUCCESS


def _json_schema_text() -> str:
    return json.dumps(json_schema(), indent=2) + "\n"


def primitives(options: Namespace) -> Status:
    known = catalogue.primitives()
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
