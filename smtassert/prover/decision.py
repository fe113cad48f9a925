"""The bare question whether a sequent is derivable, which searches of runs ask again and again."""

from __future__ import annotations

from dataclasses import replace

from smtassert.budget import BudgetExceeded
from smtassert.errors import UndecidedError
from smtassert.kernel.proof import Sequent
from smtassert.prover.cache import cached_context
from smtassert.prover.cases.splits import OpenCase
from smtassert.prover.derivation import Derivation, checked_proof
from smtassert.prover.solvers import solver_in_force
from smtassert.prover.terms.routes import term_proofs
from smtassert.syntax.assertions import Assertion
from smtassert.syntax.terms import Term


def rules_used(sequent: Sequent) -> frozenset[str] | None:
    """The rules of a proof that the kernel has checked, or None if the sequent is not derivable.

    Raises `UndecidedError` if a bound is reached.
    """
    knowledge, goal, solver = sequent.knowledge, sequent.goal, solver_in_force()
    if isinstance(goal, Term):
        proved = term_proofs(knowledge, solver).of(goal)
        return _rules(sequent, proved) if proved else None
    assert isinstance(goal, Assertion)
    with cached_context(sequent, solver) as entry:
        if goal not in entry.answers:
            # It equals the sequent's knowledge, and has been sealed already.
            known = entry.cases.context.facts.knowledge
            outcome = entry.cases.settle(known.sealer.seal(goal))
            if not isinstance(outcome, OpenCase):
                entry.answers[goal] = _rules(replace(sequent, knowledge=known), outcome)
            else:
                entry.answers[goal] = outcome.doubt or None
        answer = entry.answers[goal]
    if isinstance(answer, str):
        raise UndecidedError(answer)
    return answer


def _rules(sequent: Sequent, derivation: Derivation) -> frozenset[str]:
    return frozenset(step.rule for step in checked_proof(sequent, derivation).steps)


def derivable(sequent: Sequent) -> bool:
    """True once the kernel has checked a proof. Raises `UndecidedError` if a bound is reached."""
    return rules_used(sequent) is not None


def decided(sequent: Sequent) -> bool | None:
    """Whether the sequent is derivable, or None if the prover reaches one of its bounds."""
    try:
        return derivable(sequent)
    except BudgetExceeded:
        raise
    except UndecidedError:
        return None
