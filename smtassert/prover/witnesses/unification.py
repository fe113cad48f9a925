"""Unification over the classes of an e-graph: finding values that make terms interchangeable.

Injectivity leaves at most one way to do so, which `Bindings` finds, except in the *hard* cases:
sums, commutative symbols, two different constructors, and a variable inside its own value.
`Alternatives` breaks those up, and follows the law of sums and ballots through the classes.
"""

from __future__ import annotations

import itertools
from collections import Counter
from collections.abc import Iterable, Iterator

from smtassert.algebra.sums import (
    Components,
    components,
    divisions,
    is_addend,
    shares,
    without_common,
)
from smtassert.algebra.unification import unifiers
from smtassert.bounds import LARGEST_GUESSED_SUM, MOST_SUM_GUESSES, MOST_SUM_SPLITS
from smtassert.prover.equality.equations import Equations
from smtassert.prover.goals import vars_in
from smtassert.syntax.substitution import mentions_bound_variable, substitute
from smtassert.syntax.terms import (
    ANYTHING,
    BALLOT,
    SUM,
    Atom,
    LogicVar,
    Term,
    Var,
    apply,
    argument_orders,
    is_commutative,
    is_injective,
    total,
    vars_of,
)

Pair = tuple[Term, Term]


class Bindings:
    """A substitution, oldest value first, each with the `level_bit` of the choice that set it."""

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
        return hard if all(self._unify(left, right, hard) for left, right in pairs) else None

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
        pairs = zip(left.children, shape.children, strict=True)
        return all(self._unify(first, second, hard) for first, second in pairs)


def without_vars(term: Term) -> Term:
    if not term.has_vars:
        return term
    return substitute(term, dict.fromkeys(vars_of(term), ANYTHING))


class Alternatives:
    """The ways to break up hard pairs. `cut_short` says that a witness may have been missed."""

    def __init__(self, equations: Equations) -> None:
        self._equations = equations
        self._supply = vars_in("?part")
        self._splits = self._guesses = 0
        self.cut_short = False

    def alternatives(self, left: Term, right: Term) -> Iterator[list[Pair]]:
        """`left` has variables, and is a sum or commutative if `right` has none."""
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
            for order in argument_orders(member) if member.op == left.op else ():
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
        """Different constructors, or one term inside the other, meet only by an equality."""
        equations = self._equations
        if equations.sums.relations and SUM in (left.op, right.op):
            self.cut_short = True
        for found in equations.graph.distinct_classes():
            ops = {*found.shapes, ""} | ({SUM} if BALLOT in found.shapes else set())
            if found.anchor and left.op in ops and right.op in ops:
                yield [(left, found.anchor), (right, found.anchor)]

    def _matching(self, pattern: Term, target: Term) -> Iterator[list[Pair]]:
        """Give one part of the pattern its share of the target, and the other parts the rest."""
        equations = self._equations
        parts = sorted(pattern.children, key=lambda p: (p.has_vars, isinstance(p, Var)))
        if not self._may_split():
            return
        forms, are_all = equations.sums.spellings(target)
        self.cut_short |= not are_all
        for form in forms:
            whole = components(form)
            yield from divisions(parts, whole, self._shares(parts[0], whole, len(parts) - 1))

    def _shares(self, part: Term, whole: Components, others: int) -> Iterator[Components]:
        equations = self._equations
        if not part.has_vars:
            equations.class_of(part)
            yield from map(components, equations.sums.forms(part))
        elif part.op in ("", BALLOT):
            for size in range(1, whole.total() - others + 1):
                for share in shares(whole, size):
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
        lefts, rights = without_common(left.children, right.children)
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
        """The algebra's unifiers. Their values have no logical variable, so those pass as atoms."""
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
