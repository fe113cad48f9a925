"""Case distinctions: the one interface for questions about unknowns.

Each method answers yes or no for every instance of a node, or else raises `Split`. Only a caller
that has been let through may go on to look at the generic instance.

Every question comes down to whether some unknowns have certain values in one system. The cases
where they do are the node's refinements. The case where they do not keeps a disequation.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import combinations
from typing import TypeVar

from smtassert.algebra.rules import BUILDING
from smtassert.algebra.sums import components
from smtassert.algebra.table import Algebra, opening_keys
from smtassert.algebra.unification import Binding, Pair, RecipeVar, is_unbounded, unknowns_in
from smtassert.budget import cached, checkpoint
from smtassert.search.symbolic import static
from smtassert.search.symbolic.deducibility import UNDER_SUM, key_cases
from smtassert.search.symbolic.frames import KnowledgeBase
from smtassert.search.symbolic.refinement import Refinement, restricted, unknowns_of
from smtassert.search.symbolic.setting import Setting
from smtassert.search.symbolic.systems import Disequation, SearchNode, System
from smtassert.syntax import nodes
from smtassert.syntax.terms import INV, TERM, Term, Var, is_buildable

T = TypeVar("T")


class Split(Exception):
    """The node must be taken as these `cases`. If it `is_partial`, the others lead nowhere."""

    def __init__(self, cases: list[SearchNode], *, is_partial: bool = False) -> None:
        self.cases, self.is_partial = cases, is_partial


def in_each_case(node: SearchNode, work: Callable[[SearchNode], T]) -> Iterator[T]:
    """Do the work on the node, and again on each case whenever it asks for a split."""
    stack = [node]
    while stack:
        checkpoint()
        try:
            result = work(stack.pop())
        except Split as split:
            stack += reversed(split.cases)
        else:
            yield result


class Distinctions(Refinement):
    """The questions that one search may ask of its nodes."""

    def __init__(self, setting: Setting, *, is_single: bool) -> None:
        super().__init__(setting, is_single=is_single)
        self._questions: dict[tuple[KnowledgeBase, bool], list[Binding]] = {}

    def delivering(self, node: SearchNode, tag: str, sizes: Sequence[int]) -> SearchNode:
        """The node in which each pending system is handed so many of the same new unknowns."""
        count = node.deliveries.get(tag, 0)
        inbox = tuple(RecipeVar(f"{tag}:{count}:{i}", TERM) for i in range(max(sizes, default=0)))
        if not inbox:
            return node
        pending = [s._replace(inbox=inbox[:n]) for s, n in zip(node.pending, sizes, strict=True)]
        levels = dict(node.levels)
        levels.update((unknown, len(pending[0].frame)) for unknown in inbox)
        deliveries = {**node.deliveries, tag: count + 1}
        return node._replace(pending=tuple(pending), levels=levels, deliveries=deliveries)

    def ask(self, node: SearchNode, system: System, bindings: Iterable[Binding]) -> None:
        """Split on the first of the bindings that holds in some instances and not in all."""
        for binding in bindings:
            values = restricted(binding)
            if not values:
                continue
            self.consulted += 1
            top = max(node.levels[var] for var in unknowns_of(values))
            negation = Disequation(values, None if self.is_single else system.frame[:top])
            if negation not in node.disequations and (cases := self.cases(node, system, binding)):
                raise Split([*cases, node._replace(disequations=(*node.disequations, negation))])

    def require(self, node: SearchNode, system: System, bindings: Iterable[Binding]) -> None:
        """The same, for a system that gets nowhere unless one of the bindings holds."""
        if not self.is_single:
            self.ask(node, system, bindings)
            return
        distinct = {restricted(binding): binding for binding in bindings}
        cases = [c for key, b in distinct.items() if key for c in self.cases(node, system, b)]
        if cases:
            raise Split(cases, is_partial=True)

    def is_exception(self, node: SearchNode, system: System, question: str, why: str) -> bool:
        """Whether a question that no finite split settles goes otherwise than generically.

        The node is split on the answer itself, so each instance is in one of the two cases. Once a
        bound is reached there is no `holds` left to gain by that.
        """
        if question in system.assumed or self.cutoffs.reasons:
            return system.assumed.get(question, False)

        def case(answer: bool) -> SearchNode:
            def marked(s: System) -> System:
                guess = s.guess or why * answer
                return s._replace(assumed={**s.assumed, question: answer}, guess=guess)

            systems, pending = (tuple(map(marked, each)) for each in (node.systems, node.pending))
            return node._replace(systems=systems, pending=pending)

        raise Split([case(False), case(True)])

    def matches(
        self, node: SearchNode, system: System, ways: Sequence[Sequence[Pair]], *, needed: bool
    ) -> list[tuple[int, Binding]]:
        """Each way whose patterns match, with their values. It is `needed` that some way does."""
        found, possible, solver = [], [], self.solver(system)
        for index, pairs in enumerate(ways):
            for binding in solver.unifiers(pairs):
                if not any(isinstance(var, RecipeVar) for var in binding):
                    found.append((index, binding))
                else:
                    possible.append(binding)
        (self.require if needed and not found else self.ask)(node, system, possible)
        return found

    def settle_keys(self, node: SearchNode, system: System, *parts: nodes.Node) -> None:
        """What opens a term depends on its key, so that much of a key is never left unknown."""
        for part in parts:
            for unknown in _open_keys(self.frames.algebra, part) if part.has_vars else ():
                cases: list[Binding] = [{unknown: case} for case in key_cases(unknown)]
                raise Split([each for case in cases for each in self.cases(node, system, case)])

    def saturate(self, node: SearchNode, system: System, *, compared: bool = False) -> None:
        """Split until the same rules apply to the frame's pieces in every instance.

        If the frame is to be `compared`, also until the same tests pass.
        """
        for rule in static.schemas(self.frames.algebra).unlisted:
            if compared or (node.levels and rule.kind != BUILDING):
                self.cutoffs.add(f"the sum in the rule {rule} can be made in too many ways")
        if not node.levels:
            return
        self.settle_keys(node, system, *system.frame)
        base = self.frames.base(system.frame)
        if base.is_open:
            if (base, compared) not in self._questions:
                found = self._coincidences(system) if compared else self._unlockings(system)
                distinct = {restricted(binding): binding for binding in found}
                # The simplest values come first, so that an attack has no needless layer.
                keys = sorted(filter(None, distinct), key=lambda key: sum(t.size for _, t in key))
                self._questions[base, compared] = [distinct[key] for key in keys]
            self.ask(node, system, self._questions[base, compared])

    def _unlockings(self, system: System) -> Iterator[Binding]:
        return static.unlockings(self.solver(system), self.frames, system.frame)

    def _coincidences(self, system: System) -> Iterator[Binding]:
        solver, frame = self.solver(system), system.frame
        base = self.frames.base(frame)
        yield from static.coincidences(solver, self.frames, frame)
        # The relations among sums change only if their hidden components or their keys do.
        placed = [component for addend in base.addends for component in components(addend)]
        keys = [key for place, _ in placed for key, _ in place]
        parts = list(dict.fromkeys([*keys, *[part for _, part in placed]]))
        yield from self._equalities(system, parts)
        for place, part in placed if len(base.addends) > 1 else ():
            if is_unbounded(part) and not all(base.derives(key) for key, _ in place):
                self.cutoffs.add(self.about(system, unknowns_in(part)[0], UNDER_SUM))

    def unsealings(self, system: System, atoms: Sequence[Term]) -> Iterator[Binding]:
        """The bindings under which a sealed term is derived, opened or built, or is another."""
        solver, base = self.solver(system), self.frames.base(system.frame)
        for atom in atoms:
            if atom.has_vars or base.is_open:
                for needs in ([atom], opening_keys(atom), is_buildable(atom) and atom.children):
                    yield from solver.deriving(system.frame, needs) if needs else ()
            for other in atoms if atom.has_vars else ():
                yield from solver.unifiers([(atom, other)])

    def _equalities(self, system: System, terms: Sequence[Term]) -> Iterator[Binding]:
        """The bindings under which a hidden one of the terms is derivable, or two are equal."""
        solver, base = self.solver(system), self.frames.base(system.frame)
        hidden = [term for term in terms if not base.derives(term)]
        for term in hidden:
            if term.has_vars or base.is_open:
                yield from solver.deriving(system.frame, [term])
        for pair in combinations(terms, 2):
            if (pair[0].has_vars or pair[1].has_vars) and any(term in hidden for term in pair):
                yield from solver.unifiers([pair])


@cached(2**15)
def _open_keys(algebra: Algebra, part: nodes.Node) -> list[RecipeVar]:
    """The unknowns of any sort whose inverse stands in the part, or would open a term of it."""
    terms = [term for term in nodes.walk(part) if isinstance(term, Term) and term.has_vars]
    closed = [term for term in terms if all(isinstance(var, Var) for var in term.free)]
    keys = [*closed, *[key for term in closed for key in algebra.keys(term)]]
    inner = [key.children[0] for key in keys if key.op == INV]
    return [var for var in inner if isinstance(var, RecipeVar) and var.sort == TERM]
