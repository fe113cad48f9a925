"""The time and memory that one question may use.

Long loops call `checkpoint`, which raises `BudgetExceeded` once the budget in force is spent.
"""

from __future__ import annotations

import errno
import gc
import math
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path

from smtassert.errors import SmtassertError, UndecidedError

DEFAULT_SECONDS = 60.0
DEFAULT_MEGABYTES = 4096
_MEGABYTE = 2**20
_SECONDS_BETWEEN_LOOKS = 0.1
_SHARE_OF_CAP = 0.75
OUT_OF_MEMORY = "the system's memory limit for this process was reached"
# What Python, the loader and Z3 say when they are refused address space.
_SIGNS_OF_A_CAP = (
    "can't start new thread",
    "failed to map segment",
    "cannot map zero-fill",
    "libz3",
    "out of memory",
)


class BudgetExceeded(UndecidedError):
    """Time or memory ran out. Unlike a bound on one branch, this ends the whole search."""


class Budget:
    """A time limit (0 for none), a memory limit (None for the default, 0 for none), and a count."""

    def __init__(
        self,
        seconds: float = DEFAULT_SECONDS,
        megabytes: int | None = None,
        on_progress: Callable[[Budget], None] | None = None,
    ) -> None:
        self.seconds = seconds
        self.states = 0
        self._megabytes = megabytes
        self._on_progress = on_progress
        self._started = time.monotonic()
        self._deadline = self._started + seconds if seconds else math.inf
        self._next_look = min(self._started + _SECONDS_BETWEEN_LOOKS, self._deadline)

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self._started

    def check(self) -> None:
        now = time.monotonic()
        if now < self._next_look:
            return
        if now >= self._deadline:
            raise BudgetExceeded(f"the time limit of {self.seconds:g} s was reached")
        self._check_memory()
        self._next_look = min(now + _SECONDS_BETWEEN_LOOKS, self._deadline)
        if self._on_progress:
            self._on_progress(self)

    def _check_memory(self) -> None:
        import psutil

        if self._megabytes is None:
            cap = min(psutil.virtual_memory().total, _container_cap())
            self._megabytes = min(DEFAULT_MEGABYTES, int(cap * _SHARE_OF_CAP) // _MEGABYTE)
        if self._megabytes and psutil.Process().memory_info().rss > self._megabytes * _MEGABYTE:
            raise BudgetExceeded(f"the memory limit of {self._megabytes} MB was reached")
        require_room()


def collect_garbage_less_often() -> None:
    """A search keeps most of what it makes. This is for our own processes, never a user's."""
    gc.set_threshold(50_000, 20, 20)


def require_room() -> None:
    """Stop short of a cap on address space, at which native code crashes rather than raises."""
    if (cap := _address_space_cap()) != math.inf:
        import psutil

        if psutil.Process().memory_info().vms > cap - 32 * _MEGABYTE:
            raise BudgetExceeded(OUT_OF_MEMORY)


def _container_cap() -> float:
    for file in ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"):
        with suppress(OSError, ValueError):
            return int(Path(file).read_text(encoding="ascii"))
    return math.inf


def _address_space_cap() -> float:
    if sys.platform == "linux":
        import resource

        cap = resource.getrlimit(resource.RLIMIT_AS)[0]
        if cap != resource.RLIM_INFINITY:
            return cap
    return math.inf


def is_lack_of_memory(error: BaseException) -> bool:
    """A thread or a library that cannot get its memory fails with an error of its own."""
    if isinstance(error, MemoryError) or getattr(error, "errno", None) == errno.ENOMEM:
        return True
    if isinstance(error, SmtassertError) or _address_space_cap() == math.inf:
        return False
    return any(sign in str(error) for sign in _SIGNS_OF_A_CAP)


_in_force: ContextVar[Budget | None] = ContextVar("budget", default=None)


@contextmanager
def spending(budget: Budget) -> Iterator[Budget]:
    """Put `budget` in force for the block."""
    token = _in_force.set(budget)
    try:
        yield budget
    except Exception as error:
        if is_lack_of_memory(error):
            raise BudgetExceeded(OUT_OF_MEMORY) from None
        raise
    finally:
        _in_force.reset(token)


def checkpoint() -> None:
    if budget := _in_force.get():
        budget.check()


def count_state() -> None:
    """Record that a search explored one more state."""
    if budget := _in_force.get():
        budget.states += 1
        budget.check()
