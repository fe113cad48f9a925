"""Sealing: hiding from the rules of assertions what an agent cannot see into.

A term is sealed if it has no variable, is neither a basic name nor a pair, and the agent can
neither open nor build it. Each outermost sealed term becomes an atom. A sum that the agent builds
from terms it holds is the sum of those terms, each sealed. A declared rule counts neither as
opening nor as building, since it may give or take one argument and leave the others hidden.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import Any, TypeVar

from smtassert.algebra.rules import DEDUCE
from smtassert.algebra.sums import assembled, components, cover, without
from smtassert.algebra.table import opening_keys
from smtassert.check.kernel.deduction import Deduction
from smtassert.syntax.nodes import Node
from smtassert.syntax.terms import Atom, Term, is_constructed, is_sum, order, total

N = TypeVar("N", bound=Node)


class Sealer:
    """Seals for the agent who has `deduction`. With `enabled` off, no term counts as sealed."""

    def __init__(self, deduction: Deduction, enabled: bool = True) -> None:
        self.deduction = deduction
        self._enabled = enabled
        self._sealed: dict[Node, Any] = {}

    def is_sealed(self, term: Term) -> bool:
        return (
            self._enabled
            and not term.free
            and is_constructed(term)
            and not self._opens(term)
            and not self._builds(term)
        )

    def seal(self, node: N) -> N:
        """The term or assertion as the agent sees it."""
        if not node.children or not self._enabled:
            return node
        sealed: N | None = self._sealed.get(node)
        if sealed is None:
            sealed = self._sealed[node] = self._seal(node)
        return sealed

    def _opens(self, term: Term) -> bool:
        keys = opening_keys(term)
        return keys is not None and all(map(self.deduction.derives, keys))

    def _builds(self, term: Term) -> bool:
        origin = self.deduction.building(term)
        return origin is not None and origin.rule != DEDUCE

    def _seal(self, node: Node) -> Any:
        if isinstance(node, Term):
            if self.is_sealed(node):
                return Atom(node)
            if is_sum(node) and (parts := self._addends(node)):
                return total([self.seal(part) for part in parts])
        children = tuple([self.seal(child) for child in node.children])
        return node if children == node.children else node.rebuild(children)

    @cached_property
    def _sealed_addends(self) -> list[Term]:
        return sorted(filter(self.is_sealed, self.deduction.addends()), key=order)

    def _addends(self, term: Term) -> Sequence[Term] | None:
        """The terms that the agent sees a sum as made of, unless they are just its arguments."""
        if term.free:
            return self._with_held_apart(term)
        origin = self.deduction.building(term)
        if origin and origin.rule == "add":
            return origin.premises
        # Having a tally's votes and randomness does not stop it being the sum of its ballots.
        return cover(term, self._sealed_addends, self.deduction.derives)

    def _with_held_apart(self, term: Term) -> list[Term]:
        # The laws of sum merge a held term with a neighbour that has variables, as in
        # sum(b, ballot(x, y, k)). It is taken out again, or its content would lie open.
        rest, held = components(term), []
        others: list[Term] = []
        for addend in self._sealed_addends:
            counted = components(addend)
            while (smaller := without(rest, counted)) and (parts := assembled(smaller)):
                rest, others = smaller, parts
                held.append(addend)
        return [*held, *others]
