"""The source of term proofs for each solver."""

from __future__ import annotations

from smtassert.kernel.proof import Knowledge
from smtassert.prover.solvers import Z3
from smtassert.prover.terms.proofs import TermProofs


def term_proofs(knowledge: Knowledge, solver: str) -> TermProofs:
    if solver != Z3:
        return TermProofs(knowledge.deduction)
    from smtassert.prover.smt.deduction import SolvedTermProofs

    return SolvedTermProofs(knowledge)
