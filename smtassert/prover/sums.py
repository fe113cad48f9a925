"""The laws of `sum` over the classes of an e-graph.

A sum is *flattened* by writing each part as the sum or ballot that it equals, and the rest as one
chosen member of its class. Equal sums then have one spelling, unless a class has two flat *forms*,
as after `sum(a, b) = sum(c, d)`. Such relations are applied to every sum, up to a bound.
"""

from __future__ import annotations

from typing import Final

from smtassert.budget import checkpoint
from smtassert.kernel.summing import assembled, components
from smtassert.prover.egraph import Class, Congruent, Edge, EGraph, Pairs
from smtassert.syntax.terms import BALLOT, SUM, Term, apply, total

MAX_REWRITTEN_SUMS: Final = 200


class _Cycle(Exception):
    """A class turned up inside its own flattening."""


class Sums:
    """`relations` are the pairs of forms. `cut_short` says that some sums may be wrongly apart."""

    def __init__(self, graph: EGraph) -> None:
        self._graph = graph
        self.relations: Pairs = ()
        self.cut_short = False
        self._cyclic: frozenset[Class] = frozenset()
        self._done = 0
        self._flat: dict[Class, Term | None] = {}

    def close(self) -> None:
        """Apply the laws to every sum, after an equality has changed the classes."""
        graph = self._graph
        epoch = -1
        while graph.sums and epoch != graph.epoch and not graph.clash:
            epoch = graph.epoch
            graph.trail.set(self, "_cyclic", frozenset())
            graph.trail.set(self, "_done", 0)
            graph.trail.set(self, "relations", self._find_relations())
            self.extend()
            if self.cut_short:
                return

    def extend(self) -> None:
        """Apply the laws to the sums that are new."""
        graph = self._graph
        if self._done == len(graph.sums):
            return
        done, rewritten = self._done, 0
        while done < len(graph.sums):
            checkpoint()
            form = self.form(graph.sums[done])
            done += 1
            for before, after in self.relations:
                if rewritten > MAX_REWRITTEN_SUMS:
                    graph.trail.set(self, "cut_short", True)
                    break
                rewritten += self._rewrite(form, before, after)
        graph.trail.set(self, "_done", done)

    def forms(self, term: Term) -> list[Term]:
        """The flat spellings of the term's class."""
        members = [m for m in self._graph.add(term).members if m.op in (SUM, BALLOT)]
        forms = [self.form(member) for member in members]
        if not members or self._graph.classes[term] in self._cyclic:
            forms.append(self._plain(term))
        return list(dict.fromkeys(forms))

    def form(self, term: Term) -> Term:
        """The term with its parts flattened, which joins its class."""
        while True:
            self._flat = {}
            try:
                return self._expand(term) if term.op in (SUM, BALLOT) else self._flatten(term)
            except _Cycle as cycle:
                self._graph.trail.set(self, "_cyclic", self._cyclic | {cycle.args[0]})

    def _find_relations(self) -> Pairs:
        graph = self._graph
        terms = list({graph.classes[term]: term for term in graph.sums}.values())
        cyclic = None
        while cyclic != self._cyclic:
            cyclic = self._cyclic
            found = [self.forms(term) for term in terms]
        relations: dict[tuple[Term, Term], None] = {}
        for first, *others in found:
            for other in others:
                relations[first, other] = relations[other, first] = None
        return tuple(relations)

    def _rewrite(self, form: Term, before: Term, after: Term) -> bool:
        """Put `after` for `before` within a sum, and say whether that made a new term."""
        whole, part = components(form), components(before)
        rest = assembled(whole - part) if part <= whole else None
        if not rest:
            return False
        result = total([*rest, after])
        is_new = result not in self._graph.classes
        pairs = (*[(kept, kept) for kept in rest], (before, after))
        self._graph.merge(Edge(form, result, Congruent(SUM, pairs)))
        return is_new

    def _expand(self, term: Term) -> Term:
        parts = term.children
        if term.op == SUM:
            flat = [self._flatten(part) for part in parts]
        else:
            key = self._graph.classes[parts[2]].members[0]
            flat = [self._flatten(parts[0]), self._flatten(parts[1]), key]
        result = apply(term.op, *flat)
        if result is not term:
            pairs = tuple(zip(parts, flat, strict=True))
            self._graph.merge(Edge(result, term, Congruent(term.op, _flipped(pairs))))
        return result

    def _flatten(self, term: Term) -> Term:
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
            if member.op not in (SUM, BALLOT):
                return member
        self._graph.trail.set(self, "cut_short", True)
        return members[0]


def _flipped(pairs: Pairs) -> Pairs:
    return tuple([(right, left) for left, right in pairs])
