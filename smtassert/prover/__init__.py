"""Deciding `X, Φ ⊢ α`: the search proposes a proof, and the kernel checks it."""

from smtassert.prover.deciding import derivable, prove

__all__ = ["derivable", "prove"]
