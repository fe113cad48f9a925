"""From a file, text or a mapping to a protocol, with every fault reported at once."""

from __future__ import annotations

import json
import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import islice
from typing import Any

from smtassert.errors import InputError, Problem
from smtassert.limits import MAX_FILE_BYTES, MAX_JSON_VALUES, MAX_SCHEMA_SYMBOLS
from smtassert.model.protocols import EMPTY, Board, Holdings, Protocol
from smtassert.schema import documents, files, models, recovery, shapes
from smtassert.schema.board_warnings import board_warnings
from smtassert.schema.context import Context, tidy
from smtassert.schema.cryptography import cryptography_warnings, with_hint
from smtassert.schema.declarations import Declarations
from smtassert.schema.documents import MOST_FAULTS, Fault, JsonDocument
from smtassert.schema.foreign import foreign_language
from smtassert.schema.goals import Goals
from smtassert.schema.roles import Roles, has_collect, out_of_scope
from smtassert.schema.sessions import EVERYONE, Sessions
from smtassert.schema.warnings import warnings_about
from smtassert.syntax.reader import Reader, Signature
from smtassert.syntax.terms import Name

_MOST_BYTES_RETRIED = 2**18
_WORD = re.compile(r"[^\W_][\w']*")


def load(path: str | os.PathLike[str]) -> Protocol:
    """The protocol in a file, or on standard input for `-`. Raises `InputError`."""
    data, file = files.read_bytes(path, MAX_FILE_BYTES)
    errors = []
    # A wrong code page changes how names look, not which are the same, so any that loads will do.
    for text, guess in files.decodings(data, file):
        note = (Problem(guess, file),) if guess else ()
        try:
            protocol = loads(text, file)
        except InputError as error:
            errors.append(InputError(*error.problems, *note))
            if len(data) > _MOST_BYTES_RETRIED:
                break
        else:
            return replace(protocol, warnings=(*note, *protocol.warnings))
    raise errors[0]


def loads(text: str, file: str = "") -> Protocol:
    """The protocol in JSON text. `file` is the name that errors give."""
    if len(text) > MAX_FILE_BYTES:
        raise files.too_large(MAX_FILE_BYTES, file)
    try:
        document, faults = documents.from_text(text, file, MAX_JSON_VALUES)
    except InputError:
        if message := foreign_language(text, file):
            raise InputError(Problem(message, file)) from None
        raise
    return from_document(document, faults)


def from_dict(mapping: Mapping[str, Any], file: str = "") -> Protocol:
    """The protocol in a mapping that is shaped like a file."""
    document = documents.from_data(mapping, file)
    # Through text, so that the limits on a file hold for its `source` too.
    text = _source(document.data)
    if len(text) > MAX_FILE_BYTES:
        raise files.too_large(MAX_FILE_BYTES, file)
    documents.from_text(text, file, MAX_JSON_VALUES)
    return from_document(document)


def from_document(document: JsonDocument, faults: Sequence[Fault] = ()) -> Protocol:
    _refuse_other_files(document)
    shapes.check_format(document, models.FORMAT)
    source = _source(document.data)
    # Counting words is far quicker than finding the same by parsing them.
    if len(source) > MAX_SCHEMA_SYMBOLS and _words(document.data) > MAX_SCHEMA_SYMBOLS:
        raise document.error(
            Fault((), f"the file is past the limit of {MAX_SCHEMA_SYMBOLS} symbols")
        )
    context = Context(document, MAX_SCHEMA_SYMBOLS, Reader(Signature()))
    context.faults += faults
    return _build(context, recovery.validate(context), source)


def _refuse_other_files(document: JsonDocument) -> None:
    data = document.data if isinstance(document.data, dict) else {}
    if data.get("export") in ("proof", "attack"):
        message = f"this is an exported {data['export']}, not a schema; use 'smtassert verify'"
        raise document.error(Fault((), message))
    if "$defs" in data:
        raise document.error(Fault((), "this is a JSON Schema for editors, not a protocol"))


def _source(data: Any) -> str:
    return json.dumps(data, ensure_ascii=False, separators=(",", ":"))


