"""Proving a goal by Horn clauses. The saturation proposes a certificate, and the kernel decides."""

from __future__ import annotations

from collections.abc import Iterator

from smtassert import bounds
from smtassert.budget import BudgetExceeded, checkpoint, share
from smtassert.check.clauses.abstraction import Abstraction, abstraction
from smtassert.check.clauses.closure import check_closed
from smtassert.check.clauses.horn import ClosedSet
from smtassert.errors import BoundReached, ProofError
from smtassert.model.goals import Goal
from smtassert.model.protocols import Protocol
from smtassert.search.horn.derivations import ClauseDerivation
from smtassert.search.horn.saturation import saturate
from smtassert.search.horn.simplification import Precision


def attempts(protocol: Protocol, goal: Goal) -> Iterator[ClosedSet | ClauseDerivation]:
    """For each of the saturations in turn, a certificate or else the latest breach to be derived.

    Raises `BoundReached` if the goal has no clauses, or if the first saturation does not end.
    """
    clauses = abstraction(protocol, goal)
    result: ClosedSet | ClauseDerivation | None = None
    finished = None
    for precision, most in bounds.SATURATIONS:
        try:
            if precision != finished and not (
                isinstance(result, ClauseDerivation) and result.is_exact
            ):
                result = _within_a_share(clauses, Precision(*precision), most)
                finished = precision
        except BoundReached:
            if result is None:
                raise
        assert result is not None
        yield result
        if isinstance(result, ClosedSet):
            return


def quick_proof(protocol: Protocol, goal: Goal) -> ClosedSet | None:
    """A certificate for a finite protocol, if one takes a small, fixed amount of work."""
    # The clauses are listed from the groups, which say nothing of sessions put in their place.
    if protocol.counts and protocol.with_counts(protocol.counts).sessions != protocol.sessions:
        return None
    try:
        clauses = abstraction(protocol, goal)
        if len(clauses.system.clauses) > bounds.MOST_CLAUSES_IF_FINITE:
            return None
        for precision, most in bounds.SATURATIONS_IF_FINITE:
            result = _within_a_share(clauses, Precision(*precision), most)
            if isinstance(result, ClosedSet):
                return result
    except BoundReached:
        pass
    return None


def _within_a_share(
    clauses: Abstraction, precision: Precision, most: int
) -> ClosedSet | ClauseDerivation:
    """So that time is left to search for an attack."""
    try:
        with share(bounds.MOST_SECONDS_A_STAGE, bounds.SHARE_FOR_A_SATURATION):
            return _checked(clauses, precision, most)
    except BudgetExceeded:
        checkpoint()
        raise BoundReached("the clauses were not closed in their share of the time") from None


def _checked(clauses: Abstraction, precision: Precision, most: int) -> ClosedSet | ClauseDerivation:
    result = saturate(clauses, precision, most)
    if isinstance(result, ClosedSet):
        try:
            check_closed(clauses.system, result)
        except ProofError as error:
            raise BoundReached(f"the kernel refused the clauses that were found: {error}") from None
    return result
