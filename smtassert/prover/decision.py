"""The bare question whether a sequent is derivable, which searches of runs ask again and again."""

from __future__ import annotations

from smtassert.bounds import MOST_ANSWERS_CACHED
from smtassert.budget import cached
from smtassert.check.kernel.proof import Sequent
from smtassert.errors import BoundReached
from smtassert.prover.cache import cached_context
from smtassert.prover.cases.splits import OpenCase
from smtassert.prover.derivation import Derivation, checked_proof
from smtassert.prover.premises import selected
from smtassert.prover.solvers import solver_in_force, term_proofs
from smtassert.syntax.assertions import Assertion
from smtassert.syntax.terms import Term


def rules_used(sequent: Sequent) -> frozenset[str] | None:
    """The rules of a proof that the kernel has checked, or None if the sequent is not derivable.

    Raises `BoundReached` if a bound is reached.
    """
    knowledge, goal, solver = sequent.knowledge, sequent.goal, solver_in_force()
    if isinstance(goal, Term):
        proved = term_proofs(knowledge, solver).of(goal)
        return _rules(sequent, proved) if proved else None
    assert isinstance(goal, Assertion)
    # A proof from some of the assertions is a proof from all.
    fewer = selected(knowledge, goal, sequent.forbidden)
    answer = _answer(Sequent(fewer, goal, sequent.forbidden, sequent.compares_atoms), solver)
    if isinstance(answer, str):
        raise BoundReached(answer)
    return answer


@cached(MOST_ANSWERS_CACHED)
def _answer(sequent: Sequent, solver: str) -> frozenset[str] | str | None:
    """The rules of the proof, None if there is no proof, or why that is undecided."""
    assert isinstance(sequent.goal, Assertion)
    with cached_context(sequent, solver) as entry:
        outcome = entry.cases.settle(sequent.knowledge.sealer.seal(sequent.goal))
    return (
        (outcome.bound_met or None) if isinstance(outcome, OpenCase) else _rules(sequent, outcome)
    )


def _rules(sequent: Sequent, derivation: Derivation) -> frozenset[str]:
    return frozenset(step.rule for step in checked_proof(sequent, derivation).steps)


def derivable(sequent: Sequent) -> bool:
    """True once the kernel has checked a proof. Raises `BoundReached` if a bound is reached."""
    return rules_used(sequent) is not None


def decided(sequent: Sequent) -> bool | None:
    """Whether the sequent is derivable, or None if the prover reaches one of its bounds."""
    try:
        return derivable(sequent)
    except BoundReached:
        return None
