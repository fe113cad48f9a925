"""Settling a case whose sums take a ballot apart, by assuming more than it says.

What is not derivable with more assumptions is not derivable without them. So every part of such a
sum is assumed to be a ballot under one key. The equality is then one between votes and one between
randomness, which `sums` follows exactly.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Final

from smtassert.algebra.sums import components
from smtassert.prover.cases.context import RELATION_BOUND, CaseContext
from smtassert.prover.derivation import new_variable
from smtassert.prover.facts import Facts
from smtassert.syntax.assertions import Assertion, Eq
from smtassert.syntax.terms import BALLOT, LogicVar, apply

_MOST_ROUNDS: Final = 3


@contextmanager
def strengthened(context: CaseContext) -> Iterator[None]:
    """A stronger case for the block, if one meets no bound on sums, and otherwise this one.

    Nothing that is derived there may enter a proof.
    """
    facts = context.facts
    mark, disjunctions = facts.trail.mark(), len(facts.disjunctions)
    for _ in range(_MOST_ROUNDS):
        if context.bound_met == RELATION_BOUND and (shapes := _as_ballots(facts)):
            # A new equality makes the laws of sum start over.
            facts.trail.set(facts.equations.sums, "cut_short", False)
            context.assume(*shapes)
    if (
        context.bound_met == RELATION_BOUND
        or facts.are_absurd
        or len(facts.disjunctions) > disjunctions
    ):
        facts.trail.undo(mark)
    yield
    facts.trail.undo(mark)


def _as_ballots(facts: Facts) -> list[Assertion]:
    relations = facts.equations.sums.ballot_splitting()
    parts = [
        c for each in relations for side in (each.before, each.after) for c in components(side)
    ]
    keys = list(dict.fromkeys([place[0][0] for place, _ in parts if place]))
    equalities = [Eq(key, keys[0]) for key in keys[1:]]
    for number, part in enumerate(dict.fromkeys([part for place, part in parts if not place])):
        halves = [
            new_variable(LogicVar(name), f"{name}{len(facts.known)}.{number}") for name in "xy"
        ]
        equalities.append(Eq(part, apply(BALLOT, *halves, keys[0])))
    return [each for each in equalities if each not in facts.known]
