"""The table of symbols and rules. All that is known about cryptography is a row of it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any, Final, NamedTuple

from smtassert.algebra.matching import instances
from smtassert.algebra.rules import BUILDING, BUILT_IN_RULES, OPENING, DeductionRule
from smtassert.algebra.triggers import Trigger, triggers
from smtassert.budget import cached
from smtassert.syntax.nodes import Node
from smtassert.syntax.substitution import substitute
from smtassert.syntax.terms import BUILT_IN_SYMBOLS, Symbol, Term


class Instance(NamedTuple):
    """A rule with a term for each of its variables."""

    rule: DeductionRule
    premises: tuple[Term, ...]
    conclusion: Term


class Algebra:
    """The built-in rows, and then the `functions` and `deductions` that a file declares."""

    def __init__(
        self, functions: Sequence[Symbol] = (), deductions: Sequence[DeductionRule] = ()
    ) -> None:
        self.functions, self.deductions = tuple(functions), tuple(deductions)
        self.symbols = (*BUILT_IN_SYMBOLS.values(), *functions)
        self.rules = (*BUILT_IN_RULES, *deductions)
        self._hash = hash((self.functions, self.deductions))
        # The rules by the symbol that they take apart, and by the symbol that they build.
        self.opening: dict[Any, list[DeductionRule]] = {}
        self.building: dict[Any, list[DeductionRule]] = {}
        for rule in self.rules:
            if rule.takes_apart:
                self.opening.setdefault(rule.premises[0].head, []).append(rule)
            elif rule.kind == BUILDING:
                self.building.setdefault(rule.conclusion.head, []).append(rule)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Algebra) and (
            self is other or (self.symbols, self.rules) == (other.symbols, other.rules)
        )

    def __hash__(self) -> int:
        return self._hash

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpickled, (self.functions, self.deductions)

    def __repr__(self) -> str:
        return f"Algebra({self.functions!r}, {self.deductions!r})"

    @cached_property
    def triggers(self) -> tuple[Trigger, ...]:
        """When to try each rule that does not build. Raises `RuleError` if no list is complete."""
        builders = [rule for rule in self.rules if rule.kind == BUILDING]
        others = [rule for rule in self.rules if rule.kind != BUILDING]
        return tuple(trigger for rule in others for trigger in triggers(rule, builders))

    def openings(self, term: Term) -> tuple[Instance, ...]:
        """The rules that take this term apart. A variable that it does not settle is left in."""
        return _openings(self, term) if term.head in self.opening else ()

    def keys(self, term: Term) -> list[Term]:
        """The other premises of those rules, where the term settles them."""
        needs = [need for _, premises, _ in self.openings(term) for need in premises[1:]]
        return [need for need in needs if {*need.free} <= {*term.free}]

    def constructions(self, term: Term) -> Iterator[Instance]:
        """The building rules that give this term."""
        for rule in self.building.get(term.head, ()):
            for values in instances([(rule.conclusion, term)]):
                yield instance(rule, values)

    def rule_for(self, premises: Sequence[Node], conclusion: Node) -> DeductionRule | None:
        """The first rule of which this is a use."""
        return next((rule for rule in self.rules if is_use(rule, premises, conclusion)), None)


def instance(rule: DeductionRule, values: Any) -> Instance:
    premises = tuple([substitute(premise, values) for premise in rule.premises])
    return Instance(rule, premises, substitute(rule.conclusion, values))


def is_use(rule: DeductionRule, premises: Sequence[Node], conclusion: Node) -> bool:
    return len(premises) == len(rule.premises) and any(
        substitute(rule.conclusion, values) is conclusion
        for values in instances(list(zip(rule.premises, premises, strict=True)))
    )


@cached(2**15)
def _openings(algebra: Algebra, term: Term) -> tuple[Instance, ...]:
    return tuple(
        instance(rule, values)
        for rule in algebra.opening[term.head]
        for values in instances([(rule.premises[0], term)])
    )


@cached(2**4)
def _unpickled(functions: tuple[Symbol, ...], deductions: tuple[DeductionRule, ...]) -> Algebra:
    return Algebra(functions, deductions) if functions or deductions else STANDARD


STANDARD: Final = Algebra()


def opening_keys(term: Term) -> tuple[Term, ...] | None:
    """What a built-in rule needs to open this term: nothing for a pair, and None if none does."""
    for rule, premises, _ in STANDARD.openings(term):
        if rule.kind == OPENING:
            return premises[1:]
    return None
