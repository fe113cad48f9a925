"""The three answers to a question."""

from typing import Final, Literal

Verdict = Literal["holds", "fails", "unknown"]
HOLDS: Final = "holds"
FAILS: Final = "fails"
UNKNOWN: Final = "unknown"
