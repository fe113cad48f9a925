"""Making a sum out of the sums and ballots that one holds.

A sum is counted out into components: its plain parts, and for each key the parts of the votes and
of the randomness of the ballot under that key. Adding terms adds their components.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Sequence

from smtassert.budget import checkpoint
from smtassert.syntax.terms import BALLOT, SUM, Term, apply, order, summands, total

_PLAIN, _VOTE, _RANDOMNESS = range(3)

# The place of a component, the key of its ballot (itself, if plain), and the component.
Components = Counter[tuple[int, Term, Term]]


def components(term: Term) -> Components:
    counted: Components = Counter()
    for part in summands(term):
        if part.op == BALLOT:
            votes, randomness, key = part.children
            counted.update((_VOTE, key, vote) for vote in summands(votes))
            counted.update((_RANDOMNESS, key, nonce) for nonce in summands(randomness))
        else:
            counted[_PLAIN, part, part] += 1
    return counted


def assembled(counted: Components) -> list[Term] | None:
    """The summands with these components, or None if a ballot lacks votes or randomness."""
    parts: list[Term] = []
    ballots: dict[Term, dict[int, list[Term]]] = {}
    for place, key, component in counted.elements():
        if place == _PLAIN:
            parts.append(component)
        else:
            ballots.setdefault(key, {}).setdefault(place, []).append(component)
    for key, halves in ballots.items():
        if len(halves) < 2:
            return None
        parts.append(apply(BALLOT, total(halves[_VOTE]), total(halves[_RANDOMNESS]), key))
    return parts


def cover(
    target: Term, held: Sequence[Term], derives: Callable[[Term], bool]
) -> tuple[Term, ...] | None:
    """Two or more terms that add up to `target`: some of `held`, and the rest built directly."""
    whole = components(target)
    counts = {term: components(term) for term in sorted(held, key=order) if term is not target}
    usable = {term: counted for term, counted in counts.items() if counted <= whole}
    if not usable:
        return None
    inside_held_sums = {part for term in held if term.op == SUM for part in term.children}

    def built_directly(part: Term) -> bool:
        return all(map(derives, part.children)) if part.op == BALLOT else derives(part)

    seen: set[frozenset[tuple[tuple[int, Term, Term], int]]] = set()
    stack: list[tuple[Components, tuple[Term, ...]]] = [(whole, ())]
    while stack:
        checkpoint()
        rest, taken = stack.pop()
        if frozenset(rest.items()) in seen:
            continue
        seen.add(frozenset(rest.items()))
        fitting = [term for term, counted in usable.items() if counted <= rest]
        # A component that cannot be had in any other way must come from a held term. Branching
        # on the one with the fewest sources keeps a tally of many ballots from trying subsets.
        sources = [
            [term for term in fitting if component in usable[term]]
            for component in rest
            if component[2] not in inside_held_sums and not derives(component[2])
        ]
        if taken and not sources:
            parts = assembled(rest)
            if parts is not None and all(map(built_directly, parts)):
                return (*taken, *parts)
        for term in reversed(min(sources, key=len, default=fitting)):
            stack.append((rest - usable[term], (*taken, term)))
    return None
