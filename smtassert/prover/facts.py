"""What holds in one case: the knowledge and the assumed cases, taken apart as the rules allow.

These are `and_elim`, `exists_elim` and `strip` of the paper's Table 2. Equalities go to `equality`,
and disjunctions wait for `cases`.
"""

from __future__ import annotations

import itertools
import math
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from typing import Final, NamedTuple

from smtassert.budget import checkpoint
from smtassert.check.kernel.proof import Knowledge
from smtassert.model.calculus import EXISTS_ELIM, OR_ELIM, STRIP
from smtassert.prover.derivation import Derivation, assumption, new_variable
from smtassert.prover.equality.equations import Equations, Reflexivity
from smtassert.prover.goals import pattern
from smtassert.prover.terms import TermProofs
from smtassert.prover.trail import Trail
from smtassert.syntax.assertions import And, Assertion, Eq, Exists, Or, Pred, Says
from smtassert.syntax.substitution import canonical, instantiate
from smtassert.syntax.terms import SK, LogicVar, Term

_FEW_FACTS: Final = 8
_MANY_FACTS: Final = 32


class Assumptions:
    """The assumptions of `or_elim` and `exists_elim`, each with a bit of `Derivation.rests_on`.

    A formula keeps its bit and its witnesses in every case, so that cases can be compared.
    """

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


class Opening(NamedTuple):
    """A use of `exists_elim` that has begun: `bit` stands for the assumption about `witnesses`."""

    quantified: Derivation
    witnesses: tuple[LogicVar, ...]
    bit: int


class Facts:
    """The facts of one case, `known` by canonical form. `or_elim` may split the `disjunctions`.

    A selection of the facts of a `whole` takes over its assumptions and the quantifiers it opened.
    """

    def __init__(
        self,
        knowledge: Knowledge,
        forbidden: frozenset[str],
        compares_atoms: bool,
        terms: TermProofs | None = None,
        whole: Facts | None = None,
    ) -> None:
        self.trail = Trail()
        self.knowledge = knowledge
        self.forbidden = forbidden
        self.terms = terms or TermProofs(knowledge.deduction)
        reflexivity = Reflexivity(knowledge.sealer, self.terms, compares_atoms)
        self.equations = Equations(self.trail, reflexivity)
        self.assumptions: Assumptions = whole.assumptions if whole else Assumptions()
        self.known: dict[Assertion, Derivation] = {}
        self.disjunctions: list[Derivation] = []
        self.openings: list[Opening] = []
        # How many parts the disjunctions have had, and how many variables the quantifiers.
        self.widths: dict[type, set[int]] = {Or: set(), Exists: set()}
        self._whole = whole
        self._ranks: dict[Assertion, int] = {}
        self._opening_at: dict[int, int] = {}
        self._by_skeleton: dict[Assertion, list[Derivation]] = {}
        self._by_term: dict[tuple[Assertion, int, Term], list[Derivation]] = {}
        self._indexed: dict[Assertion, int] = {}

    @property
    def are_absurd(self) -> bool:
        return self.equations.graph.clash is not None

    @cached_property
    def signers(self) -> list[Term]:
        """The keys with which the agent can introduce `says`, whose rule names `sk`."""
        if self._whole:
            return self._whole.signers
        return [key for key in self.knowledge.deduction.pieces if key.op == SK]

    def rank(self, assertion: Assertion) -> float:
        """How many facts were learnt before this one."""
        key = canonical(assertion)
        return self._ranks[key] if key in self.known else math.inf

    def is_granted(self, assertion: Assertion) -> bool:
        return isinstance(assertion, Pred) and assertion.head in self.knowledge.granted

    def learn(self, derivations: Iterable[Derivation]) -> None:
        queue, has_equality = deque(derivations), False
        while queue and not self.are_absurd:
            checkpoint()
            fact = queue.popleft()
            key = canonical(fact.conclusion)
            if key in self.known:
                continue
            self._ranks[key] = len(self.known)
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
            if not self.are_absurd and (orders := self.equations.orders()):
                self.learn(orders)

    def _open(self, fact: Derivation) -> Derivation:
        witnesses, bit = self.assumptions.witnesses(fact.conclusion)
        opened = self._whole and self._whole.known.get(canonical(fact.conclusion))
        if not opened:
            self.trail.put(self._opening_at, bit.bit_length(), len(self.openings))
            self.trail.append(self.openings, Opening(fact, witnesses, bit))
        return assumption(instantiate(fact.conclusion, witnesses), bit | (opened or fact).rests_on)

    def unfolded(self, assertion: Assertion) -> Iterator[Assertion]:
        """The facts that learning the assertion would bring, but for those that it takes apart."""
        if isinstance(assertion, And):
            for part in assertion.children:
                yield from self.unfolded(part)
        elif isinstance(assertion, Exists) and EXISTS_ELIM not in self.forbidden:
            witnesses, _ = self.assumptions.witnesses(assertion)
            yield from self.unfolded(instantiate(assertion, witnesses))
        else:
            yield assertion
            if isinstance(assertion, Says) and STRIP not in self.forbidden:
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
        """The facts with this skeleton, less some that differ from the ground ones of `terms`."""
        best: Sequence[Derivation] = self._by_skeleton.get(skeleton, ())
        if len(best) > _FEW_FACTS:
            self._index(skeleton)
            for position, term in enumerate(terms):
                members = () if term.has_vars else self.equations.class_of(term).members
                if 0 < len(members) < len(best):
                    found = [self._by_term.get((skeleton, position, m), ()) for m in members]
                    if sum(map(len, found)) < len(best):
                        best = list(itertools.chain.from_iterable(found))
        return best

    def index(self) -> None:
        """Index the common skeletons now, or each goal would index them and then undo it."""
        for skeleton, facts in self._by_skeleton.items():
            if len(facts) > _MANY_FACTS:
                self._index(skeleton)

    def _index(self, skeleton: Assertion) -> None:
        facts, done = self._by_skeleton[skeleton], self._indexed.get(skeleton, 0)
        if done < len(facts):
            self.trail.put(self._indexed, skeleton, len(facts))
            for fact in facts[done:]:
                checkpoint()
                for position, term in enumerate(pattern(fact.conclusion).terms):
                    self.equations.class_of(term)
                    self.trail.append(
                        self._by_term.setdefault((skeleton, position, term), []), fact
                    )

    def discharged(self, result: Derivation, since: int) -> Derivation:
        """Finish each `exists_elim` that `result` rests on, but for the first `since` openings."""
        openings = self.openings[since:] if since else self._openings_under(result)
        for quantified, witnesses, bit in reversed(openings):
            if result.rests_on & bit:
                result = Derivation(EXISTS_ELIM, result.conclusion, [quantified, result], witnesses)
                result.rests_on &= ~bit
        return result

    def _openings_under(self, result: Derivation) -> list[Opening]:
        """Of perhaps thousands, the few that a derivation needs, in order."""
        bits, seen, found = result.rests_on, 0, []
        while new := bits & ~seen:
            seen = bits
            for position in filter(self._opening_at.__contains__, positions(new)):
                found.append(self._opening_at[position])
                bits |= self.openings[found[-1]].quantified.rests_on
        return [self.openings[index] for index in sorted(found)]
