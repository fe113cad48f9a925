"""Which solver discharges the side conditions of proof search: the prover's own code, or Z3."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Final

from smtassert.check.kernel.proof import Knowledge
from smtassert.errors import SmtassertError
from smtassert.prover.terms import TermProofs, Z3TermProofs

NATIVE: Final = "native"
Z3: Final = "z3"
SOLVERS: Final = (NATIVE, Z3)

_in_force: ContextVar[str] = ContextVar("solver", default=NATIVE)


@contextmanager
def solver(name: str) -> Iterator[None]:
    """In the block, send every sequent to this solver, unless its caller names another."""
    if name not in SOLVERS:
        raise SmtassertError(f"there is no solver {name!r}: choose {' or '.join(SOLVERS)}")
    token = _in_force.set(name)
    try:
        yield
    finally:
        _in_force.reset(token)


def solver_in_force() -> str:
    return _in_force.get()


def term_proofs(knowledge: Knowledge, name: str) -> TermProofs:
    return Z3TermProofs(knowledge) if name == Z3 else TermProofs(knowledge.deduction)
