"""Whether the solved clauses that conclude `goal` have their required events, and which."""

from __future__ import annotations

from collections.abc import Iterator

from smtassert.check.clauses.horn import DIFFERENT, EQUAL, ClauseSystem
from smtassert.search.horn.simplification import Simplifier
from smtassert.search.horn.subsumption import ClauseOrigin, Facts, PackedClause, inclusions
from smtassert.search.horn.terms import Codec, Packed, matchers, renumbered, substituted, unifiers

# Far from the variables of any clause, so that bindings of these can be followed.
_FIRST_VARIABLE = 1_000_000


class RequiredEvents:
    def __init__(self, system: ClauseSystem, codec: Codec, simplifier: Simplifier) -> None:
        self._is_injective, self._simplifier = system.is_injective, simplifier
        self._different = codec.codes[DIFFERENT]
        self._requirements: list[tuple[Packed, Facts, Facts]] = []
        for hypotheses, conclusion, _ in system.requirements:
            numbers: dict[int, int] = {}
            *packed, wanted = (
                renumbered(codec.packed(fact), numbers, _FIRST_VARIABLE)
                for fact in (*hypotheses, conclusion)
            )
            equalities = [fact for fact in packed if fact[0] == codec.codes[EQUAL]]
            self._requirements.append(
                (wanted, [f for f in packed if f not in equalities], equalities)
            )
        # For injectivity, the position among its given facts of each clause's partner.
        self._chosen: dict[PackedClause, int] = {}

    def settles(self, clause: PackedClause) -> bool:
        """Whether the clause meets a requirement whatever its other hypotheses come to."""
        return not self._is_injective and any(True for _ in self._records(clause))

    def unmet(self, clause: PackedClause) -> PackedClause | None:
        """The clause if it meets none, or its union with one that may have the same partner."""
        culprit = clause
        for records in self._records(clause):
            if not self._is_injective:
                return None
            self._chosen[clause] = clause.given.index(records[0])
            unions = (u for c in self._chosen if c.is_alive for u in self._shared(clause, c))
            if (union := next(unions, None)) is None:
                return None
            culprit = union
        return culprit

    def chosen_first(self, clause: PackedClause) -> Facts:
        """The clause's given facts. The kernel takes the first partner that it finds."""
        at = self._chosen.get(clause, 0)
        return [*clause.given[at : at + 1], *clause.given[:at], *clause.given[at + 1 :]]

    def _records(self, clause: PackedClause) -> Iterator[Facts]:
        for conclusion, records, equalities in self._requirements:
            for start in matchers(conclusion, clause.conclusion, {}):
                for bindings in inclusions(clause.given, records, start):
                    sides = [substituted(equality, bindings)[1:] for equality in equalities]
                    if all(left == right for left, right in sides):
                        found = [substituted(record, bindings) for record in records]
                        yield [g for g in clause.given if substituted(g, {}) in found]

    def _shared(self, clause: PackedClause, other: PackedClause) -> Iterator[PackedClause]:
        """The ways for the two clauses to have one partner on two occasions."""
        _, given, conclusion = other.apart
        occasions = (self._different, clause.conclusion[1], conclusion[1])
        for shared in unifiers(clause.given[self._chosen[clause]], given[self._chosen[other]]):
            for facts, merged in self._simplifier.consistent(
                [*clause.given, *given, occasions], shared
            ):
                union = PackedClause([], facts, conclusion, ClauseOrigin(facts, merged, {}))
                union.descend_from([clause, other])
                yield union
