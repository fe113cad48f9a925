"""Checking that a set of clauses is closed, and derives no breach.

Take any run, and let M be the least set of facts that has the run's given facts and is closed under
the *solved* clauses of the set and under building, except that it has `knows(c, pair(s, t))`
exactly when it has both halves. The checker asks that these clauses be covered by the set:

1. each clause of the system;
2. each resolvent of a solved or building clause with the selected hypothesis of another;
3. each instance of a solved clause that concludes a pair.

Then every clause of the set is true in M, by induction on the total size of the derivations of its
hypotheses, which (2) lessens, and then on the size of its conclusion, which (3) lessens. By (1) so
is every clause of the system, and M has all that is true of the run. A `goal` fact of M comes from
a solved clause, so it is enough that

4. each solved clause that concludes `goal` meets a requirement, and if injective one of its own.

The argument holds whichever hypotheses are selected. Nothing here adds a clause to the set.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations_with_replacement

from smtassert.budget import checkpoint
from smtassert.check.clauses.horn import (
    DIFFERENT,
    EQUAL,
    GIVEN,
    GOAL,
    KNOWS,
    PAIR,
    RECORD,
    Bindings,
    Clause,
    ClauseSystem,
    ClosedSet,
    Fact,
    Symbol,
    Tree,
    Trees,
    renamed,
    symbols_of,
)
from smtassert.errors import ProofError


def check_closed(system: ClauseSystem, certificate: ClosedSet) -> None:
    """Raises `ProofError` unless the certificate shows that no run breaks the system's goal."""
    trees, clauses = Trees(system.symbols), certificate.clauses
    for number, clause in enumerate(clauses, 1):
        if not _is_well_formed(trees, clause):
            raise ProofError(f"clause {number} is not a clause over this protocol and goal")
    cover = _Cover(trees, clauses)
    for clause in system.clauses:
        if not cover.covers(clause.hypotheses, clause.conclusion, {}):
            raise ProofError(f"no clause covers the protocol's rule for '{clause.conclusion[0]}'")
    solved = [_apart(c) for c in clauses if c.selected is None] + _building(system.symbols)
    sources = _Index(solved)
    for number, clause in enumerate(clauses, 1):
        for hypotheses, bindings in _obligations(trees, clause, sources):
            if not cover.covers(hypotheses, clause.conclusion, bindings):
                raise ProofError(f"the set is not closed: clause {number} gives a new clause")
    _check_requirements(trees, system, [c for c in solved if c.conclusion[0] == GOAL])


def _is_well_formed(trees: Trees, clause: Clause) -> bool:
    hypotheses, conclusion, selected = clause
    if not all(trees.is_fact(fact) and len(fact) > 1 for fact in (*hypotheses, conclusion)):
        return False
    if conclusion[0] in GIVEN:
        return False
    if selected is None:
        return True
    if not 0 <= selected < len(hypotheses):
        return False
    # M has given facts and pairs for reasons other than a solved clause.
    fact = hypotheses[selected]
    return fact[0] not in GIVEN and not (fact[0] == KNOWS and _head(fact) in (None, PAIR))


def _building(symbols: Mapping[str, Symbol]) -> list[Clause]:
    clauses = []
    for name, symbol in symbols.items():
        if symbol.is_buildable:
            arguments = [f"term {number}" for number in range(symbol.arity)]
            hypotheses = tuple((KNOWS, "any c", argument) for argument in arguments)
            clauses.append(_apart(Clause(hypotheses, (KNOWS, "any c", (name, *arguments)))))
    return clauses


def _obligations(
    trees: Trees, clause: Clause, sources: _Index
) -> Iterator[tuple[Sequence[Fact], Bindings]]:
    """The clauses of (2) and (3) that have this one's conclusion: hypotheses, and a unifier."""
    hypotheses, conclusion, selected = clause
    if selected is None:
        pair = (KNOWS, "any c'", (PAIR, "term s'", "term t'"))
        for bindings in trees.unifiers([(conclusion, pair)], {}):
            yield hypotheses, bindings
        return
    others = (*hypotheses[:selected], *hypotheses[selected + 1 :])
    for source in sources.near(hypotheses[selected]):
        for bindings in trees.unifiers([(hypotheses[selected], source.conclusion)], {}):
            yield (*others, *source.hypotheses), bindings


