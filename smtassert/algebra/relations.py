"""The linear relations among held sums and ballots: the tests that the law of ballots allows.

Count each addend out into its components, and ignore those that the intruder can supply itself.
Two sums are then equal, after the intruder has evened them out, exactly when their counts are.
Sums cancel, so a basis of these relations implies all the others.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from itertools import product
from math import lcm

from smtassert.algebra.sums import Component, Components, Place, assembled, components
from smtassert.budget import checkpoint
from smtassert.syntax.terms import ANYTHING, BALLOT, Term, apply, total


def relations(
    addends: Sequence[Term], derives: Callable[[Term], bool]
) -> Iterator[tuple[list[Term], list[Term]]]:
    """Pairs of lists of derivable terms that have one sum."""

    def is_reached(place: Place) -> bool:
        return all(derives(key) for key, _ in place)

    def hidden(term: Term) -> dict[Component, int]:
        counted = components(term).items()
        return {c: n for c, n in counted if not (is_reached(c[0]) and derives(c[1]))}

    rows = {addend: hidden(addend) for addend in addends}
    # A held sum may also go into a ballot of the intruder's own, where another has its parts.
    wanted = {component for row in rows.values() for component in row}
    outer = [
        place[:depth]
        for row in rows.values()
        for place, _ in row
        for depth in range(1, len(place) + 1)
    ]
    for place, addend in product(filter(is_reached, dict.fromkeys(outer)), addends):
        if any(((*place, *inner), part) in wanted for inner, part in rows[addend]):
            rows[_placed(addend, place)] = hidden(_placed(addend, place))
    for combination in _null_space(rows):
        left = [term for term, n in combination.items() for _ in range(n)]
        right = [term for term, n in combination.items() for _ in range(-n)]
        if left and right:
            yield _evened(left, right)


def _placed(term: Term, place: Place) -> Term:
    # A ballot needs both a vote and randomness, so anything fills the half that does not matter.
    for key, half in reversed(place):
        term = apply(BALLOT, *((ANYTHING, term) if half else (term, ANYTHING)), key)
    return term


def _evened(left: list[Term], right: list[Term]) -> tuple[list[Term], list[Term]]:
    first, second = components(total(left)), components(total(right))
    filling: Components = Counter()
    for place, _ in (first - second) + (second - first):
        filling |= components(_placed(ANYTHING, place)) if place else Counter()
    lacking = assembled(second - first + filling), assembled(first - second + filling)
    assert lacking[0] is not None and lacking[1] is not None
    return [*left, *lacking[0]], [*right, *lacking[1]]


def _null_space(rows: dict[Term, dict[Component, int]]) -> Iterator[dict[Term, int]]:
    """Gaussian elimination, in which each row remembers which terms it is made of."""
    uses = Counter(component for row in rows.values() for component in row)
    pivots: list[tuple[Component, dict[Component, Fraction], dict[Term, Fraction]]] = []
    for term, counted in rows.items():
        checkpoint()
        if any(uses[component] == 1 for component in counted):
            continue
        row, made_of = {c: Fraction(n) for c, n in counted.items()}, {term: Fraction(1)}
        for pivot, other, other_made_of in pivots:
            if factor := row.get(pivot, 0) / other[pivot]:
                row = {c: n for c in row | other if (n := row.get(c, 0) - factor * other.get(c, 0))}
                for part, n in other_made_of.items():
                    made_of[part] = made_of.get(part, 0) - factor * n
        if row:
            pivots.append((next(iter(row)), row, made_of))
        else:
            scale = lcm(*[n.denominator for n in made_of.values()])
            yield {part: int(n * scale) for part, n in made_of.items()}
