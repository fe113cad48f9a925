"""The proofs and attacks of `check`, as files for `verify`."""

from __future__ import annotations

import re
from pathlib import Path

from smtassert import schema
from smtassert.analysis.outcomes import Attack, Outcome
from smtassert.api.files import write_text
from smtassert.cli.destinations import make_directory
from smtassert.prover.answers import Answer

_LONGEST_WORDS = 48


class Exporter:
    """Writes `FILE.GOAL.proof.json` and `FILE.GOAL.attack.json` into one directory."""

    def __init__(self, directory: str) -> None:
        self._directory = make_directory(directory)
        self._stems: set[str] = set()

    def export(self, outcome: Outcome) -> Path | None:
        """Where the outcome's proof or attack was written, if it has one."""
        evidence = outcome.evidence
        if isinstance(evidence, Attack):
            kind, text = "attack", schema.export_attack(evidence, outcome.goal)
        elif isinstance(evidence, Answer) and evidence.proof:
            kind, text = "proof", schema.export_proof(evidence.proof, outcome.protocol)
        else:
            return None
        path = self._directory / f"{self._new_stem(outcome)}.{kind}.json"
        write_text(path, text)
        return path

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
