"""Recipes in the author's names.

`w3` is the term of the third visible step, `w3_1` the first term that its assertion reveals, and
`held1` a compound term that the intruder began with. A rule is written as a function.
"""

from __future__ import annotations

from collections.abc import Sequence

from smtassert.algebra.recipes import Application, Handle, Recipe, Test, evaluate
from smtassert.check.runs.states import Event
from smtassert.check.twins.traces import heard
from smtassert.model.protocols import Protocol
from smtassert.search.comparisons import RecipeTest, Referent, statement
from smtassert.syntax.names import unused_name
from smtassert.syntax.nodes import walk
from smtassert.syntax.terms import KEY_OPERATORS, TERM, App, Symbol, Term, Var, apply


class Notation:
    """For the frame of these visible steps. `handles` and `functions` clash with no other name."""

    def __init__(self, sides: Sequence[Protocol], held: int, events: Sequence[Event]) -> None:
        self._show = sides[0].show
        taken = {name for side in sides for name in (*side.signature.declared(), *side.fresh_names)}
        # Each has the handle's name, its visible step, and whether an assertion reveals it.
        places: list[tuple[str, int | None, bool]] = []
        places += [(f"held{number + 1}", None, False) for number in range(held)]
        for step, event in enumerate(events):
            own = event.term is not None
            places += [(f"w{step + 1}", step, False)] * own
            revealed = range(1, len(heard(event)) - own + 1)
            places += [(f"w{step + 1}_{number}", step, True) for number in revealed]
        self._places = [place[1:] for place in places]
        self.handles = [Var(unused_name(place[0], taken), TERM) for place in places]
        self.functions = {
            rule: Symbol(unused_name(rule.name, taken), len(rule.premises))
            for rule in sides[0].algebra.rules
        }

    def term(self, recipe: Recipe) -> Term:
        """The recipe as a term that prints, and reads back."""
        if isinstance(recipe, Handle):
            return self.handles[recipe.index]
        children = [self.term(child) for child in recipe.children]
        if isinstance(recipe, Application):
            return apply(self.functions[recipe.head], *children)
        return recipe.rebuild(children) if children else recipe

    def recipe(self, term: Term) -> Recipe:
        if isinstance(term, Var):
            return Handle(self.handles.index(term))
        if term.op in KEY_OPERATORS:
            return term  # a name, as nobody computes one key from another
        children = [self.recipe(child) for child in term.children]
        for rule, symbol in self.functions.items():
            if isinstance(term, App) and term.head == symbol:
                return Application(rule, *children)
        return term.rebuild(children) if children else term

    def text(self, recipe: Recipe) -> str:
        return self._show(self.term(recipe))

    def referent(self, index: int, frames: Sequence[Sequence[Term]]) -> Referent:
        message, is_revealed = self._places[index]
        terms = frames[0][index], frames[1][index]
        return Referent(self.handles[index], message, terms, is_revealed)

    def test(self, test: Test, frames: Sequence[Sequence[Term]]) -> RecipeTest:
        """The test, with what it gives on the frames of the first and the second side."""
        recipes = list(dict.fromkeys(test))
        indices = sorted(node.index for node in walk(*recipes) if isinstance(node, Handle))
        first, second = (tuple(evaluate(recipe, frame) for recipe in recipes) for frame in frames)
        return RecipeTest(
            self.text(test.left),
            None if test.left is test.right else self.text(test.right),
            tuple(self.referent(index, frames) for index in indices),
            (first, second),
        )

    def statement(self, test: Test) -> str:
        right = None if test.left is test.right else self.text(test.right)
        return statement(self.text(test.left), right)
