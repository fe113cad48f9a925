"""Proving a goal by Horn clauses. The saturation proposes a certificate, and the kernel decides."""

from __future__ import annotations

from collections.abc import Iterator

from smtassert import bounds
from smtassert.budget import BudgetExceeded, checkpoint, share
from smtassert.errors import ProofError, UndecidedError
from smtassert.kernel.clauses import ClosedSet
from smtassert.kernel.closure import check_closed
from smtassert.protocol.abstraction import Abstraction, abstraction
from smtassert.protocol.goals import Goal
from smtassert.protocol.model import Protocol
from smtassert.unbounded.derivations import Derivation
from smtassert.unbounded.saturation import saturate
from smtassert.unbounded.simplification import Precision


def attempts(protocol: Protocol, goal: Goal) -> Iterator[ClosedSet | Derivation]:
    """A certificate, or else the breach that is derived: first with little work, then with more.

    Raises `UndecidedError` if the goal has no clauses, or if no saturation ends.
    """
    clauses = abstraction(protocol, goal)
    derivation: Derivation | None = None
    for stage in bounds.SATURATIONS:
        for precision, most in stage:
            try:
                result = _within_a_share(clauses, Precision(*precision), most)
            except BudgetExceeded:
                raise
            except UndecidedError:
                if derivation is None:
                    raise
                break
            if isinstance(result, ClosedSet) or result.is_exact:
                yield result
                return
            derivation = result
        assert derivation is not None
        yield derivation


def quick_proof(protocol: Protocol, goal: Goal) -> ClosedSet | None:
    """A certificate for a finite protocol, if one takes a small, fixed amount of work."""
    try:
        clauses = abstraction(protocol, goal)
        for precision, _ in bounds.SATURATIONS[0]:
            result = _within_a_share(
                clauses, Precision(*precision), bounds.MOST_RESOLVENTS_IF_FINITE
            )
            if isinstance(result, ClosedSet):
                return result
    except BudgetExceeded:
        raise
    except UndecidedError:
        pass
    return None


def _within_a_share(
    clauses: Abstraction, precision: Precision, most: int
) -> ClosedSet | Derivation:
    """So that time is left to search for an attack."""
    try:
        with share(bounds.MOST_SECONDS_A_STAGE, bounds.SHARE_FOR_A_SATURATION):
            return _checked(clauses, precision, most)
    except BudgetExceeded:
        checkpoint()
        raise UndecidedError("the clauses were not closed in their share of the time") from None


def _checked(clauses: Abstraction, precision: Precision, most: int) -> ClosedSet | Derivation:
    result = saturate(clauses, precision, most)
    if isinstance(result, ClosedSet):
        try:
            check_closed(clauses.system, result)
        except ProofError as error:
            raise UndecidedError(
                f"the kernel refused the clauses that were found: {error}"
            ) from None
    return result
