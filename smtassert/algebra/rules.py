"""Deduction rules, and the rows for pairs, encryption, blinding and ballots.

A rule `s, ..., t => u` gives `u` to whoever derives `s, ..., t`. The built-in rows are Table 1
of Ramanujam, Sundararajan and Suresh, and the two rows for ballots and unblinding.
"""

from __future__ import annotations

from collections import Counter
from typing import Final, NamedTuple

from smtassert.syntax.printer import show_deduction
from smtassert.syntax.terms import (
    AGENT,
    BALLOT,
    BLIND,
    ENCRYPT,
    INV,
    PAIR,
    SK,
    SUM,
    TERM,
    Term,
    Var,
    apply,
    inverse,
)

# The conclusion is inside the first premise, which the rule opens.
OPENING: Final = "opening"
# The conclusion is a basic name.
TEST: Final = "test"
# The conclusion is a declared function's term, larger than each premise.
BUILDING: Final = "building"
# The conclusion is the first premise with a layer taken out. Only unblinding is of this kind.
REWRITING: Final = "rewriting"

# What a proof calls a use of any rule that a file declares.
DEDUCE: Final = "deduce"


class DeductionRule(NamedTuple):
    """A row of the table. `name` is unique in an algebra, and `step` is its name in a proof."""

    name: str
    premises: tuple[Term, ...]
    conclusion: Term
    kind: str
    step: str = DEDUCE

    @property
    def variables(self) -> tuple[Term, ...]:
        return tuple(dict.fromkeys(var for premise in self.premises for var in premise.free))

    @property
    def takes_apart(self) -> bool:
        return self.kind in (OPENING, REWRITING)

    def __str__(self) -> str:
        return show_deduction(self.premises, self.conclusion)


class RuleError(ValueError):
    """A rule with which deduction could not be exact. The message is the reason."""

    def __init__(self, reason: str, rule: DeductionRule | None = None) -> None:
        super().__init__(reason)
        self.rule = rule


_m, _n, _r, _s, _b, _k = (Var(name, TERM) for name in "mnrsbk")
_signer = apply(SK, Var("A", AGENT))

BUILT_IN_RULES: Final = (
    DeductionRule("first", (apply(PAIR, _m, _n),), _m, OPENING, "split"),
    DeductionRule("second", (apply(PAIR, _m, _n),), _n, OPENING, "split"),
    DeductionRule("decrypt", (apply(ENCRYPT, _m, _k), inverse(_k)), _m, OPENING, "open"),
    DeductionRule("open_blind", (apply(BLIND, _m, _b), _b), _m, OPENING, "open"),
    DeductionRule("open_ballot", (apply(BALLOT, _m, _r, _k), inverse(_k)), _m, OPENING, "open"),
    DeductionRule(
        "unblind",
        (apply(ENCRYPT, apply(BLIND, _m, _b), _signer), _b),
        apply(ENCRYPT, _m, _signer),
        REWRITING,
        "unblind",
    ),
)

# The law of ballots as a way to make one. It is in no algebra's rules, as `sums` decides it.
_ballots = (apply(BALLOT, _m, _r, _k), apply(BALLOT, _n, _s, _k))
BALLOT_ADDITION: Final = DeductionRule("add", _ballots, apply(SUM, *_ballots), BUILDING, "add")


def is_inside(part: Term, whole: Term) -> bool:
    """Whether `part` is under `whole`. A key is not under its inverse, which is another name."""
    return whole.op != INV and any(c is part or is_inside(part, c) for c in whole.children)


def is_larger(first: Term, second: Term) -> bool:
    """Whether `first` has more symbols than `second`, whatever their variables stand for."""
    more, fewer = _symbols(first), _symbols(second)
    return more.total() > fewer.total() and all(more[v] >= fewer[v] for v in second.free)


def _symbols(term: Term) -> Counter[Term | None]:
    # Sums flatten and inverses cancel, so their own symbols do not count.
    counted: Counter[Term | None] = Counter()
    stack = [term]
    while stack:
        part = stack.pop()
        counted[part if isinstance(part, Var) else None] += part.op not in (SUM, INV)
        stack += part.children
    return counted
