"""Sequents, and proofs as flat lists of steps that refer to earlier ones."""

from __future__ import annotations

from bisect import insort
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

from smtassert.algebra.table import STANDARD, Algebra
from smtassert.check.kernel.deduction import Deduction
from smtassert.check.kernel.sealing import Sealer
from smtassert.syntax.assertions import Assertion, Rule
from smtassert.syntax.nodes import Node
from smtassert.syntax.substitution import canonical
from smtassert.syntax.terms import Term, order


@dataclass(frozen=True)
class Knowledge:
    """The left of a sequent, `X, Φ`, with the background theory. None of it is sealed yet.

    Every instance of a predicate in `granted` is in Φ too, which is how a corrupt agent lies.
    """

    terms: tuple[Term, ...] = ()
    assertions: tuple[Assertion, ...] = ()
    theory: tuple[Rule, ...] = ()
    seal: bool = True
    algebra: Algebra = STANDARD
    granted: frozenset[str] = frozenset()

    def extended(self, terms: Iterable[Term], assertions: tuple[Assertion, ...]) -> Knowledge:
        """With more terms, and with these assertions instead. Sorted terms stay sorted.

        Its deduction goes on from the latest one that has been worked out.
        """
        new = tuple(term for term in dict.fromkeys(terms) if term not in self.terms)
        merged = list(self.terms)
        for term in new:
            insort(merged, term, key=order)
        later = replace(self, terms=tuple(merged), assertions=assertions)
        if "deduction" in vars(self):
            vars(later)["_resumes"] = self.deduction, new
        elif resumes := vars(self).get("_resumes"):
            vars(later)["_resumes"] = resumes[0], resumes[1] + new
        return later

    def with_assertions(self, assertions: tuple[Assertion, ...]) -> Knowledge:
        """With these assertions instead. Sealing depends on the terms alone, and is shared."""
        other = Knowledge(
            self.terms, assertions, self.theory, self.seal, self.algebra, self.granted
        )
        vars(other).update(deduction=self.deduction, sealer=self.sealer)
        return other

    @cached_property
    def deduction(self) -> Deduction:
        base, terms = vars(self).get("_resumes", (None, self.terms))
        return base if base and not terms else Deduction(terms, base, self.algebra)

    @cached_property
    def sealer(self) -> Sealer:
        return Sealer(self.deduction, self.seal)

    @cached_property
    def held(self) -> frozenset[Term]:
        return frozenset(self.terms)

    @cached_property
    def given(self) -> dict[Assertion, Assertion]:
        """From the canonical form of each sealed assertion to the assertion as it was given."""
        return {canonical(self.sealer.seal(a)): a for a in reversed(self.assertions)}

    @cached_property
    def sealed_theory(self) -> tuple[Rule, ...]:
        seal = self.sealer.seal
        return tuple(Rule(r.variables, seal(r.premise), seal(r.conclusion)) for r in self.theory)

    def __reduce__(self) -> tuple[Any, ...]:
        known = self.terms, self.assertions, self.theory
        return Knowledge, (*known, self.seal, self.algebra, self.granted)


@dataclass(frozen=True)
class Sequent:
    """`knowledge ⊢ goal` without the `forbidden` rules, for a term or an assertion.

    With `compares_atoms`, as in `confirm` and `deny`, each derivable term equals itself.
    """

    knowledge: Knowledge
    goal: Node
    forbidden: frozenset[str] = frozenset()
    compares_atoms: bool = False


class ProofStep(NamedTuple):
    """One use of a rule. `premises` are positions of earlier steps.

    `terms` are the witnesses of a quantifier rule, the instance of a theory's rule, or the
    variable that marks the place in the `template` of a substitution.
    """

    rule: str
    conclusion: Node
    premises: tuple[int, ...] = ()
    terms: tuple[Term, ...] = ()
    template: Assertion | None = None


@dataclass(frozen=True)
class Proof:
    """The last step concludes the sequent's goal, sealed if it is an assertion."""

    sequent: Sequent
    steps: tuple[ProofStep, ...]

    @cached_property
    def rules(self) -> frozenset[str]:
        return frozenset(step.rule for step in self.steps)
