"""The hard cases of unification, each as alternatives that are lists of easier pairs.

Most are about sums and ballots, whose law has to be followed through the classes of the e-graph.
"""

from __future__ import annotations

import itertools
from collections import Counter
from collections.abc import Iterator
from typing import Any

from smtassert.algebra.sums import Components, assembled, components
from smtassert.algebra.unification import unifiers
from smtassert.bounds import LARGEST_GUESSED_SUM, MOST_SUM_GUESSES, MOST_SUM_SPLITS
from smtassert.prover.equality.equations import Equations
from smtassert.prover.goals import vars_in
from smtassert.prover.witnesses.unification import Pair
from smtassert.syntax.substitution import substitute
from smtassert.syntax.terms import (
    BALLOT,
    SUM,
    Atom,
    LogicVar,
    Term,
    Var,
    apply,
    is_commutative,
    total,
)


class Alternatives:
    """`cut_short` says that a witness under `sum` may have been missed."""

    def __init__(self, equations: Equations) -> None:
        self._equations = equations
        self._supply = vars_in("?part")
        self._splits = self._guesses = 0
        self.cut_short = False

    def alternatives(self, left: Term, right: Term) -> Iterator[list[Pair]]:
        """`left` has `Var`s, and is a sum or commutative if `right` has none."""
        if is_commutative(left):
            yield from self._either_order(left, right)
        elif not right.has_vars:
            yield from self._matching(left, right)
        if not right.has_vars:
            return
        if right.op == SUM and left.op != SUM:
            left, right = right, left
        if left.op == SUM and right.op == SUM:
            yield from self._two_sums(left, right)
        elif left.op == SUM and right.op == BALLOT and self._may_guess(left, right):
            yield self._as_ballots(left, right)
        yield from self._through_classes(left, right)

    def _either_order(self, left: Term, right: Term) -> Iterator[list[Pair]]:
        """Injectivity has not made the members of a class alike, so each one is tried."""
        is_alone = right.has_vars or self._equations.are_trivial
        for member in [right] if is_alone else list(self._equations.class_of(right).members):
            for order in (member.children, member.children[::-1]) if member.op == left.op else ():
                yield list(zip(left.children, order, strict=True))

    def _may_split(self) -> bool:
        # Once the answer cannot be `fails`, less is spent on it.
        self._splits += MOST_SUM_SPLITS // MOST_SUM_GUESSES if self.cut_short else 1
        self.cut_short |= self._splits > MOST_SUM_SPLITS
        return self._splits <= MOST_SUM_SPLITS

    def _may_guess(self, left: Term, right: Term) -> bool:
        """A guess makes new terms, and so may lead to another without end."""
        self._guesses += 1
        if self._guesses > MOST_SUM_GUESSES or left.size + right.size > LARGEST_GUESSED_SUM:
            self.cut_short = True
            return False
        return True

    def _through_classes(self, left: Term, right: Term) -> Iterator[list[Pair]]:
        """Terms of different shapes, or one inside the other, meet only where an equality says."""
        equations = self._equations
        if equations.sums.relations and SUM in (left.op, right.op):
            self.cut_short = True
        for found in equations.graph.distinct_classes():
            shapes = {*found.shapes, ""} | ({SUM} if BALLOT in found.shapes else set())
            if found.anchor and left.op in shapes and right.op in shapes:
                yield [(left, found.anchor), (right, found.anchor)]

    def _matching(self, pattern: Term, target: Term) -> Iterator[list[Pair]]:
        """Give one part of the pattern its share of the target, and the other parts the rest."""
        equations = self._equations
        first, *others = sorted(pattern.children, key=lambda p: (p.has_vars, isinstance(p, Var)))
        if not self._may_split():
            return
        forms, are_all = equations.sums.spellings(target)
        self.cut_short |= not are_all
        for form in forms:
            whole = components(form)
            for share in self._shares(first, whole, len(others)):
                taken, rest = assembled(share), assembled(whole - share)
                if taken and rest and share <= whole:
                    yield [(first, total(taken)), (total(others), total(rest))]

    def _shares(self, part: Term, whole: Components, others: int) -> Iterator[Components]:
        equations = self._equations
        if not part.has_vars:
            equations.class_of(part)
            yield from map(components, equations.sums.forms(part))
        elif part.op in ("", BALLOT):
            for size in range(1, whole.total() - others + 1):
                for share in _selections(list(whole.items()), size):
                    if not self._may_split():
                        return
                    yield share
        else:
            yield from (Counter([component]) for component in whole)
            for term in equations.anchored_sums():
                if equations.shape(term, part.op):
                    yield components(equations.sums.form(term))

    def _as_ballots(self, pattern: Term, ballot: Term) -> list[Pair]:
        """A sum is a ballot when each part is a ballot under the same key."""
        vote, randomness, key = ballot.children
        parts = [
            apply(BALLOT, next(self._supply), next(self._supply), key) for _ in pattern.children
        ]
        votes, nonces, _ = total(parts).children
        return [*zip(pattern.children, parts, strict=True), (vote, votes), (randomness, nonces)]

    def _two_sums(self, left: Term, right: Term) -> Iterator[list[Pair]]:
        """Cancel what both have. Then some part of one is, or lies within, a part of the other."""
        ours, theirs = Counter(left.children), Counter(right.children)
        lefts, rights = list((ours - theirs).elements()), list((theirs - ours).elements())
        if not lefts or not rights:
            return
        if len(lefts) < len(left.children):
            yield [(total(lefts), total(rights))]
            return
        for unifier in self._unifiers(left, right):
            if not self._may_guess(left, right):
                return
            yield unifier
        if self._equations.are_trivial:
            return
        # Given equalities may join any two parts, or make one a sum. Only the first is tried.
        self.cut_short = True
        for i, j in itertools.product(range(len(lefts)), range(len(rights))):
            if not self._may_guess(left, right):
                return
            rests = lefts[:i] + lefts[i + 1 :], rights[:j] + rights[j + 1 :]
            yield [(lefts[i], rights[j]), (total(rests[0]), total(rests[1]))]

    def _unifiers(self, left: Term, right: Term) -> Iterator[list[Pair]]:
        """The algebra's unifiers. It gives no `Var` a variable, so witnesses pass as atoms."""
        atoms = {v: Atom(v) for v in (*left.free, *right.free) if isinstance(v, LogicVar)}
        pair = substitute(left, atoms), substitute(right, atoms)
        for unifier in unifiers([pair], on_bound=self._give_up):
            yield [(var, _with_variables(value)) for var, value in unifier.items()]

    def _give_up(self, var: Var) -> None:
        self.cut_short = True


def _with_variables(term: Term) -> Term:
    if isinstance(term, Atom) and isinstance(term.head, LogicVar):
        return term.head
    return term.rebuild([*map(_with_variables, term.children)]) if term.children else term


def _selections(items: list[tuple[Any, int]], size: int) -> Iterator[Components]:
    """Each way to take `size` things from a multiset."""
    if size == 0:
        yield Counter()
        return
    for index, (item, available) in enumerate(items):
        for count in range(min(available, size), 0, -1):
            for selection in _selections(items[index + 1 :], size - count):
                selection[item] = count
                yield selection
