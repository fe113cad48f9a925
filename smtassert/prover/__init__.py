"""Deciding `X, Φ ⊢ α`: the search proposes a proof, and the kernel checks it."""

from smtassert.prover.deciding import decided, derivable
from smtassert.prover.leaks import find_leaks
from smtassert.prover.proving import prove
from smtassert.prover.smt.export import smtlib

__all__ = ["decided", "derivable", "find_leaks", "prove", "smtlib"]
