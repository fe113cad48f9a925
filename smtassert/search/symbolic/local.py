"""The symbolic rows for guards and phases, as in `check.runs.local`."""

from __future__ import annotations

from smtassert.model.actions import Confirm, Deny, Match, Phase
from smtassert.search.symbolic.sequents import Claim
from smtassert.search.symbolic.systems import System
from smtassert.search.symbolic.turns import SymbolicTurn


def check(turn: SymbolicTurn, action: Confirm | Deny) -> list[System]:
    turn = turn.with_values({})
    claim = Claim(turn.agent, turn.filled(action.assertion), "check")
    return [
        system
        for holds, each in turn.answers(claim)
        for system in ([each.done()] if holds == isinstance(action, Confirm) else each.failed())
    ]


def match(turn: SymbolicTurn, action: Match) -> list[System]:
    turn = turn.with_values({})
    term, pattern = turn.filled(action.term), turn.filled(action.pattern)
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


def phase(turn: SymbolicTurn, action: Phase) -> list[System]:
    system, protocol = turn.system, turn.side.protocol
    if action.deadline:
        return [turn.done()] if action.name in system.passed else []
    return [turn.done()] if protocol.awaited(action.name, system.positions) is None else []
