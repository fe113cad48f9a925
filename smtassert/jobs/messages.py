"""What the scheduler and the workers say to each other, wherever the workers are."""

from __future__ import annotations

import pickle
import typing
from collections import deque
from collections.abc import Callable
from enum import Enum, auto
from typing import Any


class Kind(Enum):
    """What a task has to say. Each is sent with a payload, which is None unless given here."""

    STARTED = auto()  # it has left the queue, so its time runs
    PROGRESS = auto()  # the number of states so far
    DIVISIBLE = auto()  # it is in a search that other parts could join
    RECORDS = auto()  # a batch of records for the other parts
    REPLY = auto()  # the outcome, for `unpack`
    LOST = auto()  # why there will be no reply


Message = tuple[Kind, Any]
Send = Callable[[Kind, Any], None]
# The batches of records that have come from other parts since the last call.
Receive = Callable[[], list[bytes]]
NO_RECORDS = pickle.dumps([])


class Task(typing.Protocol):
    """A unit that was given to the workers."""

    def tell(self, records: bytes) -> None: ...

    def news(self) -> list[Message]:
        """What it has said since the last call."""

    def cancel(self) -> None: ...


class Workers(typing.Protocol):
    # Whether they compete with this process for cores, and nobody else restarts what they lose.
    are_local: bool

    def size(self) -> int:
        """How many units can run at once."""

    def has_idle(self) -> bool:
        """Whether a unit could begin without waiting for a worker to start up."""

    def start(self, unit: bytes) -> Task: ...

    def wait(self, seconds: float) -> None:
        """Return when a task may have news, and after this long at the latest."""

    def close(self) -> None: ...


class Exchange:
    """One part's end of the exchange of records. It sends none before it hears of another part."""

    def __init__(self, send: Send, receive: Receive) -> None:
        self._send, self._receive = send, receive
        self._unsent: list[Any] = []
        self._has_begun = self._has_company = False

    def __call__(self, done: list[Any]) -> list[Any]:
        if not self._has_begun:
            self._has_begun = True
            self._send(Kind.DIVISIBLE, None)
        self._unsent += done
        batches = self._receive()
        self._has_company |= bool(batches)
        if self._has_company and self._unsent:
            self._send(Kind.RECORDS, pickle.dumps(self._unsent))
            self._unsent = []
        return [record for batch in batches for record in pickle.loads(batch)]


def drained(queue: deque[Any]) -> list[Any]:
    """Take what a queue holds, while another thread may be adding to it."""
    return [queue.popleft() for _ in range(len(queue))]
