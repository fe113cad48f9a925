"""The symbolic step relation: the ground one again, with what the intruder sends left unknown.

A step is taken one action at a time. Each row gives the systems after its action in the generic
instance, and raises `Split` while other instances would go another way.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterator
from typing import assert_never

from smtassert.check.runs.states import Step
from smtassert.model.actions import (
    DEADLINE,
    Action,
    Close,
    Collect,
    Confirm,
    Deny,
    Entitlement,
    Insert,
    Match,
    Phase,
    Post,
    Read,
    Receive,
    Record,
    Send,
)
from smtassert.model.roles import ID
from smtassert.search.symbolic import boards, local, messages
from smtassert.search.symbolic.claims import Claims
from smtassert.search.symbolic.distinctions import Distinctions
from smtassert.search.symbolic.frames import Terms
from smtassert.search.symbolic.holdings import self_sufficient
from smtassert.search.symbolic.shuffles import one_order_shuffles
from smtassert.search.symbolic.systems import PastAction, SearchNode, System
from smtassert.search.symbolic.turns import Side, SymbolicTurn
from smtassert.syntax.terms import Name, Var


class SymbolicSteps:
    """The steps of side `number`."""

    def __init__(self, distinctions: Distinctions, number: int = 0) -> None:
        self.distinctions, self.number = distinctions, number
        self.protocol = protocol = distinctions.setting.sides[number]
        self.shortcuts, self.claims = distinctions.shortcuts, Claims(protocol, distinctions)
        one_order = one_order_shuffles(protocol, distinctions.setting.asked)
        sufficient = [self_sufficient(protocol, session) for session in protocol.sessions]
        self.side = Side(protocol, distinctions, self.claims, one_order, sufficient)

    def start(self, frame: Terms | None = None) -> System:
        sessions = self.protocol.sessions
        values = tuple(session.given for session in sessions)
        frame = self.distinctions.setting.start(self.number) if frame is None else frame
        empty = dict.fromkeys(self.protocol.boards, ())
        return System(self.number, (0,) * len(sessions), values, frame, empty)

    def is_over(self, system: System, session: int) -> bool:
        position = system.positions[session]
        return session in system.stopped or self.protocol.is_over(session, position, system.passed)

    def is_finished(self, system: System, session: int) -> bool:
        return system.positions[session] == len(self.protocol.sessions[session].role.actions)

    def intruder_moves(self, system: System) -> Iterator[Step]:
        """The deadlines that can pass, and the first of each kind of entitlement that is left."""
        for name in self.protocol.deadlines:
            if name not in system.passed:
                yield Step(-1, deadline=name)
        offered = set()
        for place, action in self.protocol.entitlements.items():
            effect = (action.board, action.parts)
            is_futile = isinstance(action, Post) and action.board in system.closed
            if place not in system.spent and effect not in offered and not is_futile:
                offered.add(effect)
                yield Step(place[0], entitlement=place[1])

    def open_parameters(self, system: System, session: int) -> list[Var]:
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
                for agent in sorted(agents, key=lambda a: self._unlikeliness(each, session, a))
                if variable is not ID or self.protocol.is_honest(agent)
            ]
        return found

    def _unlikeliness(self, system: System, session: int, agent: Name) -> tuple[bool, bool]:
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
        if move.entitlement is not None:
            assert isinstance(action, Entitlement)
            return action.kind, action.board
        label = self.protocol.label(action, system.values[move.session])
        if label and isinstance(action, Send | Receive):
            return *label, action.term is None, action.assertion is None, len(action.carried)
        return label

    def receive(self, system: System) -> Receive | None:
        """The next action, if it is a receive from the network."""
        action = self.action(system)
        return action if isinstance(action, Receive) and self.label(system) else None

    def inbox_size(self, system: System) -> int:
        """How many terms the intruder must supply for the next action."""
        if (move := system.move) is None:
            return 0
        if action := self.receive(system):
            return len(messages.delivered(action, system.values[move.session]))
        return int(move.entitlement is not None and isinstance(self.action(system), Post))

    def prepared(self, node: SearchNode, system: System) -> list[System]:
        """The systems that a delivery starts from."""
        action = self.receive(system)
        if action is None or action.assertion is None:
            return [system]
        turn = self.turn(node, system)
        options = self.claims.deliverable(system, turn.filled(action.assertion))
        turns = [turn.on(system.with_values(turn.session, values)) for values in options]
        return [each for one in turns for each in messages.with_hidden_values(one, action)]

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
        if move.entitlement is not None:
            return boards.entitled(turn, self.protocol.entitlements[turn.place])
        return _row(turn)


def _row(turn: SymbolicTurn) -> list[System]:
    match action := turn.action:
        case Send():
            return messages.send(turn, action)
        case Receive():
            return messages.receive(turn, action)
        case Confirm() | Deny():
            return local.check(turn, action)
        case Match():
            return local.match(turn, action)
        case Insert() | Record():  # what these have done follows from the session's position
            return [turn.with_values({}).done()]
        case Phase():
            return local.phase(turn, action)
        case Post():
            return boards.post(turn, action)
        case Read():
            return boards.read(turn, action)
        case Close():
            return boards.close(turn, action)
        case Collect():
            return boards.collect(turn, action)
        case _:
            assert_never(action)
