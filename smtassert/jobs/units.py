"""The unit of work that a local process and a Dask worker both take: one part of one goal."""

from __future__ import annotations

import io
import pickle
import typing
from collections.abc import Callable
from typing import Any, NamedTuple

from smtassert.analysis.outcomes import Outcome
from smtassert.analysis.questions import check_goal
from smtassert.budget import DEFAULT_SECONDS, Budget
from smtassert.errors import InternalError
from smtassert.limits import allow_deep_recursion
from smtassert.protocol.goals import Goal
from smtassert.protocol.model import Protocol
from smtassert.symbolic.parts import Part

OnProgress = Callable[[Goal, float, int], None]

_SHARE_LOST_TO_A_RESTART = 0.15
_LEAST_SECONDS = 0.001


class Limits(NamedTuple):
    seconds: float
    megabytes: int | None

    def allows_restart(self, spent: float) -> bool:
        """Whether a search this old may start again, and still have nearly all of its time."""
        return spent <= _SHARE_LOST_TO_A_RESTART * (self.seconds or DEFAULT_SECONDS)


class Job(NamedTuple):
    """A goal to check, and the seconds of its time that are already spent."""

    protocol: Protocol
    goal: Goal
    spent: float = 0.0


class Task(typing.Protocol):
    """A unit that a worker has taken. `states` is how far it is known to have got."""

    states: int

    def is_done(self) -> bool: ...

    def reply(self) -> bytes | None:
        """What `perform` returned, or None if the worker was lost."""

    def cancel(self) -> None: ...


class Workers(typing.Protocol):
    def size(self) -> int:
        """How many units can run at once."""

    def start(self, unit: bytes) -> Task: ...

    def close(self) -> None: ...


def pack(job: Job, part: Part, limits: Limits) -> bytes:
    return pickle.dumps((job, part, limits))


def perform(unit: bytes, on_progress: Callable[[Budget], None]) -> bytes:
    """In a worker: the reply to a packed unit, for `unpack`."""
    allow_deep_recursion()
    try:
        job, part, limits = pickle.loads(unit)
        budget = _Remainder(limits, job.spent, on_progress)
        outcome = check_goal(job.protocol, job.goal, budget, part)
        reply = io.BytesIO()
        _ReplyWriter(reply, job).dump(outcome)
    except Exception as error:
        import traceback

        bug = InternalError(f"in a worker: {type(error).__name__}: {error}")
        bug.add_note(traceback.format_exc())
        return pickle.dumps(bug)
    return reply.getvalue()


def unpack(reply: bytes, job: Job) -> Outcome:
    """The outcome, in terms of the job's own protocol and goal rather than copies of them."""
    outcome: Outcome | InternalError = _ReplyReader(io.BytesIO(reply), job).load()
    if isinstance(outcome, InternalError):
        raise outcome
    return outcome


class _Remainder(Budget):
    """What is left of a goal's budget. It still names the whole limit when it runs out."""

    def __init__(self, limits: Limits, spent: float, on_progress: Callable[[Budget], None]) -> None:
        left = max(limits.seconds - spent, _LEAST_SECONDS) if limits.seconds else 0
        super().__init__(left, limits.megabytes, on_progress)
        self.seconds, self._spent = limits.seconds, spent

    @property
    def elapsed(self) -> float:
        return self._spent + super().elapsed


def _shared(job: Job) -> list[object]:
    """What both ends have. Protocols and roles compare by identity, so a copy would not do."""
    return [job.protocol, job.goal, *job.protocol.roles]


class _ReplyWriter(pickle.Pickler):
    def __init__(self, file: io.BytesIO, job: Job) -> None:
        super().__init__(file)
        self._positions = {id(item): position for position, item in enumerate(_shared(job))}

    def persistent_id(self, obj: Any) -> int | None:
        return self._positions.get(id(obj))


class _ReplyReader(pickle.Unpickler):
    def __init__(self, file: io.BytesIO, job: Job) -> None:
        super().__init__(file)
        self._shared = _shared(job)

    def persistent_load(self, pid: int) -> object:
        return self._shared[pid]
