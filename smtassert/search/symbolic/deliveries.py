"""The intruder's deliveries, and a memory of those that many nodes share.

What can be delivered to a receive depends on its patterns, on the frames and on the assertions that
the intruder has. If these have no unknown, it does not depend on their order or on the rest of the
node. So it is worked out once, and later nodes only take the values.
"""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import NamedTuple

from smtassert.algebra.unification import is_chosen, unknowns_in
from smtassert.bounds import MOST_FRAMES_CACHED
from smtassert.budget import checkpoint
from smtassert.check.runs.states import Values
from smtassert.search.shortcuts import SHARED_DELIVERIES
from smtassert.search.symbolic import messages
from smtassert.search.symbolic.distinctions import Distinctions, Split
from smtassert.search.symbolic.sequents import Claim
from smtassert.search.symbolic.steps import SymbolicSteps
from smtassert.search.symbolic.systems import Disequation, SearchNode, System
from smtassert.syntax import nodes
from smtassert.syntax.terms import INTRUDER, Term, Var


class _Case(NamedTuple):
    """The new unknowns and whether each is chosen now, the new disequations, and who went on.

    Systems, and the frames of disequations, are given by their place in the node.
    """

    unknowns: list[tuple[Var, bool]]
    disequations: list[tuple[tuple[tuple[Var, Term], ...], int | None]]
    receivers: list[tuple[int, Values, str]]


class DeliverySolver:
    def __init__(self, distinctions: Distinctions, steps: Sequence[SymbolicSteps]) -> None:
        self._distinctions, self._steps = distinctions, steps
        self._known: dict[Hashable, tuple[list[_Case], bool]] = {}

    def of(self, node: SearchNode, tag: str) -> tuple[list[SearchNode], bool]:
        """The cases after the next action of each system, and whether some case was blocked.

        The action must have one label in all. `tag` goes into the names of new unknowns.
        """
        key = self._key(node, tag)
        shortcuts = self._distinctions.shortcuts
        if key is None or not shortcuts.allow(SHARED_DELIVERIES):
            return self._worked_out(node, tag)
        if key not in self._known or not shortcuts.take(SHARED_DELIVERIES):
            if len(self._known) > MOST_FRAMES_CACHED:
                self._known.clear()
            numbered = [system._replace(number=at) for at, system in enumerate(node.systems)]
            bare = SearchNode(tuple(numbered), node.levels, (), (), node.deliveries)
            cases, is_blocked = self._worked_out(bare, tag)
            self._known[key] = [_noted(node, case) for case in cases], is_blocked
        noted, is_blocked = self._known[key]
        return [self._applied(node, case, tag) for case in noted], is_blocked

    def _key(self, node: SearchNode, tag: str) -> Hashable:
        """All that the delivery depends on, or None if that has an unknown or an idle agent."""
        members, frames = [], [system.frame for system in node.systems]
        for system in node.systems:
            steps = self._steps[system.side]
            if (action := steps.receive(system)) is None:
                return None
            turn = steps.turn(node, system)
            values = system.values[turn.session]
            bound = [values.get(variable) for variable in action.variables]
            held: list[nodes.Node] = []
            if action.assertion:
                if len(messages.delivered(action, values)) > 1:
                    return None
                claim = Claim(INTRUDER, action.assertion, "message")
                holding = steps.claims.holdings.of(system, claim)
                held += holding.facts
                held += [t for t in holding.terms if t not in system.frame and not is_chosen(t)]
            if node.levels and unknowns_in(*filter(None, bound), *held):
                return None
            members.append((system.side, turn.place, tuple(bound), frozenset(held), system.guess))
        # What the intruder could build from the start, with its own choices, is no help to it.
        start = self._distinctions.frames.base(())
        columns = [c for c in zip(*frames, strict=True) if not all(map(start.derives, c))]
        # A system that has just left still bears on the sorts of new unknowns.
        others = [d.frame for d in node.disequations if d.frame and d.frame not in frames]
        if (
            any(term.has_vars for column in columns for term in column)
            or any(len(frame) == len(frames[0]) for frame in others)
            or (self._distinctions.is_single and len(self._distinctions.setting.idle) > 1)
        ):
            return None
        return tag, node.deliveries.get(tag, 0), tuple(members), frozenset(columns)

    def _applied(self, node: SearchNode, case: _Case, tag: str) -> SearchNode:
        level = len(node.systems[0].frame)
        levels = {**node.levels, **{var: level if is_now else 0 for var, is_now in case.unknowns}}
        more = [
            Disequation(values, None if at is None else node.systems[at].frame)
            for values, at in case.disequations
        ]
        systems = []
        for at, values, guess in case.receivers:
            system = node.systems[at]
            turn = self._steps[system.side].turn(node, system)
            after = system.with_values(turn.session, values)
            systems.append(
                turn.on(after._replace(seen=(*after.seen, turn.place), guess=guess)).done()
            )
        deliveries = {**node.deliveries, tag: node.deliveries.get(tag, 0) + 1}
        return SearchNode(tuple(systems), levels, (*node.disequations, *more), (), deliveries)

    def _worked_out(self, node: SearchNode, tag: str) -> tuple[list[SearchNode], bool]:
        prepared = [each for s in node.systems for each in self._steps[s.side].prepared(node, s)]
        # A single system's alternatives do not depend on each other, so none narrows another.
        groups = [[each] for each in prepared] if self._distinctions.is_single else [prepared]
        stack = [self._opened(node, group, tag) for group in reversed(groups) if group]
        found, is_blocked = [], not stack
        while stack:
            case = stack.pop()
            try:
                while case.pending:
                    checkpoint()
                    later = self._steps[case.pending[0].side].act(case, case.pending[0])
                    is_blocked |= not later
                    case = case._replace(systems=(*case.systems, *later), pending=case.pending[1:])
            except Split as split:
                is_blocked |= split.is_partial
                stack += reversed(split.cases)
            else:
                found += [case] if case.systems else []
        return found, is_blocked

    def _opened(self, node: SearchNode, systems: Sequence[System], tag: str) -> SearchNode:
        """The node in which each system has what it is to receive."""
        sizes = [self._steps[system.side].inbox_size(system) for system in systems]
        if any(sizes) and not self._steps[systems[0].side].receive(systems[0]):
            sizes = [1] * len(sizes)  # an honest post may stand opposite a corrupt one
        return self._distinctions.delivering(node.starting(*systems), tag, sizes)


def _noted(before: SearchNode, after: SearchNode) -> _Case:
    frames = [system.frame for system in before.systems]
    receivers: list[tuple[int, Values, str]] = []
    for system in after.systems:
        move = before.systems[system.number].move
        assert move is not None
        old = before.systems[system.number].values[move.session]
        new = {v: t for v, t in system.values[move.session].items() if v not in old}
        receivers.append((system.number, new, system.guess))
    return _Case(
        [
            (var, level == len(frames[0]))
            for var, level in after.levels.items()
            if var not in before.levels
        ],
        [
            (values, None if frame is None else frames.index(frame) if frame in frames else 0)
            for values, frame in after.disequations
        ],
        receivers,
    )
