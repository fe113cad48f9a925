"""The causal order of the steps of two paired sides: pairs, silent steps, links and phases.

A local step that no other session can feel or cause is silent. It has no label, so the two sides
may differ in their checks.
"""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Hashable, Sequence

from smtassert.model.actions import Phase, Shared
from smtassert.model.protocols import Place, Protocol
from smtassert.model.roles import Role
from smtassert.search.equivalence.matchings import Matching
from smtassert.search.reduction.effects import effects, outlook, touches
from smtassert.search.symbolic.systems import System
from smtassert.syntax.terms import INTRUDER


class Causes:
    """`partners` has, for each pair, the sessions of the second side that take turns in it."""

    def __init__(self, sides: Sequence[Protocol], matching: Matching) -> None:
        self._sides, self._pairing = sides, matching
        self._barriers = [session.role.barriers for session in sides[1].sessions]
        self.silent = [[_silent(side, i) for i in range(len(side.sessions))] for side in sides]
        turns = [(at, i, pair) for i, pairs in enumerate(matching) for at, pair in enumerate(pairs)]
        self.partners: dict[int, list[int]] = {
            pair: [] for pair in range(len(sides[0].sessions)) if sides[0].runs(pair)
        }
        for _, session, pair in sorted(turn for turn in turns if turn[2] >= 0):
            self.partners[pair].append(session)

    def sessions(self, side: int) -> list[list[int]]:
        return [partners if side else [pair] for pair, partners in self.partners.items()]

    def pair(self, side: int, place: Place) -> int:
        session, position = place
        if side == 0:
            return session
        on_main_line = _path(self._sides[1].sessions[session].role, position)[0]
        return self._pairing[session][bisect_right(self._barriers[session], on_main_line)]

    def of_last_step(self, system: System) -> Hashable:
        """The sends that the system's last step took, and the phases that it passed."""
        record = system.past
        assert record is not None
        role = self._sides[system.side].sessions[record.move.session].role
        causes: list[Hashable] = []
        while record:
            action = role.action_at[record.position]
            causes += [action.name] if isinstance(action, Phase) else []
            causes += [self._step_number(system.side, record.source)] if record.source else []
            record = record.before if action.atomic else None
        return tuple(causes)

    def phases_reached(self, system: System) -> Hashable:
        protocol = self._sides[system.side]
        return frozenset(
            (self.pair(system.side, (index, max(0, position - 1))), name)
            for index, session in enumerate(protocol.sessions)
            for name, position in session.role.phases.items()
            if protocol.runs(index) and not session.role.is_short_of(name, system.positions[index])
        )

    def _step_number(self, side: int, place: Place) -> Hashable:
        """The action's pair and stage, and how many steps with a label lead up to it there."""
        session, position = place
        role, silent = self._sides[side].sessions[session].role, self.silent[side][session]
        path = {*role.before(position), *_path(role, position)}
        passed = [barrier for barrier in role.barriers if barrier in path]
        own = [each for each in path if each >= max(passed, default=0) and each not in silent]
        return self.pair(side, place), len(passed), sum(not role.action_at[p].atomic for p in own)


def _path(role: Role, position: int) -> list[int]:
    """The guards that failed on the way to the position, and then the position."""
    guard = role.guard_of(position)
    return [position] if guard is None else [*_path(role, guard), position]


def _silent(protocol: Protocol, index: int) -> frozenset[int]:
    """Where a silent step of the session starts."""
    session = protocol.sessions[index]
    role, own = session.role, effects(protocol, session)
    colleagues = [
        outlook(protocol, other)[0]
        for at, other in enumerate(protocol.sessions)
        if session.agent is None or other.agent in (session.agent, None)
        if at != index and protocol.runs(at) and other.role.actions
    ]

    def is_local(position: int) -> bool:
        mine, touched = own[position], role.action_at[position].footprint
        if any(aspect is not Shared.EVENT for aspect, _ in touched.reads | touched.adds):
            return False
        if session.agent is INTRUDER and (
            mine.minds_learning(only_nonmonotone=False) or mine.teaches
        ):
            return False
        pairs = [pair for other in colleagues for pair in ((other, mine), (mine, other))]
        return not any(touches(*pair, only_nonmonotone=False) for pair in pairs)

    is_open = session.agent is None or not set(role.parameters[1:]) <= session.given.keys()
    return frozenset(
        first
        for first, action in role.action_at.items()
        if not action.atomic and not (first == 0 and is_open)
        if all(map(is_local, role.step(first)))
    )
