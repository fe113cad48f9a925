"""Names for a proof's rules, certificates and witnesses."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, Final

from smtassert.kernel.proof import EXISTS_ELIM, Proof
from smtassert.syntax.assertions import Assertion, Exists
from smtassert.syntax.names import is_name
from smtassert.syntax.nodes import Node, walk
from smtassert.syntax.printing import spelt_names
from smtassert.syntax.substitution import canonical, substitute
from smtassert.syntax.terms import Term, Var

_IN_WORDS: Final = {
    "held": "known",
    "absurd": "absurdity",
}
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


def rule_in_words(rule: str) -> str:
    return _IN_WORDS.get(rule, rule.replace("_", "-"))


def rule_in_symbols(rule: str) -> str:
    return _IN_SYMBOLS.get(rule, rule)


class ProofNames:
    """Numbers a proof's certificates, and names the witnesses for `x` as `x1`, `x2` and so on."""

    def __init__(self, proof: Proof) -> None:
        self._given = proof.sequent.knowledge.given
        used = {self._as_given(step.conclusion) for step in proof.steps if step.rule == "given"}
        ordered = [a for a in dict.fromkeys(proof.sequent.knowledge.assertions) if a in used]
        self.certificates = {assertion: f"C{n}" for n, assertion in enumerate(ordered, 1)}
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

    def __call__(self, node: Node) -> Any:
        """The node with readable witnesses. They are numbered in the order they are asked for."""
        self.introduce(node.free)
        return substitute(node, {variable: self._renamed[variable] for variable in node.free})

    def introduce(self, variables: Sequence[Term]) -> None:
        for variable in variables:
            if variable not in self._renamed:
                is_witness = isinstance(variable, Var)
                self._renamed[variable] = self._new(variable) if is_witness else variable

    def _new(self, variable: Term) -> Var:
        wanted = self._wanted.get(variable, variable.head)
        stem = wanted.rstrip("'") if is_name(wanted) else "x"
        prefix = stem + "_" * stem[-1].isdigit()
        number = self._last_number.get(prefix, 0) + 1
        while (name := f"{prefix}{number}") in self._taken:
            number += 1
        self._last_number[prefix] = number
        self._taken.add(name)
        return Var(name)

    def _as_given(self, sealed: Node) -> Any:
        return self._given[canonical(sealed)] if isinstance(sealed, Assertion) else sealed
