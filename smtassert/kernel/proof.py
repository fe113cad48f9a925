"""Sequents, and proofs as flat lists of steps that refer to earlier ones."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Final, NamedTuple

from smtassert.kernel.deduction import Deduction
from smtassert.kernel.sealing import Sealer
from smtassert.syntax.assertions import Assertion, Rule
from smtassert.syntax.nodes import Node
from smtassert.syntax.substitution import canonical
from smtassert.syntax.terms import Term

OR_ELIM: Final = "or_elim"
EXISTS_ELIM: Final = "exists_elim"
STRIP: Final = "strip"
LOCAL_RULES: Final = frozenset({OR_ELIM, EXISTS_ELIM, STRIP})


@dataclass(frozen=True)
class Knowledge:
    """The left of a sequent, `X, Φ`, with the background theory. None of it is sealed yet."""

    terms: tuple[Term, ...] = ()
    assertions: tuple[Assertion, ...] = ()
    theory: tuple[Rule, ...] = ()
    seal: bool = True

    @cached_property
    def sealer(self) -> Sealer:
        return Sealer(Deduction(self.terms), self.seal)

    @cached_property
    def given(self) -> dict[Assertion, Assertion]:
        """From the canonical form of each sealed assertion to the assertion as it was given."""
        return {canonical(self.sealer.seal(a)): a for a in reversed(self.assertions)}

    @cached_property
    def sealed_theory(self) -> tuple[Rule, ...]:
        seal = self.sealer.seal
        return tuple(Rule(r.variables, seal(r.premise), seal(r.conclusion)) for r in self.theory)

    def __reduce__(self) -> tuple[Any, ...]:
        return Knowledge, (self.terms, self.assertions, self.theory, self.seal)


@dataclass(frozen=True)
class Sequent:
    """`knowledge ⊢ goal` without the `forbidden` rules, for a term or an assertion.

    With `compares_atoms`, as in `confirm` and `deny`, an atom that the agent holds equals itself.
    """

    knowledge: Knowledge
    goal: Node
    forbidden: frozenset[str] = frozenset()
    compares_atoms: bool = False


class Step(NamedTuple):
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
    steps: tuple[Step, ...]
