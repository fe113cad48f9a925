"""From a resolvent to the clauses that are kept.

Merging records and splitting pairs lose nothing, and the kernel does the same. Everything else here
makes a clause more general, by dropping a hypothesis or putting a variable for a term. That is
always sound, so the kernel need not know of it. It is what makes the saturation end: a clause
remembers only the sessions that are near to what it says, and only so deep a term.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import count
from typing import Final, NamedTuple

from smtassert.budget import checkpoint
from smtassert.check.clauses.abstraction import Abstraction
from smtassert.check.clauses.horn import DIFFERENT, KNOWS, PAIR, RECORD
from smtassert.search.horn.subsumption import ClauseOrigin, Facts, PackedClause, inclusions
from smtassert.search.horn.terms import (
    BITS,
    SHIFT,
    SORT_BITS,
    Bindings,
    Codec,
    Packed,
    renumbered,
    substituted,
    unifiers,
    variables,
)

# Variables that stand for names that were blurred, and terms that were cut off, start from here.
_BLURRED: Final = 50_000
_CUT: Final = 100_000


class Precision(NamedTuple):
    """What a clause remembers.

    A session is at distance 0 if the clause speaks of it or of its names, and one further if a
    remembered session's values do. A session that has an event, a one-time check or the like is
    remembered at any distance, up to a number of `witnesses`. `depth` is how many more layers a
    term may have than any in the protocol.
    """

    distance: int
    witnesses: int
    depth: int


class Simplifier:
    def __init__(self, abstraction: Abstraction, codec: Codec, precision: Precision) -> None:
        self._precision = precision
        self._knows, self._record, self._different, self._pair = (
            codec.codes[name] for name in (KNOWS, RECORD, DIFFERENT, PAIR)
        )
        self.groups = {codec.codes[name]: group for name, group in abstraction.groups.items()}
        symbols = abstraction.system.symbols
        self._layers = {codec.codes[n] for n, s in symbols.items() if s.sort == "compound"}
        facts = [f for c in abstraction.system.clauses for f in (*c.hypotheses, c.conclusion)]
        self._depth = precision.depth + max(self._depth_of(codec.packed(f)) for f in facts)
        self._depth_kept = self._depth - precision.depth // 2
        self.has_forgotten = False

    def clauses(
        self,
        derived: Facts,
        given: Facts,
        conclusion: Packed,
        bindings: Bindings,
    ) -> Iterator[PackedClause]:
        for records, merged in self.consistent(given, bindings):
            facts = [h for fact in derived for h in self._halves(substituted(fact, merged))]
            for wanted in self._halves(substituted(conclusion, merged)):
                if wanted not in facts:
                    yield self._generalised(facts, wanted, ClauseOrigin(records, merged, {}))

    def consistent(self, given: Facts, bindings: Bindings) -> Iterator[tuple[Facts, Bindings]]:
        """The most general instances in which a key has one value, and different terms differ."""
        checkpoint()
        facts = list(dict.fromkeys([substituted(fact, bindings) for fact in given]))
        values: dict[Packed, Packed] = {}
        for kind, key, value in facts:
            if kind == self._different:
                if key == value:
                    return
            elif values.setdefault(key, value) is not value:
                for merged in unifiers(values[key], value):
                    yield from self.consistent(facts, {**bindings, **merged})
                return
        yield facts, bindings

    def is_run(self, fact: Packed) -> bool:
        """Whether this is the record of a session's values."""
        return fact[0] == self._record and type(fact[1]) is not int and fact[1][0] in self.groups

    def _owner(self, record: Packed) -> Packed:
        """The session that a record is about."""
        _, key, value = record
        if type(value) is int or value[0] in self.groups:
            return value
        return key if type(key) is int or key[0] in self.groups else key[1]

    def _halves(self, fact: Packed) -> list[Packed]:
        if fact[0] != self._knows or type(fact[2]) is int or fact[2][0] != self._pair:
            return [fact]
        return [half for part in fact[2][1:] for half in self._halves((fact[0], fact[1], part))]

    def _generalised(
        self, derived: Facts, conclusion: Packed, origin: ClauseOrigin
    ) -> PackedClause:
        given, _, numbers = origin
        open_facts, others = [], []
        for fact in dict.fromkeys(derived):
            if fact[0] != self._knows or type(fact[2]) is not int:
                others.append(fact)
            elif fact[2] & SORT_BITS & ~BITS["agent"]:
                open_facts.append(fact)
        used = variables((0, conclusion, *others))
        # Until a session is named, its records cannot be told from those of another.
        if given and all(type(self._owner(f)) is not int for f in given if f[0] == self._record):
            given = self._blurred(self._near(given, used), used)
        used |= variables((0, *given))
        derived = [*others, *[fact for fact in open_facts if fact[2] in used]]
        if self._depth_of((0, conclusion, *others, *given)) > self._depth_kept:
            cuts: dict[Packed, int] = {}
            given = [self._cut(fact, self._depth_kept, cuts) for fact in given]
            derived = [self._cut(fact, self._depth, cuts) for fact in derived]
            conclusion = self._cut(conclusion, self._depth, cuts)
        conclusion = renumbered(conclusion, numbers, 0)
        given = [renumbered(fact, numbers, 0) for fact in given]
        derived = [renumbered(fact, numbers, 0) for fact in derived]
        return PackedClause(derived, given, conclusion, origin)

    def _near(self, given: Facts, used: set[int]) -> Facts:
        """The given facts to remember, nearest first."""
        far: dict[Packed, list[Packed]] = {}
        for fact in given:
            if fact[0] == self._record:
                far.setdefault(self._owner(fact), []).append(fact)
        kept: list[Packed] = []
        reached, witnesses = set(used), self._precision.witnesses
        for distance in count():
            layer = [s for s in far if len(s) == 1 or s[1] in reached]
            if distance > self._precision.distance or not layer:
                break
            for session in layer:
                kept += far.pop(session)
            reached |= variables((0, *kept))
        for session in [s for s, records in far.items() if any(r[1] != s for r in records)]:
            records = far.pop(session)
            rest = [*kept, *[record for records in far.values() for record in records]]
            fixed = {v: v for v in used | variables((0, *rest))}
            # A witness adds nothing if another did all that it did.
            if any(True for _ in inclusions(rest, records, fixed)):
                continue
            if witnesses:
                witnesses -= 1
                kept += records
            else:
                far[session] = records
        reached = used | variables((0, *kept))
        kept += [f for f in given if f[0] == self._different and variables(f) <= reached]
        self.has_forgotten = self.has_forgotten or bool(far)
        return kept

    def _blurred(self, given: Facts, used: set[int]) -> Facts:
        """With variables for the names of sessions of which nothing else is remembered."""
        runs = [fact for fact in given if self.is_run(fact)]
        others = [fact for fact in given if fact not in runs]
        known = used | variables((0, *others, *[fact[1] for fact in runs]))
        blurs: dict[Packed, int] = {}

        def blurred(term: Packed) -> Packed:
            if type(term) is int or len(term) == 1:
                return term
            maker = term[1]
            if type(maker) is int or maker[0] not in self.groups:
                return (term[0], *map(blurred, term[1:]))
            if len(maker) == 1 or maker[1] in known:
                return term
            return blurs.setdefault(term, _BLURRED + len(blurs) << SHIFT | term[0] & SORT_BITS)

        given = [(*fact[:2], blurred(fact[2])) if fact in runs else fact for fact in given]
        self.has_forgotten = self.has_forgotten or bool(blurs)
        return [substituted(fact, {}) for fact in given] if blurs else given

    def _depth_of(self, term: Packed) -> int:
        if type(term) is int or len(term) == 1:
            return 0
        return (term[0] in self._layers) + max(map(self._depth_of, term[1:]))

    def _cut(self, term: Packed, depth: int, cuts: dict[Packed, int]) -> Packed:
        if type(term) is int:
            return term
        if term[0] in self._layers and depth == 0:
            self.has_forgotten = True
            return cuts.setdefault(term, _CUT + len(cuts) << SHIFT | BITS["compound"])
        depth -= term[0] in self._layers
        return substituted((term[0], *[self._cut(part, depth, cuts) for part in term[1:]]), {})
