"""Workers on a Dask cluster. Each must have the same release of smtassert installed.

Messages go through the scheduler's queues: one from all tasks to us, and one to each task.
"""

from __future__ import annotations

import pickle
import time
import uuid
from contextlib import suppress
from typing import Any

from smtassert.errors import InputError, printable
from smtassert.jobs.cluster_task import run_task
from smtassert.jobs.messages import Kind, Message
from smtassert.version import __version__

CONNECT_SECONDS = 10.0
_SECONDS_BETWEEN_COUNTS = 0.5
_SECONDS_BETWEEN_POLLS = 0.02
_MOST_FETCHES = 4
_LOST = "the workers that had this search were lost"


class Cluster:
    """The `Workers` of a Dask scheduler."""

    are_local = False

    def __init__(self, address: str) -> None:
        try:
            from distributed import Client, Queue
        except ImportError:
            raise InputError("a cluster needs Dask: install smtassert's 'cluster' extra") from None
        self._name = f"the Dask scheduler at '{printable(address)}'"
        try:
            self._client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError, TypeError) as error:
            raise InputError(f"cannot reach {self._name}: {printable(str(error))}") from None
        self._tasks: dict[str, _Submitted] = {}
        self._size = 0
        self._counted = self._last_staffed = time.monotonic()
        self._inbox = None
        try:
            self._check_workers()
            self._inbox = Queue(client=self._client)
        except BaseException:
            self.close()
            raise

    def size(self) -> int:
        now = time.monotonic()
        if now >= self._counted + _SECONDS_BETWEEN_COUNTS:
            self._counted, self._size = now, self._count()
        if self._size:
            self._last_staffed = now
        elif now >= self._last_staffed + CONNECT_SECONDS:
            self._abandon_tasks()
        return max(self._size, 1)

    def has_idle(self) -> bool:
        return True

    def start(self, unit: bytes) -> _Submitted:
        assert self._inbox is not None
        self._tasks = {key: task for key, task in self._tasks.items() if not task.is_over}
        key = f"smtassert-{uuid.uuid4().hex}"
        self._tasks[key] = _Submitted(self._client, key, unit, self._inbox.name)
        return self._tasks[key]

    def wait(self, seconds: float) -> None:
        time.sleep(min(seconds, _SECONDS_BETWEEN_POLLS))
        with suppress(OSError):
            if self._inbox is not None and self._client.status == "running":
                for key, messages in map(pickle.loads, self._inbox.get(batch=True)):
                    if key in self._tasks:
                        self._tasks[key].said += messages

    def close(self) -> None:
        self._abandon_tasks()
        with suppress(OSError):
            if self._inbox is not None:
                self._inbox.close()
            self._client.close(timeout=1)

    def _abandon_tasks(self) -> None:
        for task in self._tasks.values():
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
    def __init__(self, client: Any, key: str, unit: bytes, inbox: str) -> None:
        self.said: list[Message] = []
        self._client, self._key = client, key
        self._future: Any = None
        self._queue: Any = None
        self._fetches = 0
        if client.status == "running":
            self._future = client.submit(run_task, unit, __version__, inbox, key=key)

    @property
    def is_over(self) -> bool:
        return self._future is None

    def tell(self, records: bytes) -> None:
        from distributed import Queue

        with suppress(OSError):
            if self._future is not None and self._client.status == "running":
                self._queue = self._queue or Queue(self._key, self._client)
                self._queue.put(records)

    def news(self) -> list[Message]:
        news, self.said = self.said, []
        # A future is "pending" in the queue as well as at work, and "lost" until it is run again.
        is_due = self._future is None or self._future.status not in ("pending", "lost")
        if is_due and (end := self._end()):
            news.append(end)
            self.cancel()
        return news

    def cancel(self) -> None:
        if self._future is not None:
            self._future.release()
        if self._queue is not None:
            self._queue.close()
        self._future = self._queue = None

    def _end(self) -> Message | None:
        from distributed import KilledWorker

        # Whatever else Dask raises here, it means that there is no reply.
        with suppress(Exception):
            try:
                if self._future and (reply := self._future.result(timeout=CONNECT_SECONDS)):
                    return Kind.REPLY, reply
            except TimeoutError:
                # Its worker may have died holding the reply, which Dask then computes again.
                self._fetches += 1
                if self._fetches < _MOST_FETCHES:
                    return None
            except KilledWorker as error:
                megabytes = (error.last_worker.memory_limit or 0) // 2**20
                limit = f"their memory limit of {megabytes} MB" if megabytes else "lack of memory"
                return Kind.LOST, f"{_LOST}, perhaps killed for {limit}"
        return Kind.LOST, _LOST
