"""The rules of the calculus that a file may keep out of messages."""

from typing import Final

OR_ELIM: Final = "or_elim"
EXISTS_ELIM: Final = "exists_elim"
STRIP: Final = "strip"
LOCAL_RULES: Final = frozenset({OR_ELIM, EXISTS_ELIM, STRIP})
