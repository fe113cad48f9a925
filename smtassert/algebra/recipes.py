"""Recipes: how the intruder computes a term from a frame, the list of terms that it has heard.

A recipe is a term over handles, names, constructors and applications of deduction rules. It is a
partial function of the frame, since a rule applies only to terms that fit its premises.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

from smtassert.algebra.matching import instances
from smtassert.algebra.rules import DeductionRule
from smtassert.budget import cached
from smtassert.syntax.substitution import substitute
from smtassert.syntax.terms import App, Term

Recipe = Term


class Handle(Term):
    """A recipe for the term at `index` of the frame."""

    __slots__ = ("index",)
    rank = "Handle"
    index: int

    def __new__(cls, index: int) -> Handle:
        return cls._intern((f"w{index}", index))

    def _complete(self) -> None:
        self.op, self.index = "", self.head[1]

    def __repr__(self) -> str:
        return f"w{self.index}"


class Application(App):
    """A use of a rule in a recipe, with one argument for each premise."""

    __slots__ = ()
    head: Any  # the rule, where a term has its symbol

    def __new__(cls, rule: DeductionRule, *arguments: Recipe) -> Application:
        return cls._intern(rule, arguments)

    def _complete(self) -> None:
        self.op = f"by {self.head.name}"

    def rebuild(self, children: Sequence[Recipe]) -> Recipe:
        return Application(self.head, *children)

    def __repr__(self) -> str:
        return f"{self.head.name}({', '.join(map(repr, self.children))})"


class Test(NamedTuple):
    """A test that two recipes are defined and equal. `Test(r, r)` asks only the first."""

    left: Recipe
    right: Recipe

    def passes(self, frame: Sequence[Term], known: dict[Recipe, Term | None] | None = None) -> bool:
        known = {} if known is None else known
        value = evaluate(self.left, frame, known)
        return value is not None and value is evaluate(self.right, frame, known)


def evaluate(
    recipe: Recipe, frame: Sequence[Term], known: dict[Recipe, Term | None] | None = None
) -> Term | None:
    """The recipe's value, or None if it is undefined. `known` keeps values for the same frame."""
    if isinstance(recipe, Handle):
        return frame[recipe.index] if recipe.index < len(frame) else None
    if not recipe.children:
        return recipe
    known = {} if known is None else known
    if recipe not in known:
        values = [evaluate(child, frame, known) for child in recipe.children]
        arguments = tuple([value for value in values if value is not None])
        if len(arguments) < len(values):
            known[recipe] = None
        elif isinstance(recipe, Application):
            known[recipe] = concluded(recipe.head, arguments)
        else:
            known[recipe] = recipe.rebuild(arguments)
    return known[recipe]


@cached(2**15)
def concluded(rule: DeductionRule, arguments: tuple[Term, ...]) -> Term | None:
    """What the rule gives from these terms. No premise can be matched in two ways."""
    if len(arguments) != len(rule.premises):
        return None
    for values in instances(list(zip(rule.premises, arguments, strict=True))):
        return substitute(rule.conclusion, values)
    return None
