"""From a solution of the search for witnesses to a derivation by the introduction rules.

A witness that does not equal itself gains reflexivity by a lemma: `exists_intro` hides the term,
and `exists_elim` gives back a variable.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any

from smtassert.bounds import MOST_HIDDEN_VARIANTS
from smtassert.prover.derivation import Derivation, new_variable
from smtassert.prover.goals import Subgoal, pattern
from smtassert.prover.witnesses.search import Matched, WitnessSearch
from smtassert.syntax.assertions import (
    And,
    Assertion,
    Eq,
    Exists,
    Or,
    Pred,
    Says,
    with_standing_terms,
)
from smtassert.syntax.substitution import canonical, substitute
from smtassert.syntax.terms import LogicVar, Term, is_constructed, vars_of


class Introduction:
    """The solution at which a search has stopped."""

    def __init__(self, search: WitnessSearch) -> None:
        self._facts = search.facts
        self._equations = search.facts.equations
        self._value = search.bindings.final
        self._choices = search.choices

    def derivation(self, goal: Subgoal) -> Derivation:
        conclusion = self._instance(goal.assertion)
        if fact := self._facts.known.get(canonical(conclusion)):
            return fact
        choice = self._choices[goal]
        if isinstance(choice, Matched):
            return self._from_fact(goal, conclusion, choice)
        if isinstance(choice, Subgoal):
            return Derivation("or_intro", conclusion, [self.derivation(choice)])
        if isinstance(conclusion, Eq):
            return self._equations.goal_equality(*conclusion.children)
        if isinstance(conclusion, Pred):
            return Derivation("granted", conclusion)
        parts = [self.derivation(part) for part in goal.parts]
        if choice is not None:
            return self._signed(conclusion, parts[0], choice)
        if isinstance(conclusion, And):
            return Derivation("and_intro", conclusion, parts)
        return Derivation("exists_intro", conclusion, parts, [*map(self._value, goal.vars)])

    def _instance(self, assertion: Assertion) -> Assertion:
        return substitute(assertion, {var: self._value(var) for var in vars_of(assertion)})

    def _signed(self, conclusion: Assertion, claim: Derivation, key: Term) -> Derivation:
        speaker, body = conclusion.children
        (signer,) = key.children
        held = self._facts.terms.of(key)
        assert held is not None
        signed = Derivation("says_intro", Says(signer, body), [claim, held])
        return self._equations.rewritten(signed, lambda term: Says(term, body), signer, speaker)

    def _from_fact(self, goal: Subgoal, conclusion: Assertion, matched: Matched) -> Derivation:
        proved = self._rewritten(matched.fact, self._instance(matched.part))
        if matched.part is goal.assertion:
            return proved
        if isinstance(conclusion, Or):
            return Derivation("or_intro", conclusion, [proved])
        outer = goal.vars[: -len(matched.part.head)]
        return Derivation("exists_intro", conclusion, [proved], [*map(self._value, outer)])

    def _rewritten(self, fact: Derivation, target: Assertion) -> Derivation:
        skeleton, wanted = pattern(target)
        terms, proved = list(pattern(fact.conclusion).terms), fact

        def place(position: int, term: Term) -> Any:
            filling = [*terms[:position], term, *terms[position + 1 :]]
            return _spelt_like(target, with_standing_terms(skeleton, iter(filling)))

        for position, term in enumerate(wanted):
            proved = self._equations.rewritten(
                proved, partial(place, position), terms[position], term
            )
            terms[position] = term
        return proved

    def leaves(self, goal: Subgoal) -> Iterator[Subgoal]:
        """The parts of the goal that were met by a fact, a grant or the equalities."""
        choice = self._choices[goal]
        if isinstance(choice, Matched) or not goal.parts:
            yield goal
        else:
            for part in (choice,) if isinstance(choice, Subgoal) else goal.parts:
                yield from self.leaves(part)


def _spelt_like(model: Any, node: Any) -> Any:
    """`node`, which is canonical, with the bound names of `model`, which has its skeleton."""
    if node.is_term:
        return node
    children = [_spelt_like(*pair) for pair in zip(model.children, node.children, strict=True)]
    if isinstance(node, Exists) and len({*model.head} - {*children[0].free}) == len(model.head):
        renaming = dict(zip(node.head, model.head, strict=True))
        return Exists.of(model.head, substitute(children[0], renaming))
    return node.rebuild(children)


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
        variables = vars_of(*[leaf.assertion for leaf in leaves])
        self.values: dict[Term, Term] = {var: self._hide(value(var)) for var in variables}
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
