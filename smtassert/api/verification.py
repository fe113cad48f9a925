"""Rechecking an exported proof or attack."""

from __future__ import annotations

import os

from smtassert import report, schema
from smtassert.api import arguments
from smtassert.api.display import Displayed
from smtassert.budget import DEFAULT_SECONDS, spending
from smtassert.report.document import Document


class Verified(Displayed):
    """A proof or an attack that passed. It shows what was proved from what, or the run."""

    _title = "Verified"

    def __init__(self, document: Document) -> None:
        self._told = document

    def _document(self) -> Document:
        return self._told


def verify(
    path: str | os.PathLike[str], *, timeout: float = DEFAULT_SECONDS, memory: int | None = None
) -> Verified:
    """Recheck an exported proof with the kernel, or replay an exported attack.

    Raises `ProofError` if it is refused, `InputError` if the file is ill-formed, and
    `UndecidedError` if a limit is reached.
    """
    with spending(arguments.budget(timeout, memory)):
        verified = schema.verify(arguments.path(path))
    if isinstance(verified, schema.VerifiedProof):
        return Verified(report.narrate_verified_proof(verified.proof, verified.printer))
    if isinstance(verified, schema.VerifiedCertificate):
        return Verified(report.narrate_verified_certificate(*verified))
    return Verified(report.narrate_verified_attack(verified.goal, verified.attack))
