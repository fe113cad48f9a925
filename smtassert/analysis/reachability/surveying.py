"""Warnings for a goal that may hold only because too little can happen."""

from __future__ import annotations

from typing import NamedTuple
from weakref import WeakKeyDictionary

from smtassert.analysis.reachability.completion import Progress
from smtassert.analysis.reachability.grounding import ground_run
from smtassert.analysis.reachability.obstacles import obstacle_of
from smtassert.analysis.reachability.sketches import Sketch
from smtassert.budget import Budget, spending
from smtassert.errors import UndecidedError
from smtassert.protocol.goals import Agreement, Goal, Secret
from smtassert.protocol.model import Protocol
from smtassert.protocol.roles import Role, Session
from smtassert.protocol.states import Obstacle

_warnings: WeakKeyDictionary[Protocol, dict[Role | None, tuple[str, ...]]] = WeakKeyDictionary()


def vacuity(protocol: Protocol, goal: Goal, budget: Budget) -> tuple[str, ...]:
    """Warn if no honest session of the goal's role finishes, and of actions that never happen."""
    role = goal.role if isinstance(goal, Secret | Agreement) else None
    known = _warnings.setdefault(protocol, {})
    if role not in known:
        try:
            with spending(budget):
                known.update(_Survey(protocol).warnings(role))
        except UndecidedError as error:
            return (f"could not finish checking that every action can happen: {error}",)
    return known[role]


class _Reach(NamedTuple):
    """The position of a session in a sketch, and how far all sessions are there."""

    position: int
    everyone: int
    session: int
    sketch: Sketch


class _Survey:
    """How far each kind of session gets in any run, and each role in an honest session."""

    def __init__(self, protocol: Protocol) -> None:
        self._protocol = protocol
        self._progress = Progress(protocol)
        self._furthest: dict[Session, _Reach] = {}
        self._honestly: dict[Role, _Reach] = {}

    def warnings(self, role: Role | None) -> dict[Role | None, tuple[str, ...]]:
        """The warnings for this role, and for any other that the same walk settles."""
        for sketch in self._progress.sketches():
            self._record(sketch)
            if self._all_finish() and self._is_settled(role):
                settled = [r for r in (None, *self._protocol.roles) if self._is_settled(r)]
                return {each: self._of_role(each) for each in settled}
        # Under a bound, a run that was not tried may get further.
        doubt = next(iter(self._progress.search.bounds.doubts), None)
        of_actions = self._of_actions()
        found = {r: (*self._of_role(r), *of_actions) for r in (None, *self._protocol.roles)}
        return {
            r: tuple(f"perhaps {text} ({doubt})" if doubt else text for text in texts)
            for r, texts in found.items()
        }

    def _record(self, sketch: Sketch) -> None:
        everyone = sum(sketch.positions)
        for index, session in enumerate(self._protocol.sessions):
            reach = _Reach(sketch.positions[index], everyone, index, sketch)
            if reach[:2] > self._furthest.setdefault(session, reach)[:2]:
                self._furthest[session] = reach
            if sketch.is_honest(index):
                best = self._honestly.setdefault(session.role, reach)
                self._honestly[session.role] = reach if reach[:2] > best[:2] else best

    def _all_finish(self) -> bool:
        return all(reach.sketch.is_finished(reach.session) for reach in self._furthest.values())

    def _is_settled(self, role: Role | None) -> bool:
        # The first sketch has each session honest that can be, as honest agents are tried first.
        reach = self._honestly.get(role) if role else None
        return reach is None or reach.sketch.is_finished(reach.session)

    def _of_role(self, role: Role | None) -> tuple[str, ...]:
        if role is None:
            return ()
        if role not in self._honestly:
            return (f"no session of {role.name} is honest, so the goal says nothing",)
        if self._is_settled(role):
            return ()
        why = self._obstacle(self._honestly[role]).describe(self._protocol)
        return (f"no honest session of {role.name} ever finishes: {why}",)

    def _of_actions(self) -> list[str]:
        stuck: dict[tuple[Role, int], _Reach] = {}
        for session, reach in self._furthest.items():
            if not reach.sketch.is_finished(reach.session):
                stuck.setdefault((session.role, reach.position), reach)
        found = []
        for (role, position), reach in stuck.items():
            first, last = position + 1, len(role.actions)
            actions = (
                f"action {first} happens" if first == last else f"actions {first} to {last} happen"
            )
            found.append(f"{actions} in no run: {self._obstacle(reach).describe(self._protocol)}")
        return found

    def _obstacle(self, reach: _Reach) -> Obstacle:
        state = ground_run(reach.sketch).state
        return obstacle_of(self._progress.search.steps, reach.sketch, state, reach.session)
