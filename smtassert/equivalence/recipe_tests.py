"""Finding short recipe tests that tell two ground frames apart."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence

from smtassert.algebra.recipes import Application, Handle, Recipe, Test, evaluate
from smtassert.algebra.table import Algebra
from smtassert.budget import checkpoint
from smtassert.protocol.twins import separates
from smtassert.symbolic.static import distinguishing_test
from smtassert.syntax.nodes import walk
from smtassert.syntax.terms import Term, is_basic, is_numeral

Frame = Sequence[Term]


class TestFinder:
    """A source of tests that use these `names`. A test that served once is tried first."""

    __test__ = False  # not one of pytest's

    def __init__(self, algebra: Algebra, names: Iterable[Term]) -> None:
        self.algebra, self.names = algebra, tuple(dict.fromkeys(names))
        self._found: list[Test] = []
        self._alike: set[tuple[Frame, Frame]] = set()

    def __call__(self, first: Frame, second: Frame) -> Test | None:
        frames = tuple(first), tuple(second)
        if frames in self._alike:
            return None
        if test := next((test for test in self._found if separates(test, *frames)), None):
            return test
        if (test := distinguishing_test(self.algebra, self.names, *frames)) is None:
            self._alike.add(frames)
            return None
        self._found.append(self._shortened(test, *frames))
        return self._found[-1]

    def _shortened(self, test: Test, first: Frame, second: Frame) -> Test:
        passing = first if test.passes(first) else second
        while True:
            checkpoint()
            shorter = (t for t in self._variants(test, passing) if _cost(t) < _cost(test))
            better = min(
                (t for t in shorter if separates(t, first, second)), key=_cost, default=None
            )
            if better is None:
                # What is computed comes first, and what it is compared with second.
                return Test(*sorted(test, key=lambda r: (is_basic(r), -r.size, -_latest(r))))
            test = better

    def _variants(self, test: Test, frame: Frame) -> Iterator[Test]:
        """The test on parts of its recipes, or with a name or a handle for one of those parts."""
        if test.left.head == test.right.head:
            yield from map(Test, test.left.children, test.right.children)
        for part in (node for node in walk(*test) if isinstance(node, Term)):
            if isinstance(part, Application):
                yield Test(part, part)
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


def _latest(recipe: Recipe) -> int:
    return max((node.index for node in walk(recipe) if isinstance(node, Handle)), default=-1)


def _replaced(recipe: Recipe, part: Recipe, other: Recipe) -> Recipe:
    if recipe is part or is_basic(recipe) or not recipe.children:
        return other if recipe is part else recipe
    rebuilt: Recipe = recipe.rebuild([_replaced(child, part, other) for child in recipe.children])
    return rebuilt
