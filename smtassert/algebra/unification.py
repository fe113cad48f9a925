"""Unification of terms and assertions that have variables, up to the laws of terms.

It respects sorts, `inv`, commutative symbols, and the law of sums and ballots (`sums`). Logical
variables are constants, and assertions are compared up to bound names.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any, NamedTuple

from smtassert.algebra.matching import spelling
from smtassert.algebra.sums import Guess, SumUnifier, are_sums
from smtassert.budget import cached, checkpoint
from smtassert.errors import BoundReached
from smtassert.syntax.nodes import Node, same_head
from smtassert.syntax.substitution import substitute
from smtassert.syntax.terms import (
    BALLOT,
    INV,
    KEY_PAIR,
    SYMMETRIC,
    TERM,
    LogicVar,
    Term,
    Var,
    argument_orders,
    has_sort,
    inverse,
    is_commutative,
    is_sum,
    order,
)

Binding = dict[Var, Term]
Pair = tuple[Node, Node]

# A variable has no operator, and its inverse has this one.
_VAR_OPERATORS = ("", INV)


class RecipeVar(Var):
    """A term that the intruder chose and that is still open: a recipe variable.

    A unifier binds one only where it cannot bind a plain variable.
    """

    __slots__ = ()
    rank = "Recipe"


def unifiers(
    pairs: Iterable[Pair],
    *,
    frozen: bool = False,
    on_bound: Callable[[Var], None] | None = None,
) -> Iterator[Binding]:
    """A complete set of ways to make the two nodes of each pair the same.

    With `frozen`, recipe variables are constants. The set may be incomplete only where two sums
    both have a variable that can take several summands. `on_bound` is then told of such a variable,
    and without it `BoundReached` is raised.
    """
    spelt = [(spelling(left), spelling(right)) for left, right in pairs]
    return _Unifier(frozen, on_bound or _give_up).solve(spelt, {}, 0)


@cached(2**16)
def may_unify(left: Node, right: Node) -> bool:
    """False only if there is no unifier."""
    try:
        return next(unifiers([(left, right)]), None) is not None
    except BoundReached:
        return True


def composed(binding: Mapping[Var, Term], later: Mapping[Var, Term]) -> Binding:
    return {**{var: substitute(value, later) for var, value in binding.items()}, **later}


def is_unbounded(term: Term) -> bool:
    """Whether the term is a variable, or the inverse of one, that may take a compound term."""
    var = term.children[0] if term.op == INV else term
    return isinstance(var, Var) and var.sort in (TERM, SYMMETRIC)


def is_chosen(term: Term) -> bool:
    """Whether the term is a variable, or the other half of a key pair that is one."""
    if isinstance(term, Var):
        return True
    half = term.free[0] if term.has_vars else None
    return isinstance(half, Var) and half.sort == KEY_PAIR and term is inverse(half)


def may_be_sum(term: Node) -> bool:
    """Whether the term is a sum in some instance, though it is no variable."""
    if isinstance(term, Term) and term.op == BALLOT:
        return all(is_unbounded(part) or may_be_sum(part) for part in term.children[:2])
    return is_sum(term)


def unknowns_in(*nodes: Node) -> list[RecipeVar]:
    found = [var for node in nodes if node.has_vars for var in node.free]
    return [var for var in dict.fromkeys(found) if isinstance(var, RecipeVar)]


def unbounded_in(*nodes: Node) -> list[RecipeVar]:
    """The unknowns that may take a term of any size."""
    return [unknown for unknown in unknowns_in(*nodes) if is_unbounded(unknown)]


def _give_up(var: Var) -> None:
    raise BoundReached(f"the term variable {var.name} stands in a sum that meets another")


class _Unifier(NamedTuple):
    frozen: bool
    on_bound: Callable[[Var], None]

    def solve(
        self, pairs: list[tuple[Any, Any]], binding: Binding, guesses: int
    ) -> Iterator[Binding]:
        # Whatever needs a guess waits, as the other places often settle its variables.
        waiting: list[tuple[Any, Any]] = []
        while pairs:
            left, right = pairs.pop()
            if left is right:
                continue
            if not (left.has_vars or right.has_vars):
                return
            if binding:
                left, right = substitute(left, binding), substitute(right, binding)
                if left is right:
                    continue
            if left.is_term and right.is_term:
                may_assign = left.op in _VAR_OPERATORS or right.op in _VAR_OPERATORS
                if may_assign and (step := self._assignment(left, right)):
                    binding = composed(binding, step)
                    pairs += waiting
                    waiting = []
                    continue
                if are_sums(left, right) or (is_commutative(left) and left.head == right.head):
                    waiting.append((left, right))
                    continue
            if not same_head(left, right):
                return
            pairs.extend(zip(left.children[::-1], right.children[::-1], strict=True))
        if not waiting:
            yield binding
            return
        left, right = waiting.pop()
        for guess, is_open in self._guesses(left, right, guesses):
            checkpoint()
            yield from self.solve([*waiting, *guess], binding, guesses + is_open)

    def _is_free(self, term: Term) -> bool:
        return isinstance(term, Var) and not (self.frozen and isinstance(term, RecipeVar))

    def _assignment(self, left: Term, right: Term) -> Binding | None:
        """A value that makes the two one term, if either is a variable or the inverse of one."""
        options: list[tuple[Any, Term]] = []
        for one, other in ((left, right), (right, left)):
            var = one.children[0] if one.op == INV else one
            if not self._is_free(var) or any(isinstance(inner, LogicVar) for inner in other.free):
                continue
            assert isinstance(var, Var)
            value = inverse(other) if one.op == INV else other
            if var.sort == TERM and value.op == INV and value.children[0] is var:
                return {var: Var(f"{var.name}=", SYMMETRIC)}
            if var not in value.free and has_sort(value, var.sort):
                options.append((var, value))
        if len(options) == 2:
            options.sort(key=lambda o: (not isinstance(o[0], RecipeVar), order(o[0])), reverse=True)
        return dict(options[:1])

    def _guesses(self, left: Term, right: Term, guesses: int) -> Iterator[Guess]:
        """The ways to break up two sums or two commutative terms."""
        if are_sums(left, right):
            return SumUnifier(self._is_wide, self.on_bound).guesses(left, right, guesses)
        orders = dict.fromkeys(argument_orders(right))
        return ((list(zip(left.children, each, strict=True)), False) for each in orders)

    def _is_wide(self, term: Term) -> bool:
        return is_unbounded(term) and self._is_free(term.free[0])
