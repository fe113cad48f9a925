"""Which steps of a single system a search tries, and why no attack is lost.

Beside the persistent steps, a question about one run allows two reductions that a comparison of
two does not, since there every visible step counts:

    trailing    A session's last steps are left out if nothing else needs them. A session that the
                question needs to finish takes them at the very end, where they are still enabled.
    postponed   A receive or a check that matters to no other session waits until its own session
                goes on, and is left out if that never happens.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass

from smtassert.budget import count_state
from smtassert.check.runs.states import Step
from smtassert.model.roles import (
    CLOSE,
    COLLECT,
    CONFIRM,
    EVENT,
    ID,
    MATCH,
    PHASE,
    POST,
    READ,
    RECEIVES,
    SENDS,
    Role,
)
from smtassert.search.reduction import Reductions
from smtassert.search.reduction.effects import (
    TEACHES,
    effects,
    is_fragile,
    is_needy,
    step_positions,
)
from smtassert.search.reduction.persistence import Persistence
from smtassert.search.reduction.symmetry import twins, waits_for_twin
from smtassert.search.symbolic import messages
from smtassert.search.symbolic.deliveries import DeliverySolver
from smtassert.search.symbolic.distinctions import Split
from smtassert.search.symbolic.steps import SymbolicSteps
from smtassert.search.symbolic.systems import SearchNode, System
from smtassert.syntax.terms import INTRUDER, Name


@dataclass(frozen=True)
class Concern:
    """What a question looks at.

    It reads the knowledge of `reader`, and may be put off by more of it if `is_touchy`. It needs
    sessions of `victims` to finish, and watches every step of the `watched` roles, or of all with
    `every_step`, and the `events` with these names. `repairs` says whether a step from one system
    to another may mend a breach. The order in which sessions in one of `ordered` start matters.
    """

    reader: Name | None = None
    is_touchy: bool = False
    victims: Role | None = None
    watched: tuple[Role, ...] = ()
    every_step: bool = False
    events: frozenset[str] = frozenset()
    repairs: Callable[[System, System, int], bool] | None = None
    ordered: tuple[tuple[int, ...], ...] = ()


class Schedule:
    def __init__(self, steps: SymbolicSteps, concern: Concern, reductions: Reductions) -> None:
        self._steps, self._concern, self._reductions = steps, concern, reductions
        self._sessions = sessions = steps.protocol.sessions
        touchy = concern.reader if concern.is_touchy else None
        self._persistence = Persistence(steps, touchy=touchy)
        self._deliveries = DeliverySolver(steps.distinctions, [steps])
        self._twins = twins(steps.protocol)
        self._needy = [
            index
            for index, session in enumerate(sessions)
            if steps.protocol.runs(index)
            and any(map(is_needy, effects(steps.protocol, session).values()))
        ]
        self._is_read = [self._may_be_read(index) for index in range(len(sessions))]
        self._mattering = [self._positions_that_matter(index) for index in range(len(sessions))]
        self._in_order = {session for group in concern.ordered for session in group}

    def matters(self, system: System, session: int) -> bool:
        """Whether the session has more than trailing steps left."""
        return system.positions[session] in self._mattering[session]

    def following(self, node: SearchNode, *, forwarding: bool = False) -> Iterator[SearchNode]:
        """With `forwarding`, the intruder only delivers messages as other sessions sent them."""
        (system,) = node.systems
        for session in self._movers(system):
            yield from self._joined(node, session, forwarding)
        for move in self._steps.intruder_moves(system):
            yield from filter(None, self.stepped(node, move))

    def stepped(
        self, node: SearchNode, move: Step, *, forwarding: bool = False
    ) -> Iterator[SearchNode | None]:
        """The nodes after the step, and None for each case in which it is blocked."""
        steps = self._steps
        stack = [node.only(system) for system in steps.begun(node.systems[0], move)][::-1]
        while stack:
            node = stack.pop()
            (system,) = node.systems
            try:
                steps.distinctions.saturate(node, system)
                if system.move is None:
                    yield node
                    continue
                is_partial = False
                if not steps.inbox_size(system):
                    later = [node.only(after) for after in steps.act(node, system)]
                else:
                    later, is_partial = self._delivered(node, system, forwarding)
            except Split as split:
                later, is_partial = split.cases, split.is_partial
            if is_partial or not later:
                yield None
            stack += reversed(later)

    def _delivered(
        self, node: SearchNode, system: System, forwarding: bool
    ) -> tuple[list[SearchNode], bool]:
        """The nodes after a delivery, and whether it was blocked in some case."""
        move, systems = system.move, [system]
        assert move is not None
        if forwarding and move.entitlement is None:
            systems = messages.forwarded(self._steps.turn(node, system))
        found = [self._deliveries.of(node.only(each), str(move.session)) for each in systems]
        later = [case.only(each) for cases, _ in found for case in cases for each in case.systems]
        return later, any(is_blocked for _, is_blocked in found)

    def settled(self, node: SearchNode, *, forwarding: bool = False) -> Iterator[SearchNode]:
        """Nodes that stand for this one, and in which no step is persistent."""
        stack = [node]
        while stack:
            node = stack.pop()
            later = self._persistent(node, forwarding) if self._reductions.persistent else None
            if later is None:
                yield node
            else:
                count_state()
                stack += reversed(later)

    def _persistent(self, node: SearchNode, forwarding: bool) -> list[SearchNode] | None:
        (system,) = node.systems
        for session in self._movers(system):
            if self._may_receive_more(system, session, forwarding) or (
                session in self._in_order and not system.positions[session]
            ):
                continue
            if self._steps.open_parameters(system, session):
                # The parameters of a session that has not started can be chosen at any time.
                return [node.only(each) for each in self._steps.with_parameters(system, session)]
            if not self._persistence.holds(system, session):
                continue
            found = []
            for after in self.stepped(node, Step(session)):
                if after is None:
                    break
                found.append(after)
            else:
                repairs = self._concern.repairs
                if repairs and any(repairs(system, after.systems[0], session) for after in found):
                    # An attack may need this very step not to happen, so it is now or never.
                    found.append(node.only(system._replace(stopped=system.stopped | {session})))
                return found
        return None

    def _may_receive_more(self, system: System, session: int, forwarding: bool) -> bool:
        """Whether waiting could let the intruder deliver a message that it cannot deliver now."""
        role, bound = self._sessions[session].role, system.values[session]
        for position in step_positions(role, system.positions[session]):
            action = role.action_at[position]
            if action.kind not in RECEIVES:
                continue
            is_link = ID in bound and messages.peer(self._steps.side, system, (session, position))
            if not is_link and (forwarding or any(v not in bound for v in action.variables)):
                return True
        return False

    def _movers(self, system: System) -> Iterator[int]:
        for session, position in enumerate(system.positions):
            if position in self._mattering[session] and not self._steps.is_over(system, session):
                earlier = self._twins[session] if self._reductions.symmetry else ()
                if not waits_for_twin(system, session, earlier):
                    yield session

    def _joined(self, node: SearchNode, session: int, forwarding: bool) -> Iterator[SearchNode]:
        """The nodes after the session's next step, and after one that can wait its next too."""
        may_wait = self._may_wait(node.systems[0], session, forwarding)
        for after in filter(None, self.stepped(node, Step(session), forwarding=forwarding)):
            yield from self._joined(after, session, forwarding) if may_wait else [after]

    def _may_wait(self, system: System, session: int, forwarding: bool) -> bool:
        role, start = self._sessions[session].role, system.positions[session]
        block = role.block(start)
        actions = [role.action_at[position] for position in block]
        if not self._reductions.postponed or block.stop not in self._mattering[session]:
            return False
        if any(
            a.kind not in (*RECEIVES, MATCH, CONFIRM) or a.otherwise is not None for a in actions
        ):
            return False
        following = role.action_at[block.stop].kind
        if forwarding:  # that is only a first guess, which is best checked at once
            return following in (MATCH, CONFIRM)
        is_watched = self._concern.every_step or role in self._concern.watched
        is_needed = is_watched or self._is_read[session]
        return not is_needed and following != PHASE

    def _may_be_read(self, session: int) -> bool:
        """Whether what the session's agent learns may serve the question or another session."""
        agent, reader = self._sessions[session].agent, self._concern.reader
        if agent is INTRUDER or (reader and agent in (reader, None)):
            return True
        others = [self._sessions[other].agent for other in self._needy if other != session]
        return any(agent is None or other in (agent, None) for other in others)

    def _positions_that_matter(self, session: int) -> frozenset[int]:
        """Those from which some action can come that another session or the question may need."""
        played, concern = self._sessions[session], self._concern
        role, own = played.role, effects(self._steps.protocol, played)
        if concern.every_step or role in concern.watched or not self._reductions.trailing:
            return frozenset(role.positions)
        found: set[int] = set()
        for position in reversed(role.positions):
            action, following = role.action_at[position], role.at(position + 1)
            # These may be enabled now and not at the end.
            is_timed = is_fragile(own[position]) or action.private is not None
            is_timed |= action.kind in (READ, COLLECT, PHASE) or action.otherwise is not None
            if (
                not found.isdisjoint((position + 1, role.else_of.get(position, -1)))
                or action.kind in (*SENDS, POST, CLOSE)
                or (action.kind == EVENT and action.parts[0].head in concern.events)
                or (following is not None and following.kind == PHASE)
                or (TEACHES in own[position] and self._is_read[session])
                or (role is concern.victims and is_timed)
            ):
                found.add(position)
        return frozenset(found)
