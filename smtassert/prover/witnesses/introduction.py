"""From a solution of the search to a derivation."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import Any

from smtassert.prover.derivation import Derivation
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
from smtassert.syntax.terms import Term, Var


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
        variables = [var for var in assertion.free if isinstance(var, Var)]
        return substitute(assertion, {var: self._value(var) for var in variables})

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
