"""The law of sums and ballots: making a sum out of those that one holds.

A sum is counted out into components: its plain parts, and those of the votes and of the randomness
of each of its ballots. Adding terms adds their components.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Iterator

from smtassert.budget import cached, checkpoint
from smtassert.syntax.terms import BALLOT, SUM, Term, apply, order, summands, total

# The ballots that a part lies in, outermost first: the key of each, and which argument holds it.
Place = tuple[tuple[Term, int], ...]
Component = tuple[Place, Term]
Components = Counter[Component]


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
