"""Finding short recipe tests that tell two ground frames apart."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Iterator, Sequence

from smtassert.algebra.recipes import Application, Handle, Recipe, Test, evaluate
from smtassert.algebra.rules import OPENING
from smtassert.budget import checkpoint
from smtassert.check.twins import separates
from smtassert.check.twins.reductions import Spellings
from smtassert.model.protocols import Protocol
from smtassert.search.symbolic.static import distinguishing_test
from smtassert.syntax.nodes import walk
from smtassert.syntax.terms import SUM, Term, is_basic, is_numeral, total

Frame = Sequence[Term]


class TestFinder:
    """A source of tests that use these `names`. A test that served once is tried first."""

    __test__ = False  # not one of pytest's

    def __init__(self, sides: Sequence[Protocol], names: Iterable[Term]) -> None:
        self.algebra, self.names = sides[0].algebra, tuple(dict.fromkeys(names))
        # No test spells a fresh value, so frames that differ in those alone pass the same tests.
        self._spellings = Spellings({name for side in sides for name in side.makers})
        self._found: list[Test] = []
        self._alike: set[tuple[Hashable, Hashable]] = set()

    def __call__(self, first: Frame, second: Frame) -> Test | None:
        frames = tuple(first), tuple(second)
        spelt = self._spellings.of(first), self._spellings.of(second)
        if spelt[0] == spelt[1] or spelt in self._alike:
            return None
        if test := next((test for test in self._found if separates(test, *frames)), None):
            return test
        if (test := distinguishing_test(self.algebra, self.names, *frames)) is None:
            self._alike.add(spelt)
            return None
        self._found.append(self._shortened(test, *frames))
        return self._found[-1]

    def prefer(self, test: Test) -> None:
        self._found.insert(0, test)

    def _shortened(self, test: Test, first: Frame, second: Frame) -> Test:
        passing = first if test.passes(first) else second
        while True:
            checkpoint()
            shorter = (t for t in self._variants(test, passing) if _cost(t) < _cost(test))
            better = min(
                (t for t in shorter if separates(t, first, second)), key=_cost, default=None
            )
            if better is None:
                return Test(*sorted(test, key=_prominence, reverse=True))
            test = better

    def _variants(self, test: Test, frame: Frame) -> Iterator[Test]:
        """The test on parts of its recipes, or with a name or a handle for one of those parts."""
        if test.left.head == test.right.head:
            yield from map(Test, test.left.children, test.right.children)
        for whole, built in (test, test[::-1]):
            for rule, premises, part in self.algebra.openings(built):
                if rule.kind == OPENING and len(premises) == 1:
                    yield Test(Application(rule, whole), part)
        for part in (node for node in walk(*test) if isinstance(node, Term)):
            if isinstance(part, Application):
                yield Test(part, part)
            if is_numeral(part):
                yield Test(*(_left_out_of_sums(recipe, part) for recipe in test))
            value = evaluate(part, frame)
            spellings: list[Recipe] = [Handle(i) for i, term in enumerate(frame) if term is value]
            if value is not None and (value in self.names or is_numeral(value)):
                spellings.insert(0, value)
            for other in spellings:
                yield Test(part, other)
                yield Test(*(_replaced(recipe, part, other) for recipe in test))


def _cost(test: Test) -> tuple[int, int]:
    """Fewer symbols are better, and then fewer handles."""
    handles = sum(isinstance(node, Handle) for node in walk(*test))
    return (test.left.size + (1 if test.left is test.right else test.right.size)), handles


def _prominence(recipe: Recipe) -> tuple[bool, int]:
    """A message is named first, and what it is compared with second."""
    handles = [node.index for node in walk(recipe) if isinstance(node, Handle)]
    return isinstance(recipe, Handle), max(handles, default=-1)


def _replaced(recipe: Recipe, part: Recipe, other: Recipe) -> Recipe:
    if recipe is part or is_basic(recipe) or not recipe.children:
        return other if recipe is part else recipe
    rebuilt: Recipe = recipe.rebuild([_replaced(child, part, other) for child in recipe.children])
    return rebuilt


def _left_out_of_sums(recipe: Recipe, filler: Recipe) -> Recipe:
    if is_basic(recipe) or not recipe.children:
        return recipe
    children = [_left_out_of_sums(child, filler) for child in recipe.children]
    if recipe.op == SUM:
        return total([child for child in children if child is not filler] or children)
    rebuilt: Recipe = recipe.rebuild(children)
    return rebuilt
