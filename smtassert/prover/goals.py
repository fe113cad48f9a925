"""Assertions made ready for the search: goals with a `Var` for each witness, and skeletons."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from typing import NamedTuple

from smtassert.budget import cached
from smtassert.prover.derivation import HOLE
from smtassert.syntax.assertions import (
    Assertion,
    Connective,
    Exists,
    Or,
    Rule,
    Says,
    standing_terms,
    with_standing_terms,
)
from smtassert.syntax.substitution import canonical, instantiate, substitute
from smtassert.syntax.terms import TERM, Term, Var


class Pattern(NamedTuple):
    """An assertion as its `terms` and the `skeleton` around them, with canonical bound names."""

    skeleton: Assertion
    terms: tuple[Term, ...]


@cached(2**15)
def pattern(assertion: Assertion) -> Pattern:
    spelt = canonical(assertion)
    skeleton = with_standing_terms(spelt, itertools.repeat(HOLE))
    return Pattern(skeleton, tuple(standing_terms(spelt)))


class Subgoal:
    """A goal, with the `parts` that its introduction rule needs, and `vars` for its witnesses.

    `cases` are the parts of a disjunction that need no witness, by canonical form.
    """

    __slots__ = ("assertion", "cases", "parts", "vars")

    def __init__(self, assertion: Assertion, supply: Iterator[Var]) -> None:
        self.assertion = assertion
        self.vars: tuple[Var, ...] = ()
        parts: tuple[Assertion, ...] = ()
        if isinstance(assertion, Exists):
            self.vars = tuple(itertools.islice(supply, len(assertion.head)))
            parts = (instantiate(assertion, self.vars),)
        elif isinstance(assertion, Connective):
            parts = assertion.children
        elif isinstance(assertion, Says):
            parts = assertion.children[1:]
        self.parts = tuple([Subgoal(part, supply) for part in parts])
        self.cases: dict[Assertion, Subgoal] = {}
        if isinstance(assertion, Or):
            self.cases = {canonical(p.assertion): p for p in self.parts if not p.assertion.has_vars}


def vars_in(prefix: str) -> Iterator[Var]:
    return (Var(f"{prefix}{number}", TERM) for number in itertools.count())


@cached(2**13)
def goal_of(assertion: Assertion) -> Subgoal:
    return Subgoal(assertion, vars_in("?"))


@cached(2**10)
def premise_of(rule: Rule) -> tuple[tuple[Var, ...], Subgoal]:
    """A `Var` for each variable of the rule, and its premise over them."""
    supply = vars_in("?")
    values = dict(zip(rule.variables, supply, strict=False))
    return tuple(values.values()), Subgoal(substitute(rule.premise, values), supply)
