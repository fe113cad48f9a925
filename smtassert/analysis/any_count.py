"""Outcomes from the methods for any number of sessions, which large finite files try too."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from smtassert.analysis.bystanders import absorb_if_large
from smtassert.analysis.decision import decide
from smtassert.analysis.outcomes import Outcome
from smtassert.analysis.sizes import Broken
from smtassert.errors import BoundReached
from smtassert.model.goals import Goal, PrivacyGoal, SafetyGoal
from smtassert.model.protocols import Protocol
from smtassert.model.sides import sides
from smtassert.model.verdicts import FAILS, HOLDS, UNKNOWN
from smtassert.search.equivalence.search import example_of
from smtassert.search.evidence import Attack
from smtassert.search.horn.proofs import quick_proof


def decide_any(
    protocol: Protocol, goal: Goal, decide_finite: Callable[[Protocol, Goal], Outcome]
) -> Outcome:
    """The verdict for every count. The runs of a `fails` are of the protocol at one size."""
    assert isinstance(goal, SafetyGoal | PrivacyGoal)
    result = decide(protocol, goal, partial(_failure, decide_finite))
    if isinstance(result, Attack):
        return Outcome(protocol, goal, FAILS, result)
    if isinstance(result, Broken):
        found: Outcome = result.evidence
        return replace(found, protocol=protocol, goal=goal)
    return Outcome(protocol, goal, HOLDS, unbounded=True, certificate=result)


def prove_large(
    protocol: Protocol, goal: Goal, decide_finite: Callable[[Protocol, Goal], Outcome]
) -> Outcome | None:
    """A `holds` for a finite protocol, if it is proved at once. It claims its counts only."""
    if not isinstance(goal, PrivacyGoal):
        proof = quick_proof(protocol, goal)
        return Outcome(protocol, goal, HOLDS, certificate=proof) if proof else None
    absorption = absorb_if_large(protocol, goal, partial(_failure, decide_finite))
    if absorption is None:
        return None
    example = example_of(sides(protocol, goal))
    certificate = absorption if example.verdict == HOLDS else None
    return Outcome(protocol, goal, example.verdict, example, certificate=certificate)


def _failure(
    decide_finite: Callable[[Protocol, Goal], Outcome], protocol: Protocol, goal: Goal
) -> Outcome | None:
    outcome = decide_finite(protocol, goal)
    if outcome.verdict == UNKNOWN:
        raise BoundReached(outcome.reason or "the search could not tell")
    return outcome if outcome.verdict == FAILS else None
