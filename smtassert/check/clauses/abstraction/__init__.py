"""From a protocol and a goal to Horn clauses that are true of every run, at every count.

A certificate is checked against these clauses, so this package is trusted as the kernel is. It
lists clauses and searches for nothing. A hypothesis may be left out, at the cost of a proof. A
conclusion may not.
"""

from __future__ import annotations

from typing import NamedTuple

from smtassert.check.clauses.abstraction.claims import claim_clauses
from smtassert.check.clauses.abstraction.knowledge import knowledge_clauses, numeral_clauses
from smtassert.check.clauses.abstraction.sessions import session_clauses
from smtassert.check.clauses.abstraction.vocabulary import ProvableGoal, Vocabulary
from smtassert.check.clauses.horn import ClauseSystem
from smtassert.errors import BoundReached
from smtassert.model.goals import Agreement, Correspondence, Goal
from smtassert.model.protocols import Protocol

__all__ = ["Abstraction", "ProvableGoal", "abstraction"]


class Abstraction(NamedTuple):
    """`groups` gives, for each symbol that names sessions, their entry in the file's list."""

    system: ClauseSystem
    groups: dict[str, int]


def abstraction(protocol: Protocol, goal: Goal) -> Abstraction:
    """Raises `BoundReached`, with the reason, where no clauses are known to be sound."""
    if not isinstance(goal, ProvableGoal):
        raise BoundReached(f"Horn clauses do not express a goal of kind '{goal.kind}'")
    if not all(map(protocol.is_honest, protocol.new_agents)):
        raise BoundReached("Horn clauses take all new agents to be honest, and one is corrupt")
    words = Vocabulary(protocol, goal)
    breaches, requirements = claim_clauses(words)
    clauses = (*knowledge_clauses(words), *session_clauses(words), *breaches)
    clauses += tuple(numeral_clauses(words))
    is_injective = isinstance(goal, Agreement | Correspondence) and goal.injective
    return Abstraction(
        ClauseSystem(words.symbols, clauses, requirements, is_injective), words.groups
    )
