"""A quick proof that two sides look alike: pair off their sessions, and run them in lock step.

Each step of either session of a couple must be answered by the other, leaving equal views. If that
works for some pairing, every run has a twin. If it does not, nothing is decided, but the run at
which it broke is often an attack.

Only some orders of steps are tried. Take any run, add the stable steps that it leaves out, and move
each stable step forward. Move each delivery back to its session's next step, or to the end if there
is none. That run is tried here, with its last deliveries checked one session at a time, and so has
a twin. Now undo the same changes in both. The twin stays a run: its stable steps stay enabled, its
other honest steps keep their order and owe nothing to what was moved, and what the intruder can
deliver after some of the steps depends only on their view, which the view of the whole run settles.
For the same reason the views stay equal.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Sequence
from enum import IntEnum

from smtassert.analysis.equivalence.answering import Answerer, GiveUp
from smtassert.analysis.equivalence.pairing import pairings
from smtassert.analysis.equivalence.postponing import Postponement
from smtassert.analysis.equivalence.sides import Side
from smtassert.analysis.equivalence.stability import is_stable, leans_on_early_receive
from smtassert.analysis.equivalence.symmetry import Pair, Symmetry
from smtassert.analysis.outcomes import WHOLE, Part
from smtassert.budget import count_state
from smtassert.protocol.roles import RECEIVE
from smtassert.protocol.states import State
from smtassert.syntax.terms import INTRUDER


class _Result(IntEnum):
    """Unless broken: whether some run from a pair `GOES_ON` to a state in which all may move."""

    BROKEN = 0
    ENDS = 1
    GOES_ON = 2


class _OrderMatters(Exception):
    """A step may depend on when another session of its agent receives."""


class LockStep:
    def __init__(self, sides: tuple[Side, Side]) -> None:
        self.answerer = Answerer(sides)
        self._sides = sides
        self._proved: dict[Hashable, _Result] = {}
        self._symmetry = Symmetry(sides)
        self._postponements = [Postponement(side.protocol) for side in sides]
        self._moves_receives = True

    def proves(self, part: Part = WHOLE) -> bool:
        """Whether every run has a twin, of the runs that start with this part's share of steps."""
        if any(s.agent is INTRUDER for side in self._sides for s in side.protocol.sessions):
            return False
        try:
            return any(self._explore(pair, part) for pair in self._pairings_at_start())
        except _OrderMatters:
            self._moves_receives = False
            self._proved.clear()
            return part == WHOLE and self.proves()
        except GiveUp:
            return False

    def _explore(self, pair: Pair, part: Part) -> _Result:
        key = self._symmetry.key(pair)
        if key not in self._proved:
            count_state()
            for paired in self._pairings_at_barrier(pair):
                if result := self._explore_each_step(paired, part):
                    self._proved[key] = _Result.GOES_ON if pair.focus is None else result
                    break
        return self._proved.get(key, _Result.BROKEN)

    def _explore_each_step(self, pair: Pair, part: Part) -> _Result:
        movers = self._symmetry.movers(pair)
        movers = next(([session] for session in movers if self._is_stable(pair, session)), movers)
        last = [s for s in movers if pair.focus is None and self._is_last_delivery(pair, s)]
        following = self._successors(pair, [session for session in movers if session not in last])
        if following is None:
            return _Result.BROKEN
        # Every part comes to the first choice with the same pairing: the first that got so far.
        is_split = part != WHOLE and len(following) > 1
        result = _Result.ENDS
        for successor in following[part.number :: part.total] if is_split else following:
            found = self._explore(successor, WHOLE if is_split else part)
            if is_split and not found:
                raise GiveUp
            if not found:
                return found
            result = max(result, found)
        if result == _Result.GOES_ON or self._successors(pair, last, are_last=True) is not None:
            return result
        if part != WHOLE:
            raise GiveUp
        return _Result.BROKEN

    def _successors(
        self, pair: Pair, sessions: Sequence[int], *, are_last: bool = False
    ) -> list[Pair] | None:
        """The pairs after each next step of these sessions, or None if a step has no answer."""
        following: list[Pair] = []
        before = None
        for session in sessions:
            if (answers := self.answerer.answers(pair, session)) is None:
                return None
            may_wait = self._moves_receives
            for number, state, own in self._couple(pair, session) if may_wait else ():
                if not self._postponements[number].is_unnoticed(state, own):
                    raise _OrderMatters
                may_wait = may_wait and self._postponements[number].allows(state, own)
            for left, right in answers:
                moves = (left.move, right.move)
                if self._moves_receives and any(map(leans_on_early_receive, moves)):
                    raise _OrderMatters
                if may_wait or are_last:
                    before = before or self._sides[0].view(pair.traces[0])
                    if not self.answerer.combines(before, left, right):
                        raise GiveUp if are_last else _OrderMatters
                traces = (left.trace, right.trace)
                following.append(pair._replace(traces=traces, focus=session if may_wait else None))
        return following

    def _couple(self, pair: Pair, session: int) -> Iterator[tuple[int, State, int]]:
        return zip((0, 1), pair.states, (session, pair.partners[session]), strict=True)

    def _is_stable(self, pair: Pair, session: int) -> bool:
        for action in pair.states[0].next_actions(session):
            if action.kind == RECEIVE and not (action.private and self._moves_receives):
                return False
        return all(
            is_stable(state, own, self._sides[number].moves.of(state, own))
            for number, state, own in self._couple(pair, session)
        )

    def _is_last_delivery(self, pair: Pair, session: int) -> bool:
        """Whether the session's agent has nothing left to do but take such final deliveries.

        Nothing depends on them, and the intruder only gains in what it can deliver. So they are
        checked only where no run goes on.
        """
        for _, state, own in self._couple(pair, session):
            sessions = state.protocol.sessions
            for other, position in zip(sessions, state.positions, strict=True):
                if other.agent is sessions[own].agent:
                    left = other.role.actions[position:]
                    if len(left) > 1 or any(a.kind != RECEIVE or a.private for a in left):
                        return False
        return True

    def _pairings_at_start(self) -> Iterator[Pair]:
        left, right = self._sides
        lefts, rights = range(len(left.kinds)), range(len(right.kinds))
        for pairing in pairings((left.start.state, right.start.state), lefts, rights):
            partners = tuple(pairing[session] for session in lefts)
            kinds = tuple((left.kinds[i], right.kinds[partners[i]]) for i in lefts)
            yield Pair((left.start, right.start), partners, kinds)

    def _pairings_at_barrier(self, pair: Pair) -> Iterator[Pair]:
        """The sessions at a barrier that has just opened may change partners.

        In every run, all that they did before it precedes all that they do after it.
        """
        yield pair
        if pair.focus is not None:
            return
        state = pair.states[0]
        roles = [session.role for session in state.protocol.sessions]
        for phase in dict.fromkeys(name for role in roles for name in role.phases):
            group = [i for i, role in enumerate(roles) if phase in role.phases]
            if any(state.positions[i] != roles[i].phases[phase] for i in group):
                continue
            for pairing in pairings(pair.states, group, [pair.partners[i] for i in group]):
                partners = tuple(pairing.get(i, old) for i, old in enumerate(pair.partners))
                kinds = list(pair.kinds)
                for i in group:
                    kinds[i] = (kinds[i], i, state.positions[i], pair.partners[i], partners[i])
                if partners != pair.partners:
                    yield Pair(pair.traces, partners, tuple(kinds))
