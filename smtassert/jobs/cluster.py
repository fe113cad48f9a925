"""Workers on a Dask cluster. Each must have the same release of smtassert installed."""

from __future__ import annotations

import threading
import time
import uuid
from contextlib import suppress
from typing import Any

from smtassert.budget import Budget
from smtassert.errors import InputError, printable
from smtassert.jobs.units import perform
from smtassert.version import __version__

CONNECT_SECONDS = 10.0
_SECONDS_BETWEEN_CALLS = 0.5
# A search is bound by the interpreter's lock, so a worker with several threads takes one at a time.
_one_at_a_time = threading.Lock()


class Cluster:
    """Dask itself moves the units of a lost worker to another."""

    def __init__(self, address: str) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise InputError("a cluster needs Dask: install smtassert's 'cluster' extra") from None
        self._name = f"the Dask scheduler at '{printable(address)}'"
        try:
            self._client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError, TypeError) as error:
            raise InputError(f"cannot reach {self._name}: {printable(str(error))}") from None
        self._tasks: list[_Submitted] = []
        self._size = 0
        self._counted = self._last_staffed = time.monotonic()
        try:
            self._check_workers()
        except BaseException:
            self.close()
            raise

    def size(self) -> int:
        now = time.monotonic()
        if now >= self._counted + _SECONDS_BETWEEN_CALLS:
            self._counted, self._size = now, self._count()
        if self._size:
            self._last_staffed = now
        elif now >= self._last_staffed + CONNECT_SECONDS:
            self._abandon_tasks()
        return max(self._size, 1)

    def start(self, unit: bytes) -> _Submitted:
        self._tasks = [task for task in self._tasks if not task.is_done()]
        self._tasks.append(task := _Submitted(self._client, unit))
        return task

    def close(self) -> None:
        self._abandon_tasks()
        with suppress(OSError):
            self._client.close(timeout=1)

    def _abandon_tasks(self) -> None:
        for task in self._tasks:
            task.cancel()

    def _count(self) -> int:
        with suppress(OSError):
            if self._client.status == "running":
                return len(self._client.nthreads())
        return 0

    def _check_workers(self) -> None:
        try:
            self._client.wait_for_workers(1, timeout=CONNECT_SECONDS)
        except TimeoutError:
            raise InputError(f"{self._name} has no workers") from None

        # Local, so that it is sent as code and runs even where smtassert is missing.
        def release() -> str:
            return str(__import__("smtassert.version").version.__version__)

        for worker, found in self._client.run(release, on_error="return").items():
            if found != __version__ and not isinstance(found, OSError):
                raise InputError(f"the Dask worker at {worker} needs smtassert {__version__}")
        self._size = self._count()


class _Submitted:
    states = 0

    def __init__(self, client: Any, unit: bytes) -> None:
        self._future = None
        if client.status == "running":
            key = f"smtassert-{uuid.uuid4().hex}"
            self._future = client.submit(_perform, unit, __version__, key=key)

    def is_done(self) -> bool:
        return self._future is None or self._future.status not in ("pending", "lost")

    def reply(self) -> bytes | None:
        # Whatever Dask raises here, it means that there is no reply. `perform` raises nothing.
        with suppress(Exception):
            return self._future.result(timeout=CONNECT_SECONDS) if self._future else None
        return None

    def cancel(self) -> None:
        future, self._future = self._future, None
        if future is not None:
            future.release()


def _perform(unit: bytes, release: str) -> bytes | None:
    """On a worker. Dask cannot stop a running task, so the search stops itself once unwanted."""
    from distributed import get_worker

    worker = get_worker()
    key = worker.get_current_task()

    def stop_if_unwanted(_: Budget) -> None:
        task = worker.state.tasks.get(key)
        if task is None or task.state == "cancelled":
            raise _Unwanted

    if release != __version__:
        return None
    with _one_at_a_time, suppress(_Unwanted):
        return perform(unit, stop_if_unwanted)
    return None


class _Unwanted(BaseException):
    """Breaks off a search, past every handler in it."""
