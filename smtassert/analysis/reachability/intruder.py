"""The lazy intruder: the most general ways to derive terms that have unknowns.

A demand is a term that the intruder must derive from the first so many messages. Demands are met
earliest first, so every unknown in those messages is itself derivable by then. The ways are:

    wait     an unknown only has its level recorded, and is demanded again if it gets a value
    derive   what follows without choosing anything needs no other way
    replay   unify with a piece of the messages that the intruder could not have built
    build    demand each argument
    unlock   first choose so that the key of some piece becomes derivable
    unblind  have a signed unknown be the demanded message under blinding
    add      make a sum of held sums and ballots, once their unknowns and its own have values
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations_with_replacement
from typing import NamedTuple

from smtassert.analysis.reachability.blinding import layers
from smtassert.analysis.reachability.bounds import Bounds
from smtassert.analysis.reachability.frames import Frame
from smtassert.analysis.reachability.sketches import Message, Sketch
from smtassert.analysis.reachability.unifying import Binding, Pair, composed, may_unify, unifiers
from smtassert.analysis.reachability.unknowns import (
    is_unbounded,
    made_for,
    unknown_within,
    unknowns_in,
)
from smtassert.budget import checkpoint
from smtassert.protocol.model import Protocol
from smtassert.syntax.nodes import Node
from smtassert.syntax.substitution import substitute
from smtassert.syntax.terms import (
    BALLOT,
    BLIND,
    ENCRYPT,
    INTRUDER,
    SUM,
    Slot,
    Term,
    apply,
    is_constructed,
    is_sum,
    total,
)

_MOST_FRAMES = 20_000
_UNDER_SUM = "reaches a sum"


class _Demand(NamedTuple):
    term: Term
    level: int
    may_unlock: bool = True


class _Attempt(NamedTuple):
    """A sketch in the course of being narrowed. `demands` has the earliest first."""

    binding: Binding
    levels: Mapping[Slot, int]
    heard: tuple[Message, ...]
    demands: tuple[_Demand, ...]

    def bound(self, binding: Binding) -> _Attempt:
        if not binding:
            return self
        demands = [_Demand(binding[u], level) for u, level in self.levels.items() if u in binding]
        demands += [d._replace(term=substitute(d.term, binding)) for d in self.demands]
        return _Attempt(
            composed(self.binding, binding),
            {u: level for u, level in self.levels.items() if u not in binding},
            tuple([tuple([substitute(t, binding) for t in message]) for message in self.heard]),
            tuple(sorted(demands, key=lambda demand: demand.level)),
        )

    def demanding(self, *demands: _Demand) -> _Attempt:
        return _Attempt(self.binding, self.levels, self.heard, (*demands, *self.demands))


class Intruder:
    """Narrows the sketches of one protocol. `asked` is what the question adds to its patterns."""

    def __init__(self, protocol: Protocol, bounds: Bounds, asked: Sequence[Node] = ()) -> None:
        self.bounds = bounds
        self._start = Frame(protocol.initial_knowledge(INTRUDER, parameters=True).terms)
        self._news: dict[Message, bool] = {}
        self._frames: dict[frozenset[Message], Frame] = {}
        self._layers = layers(protocol, asked)

    def frame(self, heard: tuple[Message, ...]) -> Frame:
        if not heard:
            return self._start
        key = frozenset(heard)
        frame = self._frames.get(key)
        if frame is None:
            if len(self._frames) > _MOST_FRAMES:
                self._frames.clear()
            frame = self._frames[key] = Frame(heard[-1], self.frame(heard[:-1]))
        return frame

    def is_news(self, message: Message) -> bool:
        """Whether the message has more than the intruder knew at the start or chose itself."""
        if message not in self._news:
            chosen = dict.fromkeys(unknowns_in(*message), 0)
            self._news[message] = not all(self._start.derives(t, chosen, 0) for t in message)
        return self._news[message]

    def deriving(self, sketch: Sketch, terms: Sequence[Term]) -> Iterator[Sketch]:
        """The most general narrowings in which the intruder now derives all the terms."""
        if not all(map(self.frame(sketch.heard).may_derive, terms)):
            return iter(())
        # Sums come last, since the other terms may settle their unknowns.
        demands = [_Demand(term, len(sketch.heard)) for term in sorted(terms, key=is_sum)]
        return self._narrowings(sketch, _Attempt({}, sketch.levels, sketch.heard, tuple(demands)))

    def binding(self, sketch: Sketch, binding: Binding) -> Iterator[Sketch]:
        """The most general narrowings in which unknowns have these values."""
        return self._narrowings(
            sketch, _Attempt({}, sketch.levels, sketch.heard, ()).bound(binding)
        )

    def equating(self, sketch: Sketch, *pairs: Pair) -> Iterator[Sketch]:
        """The most general narrowings in which each pair is one term or assertion."""
        for binding in self._unifiers(sketch, *pairs):
            yield from self.binding(sketch, binding)

    def cases(self, sketch: Sketch, unknown: Slot, why: str) -> Iterator[Sketch]:
        """The narrowings that give the unknown each of its candidates."""
        for value in self.bounds.candidates(sketch, unknown, why):
            yield from self.binding(sketch, {unknown: value})

    def _narrowings(self, sketch: Sketch, first: _Attempt) -> Iterator[Sketch]:
        seen = set()
        stack = [first]
        while stack:
            checkpoint()
            attempt = stack.pop()
            if attempt.demands:
                stack.extend(reversed(list(self._ways(sketch, attempt))))
                continue
            key = frozenset(attempt.binding.items()), frozenset(attempt.levels.items())
            if key not in seen:
                seen.add(key)
                yield _narrowed(sketch, attempt)

    def _ways(self, sketch: Sketch, attempt: _Attempt) -> Iterator[_Attempt]:
        demand = attempt.demands[0]
        term, level, may_unlock = demand
        rest = _Attempt(attempt.binding, attempt.levels, attempt.heard, attempt.demands[1:])
        if isinstance(term, Slot):
            earliest = min(level, attempt.levels.get(term, level))
            yield rest._replace(levels={**attempt.levels, term: earliest})
            return
        frame = self.frame(attempt.heard[:level])
        if frame.derives(term, attempt.levels, level):
            yield rest
            return
        if is_sum(term) and frame.addends:
            yield from self._adding(sketch, attempt, frame)
        elif is_constructed(term):
            for piece in frame.rigid:
                if piece.op == term.op and may_unify(term, piece):
                    now = _narrowed(sketch, attempt) if attempt.binding else sketch
                    yield from map(rest.bound, self._unifiers(now, (term, piece)))
            yield rest.demanding(*[_Demand(part, level, False) for part in term.children])
            yield from self._unblindings(rest, frame, term, level)
            yield from map(attempt.bound, self._maulings(sketch, frame, term))
        if may_unlock:
            yield from (attempt.demanding(_Demand(key, level, False)) for key in frame.missing_keys)

    def _unifiers(self, sketch: Sketch, *pairs: Pair) -> Iterator[Binding]:
        return unifiers(pairs, lambda u: self.bounds.candidates(sketch, u, _UNDER_SUM))

    def _adding(self, sketch: Sketch, attempt: _Attempt, frame: Frame) -> Iterator[_Attempt]:
        term, level, _ = attempt.demands[0]
        now = _narrowed(sketch, attempt)
        unknowns = unknowns_in(term, *frame.addends)
        if not unknowns:
            # Deduction has the last word on a ground sum, unless a choice gives it more to add.
            for part in dict.fromkeys(_ingredients(term)):
                if is_constructed(part) and not frame.derives(part, attempt.levels, level):
                    yield attempt.demanding(_Demand(part, level, False))
        for unknown in unknowns[:1]:
            if is_unbounded(unknown):
                rest = attempt._replace(demands=attempt.demands[1:])
                yield rest.demanding(*[_Demand(part, level, False) for part in term.children])
                for whole in _small_sums(frame, unknown):
                    yield from (attempt.bound(b) for b in self._unifiers(now, (term, whole)) if b)
            for value in self.bounds.candidates(now, unknown, _UNDER_SUM):
                if unknown not in term.free or frame.may_contain(value):
                    yield attempt.bound({unknown: value})

    def _unblindings(
        self, rest: _Attempt, frame: Frame, term: Term, level: int
    ) -> Iterator[_Attempt]:
        if term.op != ENCRYPT:
            return
        for signed, key in frame.signed_unknowns:
            if key is term.children[1] and signed not in term.free:
                if not self._layers.are_enough:
                    self.bounds.doubt_values_of(signed, "is signed and may be blinded")
                value, with_factors = term.children[0], rest
                for layer in range(self._layers.most):
                    factor = unknown_within(signed, f"b{layer}")
                    value = apply(BLIND, value, factor)
                    with_factors = with_factors.demanding(_Demand(factor, level))
                    yield with_factors.bound({signed: value})

    def _maulings(self, sketch: Sketch, frame: Frame, term: Term) -> Iterator[Binding]:
        """Ways for a ballot whose vote and randomness are both open to be a sum of ballots."""
        if term.op != BALLOT or not _may_be_sum(term):
            return
        key = term.children[2]
        if any(held.op == SUM or may_unify(key, held.children[2]) for held in frame.addends):
            unknown = next(filter(is_unbounded, unknowns_in(*term.children[:2])))
            self.bounds.doubt_values_of(unknown, "may be a sum of ballots")
            for whole in _small_sums(frame, unknown):
                yield from (b for b in self._unifiers(sketch, (term, whole)) if b)


def _may_be_sum(term: Term) -> bool:
    if term.op == BALLOT:
        return all(map(_may_be_sum, term.children[:2]))
    return term.op == SUM or is_unbounded(term)


def _ingredients(term: Term) -> list[Term]:
    """What a sum is made of, down to the terms that are neither sums nor ballots."""
    if term.op not in (SUM, BALLOT):
        return [term]
    return [found for part in term.children for found in _ingredients(part)]


def _small_sums(frame: Frame, unknown: Slot) -> list[Term]:
    """The held addends, their sums in pairs, and each with a made value added."""
    made = made_for(unknown_within(unknown, "added"))
    sums = [total(pair) for pair in combinations_with_replacement(frame.addends, 2)]
    for held in frame.addends:
        own = apply(BALLOT, made, made, held.children[2]) if held.op == BALLOT else made
        sums.append(total((held, own)))
    return [*frame.addends, *sums]


def _narrowed(sketch: Sketch, attempt: _Attempt) -> Sketch:
    if attempt.binding:
        return sketch.narrowed(attempt.binding, attempt.levels)
    return sketch if attempt.levels is sketch.levels else sketch._replace(levels=attempt.levels)
