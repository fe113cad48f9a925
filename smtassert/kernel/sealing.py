"""Sealing: hiding from the rules of assertions what an agent cannot see into.

A term is sealed if it has no variable, is neither a basic name nor a pair, and the agent can
neither open nor build it. Each outermost sealed term becomes an atom. A sum that the agent builds
from terms it holds is the sum of those terms, each sealed.
"""

from __future__ import annotations

from typing import Any, TypeVar

from smtassert.kernel.deduction import Deduction, opening_key
from smtassert.kernel.summing import assembled, components
from smtassert.syntax.nodes import Node
from smtassert.syntax.terms import BALLOT, PAIR, Atom, Term, is_constructed, is_sum, order, total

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
            and term.op != PAIR
            and not self._opens(term)
            and self.deduction.building(term) is None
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
        key = None if term.children and term.children[-1].free else opening_key(term)
        return key is not None and self.deduction.derives(key)

    def _seal(self, node: Node) -> Any:
        if isinstance(node, Term):
            if self.is_sealed(node):
                return Atom(node)
            if is_sum(node) and not self._opens(node) and (parts := self._addends(node)):
                return total([self.seal(part) for part in parts])
        children = tuple([self.seal(child) for child in node.children])
        return node if children == node.children else node.rebuild(children)

    def _addends(self, term: Term) -> tuple[Term, ...]:
        """The terms that the agent sees a sum as made of, unless they are just its arguments."""
        if not term.free:
            origin = self.deduction.building(term)
            return origin.premises if origin and origin.rule == "add" else ()
        # The law of ballots has merged any held ballot with a neighbour that has variables, as in
        # sum(b, ballot(x, y, k)). It is taken out again, or its vote would lie open.
        rest, held = components(term), []
        for ballot in sorted(self.deduction.addends(), key=order):
            if ballot.op == BALLOT and self.is_sealed(ballot):
                counted = components(ballot)
                while counted <= rest and assembled(rest - counted):
                    rest -= counted
                    held.append(ballot)
        return (*held, *(assembled(rest) or ())) if held else ()
