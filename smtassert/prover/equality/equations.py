"""Which equalities are derivable by the rules for `=` in Table 2, and their derivations.

`s = t` is derivable when both are in one class and `s` is *defined*, which is to say `s = s`. What
`Reflexivity` allows is defined, as is what occurs in a derived equality outside a sum, and what is
built from defined terms. Ballots are named where their law joins two that may not be defined.
"""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property, partial
from typing import Final

from smtassert.algebra.sums import cover, is_addend
from smtassert.check.kernel.sealing import Sealer
from smtassert.prover.derivation import HOLE, Derivation, unsealed
from smtassert.prover.equality.egraph import (
    Class,
    Congruent,
    Edge,
    EGraph,
    Projected,
    reflexive_parts,
)
from smtassert.prover.equality.sums import Sums
from smtassert.prover.terms import TermProofs
from smtassert.prover.trail import Trail
from smtassert.syntax.assertions import And, Assertion, Eq, Or
from smtassert.syntax.nodes import walk
from smtassert.syntax.substitution import substitute
from smtassert.syntax.terms import (
    BALLOT,
    Atom,
    Term,
    apply,
    argument_orders,
    is_basic,
    is_constructed,
    is_injective,
    is_sum,
)

# A term with a hole, and the equality whose left side gives way to its right side there.
Rewrite = tuple[Term, Derivation]

_ROUNDS_PAST_THE_BOUND: Final = 1


class Reflexivity:
    """What equals itself without the help of any given equality.

    A variable does, and a basic name that the agent derives. In `confirm` and `deny` so does every
    term that it derives, as sealed, and by injectivity each part of one, such as a signature's key.
    """

    def __init__(self, sealer: Sealer, terms: TermProofs, compares: bool) -> None:
        self.compares = compares
        self._sealer = sealer
        self._terms = terms

    def holds(self, term: Term) -> bool:
        """Whether `derivation` has one. Congruence is left to the caller."""
        return self.premise(term) is not None or (self.compares and term in self._enclosing)

    def premise(self, term: Term) -> Term | None:
        """The derivable term from which one step gives `term = term`."""
        if is_constructed(term) or isinstance(term, Atom):
            if not self.compares or self._sealer.seal(plain := unsealed(term)) is not term:
                return None
            term = plain
        return term if self._sealer.deduction.derives(term) else None

    def derivation(self, term: Term) -> Derivation:
        premise = self.premise(term)
        if premise is None:
            return Derivation(
                "injectivity", Eq(term, term), [self.derivation(self._enclosing[term])]
            )
        known = self._terms.of(premise)
        assert known is not None
        rule = "compare" if is_constructed(premise) else "reflexivity"
        return Derivation(rule, Eq(term, term), [known])

    def held_sums(self) -> list[Derivation]:
        """With sealing off, a held sum may have unknown parts. It is then learnt as an equality."""
        pieces = self._compared() if self.compares else []
        return [self.derivation(piece) for piece in pieces if any(map(is_sum, walk(piece)))]

    def _compared(self) -> list[Term]:
        return [self._sealer.seal(t) for t in self._sealer.deduction.pieces if is_constructed(t)]

    @cached_property
    def _enclosing(self) -> dict[Term, Term]:
        """For each part of a term that the agent holds open, a term that it stands in."""
        found: dict[Term, Term] = {}
        for term in (queue := self._compared()):
            for part in reflexive_parts(term):
                if part not in found:
                    found[part] = term
                    queue.append(part)
        return found


