"""Telling which kind a declared rule is of, or why it is of none."""

from __future__ import annotations

from collections.abc import Container, Sequence
from itertools import chain, count

from smtassert.algebra.rules import (
    BUILDING,
    OPENING,
    TEST,
    DeductionRule,
    RuleError,
    is_inside,
    is_larger,
)
from smtassert.syntax.nodes import walk
from smtassert.syntax.terms import BUILT_IN_SYMBOLS, App, Term, is_basic, is_commutative, is_sum


def classified(premises: Sequence[Term], conclusion: Term, taken: Container[str]) -> DeductionRule:
    """The rule, under a name that is not `taken`. Raises `RuleError`."""
    bound = {variable for premise in premises for variable in premise.free}
    for variable in conclusion.free:
        if variable not in bound:
            raise RuleError(f"the variable '{variable!r}' must occur before '=>'")
    for part in walk(*premises):
        if isinstance(part, App) and not is_basic(part) and (is_commutative(part) or is_sum(part)):
            raise RuleError(
                f"a premise may have neither a commutative function nor a sum, and one has {part!r}"
            )
    holders = [premise for premise in premises if is_inside(conclusion, premise)]
    if is_basic(conclusion):
        kind, name = TEST, _name("check", premises[0])
    elif holders:
        kind, name = OPENING, _name("open", holders[0])
    else:
        _check_building(premises, conclusion)
        kind, name = BUILDING, _name("make", conclusion)
    spellings = chain([name], (f"{name}_{number}" for number in count(2)))
    name = next(spelling for spelling in spellings if spelling not in taken)
    return DeductionRule(name, tuple(premises), conclusion, kind)


def _name(verb: str, term: Term) -> str:
    return f"{verb}_{term.op}" if term.op[:1].isalpha() else verb


def _check_building(premises: Sequence[Term], conclusion: Term) -> None:
    if conclusion in premises:
        raise RuleError(f"it gives nothing, since {conclusion!r} is one of its premises")
    neither = f"{conclusion!r} is neither inside a premise nor a name"
    if not isinstance(conclusion, App) or conclusion.op in BUILT_IN_SYMBOLS:
        raise RuleError(f"{neither}, and a rule builds only a declared function's term")
    for premise in premises:
        if lost := [variable for variable in premise.free if variable not in conclusion.free]:
            raise RuleError(
                f"{neither}, so it must be larger than each premise, but it lacks "
                f"the '{lost[0]!r}' of {premise!r}, which may be of any size"
            )
        if not is_larger(conclusion, premise):
            raise RuleError(
                f"{neither}, so it must be larger than each premise, "
                f"but it is not always larger than {premise!r}"
            )
