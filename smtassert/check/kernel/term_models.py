"""What the terms of a counter-model stand for.

The *values* are terms in normal form, so the laws of `sum`, of ballots and of commutative symbols
hold of them. A term's value is its symbol over its arguments' values, unless a finite table has a
row for that. Variables, names and atoms have no arguments. Two things hold of every table:

1. No row is for a sum or a ballot, and a row's arguments and value are made of variables that have
   no row, under `sum` and `ballot` only.
2. No two rows for one constructor have the same value, nor have two rows for basic names.

By (1) the laws still hold, and no row gives a name or constructed term that stands for itself,
other than a sum or ballot. With (2), then, every constructor but `sum` is injective, up to the
order of a commutative one's arguments, and distinct basic names have distinct values. A pair may
well equal a name, a hash or its own half, as in the calculus.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace

from smtassert.algebra.sums import is_addend
from smtassert.syntax.nodes import walk
from smtassert.syntax.substitution import substitute
from smtassert.syntax.terms import (
    BALLOT,
    SUM,
    LogicVar,
    Term,
    Var,
    apply,
    is_basic,
    is_commutative,
    is_constructed,
    is_sum,
    summands,
    total,
)

Pairs = list[tuple[Term, Term]]
Bindings = Mapping[Term, Term]


@dataclass(frozen=True)
class TermModel:
    """A table, with a source of new variables, and a call that counts work."""

    table: dict[Term, Term]
    new: Callable[[], LogicVar]
    spend: Callable[[int], None]

    def value(self, term: Term, bindings: Bindings | None = None) -> Term:
        """A `Var` with no binding is left in, and so is what stands over it."""
        self.spend(1)
        if bindings and term in bindings:
            return self.value(bindings[term], bindings)
        if is_constructed(term):
            term = term.rebuild([self.value(child, bindings) for child in term.children])
        return self.table.get(term, term)

    def narrowed(self, left: Term, right: Term) -> list[Pairs] | None:
        """For two values with `Var`s: alternatives, of which one holds whenever they are equal.

        None if that cannot be said yet. A `Var` and a term without it are the caller's to bind.
        """
        if left.head == right.head and left.op != SUM:
            return _by_injectivity(left, right)
        for one, other in (left, right), (right, left):
            if isinstance(one, Var):
                if any(node.op == SUM for node in walk(other) if isinstance(node, Term)):
                    return None
                # No value is a proper part of itself, so some term over the `Var` has a row.
                parts = [node for node in walk(*self.table) if isinstance(node, Term)]
                return [[(one, part), (part, other)] for part in parts]
        for one, other in (left, right), (right, left):
            if one.has_vars and not is_addend(one):
                # Without a row, its value would have a symbol that the other's cannot have.
                rows = [row for row in self.table if row.head == one.head]
                return [[*p, (row, other)] for row in rows for p in _by_injectivity(one, row)]
        for one, other in (left, right), (right, left):
            if one.has_vars and one.op == SUM:
                # Whatever the `Var`s are, it stays a sum, with these among its summands.
                kept = {part for part in one.children if not part.has_vars and part.op != BALLOT}
                if other.has_vars or (is_sum(other) and kept <= {*summands(other)}):
                    return None
        return []

    def equating(self, pairs: Pairs) -> Iterator[TermModel]:
        """Extensions in which the pairs are equal: the least, unless a guess is needed."""
        start = replace(self, table=dict(self.table))
        stack = [(start, [(start._entered(left), start._entered(right)) for left, right in pairs])]
        while stack:
            model, pairs = stack.pop()
            if pairs:
                left, right = map(model.value, pairs[0])
                left, right = (right, left) if isinstance(right, LogicVar) else (left, right)
                if isinstance(left, LogicVar) and left not in right.free:
                    model, merged = model._bound(left, right)
                    stack.append((model, merged + pairs[1:]))
                else:
                    stack += [(model, way + pairs[1:]) for way in model._guesses(left, right)]
            elif (rows := model._rows_with_one_value()) is None:
                yield model
            elif not is_basic(rows[0]):
                stack += [(model, way) for way in _by_injectivity(*rows)]

    def _entered(self, term: Term) -> Term:
        """The term's value, once each of its parts that may have a row has one."""
        if is_constructed(term):
            term = term.rebuild([self._entered(child) for child in term.children])
        if not isinstance(term, LogicVar) and not is_addend(term):
            self.table.setdefault(term, self.new())
        return self.table.get(term, term)

    def _bound(self, variable: LogicVar, value: Term) -> tuple[TermModel, Pairs]:
        """The table with a row for the variable, and the values of rows that have become one."""
        table: dict[Term, Term] = {variable: value}
        merged = []
        for row in self.table.items():
            self.spend(row[0].size + row[1].size)
            term, result = (substitute(side, {variable: value}) for side in row)
            if table.setdefault(term, result) is not result:
                merged.append((table[term], result))
        return replace(self, table=table), merged

    def _guesses(self, left: Term, right: Term) -> list[Pairs]:
        """Some ways to make two values equal. A poor guess only loses a counter-model."""
        if left is right:
            return [[]]
        if left.op == right.op == BALLOT:
            return _by_injectivity(left, right)
        if left.op == right.op == SUM:
            first, rest, parts = left.children[0], total(left.children[1:]), right.children
            places = [parts.index(first)] if first in parts else range(len(parts))
            return [[(first, parts[i]), (rest, total(parts[:i] + parts[i + 1 :]))] for i in places]
        for summed, ballot in (left, right), (right, left):
            parts = summed.children
            if (summed.op, ballot.op) == (SUM, BALLOT) and set(parts).isdisjoint(ballot.free):
                ballots = [apply(BALLOT, self.new(), self.new(), ballot.children[2]) for _ in parts]
                return [[*zip(parts, ballots, strict=True), (left, right)]]
        return []

    def _rows_with_one_value(self) -> tuple[Term, Term] | None:
        seen: dict[object, Term] = {}
        for term, value in self.table.items():
            if is_basic(term) or is_constructed(term):
                first = seen.setdefault((None if is_basic(term) else term.head, value), term)
                if first is not term:
                    return first, term
        return None


def _by_injectivity(left: Term, right: Term) -> list[Pairs]:
    orders = [right.children, right.children[::-1]] if is_commutative(left) else [right.children]
    return [list(zip(left.children, order, strict=True)) for order in orders]
