"""Equivalence by session: a quick proof that two sides look alike, which may fail though they do.

The sessions are paired off into lanes, and a step must be answered in its own lane, whether or not
it is visible. A label also says which send a private receive takes, and which phases are reached
and passed. Twins then have the same causal order, so visible steps can be persistent too: add such
a step to any run and move it forward, find the twin of that, and undo both changes in the twin.
What the intruder can deliver after some of the steps depends only on their view and their recipes,
which those of the whole run settle. See Cheval, Kremer and Rakotonirina, "Exploiting Symmetries
When Proving Equivalence Properties for Security Protocols" (2019).

A local step that no other session can feel or cause is silent. It is taken at once, with no label,
so the two sides may differ in their checks.
"""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Hashable, Iterator, Sequence

from smtassert.equivalence.pairings import Pairing, barriers
from smtassert.equivalence.transitions import Transitions, lone
from smtassert.protocol.model import Place, Protocol
from smtassert.protocol.roles import PHASE, RECEIVES
from smtassert.protocol.states import Step
from smtassert.reduction import Reductions
from smtassert.reduction.effects import TEACHES, effects, is_needy, outlook, step_positions, touches
from smtassert.reduction.persistence import Persistence, is_local
from smtassert.reduction.symmetry import Keys, twins
from smtassert.symbolic.local import is_shut
from smtassert.symbolic.messages import peer
from smtassert.symbolic.steps import Steps
from smtassert.symbolic.systems import Node, System
from smtassert.syntax.terms import INTRUDER


