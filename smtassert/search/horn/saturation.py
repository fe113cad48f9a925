"""Saturation by resolution with free selection (Blanchet, 2001).

    H -> C is solved      H', F -> C' selects F      σ unifies C and F
    ------------------------------------------------------------------
                           σH, σH' -> σC'

Small clauses go first, and a clause that another subsumes is dropped.
"""

from __future__ import annotations

import heapq
from collections.abc import Iterable
from itertools import count

from smtassert.budget import checkpoint
from smtassert.check.clauses.abstraction import Abstraction
from smtassert.check.clauses.horn import EQUAL, GIVEN, GOAL, KNOWS, PAIR, Clause, ClosedSet
from smtassert.errors import BoundReached
from smtassert.search.horn.derivations import ClauseDerivation, derivation_of
from smtassert.search.horn.required_events import RequiredEvents
from smtassert.search.horn.simplification import Precision, Simplifier
from smtassert.search.horn.subsumption import ClauseIndex, Facts, PackedClause
from smtassert.search.horn.terms import (
    BITS,
    SHIFT,
    Bindings,
    Codec,
    Packed,
    matchers,
    measure,
    renumbered,
    unifiers,
)


def saturate(
    abstraction: Abstraction, precision: Precision, most_resolvents: int
) -> ClosedSet | ClauseDerivation:
    """A set for the kernel to check, or the first breach. Raises `BoundReached` at the bound."""
    return _Saturation(abstraction, precision, most_resolvents).run()


