"""The time and memory that one question may use.

Long loops call `checkpoint`, which raises `BudgetExceeded` once the budget in force is spent.
Whatever outlives a question is made by `cached` or named to `on_release`, so that a question which
needs the memory gets it back.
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
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple, TypeVar, cast

from smtassert.errors import SmtassertError, UndecidedError

_Function = TypeVar("_Function", bound=Callable[..., Any])

DEFAULT_SECONDS = 60.0
DEFAULT_MEGABYTES = 4096
_MEGABYTE = 2**20
_SECONDS_BETWEEN_LOOKS = 0.1
_SHARE_OF_CAP = 0.75
_SHARE_OF_TIME = 0.1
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


class Cap(NamedTuple):
    """The bytes that a host allows the whole process, and the name of that limit."""

    size: int
    name: str


class Budget:
    """A time limit (0 for none), a memory limit (None for the default, 0 for none), and a count.

    In a process of our own the memory limit is on all of it. In a caller's it is on what the
    question adds. A `cap` applies besides.
    """

    def __init__(
        self,
        seconds: float = DEFAULT_SECONDS,
        megabytes: int | None = None,
        on_progress: Callable[[Budget], None] | None = None,
        cap: Cap | None = None,
    ) -> None:
        recover()
        self.seconds = seconds
        self.states = 0
        self._megabytes = megabytes
        self._on_progress = on_progress
        self._cap = cap
        self._uncharged = 0 if _process.is_ours or megabytes == 0 else _resident_bytes()
        self._has_released = False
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
        if self._megabytes is None:
            room = int((_machine_cap() - self._uncharged) * _SHARE_OF_CAP)
            self._megabytes = max(1, min(DEFAULT_MEGABYTES, room // _MEGABYTE))
        limit = self._limit_passed()
        if limit and not self._has_released:
            # The caches may be full of earlier questions. Once is enough to be rid of those.
            self._has_released = True
            release_memory()
            limit = self._limit_passed()
        if limit:
            _process.is_bloated = True
            raise BudgetExceeded(f"{limit} was reached")
        require_room()

    def _limit_passed(self) -> str:
        resident = _resident_bytes() if self._megabytes or self._cap else 0
        if self._cap and resident > self._cap.size:
            return self._cap.name
        if not self._megabytes:
            return ""
        ceiling = max(self._uncharged + self._megabytes * _MEGABYTE, _process.stranded)
        return f"the memory limit of {self._megabytes} MB" * (resident > ceiling)


class _Share(Budget):
    """A few seconds of another budget, which still applies."""

    def __init__(self, whole: Budget, seconds: float) -> None:
        super().__init__(seconds, 0)
        self._whole = whole

    def check(self) -> None:
        self._whole.check()
        super().check()


class _Process:
    is_ours = False
    # Whether a question ran out of memory, and what it held has not been given back yet.
    is_bloated = False
    # What stayed resident after that. The allocator uses it again, so it is no one's growth.
    stranded = 0


_process = _Process()
_releases: list[Callable[[], object]] = []


def own_process() -> None:
    """Declare that this process is a command or a worker of ours, and never a user's program."""
    _process.is_ours = True
    # A search keeps most of what it makes.
    gc.set_threshold(50_000, 20, 20)


def cached(size: int) -> Callable[[_Function], _Function]:
    """`functools.lru_cache` of this size, which is emptied when memory runs short."""

    def decorate(function: _Function) -> _Function:
        cache = lru_cache(maxsize=size)(function)
        on_release(cache.cache_clear)
        return cast(_Function, cache)

    return decorate


def on_release(clear: Callable[[], object]) -> None:
    """Have a module's own cache emptied when memory runs short, which is at any `checkpoint`."""
    _releases.append(clear)


def release_memory() -> None:
    """Empty every cache, and hand what is free back to the system."""
    for clear in _releases:
        clear()
    gc.collect()
    if sys.platform == "linux":
        import ctypes

        # glibc keeps freed memory until it is asked. Other C libraries lack the call.
        with suppress(OSError, AttributeError):
            ctypes.CDLL(None).malloc_trim(0)


def _resident_bytes() -> int:
    import psutil

    return int(psutil.Process().memory_info().rss)


def _machine_cap() -> float:
    import psutil

    return min(int(psutil.virtual_memory().total), _container_cap())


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
            _process.is_bloated = True
            raise BudgetExceeded(OUT_OF_MEMORY) from None
        raise
    finally:
        _in_force.reset(token)


def recover() -> None:
    """Give back what a question that ran out of memory has left behind, once it is over."""
    if _process.is_bloated and _in_force.get() is None:
        _process.is_bloated = False
        release_memory()
        _process.stranded = _resident_bytes() if _process.is_ours else 0


@contextmanager
def share(seconds: float, fraction: float = _SHARE_OF_TIME) -> Iterator[None]:
    """Give a side question at most `seconds`, and a fraction of the time limit in force."""
    whole = _in_force.get() or Budget(0, 0)
    part = _Share(whole, min(seconds, fraction * whole.seconds or seconds))
    try:
        with spending(part):
            yield
    finally:
        whole.states += part.states


def checkpoint() -> None:
    if budget := _in_force.get():
        budget.check()


def count_state() -> None:
    """Record that a search explored one more state."""
    if budget := _in_force.get():
        budget.states += 1
        budget.check()
