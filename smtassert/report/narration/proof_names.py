"""Names for a proof's rules, certificates and witnesses."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, Final

from smtassert.algebra.rules import DEDUCE, DeductionRule
from smtassert.check.kernel.proof import Proof
from smtassert.model.calculus import EXISTS_ELIM
from smtassert.report.spans import Line, Writer, words
from smtassert.syntax.assertions import Assertion, Exists
from smtassert.syntax.names import is_name
from smtassert.syntax.nodes import Node, walk
from smtassert.syntax.printer import spelt_names
from smtassert.syntax.substitution import canonical, substitute
from smtassert.syntax.terms import LogicVar, Term

# The labels of the paper's Tables 1 and 2, where it has one.
_IN_SYMBOLS: Final = {
    "given": "ax",
    "held": "ax",
    "public": "ax",
    "reflexivity": "refl",
    "symmetry": "sym",
    "transitivity": "trans",
    "congruence": "cong",
    "injectivity": "inj",
    "substitution": "subst",
    "absurd": "⊥",
    "says_intro": "says",
    "and_intro": "∧i",
    "and_elim": "∧e",
    "or_intro": "∨i",
    "or_elim": "∨e",
    "exists_intro": "∃i",
    "exists_elim": "∃e",
}


def deduction_line(rule: DeductionRule, say: Writer) -> Line:
    """A declared rule, without its quantifier."""
    premises = ", ".join(map(say.show, rule.premises))
    return words(f"{premises} => {say.show(rule.conclusion)}", "code")


class ProofNames:
    """A proof's labels for certificates and declared rules, and `x1`, `x2` for witnesses of `x`."""

    def __init__(self, proof: Proof) -> None:
        self._given = proof.sequent.knowledge.given
        used = {self._as_given(step.conclusion) for step in proof.steps if step.rule == "given"}
        ordered = [a for a in dict.fromkeys(proof.sequent.knowledge.assertions) if a in used]
        self.certificates = {assertion: f"C{n}" for n, assertion in enumerate(ordered, 1)}
        algebra = proof.sequent.knowledge.algebra
        self.deductions: dict[DeductionRule, str] = {}
        self._deduced: dict[Node, DeductionRule] = {}
        for step in proof.steps:
            if step.rule == DEDUCE:
                premises = [proof.steps[premise].conclusion for premise in step.premises]
                if rule := algebra.rule_for(premises, step.conclusion):
                    self.deductions.setdefault(rule, f"D{len(self.deductions) + 1}")
                    self._deduced[step.conclusion] = rule
        self._taken = set(spelt_names(proof.sequent.goal, *ordered))
        quantified = [n for n in walk(proof.sequent.goal, *ordered) if isinstance(n, Exists)]
        self._taken.update(binder.head for node in quantified for binder in node.head)
        self._last_number: dict[str, int] = {}
        self._wanted: dict[Term, str] = {}
        for step in proof.steps:
            opened = proof.steps[step.premises[0]].conclusion if step.rule == EXISTS_ELIM else None
            if isinstance(opened, Exists):
                for witness, binder in zip(step.terms, opened.head, strict=True):
                    self._wanted.setdefault(witness, binder.head)
        self._renamed: dict[Term, Term] = {}

    def label(self, certificate: Node) -> str:
        return self.certificates[self._as_given(certificate)]

    def deduction(self, rule: str, conclusion: Node) -> DeductionRule | None:
        """The declared rule that a step uses, if it uses one."""
        return self._deduced.get(conclusion) if rule == DEDUCE else None

    def rule(self, rule: str, conclusion: Node, *, in_symbols: bool = False) -> str:
        """A step's rule as the kernel calls it, or as the paper does."""
        if declared := self.deduction(rule, conclusion):
            return f"{rule} {self.deductions[declared]}"
        return _IN_SYMBOLS.get(rule, rule) if in_symbols else rule

    def __call__(self, node: Node) -> Any:
        """The node with readable witnesses. They are numbered in the order they are asked for."""
        self.introduce(node.free)
        return substitute(node, {variable: self._renamed[variable] for variable in node.free})

    def introduce(self, variables: Sequence[Term]) -> None:
        for variable in variables:
            if variable not in self._renamed:
                is_witness = isinstance(variable, LogicVar)
                self._renamed[variable] = self._new(variable) if is_witness else variable

    def _new(self, variable: Term) -> LogicVar:
        wanted = self._wanted.get(variable, variable.head)
        stem = wanted.rstrip("'") if is_name(wanted) else "x"
        prefix = stem + "_" * stem[-1].isdigit()
        number = self._last_number.get(prefix, 0) + 1
        while (name := f"{prefix}{number}") in self._taken:
            number += 1
        self._last_number[prefix] = number
        self._taken.add(name)
        return LogicVar(name)

    def _as_given(self, sealed: Node) -> Any:
        return self._given[canonical(sealed)] if isinstance(sealed, Assertion) else sealed
