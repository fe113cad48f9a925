"""Asking the prover where an answer only serves to take a short cut."""

from __future__ import annotations

from smtassert.budget import BudgetExceeded
from smtassert.errors import UndecidedError
from smtassert.kernel.proof import Sequent
from smtassert.prover import derivable


def decided(sequent: Sequent) -> bool | None:
    """Whether the sequent is derivable, or None if the prover reaches one of its bounds."""
    try:
        return derivable(sequent)
    except BudgetExceeded:
        raise
    except UndecidedError:
        return None
