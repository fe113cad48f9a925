"""Deciding a goal of a protocol that says `any`: a proof first, and else an attack at some size."""

from __future__ import annotations

from collections.abc import Callable

from smtassert import bounds
from smtassert.analysis.bystanders import absorb
from smtassert.analysis.sizes import Broken, Evidence, SizeSearch
from smtassert.budget import BudgetExceeded, checkpoint, share
from smtassert.check.absorption import Absorption
from smtassert.check.clauses.horn import ClosedSet
from smtassert.errors import BoundReached, UndecidedError
from smtassert.model.goals import Goal, PrivacyGoal, SafetyGoal
from smtassert.model.protocols import Protocol
from smtassert.search.evidence import Attack
from smtassert.search.horn.casts import attack_by
from smtassert.search.horn.derivations import Cast
from smtassert.search.horn.proofs import attempts


def decide(
    protocol: Protocol,
    goal: SafetyGoal | PrivacyGoal,
    search: Callable[[Protocol, Goal], Evidence | None],
) -> ClosedSet | Absorption | Attack | Broken[Evidence]:
    """A checked certificate, a replayed attack, or what `search` found at some size.

    Raises `BoundReached`, with what stopped the proof and the sizes that were settled.
    """
    sizes = SizeSearch(protocol, goal, search)
    obstacles = []
    try:
        try:
            if isinstance(goal, PrivacyGoal):
                return absorb(protocol, goal, search)
            return _by_clauses(protocol, goal, sizes)
        except BoundReached as error:
            obstacles.append(str(error))
        if broken := sizes.attack(sizes.growing(), bounds.SHARE_FOR_GROWING_SIZES):
            return broken
    except BudgetExceeded as error:
        obstacles.append(str(error))
    cause = f"no proof for any number of sessions: {', and '.join(obstacles)}"
    raise BoundReached("; ".join([cause, *sizes.summary()]))


def _by_clauses(
    protocol: Protocol, goal: SafetyGoal, sizes: SizeSearch[Evidence]
) -> ClosedSet | Attack | Broken[Evidence]:
    tried: set[Cast] = set()
    for number, result in enumerate(attempts(protocol, goal)):
        if isinstance(result, ClosedSet):
            return result
        derivation = result
        # Most breaches are real, so look for the run before paying for more precision.
        for cast in (derivation.fewest, derivation.most) if derivation.is_consistent else ():
            if cast not in tried and (number or len(cast.sessions) <= bounds.LARGEST_FIRST_CAST):
                tried.add(cast)
                if attack := _attack_by(cast, sizes.protocol_for(cast.counts), goal):
                    return attack
    suggested = sizes.suggested(derivation.fewest.counts, derivation.most.counts)
    if broken := sizes.attack(suggested, bounds.SHARE_FOR_SUGGESTED_SIZES):
        return broken
    raise BoundReached("the Horn clauses derive a breach, for which no run was found")


def _attack_by(cast: Cast, protocol: Protocol, goal: SafetyGoal) -> Attack | None:
    try:
        with share(bounds.MOST_SECONDS_A_STAGE, bounds.SHARE_FOR_A_CAST):
            return attack_by(cast, protocol, goal)
    except UndecidedError:
        checkpoint()
        return None
