"""A worker on this machine: it reads units, and writes counts of states and then each reply.

It ends once it finds that its parent is gone, so that even a killed parent leaves none behind.
"""

from __future__ import annotations

import os
import pickle
import signal
import sys

from smtassert.budget import own_process
from smtassert.jobs.units import perform


def serve() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    own_process()
    requests, replies = sys.stdin.buffer, sys.stdout.buffer
    sys.stdout = sys.stderr

    def send(message: int | bytes) -> None:
        try:
            pickle.dump(message, replies)
            replies.flush()
        except OSError:
            os._exit(0)

    while True:
        try:
            unit = pickle.load(requests)
        except (EOFError, pickle.UnpicklingError):
            return
        send(perform(unit, lambda budget: send(budget.states)))


if __name__ == "__main__":
    serve()
