"""The assumptions that `or_elim` and `exists_elim` make, each with a bit of `Derivation.rests_on`.

A formula keeps its bit and its witnesses in every case, so that cases can be compared.
"""

from __future__ import annotations

from collections.abc import Iterator

from smtassert.prover.derivation import Derivation, assumption, new_variable
from smtassert.syntax.assertions import Assertion, Exists
from smtassert.syntax.substitution import canonical
from smtassert.syntax.terms import LogicVar


class Assumptions:
    def __init__(self) -> None:
        self._witnesses: dict[Assertion, tuple[tuple[LogicVar, ...], int]] = {}
        self._case_bits: dict[Assertion, int] = {}
        self._cases: dict[int, Assertion] = {}
        self._assumed: dict[Assertion, Derivation] = {}

    def __len__(self) -> int:
        return len(self._case_bits) + len(self._witnesses)

    def case_bit(self, case: Assertion) -> int:
        key = canonical(case)
        if key not in self._case_bits:
            bit = self._case_bits[key] = 1 << len(self)
            self._cases[bit.bit_length()] = case
        return self._case_bits[key]

    def assumed(self, case: Assertion) -> Derivation:
        if case not in self._assumed:
            self._assumed[case] = assumption(case, self.case_bit(case))
        return self._assumed[case]

    def cases_under(self, derivation: Derivation) -> list[Assertion]:
        """The assumed cases that a derivation rests on."""
        return [self._cases[at] for at in positions(derivation.rests_on) if at in self._cases]

    def witnesses(self, quantified: Exists) -> tuple[tuple[LogicVar, ...], int]:
        """The variables that opening the quantifier brings, and the bit of that assumption."""
        key = canonical(quantified)
        if key not in self._witnesses:
            count = len(self._witnesses)
            made = tuple([new_variable(v, f"{count}.{i}") for i, v in enumerate(quantified.head)])
            self._witnesses[key] = made, 1 << len(self)
        return self._witnesses[key]


def positions(bits: int) -> Iterator[int]:
    """The `bit_length` of each bit that is set, the highest first."""
    while position := bits.bit_length():
        bits ^= 1 << (position - 1)
        yield position
