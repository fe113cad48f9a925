"""Proving a goal by Horn clauses. The saturation proposes a certificate, and the kernel decides."""

from __future__ import annotations

from collections.abc import Iterator

from smtassert import bounds
from smtassert.budget import BudgetExceeded
from smtassert.errors import ProofError, UndecidedError
from smtassert.kernel.clauses import ClosedSet
from smtassert.kernel.closure import check_closed
from smtassert.protocol.abstraction import Abstraction, abstraction
from smtassert.protocol.goals import Goal
from smtassert.protocol.model import Protocol
from smtassert.unbounded.saturation import Derivation, saturate
from smtassert.unbounded.simplification import Precision


def attempts(protocol: Protocol, goal: Goal) -> Iterator[ClosedSet | Derivation]:
    """Ever more precise saturations: the breach that each derives, until one gives a certificate.

    Raises `UndecidedError` if the goal has no clauses, or if a saturation does not end.
    """
    clauses = abstraction(protocol, goal)
    for precision in bounds.CLAUSE_PRECISIONS:
        result = _attempt(clauses, Precision(*precision), bounds.MOST_RESOLVENTS)
        yield result
        if isinstance(result, ClosedSet) or result.is_exact:
            return


def quick_proof(protocol: Protocol, goal: Goal) -> ClosedSet | None:
    """A certificate for a finite protocol, if one takes a small, fixed amount of work."""
    try:
        precision = Precision(*bounds.CLAUSE_PRECISIONS[0])
        result = _attempt(abstraction(protocol, goal), precision, bounds.MOST_RESOLVENTS_IF_FINITE)
    except BudgetExceeded:
        raise
    except UndecidedError:
        return None
    return result if isinstance(result, ClosedSet) else None


def _attempt(clauses: Abstraction, precision: Precision, most: int) -> ClosedSet | Derivation:
    result = saturate(clauses, precision, most)
    if isinstance(result, ClosedSet):
        try:
            check_closed(clauses.system, result)
        except ProofError as error:
            raise UndecidedError(
                f"the kernel refused the clauses that were found: {error}"
            ) from None
    return result
