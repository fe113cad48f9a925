"""A worker on this machine: it reads units and records, and writes messages.

It ends as soon as its parent is gone, so that even a killed parent leaves none behind.
"""

from __future__ import annotations

import os
import pickle
import signal
import sys
import threading
from collections import deque
from contextlib import suppress
from functools import partial
from queue import SimpleQueue
from typing import Any

from smtassert.budget import own_process
from smtassert.jobs.messages import Kind, drained
from smtassert.jobs.units import perform

_HELPERS_NICENESS = 10


def serve() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    own_process()
    replies, sys.stdout = sys.stdout.buffer, sys.stderr
    units: SimpleQueue[tuple[bytes, deque[bytes]]] = SimpleQueue()
    threading.Thread(target=_listen, args=(units,), daemon=True).start()

    def send(kind: Kind, payload: Any) -> None:
        try:
            pickle.dump((kind, payload), replies)
            replies.flush()
        except OSError:
            os._exit(0)

    while True:
        packed, told = units.get()
        unit = pickle.loads(packed)
        if unit.number and hasattr(os, "nice"):
            # A helper must not take a core from the part that it helps.
            os.nice(_HELPERS_NICENESS)
        reply = perform(unit, send, partial(drained, told))
        if unit.number:
            # There is no way back to the usual priority.
            os._exit(0)
        send(Kind.REPLY, reply)


def _listen(units: SimpleQueue[tuple[bytes, deque[bytes]]]) -> None:
    # Each unit has its own queue, so that it never sees the records of the one before.
    told: deque[bytes] = deque()
    with suppress(EOFError, OSError, pickle.UnpicklingError):
        while True:
            is_unit, data = pickle.load(sys.stdin.buffer)
            if is_unit:
                units.put((data, told := deque()))
            else:
                told.append(data)
    os._exit(0)


if __name__ == "__main__":
    serve()
