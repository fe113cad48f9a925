"""Limits on inputs. Past one, smtassert refuses the input and names the limit."""

from __future__ import annotations

import sys

MAX_FILE_BYTES = 16 * 2**20
MAX_EXPORT_BYTES = 256 * 2**20
MAX_JSON_NESTING = 32
MAX_JSON_VALUES = 250_000
MAX_NESTING = 200
MAX_EXPRESSION_SYMBOLS = 200_000
MAX_SCHEMA_SYMBOLS = 4_000_000
MAX_DEDUCTIONS = 200
MAX_DEDUCTION_SYMBOLS = 200
MAX_SESSIONS = 500
MAX_RUN_ACTIONS = 5_000

# Walks over terms and runs recurse a few frames for each level that the limits above allow.
_FRAMES_NEEDED = 40_000


def allow_deep_recursion() -> None:
    """Raise Python's recursion limit to what inputs within the limits can need."""
    sys.setrecursionlimit(max(sys.getrecursionlimit(), _FRAMES_NEEDED))
