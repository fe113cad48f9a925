"""Deciding a goal of a protocol that says `any`: a proof first, and else an attack at some size."""

from __future__ import annotations

from collections.abc import Callable

from smtassert import bounds
from smtassert.budget import BudgetExceeded
from smtassert.errors import UndecidedError
from smtassert.kernel.clauses import ClosedSet
from smtassert.protocol.absorption import Absorption
from smtassert.protocol.goals import Goal, PrivacyGoal
from smtassert.protocol.model import Protocol
from smtassert.unbounded.bystanders import absorb
from smtassert.unbounded.proofs import attempts
from smtassert.unbounded.sizes import Broken, Evidence, SizeSearch


def decide(
    protocol: Protocol, goal: Goal, search: Callable[[Protocol, Goal], Evidence | None]
) -> ClosedSet | Absorption | Broken[Evidence]:
    """A checked certificate, or what `search` found at some size.

    Raises `UndecidedError`, with what stopped the proof and the sizes that were settled.
    """
    sizes = SizeSearch(protocol, goal, search)
    obstacles = []
    try:
        try:
            if isinstance(goal, PrivacyGoal):
                return absorb(protocol, goal, search)
            return _by_clauses(protocol, goal, sizes)
        except BudgetExceeded:
            raise
        except UndecidedError as error:
            obstacles.append(str(error))
        if broken := sizes.attack(sizes.growing(), bounds.SHARE_FOR_GROWING_SIZES):
            return broken
    except BudgetExceeded as error:
        obstacles.append(str(error))
    cause = f"no proof for any number of sessions: {', and '.join(obstacles)}"
    raise UndecidedError("; ".join([cause, *sizes.summary()]))


def _by_clauses(
    protocol: Protocol, goal: Goal, sizes: SizeSearch[Evidence]
) -> ClosedSet | Broken[Evidence]:
    for result in attempts(protocol, goal):
        if isinstance(result, ClosedSet):
            return result
        derivation = result
        # Most breaches are real and small, so look before paying for more precision.
        brief = sizes.suggested(derivation.fewest, derivation.fewest)
        if broken := sizes.attack(brief, bounds.SHARE_FOR_SUGGESTED_SIZES):
            return broken
    larger = sizes.suggested(derivation.fewest, derivation.most)
    if broken := sizes.attack(larger, bounds.SHARE_FOR_SUGGESTED_SIZES):
        return broken
    raise UndecidedError("the Horn clauses derive a breach, for which no run was found")
