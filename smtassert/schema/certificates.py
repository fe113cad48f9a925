"""Evidence for a `holds` as JSON, and back: a closed set of clauses, or a reduction to a core.

The check of a reduction derives the conditions and the core again from the schema. Anyone can
recompute the digest, so it only catches an edit, and `api.verification` goes on to search the core.
"""

from __future__ import annotations

import hashlib
import json
from collections.abc import Iterator, Mapping
from typing import Any, Literal

from smtassert.check.absorption import Absorption, absorption
from smtassert.check.clauses.abstraction import abstraction
from smtassert.check.clauses.closure import check_closed
from smtassert.check.clauses.horn import Clause, ClosedSet, Fact, Symbol, Tree, is_variable
from smtassert.errors import BoundReached, ProofError, printable
from smtassert.limits import MAX_NESTING
from smtassert.model.goals import Goal, PrivacyGoal
from smtassert.model.protocols import Protocol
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
    method: Literal["clauses"] = about("How the goal was proved.")
    clauses: list[WrittenClause] = about("A set of Horn clauses that is closed under resolution.")


def write_certificate(protocol: Protocol, goal: Goal, certificate: object) -> dict[str, Any]:
    if isinstance(certificate, Absorption):
        return {**write_subject(protocol, goal), **write_absorption(certificate)}
    assert isinstance(certificate, ClosedSet)
    clauses = [
        {
            "if": [list(_prefix_order(fact)) for fact in hypotheses],
            "then": list(_prefix_order(conclusion)),
            **({} if selected is None else {"selected": selected}),
        }
        for hypotheses, conclusion, selected in certificate.clauses
    ]
    return {**write_subject(protocol, goal), "method": "clauses", "clauses": clauses}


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


# The digest of the `conditions` in older certificates. Those too are held to the present ones.
_OLDER_CONDITIONS = "8d515faf2abbb734246b341090d36f9ebc76e66ac0d441389b31b76b27e5053f"


class WrittenCore(Model):
    corrupt: list[str] = about("Its corrupt agents.")
    first: list[str] = about("The sessions that run on its first side.")
    second: list[str] = about("The sessions that run on its second side.")
    searched_for: str = about("The SHA-256 digest of the schema, options and goal.")


class WrittenAbsorption(WrittenSubject):
    export: Literal["certificate"] = about("What this file holds.")
    method: Literal["bystanders"] = about("How the goal was proved.")
    bystanders: list[str] = about("The agents whose sessions the intruder plays.")
    conditions: dict[str, str] = about("The conditions under which it can.")
    core: WrittenCore = about("The finite protocol whose two sides the search found alike.")


def write_absorption(reduced: Absorption) -> dict[str, Any]:
    first, second = reduced.core_sessions
    return {
        "method": "bystanders",
        "bystanders": [agent.text for agent in reduced.bystanders],
        "conditions": reduced.conditions,
        "core": {
            "corrupt": [agent.text for agent in reduced.core[0].corrupt],
            "first": first,
            "second": second,
            "searched_for": _digest(write_subject(reduced.protocol, reduced.goal)),
        },
    }


def check_absorption(written: WrittenAbsorption, protocol: Protocol, goal: Goal) -> Absorption:
    """Raises `ProofError` unless the conditions hold, and leave the core that is stated."""
    if not isinstance(goal, PrivacyGoal):
        raise ProofError(f"absorbing bystanders proves no goal of kind '{goal.kind}'")
    agents = {agent.text: agent for agent in protocol.agents}
    for name in written.bystanders:
        if name not in agents:
            raise ProofError(f"the bystander '{printable(name)}' is no agent of this protocol")
    reduced = absorption(protocol, goal, [agents[name] for name in written.bystanders])
    derived = write_absorption(reduced)["core"]
    if _digest(written.conditions) not in (_digest(reduced.conditions), _OLDER_CONDITIONS):
        raise ProofError("the conditions that are stated are not those of this reduction")
    for field, value in written.core.model_dump().items():
        if value != derived[field] and field == "searched_for":
            raise ProofError("the core was searched for another schema or goal")
        if value != derived[field]:
            raise ProofError(f"the core that is stated is not this protocol's: '{field}' differs")
    return reduced


def _digest(data: object) -> str:
    return hashlib.sha256(json.dumps(data, sort_keys=True).encode()).hexdigest()
