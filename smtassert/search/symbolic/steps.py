"""The symbolic step relation: the ground one again, with what the intruder sends left unknown.

A step is taken one action at a time. Each row gives the systems after its action in the generic
instance, and raises `Split` while other instances would go another way.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator

from smtassert.check.runs.states import Step
from smtassert.model import roles
from smtassert.model.roles import CLOSE, DEADLINE, ID, POST, RECEIVES, SENDS, Action
from smtassert.search.symbolic import boards, local, messages
from smtassert.search.symbolic.claims import Claims
from smtassert.search.symbolic.distinctions import Distinctions
from smtassert.search.symbolic.frames import Terms
from smtassert.search.symbolic.holdings import carried, self_sufficient
from smtassert.search.symbolic.shuffles import one_order_shuffles
from smtassert.search.symbolic.systems import PastAction, SearchNode, System
from smtassert.search.symbolic.turns import Side, SymbolicTurn
from smtassert.syntax.terms import AGENT, Name, Slot

_ROWS: dict[str, Callable[[SymbolicTurn], list[System]]] = {
    roles.SEND: messages.send,
    roles.ANONYMOUS_SEND: messages.send,
    roles.RECEIVE: messages.receive,
    roles.ANONYMOUS_RECEIVE: messages.receive,
    roles.CONFIRM: local.check,
    roles.DENY: local.check,
    roles.MATCH: local.match,
    roles.INSERT: local.record,
    roles.EVENT: local.record,
    roles.PHASE: local.phase,
    roles.POST: boards.post,
    roles.READ: boards.read,
    roles.CLOSE: boards.close,
    roles.COLLECT: boards.collect,
}


class SymbolicSteps:
    """The steps of side `number`. With `lists_orders`, every shuffle takes each of its orders."""

    def __init__(
        self, distinctions: Distinctions, number: int = 0, *, lists_orders: bool = False
    ) -> None:
        self.distinctions, self.number = distinctions, number
        self.protocol = protocol = distinctions.setting.sides[number]
        self.claims = Claims(protocol, distinctions)
        asked = distinctions.setting.asked
        one_order = frozenset() if lists_orders else one_order_shuffles(protocol, asked)
        sufficient = [self_sufficient(protocol, session) for session in protocol.sessions]
        self.side = Side(protocol, distinctions, self.claims, one_order, sufficient)

    def start(self, frame: Terms | None = None) -> System:
        sessions = self.protocol.sessions
        values = tuple({**({ID: s.agent} if s.agent else {}), **dict(s.values)} for s in sessions)
        frame = self.distinctions.setting.start(self.number) if frame is None else frame
        empty = dict.fromkeys(self.protocol.boards, ())
        return System(self.number, (0,) * len(sessions), values, frame, empty)

    def is_over(self, system: System, session: int) -> bool:
        """Whether the session can take no further step, finished or not."""
        role, position = self.protocol.sessions[session].role, system.positions[session]
        return (
            role.at(position) is None
            or session in system.stopped
            or not self.protocol.runs(session)
            or any(role.is_short_of(deadline, position) for deadline in system.passed)
        )

    def is_finished(self, system: System, session: int) -> bool:
        return system.positions[session] == len(self.protocol.sessions[session].role.actions)

    def is_honest(self, system: System, session: int) -> bool:
        """Whether all the agent variables that the session has bound are honest agents."""
        bound = system.values[session].items()
        return all(self.protocol.is_honest(value) for v, value in bound if v.sort == AGENT)

    def intruder_moves(self, system: System) -> Iterator[Step]:
        """The deadlines that can pass, and the first of each kind of entitlement that is left."""
        for name in self.protocol.deadlines:
            if name not in system.passed:
                yield Step(-1, deadline=name)
        offered = set()
        for place, action in self.protocol.entitlements.items():
            effect = (action.board, action.term)
            is_futile = action.term is not None and action.board in system.closed
            if place not in system.spent and effect not in offered and not is_futile:
                offered.add(effect)
                yield Step(place[0], entitlement=place[1])

    def open_parameters(self, system: System, session: int) -> list[Slot]:
        if system.positions[session]:
            return []
        role = self.protocol.sessions[session].role
        return [variable for variable in role.parameters if variable not in system.values[session]]

    def with_parameters(self, system: System, session: int) -> list[System]:
        """The system with each choice of the session's open agent parameters."""
        setting, found = self.distinctions.setting, [system]
        for variable in self.open_parameters(system, session):
            found = [
                each.with_values(session, {variable: agent})
                for each in found
                for agents in [
                    setting.agents_beside(each.terms())
                    if self.distinctions.is_single
                    else setting.agents
                ]
                for agent in sorted(agents, key=lambda a: self._oddness(each, session, a))
                if variable is not ID or self.protocol.is_honest(agent)
            ]
        return found

    def _oddness(self, system: System, session: int, agent: Name) -> tuple[bool, bool]:
        return not self.protocol.is_honest(agent), agent in system.values[session].values()

    def begun(self, system: System, move: Step) -> list[System]:
        """The systems in which the step is about to be taken."""
        system, session = system._replace(move=move), move.session
        if move.deadline or move.entitlement is not None or system.positions[session]:
            return [system]
        return self.with_parameters(system._replace(started=(*system.started, session)), session)

    def action(self, system: System) -> Action | None:
        """The next action of the step under way. A deadline has none."""
        move = system.move
        assert move is not None
        if move.deadline:
            return None
        if move.entitlement is not None:
            return self.protocol.entitlements[move.session, move.entitlement]
        return self.protocol.sessions[move.session].role.action_at[system.positions[move.session]]

    def turn(self, node: SearchNode, system: System) -> SymbolicTurn:
        move, action = system.move, self.action(system)
        assert move is not None and action is not None
        position = system.positions[move.session] if move.entitlement is None else move.entitlement
        return SymbolicTurn(self.side, node, system, move.session, position, action)

    def label(self, system: System) -> Hashable:
        """What the intruder sees of the next action beside its message, or None if nothing."""
        move, action = system.move, self.action(system)
        assert move is not None
        if action is None:
            return DEADLINE, move.deadline
        agent = system.values[move.session][ID]
        if action.kind in (POST, CLOSE):
            is_seen = move.entitlement is not None or self.protocol.is_seen(action.board)
            return (action.kind, action.board) if is_seen else None
        place = (move.session, system.positions[move.session])
        if action.kind not in (*SENDS, *RECEIVES) or messages.peer(self.side, system, place):
            return None
        name = agent.head[0] if action.kind in (roles.SEND, roles.RECEIVE) else ""
        parts = action.term is not None, action.assertion is not None
        return action.kind, name, *parts, len(carried(action))

    def inbox_size(self, system: System) -> int:
        """How many terms the intruder must supply for the next action."""
        move, action = system.move, self.action(system)
        if move is None or action is None:
            return 0
        if move.entitlement is not None:
            return int(action.term is not None)
        if action.kind not in RECEIVES or self.label(system) is None:
            return 0
        return len(messages.delivered(action, system.values[move.session]))

    def prepared(self, node: SearchNode, system: System) -> list[System]:
        """The systems that a delivery starts from."""
        action = self.action(system)
        if action is None or action.kind not in RECEIVES or action.assertion is None:
            return [system]
        turn = self.turn(node, system)
        options = self.claims.deliverable(system, turn.filled(action.assertion))
        turns = [turn.on(system.with_values(turn.session, values)) for values in options]
        return [each for narrowed in turns for each in messages.with_hidden_values(narrowed)]

    def fixed_delivery(self, node: SearchNode, system: System) -> Terms | None:
        """What the intruder must supply, if the next action is a receive that fixes it."""
        action = self.action(system)
        if action is None or action.kind not in RECEIVES:
            return None
        values = system.values[self.turn(node, system).session]
        is_fixed = all(variable in values for variable in action.variables)
        return tuple(messages.delivered(action, values)) if is_fixed else None

    def act(self, node: SearchNode, system: System) -> list[System]:
        """The systems after the next action of the step under way."""
        move = system.move
        assert move is not None
        if move.deadline:
            place = (-1, self.protocol.deadlines.index(move.deadline))
            passed, seen = system.passed | {move.deadline}, (*system.seen, place)
            past = PastAction(system.past, move)
            return [system._replace(passed=passed, seen=seen, past=past, move=None)]
        turn = self.turn(node, system)
        return (
            boards.entitled(turn) if move.entitlement is not None else _ROWS[turn.action.kind](turn)
        )
