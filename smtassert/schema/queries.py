"""Expressions that are typed on the command line or in Python, read against a protocol."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import TypeVar

from smtassert.errors import InputError, Problem, did_you_mean
from smtassert.model.protocols import Protocol
from smtassert.schema.context import tidy
from smtassert.schema.documents import shorten
from smtassert.schema.roles import out_of_scope
from smtassert.syntax.assertions import Assertion
from smtassert.syntax.names import normalise
from smtassert.syntax.parser import NotationError
from smtassert.syntax.reader import Reader, Scope
from smtassert.syntax.terms import LogicVar, Name, Term

T = TypeVar("T")


def read_query(
    protocol: Protocol, text: str, extra_names: Iterable[Name] = ()
) -> tuple[Assertion | Term, tuple[LogicVar, ...]]:
    """An assertion with its undeclared names quantified, and those unknowns; or a ground term."""
    reader = Reader(protocol.signature)
    fresh = dict.fromkeys(protocol.fresh_names, "a fresh name, which exists only in a run")
    reader.out_of_scope = fresh | out_of_scope(protocol.roles)
    node, unknowns = _read(reader.query, text, extra_names)
    assert isinstance(node, Assertion | Term)
    return node, unknowns


def read_term(protocol: Protocol, text: str, extra_names: Iterable[Name] = ()) -> Term:
    """A ground term over the protocol's names and `extra_names`."""
    return _read(Reader(protocol.signature).term, text, extra_names)


def read_agent(protocol: Protocol, text: str) -> Name:
    agents, name = {agent.text: agent for agent in protocol.agents}, tidy(text)
    if name not in agents:
        hint = did_you_mean(name, agents) or f"; the agents are: {shorten(', '.join(agents))}"
        raise InputError(Problem(f"'{shorten(name)}' is not an agent{hint}", expression=name))
    return agents[name]


def _read(read: Callable[[str, Scope], T], text: str, extra_names: Iterable[Name]) -> T:
    text = normalise(text)
    try:
        return read(text, {name.text: name for name in extra_names})
    except NotationError as error:
        problems = [Problem(message, expression=text, offset=at) for message, at in error.faults]
        raise InputError(*problems) from None