class _Cover:
    """Decides whether a clause says no more than the set does."""

    def __init__(self, trees: Trees, clauses: Sequence[Clause]) -> None:
        self._trees = trees
        self._clauses = _Index(clauses)
        # A clause can subsume only one that has all its symbols, which is quick to rule out.
        self._symbols = {
            id(c): (symbols_of(*c.hypotheses), symbols_of(c.conclusion)) for c in clauses
        }

    def covers(self, hypotheses: Sequence[Fact], conclusion: Fact, bindings: Bindings) -> bool:
        checkpoint()
        for facts, merged in _consistent(self._trees, hypotheses, bindings):
            halves = [half for fact in facts for half in _halves(fact)]
            if not self._follows(halves, self._trees.instance(conclusion, merged)):
                return False
        return True

    def _follows(self, facts: Sequence[Fact], wanted: Fact) -> bool:
        if wanted in facts:
            return True
        head = _head(wanted) if wanted[0] == KNOWS else None
        if head != PAIR and self._is_subsumed(facts, wanted):
            return True
        return (
            head is not None
            and self._trees.symbols[head].is_buildable
            and all(self._follows(facts, (KNOWS, wanted[1], part)) for part in wanted[2][1:])
        )

    def _is_subsumed(self, facts: Sequence[Fact], wanted: Fact) -> bool:
        assumed, concluded = symbols_of(*facts), symbols_of(wanted)
        return any(
            True
            for clause in self._clauses.near(wanted)
            if self._symbols[id(clause)][1] <= concluded and self._symbols[id(clause)][0] <= assumed
            for bindings in self._trees.matchers([(clause.conclusion, wanted)], {})
            for _ in _inclusions(self._trees, clause.hypotheses, facts, bindings)
        )


def _consistent(
    trees: Trees, hypotheses: Sequence[Fact], bindings: Bindings
) -> Iterator[tuple[list[Fact], Bindings]]:
    """The most general instances in which a key has one value, and no term differs from itself."""
    facts = [trees.instance(fact, bindings) for fact in hypotheses]
    values: dict[Tree, Tree] = {}
    for fact in facts:
        if fact[0] == DIFFERENT and fact[1] == fact[2]:
            return
        if fact[0] == RECORD and values.setdefault(fact[1], fact[2]) != fact[2]:
            for merged in trees.unifiers([(values[fact[1]], fact[2])], bindings):
                yield from _consistent(trees, facts, merged)
            return
    yield facts, bindings


def _inclusions(
    trees: Trees, patterns: Sequence[Fact], facts: Sequence[Fact], bindings: Bindings
) -> Iterator[Bindings]:
    """The ways to find each pattern among the facts. A derived fact serves only once."""
    if not patterns:
        yield bindings
        return
    checkpoint()
    for index, fact in enumerate(facts):
        if fact[0] == patterns[0][0]:
            for further in trees.matchers([(patterns[0], fact)], bindings):
                left = facts if fact[0] in GIVEN else [*facts[:index], *facts[index + 1 :]]
                yield from _inclusions(trees, patterns[1:], left, further)


def _check_requirements(trees: Trees, system: ClauseSystem, goals: Sequence[Clause]) -> None:
    met = [(clause, _requirement(trees, system, clause)) for clause in goals]
    if not system.is_injective:
        return
    for (first, (own,)), (second, (other,)) in combinations_with_replacement(met, 2):
        second = _apart(second)
        for shared in trees.unifiers([(own, renamed(other))], {}):
            for _, merged in _consistent(trees, (*first.hypotheses, *second.hypotheses), shared):
                checkpoint()
                if len({trees.instance(c.conclusion[1], merged) for c in (first, second)}) > 1:
                    raise ProofError("the clauses let two occasions share one partner")


def _requirement(trees: Trees, system: ClauseSystem, clause: Clause) -> list[Fact]:
    """The first records among the hypotheses that the conclusion requires."""
    facts = [trees.instance(fact, {}) for fact in clause.hypotheses]
    for requirement in system.requirements:
        records = [fact for fact in requirement.hypotheses if fact[0] != EQUAL]
        sides = [fact[1:] for fact in requirement.hypotheses if fact[0] == EQUAL]
        for start in trees.matchers(
            [(requirement.conclusion, trees.instance(clause.conclusion, {}))], {}
        ):
            for bindings in _inclusions(trees, records, facts, start):
                if all(
                    trees.instance(s, bindings) == trees.instance(t, bindings) for s, t in sides
                ):
                    return [trees.instance(record, bindings) for record in records]
    raise ProofError("the clauses derive a breach of the goal")


class _Index:
    """Clauses by the predicate of their conclusion and the head of its last argument."""

    def __init__(self, clauses: Sequence[Clause]) -> None:
        self._clauses: dict[str, dict[str | None, list[Clause]]] = defaultdict(dict)
        for clause in clauses:
            by_head = self._clauses[clause.conclusion[0]]
            by_head.setdefault(_head(clause.conclusion), []).append(clause)

    def near(self, fact: Fact) -> list[Clause]:
        """At least all whose conclusion unifies with the fact."""
        by_head, head = self._clauses[fact[0]], _head(fact)
        heads = list(by_head) if head is None else [head, None]
        return [clause for each in heads for clause in by_head.get(each, ())]


def _head(fact: Fact) -> str | None:
    head: str | None = None if isinstance(fact[-1], str) else fact[-1][0]
    return head


def _halves(fact: Fact) -> Iterator[Fact]:
    if fact[0] == KNOWS and _head(fact) == PAIR:
        for half in fact[2][1:]:
            yield from _halves((KNOWS, fact[1], half))
    else:
        yield fact


def _apart(clause: Clause) -> Clause:
    return Clause(tuple(map(renamed, clause.hypotheses)), renamed(clause.conclusion))
