"""The methods for any number of sessions, which large finite files try too."""

from __future__ import annotations

from dataclasses import replace

from smtassert import bounds
from smtassert.analysis.bystanders import absorb, absorb_if_large
from smtassert.analysis.outcomes import Outcome, Search
from smtassert.analysis.sizes import SizeSearch
from smtassert.budget import BudgetExceeded, checkpoint, share
from smtassert.check.clauses.horn import ClosedSet
from smtassert.errors import BoundReached, UndecidedError
from smtassert.model.goals import PrivacyGoal, SafetyGoal
from smtassert.model.protocols import Protocol
from smtassert.model.sides import sides
from smtassert.model.verdicts import FAILS, HOLDS
from smtassert.search.equivalence.search import example_of
from smtassert.search.evidence import Attack
from smtassert.search.horn.derivations import Scenario
from smtassert.search.horn.proofs import attempts, quick_proof
from smtassert.search.horn.scenarios import attack_by
from smtassert.search.shortcuts import CLAUSES, Shortcuts


def decide_any(protocol: Protocol, goal: SafetyGoal | PrivacyGoal, search: Search) -> Outcome:
    """The verdict for every count: a proof first, and else an attack at some size.

    Raises `BoundReached`, with what stopped the proof and the sizes that were settled.
    """
    sizes = SizeSearch(protocol, goal, search)
    obstacles = []
    try:
        try:
            if isinstance(goal, PrivacyGoal):
                return replace(absorb(protocol, goal, search), unbounded=True)
            return _by_clauses(protocol, goal, sizes)
        except BoundReached as error:
            obstacles.append(str(error))
        if broken := sizes.attack(sizes.growing(), bounds.SHARE_FOR_GROWING_SIZES):
            return broken
    except BudgetExceeded as error:
        obstacles.append(str(error))
    cause = f"no proof for any number of sessions: {', and '.join(obstacles)}"
    raise BoundReached("; ".join([cause, *sizes.summary()]))


def prove_large(
    protocol: Protocol, goal: SafetyGoal | PrivacyGoal, search: Search
) -> Outcome | None:
    """A `holds` for a finite protocol, if it is proved at once. It claims its counts only."""
    if not isinstance(goal, PrivacyGoal):
        proof = Shortcuts(protocol, goal).allow(CLAUSES) and quick_proof(protocol, goal)
        return (
            Outcome(protocol, goal, HOLDS, certificate=proof, shortcuts=(CLAUSES.name,))
            if proof
            else None
        )
    if (outcome := absorb_if_large(protocol, goal, search)) is None:
        return None
    example = example_of(sides(protocol, goal))
    if example.verdict != HOLDS:
        return Outcome(protocol, goal, example.verdict, example)
    return replace(outcome, evidence=example)


def _by_clauses(protocol: Protocol, goal: SafetyGoal, sizes: SizeSearch) -> Outcome:
    tried: set[Scenario] = set()
    for number, result in enumerate(attempts(protocol, goal)):
        if isinstance(result, ClosedSet):
            return Outcome(protocol, goal, HOLDS, unbounded=True, certificate=result)
        derivation = result
        # Most breaches are real, so look for the run before paying for more precision.
        for scenario in (derivation.fewest, derivation.most) if derivation.is_consistent else ():
            if scenario not in tried and (
                number or len(scenario.sessions) <= bounds.LARGEST_FIRST_SCENARIO
            ):
                tried.add(scenario)
                if attack := _attack_by(scenario, sizes.protocol_for(scenario.counts), goal):
                    return Outcome(protocol, goal, FAILS, attack)
    suggested = sizes.suggested(derivation.fewest.counts, derivation.most.counts)
    if broken := sizes.attack(suggested, bounds.SHARE_FOR_SUGGESTED_SIZES):
        return broken
    raise BoundReached("the Horn clauses derive a breach, for which no run was found")


def _attack_by(scenario: Scenario, protocol: Protocol, goal: SafetyGoal) -> Attack | None:
    try:
        with share(bounds.MOST_SECONDS_A_STAGE, bounds.SHARE_FOR_A_SCENARIO):
            return attack_by(scenario, protocol, goal)
    except UndecidedError:
        checkpoint()
        return None
