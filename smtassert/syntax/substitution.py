"""Substitution without capture, and equality up to bound names."""

from __future__ import annotations

from collections.abc import Container, Mapping, Sequence
from typing import Any, TypeVar, overload

from smtassert.budget import cached
from smtassert.syntax.assertions import Assertion, Exists
from smtassert.syntax.nodes import Node, walk
from smtassert.syntax.terms import LogicVar, Term

N = TypeVar("N", bound=Node)

# No name that a user can write starts with either. The second is for names that a search makes up.
CANONICAL_PREFIX, MARK = "%", "?"


@overload
def substitute(node: Term, values: Mapping[Any, Term]) -> Term: ...
@overload
def substitute(node: Assertion, values: Mapping[Any, Term]) -> Assertion: ...
@overload
def substitute(node: Node, values: Mapping[Any, Term]) -> Node: ...
def substitute(node: Node, values: Mapping[Any, Term]) -> Any:
    """Replace free variables of both kinds, all at once."""
    if values.keys().isdisjoint(node.free):
        return node
    if not node.children:
        return values[node]
    if not isinstance(node, Exists):
        return node.rebuild([substitute(child, values) for child in node.children])
    inner = {variable: values[variable] for variable in node.free if variable in values}
    incoming = {variable for value in inner.values() for variable in value.free}
    (body,) = node.children
    binders = list(node.head)
    if not incoming.isdisjoint(binders):
        taken = {*incoming, *body.free, *binders}
        for index, binder in enumerate(binders):
            if binder in incoming:
                binders[index] = inner[binder] = primed(binder, taken)
                taken.add(binders[index])
    return Exists.of(binders, substitute(body, inner))


def instance(pattern: N, values: Mapping[Any, Term]) -> N:
    """The same for a role's pattern and a session's values. Most states share most of these."""
    if not pattern.has_vars:
        return pattern
    found: N = _instance(pattern, tuple([values.get(v, v) for v in pattern.free]))
    return found


@cached(2**16)
def _instance(pattern: Node, values: tuple[Term, ...]) -> Any:
    return substitute(pattern, dict(zip(pattern.free, values, strict=True)))


def primed(variable: LogicVar, taken: Container[Term]) -> LogicVar:
    """The variable, with as many primes as keep it out of `taken`."""
    while variable in taken:
        variable = LogicVar(variable.head + "'")
    return variable


def instantiate(quantified: Exists, witnesses: Sequence[Term]) -> Assertion:
    """What remains when the first quantifiers are given these witnesses."""
    rest = Exists.of(quantified.head[len(witnesses) :], quantified.children[0])
    return substitute(rest, dict(zip(quantified.head, witnesses, strict=False)))


def canonical(assertion: Assertion) -> Assertion:
    """The one spelling of all the assertions that differ from this in bound names only."""
    return _canonical_with_height(assertion)[0]


def mentions_bound_variable(term: Term) -> bool:
    """Whether a quantifier of a canonical form binds a variable of the term, as of no witness."""
    return any(isinstance(v, LogicVar) and v.head.startswith(CANONICAL_PREFIX) for v in term.free)


def same(first: Assertion, second: Assertion) -> bool:
    return first is second or canonical(first) is canonical(second)


def _canonical_with_height(assertion: Assertion) -> tuple[Assertion, int]:
    # A binder is named after the number of binders nested under it, which does not depend on its
    # context. So the result can be kept on the node, and nested binders never share a name.
    known: tuple[Assertion, int] | None = assertion.memo
    if known is not None:
        return known
    children, height = [], 0
    for child in assertion.children:
        if not child.is_term:
            child, child_height = _canonical_with_height(child)
            height = max(height, child_height)
        children.append(child)
    if isinstance(assertion, Exists):
        names = [f"{CANONICAL_PREFIX}{height}.{i}" for i in range(len(assertion.head))]
        # A part of a canonical form may have such a name free, and it must stay so.
        free = set(assertion.free)
        binders = [primed(LogicVar(name), free) for name in names]
        renaming = dict(zip(assertion.head, binders, strict=True))
        body = substitute(children[0], renaming)
        if any(binder.head.startswith(CANONICAL_PREFIX) for binder in assertion.head):
            body = canonical(body)  # inner binders need no longer give way to these
        known = Exists.of(binders, body), height + 1
    else:
        known = assertion.rebuild(children) if height else assertion, height
    assertion.memo = known
    return known


@cached(2**14)
def unquantified(part: Node) -> tuple[Term, ...]:
    """The subterms that have no quantified variable."""
    terms = [term for term in walk(part) if isinstance(term, Term)]
    return tuple(t for t in terms if not any(isinstance(variable, LogicVar) for variable in t.free))


def spelt_terms(*nodes: Node) -> list[Term]:
    """The largest terms in these that have no quantified variable."""
    found: list[Term] = []
    for node in nodes:
        if isinstance(node, Term) and not any(isinstance(v, LogicVar) for v in node.free):
            found.append(node)
        else:
            found += spelt_terms(*node.children)
    return found