class _Saturation:
    def __init__(self, abstraction: Abstraction, precision: Precision, most: int) -> None:
        self._system, self._most = abstraction.system, most
        self._codec = codec = Codec(self._system.symbols)
        self._simplifier = Simplifier(abstraction, codec, precision)
        self._requirements = RequiredEvents(self._system, codec, self._simplifier)
        self._knows, self._equal, self._pair = (codec.codes[n] for n in (KNOWS, EQUAL, PAIR))
        self._goal = codec.codes[GOAL]
        symbols = self._system.symbols.items()
        self._buildable = {codec.codes[n]: s.arity for n, s in symbols if s.is_buildable}
        self._kept: list[PackedClause] = []
        self._concluding, self._solved, self._selecting = (ClauseIndex() for _ in range(3))
        self._queue: list[tuple[int, int, PackedClause]] = []
        self._seen: set[Packed] = set()
        self._resolvents, self._arrivals = count(1), count()
        self._messages: list[PackedClause] = []

    def run(self) -> ClosedSet | ClauseDerivation:
        self._start()
        while self._queue:
            checkpoint()
            clause = heapq.heappop(self._queue)[-1]
            # What replaced a parent has resolvents of its own.
            if clause.spelling in self._seen or not all(p.is_alive for p in clause.parents):
                continue
            self._seen.add(clause.spelling)
            if self._follows(clause, clause.conclusion):
                continue
            self._keep(clause)
            is_solved_goal = clause.selected is None and clause.conclusion[0] == self._goal
            if is_solved_goal and (culprit := self._requirements.unmet(clause)):
                return derivation_of(culprit, self._codec, self._simplifier)
        return ClosedSet(tuple(self._unpacked(c) for c in self._kept if c.is_alive))

    def _start(self) -> None:
        context = BITS["any"]
        for symbol, arity in self._buildable.items():
            arguments = [number << SHIFT | BITS["term"] for number in range(1, arity + 1)]
            parts = [(self._knows, context, argument) for argument in arguments]
            builder = PackedClause(parts, [], (self._knows, context, (symbol, *arguments)))
            builder.rename_apart()
            self._solved.add(builder.conclusion, builder)
        needed = _needed(self._system.clauses)
        for hypotheses, conclusion, _ in self._system.clauses:
            if conclusion[0] not in needed:
                # No breach depends on this predicate, so it may as well be true of everything.
                hypotheses = ()
                conclusion = (conclusion[0], *[f"any {n}" for n in range(len(conclusion) - 1)])
            numbers: dict[int, int] = {}
            packed = [
                renumbered(self._codec.packed(f), numbers, 0) for f in (*hypotheses, conclusion)
            ]
            derived = [p for p, f in zip(packed, hypotheses, strict=False) if f[0] not in GIVEN]
            given = [p for p, f in zip(packed, hypotheses, strict=False) if f[0] in GIVEN]
            self._offer(derived, given, packed[-1], {})

    def _offer(
        self,
        derived: Facts,
        given: Facts,
        conclusion: Packed,
        bindings: Bindings,
        *parents: PackedClause,
    ) -> None:
        if next(self._resolvents) > self._most:
            raise BoundReached(f"the clauses were not closed after {self._most:,} resolvents")
        for clause in self._simplifier.clauses(derived, given, conclusion, bindings):
            if clause.spelling not in self._seen:
                clause.descend_from(parents)
                cost = 4 * clause.size_concluded + clause.size + 2 * clause.generation
                heapq.heappush(self._queue, (cost, next(self._arrivals), clause))

    def _follows(self, clause: PackedClause, wanted: Packed) -> bool:
        """Whether the clause's hypotheses give `wanted` by a kept clause, or by building."""
        if wanted in clause.derived:
            return True
        term = wanted[2] if wanted[0] == self._knows and type(wanted[2]) is not int else (None,)
        if term[0] != self._pair:
            symbols = measure(wanted)[0]
            for other in self._concluding.above(wanted):
                if (
                    not other.symbols_concluded & ~symbols
                    and not other.symbols & ~clause.symbols
                    and len(other.derived) <= len(clause.derived)
                    and other.implies(clause, wanted)
                ):
                    return True
        return term[0] in self._buildable and self._is_built(clause, wanted)

    def _is_built(self, clause: PackedClause, wanted: Packed) -> bool:
        return all(self._follows(clause, (*wanted[:2], part)) for part in wanted[2][:0:-1])

    def _drop_built_messages(self, learnt: PackedClause) -> None:
        """A message whose parts are now known tells nothing, and would be a source of much."""
        for message in self._messages:
            if message.is_alive and not learnt.symbols_concluded & ~message.symbols_concluded:
                message.is_alive = not self._is_built(message, message.conclusion)
        term = learnt.conclusion[2]
        if type(term) is not int and term[0] in self._buildable:
            self._messages.append(learnt)

    def _keep(self, clause: PackedClause) -> None:
        for other in self._concluding.below(clause.conclusion):
            if clause.subsumes(other):
                other.is_alive = False
        self._kept.append(clause)
        self._concluding.add(clause.conclusion, clause)
        clause.selected = self._selection(clause)
        if clause.selected is not None:
            fact = clause.derived[clause.selected]
            self._selecting.add(fact, clause)
            for source in self._solved.near(fact):
                self._resolve(source, clause)
            return
        clause.rename_apart()
        self._solved.add(clause.conclusion, clause)
        if clause.conclusion[0] == self._knows:
            self._drop_built_messages(clause)
        for user in self._selecting.near(clause.conclusion):
            self._resolve(clause, user)
        if clause.conclusion[0] == self._knows and type(clause.conclusion[2]) is int:
            derived, given, conclusion = clause.apart
            pair = (self._pair, BITS["term"], 1 << SHIFT | BITS["term"])
            for bindings in unifiers(conclusion[2], pair):
                self._offer(derived, given, conclusion, bindings, clause)

    def _resolve(self, source: PackedClause, user: PackedClause) -> None:
        derived, given, conclusion = source.apart
        at = user.selected or 0
        for bindings in unifiers(user.derived[at], conclusion):
            self._offer(
                [*user.derived[:at], *derived, *user.derived[at + 1 :]],
                [*user.given, *given],
                user.conclusion,
                bindings,
                user,
                source,
            )

    def _selection(self, clause: PackedClause) -> int | None:
        """Equalities, then the session's state, then names and keys, then the largest message."""
        is_goal = clause.conclusion[0] == self._goal
        if is_goal and self._requirements.settles(clause):
            return None
        ranks = []
        for index, fact in enumerate(clause.derived):
            if fact[0] != self._knows:
                ranks.append((0 if fact[0] == self._equal else 1, 0, index))
            elif type(fact[2]) is int or matchers(fact, clause.conclusion, {}):
                # Resolving on a fact of which the conclusion is an instance would never end.
                continue
            elif fact[2][0] in self._buildable:
                ranks.append((3, -measure(fact)[1], index))
            else:
                ranks.append((2, 0, index))
        return min(ranks)[-1] if ranks else None

    def _unpacked(self, clause: PackedClause) -> Clause:
        # The kernel matches hypotheses in order, and records narrow its choices soonest.
        given = self._requirements.chosen_first(clause)
        hypotheses = tuple(map(self._codec.unpacked, (*given, *clause.derived)))
        selected = None if clause.selected is None else len(given) + clause.selected
        return Clause(hypotheses, self._codec.unpacked(clause.conclusion), selected)


def _needed(clauses: Iterable[Clause]) -> set[str]:
    """The predicates on which `goal` depends."""
    uses: dict[str, set[str]] = {}
    for clause in clauses:
        uses.setdefault(clause.conclusion[0], set()).update(fact[0] for fact in clause.hypotheses)
    needed, stack = {GOAL}, [GOAL]
    while stack:
        new = uses.get(stack.pop(), set()) - needed
        needed |= new
        stack += new
    return needed
