"""The laws of `sum` over the classes of an e-graph.

A sum is *flattened* by writing each part as the sum or ballot that it equals, and the rest as one
chosen member of its class. Equal sums then have one spelling, unless a class has two flat *forms*,
as after `sum(a, b) = sum(c, d)`. Such relations are completed into rules that shrink each sum to
one least form, as in Buchberger's algorithm. That is exact unless a rule takes a ballot apart and
shares a part with another.
"""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from typing import Any, NamedTuple

from smtassert.algebra.sums import Components, assembled, components, is_addend, without
from smtassert.bounds import (
    MOST_REWRITTEN_SUMS,
    MOST_ROUNDS_PAST_THE_BOUND,
    MOST_SUM_DEEPENING,
    MOST_SUM_RELATIONS,
    MOST_SUM_SPELLINGS,
)
from smtassert.budget import checkpoint
from smtassert.prover.equality.egraph import Class, Congruent, Edge, EGraph
from smtassert.syntax.terms import BALLOT, SUM, Term, apply, order, total


class _Cycle(Exception):
    """A class turned up inside its own flattening."""


class Relation(NamedTuple):
    """Two forms of one class. `counted` are the components of `before`."""

    before: Term
    after: Term
    counted: Components


class Sums:
    """A completion: `relations` lead to lesser forms. If `cut_short`, equal sums may be apart."""

    def __init__(self, graph: EGraph) -> None:
        self._graph = graph
        self.relations: tuple[Relation, ...] = ()
        self.cut_short = False
        self._cyclic: frozenset[Class] = frozenset()
        self._done = 0
        self._flat: dict[Class, Term | None] = {}
        self._most_sums = self._deepest = 0

    def close(self) -> None:
        """Apply the laws to every sum, after an equality has changed the classes."""
        graph = self._graph
        epoch, rounds_left = -1, MOST_ROUNDS_PAST_THE_BOUND
        self._set_bounds(0)
        while epoch != graph.epoch and not graph.clash and rounds_left:
            epoch = graph.epoch
            graph.trail.set(self, "_cyclic", frozenset())
            graph.trail.set(self, "relations", self._find_relations())
            self._join_overlaps()
            self._shrink_from(0)
            rounds_left -= self.cut_short or self._splits_a_ballot()
        if not rounds_left or self._splits_a_ballot() or self._has_cyclic_ballot():
            self._give_up()

    def _has_cyclic_ballot(self) -> bool:
        """Whether a term that is a part of itself may be written with ballots, ever deeper."""
        members = [term for term in self._graph.sums if self._graph.classes[term] in self._cyclic]
        return any(place for member in members for place, _ in components(self.form(member)))

    def ballot_splitting(self) -> list[Relation]:
        return [r for r in self.relations if any(place for place, _ in r.counted)]

    def _splits_a_ballot(self) -> bool:
        """Whether a relation takes a ballot apart in a way that completion may not follow."""
        splitting = self.ballot_splitting()
        return bool(splitting) and not _stand_apart(splitting, self.relations)

    def extend(self) -> None:
        """Apply the laws to the sums that are new."""
        if self._done < len(self._graph.sums):
            self._set_bounds(self._done)
            self._shrink_from(self._done)

    def _set_bounds(self, start: int) -> None:
        sums = self._graph.sums
        self._most_sums = len(sums) + MOST_REWRITTEN_SUMS
        self._deepest = max([self.form(term).depth for term in sums[start:]], default=0)

    def _give_up(self) -> None:
        self._graph.trail.set(self, "cut_short", True)

    def _shrink_from(self, start: int) -> None:
        sums = self._graph.sums
        for term in itertools.islice(sums, start, None):
            checkpoint()
            form = self.form(term)
            if self.relations:
                whole = components(form)
                any(self._rewrite(form, whole, relation) for relation in self.relations)
        self._graph.trail.set(self, "_done", len(sums))

    def spellings(self, term: Term) -> tuple[list[Term], bool]:
        """The flat terms that the relations make of this one, and whether these are all."""
        self._graph.add(term)
        self.extend()
        found = dict.fromkeys(self.forms(term))
        both_ways = [*self.relations, *(_relation(r.after, r.before) for r in self.relations)]
        for form in (queue := list(found)):
            whole = components(form)
            for relation in both_ways:
                rest = _beside(whole, relation)
                if rest and (result := total([*rest, relation.after])) not in found:
                    if len(found) >= MOST_SUM_SPELLINGS:
                        return queue, False
                    found[result] = None
                    queue.append(result)
        return queue, not _applies_inside_a_ballot(queue, both_ways)

    def forms(self, term: Term) -> list[Term]:
        """The flat spellings of the term's class."""
        members = [m for m in self._graph.add(term).members if is_addend(m)]
        forms = [self.form(member) for member in members]
        if not members or self._graph.classes[term] in self._cyclic:
            forms.append(self._plain(term))
        return list(dict.fromkeys(forms))

    def form(self, term: Term) -> Term:
        """The term with its parts flattened, which joins its class."""
        while True:
            self._flat = {}
            try:
                return self._expand(term) if is_addend(term) else self._flatten(term)
            except _Cycle as cycle:
                self._graph.trail.set(self, "_cyclic", self._cyclic | {cycle.args[0]})

    def _find_relations(self) -> tuple[Relation, ...]:
        graph = self._graph
        terms = list({graph.classes[term]: term for term in graph.sums}.values())
        cyclic = None
        while cyclic != self._cyclic:
            cyclic = self._cyclic
            found = [self.forms(term) for term in terms]
        candidates = []
        for forms in found:
            least, *others = sorted(forms, key=_rank) if len(forms) > 1 else forms
            candidates += [_relation(other, least) for other in others]
        relations: list[Relation] = []
        for candidate in sorted(candidates, key=lambda relation: _rank(relation.before)):
            if not any(_beside(candidate.counted, relation) for relation in relations):
                if len(relations) == MOST_SUM_RELATIONS:
                    self._give_up()
                    break
                relations.append(candidate)
        return tuple(relations)

    def _join_overlaps(self) -> None:
        """Rewrite in both ways the least sum to which two relations apply."""
        for first, second in itertools.combinations(self.relations, 2):
            checkpoint()
            whole = first.counted | second.counted
            if first.counted & second.counted and (parts := assembled(whole)):
                self._rewrite(total(parts), whole, first)
                self._rewrite(total(parts), whole, second)

    def _rewrite(self, form: Term, whole: Components, relation: Relation) -> bool:
        rest = _beside(whole, relation)
        if not rest:
            return False
        result = total([*rest, relation.after])
        if (
            len(self._graph.sums) > self._most_sums
            or result.depth > self._deepest + MOST_SUM_DEEPENING
        ):
            self._give_up()
        else:
            pairs = (*[(kept, kept) for kept in rest], (relation.before, relation.after))
            self._graph.merge(Edge(form, result, Congruent(SUM, pairs)))
        return True

    def _expand(self, term: Term) -> Term:
        flat = self._with_flat_parts(term)
        # Ballots that have merged have new sums inside them.
        return self._with_flat_parts(flat) if term.op == SUM and flat is not term else flat

    def _with_flat_parts(self, term: Term) -> Term:
        parts = term.children
        if term.op == SUM:
            flat = [self._flatten(part) for part in parts]
        else:
            key = self._graph.classes[parts[2]].members[0]
            flat = [self._flatten(parts[0]), self._flatten(parts[1]), key]
        result = apply(term.op, *flat)
        if result is not term:
            pairs = tuple(zip(flat, parts, strict=True))
            self._graph.merge(Edge(result, term, Congruent(term.op, pairs)))
        return result

    def _flatten(self, term: Term) -> Term:
        checkpoint()
        found = self._graph.classes[term]
        shape = found.shapes.get(BALLOT) or found.shapes.get(SUM)
        if shape is None or found in self._cyclic:
            return self._plain(term)
        if found not in self._flat:
            self._flat[found] = None
            self._flat[found] = self._expand(shape)
        flat = self._flat[found]
        if flat is None:
            raise _Cycle(found)
        return flat

    def _plain(self, term: Term) -> Term:
        members = self._graph.classes[term].members
        for member in members:
            if not is_addend(member):
                return member
        self._give_up()
        return members[0]


