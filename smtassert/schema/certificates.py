"""A certificate as JSON, and back: a whole schema, a goal, and why it holds at every count."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any, Literal

from smtassert.check.absorption import Absorption
from smtassert.check.clauses.abstraction import abstraction
from smtassert.check.clauses.closure import check_closed
from smtassert.check.clauses.horn import Clause, ClosedSet, Fact, Symbol, Tree
from smtassert.check.kernel.trees import is_variable
from smtassert.errors import BoundReached, ProofError, printable
from smtassert.limits import MAX_NESTING
from smtassert.model.goals import Goal
from smtassert.model.protocols import Protocol
from smtassert.schema.absorptions import write_absorption
from smtassert.schema.fields import Model, Natural, about
from smtassert.schema.subjects import WrittenSubject, write_subject

# A clause may nest the terms of one message in those of another.
_DEEPEST = 4 * MAX_NESTING


class WrittenClause(Model):
    """A fact is the list of its symbols and variables in prefix order."""

    hypotheses: list[list[str]] = about("The facts that the clause needs.", [], "if")
    conclusion: list[str] = about("The fact that it gives.", alias="then")
    selected: Natural | None = about("The hypothesis to resolve on, counting from 0.", None)


class WrittenClosedSet(WrittenSubject):
    export: Literal["certificate"] = about("What this file holds.")
    format: Literal[1] = about("The format's version.")
    method: Literal["clauses"] = about("How the goal was proved.")
    clauses: list[WrittenClause] = about("A set of Horn clauses that is closed under resolution.")


def write_certificate(protocol: Protocol, goal: Goal, certificate: object) -> dict[str, Any]:
    if isinstance(certificate, Absorption):
        return {**write_subject(protocol, goal), **write_absorption(certificate)}
    assert isinstance(certificate, ClosedSet)
    return {**write_subject(protocol, goal), **_write_closed_set(certificate)}


def _write_closed_set(certificate: ClosedSet) -> dict[str, Any]:
    clauses = [
        {
            "if": [list(_prefix_order(fact)) for fact in hypotheses],
            "then": list(_prefix_order(conclusion)),
            **({} if selected is None else {"selected": selected}),
        }
        for hypotheses, conclusion, selected in certificate.clauses
    ]
    return {"method": "clauses", "clauses": clauses}


def check_closed_set(written: WrittenClosedSet, protocol: Protocol, goal: Goal) -> ClosedSet:
    """Raises `ProofError` unless the clauses show that the goal holds of the protocol."""
    try:
        system = abstraction(protocol, goal).system
    except BoundReached as error:
        raise ProofError(f"no clauses can prove this goal, as {error}") from None
    clauses = []
    for number, clause in enumerate(written.clauses, 1):
        try:
            facts = [_fact(f, system.symbols) for f in (*clause.hypotheses, clause.conclusion)]
        except ValueError as error:
            raise ProofError(f"clause {number} {error}") from None
        clauses.append(Clause(tuple(facts[:-1]), facts[-1], clause.selected))
    certificate = ClosedSet(tuple(clauses))
    check_closed(system, certificate)
    return certificate


def _prefix_order(tree: Tree) -> Iterator[str]:
    yield tree if isinstance(tree, str) else tree[0]
    for argument in () if isinstance(tree, str) else tree[1:]:
        yield from _prefix_order(argument)


def _fact(words: list[str], symbols: Mapping[str, Symbol]) -> Fact:
    left = words[::-1]

    def tree(depth: int) -> Tree:
        if not left or depth > _DEEPEST:
            raise ValueError("has a fact that is cut short, or nested too deeply")
        word = left.pop()
        if word in symbols:
            return (word, *[tree(depth + 1) for _ in range(symbols[word].arity)])
        if not is_variable(word):
            raise ValueError(
                f"has '{printable(word[:80])}', which is not of this protocol and goal"
            )
        return word

    fact = tree(0)
    if left or isinstance(fact, str):
        raise ValueError("has a list of symbols that is not one fact")
    return fact