class Equations:
    def __init__(self, trail: Trail, reflexivity: Reflexivity) -> None:
        self.graph = EGraph(trail)
        self.sums = Sums(self.graph)
        self.reflexivity = reflexivity
        self._trail = trail
        self._unordered_done = 0
        self._proved: dict[tuple[Term, Term], Derivation] = {}

    @property
    def are_trivial(self) -> bool:
        """Whether each term is alone in its class, so that the graph need not be asked."""
        return not self.graph.anchors

    def learn(self, equality: Derivation) -> None:
        """Take in a derived equality. Call `close` after the last."""
        left, right = sides = equality.conclusion.children
        self.graph.merge(Edge(left, right, equality))
        for side in sides:
            self.graph.anchor(side, equality)

    def close(self) -> None:
        graph, rounds_left = self.graph, _ROUNDS_PAST_THE_BOUND
        while graph.sums and not self.are_trivial and not graph.clash:
            self.sums.close()
            if graph.clash:
                return
            for ballot in [term for term in graph.sums if term.op == BALLOT]:
                anchor = graph.classes[ballot].anchor
                if anchor and ballot not in graph.anchors:
                    graph.anchor(ballot, self.equality(anchor, ballot))
            rounds_left -= self.sums.cut_short
            if rounds_left < 0 or not self._project_ballots():
                return

    def orders(self) -> list[Derivation]:
        """What injectivity newly gives for commutative symbols: a disjunction of two orders."""
        found, pairs = [], self.graph.unordered
        for left, right in pairs[self._unordered_done :]:
            orders = argument_orders(right)
            if not any(all(map(self.interchangeable, left.children, each)) for each in orders):
                cases = [And.of(list(map(Eq, left.children, each))) for each in orders]
                found.append(Derivation("injectivity", Or.of(cases), [self.equality(left, right)]))
        if self._unordered_done < len(pairs):
            self._trail.set(self, "_unordered_done", len(pairs))
        return found

    def _project_ballots(self) -> bool:
        epoch, classes = self.graph.epoch, self.graph.classes
        for left, right in list(self.graph.unprojected):
            for first, second in zip(left.children, right.children, strict=True):
                is_new = classes[first] is not classes[second] and not self.graph.clash
                if is_new and self.is_defined(left):
                    equal = [self.equality(left, right)]
                    self.learn(Derivation("injectivity", Eq(first, second), equal))
        return epoch != self.graph.epoch

    def class_of(self, term: Term) -> Class:
        found = self.graph.classes.get(term)
        if found is None:
            self.graph.add(term)
            self.sums.extend()
            found = self.graph.classes[term]
        return found

    def interchangeable(self, left: Term, right: Term) -> bool:
        if left is right or self.are_trivial:
            return left is right
        self.class_of(left)
        return self.class_of(right) is self.graph.classes[left]

    def shape(self, term: Term, op: str) -> Term | None:
        """A term with this constructor that `term` is interchangeable with."""
        if term.op == op:
            return term
        return None if self.are_trivial else self.class_of(term).shapes.get(op)

    def is_defined(self, term: Term) -> bool:
        if not self.are_trivial and self.class_of(term).anchor:
            return True
        if is_constructed(term) and all(map(self.is_defined, term.children)):
            return True
        return self.reflexivity.holds(term) or self._groups(term) is not None

    def anchored_sums(self) -> list[Term]:
        graph = self.graph
        return [term for term in graph.sums if graph.classes[term].anchor]

    def _groups(self, term: Term) -> tuple[Term, tuple[Term, ...]] | None:
        """A form of a sum, and defined terms that add up to it though its own parts are not."""
        if self.are_trivial or not is_addend(term):
            return None
        anchored = [self.sums.form(each) for each in self.anchored_sums()]
        for form in self.sums.spellings(term)[0]:
            if is_sum(form) and (groups := cover(form, anchored, self.is_defined)):
                return form, groups
        return None

    def equality(self, left: Term, right: Term) -> Derivation:
        """The derivation of `left = right`, for interchangeable terms that are defined."""
        proved = self._proved.get((left, right))
        if proved is None:
            proved = self._reflexivity(left) if left is right else self._along_path(left, right)
            self._trail.put(self._proved, (left, right), proved)
        return proved

    def either_way(self, left: Term, right: Term) -> Derivation:
        """`left = right` or its converse, whichever needs less symmetry."""
        ways = [forwards for _, forwards in self.graph.path(left, right)]
        return (
            self.equality(left, right) if 2 * sum(ways) >= len(ways) else self.equality(right, left)
        )

    def clash_with(self, equality: Derivation) -> Derivation | None:
        """That two distinct basic names are equal, if they are what the equality's sides are."""
        left, right = equality.conclusion.children
        first, second = self._name_of(left), self._name_of(right)
        if first is None or second is None or first is second:
            return None
        if first is not left:
            equality = _transitivity(self.equality(first, left), equality)
        if second is not right:
            equality = _transitivity(equality, self.equality(right, second))
        return equality

    def _name_of(self, term: Term) -> Term | None:
        found = self.graph.classes.get(term)
        return found.name if found else term if is_basic(term) else None

    def goal_equality(self, left: Term, right: Term) -> Derivation:
        """As `equality`, but a term that only the goal spells comes from the one most like it."""
        anchors = self.graph.anchors
        if left not in anchors or right in anchors or not is_injective(right):
            return self.equality(left, right)
        alike = [m for m in self.class_of(left).members if m.op == right.op and m in anchors]
        alike = [m for m in alike if all(map(self.interchangeable, m.children, right.children))]
        if not alike or left in alike:
            return self.equality(left, right)
        nearest = max(alike, key=lambda m: sum(map(operator.is_, m.children, right.children)))
        step = Congruent(right.head, tuple(zip(nearest.children, right.children, strict=True)))
        return _substituted(
            self.equality(left, nearest), partial(Eq, left), self._inside(step, True)
        )

    def rewritten(
        self, premise: Derivation, place: Callable[[Term], Assertion], before: Term, after: Term
    ) -> Derivation:
        """From `place(before)`, `place(after)`."""
        return _substituted(premise, place, self._rewrites(before, after))

    def _reflexivity(self, term: Term) -> Derivation:
        same = Eq(term, term)
        if self.reflexivity.holds(term):
            return self.reflexivity.derivation(term)
        reason = self.graph.anchors.get(term)
        if isinstance(reason, Term):
            return Derivation("injectivity", same, [self.equality(reason, reason)])
        if reason:
            return _either_side(reason, term)
        if not self.are_trivial and (anchor := self.class_of(term).anchor):
            return _either_side(self.equality(anchor, term), term)
        grouped = None if all(map(self.is_defined, term.children)) else self._groups(term)
        form, parts = grouped or (term, term.children)
        built = Derivation("congruence", Eq(form, form), [self.equality(p, p) for p in parts])
        return _either_side(self.rewritten(built, partial(Eq, form), form, term), term)

    def _along_path(self, left: Term, right: Term) -> Derivation:
        # Growing outwards from an edge that is an equality needs no reflexivity at all.
        self.interchangeable(left, right)
        path = self.graph.path(left, right)
        start = next(
            (i for i, (e, _) in enumerate(path) if not isinstance(e.reason, Congruent)), -1
        )
        if start < 0:
            return self.rewritten(self.equality(left, left), partial(Eq, left), left, right)
        proved = self._edge(*path[start])
        middle = proved.conclusion.children[0]
        for edge, forwards in path[start + 1 :]:
            if isinstance(edge.reason, Congruent):
                proved = _substituted(
                    proved, partial(Eq, middle), self._inside(edge.reason, forwards)
                )
            else:
                proved = _transitivity(proved, self._edge(edge, forwards))
        for edge, forwards in reversed(path[:start]):
            if isinstance(edge.reason, Congruent):
                rewrites = self._inside(edge.reason, not forwards)
                proved = _substituted(proved, lambda term: Eq(term, right), rewrites)
            else:
                proved = _transitivity(self._edge(edge, forwards), proved)
        return proved

    def _edge(self, edge: Edge, forwards: bool) -> Derivation:
        if isinstance(edge.reason, Derivation):
            return edge.reason if forwards else _symmetry(edge.reason)
        assert isinstance(edge.reason, Projected)
        step = 1 if forwards else -1
        outer = self.equality(*edge.reason[::step])
        return Derivation("injectivity", Eq(*(edge.left, edge.right)[::step]), [outer])

    def _rewrites(self, before: Term, after: Term) -> Iterator[Rewrite]:
        if before is after:
            return
        self.interchangeable(before, after)
        path = self.graph.path(before, after)
        inner = [(e.reason, forwards) for e, forwards in path if isinstance(e.reason, Congruent)]
        if len(inner) < len(path):
            yield HOLE, self.equality(before, after)
            return
        for reason, forwards in inner:
            yield from self._inside(reason, forwards)

    def _inside(self, reason: Congruent, forwards: bool) -> Iterator[Rewrite]:
        pairs = [pair if forwards else pair[::-1] for pair in reason.pairs]
        arguments = [before for before, _ in pairs]
        for index, (before, after) in enumerate(pairs):
            for place, equality in self._rewrites(before, after):
                arguments[index] = place
                yield apply(reason.symbol, *arguments), equality
            arguments[index] = after


def _substituted(
    premise: Derivation, place: Callable[[Term], Assertion], rewrites: Iterator[Rewrite]
) -> Derivation:
    for term, equality in rewrites:
        template = place(term)
        result = substitute(template, {HOLE: equality.conclusion.children[1]})
        if result is equality.conclusion:
            premise = equality
        else:
            premise = Derivation("substitution", result, [premise, equality], [HOLE], template)
    return premise


def _symmetry(equality: Derivation) -> Derivation:
    if equality.rule == "symmetry":
        return equality.premises[0]
    return Derivation("symmetry", Eq(*equality.conclusion.children[::-1]), [equality])


def _transitivity(first: Derivation, second: Derivation) -> Derivation:
    sides: Sequence[Term] = first.conclusion.children[0], second.conclusion.children[1]
    return Derivation("transitivity", Eq(*sides), [first, second])


def _either_side(equality: Derivation, side: Term) -> Derivation:
    """`side = side`, from an equality that has it on either side."""
    left, right = equality.conclusion.children
    if left is right:
        return equality
    outwards = equality if left is side else _symmetry(equality)
    return _transitivity(outwards, _symmetry(outwards))
