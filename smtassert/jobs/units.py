"""The unit of work that a local process and a Dask worker both take: one part of one goal."""

from __future__ import annotations

import io
import pickle
from collections.abc import Sequence
from typing import Any, NamedTuple

from smtassert.analysis.outcomes import Outcome
from smtassert.analysis.questions import check_goal
from smtassert.budget import Budget, Cap, cached
from smtassert.errors import InputError, InternalError
from smtassert.jobs.messages import Exchange, Kind, Receive, Send
from smtassert.limits import allow_deep_recursion
from smtassert.model.goals import Goal
from smtassert.model.protocols import Protocol
from smtassert.prover import solver, solver_in_force
from smtassert.search.parts import WHOLE, Part
from smtassert.search.shortcuts import switched_off, without


class Unit(NamedTuple):
    """One part of one goal. The protocol is pickled apart, so goals share it and its caches."""

    protocol: bytes
    goal: bytes
    number: int
    total: int
    seconds: float
    megabytes: int | None
    solver: str
    without: frozenset[str]


def pack(
    protocol: Protocol, goal: Goal, number: int, total: int, seconds: float, megabytes: int | None
) -> bytes:
    packed = _packed(protocol), _dumps(goal, protocol.roles)
    unit = Unit(*packed, number, total, seconds, megabytes, solver_in_force(), switched_off())
    return pickle.dumps(unit)


def perform(unit: Unit, send: Send, receive: Receive, cap: Cap | None = None) -> bytes:
    """In a worker: the reply to a unit, for `unpack`."""
    allow_deep_recursion()
    send(Kind.STARTED, None)
    try:
        protocol = _unpacked(unit.protocol)
        goal = _loads(unit.goal, protocol.roles)
        part = Part(unit.number, unit.total, Exchange(send, receive)) if unit.total > 1 else WHOLE
        budget = Budget(
            unit.seconds, unit.megabytes, lambda spent: send(Kind.PROGRESS, spent.states), cap
        )
        with solver(unit.solver), without(unit.without):
            outcome = check_goal(protocol, goal, budget, part)
        return _dumps(None if unit.number else outcome, (protocol, goal, *protocol.roles))
    except InputError as error:
        return pickle.dumps(InputError(*error.problems))
    except Exception as error:
        import traceback

        bug = InternalError(f"in a worker: {type(error).__name__}: {error}")
        bug.add_note(traceback.format_exc())
        return pickle.dumps(bug)


def unpack(reply: bytes, protocol: Protocol, goal: Goal) -> Outcome | Exception:
    """The outcome, in terms of this protocol and goal rather than copies of them."""
    outcome: Outcome | Exception = _loads(reply, (protocol, goal, *protocol.roles))
    return outcome


@cached(4)
def _packed(protocol: Protocol) -> bytes:
    return pickle.dumps(protocol)


@cached(4)
def _unpacked(packed: bytes) -> Protocol:
    protocol: Protocol = pickle.loads(packed)
    return protocol


# Protocols and roles compare by identity, so what both ends have is `shared` and is not copied.


def _dumps(value: object, shared: Sequence[object]) -> bytes:
    positions = {id(item): position for position, item in enumerate(shared)}

    class Writer(pickle.Pickler):
        def persistent_id(self, obj: Any) -> int | None:
            return positions.get(id(obj))

    Writer(file := io.BytesIO()).dump(value)
    return file.getvalue()


def _loads(data: bytes, shared: Sequence[object]) -> Any:
    class Reader(pickle.Unpickler):
        def persistent_load(self, pid: int) -> object:
            return shared[pid]

    return Reader(io.BytesIO(data)).load()
