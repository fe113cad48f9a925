"""What equals itself without the help of any given equality.

A variable does, and a basic name that the agent derives. In `confirm` and `deny` so does every term
that it derives, as sealed, and by injectivity each part of one, such as a signature's key.
"""

from __future__ import annotations

from functools import cached_property

from smtassert.check.kernel.sealing import Sealer
from smtassert.prover.derivation import Derivation, unsealed
from smtassert.prover.equality.egraph import reflexive_parts
from smtassert.prover.terms.proofs import TermProofs
from smtassert.syntax.assertions import Eq
from smtassert.syntax.nodes import walk
from smtassert.syntax.terms import Atom, Term, is_constructed, is_sum


class Reflexivity:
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
