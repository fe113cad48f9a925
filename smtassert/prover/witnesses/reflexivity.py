"""Gaining reflexivity: `exists_intro` hides a term, and `exists_elim` gives back a variable."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from smtassert.bounds import MOST_HIDDEN_VARIANTS
from smtassert.prover.derivation import Derivation, new_variable
from smtassert.prover.goals import Subgoal
from smtassert.prover.witnesses.introduction import Introduction
from smtassert.prover.witnesses.search import WitnessSearch
from smtassert.syntax.assertions import And, Assertion, Eq, Exists
from smtassert.syntax.substitution import substitute
from smtassert.syntax.terms import LogicVar, Term, Var, is_constructed


class Hiding:
    """A lemma that has a variable for each part of a solution's witnesses that is not defined.

    `values` are the witnesses with these variables. `is_needed` says that an equality of the goal
    lacks reflexivity.
    """

    def __init__(self, search: WitnessSearch, goal: Subgoal) -> None:
        self._equations = search.facts.equations
        self.hidden: dict[Term, LogicVar] = {}
        self._parts: dict[Assertion, Derivation] = {}
        self.is_needed = False
        solution, value = Introduction(search), search.bindings.final
        leaves = list(solution.leaves(goal))
        variables = [var for leaf in leaves for var in leaf.assertion.free if isinstance(var, Var)]
        self.values = {var: self._hide(value(var)) for var in variables}
        for leaf in leaves:
            wanted = leaf.assertion
            if isinstance(wanted, Eq) and not self._equations.is_defined(value(wanted.children[0])):
                self.is_needed = True
            elif self.concerns(claim := substitute(wanted, self.values)):
                self._parts[claim] = solution.derivation(leaf)

    def concerns(self, assertion: Assertion) -> bool:
        return any(variable in assertion.free for variable in self.hidden.values())

    def lemma(self) -> Derivation | None:
        return _lemma(self.hidden, self._parts)

    def _hide(self, term: Term) -> Any:
        if self._equations.is_defined(term):
            return term
        if is_constructed(term):
            return term.rebuild([self._hide(part) for part in term.children])
        return self.hidden.setdefault(term, _variable(len(self.hidden)))


def copying_lemma(
    terms: Sequence[Term], facts: Iterable[Derivation]
) -> tuple[Derivation | None, bool]:
    """That variables have the terms' facts, at any choice of places, and whether it lists all."""
    hidden = {term: _variable(number) for number, term in enumerate(terms)}
    parts: dict[Assertion, Derivation] = {}
    is_whole = True
    for fact in facts:
        if not isinstance(fact.conclusion, And | Exists):
            _, *variants = _variants(fact.conclusion, hidden)
            is_whole &= len(variants) < MOST_HIDDEN_VARIANTS
            for variant in variants:
                parts.setdefault(variant, fact)
    return _lemma(hidden, parts), is_whole


def _variable(number: int) -> LogicVar:
    return new_variable(LogicVar("w"), f"hidden{number}")


def _lemma(
    hidden: Mapping[Term, LogicVar], parts: Mapping[Assertion, Derivation]
) -> Derivation | None:
    if not parts:
        return None
    body, *more = proofs = list(parts.values())
    if more:
        body = Derivation("and_intro", And.of([proof.conclusion for proof in proofs]), proofs)
    lemma = Exists.of(list(hidden.values()), And.of(list(parts)))
    return Derivation("exists_intro", lemma, [body], list(hidden))


def _variants(node: Any, hidden: Mapping[Term, Term]) -> list[Any]:
    """The node itself, and then what hiding some of the occurrences makes of it."""
    if node.is_term and not is_constructed(node):
        return [node, hidden[node]] if node in hidden else [node]
    choices = itertools.product(*[_variants(child, hidden) for child in node.children])
    return [
        node.rebuild(children) for children in itertools.islice(choices, MOST_HIDDEN_VARIANTS + 1)
    ]
