"""How far the sessions can get: a run that finishes them all, or what stops them."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from heapq import heappop, heappush
from itertools import count, islice

from smtassert.bounds import MOST_FALSE_LEADS, MOST_HONEST_STATES
from smtassert.budget import count_state
from smtassert.check.runs.runs import Run
from smtassert.model.goals import GoalFootprint
from smtassert.model.protocols import Protocol
from smtassert.search.evidence import Stall
from smtassert.search.reachability.attacks import NO_REPLAY
from smtassert.search.reachability.obstacles import obstacle_of
from smtassert.search.reachability.schedule import Concern
from smtassert.search.reachability.search import Search
from smtassert.search.reduction.exploration import Visited
from smtassert.search.shortcuts import Shortcuts
from smtassert.search.symbolic.replay import ground_runs
from smtassert.search.symbolic.systems import SearchNode, System
from smtassert.syntax.terms import AGENT, INTRUDER

_STATES_PER_ACTION = 4
_DEAD_ENDS_PER_TURN = 20
_TURNS_ASIDE = 12


def find_complete_run(protocol: Protocol) -> Run | Stall:
    """A run that finishes every session, as honest as can be found, or else one that gets furthest.

    Raises `BoundReached` if a complete run may have been missed.
    """
    progress = ProgressSearch(protocol, needs_all=True)
    furthest, false_leads = progress.start, 0
    for node in progress.nodes():
        (system,) = node.systems
        if not progress.unfinished(system):
            if run := progress.run(node):
                return run
            progress.cutoffs.add(system.guess or NO_REPLAY)
            if (false_leads := false_leads + 1) == MOST_FALSE_LEADS:
                break
        elif not system.guess and progress.reach(system) > progress.reach(furthest.systems[0]):
            furthest = node
    progress.cutoffs.insist_on_none()
    return progress.stall(furthest)


def example_run(protocol: Protocol) -> Run:
    """A run that gets far, without a long search for one that gets further."""
    progress = ProgressSearch(protocol)
    furthest = progress.start
    actions = sum(len(session.role.actions) for session in protocol.sessions)
    for node in islice(progress.nodes(), _STATES_PER_ACTION * actions):
        (system,) = node.systems
        if not system.guess and progress.reach(system) > progress.reach(furthest.systems[0]):
            furthest = node
            if not progress.unfinished(system):
                break
    return progress.run(furthest) or Run.start(protocol)


class ProgressSearch(Search):
    """The nodes in which sessions get as far as they can, the honest ones first.

    With `needs_all`, it goes no further once some session can no longer finish.
    """

    def __init__(self, protocol: Protocol, *, needs_all: bool = False) -> None:
        every_step = GoalFootprint(watched=tuple({s.role: None for s in protocol.sessions}))
        super().__init__(protocol, Concern(every_step), Shortcuts(protocol))
        self._needs_all = needs_all
        self.running = [index for index in range(len(protocol.sessions)) if protocol.runs(index)]
        self.effort = MOST_HONEST_STATES + sum(
            len(session.role.actions) for session in protocol.sessions
        )

    def nodes(self) -> Iterator[SearchNode]:
        yield from islice(self._dives(honestly=True), self.effort)
        yield from self._dives(honestly=False)

    def _dives(self, *, honestly: bool) -> Iterator[SearchNode]:
        """Each node, depth first, trying what the intruder merely forwards before all else.

        A bad early choice may show only much later. So a dive that keeps turning back is put
        aside for a while, in favour of the next way to make its earliest choice.
        """
        visited = Visited(self.shortcuts)

        def new(found: Iterable[SearchNode]) -> Iterator[SearchNode]:
            for node in self._settled(found, honestly):
                is_wanted = not honestly or self._is_honest(node.systems[0])
                if is_wanted and visited.add(self._keys.of(node)):
                    count_state()
                    yield node

        def following(node: SearchNode) -> Iterator[SearchNode]:
            for forwarding in (True,) if honestly else (True, False):
                yield from self.schedule.following(node, forwarding=forwarding)

        dives, tickets = [(0, 0, [new([self.start])])], count(1)
        while dives:
            turn, _, stack = heappop(dives)
            dead_ends = 0
            while stack and dead_ends < _DEAD_ENDS_PER_TURN:
                node = next(stack[-1], None)
                if node is None:
                    stack.pop()
                    dead_ends += 1
                else:
                    yield node
                    is_last = (self._needs_all or honestly) and self._has_failed(node.systems[0])
                    stack.append(new(() if is_last else following(node)))
            for wait, rest in ((1, stack[:1]), (_TURNS_ASIDE, stack[1:])):
                if rest:
                    heappush(dives, (turn + wait, next(tickets), rest))
        if not honestly and self._begins_again():
            yield from self._dives(honestly=False)

    def _is_honest(self, system: System) -> bool:
        """Whether no session has left its main line, or has chosen to deal with the intruder."""
        return all(
            system.positions[index] <= len(session.role.actions)
            and not any(
                value is INTRUDER and var.sort == AGENT and (var, value) not in session.values
                for var, value in system.values[index].items()
            )
            for index, session in enumerate(self.protocol.sessions)
            if session.agent is not INTRUDER
        )

    def _has_failed(self, system: System) -> bool:
        """Whether some session can no longer finish."""
        return any(
            self.steps.is_over(system, index)
            or self.on_main_line(system, index) != system.positions[index]
            for index in self.unfinished(system)
        )

    def unfinished(self, system: System) -> list[int]:
        return [index for index in self.running if not self.steps.is_finished(system, index)]

    def on_main_line(self, system: System, session: int) -> int:
        """How many actions of the main line the session has taken."""
        role, position = self.protocol.sessions[session].role, system.positions[session]
        while (guard := role.guard_of(position)) is not None:
            position = guard
        return position

    def reach(self, system: System) -> tuple[int, int]:
        """A system gets further if it has taken more of the main lines, and then more at all."""
        return sum(self.on_main_line(system, s) for s in self.running), sum(system.positions)

    def run(self, node: SearchNode) -> Run | None:
        return next(ground_runs(self.protocol, node, node.systems[0]), None)

    def stall(self, node: SearchNode) -> Stall:
        if (run := self.run(node)) is None:
            node, run = self.start, Run.start(self.protocol)
        stuck = [obstacle_of(self, node, run, index) for index in self.unfinished(node.systems[0])]
        return Stall(run, tuple(filter(None, stuck)))