class Lanes:
    def __init__(
        self, transitions: Transitions, pairing: Pairing, reductions: Reductions, name: str
    ) -> None:
        self.transitions, self._pairing, self._reductions = transitions, pairing, reductions
        self._sides = sides = transitions.setting.sides
        self._persistence = [Persistence(steps, strict=True) for steps in transitions.steps]
        self._silent = [_silent_positions(side) for side in sides]
        self._barriers = [barriers(session.role) for session in sides[1].sessions]
        self._lanes = [index for index in range(len(sides[0].sessions)) if sides[0].runs(index)]
        partners = [
            [
                index
                for _, index in sorted(
                    (at, i)
                    for i, own in enumerate(pairing)
                    for at, each in enumerate(own)
                    if each == lane
                )
            ]
            for lane in self._lanes
        ]
        members = ([[lane] for lane in self._lanes], partners)
        self.keys = Keys(
            transitions.setting, name, symmetric=reductions.symmetry, lanes=members.__getitem__
        )
        equal = [twins(side) for side in sides]
        steady = {
            lane: own[0]
            for lane, own in zip(self._lanes, partners, strict=True)
            if len(set(own)) == 1
        }
        self._twins = {
            lane: [o for o in equal[0][lane] if o in steady and steady[o] in equal[1][partner]]
            for lane, partner in steady.items()
            if reductions.symmetry
        }

    def roots(self, start: Node) -> Iterator[Node]:
        for node in self.transitions.classes(start):
            for case in self._silenced(node, None):
                for each in self._by_phases(case):
                    yield from self._settled(each)

    def following(self, node: Node) -> Iterator[Node]:
        if lone(node):
            return
        goes_on, last = False, []
        for moves in self._moves(node).values():
            if self._reductions.trailing and all(
                self._is_last(system, move) for system, move in moves
            ):
                last.append(moves)
                continue
            for after in self._stepped(node, moves):
                goes_on = goes_on or _is_as_general(after, node)
                yield from self._settled(after)
        for moves in last if not goes_on else ():
            for after in self._stepped(node, moves):
                yield from self._settled(after)

    def _is_last(self, system: System, move: Step) -> bool:
        """Whether the step is a session's final delivery, on which no other step depends.

        The intruder only gains in what it can deliver, so such steps can come last in any run, and
        after any other steps that it could go on with. They are tried only where no run goes on.
        """
        if move.deadline or move.entitlement is not None:
            return False
        steps, place = self._steps(system), (move.session, system.positions[move.session])
        role = steps.protocol.sessions[move.session].role
        action = role.action_at[place[1]]
        return (
            action.kind in RECEIVES
            and action.private is None
            and role.at(place[1] + 1) is None
            and not any(role.is_short_of(name, place[1]) for name in role.phases)
            and not steps.open_parameters(system, move.session)
            and self._persistence[system.side].is_unfelt(system, move.session)
        )

    def _settled(self, node: Node) -> Iterator[Node]:
        """Nodes that stand for this one, and in which no lane's step is persistent."""
        stack = [node]
        while stack:
            node = stack.pop()
            later = (
                None if lone(node) or not self._reductions.persistent else self._persistent(node)
            )
            if later is None:
                yield node
            else:
                stack += reversed(later)

    def _persistent(self, node: Node) -> list[Node] | None:
        for lane, moves in self._moves(node).items():
            if not isinstance(lane, int) or len(moves) < len(node.systems):
                continue
            begun = [b for system, move in moves for b in self._steps(system).begun(system, move)]
            if all(map(self._is_persistent, begun)):
                blocked = self.transitions.blocked
                found = []
                for after in self._stepped(node, moves):
                    found.append(after)
                    if self.transitions.blocked > blocked:
                        break
                if self.transitions.blocked == blocked:
                    return found
        return None

    def _steps(self, system: System) -> Steps:
        return self.transitions.steps[system.side]

    def _is_persistent(self, system: System) -> bool:
        assert system.move is not None
        session, steps = system.move.session, self._steps(system)
        role = steps.protocol.sessions[session].role
        return all(
            role.action_at[position].kind not in RECEIVES
            or peer(steps.side, system, (session, position))
            for position in step_positions(role, system.positions[session])
        ) and self._persistence[system.side].holds(system, session)

    def _moves(self, node: Node) -> dict[Hashable, list[tuple[System, Step]]]:
        """The steps of the systems, by their lane or by what the intruder does in them."""
        found: dict[Hashable, list[tuple[System, Step]]] = {}
        for system in node.systems:
            steps, silent = self._steps(system), self._silent[system.side]
            for session, position in enumerate(system.positions):
                if position not in silent[session] and not steps.is_over(system, session):
                    lane = self._lane(system.side, (session, position))
                    if not self._is_held_up(system, session):
                        found.setdefault(lane, []).append((system, Step(session)))
            for move in steps.intruder_moves(system):
                label = steps.label(system._replace(move=move))
                found.setdefault(label, []).append((system, move))
        first = next((s for s in node.systems if s.side == 0), None)
        for lane, earlier in self._twins.items() if first else ():
            # Equal lanes that have not started are interchangeable, so only the first may start.
            if any(self._is_unstarted(node, each) for each in earlier) and self._is_unstarted(
                node, lane
            ):
                found.pop(lane, None)
        return found

    def _is_held_up(self, system: System, session: int) -> bool:
        """At a barrier that is shut, where two sessions may be in one lane."""
        action = self._sides[system.side].sessions[session].role.at(system.positions[session])
        if action is None or action.kind != PHASE or action.deadline:
            return False
        return is_shut(self._sides[system.side], system, action.name)

    def _is_unstarted(self, node: Node, lane: int) -> bool:
        partner = next(index for index, own in enumerate(self._pairing) if own[0] == lane)
        return not any(
            system.positions[partner if system.side else lane] for system in node.systems
        )

    def _lane(self, side: int, place: Place) -> int:
        session, position = place
        if side == 0:
            return session
        role = self._sides[1].sessions[session].role
        while (guard := role.guard_of(position)) is not None:
            position = guard
        return self._pairing[session][bisect_right(self._barriers[session], position)]

    def _stepped(self, node: Node, moves: Sequence[tuple[System, Step]]) -> Iterator[Node]:
        """The classes after these steps and the silent ones that they lead to."""
        transitions = self.transitions
        begun = [each for system, move in moves for each in self._steps(system).begun(system, move)]
        system, move = moves[0]
        is_own = move.entitlement is None and not move.deadline
        lane = (
            self._lane(system.side, (move.session, system.positions[move.session]))
            if is_own
            else -1
        )
        stack = [node.only(*begun)]
        while stack:
            within = stack.pop()
            for case in transitions.worked_off(within.starting(*within.systems), self._unseen):
                for label, group in transitions.by_label(case).items():
                    if label is not None:
                        stack += transitions.seen(group, str(lane))
                        continue
                    for caused in self._by_causes(group) if is_own else [group]:
                        for ended in self._silenced(caused, lane):
                            yield from self._by_phases(ended)

    def _unseen(self, node: Node, system: System) -> tuple[list[System], tuple[()]]:
        return self.transitions.unseen(node, system), ()

    def _silenced(self, node: Node, lane: int | None) -> Iterator[Node]:
        """The cases of the node after its silent steps: of the last mover, or at first of all."""

        def silently(case: Node, system: System) -> tuple[Sequence[System], Sequence[System]]:
            movers = (
                [system.past.move.session]
                if system.past and lane is not None
                else range(len(system.positions))
            )
            steps, blocked = self._steps(system), self.transitions.blocked
            for session in movers if lane != -1 else ():
                is_silent = system.positions[session] in self._silent[system.side][session]
                if is_silent and not steps.is_over(system, session):
                    later = self.transitions.unseen(case, *steps.begun(system, Step(session)))
                    self.transitions.blocked = blocked  # a silent step that is blocked stays so
                    if later:
                        return (), later
            return [system], ()

        return self.transitions.worked_off(node.starting(*node.systems), silently)

    def _by_causes(self, node: Node) -> list[Node]:
        """The systems by the sends that their last step took, and the phases that it passed."""
        groups: dict[Hashable, list[System]] = {}
        for system in node.systems:
            record = system.past
            causes: list[Hashable] = []
            assert record is not None
            role = self._sides[system.side].sessions[record.move.session].role
            while record:
                action = role.action_at[record.position]
                causes += [action.name] if action.kind == PHASE else []
                causes += [self._step_number(system.side, record.source)] if record.source else []
                record = record.before if action.atomic else None
            groups.setdefault(tuple(causes), []).append(system)
        return [node.only(*systems) for systems in groups.values()]

    def _step_number(self, side: int, place: Place) -> Hashable:
        """The action's lane and stage, and how many steps with a label lead up to it there."""
        session, position = place
        role, silent = self._sides[side].sessions[session].role, self._silent[side][session]
        path, guard = [*role.before(position), position], role.guard_of(position)
        while guard is not None:
            path.append(guard)
            guard = role.guard_of(guard)
        path.sort()
        passed = [
            p for p in path if role.action_at[p].kind == PHASE and not role.action_at[p].deadline
        ]
        own = [p for p in path if p >= max(passed, default=0)]
        count = sum(not role.action_at[p].atomic and p not in silent for p in own)
        return self._lane(side, place), len(passed), count

    def _by_phases(self, node: Node) -> list[Node]:
        """The systems by the phases that each lane has reached."""
        groups: dict[Hashable, list[System]] = {}
        for system in node.systems:
            protocol = self._sides[system.side]
            reached = frozenset(
                (self._lane(system.side, (index, max(0, position - 1))), name)
                for index, session in enumerate(protocol.sessions)
                for name, position in session.role.phases.items()
                if protocol.runs(index)
                and not session.role.is_short_of(name, system.positions[index])
            )
            groups.setdefault(reached, []).append(system)
        return [node.only(*systems) for systems in groups.values()]