def _words(data: Any) -> int:
    if isinstance(data, dict):
        return sum(_words(value) for key, value in data.items() if key != "description")
    if isinstance(data, list):
        return sum(map(_words, data))
    return len(_WORD.findall(data)) if isinstance(data, str) else 0


def _build(context: Context, schema: models.Schema, source: str) -> Protocol:
    declarations = Declarations(context)
    if any(has_collect(role.actions) for role in schema.roles.values()):
        declarations.reserve(EMPTY, "the list of no terms in a file with a 'collect'")
    declarations.declare(schema)
    abbreviations = declarations.define(schema.definitions)
    declarations.deduce(schema.deductions, declarations.public_names())
    theory = context.each(("theory",), schema.theory, context.reader.rule)
    context.faults[:] = [with_hint(fault, context.signature.functions) for fault in context.faults]
    common, holdings = _holdings(context, schema.knowledge)
    compromised = _agents(context, "compromised", schema.compromised)
    corrupt = _agents(context, "corrupt", schema.corrupt)
    roles = Roles(context, declarations, _boards(context, schema.boards))
    for name, role in schema.roles.items():
        roles.add(name, role)
    sessions = Sessions(context, roles, corrupt)
    groups = sessions.read(("sessions",), schema.sessions)
    context.reader.out_of_scope = out_of_scope(roles.by_name.values())
    goals = tuple(
        Goals(context, sessions, groups).read(("goals", index), goal, f"{goal.kind} {index + 1}")
        for index, goal in enumerate(schema.goals)
    )
    context.raise_faults()
    calculus = schema.calculus or models.Calculus.model_construct()
    protocol = Protocol(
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
        common=common,
        compromised=compromised,
        boards=roles.boards,
        algebra=declarations.algebra,
        roles=tuple(roles.by_name.values()),
        session_groups=groups,
        goals=goals,
        file=context.document.file,
        source=source,
    )
    protocol = replace(protocol.with_corrupt(corrupt).with_counts(1), counts=None)
    unused = {n: path for n, path in declarations.places.items() if n not in context.reader.used}
    weakenings = [
        *islice(cryptography_warnings(protocol), MOST_FAULTS),
        *islice(board_warnings(protocol, roles.places), MOST_FAULTS),
    ]
    warnings = [*weakenings, *islice(warnings_about(protocol, unused, roles.places), MOST_FAULTS)]
    located = context.document.problems
    return replace(protocol, warnings=(*located(warnings),), weakenings=(*located(weakenings),))


def _agents(context: Context, field: str, written: Sequence[str]) -> tuple[Name, ...]:
    agents = [context.agent((field, index), text) for index, text in enumerate(written)]
    return tuple(dict.fromkeys(agent for agent in agents if agent))


def _boards(context: Context, written: Mapping[str, models.Board]) -> dict[str, Board]:
    boards: dict[str, Board] = {}
    for key, board in written.items():
        if tidy(key) in boards:
            context.fault(("boards", key), f"the board '{tidy(key)}' is already declared")
        context.new_name(("boards", key), key)
        boards[tidy(key)] = Board(board.keyed, board.secret)
    return boards


def _holdings(
    context: Context, written: Mapping[str, models.Knowledge]
) -> tuple[Holdings, dict[Name, Holdings]]:
    """What is given to all, and what each agent has with that."""
    own: dict[Name | str | None, Holdings] = {}
    for key, entry in written.items():
        path = ("knowledge", key)
        owner = "*" if tidy(key) in EVERYONE else context.agent(path, key)
        if owner and owner in own:
            context.fault(path, f"the knowledge of '{owner}' is given twice")
        own[owner] = Holdings(
            context.each((*path, "terms"), entry.terms, context.reader.term),
            context.each((*path, "assertions"), entry.assertions, context.reader.assertion),
        )
    common = own.get("*", Holdings())
    return common, {
        agent: Holdings(common.terms + own[agent].terms, common.assertions + own[agent].assertions)
        if agent in own
        else common
        for agent in context.agents().values()
    }
