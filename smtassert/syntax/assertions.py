"""Assertions and the rules of a background theory.

Connectives nest to the right, and a right-nested chain is kept as one flat node, so thousands of
parts make no deep tree. A chain of quantifiers is kept flat in the same way.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from smtassert.syntax.nodes import Node
from smtassert.syntax.terms import PAIR, LogicVar, Term


class Assertion(Node):
    __slots__ = ()
    is_term = False


class Eq(Assertion):
    __slots__ = ()
    children: tuple[Term, Term]

    def __new__(cls, left: Term, right: Term) -> Eq:
        return cls._intern(None, (left, right))


class Pred(Assertion):
    __slots__ = ()
    head: str
    children: tuple[Term, ...]

    def __new__(cls, name: str, *args: Term) -> Pred:
        return cls._intern(name, args)


class Connective(Assertion):
    __slots__ = ()
    children: tuple[Assertion, ...]

    @classmethod
    def of(cls, parts: Sequence[Assertion]) -> Assertion:
        """The chain of one or more parts."""
        *first, last = parts
        if not first:
            return last
        return cls._intern(None, (*first, *(last.children if type(last) is cls else (last,))))

    def rebuild(self, children: Sequence[Assertion]) -> Assertion:
        return self.of(children)


class And(Connective):
    __slots__ = ()


class Or(Connective):
    __slots__ = ()


class Exists(Assertion):
    __slots__ = ()
    head: tuple[LogicVar, ...]
    children: tuple[Assertion]

    @classmethod
    def of(cls, variables: Sequence[LogicVar], body: Assertion) -> Assertion:
        """`body` under zero or more quantifiers."""
        if not variables:
            return body
        if isinstance(body, Exists):
            return cls._intern((*variables, *body.head), body.children)
        return cls._intern(tuple(variables), (body,))

    def _complete(self) -> None:
        bound = set(self.head)
        self.free = tuple(variable for variable in self.free if variable not in bound)

    def rebuild(self, children: Sequence[Assertion]) -> Assertion:
        return self.of(self.head, children[0])


class Says(Assertion):
    __slots__ = ()
    children: tuple[Term, Assertion]

    def __new__(cls, agent: Term, body: Assertion) -> Says:
        return cls._intern(None, (agent, body))


class Sent(Assertion):
    """`agent sent what`, where `what` is a term or an assertion."""

    __slots__ = ()
    children: tuple[Term, Node]

    def __new__(cls, agent: Term, what: Node) -> Sent:
        return cls._intern(None, (agent, what))


@dataclass(frozen=True)
class Rule:
    """`forall variables: premise => conclusion`."""

    variables: tuple[LogicVar, ...]
    premise: Assertion
    conclusion: Assertion


def conjuncts(assertion: Assertion) -> Iterator[Assertion]:
    """The parts of an assertion under any nesting of `and`."""
    if isinstance(assertion, And):
        for part in assertion.children:
            yield from conjuncts(part)
    else:
        yield assertion


def standing_terms(node: Node) -> list[Term]:
    """The terms that stand directly in an assertion, left to right, with repeats."""
    if isinstance(node, Term):
        return [node]
    return [term for child in node.children for term in standing_terms(child)]


def with_standing_terms(node: Node, terms: Iterator[Term]) -> Any:
    """The assertion with its standing terms replaced in order. Its quantifiers bind in them."""
    if node.is_term:
        return next(terms)
    return node.rebuild([with_standing_terms(child, terms) for child in node.children])


@lru_cache(maxsize=2**14)
def revealed(assertion: Assertion) -> tuple[Term, ...]:
    """The terms that a message carries because this assertion names them."""
    return tuple(dict.fromkeys(revealed_places(assertion)))


def revealed_places(assertion: Assertion) -> Iterator[Term]:
    """The same, with repeats."""
    stack = standing_terms(assertion)[::-1]
    while stack:
        term = stack.pop()
        if not any(isinstance(variable, LogicVar) for variable in term.free):
            yield term
        elif term.op == PAIR:
            stack.extend(reversed(term.children))
