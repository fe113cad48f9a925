"""A quick proof that two sides look alike: pair off their sessions, and run them in lock step.

Each step of either session of a pair must be answered by the other, leaving equal views. If that
works for some pairing, every run has a twin. If it does not, nothing is decided, but the run at
which it broke is often an attack.

Only some orders of steps are tried. Take any run, add the stable steps that it leaves out, and
move each stable step forward and each last delivery back. That run is tried here, and has a twin.
Now undo the same changes in both. The twin stays a run: its stable steps stay enabled, its other
honest steps keep their order, and what the intruder can deliver after some of the steps depends
only on their view, which the view of the whole run settles. For the same reason the views stay
equal.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Iterator
from itertools import zip_longest
from typing import NamedTuple

from smtassert.analysis.equivalence.hidden_laws import LawWatch
from smtassert.analysis.equivalence.pairing import pairings
from smtassert.analysis.equivalence.sides import Side, Trace
from smtassert.analysis.equivalence.stability import is_stable, needs_only_its_own
from smtassert.analysis.equivalence.symmetry import Pair, Symmetry
from smtassert.analysis.equivalence.views import View
from smtassert.analysis.moves import Move
from smtassert.analysis.outcomes import WHOLE, Part
from smtassert.budget import count_state
from smtassert.protocol.model import Protocol
from smtassert.protocol.roles import RECEIVE, SENDS
from smtassert.protocol.states import State
from smtassert.protocol.stepping import arrives_as
from smtassert.syntax.assertions import Sent
from smtassert.syntax.nodes import walk
from smtassert.syntax.terms import INTRUDER, Name

_MOST_BREAKS = 40


class _Answered(NamedTuple):
    trace: Trace
    view: View


class _GiveUp(Exception):
    """The argument above does not cover these sides, or too many pairings have broken."""


class _LeansOnAnother(Exception):
    """A send may owe something to a private message that another session was given early."""


class LockStep:
    """After `proves`, `suspects` has the runs that went unanswered, each with its side's number."""

    def __init__(self, sides: tuple[Side, Side]) -> None:
        self.suspects: list[tuple[int, Trace]] = []
        self.laws = LawWatch(sides)
        self._sides = sides
        self._proved: set[Hashable] = set()
        self._symmetry = Symmetry(sides)
        self._reads_sent = any(_reads_sent(side.protocol) for side in sides)
        self._receives_early = True
        self._sharing = [_sharing_private_messages(side.protocol) for side in sides]

    def proves(self, part: Part = WHOLE) -> bool:
        """Whether every run has a twin, of the runs that start with this part's share of steps."""
        if any(s.agent is INTRUDER for side in self._sides for s in side.protocol.sessions):
            return False
        try:
            return self._holds_from_start(part)
        except _LeansOnAnother:
            self._receives_early = False
            self._proved.clear()
            return part == WHOLE and self.proves()
        except _GiveUp:
            return False

    def _holds_from_start(self, part: Part) -> bool:
        left, right = self._sides
        lefts, rights = range(len(left.kinds)), range(len(right.kinds))
        for pairing in pairings((left.start.state, right.start.state), lefts, rights):
            partners = tuple(pairing[session] for session in lefts)
            kinds = tuple((left.kinds[i], right.kinds[partners[i]]) for i in lefts)
            if self._holds_from(Pair((left.start, right.start), partners, kinds), part):
                return True
        return False

    def _holds_from(self, pair: Pair, part: Part) -> bool:
        key = self._symmetry.key(pair)
        if key in self._proved:
            return True
        count_state()
        for paired in self._pairings_at_barrier(pair):
            if self._holds_after_each_step(paired, part):
                self._proved.add(key)
                return True
        return False

    def _holds_after_each_step(self, pair: Pair, part: Part) -> bool:
        movers = self._symmetry.movers(pair)
        for session in movers:
            if self._is_stable(pair, session):
                movers = [session]
                break
        last_deliveries = [s for s in movers if self._is_last_delivery(pair, s)]
        following: list[Pair] = []
        for session in movers:
            if session not in last_deliveries:
                if (answered := self._answered(pair, session)) is None:
                    return False
                following += answered
        if not following:
            return all(self._answered(pair, s, is_last=True) is not None for s in last_deliveries)
        if len(following) > 1 and part != WHOLE:
            # Every part comes here with the same pairing, since it is the first that got so far.
            for successor in following[part.number :: part.total]:
                if not self._holds_from(successor, WHOLE):
                    raise _GiveUp
            return True
        for successor in following:  # noqa: SIM110 (a generator would recurse on the C stack)
            if not self._holds_from(successor, part):
                return False
        return True

    def _pairings_at_barrier(self, pair: Pair) -> Iterator[Pair]:
        """The sessions at a barrier that has just opened may change partners.

        In every run, all that they did before it precedes all that they do after it.
        """
        yield pair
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

    def _is_stable(self, pair: Pair, session: int) -> bool:
        for action in pair.states[0].next_actions(session):
            if action.kind == RECEIVE and not (action.private and self._receives_early):
                return False
        own = zip(self._sides, pair.states, (session, pair.partners[session]), strict=True)
        return all(is_stable(state, i, side.moves.of(state, i)) for side, state, i in own)

    def _is_last_delivery(self, pair: Pair, session: int) -> bool:
        """Whether the session's agent has nothing left to do but take such final deliveries.

        Nothing depends on them, and the intruder only gains in what it can deliver. So each is
        checked on its own, once no other step is left.
        """
        for state, own in zip(pair.states, (session, pair.partners[session]), strict=True):
            sessions = state.protocol.sessions
            for other, position in zip(sessions, state.positions, strict=True):
                if other.agent is sessions[own].agent:
                    left = other.role.actions[position:]
                    if len(left) > 1 or any(a.kind != RECEIVE or a.private for a in left):
                        return False
        return True

    def _answered(self, pair: Pair, session: int, *, is_last: bool = False) -> list[Pair] | None:
        """The pairs after the session's next step, or None if a step has no answer."""
        found: tuple[dict[Hashable, list[_Answered]], ...] = ({}, {})
        for number, own in enumerate((session, pair.partners[session])):
            side, trace = self._sides[number], pair.traces[number]
            for move in side.moves.of(trace.state, own):
                moved = side.show_all(side.after(trace, move))
                view = side.view(moved)
                self.laws.watch(number, moved, move, view)
                self._require_order_free(number, move)
                looks: Hashable = (view.key, _unseen_shape(trace.state, move))
                found[number].setdefault(looks, []).append(_Answered(moved, view))
        for number in (0, 1):
            for looks, answered in found[number].items():
                if looks not in found[1 - number]:
                    self.suspects.append((number, answered[0].trace))
                    if len(self.suspects) >= _MOST_BREAKS:
                        raise _GiveUp
                    return None
        pairs = [both for looks in found[0] for both in _matched(found[0][looks], found[1][looks])]
        for left, right in pairs:
            self._require_covered(pair, left, right, is_last)
        return [pair._replace(traces=(left.trace, right.trace)) for left, right in pairs]

    def _require_order_free(self, number: int, move: Move) -> None:
        """Make sure that the move owes nothing to another session's step having been moved up."""
        protocol = move.state.protocol
        for event in move.events:
            if event.kind in SENDS:
                is_shared = self._receives_early and event.agent in self._sharing[number]
                if is_shared and not needs_only_its_own(move.state, event):
                    raise _LeansOnAnother
            elif event.on_network and event.assertion:
                # A fresh value in an assertion alone needs no deriving, but has to exist by now.
                fresh = [value for _, value in move.step.choices if value in protocol.makers]
                if fresh and not set(walk(*event.carried)).issuperset(fresh):
                    raise _GiveUp

    def _require_covered(
        self, pair: Pair, left: _Answered, right: _Answered, is_last: bool
    ) -> None:
        renaming = list(zip(left.view.leaves, right.view.leaves, strict=True))
        # `A sent t` is in no view, yet a delivery that reads it can tell a name from an atom.
        if self._reads_sent and any(type(a) is not type(b) for a, b in renaming):
            raise _GiveUp
        if is_last:
            # Last deliveries can be put together if they agree on the leaves that they bring in.
            old = self._sides[0].view(pair.traces[0]).leaves
            protocol = self._sides[0].protocol
            for first, second in renaming:
                is_made = isinstance(first, Name) and protocol.is_made(first)
                if first not in old and (first is not second or not is_made):
                    raise _GiveUp


