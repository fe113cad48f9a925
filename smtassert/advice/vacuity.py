"""Warnings for a goal that may hold only because too little can happen."""

from __future__ import annotations

from itertools import islice
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

from smtassert.bounds import MOST_SURVEYED_STATES
from smtassert.budget import Budget, spending
from smtassert.errors import UndecidedError
from smtassert.model.goals import Agreement, Goal, Secret
from smtassert.model.protocols import Protocol
from smtassert.model.roles import Role, Session
from smtassert.search.reachability.completion import ProgressSearch
from smtassert.search.reachability.obstacles import obstacle_of
from smtassert.search.symbolic.systems import SearchNode

_warnings: WeakKeyDictionary[Protocol, dict[Role | None, tuple[str, ...]]] = WeakKeyDictionary()


def vacuity(protocol: Protocol, goal: Goal, budget: Budget) -> tuple[str, ...]:
    """Warn if no honest session of the goal's role finishes, and of actions that never happen."""
    role = goal.role if isinstance(goal, Secret | Agreement) else None
    known = _warnings.setdefault(protocol, {})
    if role not in known:
        try:
            with spending(budget):
                known.update(_Survey(protocol).warnings(role, budget.states))
        except UndecidedError as error:
            return (f"could not finish checking that every action can happen: {error}",)
    return known[role]


class _Reach(NamedTuple):
    """How far a session is along its main line in a node, and how far all sessions are there."""

    position: int
    everyone: tuple[int, int]
    session: int
    node: SearchNode


class _Survey:
    """How far each kind of session gets in any run, and each role in an honest session."""

    def __init__(self, protocol: Protocol) -> None:
        self._protocol = protocol
        self._progress = ProgressSearch(protocol)
        self._furthest: dict[Session, _Reach] = {}
        self._honestly: dict[Role, _Reach] = {}
        self._guess = ""

    def warnings(self, role: Role | None, spent: int) -> dict[Role | None, tuple[str, ...]]:
        """The warnings for this role, and for any other that the same walk settles.

        It may look at as many more states as the goal itself has `spent`.
        """
        nodes, most = self._progress.nodes(), MOST_SURVEYED_STATES + self._progress.effort + spent
        for node in islice(nodes, most):
            self._record(node)
            if all(map(self._finishes, self._furthest.values())) and self._is_settled(role):
                settled = [r for r in (None, *self._protocol.roles) if self._is_settled(r)]
                return {each: self._of_role(each) for each in settled}
        # Under a bound, a run that was not tried may get further.
        bound = self._guess or next(iter(self._progress.cutoffs.reasons), "")
        if next(nodes, None):
            bound = f"only the first {most:,} states were looked at"
        of_actions = self._of_actions()
        found = {r: (*self._of_role(r), *of_actions) for r in (None, *self._protocol.roles)}
        return {
            r: tuple(f"perhaps {text} ({bound})" if bound else text for text in texts)
            for r, texts in found.items()
        }

    def _record(self, node: SearchNode) -> None:
        (system,) = node.systems
        everyone = self._progress.reach(system)
        further: list[tuple[dict[Any, _Reach], Session | Role, _Reach]] = []
        for index in self._progress.running:
            session = self._protocol.sessions[index]
            reach = _Reach(self._progress.on_main_line(system, index), everyone, index, node)
            if session not in self._furthest or reach[:2] > self._furthest[session][:2]:
                further.append((self._furthest, session, reach))
            best = self._honestly.get(session.role)
            if self._progress.protocol.are_honest(system.values[index]) and (
                not best or reach[:2] > best[:2]
            ):
                further.append((self._honestly, session.role, reach))
        if further and system.guess and not self._progress.run(node):
            self._guess = system.guess
            return
        for known, key, reach in further:
            known[key] = max(known.get(key, reach), reach, key=lambda each: each[:2])

    def _finishes(self, reach: _Reach) -> bool:
        return self._progress.steps.is_finished(reach.node.systems[0], reach.session)

    def _is_settled(self, role: Role | None) -> bool:
        # The first node has each session honest that can be, as honest agents are tried first.
        reach = self._honestly.get(role) if role else None
        return reach is None or self._finishes(reach)

    def _of_role(self, role: Role | None) -> tuple[str, ...]:
        if role is None:
            return ()
        if role not in self._honestly:
            return (f"no session of {role.name} is honest, so the goal says nothing",)
        if self._is_settled(role):
            return ()
        return (f"no honest session of {role.name} ever finishes{self._why(self._honestly[role])}",)

    def _of_actions(self) -> list[str]:
        stuck: dict[tuple[Role, int], _Reach] = {}
        for session, reach in self._furthest.items():
            if not self._finishes(reach):
                stuck.setdefault((session.role, reach.position), reach)
        found = []
        for (role, position), reach in stuck.items():
            first, last = position + 1, len(role.actions)
            actions = (
                f"action {first} happens" if first == last else f"actions {first} to {last} happen"
            )
            found.append(f"{actions} in no run{self._why(reach)}")
        return found

    def _why(self, reach: _Reach) -> str:
        run = self._progress.run(reach.node)
        obstacle = run and obstacle_of(self._progress, reach.node, run, reach.session)
        return (
            f": {obstacle.describe(self._protocol)}"
            if obstacle
            else f", in {self._protocol.session_label(reach.session)}"
        )
