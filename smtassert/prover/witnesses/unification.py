"""Choosing values for `Var`s so that two terms become interchangeable.

Injectivity leaves at most one way to do so, except in the *hard* cases: sums, commutative
symbols, two different constructors, and a `Var` inside its own value. Those are handed back, for
`alternatives` to try.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import Final

from smtassert.algebra.sums import is_addend
from smtassert.prover.equality.equations import Equations
from smtassert.syntax.substitution import CANONICAL_PREFIX, substitute
from smtassert.syntax.terms import NONCE, LogicVar, Name, Term, Var, is_injective

Pair = tuple[Term, Term]

# The value of a `Var` that nothing constrains: everyone knows it, and so it equals itself.
ANYTHING: Final = Name("0", NONCE)


class Bindings:
    """The values of `Var`s, oldest first, each with the `level_bit` of the choice that set it."""

    def __init__(self, equations: Equations) -> None:
        self.equations = equations
        self.values: dict[Term, Term] = {}
        self.level_bit = 0
        self._levels: dict[Term, int] = {}

    def undo(self, count: int) -> None:
        while len(self.values) > count:
            self.values.popitem()

    def resolve(self, term: Term) -> Term:
        if not term.has_vars:
            return term
        values = self.values
        while term in values:
            term = values[term]
        if not term.has_vars or not term.children:
            return term
        return substitute(term, {var: self.resolve(var) for var in term.free if var in values})

    def final(self, term: Term) -> Term:
        return without_vars(self.resolve(term))

    def levels(self, terms: Iterable[Term]) -> int:
        """A bit for the level of each choice that has a part in the values of these terms."""
        found, seen = 0, set()
        stack = [var for term in terms if term.has_vars for var in term.free]
        while stack:
            var = stack.pop()
            if var in self.values and var not in seen:
                seen.add(var)
                found |= self._levels[var]
                stack += self.values[var].free
        return found

    def unify(self, pairs: Iterable[Pair]) -> list[Pair] | None:
        """Bind what has to be bound, and give the hard pairs. None if there is no way."""
        hard: list[Pair] = []
        for left, right in pairs:
            if not self._unify(left, right, hard):
                return None
        return hard

    def _unify(self, left: Term, right: Term, hard: list[Pair]) -> bool:
        left, right = self.resolve(left), self.resolve(right)
        if left is right:
            return True
        if not left.has_vars or (isinstance(right, Var) and not isinstance(left, Var)):
            left, right = right, left
        if not left.has_vars:
            return self.equations.interchangeable(left, right)
        if isinstance(left, Var) and left not in right.free:
            self.values[left], self._levels[left] = right, self.level_bit
            return not mentions_bound_variable(right)
        if not is_injective(left) or (right.has_vars and left.op != right.op):
            hard.append((left, right))
            may_meet = left.op == right.op or (is_addend(left) and is_addend(right))
            return may_meet or not self.equations.are_trivial
        shape = self.equations.shape(right, left.op)
        if shape is None:
            return False
        for first, second in zip(left.children, shape.children, strict=True):
            if not self._unify(first, second, hard):
                return False
        return True


def without_vars(term: Term) -> Term:
    if not term.has_vars:
        return term
    return substitute(term, {var: ANYTHING for var in term.free if isinstance(var, Var)})


def mentions_bound_variable(term: Term) -> bool:
    """Whether it has a variable bound inside the assertion being matched, as no witness may."""
    return any(isinstance(v, LogicVar) and v.head.startswith(CANONICAL_PREFIX) for v in term.free)