def _relation(before: Term, after: Term) -> Relation:
    return Relation(before, after, components(before))


def _applies_inside_a_ballot(forms: Sequence[Term], relations: Sequence[Relation]) -> bool:
    """Whether a relation might rewrite the votes or the randomness in one of the forms."""
    inside = [c for form in forms for c in components(form) if c[0]] if relations else []
    return any(
        (place[depth:], part) in relation.counted
        for place, part in inside
        for depth in range(1, len(place) + 1)
        for relation in relations
    )


def _stand_apart(splitting: Sequence[Relation], relations: Sequence[Relation]) -> bool:
    """Whether applying one relation never lets a splitting one apply, nor stops it doing so.

    Their order then does not matter. Nor does one apply to a lone ballot, so no two become equal.
    """
    inside = {part for each in splitting for place, part in each.counted if place}
    keys = {place[0][0] for each in splitting for place, _ in each.counted if place}
    for relation in relations:
        after = components(relation.after)
        if any(part in inside for place, part in (*relation.counted, *after) if not place):
            return False
        if any(relation.counted & each.counted for each in splitting if each is not relation):
            return False
        if relation in splitting:
            kept = {place[0][0] for place, _ in after if place}
            is_nested = any(len(place) > 1 for place, _ in (*relation.counted, *after))
            if relation.before.op != SUM or is_nested or (len(splitting) > 1 and keys - kept):
                return False
    return True


def _beside(whole: Components, relation: Relation) -> list[Term] | None:
    """The other summands, where the relation applies within a sum."""
    rest = without(whole, relation.counted)
    return assembled(rest) if rest else None


def _rank(form: Term) -> tuple[Any, ...]:
    """An order on forms that adding the same to both keeps. It favours ballots, which merge."""
    parts = [
        ([(order(key), side) for key, side in place], order(part))
        for place, part in components(form).elements()
    ]
    return sum(not place for place, _ in parts), len(parts), sorted(parts, reverse=True)
