"""The proofs and attacks of `check`, as files for `verify`."""

from __future__ import annotations

import re
from pathlib import Path

from smtassert import schema
from smtassert.analysis.outcomes import Outcome
from smtassert.api.files import write_text
from smtassert.cli import console
from smtassert.cli.destinations import make_directory
from smtassert.errors import InputError
from smtassert.protocol.evidence import Attack
from smtassert.prover.answers import Answer

_LONGEST_WORDS = 48


class Exporter:
    """Writes `FILE.GOAL.proof.json` and `FILE.GOAL.attack.json` into one directory."""

    def __init__(self, directory: str) -> None:
        self._directory = make_directory(directory)
        self.has_failed = False
        self._stems: set[str] = set()

    def export(self, outcome: Outcome) -> None:
        """Write the outcome's proof or attack, if any. A failure does not stop the other goals."""
        evidence = outcome.evidence
        try:
            if isinstance(evidence, Attack):
                self._write(outcome, "attack", schema.export_attack(evidence, outcome.goal))
            elif isinstance(evidence, Answer) and evidence.proof:
                self._write(outcome, "proof", schema.export_proof(evidence.proof, outcome.protocol))
        except InputError as error:
            console.error(error)
            self.has_failed = True

    def _write(self, outcome: Outcome, kind: str, text: str) -> None:
        write_text(self._directory / f"{self._new_stem(outcome)}.{kind}.json", text)

    def _new_stem(self, outcome: Outcome) -> str:
        stem = first = f"{_words(Path(outcome.protocol.file).stem)}.{_words(outcome.goal.name)}"
        copies = 1
        while stem in self._stems:
            copies += 1
            stem = f"{first}.{copies}"
        self._stems.add(stem)
        return stem


def _words(text: str) -> str:
    """The text as part of a name that any file system takes, even one that ignores case."""
    words = "-".join(re.findall(r"\w+", text.lower())).encode()[:_LONGEST_WORDS]
    return words.decode(errors="ignore").rstrip("-") or "unnamed"
