"""Unification of terms and assertions that have variables, up to the laws of terms.

It respects sorts, commutative symbols, `inv`, and the laws of sums and ballots. Quantified
variables are constants, and assertions are compared up to bound names.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import combinations, product
from typing import Any, NamedTuple

from smtassert.algebra.sums import Components, assembled, components
from smtassert.bounds import MOST_SUMMANDS_GUESSED
from smtassert.budget import cached, checkpoint
from smtassert.errors import BoundReached
from smtassert.syntax.assertions import Assertion
from smtassert.syntax.nodes import Node
from smtassert.syntax.substitution import canonical, substitute
from smtassert.syntax.terms import (
    BALLOT,
    INV,
    SUM,
    SYMMETRIC,
    TERM,
    LogicVar,
    Term,
    Var,
    apply,
    has_sort,
    inverse,
    is_commutative,
    order,
    summands,
    total,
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

    With `frozen`, unknowns are constants. The set may be incomplete only where two sums both have
    a `Var` that can take several summands. `on_bound` is then told of such a `Var`, and without it
    `BoundReached` is raised.
    """
    spelt = [(_spelling(left), _spelling(right)) for left, right in pairs]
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


def _spelling(node: Node) -> Node:
    return canonical(node) if isinstance(node, Assertion) else node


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
                if _are_sums(left, right) or (is_commutative(left) and left.head == right.head):
                    waiting.append((left, right))
                    continue
            if not _same_head(left, right):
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

    def _guesses(
        self, left: Term, right: Term, guesses: int
    ) -> Iterator[tuple[Sequence[Pair], bool]]:
        """The ways to break up two commutative terms or two sums, and which may go on for ever."""
        if not _are_sums(left, right):
            for arguments in dict.fromkeys([right.children, right.children[::-1]]):
                yield list(zip(left.children, arguments, strict=True)), False
            return
        lefts, rights = _without_common(summands(left), summands(right))
        if not lefts or not rights:
            return
        if len(lefts) == len(rights) == 1 or len(lefts) < len(summands(left)):
            yield [(total(lefts), total(rights))], False
            return
        for one, other in (*combinations(_keys(lefts), 2), *combinations(_keys(rights), 2)):
            yield [(left, right), (one, other)], False  # two ballots become one
        if self._spans(rights) and not self._spans(lefts):
            lefts, rights = rights, lefts
        if not self._spans(lefts) or not self._is_open(total(rights)):
            yield from ((guess, False) for guess in self._sharing(lefts, rights))
        else:
            yield from self._peeling(lefts, rights, guesses)

    def _is_wide(self, term: Term) -> bool:
        return is_unbounded(term) and self._is_free(term.free[0])

    def _spans(self, parts: Sequence[Term]) -> bool:
        return any(map(self._is_wide, parts))

    def _is_open(self, term: Term) -> bool:
        return any(self._is_wide(part) for _, part in components(term))

    def _sharing(self, lefts: list[Term], rights: list[Term]) -> Iterator[Sequence[Pair]]:
        """Give the least free of `lefts` each share of `rights` that it could take."""
        first, *others = sorted(lefts, key=lambda t: (self._is_wide(t), t.has_vars, t.op == BALLOT))
        if not others:
            return  # it is no variable, and the ballots that could add up to it have been merged
        if self._spans(lefts) and (first.op == BALLOT or self._is_wide(first)):
            whole = components(total(rights))
            size = None if self._is_open(first) else components(first).total()
            for share in _shares(whole, size):
                if (taken := assembled(share)) and (rest := assembled(whole - share)):
                    yield [(total(others), total(rest)), (first, total(taken))]
        elif len(rights) > 1:
            for taken_one in dict.fromkeys(rights):
                yield [(total(others), total(_less(rights, taken_one))), (first, taken_one)]

    def _peeling(
        self, lefts: list[Term], rights: list[Term], guesses: int
    ) -> Iterator[tuple[Sequence[Pair], bool]]:
        """Both sums are open. Place one summand, which may lie within a `Var` of the other sum."""
        if not any(map(self._is_single, lefts)):
            lefts, rights = rights, lefts
        single = next(filter(self._is_single, lefts), None)
        if single is None or guesses >= MOST_SUMMANDS_GUESSED:
            wide = next(filter(self._is_wide, (*lefts, *rights))).free[0]
            assert isinstance(wide, Var)
            self.on_bound(wide)
            if single is not None:
                return
        first = single or lefts[0]
        rest = _less(lefts, first)
        for other in dict.fromkeys(rights) if rest else ():
            remaining = _less(rights, other)
            if remaining:
                yield [(total(rest), total(remaining)), (first, other)], False
            if single is not None and self._is_wide(other):
                more = Var(f"{other.free[0].head[0]}+", TERM)
                yield (
                    [(total(rest), total([more, *remaining])), (other, total([first, more]))],
                    True,
                )
            elif single is None and other.op == BALLOT and self._is_wide(first):
                yield self._halving(first, rest, other, remaining), True

    def _halving(
        self, wide: Term, rest: list[Term], ballot: Term, remaining: list[Term]
    ) -> list[Pair]:
        """Let a variable be one of two ballots that add up to the given one."""
        name, key = wide.free[0].head[0], ballot.children[2]
        halves = [
            apply(BALLOT, Var(f"{name}+v{half}", TERM), Var(f"{name}+r{half}", TERM), key)
            for half in (0, 1)
        ]
        others = total([halves[1], *remaining])
        return [(total(rest), others), (ballot, total(halves)), (wide, halves[0])]

    def _is_single(self, summand: Term) -> bool:
        """Whether the summand stays one summand, which no law splits."""
        return summand.op != BALLOT and not self._is_wide(summand)


def _same_head(left: Node, right: Node) -> bool:
    return (
        type(left) is type(right)
        and left.head == right.head
        and len(left.children) == len(right.children)
    )


def _are_sums(left: Term, right: Term) -> bool:
    return (left.op == SUM and right.op in (SUM, BALLOT)) or (left.op, right.op) == (BALLOT, SUM)


def _keys(parts: Sequence[Term]) -> list[Term]:
    return [part.children[2] for part in parts if part.op == BALLOT]


def _less(parts: Sequence[Term], part: Term) -> list[Term]:
    rest = list(parts)
    rest.remove(part)
    return rest


def _without_common(lefts: Sequence[Term], rights: Sequence[Term]) -> tuple[list[Term], list[Term]]:
    first, second = Counter(lefts), Counter(rights)
    return list((first - second).elements()), list((second - first).elements())


def _shares(whole: Components, size: int | None) -> Iterator[Components]:
    """The parts of a sum, or those that have so many components."""
    if size is not None:
        chosen = dict.fromkeys(combinations(whole.elements(), size))
        yield from map(Counter, chosen)
        return
    for counts in product(*[range(count + 1) for count in whole.values()]):
        checkpoint()
        yield +Counter(dict(zip(whole, counts, strict=True)))
