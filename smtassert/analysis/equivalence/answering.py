"""Answering each step of a session with a step of its partner on the other side."""

from __future__ import annotations

from collections.abc import Hashable, Iterator
from itertools import zip_longest
from typing import NamedTuple

from smtassert.analysis.equivalence.hidden_laws import LawWatch
from smtassert.analysis.equivalence.sides import Side, Trace
from smtassert.analysis.equivalence.symmetry import Pair
from smtassert.analysis.moves import Move
from smtassert.protocol.messages import readings
from smtassert.protocol.model import Protocol
from smtassert.protocol.roles import RECEIVE, SENDS
from smtassert.protocol.states import State
from smtassert.protocol.views import View
from smtassert.syntax.assertions import Sent
from smtassert.syntax.nodes import walk
from smtassert.syntax.terms import Name

_MOST_BREAKS = 40


class GiveUp(Exception):
    """The argument for lock step does not cover these sides, or too many pairings have broken."""


class Taken(NamedTuple):
    move: Move
    trace: Trace
    view: View


class Answerer:
    """`suspects` has the runs that went unanswered, each with the number of its side."""

    def __init__(self, sides: tuple[Side, Side]) -> None:
        self.suspects: list[tuple[int, Trace]] = []
        self.laws = LawWatch(sides)
        self._sides = sides
        self._reads_sent = any(_reads_sent(side.protocol) for side in sides)

    def answers(self, pair: Pair, session: int) -> list[tuple[Taken, Taken]] | None:
        """Each next step of the couple beside one that looks like it, or None if one has none."""
        found = [self._by_looks(pair, 0, session), self._by_looks(pair, 1, pair.partners[session])]
        for number in (0, 1):
            for looks, taken in found[number].items():
                if looks not in found[1 - number]:
                    self.suspects.append((number, taken[0].trace))
                    if len(self.suspects) >= _MOST_BREAKS:
                        raise GiveUp
                    return None
        both = [two for looks in found[0] for two in _matched(found[0][looks], found[1][looks])]
        # `A sent t` is in no view, yet a delivery that reads it can tell a name from an atom.
        for left, right in both if self._reads_sent else ():
            if list(map(type, left.view.leaves)) != list(map(type, right.view.leaves)):
                raise GiveUp
        return both

    def combines(self, before: View, left: Taken, right: Taken) -> bool:
        """Whether a delivery and its answer can be put together with others checked apart from it.

        They can if the renaming is forced, and both bring in the same names of the intruder's own.
        """
        protocol, old = self._sides[0].protocol, len(before.leaves)
        new = left.view.leaves[old:]
        return (
            before.is_rigid
            and new == right.view.leaves[old:]
            and all(isinstance(leaf, Name) and protocol.is_made(leaf) for leaf in new)
        )

    def _by_looks(self, pair: Pair, number: int, session: int) -> dict[Hashable, list[Taken]]:
        side, trace = self._sides[number], pair.traces[number]
        found: dict[Hashable, list[Taken]] = {}
        for move in side.moves.of(trace.state, session):
            if _names_an_unseen_value(move):
                raise GiveUp
            moved = side.show_all(side.after(trace, move))
            view = side.view(moved)
            self.laws.watch(number, moved, move, view)
            looks = (view.key, _unseen_shape(trace.state, move))
            found.setdefault(looks, []).append(Taken(move, moved, view))
        return found


def _matched(lefts: list[Taken], rights: list[Taken]) -> Iterator[tuple[Taken, Taken]]:
    """Pairs that leave out no step of either list. Any will do, and equal choices are likeliest."""
    by_choices = {right.move.step.choices: right for right in rights}
    unmatched = []
    for left in lefts:
        if (right := by_choices.pop(left.move.step.choices, None)) is not None:
            yield left, right
        else:
            unmatched.append(left)
    for ours, theirs in zip_longest(unmatched, by_choices.values()):
        yield ours or lefts[0], theirs or rights[0]


def _unseen_shape(before: State, move: Move) -> Hashable:
    """Which of a step's actions are private, and which waiting messages each receive could take."""
    links = [*before.links, *[e for e in move.events if e.peer and e.kind in SENDS]]
    return tuple(
        event.peer
        and tuple(
            event.kind == RECEIVE
            and (sent.agent, sent.peer) == (event.peer, event.agent)
            and bool(readings(event[4:6], sent[4:6]))
            for sent in links
        )
        for event in move.events
    )


def _names_an_unseen_value(move: Move) -> bool:
    """A fresh value in an assertion alone needs no deriving, yet must have been made by now."""
    claims = [e for e in move.events if e.kind == RECEIVE and e.on_network and e.assertion]
    fresh = [value for _, value in move.step.choices if value in move.state.protocol.makers]
    return bool(fresh) and any(
        value in walk(*filter(None, [event.assertion])) and value not in walk(*event.carried)
        for event in claims
        for value in fresh
    )


def _reads_sent(protocol: Protocol) -> bool:
    read = [a.assertion for role in protocol.roles for a in role.actions if a.kind == RECEIVE]
    read += [rule.premise for rule in protocol.theory]
    return any(isinstance(node, Sent) for node in walk(*filter(None, read)))
