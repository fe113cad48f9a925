"""The table of symbols and rules. All that is known about cryptography is a row of it."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any, Final, NamedTuple

from smtassert.algebra.matching import instances
from smtassert.algebra.rules import BUILDING, BUILT_IN_RULES, OPENING, DeductionRule, RuleError
from smtassert.algebra.triggers import Trigger, triggers
from smtassert.budget import cached
from smtassert.syntax.nodes import Node
from smtassert.syntax.substitution import substitute
from smtassert.syntax.terms import BUILT_IN_SYMBOLS, NotAKeyError, Symbol, Term, is_numeral


class Instance(NamedTuple):
    """A rule with a term for each of its variables."""

    rule: DeductionRule
    premises: tuple[Term, ...]
    conclusion: Term


class Algebra:
    """The table of one file: the built-in rows, and then its `functions` and `deductions`.

    `public` are names in the deductions that everyone knows. `opened` gives the premises that each
    deduction may open, by default the first. It has a row in `rules` for each, with that in front.
    `kernel.locality` makes the algebra of a file, and checks it.
    """

    def __init__(
        self,
        functions: Sequence[Symbol] = (),
        deductions: Sequence[DeductionRule] = (),
        public: Sequence[Term] = (),
        opened: Sequence[tuple[int, ...]] = (),
    ) -> None:
        self.functions, self.deductions = tuple(functions), tuple(deductions)
        self.public, self.opened = tuple(public), tuple(opened) or ((0,),) * len(deductions)
        self._parts = self.functions, self.deductions, self.public, self.opened
        self._hash = hash(self._parts)
        self.symbols = (*BUILT_IN_SYMBOLS.values(), *functions)
        self.rows = {r: _rows(r, places) for r, places in zip(deductions, self.opened, strict=True)}
        self.rules = (*BUILT_IN_RULES, *[row for rows in self.rows.values() for row in rows])
        self.builders = tuple(rule for rule in self.rules if rule.kind == BUILDING)
        # The rules by the symbol that they take apart, and by the symbol that they build.
        self.opening: dict[Any, list[DeductionRule]] = {}
        self.building: dict[Any, list[DeductionRule]] = {}
        for rule in self.rules:
            if rule.takes_apart:
                self.opening.setdefault(rule.premises[0].head, []).append(rule)
            elif rule.kind == BUILDING:
                self.building.setdefault(rule.conclusion.head, []).append(rule)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Algebra) and self._parts == other._parts

    def __hash__(self) -> int:
        return self._hash

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpickled, self._parts

    def __repr__(self) -> str:
        return f"Algebra({[*map(str, self.deductions)]})"

    @cached_property
    def triggers(self) -> tuple[Trigger, ...]:
        """When to try each rule that may give something new. Raises `RuleError`."""
        found: list[Trigger] = []
        for rule in self.rules:
            is_known = is_numeral(rule.conclusion) or rule.conclusion in self.public
            if rule.kind != BUILDING and not is_known:
                try:
                    found += triggers(rule, self.builders)
                except RuleError as error:
                    raise RuleError(str(error), rule) from None
        return tuple(found)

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
            yield from applied(rule, instances([(rule.conclusion, term)]))

    def rule_for(
        self, premises: Sequence[Node], conclusion: Node, step: str | None = None
    ) -> DeductionRule | None:
        """The first rule of which this is a use. Any premise of a deduction may be in front."""
        rules = (rule for rule in self._spellings if step in (None, rule.step))
        return next((rule for rule in rules if _is_use(rule, premises, conclusion)), None)

    @cached_property
    def _spellings(self) -> tuple[DeductionRule, ...]:
        rows = [row for rule in self.deductions for row in _rows(rule, range(len(rule.premises)))]
        return (*self.rules, *rows)


def applied(
    what: DeductionRule | Trigger | Instance, choices: Iterable[Mapping[Any, Term]]
) -> Iterator[Instance]:
    """The instance for each choice of values, unless it needs the inverse of a logical variable."""
    rule = what if isinstance(what, DeductionRule) else what.rule
    for values in choices:
        try:
            premises = tuple([substitute(premise, values) for premise in what.premises])
            conclusion = substitute(what.conclusion, values)
        except NotAKeyError:
            continue
        yield Instance(rule, premises, conclusion)


def _is_use(rule: DeductionRule, premises: Sequence[Node], conclusion: Node) -> bool:
    if len(premises) != len(rule.premises):
        return False
    uses = applied(rule, instances(list(zip(rule.premises, premises, strict=True))))
    return any(use.conclusion is conclusion for use in uses)


@cached(2**15)
def _openings(algebra: Algebra, term: Term) -> tuple[Instance, ...]:
    return tuple(
        use
        for rule in algebra.opening[term.head]
        for use in applied(rule, instances([(rule.premises[0], term)]))
    )


def _rows(rule: DeductionRule, places: Sequence[int]) -> list[DeductionRule]:
    return [
        rule._replace(
            name=rule.name + "'" * count,
            premises=(rule.premises[place], *rule.premises[:place], *rule.premises[place + 1 :]),
        )
        for count, place in enumerate(places)
    ]


@cached(2**4)
def _unpickled(*parts: Any) -> Algebra:
    return Algebra(*parts) if any(parts) else STANDARD


STANDARD: Final = Algebra()


def opening_keys(term: Term) -> tuple[Term, ...] | None:
    """What a built-in rule needs to open this term: nothing for a pair, and None if none does."""
    for rule, premises, _ in STANDARD.openings(term):
        if rule.kind == OPENING:
            return premises[1:]
    return None
