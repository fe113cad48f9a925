"""The evidence for verdicts, as files for `verify`."""

from __future__ import annotations

import re
from collections.abc import Sequence
from pathlib import Path

from smtassert.analysis.outcomes import Outcome
from smtassert.api.exports import best_export
from smtassert.api.files import write_text
from smtassert.cli import console
from smtassert.cli.destinations import make_directory
from smtassert.errors import InputError, Problem

_LONGEST_WORDS = 48


class Exporter:
    """Writes `FILE.GOAL.KIND.json` into one directory, for each goal that has evidence."""

    def __init__(self, directory: str, seconds: float = 0, memory: int | None = None) -> None:
        self._limits = seconds, memory
        self._directory = make_directory(directory)
        self.has_failed = False
        self._stems: set[str] = set()

    def export(self, outcome: Outcome, coalition: Sequence[str] = ()) -> None:
        """Write the outcome's evidence, or say that it has none. A failure stops no other goal."""
        export = best_export(outcome, *self._limits)
        if isinstance(export, str):
            message = f"nothing was exported: {export}"
            console.note(f"note: {Problem(message, outcome.protocol.file, path=outcome.goal.name)}")
            return
        parts = (Path(outcome.protocol.file).stem, outcome.goal.name, " ".join(coalition))
        stem = self._unused(".".join(map(_words, parts if coalition else parts[:2])))
        try:
            write_text(self._directory / f"{stem}.{export.kind}.json", export.text())
        except InputError as error:
            console.error(error)
            self.has_failed = True

    def _unused(self, wanted: str) -> str:
        stem, copies = wanted, 1
        while stem in self._stems:
            copies += 1
            stem = f"{wanted}.{copies}"
        self._stems.add(stem)
        return stem


def _words(text: str) -> str:
    """The text as part of a name that any file system takes, even one that ignores case."""
    words = "-".join(re.findall(r"\w+", text.lower())).encode()[:_LONGEST_WORDS]
    return words.decode(errors="ignore").rstrip("-") or "unnamed"
