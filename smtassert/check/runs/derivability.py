"""Asking a prover that is not trusted.

A "yes" must come with a proof that the kernel accepts. A "no" comes with nothing. A search takes
it as it is, and an attack has each one that it relies on held to a counter-model afterwards.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import NamedTuple

from smtassert.check.kernel.checker import check_proves
from smtassert.check.kernel.proof import Proof, Sequent
from smtassert.errors import InternalError, ProofError
from smtassert.model.protocols import Place
from smtassert.syntax.terms import Name

# Gives a proof, or None if it says that there is none. It may raise `BoundReached`.
Prover = Callable[[Sequent], Proof | None]


class Denial(NamedTuple):
    """A "no" that decided the action at `place`. It `blocks` if a "yes" would allow another run."""

    place: Place
    agent: Name
    sequent: Sequent
    blocks: bool = True


_prover: Prover | None = None
_record: ContextVar[list[Denial] | None] = ContextVar("denials", default=None)


def use_prover(prover: Prover) -> None:
    """The `prover` package calls this as it is imported, so it holds in every thread and worker."""
    global _prover
    _prover = prover


def derivable(sequent: Sequent) -> bool:
    if _prover is None:
        raise InternalError("the step relation has not been handed a prover")
    if (proof := _prover(sequent)) is not None:
        try:
            check_proves(proof, sequent)
        except ProofError as error:
            raise InternalError(f"the kernel refused the prover's proof: {error}") from error
    return proof is not None


def rely_on(denial: Denial) -> None:
    if (record := _record.get()) is not None:
        record.append(denial)


@contextmanager
def denials() -> Iterator[list[Denial]]:
    """A new record of each "no" that the step relation relies on in the block."""
    record: list[Denial] = []
    token = _record.set(record)
    try:
        yield record
    finally:
        _record.reset(token)
