"""Reading a recipe off a deduction."""

from __future__ import annotations

from collections.abc import Container, Sequence

from smtassert.algebra.recipes import Application, Handle, Recipe
from smtassert.algebra.rules import DeductionRule
from smtassert.algebra.table import Algebra
from smtassert.algebra.unification import is_chosen
from smtassert.budget import cached
from smtassert.check.kernel.deduction import Deduction
from smtassert.syntax.terms import Term, is_numeral, total

Terms = tuple[Term, ...]


class Recipes:
    """The recipes that follow a deduction's own steps."""

    def __init__(self, deduction: Deduction, names: Container[Term], frame: Sequence[Term]) -> None:
        self._deduction, self._names, self._frame = deduction, names, frame
        self._known: dict[Term, Recipe] = {}

    def of(self, term: Term) -> Recipe:
        """The term must be derivable."""
        if term in self._names or is_chosen(term) or is_numeral(term):
            return term
        if term not in self._known:
            origin = self._deduction.pieces.get(term) or self._deduction.building(term)
            assert origin is not None
            self._known[term] = self.by(term, *origin)
        return self._known[term]

    def by(self, term: Term, step: str, premises: Terms) -> Recipe:
        """The recipe that ends with this step of a proof."""
        if step == "held":
            return Handle(self._frame.index(term))
        arguments = [self.of(premise) for premise in premises]
        if step == "build":
            built: Recipe = term.rebuild(arguments)
            return built
        if step == "add":
            return total(arguments)
        return Application(_rule_for(self._deduction.algebra, premises, term), *arguments)


@cached(2**14)
def _rule_for(algebra: Algebra, premises: Terms, conclusion: Term) -> DeductionRule:
    rule = algebra.rule_for(premises, conclusion)
    assert rule is not None
    return rule
