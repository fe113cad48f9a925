"""What the intruder has after each visible step of a run: a view, and a frame for its recipes."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

from smtassert.algebra.recipes import Application, Handle, Recipe, evaluate
from smtassert.algebra.sums import cover
from smtassert.check.kernel.deduction import Deduction
from smtassert.check.kernel.proof import Knowledge
from smtassert.check.runs.states import Event
from smtassert.check.twins.recipes import Recipes
from smtassert.check.twins.views import View, Viewer, in_sight, unsealed
from smtassert.model.actions import RECEIVE
from smtassert.model.protocols import Protocol
from smtassert.syntax.terms import (
    INTRUDER,
    INV,
    App,
    Name,
    Term,
    is_basic,
    is_buildable,
    is_constructed,
    is_numeral,
    is_sum,
    order,
)


def heard(event: Event) -> tuple[Term, ...]:
    """What a visible step adds to the frame. No recipe fixes what a delivered assertion reveals."""
    if event.is_delivery:
        return () if event.term is None else (event.term,)
    return event.carried


@dataclass(frozen=True, eq=False)
class Trace:
    """The visible `events` of a run, after which the intruder has `terms`."""

    viewer: Viewer
    terms: Knowledge
    frame: tuple[Term, ...]
    events: tuple[Event, ...] = ()

    @cached_property
    def view(self) -> View:
        return self.viewer.view(self.events, self.terms)

    def after(self, event: Event) -> Trace:
        terms = self.viewer.learnt(self.terms, event)
        return Trace(self.viewer, terms, (*self.frame, *heard(event)), (*self.events, event))

    @cached_property
    def asserted_recipes(self) -> list[Recipe]:
        """Recipes for the names and atoms of assertions, unless a message is one of them."""
        viewer, sealer = self.viewer, self.terms.sealer
        leaves = viewer.leaves(*map(sealer.seal, viewer.asserted(self.events)))
        messages = {term for event in self.events for term in heard(event)}
        wanted = [
            t for t in map(unsealed, leaves) if t not in messages and sealer.deduction.derives(t)
        ]
        if not wanted:
            return []
        names = {*viewer.names, *[n for event in self.events for n in viewer.made_names(event)]}
        deduction = Deduction([*sorted(names, key=order), *self.frame], None, self.terms.algebra)
        return list(
            map(Recipes(deduction, names, self.frame).of, filter(deduction.derives, wanted))
        )

    def view_with(self, recipes: Sequence[Recipe]) -> View:
        """The view, as if what the recipes give had been delivered too."""
        terms = [evaluate(recipe, self.frame) or INTRUDER for recipe in recipes]
        more = [Event(-1, -1, RECEIVE, INTRUDER, term) for term in terms]
        return self.viewer.view((*self.events, *more), self.terms) if more else self.view

    def looks_like(self, other: Trace) -> bool:
        """Whether the views are equal, and a recipe for a leaf of an assertion gives its match."""
        if self.view.key != other.view.key:
            return False
        recipes = (*self.asserted_recipes, *other.asserted_recipes)
        return self.view_with(recipes).key == other.view_with(recipes).key

    @cached_property
    def ambiguous_sum(self) -> Term | None:
        """A sum in the view that the intruder can make of sealed terms in two ways.

        The view shows one way, and the spelling of the names decides which.
        """
        sealer, derives = self.terms.sealer, self.terms.deduction.derives
        held = list(filter(sealer.is_sealed, self.terms.deduction.addends()))
        for term in in_sight(self.viewer.parts(self.events), sealer.seal) if len(held) > 1 else ():
            if is_sum(term) and not term.free:
                used = [part for part in cover(term, held, derives) or () if part in held]
                if any(cover(term, {*held} - {part}, derives) for part in used):
                    return term
        return None


class Observer:
    """Follows the runs of one side. Each frame begins with the `held` terms."""

    def __init__(self, protocol: Protocol, viewer: Viewer, held: tuple[Term, ...]) -> None:
        self.protocol, self.viewer, self.held = protocol, viewer, held
        self.start = Trace(viewer, viewer.start, held)

    def prefixes(self, events: Iterable[Event]) -> list[Trace]:
        """The trace after each number of these visible steps."""
        traces = [self.start]
        for event in events:
            traces.append(traces[-1].after(event))
        return traces

    def is_recipe(self, recipe: Recipe) -> bool:
        """Whether it uses only handles, public operations, and names that the intruder has."""
        if isinstance(recipe, Handle):
            return True
        if isinstance(recipe, Application):
            is_public = recipe.head in self.protocol.algebra.rules
        elif is_basic(recipe):
            name = recipe.children[0] if recipe.op == INV else recipe
            is_made = isinstance(name, Name) and self.protocol.is_made(name)
            return is_made or is_numeral(recipe) or recipe in self.viewer.names
        else:
            is_public = isinstance(recipe, App) and is_constructed(recipe) and is_buildable(recipe)
        return is_public and all(map(self.is_recipe, recipe.children))


def observers(sides: Sequence[Protocol]) -> tuple[Observer, Observer]:
    """The two sides' frames begin alike, with the compound terms that both give the intruder."""
    first, second = (Viewer(side) for side in sides)
    held = tuple(t for t in first.start.terms if not is_basic(t) and t in second.start.held)
    return Observer(sides[0], first, held), Observer(sides[1], second, held)
