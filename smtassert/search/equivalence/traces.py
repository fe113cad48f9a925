"""Trace equivalence: the exact search, in which any system may answer any visible action.

A node has every system of either side that one sequence of visible actions and recipes leads to,
unseen steps included, and that the intruder cannot tell from the others. Persistent steps are taken
at once only if they are unseen, since that changes no side's views.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from smtassert.check.runs.states import Step
from smtassert.search.equivalence.transitions import Transitions, lone
from smtassert.search.reduction.persistence import Persistence
from smtassert.search.reduction.symmetry import Keys, equal_sessions, waits_for_equal
from smtassert.search.shortcuts import PERSISTENT
from smtassert.search.symbolic.systems import SearchNode, System


class Traces:
    """The graph of nodes, with an edge for each visible action."""

    def __init__(self, transitions: Transitions) -> None:
        self.transitions, self._shortcuts = transitions, transitions.shortcuts
        self.keys = Keys(transitions.setting, "traces")
        self._persistence = [Persistence(steps) for steps in transitions.steps]
        self._equals = [equal_sessions(side, self._shortcuts) for side in transitions.setting.sides]

    def roots(self, start: SearchNode) -> Iterator[SearchNode]:
        for node in self.transitions.classes(start):
            yield from self._closed(node)

    def following(self, node: SearchNode) -> Iterator[SearchNode]:
        if lone(node):
            return
        transitions, poised = self.transitions, []
        for system in node.systems:
            begun = [system] if system.move else self._begun(system)
            poised += [s for s in begun if transitions.steps[s.side].label(s) is not None]
        for label, group in transitions.by_label(node.only(*poised)).items():
            assert isinstance(label, tuple)
            for after in transitions.seen(group, f"{label[0]} {label[1] or ''}"):
                yield from self._closed(after)

    def _closed(self, node: SearchNode) -> Iterator[SearchNode]:
        """The cases of the node, with all that its systems can come to by unseen steps."""
        found = self.transitions.worked_off(node.starting(*node.systems), self._unseen_steps)
        return (case for case in found if case.systems)

    def _unseen_steps(
        self, node: SearchNode, system: System
    ) -> tuple[Sequence[System], Sequence[System]]:
        transitions, steps = self.transitions, self.transitions.steps[system.side]
        if system.move:
            is_poised = steps.label(system) is not None
            return ([system], ()) if is_poised else ((), transitions.unseen(node, system))
        for session in self._movers(system) if self._shortcuts.allow(PERSISTENT) else ():
            if not self._is_unseen(system, session):
                continue
            if steps.open_parameters(system, session):
                return (), steps.with_parameters(system, session)
            if self._persistence[system.side].holds(system, session):
                blocked = transitions.blocked
                later = transitions.unseen(node, *steps.begun(system, Step(session)))
                if transitions.blocked == blocked and self._shortcuts.take(PERSISTENT):
                    return (), later
        begun = [each for each in self._begun(system) if steps.label(each) is None]
        return [system], [after for each in begun for after in transitions.unseen(node, each)]

    def _is_unseen(self, system: System, session: int) -> bool:
        """Whether no action of the session's next step can be visible."""
        protocol = self.transitions.steps[system.side].protocol
        role, values = protocol.sessions[session].role, system.values[session]
        positions = role.step(system.positions[session])
        return not any(protocol.label(role.action_at[position], values) for position in positions)

    def _begun(self, system: System) -> list[System]:
        steps = self.transitions.steps[system.side]
        moves = [*map(Step, self._movers(system)), *steps.intruder_moves(system)]
        return [each for move in moves for each in steps.begun(system, move)]

    def _movers(self, system: System) -> Iterator[int]:
        steps = self.transitions.steps[system.side]
        for session, earlier in enumerate(self._equals[system.side]):
            waits = waits_for_equal(system, session, earlier)
            if not waits and not steps.is_over(system, session):
                yield session
