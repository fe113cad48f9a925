"""What holds in one case: the knowledge and the assumed cases, taken apart as the rules allow."""

from __future__ import annotations

import itertools
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from typing import Final, NamedTuple

from smtassert.budget import checkpoint
from smtassert.kernel.proof import EXISTS_ELIM, OR_ELIM, STRIP, Knowledge
from smtassert.prover.derivation import Derivation, assumption, new_variable
from smtassert.prover.equality.equations import Equations
from smtassert.prover.goals import pattern
from smtassert.prover.trail import Trail
from smtassert.syntax.assertions import And, Assertion, Eq, Exists, Or, Says
from smtassert.syntax.substitution import canonical, instantiate
from smtassert.syntax.terms import SK, Term, Var

_FEW_FACTS: Final = 8


class Opening(NamedTuple):
    """A use of `exists_elim` that has begun: `bit` stands for the assumption about `witnesses`."""

    quantified: Derivation
    witnesses: tuple[Var, ...]
    bit: int


class Facts:
    """`known` is by canonical form. `disjunctions` are those that `or_elim` may split."""

    def __init__(
        self, knowledge: Knowledge, forbidden: frozenset[str], compares_atoms: bool
    ) -> None:
        self.trail = Trail()
        self.forbidden = forbidden
        self.equations = Equations(self.trail, knowledge.sealer, compares_atoms)
        self.signers = [key for key in knowledge.sealer.deduction.pieces if key.op == SK]
        self.known: dict[Assertion, Derivation] = {}
        self.disjunctions: list[Derivation] = []
        self.openings: list[Opening] = []
        # How many parts the disjunctions have had, and how many variables the quantifiers.
        self.widths: dict[type, set[int]] = {Or: set(), Exists: set()}
        self._by_skeleton: dict[Assertion, list[Derivation]] = {}
        self._by_term: dict[tuple[Assertion, int, Term], list[Derivation]] = {}
        self._indexed: dict[Assertion, int] = {}
        # A formula keeps its witnesses and its bit in every case, so that cases can be compared.
        self._witnesses: dict[Assertion, tuple[tuple[Var, ...], int]] = {}
        self._case_bits: dict[Assertion, int] = {}
        self._cases: dict[int, Assertion] = {}
        self._assumptions: dict[Assertion, Derivation] = {}

    @property
    def are_absurd(self) -> bool:
        return self.equations.graph.clash is not None

    def case_bit(self, case: Assertion) -> int:
        key = canonical(case)
        if key not in self._case_bits:
            bit = self._case_bits[key] = self._new_bit()
            self._cases[bit.bit_length()] = case
        return self._case_bits[key]

    def assumed(self, case: Assertion) -> Derivation:
        if case not in self._assumptions:
            self._assumptions[case] = assumption(case, self.case_bit(case))
        return self._assumptions[case]

    def cases_under(self, derivation: Derivation) -> list[Assertion]:
        """The assumed cases that a derivation rests on."""
        bits, cases = derivation.rests_on, []
        while position := bits.bit_length():
            bits ^= 1 << (position - 1)
            if position in self._cases:
                cases.append(self._cases[position])
        return cases

    def _new_bit(self) -> int:
        return 1 << (len(self._case_bits) + len(self._witnesses))

    def learn(self, derivations: Iterable[Derivation]) -> None:
        queue, has_equality = deque(derivations), False
        while queue and not self.are_absurd:
            checkpoint()
            fact = queue.popleft()
            key = canonical(fact.conclusion)
            if key in self.known:
                continue
            self.trail.put(self.known, key, fact)
            if isinstance(key, Eq):
                self.equations.learn(fact)
                has_equality = True
            elif isinstance(key, And):
                queue += [Derivation("and_elim", p, [fact]) for p in fact.conclusion.children]
            elif isinstance(key, Exists) and EXISTS_ELIM not in self.forbidden:
                queue.append(self._open(fact))
            else:
                self._file(fact)
                if isinstance(key, Says) and STRIP not in self.forbidden:
                    queue.append(Derivation(STRIP, fact.conclusion.children[1], [fact]))
        if has_equality:
            self.equations.close()

    def _witnessed(self, quantified: Exists) -> tuple[tuple[Var, ...], int]:
        key = canonical(quantified)
        if key not in self._witnesses:
            count = len(self._witnesses)
            made = tuple([new_variable(v, f"{count}.{i}") for i, v in enumerate(quantified.head)])
            self._witnesses[key] = made, self._new_bit()
        return self._witnesses[key]

    def _open(self, fact: Derivation) -> Derivation:
        witnesses, bit = self._witnessed(fact.conclusion)
        self.trail.append(self.openings, Opening(fact, witnesses, bit))
        return assumption(instantiate(fact.conclusion, witnesses), bit | fact.rests_on)

    def unfolded(self, assertion: Assertion) -> Iterator[Assertion]:
        """The equalities and disjunctions that learning the assertion would bring."""
        if isinstance(assertion, Eq | Or):
            yield assertion
        elif isinstance(assertion, And):
            for part in assertion.children:
                yield from self.unfolded(part)
        elif isinstance(assertion, Exists) and EXISTS_ELIM not in self.forbidden:
            yield from self.unfolded(instantiate(assertion, self._witnessed(assertion)[0]))
        elif isinstance(assertion, Says) and STRIP not in self.forbidden:
            yield from self.unfolded(assertion.children[1])

    def _file(self, fact: Derivation) -> None:
        assertion = fact.conclusion
        self.trail.append(self._by_skeleton.setdefault(pattern(assertion).skeleton, []), fact)
        if isinstance(assertion, Exists):
            self.widths[Exists].add(len(assertion.head))
        elif isinstance(assertion, Or):
            self.widths[Or].add(len(assertion.children))
            if OR_ELIM not in self.forbidden:
                self.trail.append(self.disjunctions, fact)

    def candidates(self, skeleton: Assertion, terms: Iterable[Term]) -> Sequence[Derivation]:
        """The facts of this shape, less some that differ from `terms` where these have no slot."""
        best: Sequence[Derivation] = self._by_skeleton.get(skeleton, ())
        if len(best) > _FEW_FACTS:
            self._index(skeleton)
            for position, term in enumerate(terms):
                members = () if term.has_slots else self.equations.class_of(term).members
                if 0 < len(members) < len(best):
                    found = [self._by_term.get((skeleton, position, m), ()) for m in members]
                    if sum(map(len, found)) < len(best):
                        best = list(itertools.chain.from_iterable(found))
        return best

    def _index(self, skeleton: Assertion) -> None:
        facts, done = self._by_skeleton[skeleton], self._indexed.get(skeleton, 0)
        if done < len(facts):
            self.trail.put(self._indexed, skeleton, len(facts))
            for fact in facts[done:]:
                for position, term in enumerate(pattern(fact.conclusion).terms):
                    self.equations.class_of(term)
                    self.trail.append(
                        self._by_term.setdefault((skeleton, position, term), []), fact
                    )

    def discharged(self, result: Derivation, since: int) -> Derivation:
        """Finish each `exists_elim` that `result` rests on, but for the first `since` openings."""
        for quantified, witnesses, bit in reversed(self.openings[since:]):
            if result.rests_on & bit:
                result = Derivation(EXISTS_ELIM, result.conclusion, [quantified, result], witnesses)
                result.rests_on &= ~bit
        return result
