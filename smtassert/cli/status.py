"""Exit statuses."""

from __future__ import annotations

from collections.abc import Iterable
from enum import IntEnum


class Status(IntEnum):
    SUCCESS = 0
    FAILURE = 1
    BAD_INPUT = 2
    UNKNOWN = 3
    INTERNAL_ERROR = 70
    INTERRUPTED = 130
    BROKEN_PIPE = 141


_PRECEDENCE = (Status.SUCCESS, Status.UNKNOWN, Status.FAILURE, Status.BAD_INPUT)


def of_verdict(verdict: str, expected: str = "holds") -> Status:
    if verdict == "unknown":
        return Status.UNKNOWN
    return Status.SUCCESS if verdict == expected else Status.FAILURE


def worst(statuses: Iterable[Status]) -> Status:
    return max(statuses, key=_PRECEDENCE.index, default=Status.SUCCESS)
