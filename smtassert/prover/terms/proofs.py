"""Derivations of `X ⊢ t`, read off the kernel's deduction."""

from __future__ import annotations

from smtassert.check.kernel.deduction import Deduction, Origin
from smtassert.prover.derivation import Derivation
from smtassert.syntax.terms import Term


class TermProofs:
    def __init__(self, deduction: Deduction) -> None:
        self._deduction = deduction
        self._found: dict[Term, Derivation] = {}

    def of(self, term: Term) -> Derivation | None:
        if not self._deduction.derives(term):
            return None
        # A chain of keys may be far longer than any term is deep, so this does not recurse.
        found, stack = self._found, [term]
        while stack:
            rule, premises = self._origin(stack[-1])
            if missing := [premise for premise in premises if premise not in found]:
                stack += missing
            else:
                done = stack.pop()
                found.setdefault(done, Derivation(rule, done, [found[p] for p in premises]))
        return found[term]

    def _origin(self, term: Term) -> Origin:
        origin = self._deduction.pieces.get(term) or self._deduction.building(term)
        assert origin is not None
        return origin
