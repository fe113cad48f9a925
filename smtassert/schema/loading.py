"""From a file, text or a mapping to a protocol, with every fault reported at once."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from typing import Any

from smtassert.limits import MAX_FILE_BYTES, MAX_SCHEMA_SYMBOLS
from smtassert.protocol.model import Holdings, Protocol
from smtassert.schema import documents, files, models, shapes
from smtassert.schema.context import Context, tidy
from smtassert.schema.declarations import Declarations
from smtassert.schema.documents import Document, Fault
from smtassert.schema.goals import Goals
from smtassert.schema.roles import Roles
from smtassert.syntax.terms import Name

MAX_JSON_VALUES = 200_000


def load(path: str | os.PathLike[str]) -> Protocol:
    """The protocol in a file, or on standard input for `-`. Raises `InputError`."""
    return loads(*files.read_text(path, MAX_FILE_BYTES))


def loads(text: str, file: str = "") -> Protocol:
    """The protocol in JSON text. `file` is the name that errors give."""
    if len(text) > MAX_FILE_BYTES:
        raise files.too_large(MAX_FILE_BYTES, file)
    return from_document(*documents.from_text(text, file, MAX_JSON_VALUES))


def from_dict(mapping: Mapping[str, Any], file: str = "") -> Protocol:
    """The protocol in a mapping that is shaped like a file."""
    return from_document(documents.from_data(mapping, file))


def from_document(document: Document, faults: Sequence[Fault] = ()) -> Protocol:
    shapes.check_format(document, models.FORMAT)
    context = Context(document, MAX_SCHEMA_SYMBOLS)
    context.faults += faults
    schema = shapes.validate(models.Schema, document.data)
    if isinstance(schema, list):
        raise document.error(*faults, *schema)
    return _build(context, schema)


def _build(context: Context, schema: models.Schema) -> Protocol:
    declarations = Declarations(context)
    abbreviations = declarations.declare_all(schema)
    theory = context.each(("theory",), schema.theory, context.reader.rule)
    holdings = _holdings(context, schema.knowledge)
    compromised = [context.agent(("compromised", i), a) for i, a in enumerate(schema.compromised)]
    roles = Roles(context, declarations)
    for name, role in schema.roles.items():
        roles.add(name, role)
    sessions = roles.sessions(("sessions",), schema.sessions)
    goals = Goals(context, roles, sessions)
    calculus = schema.calculus or models.Calculus.model_construct()
    read_goals = tuple(goals.read(index, goal) for index, goal in enumerate(schema.goals))
    context.raise_faults()
    return Protocol(
        name=schema.name,
        description=schema.description,
        signature=context.signature,
        abbreviations=abbreviations,
        agents=tuple(context.agents().values()),
        constants=(*declarations.constants, *context.reader.numerals),
        theory=theory,
        seal=calculus.seal,
        local_rules=frozenset(calculus.local_rules),
        holdings=holdings,
        compromised=tuple(dict.fromkeys(agent for agent in compromised if agent)),
        roles=tuple(roles.by_name.values()),
        sessions=sessions,
        goals=read_goals,
        file=context.document.file,
        source=documents.strict_json(context.document.data),
    )


def _holdings(context: Context, written: Mapping[str, models.Knowledge]) -> dict[Name, Holdings]:
    own: dict[Name | str | None, Holdings] = {}
    for key, entry in written.items():
        path = ("knowledge", key)
        owner = "*" if tidy(key) in ("*", "∗") else context.agent(path, key)
        if owner and owner in own:
            context.fault(path, f"the knowledge of '{owner}' is given twice")
        own[owner] = Holdings(
            context.each((*path, "terms"), entry.terms, context.reader.term),
            context.each((*path, "assertions"), entry.assertions, context.reader.assertion),
        )
    common = own.get("*", Holdings())
    return {
        agent: Holdings(common.terms + own[agent].terms, common.assertions + own[agent].assertions)
        if agent in own
        else common
        for agent in context.agents().values()
    }