def _matched(
    lefts: list[_Answered], rights: list[_Answered]
) -> Iterator[tuple[_Answered, _Answered]]:
    """Pairs that leave out no step of either list. Any will do, and equal choices are likeliest."""
    by_choices = {right.trace.steps[-1].choices: right for right in rights}
    unmatched = []
    for left in lefts:
        if (right := by_choices.pop(left.trace.steps[-1].choices, None)) is not None:
            yield left, right
        else:
            unmatched.append(left)
    for ours, theirs in zip_longest(unmatched, by_choices.values()):
        yield ours or lefts[0], theirs or rights[0]


def _unseen_shape(before: State, move: Move) -> Hashable:
    """Which of a step's actions are private, and which waiting messages each receive could take."""
    links = [*before.links, *[e for e in move.events if e.peer and e.kind in SENDS]]
    return tuple(
        event.peer and tuple(event.kind == RECEIVE and arrives_as(sent, event) for sent in links)
        for event in move.events
    )


def _sharing_private_messages(protocol: Protocol) -> set[Name]:
    """The agents with several sessions, of which one receives on a private link."""
    counts = Counter(session.agent for session in protocol.sessions)
    return {
        session.agent
        for session in protocol.sessions
        if counts[session.agent] > 1
        and any(action.kind == RECEIVE and action.private for action in session.role.actions)
    }


def _reads_sent(protocol: Protocol) -> bool:
    read = [a.assertion for role in protocol.roles for a in role.actions if a.kind == RECEIVE]
    read += [rule.premise for rule in protocol.theory]
    return any(isinstance(node, Sent) for node in walk(*filter(None, read)))