def _is_as_general(later: Node, earlier: Node) -> bool:
    """Whether every instance and every system of the earlier node has a run through the later."""
    return (
        earlier.levels.items() <= later.levels.items()
        and set(later.disequations) <= set(earlier.disequations)
        and len(earlier.systems) == len(later.systems) == 2
    )


def _silent_positions(protocol: Protocol) -> list[frozenset[int]]:
    """For each session, where a step starts that no other session can feel or cause."""
    found = []
    running = [
        (i, s) for i, s in enumerate(protocol.sessions) if protocol.runs(i) and s.role.actions
    ]
    for index, session in enumerate(protocol.sessions):
        role, own = session.role, effects(protocol, session)
        others = [
            outlook(protocol, other)[0]
            for at, other in running
            if at != index and (session.agent is None or other.agent in (session.agent, None))
        ]
        is_shared = {
            position: (session.agent is INTRUDER and (is_needy(mine) or TEACHES in mine))
            or any(
                touches(*pair, only_fragile=False)
                for o in others
                for pair in ((o, mine), (mine, o))
            )
            for position, mine in own.items()
        }
        is_open = session.agent is None or any(
            v not in dict(session.values) for v in role.parameters[1:]
        )
        found.append(
            frozenset(
                first
                for first, action in role.action_at.items()
                if not action.atomic and not (first == 0 and is_open)
                if all(
                    is_local(role.action_at[p]) and not is_shared[p]
                    for p in step_positions(role, first)
                )
            )
        )
    return found
