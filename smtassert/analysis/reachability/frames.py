"""What the intruder has from some messages, before it chooses anything more."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cached_property

from smtassert.algebra.table import STANDARD
from smtassert.analysis.reachability.unifying import may_unify
from smtassert.analysis.reachability.unknowns import is_made, is_unbounded, made_in, unknowns_in
from smtassert.kernel.deduction import Deduction
from smtassert.syntax.nodes import walk
from smtassert.syntax.terms import (
    BALLOT,
    ENCRYPT,
    SK,
    SUM,
    Name,
    Slot,
    Term,
    is_constructed,
    is_sum,
    tuple_of,
)


class Frame:
    """Some messages, taken apart as far as they go. The intruder has the unknowns in them."""

    def __init__(self, terms: Sequence[Term], base: Frame | None = None) -> None:
        made = [name for term in terms for name in made_in(term)]
        self.deduction: Deduction = Deduction(
            (*terms, *unknowns_in(*terms), *made), base.deduction if base else None
        )
        self._possible: dict[Term, bool] = {}

    @cached_property
    def rigid(self) -> list[Term]:
        """The pieces that cannot be built. To replay any other is to build it."""
        pieces, building = self.deduction.pieces, self.deduction.building
        return [piece for piece in pieces if is_constructed(piece) and building(piece) is None]

    @cached_property
    def names(self) -> list[Name]:
        return [n for n in self.deduction.pieces if isinstance(n, Name) and not is_made(n)]

    @cached_property
    def addends(self) -> list[Term]:
        return [piece for piece in self.rigid if piece.op in (SUM, BALLOT)]

    @cached_property
    def missing_keys(self) -> list[Term]:
        """The keys that some choice might give. A basic key can only come from opening more."""
        keys = [key for piece in self.rigid for key in STANDARD.keys(piece)]
        compound = [key for key in dict.fromkeys(keys) if key and is_constructed(key)]
        return [key for key in compound if not self.deduction.derives(key)]

    @cached_property
    def signed_unknowns(self) -> list[tuple[Slot, Term]]:
        """Each term unknown that stands alone under a signature, with the signing key."""
        signatures = [piece.children for piece in self.rigid if piece.op == ENCRYPT]
        return [
            (content, key)
            for content, key in signatures
            if key.op == SK and isinstance(content, Slot) and is_unbounded(content)
        ]

    def derives(self, term: Term, levels: Mapping[Slot, int], level: int) -> bool:
        """Whether the term follows, whatever values the unknowns up to this level have."""
        deduction = self.deduction
        if deduction.derives(term) or is_made(term):
            return True
        if isinstance(term, Slot):
            return levels.get(term, level + 1) <= level
        if not is_constructed(term):
            return False
        if not is_sum(term):
            return all(self.derives(part, levels, level) for part in term.children)
        chosen = [u for u in unknowns_in(term) if levels.get(u, level + 1) <= level]
        unheard = [leaf for leaf in (*chosen, *made_in(term)) if leaf not in deduction.pieces]
        return bool(unheard) and Deduction(unheard, deduction).derives(term)

    def may_derive(self, term: Term) -> bool:
        """False only if no values of the unknowns make the term derivable."""
        if self.missing_keys or self.addends or self.signed_unknowns:
            return True
        if term not in self._possible:
            self._possible[term] = self._may_build_or_replay(term)
        return self._possible[term]

    def _may_build_or_replay(self, term: Term) -> bool:
        if not is_constructed(term):
            return isinstance(term, Slot) or is_made(term) or self.deduction.derives(term)
        return all(map(self.may_derive, term.children)) or any(
            may_unify(term, piece) for piece in self.rigid if piece.op == term.op
        )

    def parcel(self, reader: Deduction, wanted: Sequence[Term]) -> Term | None:
        """A tuple of pieces that gives the reader as many wanted terms as all pieces would."""

        def given(pieces: list[Term]) -> int:
            return sum(map(Deduction(pieces, reader).derives, wanted))

        kept = [p for p in self.deduction.pieces if not p.free and not reader.derives(p)]
        most = given(kept)
        for piece in kept:
            fewer = [other for other in kept if other is not piece]
            kept = fewer if given(fewer) == most else kept
        return tuple_of(kept) if kept else None

    def may_contain(self, value: Term) -> bool:
        """False only if no derivable term has the value in it."""
        if value.children or is_made(value) or self.deduction.derives(value):
            return True
        return value in self._subterms

    @cached_property
    def _subterms(self) -> frozenset[object]:
        return frozenset(walk(*self.deduction.pieces))
