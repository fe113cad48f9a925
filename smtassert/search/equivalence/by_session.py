"""Equivalence by session: a quick proof that two sides look alike, which may fail though they do.

The sessions are paired off into pairs, and a step must be answered in its own pair, whether or not
it is visible. A label also says which send a private receive takes, and which phases are reached
and passed. Twins then have the same causal order, so visible steps can be persistent too: add such
a step to any run and move it forward, find the twin of that, and undo both changes in the twin.
What the intruder can deliver after some of the steps depends only on their view and their recipes,
which those of the whole run settle. See Cheval, Kremer and Rakotonirina, "Exploiting Symmetries
When Proving Equivalence Properties for Security Protocols" (2019).
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator, Sequence

from smtassert.check.runs.states import Step
from smtassert.model.actions import Phase, Receive
from smtassert.search.equivalence.causes import Causes
from smtassert.search.equivalence.matchings import Matching
from smtassert.search.equivalence.transitions import Transitions, lone
from smtassert.search.reduction.persistence import Persistence
from smtassert.search.reduction.symmetry import Keys
from smtassert.search.shortcuts import PERSISTENT
from smtassert.search.symbolic.systems import SearchNode, System

Moves = Sequence[tuple[System, Step]]


class BySession:
    """The graph of nodes under one matching, with an edge for each step of a pair."""

    def __init__(self, transitions: Transitions, matching: Matching) -> None:
        self.transitions, self._steps = transitions, transitions.steps
        self._shortcuts = transitions.shortcuts
        self._persistence = [Persistence(steps, strict=True) for steps in transitions.steps]
        self._causes = causes = Causes(transitions.setting.sides, matching)
        self.keys = Keys(transitions.setting, f"pairs {matching}", pairs=causes.sessions)

    def roots(self, start: SearchNode) -> Iterator[SearchNode]:
        for node in self.transitions.classes(start):
            for case in self._silenced(node, lambda system: range(len(system.positions))):
                yield from self._settled(case)

    def following(self, node: SearchNode) -> Iterator[SearchNode]:
        for moves in () if lone(node) else self._moves(node).values():
            for after in self._stepped(node, moves):
                yield from self._settled(after)

    def _settled(self, node: SearchNode) -> Iterator[SearchNode]:
        """Nodes that stand for this one, and in which no pair's step is persistent."""
        stack = [node]
        while stack:
            node = stack.pop()
            may_go_on = self._shortcuts.allow(PERSISTENT) and not lone(node)
            later = self._persistent(node) if may_go_on else None
            if later is None:
                yield node
            else:
                stack += reversed(later)

    def _persistent(self, node: SearchNode) -> list[SearchNode] | None:
        for pair, moves in self._moves(node).items():
            is_everyones = isinstance(pair, int) and len(moves) == len(node.systems)
            if is_everyones and all(map(self._is_persistent, self._begun(moves))):
                blocked, found = self.transitions.blocked, []
                for after in self._stepped(node, moves):
                    found.append(after)
                    if self.transitions.blocked > blocked:
                        break
                if self.transitions.blocked == blocked and self._shortcuts.take(PERSISTENT):
                    return found
        return None

    def _is_persistent(self, system: System) -> bool:
        assert system.move is not None
        session, steps = system.move.session, self._steps[system.side]
        role = steps.protocol.sessions[session].role
        actions = map(role.action_at.__getitem__, role.step(system.positions[session]))
        receives = [action for action in actions if isinstance(action, Receive)]
        is_private = all(steps.protocol.peer(action, system.values[session]) for action in receives)
        return is_private and self._persistence[system.side].holds(system, session)

    def _begun(self, moves: Moves) -> list[System]:
        return [each for s, move in moves for each in self._steps[s.side].begun(s, move)]

    def _moves(self, node: SearchNode) -> dict[Hashable, list[tuple[System, Step]]]:
        """The steps of the systems, by their pair or by what the intruder does in them."""
        found: dict[Hashable, list[tuple[System, Step]]] = {}
        for system in node.systems:
            steps, silent = self._steps[system.side], self._causes.silent[system.side]
            for session, position in enumerate(system.positions):
                is_labelled = position not in silent[session] and not steps.is_over(system, session)
                if is_labelled and not self._is_held_up(system, session):
                    pair = self._causes.pair(system.side, (session, position))
                    found.setdefault(pair, []).append((system, Step(session)))
            for move in steps.intruder_moves(system):
                label = steps.label(system._replace(move=move))
                found.setdefault(label, []).append((system, move))
        return found

    def _is_held_up(self, system: System, session: int) -> bool:
        """At a barrier that is shut, where two sessions may be in one pair."""
        protocol = self._steps[system.side].protocol
        action = protocol.action((session, system.positions[session]))
        if not isinstance(action, Phase) or action.deadline:
            return False
        return protocol.awaited(action.name, system.positions) is not None

    def _stepped(self, node: SearchNode, moves: Moves) -> Iterator[SearchNode]:
        """The classes after these steps and the silent ones that they lead to."""
        transitions, (system, move) = self.transitions, moves[0]
        is_own, tag = move.entitlement is None and not move.deadline, "intruder"
        if is_own:
            tag = str(
                self._causes.pair(system.side, (move.session, system.positions[move.session]))
            )
        stack = [node.only(*self._begun(moves))]
        while stack:
            within = stack.pop()
            for case in transitions.worked_off(within.starting(*within.systems), self._unseen):
                for label, group in transitions.by_label(case).items():
                    if label is not None:
                        stack += transitions.seen(group, tag)
                    elif not is_own:
                        yield group
                    else:
                        for caused in _grouped(group, self._causes.of_last_step):
                            yield from self._silenced(caused, _last_mover)

    def _unseen(self, node: SearchNode, system: System) -> tuple[list[System], tuple[()]]:
        return self.transitions.unseen(node, system), ()

    def _silenced(
        self, node: SearchNode, movers: Callable[[System], Sequence[int]]
    ) -> Iterator[SearchNode]:
        """The cases of the node after the silent steps of these sessions, by the phases reached."""

        def silently(case: SearchNode, system: System) -> tuple[Sequence[System], Sequence[System]]:
            steps, blocked = self._steps[system.side], self.transitions.blocked
            for session in movers(system):
                is_silent = system.positions[session] in self._causes.silent[system.side][session]
                if is_silent and not steps.is_over(system, session):
                    later = self.transitions.unseen(case, *steps.begun(system, Step(session)))
                    self.transitions.blocked = blocked  # a silent step that is blocked stays so
                    if later:
                        return (), later
            return [system], ()

        for case in self.transitions.worked_off(node.starting(*node.systems), silently):
            yield from _grouped(case, self._causes.phases_reached)


def _last_mover(system: System) -> list[int]:
    return [system.past.move.session] if system.past else []


def _grouped(node: SearchNode, key: Callable[[System], Hashable]) -> list[SearchNode]:
    groups: dict[Hashable, list[System]] = {}
    for system in node.systems:
        groups.setdefault(key(system), []).append(system)
    return [node.only(*systems) for systems in groups.values()]
