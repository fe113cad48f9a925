"""Workers on this machine.

The pools of the standard library cannot stop one running task, and they run the caller's main
script again in each worker. These are fresh interpreters that run `smtassert.jobs.worker`.
"""

from __future__ import annotations

import os
import pickle
import subprocess
import sys
import threading
from contextlib import suppress

from smtassert.errors import InputError

Process = subprocess.Popen[bytes]


class Processes:
    """Up to `size` processes, each started when it is first needed and then used again."""

    def __init__(self, size: int) -> None:
        self._size = size
        self._calls: list[_Call] = []

    def size(self) -> int:
        return self._size

    def start(self, unit: bytes) -> _Call:
        process = self._take_idle() or _spawn()
        self._calls.append(call := _Call(process, unit))
        return call

    def close(self) -> None:
        for call in self._calls:
            call.process.kill()
        while self._calls:
            self._calls.pop().dispose()

    def _take_idle(self) -> Process | None:
        for call in [call for call in self._calls if call.is_done()]:
            self._calls.remove(call)
            if call.reply() is not None and call.process.poll() is None:
                return call.process
            call.dispose()
        return None


class _Call:
    """One unit in one process. A thread talks to it, since Windows cannot wait on several pipes."""

    def __init__(self, process: Process, unit: bytes) -> None:
        self.process = process
        self.states = 0
        self._reply: bytes | None = None
        self._thread = threading.Thread(target=self._converse, args=(unit,), daemon=True)
        self._thread.start()

    def is_done(self) -> bool:
        return not self._thread.is_alive()

    def reply(self) -> bytes | None:
        return self._reply

    def cancel(self) -> None:
        # Once the call is done, its process may be serving another.
        if not self.is_done():
            self.dispose()

    def dispose(self) -> None:
        self.process.kill()
        self._thread.join()
        # Leaving the block closes the pipes and collects the process.
        with suppress(OSError), self.process:
            pass

    def _converse(self, unit: bytes) -> None:
        requests, replies = self.process.stdin, self.process.stdout
        if requests is None or replies is None:
            return
        with suppress(OSError, EOFError, pickle.UnpicklingError):
            pickle.dump(unit, requests)
            requests.flush()
            while isinstance(message := pickle.load(replies), int):
                self.states = message
            self._reply = message


def _spawn() -> Process:
    try:
        return subprocess.Popen(
            [sys.executable, "-P", "-m", "smtassert.jobs.worker"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env={**os.environ, "PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
            # Ctrl-C is for the parent alone, which then stops its workers.
            start_new_session=True,
        )
    except OSError as error:
        raise InputError(f"cannot start a worker: {error.strerror}; use fewer jobs") from None
