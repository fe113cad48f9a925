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
from typing import NamedTuple

from smtassert.budget import count_state
from smtassert.check.runs.states import Step
from smtassert.model.actions import (
    Action,
    Confirm,
    Match,
    Receive,
    Shared,
)
from smtassert.model.goals import GoalFootprint
from smtassert.search.reduction.effects import effects, outlook
from smtassert.search.reduction.persistence import Persistence
from smtassert.search.reduction.symmetry import equal_sessions, waits_for_equal
from smtassert.search.shortcuts import PERSISTENT, POSTPONED, TRAILING
from smtassert.search.symbolic import messages
from smtassert.search.symbolic.deliveries import DeliverySolver
from smtassert.search.symbolic.distinctions import Split
from smtassert.search.symbolic.steps import SymbolicSteps
from smtassert.search.symbolic.systems import SearchNode, System
from smtassert.syntax.terms import INTRUDER


class Concern(NamedTuple):
    """A question's footprint, and what else about it bears on the order of steps.

    It `is_nonmonotone` if more knowledge of its reader can hide what it looks for. `repairs` says
    whether a step from one system to another may mend a breach. The order in which sessions in one
    of `ordered` start matters.
    """

    footprint: GoalFootprint
    is_nonmonotone: bool = False
    repairs: Callable[[System, System, int], bool] | None = None
    ordered: tuple[tuple[int, ...], ...] = ()


class Schedule:
    def __init__(self, steps: SymbolicSteps, concern: Concern) -> None:
        self._steps, self._shortcuts, protocol = steps, steps.shortcuts, steps.protocol
        self._repairs, self._goal = concern.repairs, concern.footprint
        self._sessions = sessions = protocol.sessions
        reader = self._goal.reader if concern.is_nonmonotone else None
        self._persistence = Persistence(steps, reader=reader)
        self._deliveries = DeliverySolver(steps.distinctions, [steps])
        self._equals = equal_sessions(protocol, self._shortcuts)
        self._dependent = [
            index
            for index, session in enumerate(sessions)
            if protocol.runs(index)
            if outlook(protocol, session)[0].minds_learning(only_nonmonotone=False)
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
            (system,), doubts = node.systems, steps.claims.open_questions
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
            if is_partial or not later or steps.claims.open_questions > doubts:
                yield None
            stack += reversed(later)

    def _delivered(
        self, node: SearchNode, system: System, forwarding: bool
    ) -> tuple[list[SearchNode], bool]:
        """The nodes after a delivery, and whether it was blocked in some case."""
        move, systems = system.move, [system]
        assert move is not None
        if forwarding and (action := self._steps.receive(system)):
            systems = messages.forwarded(self._steps.turn(node, system), action)
        found = [self._deliveries.of(node.only(each), str(move.session)) for each in systems]
        later = [case.only(each) for cases, _ in found for case in cases for each in case.systems]
        return later, any(is_blocked for _, is_blocked in found)

    def settled(self, node: SearchNode, *, forwarding: bool = False) -> Iterator[SearchNode]:
        """Nodes that stand for this one, and in which no step is persistent."""
        stack = [node]
        while stack:
            node = stack.pop()
            later = (
                self._persistent(node, forwarding) if self._shortcuts.allow(PERSISTENT) else None
            )
            if later is None or not self._shortcuts.take(PERSISTENT):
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
                repairs = self._repairs
                if repairs and any(repairs(system, after.systems[0], session) for after in found):
                    # An attack may need this very step not to happen, so it is now or never.
                    found.append(node.only(system._replace(stopped=system.stopped | {session})))
                return found
        return None

    def _may_receive_more(self, system: System, session: int, forwarding: bool) -> bool:
        """Whether waiting could let the intruder deliver a message that it cannot deliver now."""
        role, bound = self._sessions[session].role, system.values[session]
        return any(
            isinstance(action, Receive)
            and not self._steps.protocol.peer(action, bound)
            and (forwarding or any(variable not in bound for variable in action.variables))
            for action in map(role.action_at.__getitem__, role.step(system.positions[session]))
        )

    def _movers(self, system: System) -> Iterator[int]:
        for session, earlier in enumerate(self._equals):
            may_move = self.matters(system, session) and not self._steps.is_over(system, session)
            if may_move and not waits_for_equal(system, session, earlier):
                yield session

    def _joined(self, node: SearchNode, session: int, forwarding: bool) -> Iterator[SearchNode]:
        """The nodes after the session's next step, and after one that can wait its next too."""
        may_wait = self._may_wait(node.systems[0], session, forwarding)
        for after in filter(None, self.stepped(node, Step(session), forwarding=forwarding)):
            yield from self._joined(after, session, forwarding) if may_wait else [after]

    def _may_wait(self, system: System, session: int, forwarding: bool) -> bool:
        role, start = self._sessions[session].role, system.positions[session]
        block = role.block(start)
        if block.stop not in self._mattering[session] or not all(
            position not in role.else_of and _is_passive(role.action_at[position])
            for position in block
        ):
            return False
        following = role.action_at[block.stop]
        if forwarding:  # that is only a first guess, which is best checked at once
            return isinstance(following, Match | Confirm)
        is_needed = role in self._goal.watched or self._is_read[session] or _is_phase(following)
        return not is_needed and self._shortcuts.take(POSTPONED)

    def _may_be_read(self, session: int) -> bool:
        """Whether what the session's agent learns may serve the question or another session."""
        agent, reader = self._sessions[session].agent, self._goal.reader
        if agent is INTRUDER or (reader and agent in (reader, None)):
            return True
        others = [self._sessions[other].agent for other in self._dependent if other != session]
        return any(agent is None or other in (agent, None) for other in others)

    def _positions_that_matter(self, session: int) -> frozenset[int]:
        """Those from which some action can come that another session or the question may need."""
        played, goal = self._sessions[session], self._goal
        role, own = played.role, effects(self._steps.protocol, played)
        found: set[int] = set()
        for position in reversed(role.positions):
            touched, following = role.action_at[position].footprint, role.at(position + 1)
            # These may be enabled now and not at the end.
            is_timed = (
                own[position].minds_learning(only_nonmonotone=True)
                or touched.link
                or position in role.else_of
                or any(aspect is not Shared.MESSAGE for aspect, _ in touched.reads)
            )
            if (
                role in goal.watched
                or not found.isdisjoint((position + 1, role.else_of.get(position, -1)))
                or any(aspect is not Shared.EVENT or n in goal.events for aspect, n in touched.adds)
                or (following is not None and _is_phase(following))
                or (own[position].teaches and self._is_read[session])
                or (role is goal.victims and is_timed)
            ):
                found.add(position)
        is_cut = len(found) < len(role.positions) and self._steps.protocol.runs(session)
        return frozenset(found if is_cut and self._shortcuts.take(TRAILING) else role.positions)


def _is_passive(action: Action) -> bool:
    """Whether the action changes nothing but its own session and agent, and can only get easier."""
    own = action.footprint
    reads = {aspect for aspect, _ in own.reads}
    return not (own.adds or own.removes or own.denies) and reads <= {Shared.MESSAGE}


def _is_phase(action: Action) -> bool:
    return any(aspect is Shared.PHASE for aspect, _ in action.footprint.reads)
