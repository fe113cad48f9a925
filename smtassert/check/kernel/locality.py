"""Accepting a set of rules only if opening a built term teaches nothing new.

Deduction opens pieces and never what it has built, and so do the searches. To see that this loses
nothing, take each way to build the premise that a rule opens, and read the variables as names. The
conclusion must then follow from what the building needed and from the other premises, by opening
smaller terms or by rules that have passed already. Induction on the size of the opened term gives
the rest. McAllester calls such rules local, in "Automatic Recognition of Tractability in Inference
Relations" (1993).

A conclusion may be inside several premises, as a plaintext is inside a ciphertext and inside its
partial decryptions. If no one of them will do as the opened premise, the rule is listed once for
each, and only the case in which all are built is left to check.
"""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence

from smtassert.algebra.rules import (
    BUILT_IN_RULES,
    OPENING,
    DeductionRule,
    RuleError,
    is_inside,
    is_larger,
)
from smtassert.algebra.table import Algebra, Instance, applied
from smtassert.algebra.triggers import makings
from smtassert.bounds import MOST_RULE_CASES
from smtassert.check.kernel.deduction import Deduction
from smtassert.syntax.substitution import substitute
from smtassert.syntax.terms import Symbol, Term


def local_algebra(
    functions: Sequence[Symbol], deductions: Sequence[DeductionRule], public: Sequence[Term] = ()
) -> Algebra:
    """The algebra, in which deduction is exact for all who know `public`. Raises `RuleError`."""
    options = {rule: _choices(rule) for rule in deductions}
    first_faults: dict[DeductionRule, RuleError] = {}
    while True:
        algebra = Algebra(functions, deductions, public, [options[r][0] for r in deductions])
        faults = _faults(algebra)
        if not faults:
            return algebra
        first_faults = faults | first_faults
        changeable = [rule for rule in faults if options[rule][1:]]
        if not changeable:
            raise first_faults[next(iter(faults))]
        for rule in changeable:
            del options[rule][0]


def _choices(rule: DeductionRule) -> list[tuple[int, ...]]:
    """The places of the premises that the rule may be said to open."""
    if rule.kind != OPENING:
        return [(0,)]
    places = [i for i, premise in enumerate(rule.premises) if is_inside(rule.conclusion, premise)]
    return [*[(place,) for place in places], *([tuple(places)] if places[1:] else [])]


def _faults(algebra: Algebra) -> dict[DeductionRule, RuleError]:
    try:
        algebra.triggers  # noqa: B018
    except RuleError as error:
        rule = next(rule for rule, rows in algebra.rows.items() if error.rule in rows)
        return {rule: RuleError(str(error), rule)}
    passed = set(BUILT_IN_RULES)
    waiting = dict(zip(algebra.deductions, algebra.opened, strict=True))
    while True:
        faults = {}
        for rule, places in waiting.items():
            try:
                if rule.kind == OPENING:
                    _check(algebra, rule, places, passed)
                passed.update(algebra.rows[rule])
            except RuleError as error:
                faults[rule] = RuleError(str(error), rule)
        if len(faults) in (0, len(waiting)):
            return faults
        waiting = {rule: waiting[rule] for rule in faults}


def _check(
    algebra: Algebra, rule: DeductionRule, places: Sequence[int], passed: Collection[DeductionRule]
) -> None:
    start = Instance(rule, rule.premises, rule.conclusion)
    for count, (use, needs) in enumerate(_built(algebra, start, places, ())):
        if count > MOST_RULE_CASES:
            raise RuleError(f"there are more than {MOST_RULE_CASES} ways to build what it opens")
        opened = [use.premises[place] for place in places]
        others = [premise for place, premise in enumerate(use.premises) if place not in places]
        known = list(dict.fromkeys([*needs, *others]))
        if not _Below([*known, *algebra.public], algebra, opened, passed).derives(use.conclusion):
            raise RuleError(
                f"opening a built term must teach nothing new, but whoever has "
                f"{', '.join(map(repr, known)) or 'nothing'} could build {opened[0]!r} "
                f"and learn {use.conclusion!r} only by opening it"
            )


def _built(
    algebra: Algebra, use: Instance, places: Sequence[int], needs: tuple[Term, ...]
) -> Iterator[tuple[Instance, tuple[Term, ...]]]:
    """Each case in which the premises at `places` are all built, and what they are built from."""
    if not places:
        yield use, needs
        return
    for unifier, more in makings(
        use.premises[places[0]], algebra.builders, (*use.premises, *needs)
    ):
        needed = tuple([substitute(need, unifier) for need in (*needs, *more)])
        for narrowed in applied(use, [unifier]):
            yield from _built(algebra, narrowed, places[1:], needed)


class _Below(Deduction):
    """A deduction that opens only terms smaller than `limits`, but for the `passed` rules."""

    def __init__(
        self,
        terms: Sequence[Term],
        algebra: Algebra,
        limits: Sequence[Term],
        passed: Collection[DeductionRule],
    ) -> None:
        self._limits, self._passed = limits, passed
        super().__init__(terms, algebra=algebra)

    def _try(self, instance: Instance) -> None:
        rule, (opened, *_), _ = instance
        if (
            not rule.takes_apart
            or rule in self._passed
            or all(is_larger(limit, opened) for limit in self._limits)
        ):
            super()._try(instance)
