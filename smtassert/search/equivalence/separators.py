"""Finding a small assertion that the intruder derives after one run and not after the other."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from itertools import count
from typing import Any

from smtassert import bounds
from smtassert.check.kernel.proof import Sequent
from smtassert.check.runs.runs import Run
from smtassert.check.twins import observers
from smtassert.check.twins.views import Viewer, replace_leaves
from smtassert.model.verdicts import FAILS, HOLDS
from smtassert.prover import decided, prove
from smtassert.search.comparisons import RecipeTest, Referent, Separator
from smtassert.syntax.assertions import And, Assertion, Eq, Exists, conjuncts
from smtassert.syntax.names import unused_name
from smtassert.syntax.nodes import Node, walk
from smtassert.syntax.printer import Printer
from smtassert.syntax.substitution import substitute
from smtassert.syntax.terms import (
    INTRUDER,
    TERM,
    LogicVar,
    Term,
    Var,
    is_basic,
    is_constructed,
    tuple_of,
)


def find_separator(runs: tuple[Run, Run]) -> Separator | None:
    """Each side in turn offers all that it knows as a test, which is then shrunk."""
    tests = [test for own in (0, 1) if (test := _Tests(runs, own).smallest())]
    if not tests:
        return None
    test = min(tests, key=lambda test: test.size)
    handles = tuple(handle for handle in _handles(runs) if handle.var in test.free)
    first, second = (prove(_sequent(runs, side, test, handles)) for side in (0, 1))
    if {first.verdict, second.verdict} != {HOLDS, FAILS}:
        return None
    return Separator(test, handles, (first, second))


def is_reflexive(separator: Separator) -> bool:
    """Whether, where it holds, it says only that terms equal themselves."""
    goal = next(answer.sequent.goal for answer in separator.answers if answer.verdict == HOLDS)
    assert isinstance(goal, Assertion)
    return all(isinstance(p, Eq) and p.children[0] is p.children[1] for p in conjuncts(goal))


def as_recipe_test(separator: Separator, show: Printer) -> RecipeTest:
    """A reflexive separator as what it comes to: comparing two terms, or having one."""
    equalities = [part.children for part in conjuncts(separator.test)]
    recipes = list(dict.fromkeys(map(tuple_of, zip(*equalities, strict=True))))
    values = []
    for side, answer in enumerate(separator.answers):
        meanings = {handle.var: handle.terms[side] for handle in separator.handles}
        terms = [substitute(recipe, meanings) for recipe in recipes]
        derives = answer.sequent.knowledge.deduction.derives
        values.append(tuple(term if derives(term) else None for term in terms))
    right = show(recipes[1]) if recipes[1:] else None
    return RecipeTest(show(recipes[0]), right, separator.handles, (values[0], values[1]))


def _handles(runs: tuple[Run, Run]) -> list[Referent]:
    taken = {name for run in runs for name in run.protocol.signature.declared()}
    messages = [[event.term for event in run.network_events] for run in runs]
    handles = [
        Referent(Var(unused_name(f"w{index + 1}", taken), TERM), index, (first, second))
        for index, (first, second) in enumerate(zip(*messages, strict=False))
        if first is not None and second is not None
    ]
    # The intruder can compare any sealed term that it holds, and so one that it began with.
    starts = [run.states[0].knowledge[INTRUDER].sealer for run in runs]
    base = [
        term
        for term in starts[0].deduction.pieces
        if all(term in start.deduction.pieces and start.is_sealed(term) for start in starts)
    ]
    # Those that recipes can name have the same numbers here.
    held = dict.fromkeys((*observers([run.protocol for run in runs])[0].held, *base))
    return handles + [
        Referent(Var(unused_name(f"held{index + 1}", taken), TERM), None, (term, term))
        for index, term in enumerate(held)
        if term in base
    ]


def _sequent(
    runs: Sequence[Run], side: int, test: Assertion, handles: Sequence[Referent]
) -> Sequent:
    goal = substitute(test, {handle.var: handle.terms[side] for handle in handles})
    return Sequent(runs[side].state.knowledge[INTRUDER], goal, compares_atoms=True)


class _Tests:
    """The tests that hold after `runs[own]`, as lists of facts whose free variables are hidden."""

    def __init__(self, runs: tuple[Run, Run], own: int) -> None:
        self._runs, self._own = runs, own
        self._handles = _handles(runs)
        self._knowledge = runs[own].state.knowledge[INTRUDER]
        self._viewers = [Viewer(run.protocol) for run in runs]
        self._hidden: dict[Term, Term] = {}
        self._numbers = count()

    def smallest(self) -> Assertion | None:
        facts = sorted(dict.fromkeys(self._facts()), key=lambda fact: fact.size)
        # One fact is most often enough, and is far cheaper to refute than all of them.
        chosen = next(([fact] for fact in facts if self._separates([fact])), None)
        if chosen is None and self._separates(facts):
            chosen = self._fewest(facts)
        return None if chosen is None else _tidy(_closed(self._simplest(chosen)))

    def _facts(self) -> Iterator[Assertion]:
        seal = self._knowledge.sealer.seal
        for handle in self._handles:
            term = handle.terms[self._own]
            if self._derives(self._own, Eq(term, term)):
                # A handle names a leaf better than a variable does.
                if self._viewers[self._own].is_leaf(seal(term)) and seal(term) not in self._hidden:
                    self._hidden[seal(term)] = handle.var
                yield Eq(handle.var, self._hide(seal(term)))
        terms = {handle.terms[self._own]: handle.var for handle in reversed(self._handles)}
        named = {seal(term): var for term, var in terms.items() if not is_basic(term)}
        for assertion in self._knowledge.assertions:
            for part in conjuncts(assertion):
                yield self._hide(seal(part))
                yield self._hide(_replaced(seal(part), named))
        for piece in self._knowledge.sealer.deduction.pieces:
            if is_basic(piece) and not self._is_hidden(piece):
                yield Eq(piece, piece)

    def _is_hidden(self, leaf: Term) -> bool:
        return all(viewer.is_leaf(leaf) for viewer in self._viewers)

    def _hide(self, sealed: Node) -> Any:
        def hide(leaf: Term) -> Term:
            if self._is_hidden(leaf) and leaf not in self._hidden:
                self._hidden[leaf] = self._new_variable()
            return self._hidden.get(leaf, leaf)

        return replace_leaves(sealed, hide)

    def _new_variable(self) -> LogicVar:
        return LogicVar(f"?{next(self._numbers)}")

    def _fewest(self, facts: list[Assertion]) -> list[Assertion]:
        length = len(facts)
        while length:
            length //= 2
            start = len(facts)
            while start > 0:
                end, start = start, max(0, start - length - 1)
                if self._separates(fewer := facts[:start] + facts[end:]):
                    facts = fewer
        return facts

    def _simplest(self, facts: list[Assertion]) -> list[Assertion]:
        """Hide each compound term that the test can do without."""
        whole = And.of(facts)
        for _, term in zip(range(bounds.MOST_TEST_SIMPLIFICATIONS), walk(whole), strict=False):
            if isinstance(term, Term) and is_constructed(term) and term in set(walk(whole)):
                is_bound = any(variable not in whole.free for variable in term.free)
                simpler = _replaced(whole, {term: self._new_variable()})
                if not is_bound and self._separates([simpler]):
                    whole = simpler
        return list(conjuncts(whole))

    def _separates(self, facts: Sequence[Assertion]) -> bool:
        if not facts:
            return False
        test = _closed(facts)
        sealers = [run.state.knowledge[INTRUDER].sealer for run in self._runs]
        if any(isinstance(n, Term) and s.is_sealed(n) for n in walk(test) for s in sealers):
            return False
        return self._derives(1 - self._own, test) is False and bool(self._derives(self._own, test))

    def _derives(self, side: int, test: Assertion) -> bool | None:
        return decided(_sequent(self._runs, side, test, self._handles))


def _closed(facts: Sequence[Assertion]) -> Assertion:
    whole = And.of(facts)
    return Exists.of([variable for variable in whole.free if isinstance(variable, LogicVar)], whole)


def _tidy(test: Assertion) -> Assertion:
    """The test with plain names for its hidden variables."""
    if not isinstance(test, Exists):
        return test
    taken = {node.head for node in walk(test) if isinstance(node, LogicVar)}
    names = (LogicVar(name) for number in count(1) if (name := f"z{number}") not in taken)
    renaming = {v: next(names) if v.head.startswith("?") else v for v in test.head}
    return Exists.of(list(renaming.values()), substitute(test.children[0], renaming))


def _replaced(node: Node, replacements: Mapping[Term, Term]) -> Any:
    """The node with these whole terms replaced, outermost first."""
    if isinstance(node, Term) and (node in replacements or not is_constructed(node)):
        return replacements.get(node, node)
    return node.rebuild([_replaced(child, replacements) for child in node.children])
