"""The bare question whether a sequent is derivable, which searches of runs ask again and again."""

from __future__ import annotations

from smtassert.bounds import MOST_ANSWERS_CACHED
from smtassert.budget import cached
from smtassert.check.kernel.proof import Proof, Sequent
from smtassert.check.runs.derivability import use_prover
from smtassert.errors import BoundReached
from smtassert.prover.cache import cached_context
from smtassert.prover.cases.splits import OpenCase
from smtassert.prover.derivation import checked_proof
from smtassert.prover.premises import selected
from smtassert.prover.solvers import solver_in_force, term_proofs
from smtassert.syntax.assertions import Assertion
from smtassert.syntax.terms import Term


def proof_of(sequent: Sequent) -> Proof | None:
    """A proof that the kernel has checked, or None. Raises `BoundReached` if a bound is reached."""
    knowledge, goal, solver = sequent.knowledge, sequent.goal, solver_in_force()
    if isinstance(goal, Term):
        proved = term_proofs(knowledge, solver).of(goal)
        return checked_proof(sequent, proved) if proved else None
    assert isinstance(goal, Assertion)
    # A proof from some of the assertions is a proof from all.
    fewer = selected(knowledge, goal, sequent.forbidden)
    answer = _answer(Sequent(fewer, goal, sequent.forbidden, sequent.compares_atoms), solver)
    if isinstance(answer, str):
        raise BoundReached(answer)
    return answer


@cached(MOST_ANSWERS_CACHED)
def _answer(sequent: Sequent, solver: str) -> Proof | str | None:
    """The proof, None if there is no proof, or why that is undecided."""
    assert isinstance(sequent.goal, Assertion)
    with cached_context(sequent, solver) as entry:
        outcome = entry.cases.settle(sequent.knowledge.sealer.seal(sequent.goal))
    if isinstance(outcome, OpenCase):
        return outcome.bound_met or None
    return checked_proof(sequent, outcome)


use_prover(proof_of)


def rules_used(sequent: Sequent) -> frozenset[str] | None:
    proof = proof_of(sequent)
    return None if proof is None else proof.rules


def derivable(sequent: Sequent) -> bool:
    """True once the kernel has checked a proof. Raises `BoundReached` if a bound is reached."""
    return proof_of(sequent) is not None


def decided(sequent: Sequent) -> bool | None:
    """Whether the sequent is derivable, or None if the prover reaches one of its bounds."""
    try:
        return derivable(sequent)
    except BoundReached:
        return None
