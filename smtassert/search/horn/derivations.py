"""The sessions behind a breach, found by unfolding its clause back to the protocol's own."""

from __future__ import annotations

from collections import Counter
from itertools import combinations, count
from typing import NamedTuple

from smtassert.bounds import MOST_CLAUSES_UNFOLDED, MOST_SUGGESTED_COUNT
from smtassert.check.clauses.horn import Tree
from smtassert.search.horn.simplification import Simplifier
from smtassert.search.horn.subsumption import Facts, PackedClause
from smtassert.search.horn.terms import SHIFT, SORT_BITS, Codec, Packed, substituted, unifiers


class Scenario(NamedTuple):
    """Some sessions: for each, its entry in the file's list and the values of its variables."""

    sessions: tuple[tuple[int, tuple[Tree, ...]], ...]

    @property
    def counts(self) -> Counter[int]:
        return Counter(group for group, _ in self.sessions)


class ClauseDerivation(NamedTuple):
    """A breach that the clauses derive, which may or may not be real.

    `most` has a session for each use of one, and `fewest` has one for all that can be the same. If
    `is_exact`, nothing was forgotten on the way, so more precision would derive it too.
    """

    fewest: Scenario
    most: Scenario
    is_exact: bool
    # Whether what was forgotten agrees with itself. If not, this breach is spurious.
    is_consistent: bool


def derivation_of(breach: PackedClause, codec: Codec, simplifier: Simplifier) -> ClauseDerivation:
    groups = simplifier.groups

    def runs(facts: Facts) -> Facts:
        return [fact for fact in facts if simplifier.is_run(fact)]

    def scenario(facts: Facts) -> Scenario:
        values = {key: codec.unpacked(value)[1:] for _, key, value in runs(facts)}
        return Scenario(tuple((groups[key[0]], each) for key, each in values.items()))

    given = _unfolded(breach)
    consistent = next(simplifier.consistent(given, {}), None)
    if consistent is None:
        return ClauseDerivation(scenario(breach.given), scenario(given), False, False)
    given, most = consistent[0], scenario(consistent[0])
    while len(most.sessions) <= MOST_SUGGESTED_COUNT:
        merges = (
            facts
            for first, second in combinations(runs(given), 2)
            if first[1] != second[1]
            for bindings in unifiers(first, second)
            for facts, _ in simplifier.consistent(given, bindings)
        )
        if (merged := next(merges, None)) is None:
            break
        given = merged
    return ClauseDerivation(scenario(given), most, not simplifier.has_forgotten, True)


def _unfolded(breach: PackedClause) -> Facts:
    """The given facts of every clause in the derivation, forgotten or not."""
    found: list[Packed] = []
    numbers = count()
    uses: list[tuple[PackedClause, dict[int, Packed]]] = [(breach, {})]

    def final(term: Packed, values: dict[int, Packed]) -> Packed:
        if type(term) is not int:
            return (term[0], *[final(part, values) for part in term[1:]])
        if term not in values:
            values[term] = next(numbers) << SHIFT | term & SORT_BITS
        return values[term]

    for clause, own in uses:  # the list grows as parents are met
        if clause.origin is None or len(uses) > MOST_CLAUSES_UNFOLDED:
            continue
        given, bindings, renaming = clause.origin
        values = {old: own[new] for old, new in renaming.items() if new in own}
        found += [final(fact, values) for fact in given]
        for index, parent in enumerate(clause.parents, 1):
            names = parent.names_apart
            if index < len(clause.parents):
                names = {v: v for v in (parent.origin.renaming.values() if parent.origin else ())}
            uses.append(
                (parent, {v: final(substituted(n, bindings), values) for v, n in names.items()})
            )
    return list(dict.fromkeys(found))
