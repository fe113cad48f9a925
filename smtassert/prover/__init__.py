"""Deciding `X, Φ ⊢ α`: the search proposes a proof, and the kernel checks it."""

from smtassert.prover.decision import decided, derivable, rules_used
from smtassert.prover.leaks import find_leaks
from smtassert.prover.smt.export import smtlib
from smtassert.prover.solvers import SOLVERS, Z3, solver, solver_in_force
from smtassert.prover.verdicts import prove

__all__ = [
    "SOLVERS",
    "Z3",
    "decided",
    "derivable",
    "find_leaks",
    "prove",
    "rules_used",
    "smtlib",
    "solver",
    "solver_in_force",
]
