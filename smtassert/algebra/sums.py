"""The law of sums and ballots, and how to build, match and unify sums under it.

`sum` is associative and commutative, with no zero, and
`sum(ballot(v, r, k), ballot(w, s, k))` is `ballot(sum(v, w), sum(r, s), k)`.

A sum is counted out into components: its plain parts, and those of the votes and of the randomness
of each of its ballots. Adding terms adds their components. Matching and unification ask here for
*guesses*: lists of smaller pairs, such that each solution solves one of the lists.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import combinations, product
from typing import NamedTuple

from smtassert.bounds import MOST_SUMMANDS_GUESSED
from smtassert.budget import cached, checkpoint
from smtassert.syntax.substitution import substitute
from smtassert.syntax.terms import (
    BALLOT,
    INV,
    SUM,
    TERM,
    Term,
    Var,
    apply,
    order,
    summands,
    total,
    vars_of,
)

# The ballots that a part lies in, outermost first: the key of each, and which argument holds it.
Place = tuple[tuple[Term, int], ...]
Component = tuple[Place, Term]
Components = Counter[Component]
Pairs = list[tuple[Term, Term]]
# A guess of unification, and whether it makes new variables, and so may lead to others without end.
Guess = tuple[Pairs, bool]


def is_addend(term: Term) -> bool:
    """Whether the term loses its outline in a sum, so that it cannot be read off from there."""
    return term.op in (SUM, BALLOT)


def components(term: Term) -> Components:
    return Counter(_components(term))


@cached(2**12)
def _components(term: Term) -> tuple[Component, ...]:
    return tuple(_placed(term, ()))


def _placed(term: Term, place: Place) -> Iterator[Component]:
    for part in summands(term):
        if part.op == BALLOT:
            *halves, key = part.children
            for side, half in enumerate(halves):
                yield from _placed(half, (*place, (key, side)))
        else:
            yield place, part


def assembled(counted: Components) -> list[Term] | None:
    """The summands with these components, or None if a ballot lacks votes or randomness."""
    parts: list[Term] = []
    ballots: dict[Term, tuple[Components, Components]] = {}
    for (place, part), count in counted.items():
        if place:
            key, side = place[0]
            ballots.setdefault(key, (Counter(), Counter()))[side][place[1:], part] = count
        else:
            parts += [part] * count
    for key, halves in ballots.items():
        votes, randomness = map(assembled, halves)
        if not votes or not randomness:
            return None
        parts.append(apply(BALLOT, total(votes), total(randomness), key))
    return parts


def cover(
    target: Term, held: Iterable[Term], derives: Callable[[Term], bool]
) -> tuple[Term, ...] | None:
    """Two or more terms that add up to `target`: some of `held`, and the rest built directly."""
    whole = components(target)
    counts = {term: components(term) for term in sorted(held, key=order) if term is not target}
    sources: dict[Component, list[Term]] = {}
    for term, counted in counts.items():
        for component in counted:
            sources.setdefault(component, []).append(term)

    def must_be_held(component: Component) -> bool:
        # The other way is to build its ballot, from the key and from sums that contain the part.
        place, part = component
        if place and not derives(place[0][0]):
            return True
        return not derives(part) and not any(
            (place[depth:], part) in sources for depth in range(1, len(place) + 1)
        )

    def built_directly(part: Term) -> bool:
        return all(map(derives, part.children)) if part.op == BALLOT else derives(part)

    # Branching on the scarcest of these keeps a tally of many ballots from trying subsets.
    scarce = sorted(filter(must_be_held, whole), key=lambda c: len(sources.get(c, ())))
    seen: set[frozenset[tuple[Component, int]]] = set()
    stack: list[tuple[Components, tuple[Term, ...]]] = [(whole, ())]
    while stack:
        checkpoint()
        rest, taken = stack.pop()
        needed = next((component for component in scarce if component in rest), None)
        if taken and needed is None:
            parts = assembled(rest)
            if parts is not None and all(map(built_directly, parts)):
                return (*taken, *parts)
        for term in reversed(counts if needed is None else sources.get(needed, [])):
            smaller = without(rest, counts[term])
            if smaller is not None and (state := frozenset(smaller.items())) not in seen:
                seen.add(state)
                stack.append((smaller, (*taken, term)))
    return None


def without(whole: Components, part: Components) -> Components | None:
    """What `part` leaves of `whole`, if it is a part of it."""
    fits = all(count <= whole[component] for component, count in part.items())
    return whole - part if fits else None


def shares(whole: Components, size: int | None = None) -> Iterator[Components]:
    """The parts of a sum, or those that have so many components."""
    if size is None:
        for counts in product(*[range(count + 1) for count in whole.values()]):
            checkpoint()
            yield +Counter(dict(zip(whole, counts, strict=True)))
    else:
        yield from _selections(list(whole.items()), size)


def _selections(items: list[tuple[Component, int]], size: int) -> Iterator[Components]:
    if size == 0:
        yield Counter()
        return
    for index, (item, available) in enumerate(items):
        for count in range(min(available, size), 0, -1):
            checkpoint()
            for selection in _selections(items[index + 1 :], size - count):
                selection[item] = count
                yield selection


def divisions(parts: list[Term], whole: Components, tried: Iterable[Components]) -> Iterator[Pairs]:
    """Pair the first part with each share that is a term, and the other parts with the rest."""
    for share in tried:
        if share <= whole and (taken := assembled(share)) and (rest := assembled(whole - share)):
            yield [(parts[0], total(taken)), (total(parts[1:]), total(rest))]


def matching_guesses(pattern: Term, term: Term, values: Mapping[Var, Term]) -> Iterator[Pairs]:
    """Give the least free summand of the pattern each share of the term that it could take."""
    parts = sorted(pattern.children, key=lambda part: _freedom(part, values))
    whole, freedom = components(term), _freedom(parts[0], values)
    if freedom > 1:
        return divisions(parts, whole, shares(whole))
    tried = dict.fromkeys(summands(term)) if freedom else [substitute(parts[0], values)]
    return divisions(parts, whole, map(components, tried))


def is_settled(pattern: Term, values: Mapping[Var, Term]) -> bool:
    return all(var in values for var in vars_of(pattern))


def _freedom(summand: Term, values: Mapping[Var, Term]) -> int:
    """0 if a summand is fixed, 1 if it matches one summand, and more if it can take several."""
    if is_settled(summand, values):
        return 0
    if summand.op == INV or (isinstance(summand, Var) and summand.sort == TERM):
        return 3
    return 2 if summand.op == BALLOT else 1


def are_sums(left: Term, right: Term) -> bool:
    """Whether it takes the law to unify the two."""
    return (left.op == SUM and is_addend(right)) or (left.op, right.op) == (BALLOT, SUM)


class SumUnifier(NamedTuple):
    """Unification of two sums. A *wide* summand is a variable that can take several summands."""

    is_wide: Callable[[Term], bool]
    on_bound: Callable[[Var], None]

    def guesses(self, left: Term, right: Term, guesses: int) -> Iterator[Guess]:
        """`guesses` counts those before this that made new variables."""
        lefts, rights = without_common(summands(left), summands(right))
        if not lefts or not rights:
            return
        if len(lefts) == len(rights) == 1 or len(lefts) < len(summands(left)):
            yield [(total(lefts), total(rights))], False
            return
        for one, other in (*combinations(_keys(lefts), 2), *combinations(_keys(rights), 2)):
            yield [(left, right), (one, other)], False  # two ballots become one
        if self._spans(rights) and not self._spans(lefts):
            lefts, rights = rights, lefts
        if not self._spans(lefts) or not self._is_open(total(rights)):
            yield from ((guess, False) for guess in self._sharing(lefts, rights))
        else:
            yield from self._peeling(lefts, rights, guesses)

    def _spans(self, parts: Sequence[Term]) -> bool:
        return any(map(self.is_wide, parts))

    def _is_open(self, term: Term) -> bool:
        return any(self.is_wide(part) for _, part in components(term))

    def _sharing(self, lefts: list[Term], rights: list[Term]) -> Iterator[Pairs]:
        """Give the least free of `lefts` each share of `rights` that it could take."""
        first, *others = sorted(lefts, key=lambda t: (self.is_wide(t), t.has_vars, t.op == BALLOT))
        if not others:
            return  # it is no variable, and the ballots that could add up to it have been merged
        if self._spans(lefts) and (first.op == BALLOT or self.is_wide(first)):
            whole = components(total(rights))
            size = None if self._is_open(first) else components(first).total()
            for guess in divisions([first, *others], whole, shares(whole, size)):
                yield guess[::-1]
        elif len(rights) > 1:
            for taken_one in dict.fromkeys(rights):
                yield [(total(others), total(_less(rights, taken_one))), (first, taken_one)]

    def _peeling(self, lefts: list[Term], rights: list[Term], guesses: int) -> Iterator[Guess]:
        """Both sums are open. Place one summand, which may lie within a wide one of the other."""
        if not any(map(self._is_single, lefts)) and any(map(self._is_single, rights)):
            lefts, rights = rights, lefts
        single = next(filter(self._is_single, lefts), None)
        is_spent = guesses >= MOST_SUMMANDS_GUESSED
        if single is None or is_spent:
            wide = next(filter(self.is_wide, (*lefts, *rights))).free[0]
            assert isinstance(wide, Var)
            self.on_bound(wide)
            if single is not None:
                return
        first = single or next(filter(self.is_wide, lefts), lefts[0])
        rest = _less(lefts, first)
        for other in dict.fromkeys(rights) if rest else ():
            remaining = _less(rights, other)
            if remaining:
                yield [(total(rest), total(remaining)), (first, other)], False
            if single is not None and self.is_wide(other):
                more = Var(f"{other.free[0].head[0]}+", TERM)
                within = other, total([first, more])
                yield [(total(rest), total([more, *remaining])), within], True
            elif not (single or is_spent) and other.op == BALLOT and self.is_wide(first):
                yield self._halving(first, rest, other, remaining), True

    def _halving(self, wide: Term, rest: list[Term], ballot: Term, remaining: list[Term]) -> Pairs:
        """Let a variable be one of two ballots that add up to the given one."""
        name, key = wide.free[0].head[0], ballot.children[2]
        halves = [
            apply(BALLOT, Var(f"{name}+v{half}", TERM), Var(f"{name}+r{half}", TERM), key)
            for half in (0, 1)
        ]
        others = total([halves[1], *remaining])
        return [(total(rest), others), (ballot, total(halves)), (wide, halves[0])]

    def _is_single(self, summand: Term) -> bool:
        """Whether the summand stays one summand, which no law splits."""
        return summand.op != BALLOT and not self.is_wide(summand)


def _keys(parts: Sequence[Term]) -> list[Term]:
    return [part.children[2] for part in parts if part.op == BALLOT]


def _less(parts: Sequence[Term], part: Term) -> list[Term]:
    rest = list(parts)
    rest.remove(part)
    return rest


def without_common(lefts: Sequence[Term], rights: Sequence[Term]) -> tuple[list[Term], list[Term]]:
    first, second = Counter(lefts), Counter(rights)
    return list((first - second).elements()), list((second - first).elements())
