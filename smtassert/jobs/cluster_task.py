"""What runs on a Dask worker."""

from __future__ import annotations

import pickle
import threading
from collections import deque
from contextlib import closing, suppress
from functools import partial
from typing import Any

from smtassert.budget import Cap, recover
from smtassert.jobs.messages import Kind, Message, drained
from smtassert.jobs.units import perform
from smtassert.version import __version__

_SECONDS_BETWEEN_TRIPS = 0.05
# Dask pauses a worker at 80% of its limit, and kills it at 95%. A search may overshoot a little.
_SHARE_OF_LIMIT = 0.75
# A search is bound by the interpreter's lock, so a worker with several threads takes one at a time.
_one_at_a_time = threading.Lock()


class _Unwanted(BaseException):
    """The exception that breaks off a search, past every handler in it."""


def run_task(unit: bytes, release: str, inbox: str) -> bytes | None:
    """The reply. Dask cannot stop a running task, so the search stops itself once unwanted."""
    from distributed import get_worker

    worker = get_worker()
    key = worker.get_current_task()
    said: deque[Message] = deque()
    told: deque[bytes] = deque()

    def send(kind: Kind, payload: Any) -> None:
        task = worker.state.tasks.get(key)
        if task is None or task.state == "cancelled":
            raise _Unwanted
        said.append((kind, payload))

    def carry_messages() -> None:
        from distributed import Queue

        # Most tasks are over before the first trip, and never touch a queue.
        if is_over.wait(_SECONDS_BETWEEN_TRIPS):
            return
        with (
            suppress(OSError),
            closing(Queue(inbox, client)) as up,
            closing(Queue(key, client)) as down,
        ):
            while True:
                is_last = is_over.is_set()
                if said:
                    up.put(pickle.dumps((key, drained(said))))
                if is_last:
                    return
                told.extend(down.get(batch=True))
                is_over.wait(_SECONDS_BETWEEN_TRIPS)

    if release != __version__:
        return None
    client, is_over = worker.client, threading.Event()
    with _one_at_a_time, suppress(_Unwanted):
        (courier := threading.Thread(target=carry_messages, daemon=True)).start()
        try:
            return perform(pickle.loads(unit), send, partial(drained, told), memory_cap(worker))
        finally:
            is_over.set()
            courier.join(1)
            recover()
    return None


def memory_cap(worker: Any) -> Cap | None:
    if not (limit := worker.memory_manager.memory_limit):
        return None
    return Cap(int(limit * _SHARE_OF_LIMIT), f"the Dask worker's memory limit of {limit >> 20} MB")
