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
from collections import deque
from contextlib import suppress
from queue import SimpleQueue

from smtassert.errors import InputError
from smtassert.jobs.messages import Kind, Message, drained

_LOST = "the processes that had this search were lost, perhaps killed for lack of memory"


class Processes:
    """Up to `size` processes, each started when it is first needed and then used again."""

    are_local = True

    def __init__(self, size: int) -> None:
        self._size = size
        self._processes: list[_Process] = []
        self._has_news = threading.Event()

    def size(self) -> int:
        return self._size

    def has_idle(self) -> bool:
        return any(process.is_idle for process in self._processes)

    def start(self, unit: bytes) -> _Call:
        for process in [process for process in self._processes if process.has_ended]:
            self._processes.remove(process)
            process.dispose()
        if not self.has_idle():
            self._processes.append(_Process(self._has_news))
        return _Call(next(process for process in self._processes if process.is_idle), unit)

    def wait(self, seconds: float) -> None:
        self._has_news.wait(seconds)
        self._has_news.clear()

    def close(self) -> None:
        for process in self._processes:
            process.kill()
        while self._processes:
            self._processes.pop().dispose()


class _Call:
    """One unit in one process. Once it is over, the process may be serving another."""

    def __init__(self, process: _Process, unit: bytes) -> None:
        self._process: _Process | None = process
        process.is_taken = True
        process.requests.put((True, unit))

    def tell(self, records: bytes) -> None:
        if self._process:
            self._process.requests.put((False, records))

    def news(self) -> list[Message]:
        if self._process is None:
            return []
        news = drained(self._process.said)
        if any(kind is Kind.REPLY for kind, _ in news):
            self._process.is_taken, self._process = False, None
        return news

    def cancel(self) -> None:
        if self._process:
            self._process.kill()
            self._process = None


class _Process:
    """A worker process. A thread serves each pipe, so that neither side waits for the other."""

    def __init__(self, has_news: threading.Event) -> None:
        self.is_taken = self.has_ended = False
        # Whether each is a unit or a batch of records, and its bytes.
        self.requests: SimpleQueue[tuple[bool, bytes] | None] = SimpleQueue()
        self.said: deque[Message] = deque()
        self._has_news = has_news
        self._popen = _spawn()
        self._threads = [threading.Thread(target=t, daemon=True) for t in (self._write, self._read)]
        for thread in self._threads:
            thread.start()

    @property
    def is_idle(self) -> bool:
        return not self.is_taken and not self.has_ended

    def kill(self) -> None:
        self.has_ended = True
        self._popen.kill()

    def dispose(self) -> None:
        self.kill()
        self.requests.put(None)
        for thread in self._threads:
            thread.join()
        # Leaving the block closes the pipes and collects the process.
        with suppress(OSError), self._popen:
            pass

    def _write(self) -> None:
        assert self._popen.stdin is not None
        with suppress(OSError):
            while request := self.requests.get():
                pickle.dump(request, self._popen.stdin)
                self._popen.stdin.flush()

    def _read(self) -> None:
        assert self._popen.stdout is not None
        with suppress(OSError, EOFError, pickle.UnpicklingError):
            while True:
                self.said.append(pickle.load(self._popen.stdout))
                self._has_news.set()
        self.has_ended = True
        self.said.append((Kind.LOST, _LOST))
        self._has_news.set()


def _spawn() -> subprocess.Popen[bytes]:
    try:
        return subprocess.Popen(
            [sys.executable, "-P", "-m", "smtassert.jobs.worker"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env={**os.environ, "PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
            # Ctrl-C is for the parent alone, which then stops its workers.
            process_group=0,
        )
    except OSError as error:
        raise InputError(f"cannot start a worker: {error.strerror}; use fewer jobs") from None
