"""The symbolic rows for guards, inserts, events and phases, as in `protocol.local`."""

from __future__ import annotations

from smtassert.model.protocols import Protocol
from smtassert.model.roles import CONFIRM
from smtassert.search.symbolic.sequents import Claim
from smtassert.search.symbolic.systems import System
from smtassert.search.symbolic.turns import SymbolicTurn


def check(turn: SymbolicTurn) -> list[System]:
    """A `confirm` or a `deny`."""
    turn = turn.with_values({})
    claim = Claim(turn.agent, turn.filled(turn.action.assertion), "check")
    return [
        system
        for holds, each in turn.answers(claim)
        for system in ([each.done()] if holds == (turn.action.kind == CONFIRM) else each.failed())
    ]


def match(turn: SymbolicTurn) -> list[System]:
    turn = turn.with_values({})
    term, pattern = turn.filled(turn.action.term), turn.filled(turn.action.pattern)
    ways = turn.side.distinctions.matches(
        turn.node, turn.system, [[(pattern, term)]], needed=not turn.has_else
    )
    if not ways:
        return turn.failed()
    found = []
    for derives, each in turn.deriving([term]):
        found += (
            [each.with_values(values).done() for _, values in ways] if derives else each.failed()
        )
    return found


def record(turn: SymbolicTurn) -> list[System]:
    """An `insert` or an `event`. What a session has inserted or recorded follows from its place."""
    return [turn.with_values({}).done()]


def phase(turn: SymbolicTurn) -> list[System]:
    name, protocol, system = turn.action.name, turn.side.protocol, turn.system
    if turn.action.deadline:
        return [turn.done()] if name in system.passed else []
    return [] if is_shut(protocol, system, name) else [turn.done()]


def is_shut(protocol: Protocol, system: System, barrier: str) -> bool:
    return any(
        protocol.runs(index) and session.role.is_short_of(barrier, system.positions[index])
        for index, session in enumerate(protocol.sessions)
    )
