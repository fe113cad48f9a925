"""Rechecking an exported proof, attack or evidence for a `holds`."""

from __future__ import annotations

import os

from smtassert import report, schema
from smtassert.analysis.denials import assumed_by
from smtassert.analysis.questions import check_core
from smtassert.api import arguments
from smtassert.api.display import Displayed
from smtassert.budget import DEFAULT_SECONDS, spending
from smtassert.check.absorption import Absorption
from smtassert.report.document import Document, Paragraph
from smtassert.report.spans import prose
from smtassert.schema.exports import Verified as Checked


class Verified(Displayed):
    """An export that passed. It shows what was proved from what, or the run."""

    _title = "Verified"

    def __init__(self, export: Checked) -> None:
        self._export, self._assumed = export, tuple[str, ...]()
        if reduced := absorption_in(export):
            check_core(reduced)
        elif isinstance(export, schema.VerifiedAttack):
            self._assumed = assumed_by(export.attack)

    @property
    def assumed(self) -> tuple[str, ...]:
        """Each "not derivable" that an attack needs, and that no checked counter-model backs."""
        return self._assumed

    @property
    def searched(self) -> bool:
        """Whether the verdict needed a search: that of the core, where bystanders were absorbed."""
        return absorption_in(self._export) is not None

    def _document(self) -> Document:
        if isinstance(export := self._export, schema.VerifiedProof):
            told = report.narrate_verified_proof(*export)
        elif isinstance(export, schema.VerifiedCertificate):
            told = report.narrate_verified_certificate(*export)
        else:
            told = report.narrate_verified_attack(*export)
        basis = "The core was searched again." if self.searched else "This needed no search."
        if isinstance(export, schema.VerifiedAttack) and not self.assumed:
            basis += " Nothing is assumed: each answer of the prover that it needs was checked."
        closing = [Paragraph(prose(basis))]
        for each in self.assumed:
            closing.append(
                Paragraph(prose(f"Assumed, with no counter-model: {each}."), is_warning=True)
            )
        return Document((*told.blocks, *closing))


def absorption_in(export: Checked) -> Absorption | None:
    evidence = export.certificate if isinstance(export, schema.VerifiedCertificate) else None
    return evidence if isinstance(evidence, Absorption) else None


def verify(
    path: str | os.PathLike[str], *, timeout: float = DEFAULT_SECONDS, memory: int | None = None
) -> Verified:
    """Recheck an exported proof or the evidence for a `holds`, or replay an exported attack.

    Raises `ProofError` if it is refused, `InputError` if the file is ill-formed, and
    `UndecidedError` if a limit is reached.
    """
    with spending(arguments.budget(timeout, memory)):
        return Verified(schema.verify(arguments.path(path)))
