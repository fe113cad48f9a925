"""Warnings for the undeclared names in a query. Each stands for any term, which weakens it."""

from __future__ import annotations

import re
from collections.abc import Hashable, Iterator, Sequence

from smtassert.check.kernel.proof import Knowledge
from smtassert.check.runs.runs import Run
from smtassert.errors import did_you_mean
from smtassert.model.protocols import Protocol
from smtassert.syntax.assertions import Eq, Pred, Says, Sent
from smtassert.syntax.nodes import Node, walk
from smtassert.syntax.terms import Atom, LogicVar, Name, Term, order

# A short name is near enough to any other, so only its other case is suggested.
_SHORT = re.compile(r".[0-9']*")
# What mathematics calls its unknowns. Nobody means a value by these.
_CONVENTIONAL = re.compile(r"[u-zU-Z][0-9']*")
_MOST_VALUES_SHOWN = 5


def about_unknowns(
    protocol: Protocol, unknowns: Sequence[LogicVar], after: Run | None = None
) -> Iterator[str]:
    """A line for each unknown that is spelt like a name of the protocol."""
    variables = {var.name for role in protocol.roles for var in role.variables}
    names = [*protocol.signature.names]
    if after and unknowns:
        bound = walk(*[value for values in after.state.values for value in values.values()])
        names += [*protocol.fresh_names, *[n.text for n in bound if isinstance(n, Name)]]
    for text in [unknown.head for unknown in unknowns]:
        is_short = _SHORT.fullmatch(text)
        near = did_you_mean(text, [n for n in names if not is_short or n == text.swapcase()])
        if text in protocol.fresh_names:
            yield f"{text} is a fresh name only in a run; here it stands for any term."
        elif text in variables:
            yield f"{text} stands for any term here, not for the role's variable{near or '.'}"
        elif near:
            yield f"{text} stands for any term here{near}"


def about_values(
    protocol: Protocol, knowledge: Knowledge, reading: Node, unknowns: Sequence[LogicVar]
) -> Iterator[str]:
    """A line for each unknown that stands where the certificates have a public value."""
    suspects = [unknown for unknown in unknowns if not _CONVENTIONAL.fullmatch(unknown.head)]
    if not suspects:
        return
    sealer, flow = knowledge.sealer, _Flow()
    for scope, assertion in enumerate((reading, *knowledge.assertions)):
        flow.add(sealer.seal(assertion), scope)
    for unknown in suspects:
        ground = [t for t in flow.beside(unknown, 0) if not any(map(_is_hidden, walk(t)))]
        if values := sorted(filter(sealer.deduction.derives, ground), key=order):
            shown = [*map(protocol.show, values[:_MOST_VALUES_SHOWN])]
            listed = ", ".join(shown + ["..."] * (len(values) > len(shown)))
            yield (
                f"{unknown.head} is not declared, so it stands for any term, in a place where the "
                f"certificates have {listed}; write the value that you mean, declare "
                f"{unknown.head} under 'constants', or bind it with 'exists'"
            )


def _is_hidden(node: Node) -> bool:
    return isinstance(node, LogicVar | Atom)


class _Flow:
    """Which terms stand in one another's place, by `=` or as one argument of one predicate.

    Connectives are ignored. A name joins nothing, or every use of it would be one place.
    """

    def __init__(self) -> None:
        self._parents: dict[Hashable, Hashable] = {}
        self._terms: dict[Hashable, dict[Term, None]] = {}
        self._arguments: dict[Hashable, dict[Hashable, list[Hashable]]] = {}

    def add(self, node: Node, scope: int) -> None:
        if isinstance(node, Eq):
            self._join(*[self._place(side, scope) for side in node.children])
            return
        for index, child in enumerate(node.children):
            if not isinstance(child, Term):
                self.add(child, scope)
            elif isinstance(node, Pred | Says | Sent):
                self._join((type(node).__name__, node.head, index), self._place(child, scope))

    def beside(self, variable: LogicVar, scope: int) -> list[Term]:
        return list(self._terms.get(self._root((variable, scope)), ()))

    def _place(self, term: Term, scope: int) -> Hashable:
        if _is_hidden(term):
            return (term, scope) if isinstance(term, LogicVar) else term
        place = object()
        self._terms[place] = {term: None}
        arguments = [self._place(child, scope) for child in term.children]
        self._arguments[place] = {(term.op, len(arguments)): arguments}
        return place

    def _root(self, place: Hashable) -> Hashable:
        while place in self._parents:
            parent = self._parents[place]
            self._parents[place] = place = self._parents.get(parent, parent)
        return place

    def _join(self, first: Hashable, second: Hashable) -> None:
        pending = [(first, second)]
        while pending:
            kept, joined = map(self._root, pending.pop())
            if kept != joined:
                self._parents[joined] = kept
                self._terms.setdefault(kept, {}).update(self._terms.pop(joined, {}))
                shapes = self._arguments.setdefault(kept, {})
                for head, arguments in self._arguments.pop(joined, {}).items():
                    pending += zip(shapes.setdefault(head, arguments), arguments, strict=True)
