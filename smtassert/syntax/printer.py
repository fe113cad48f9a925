"""Terms, assertions and rules as text that reads back as the same thing."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from smtassert.syntax.assertions import And, Assertion, Eq, Exists, Or, Pred, Rule, Says, Sent
from smtassert.syntax.names import is_name, unused_name
from smtassert.syntax.nodes import Node, walk
from smtassert.syntax.substitution import same, substitute
from smtassert.syntax.terms import (
    ENCRYPT,
    PAIR,
    SUM,
    App,
    Atom,
    LogicVar,
    Name,
    NotAKeyError,
    Term,
    Var,
    is_sum,
    vars_of,
)

_ANYWHERE, _IN_OR, _IN_AND, _IN_PREFIX = range(4)


@dataclass(frozen=True)
class Abbreviation:
    """A definition, as a body over one variable for each parameter."""

    name: str
    parameters: tuple[Var, ...]
    body: Node

    def arguments(self, node: Node) -> list[Term] | None:
        """The arguments with which the definition expands to `node`, if there are any."""
        values: dict[Any, Term] = {}
        sums: list[tuple[Node, Node]] = []
        if not _fits(self.body, node, values, sums):
            return None
        for body, term in sums:
            for part, child in zip(body.children, term.children, strict=False):
                if not values.keys() >= {*vars_of(part)}:
                    _fits(part, child, values, sums)
        if len(values) < len(self.parameters):
            return None
        try:
            expanded: Any = substitute(self.body, values)
        except NotAKeyError:
            return None
        if expanded is node or (isinstance(node, Assertion) and same(expanded, node)):
            return [values[parameter] for parameter in self.parameters]
        return None


class Printer:
    """A printer that folds `abbreviations` back. With `mark_atoms` it writes an atom as `#t`."""

    def __init__(
        self, abbreviations: Sequence[Abbreviation] = (), *, mark_atoms: bool = False
    ) -> None:
        foldable = [
            abbreviation
            for abbreviation in abbreviations
            if abbreviation.body.children
            and {*abbreviation.parameters} <= {*abbreviation.body.free}
        ]
        self._abbreviations = sorted(foldable, key=lambda abbreviation: -abbreviation.body.size)
        self._mark_atoms = mark_atoms

    def __call__(self, item: Node | Rule) -> str:
        if isinstance(item, Rule):
            return self._rule(item)
        return self._node(item, _ANYWHERE, {})

    def _rule(self, rule: Rule) -> str:
        spelling = self._bind(rule.variables, And.of([rule.premise, rule.conclusion]), {})
        premise = self._node(rule.premise, _IN_OR, spelling)
        text = f"{premise} => {self._node(rule.conclusion, _ANYWHERE, spelling)}"
        bound = ", ".join([spelling[variable] for variable in rule.variables])
        return f"forall {bound}: {text}" if bound else text

    def _node(self, node: Node, place: int, spelling: Mapping[Term, str]) -> str:
        for abbreviation in self._abbreviations:
            if (args := abbreviation.arguments(node)) is not None:
                return self._call(abbreviation.name, args, spelling)
        if isinstance(node, Term):
            return self._term(node, spelling)
        parts = node.children
        if isinstance(node, Pred):
            return self._call(node.head, parts, spelling)
        if isinstance(node, Eq):
            text = " = ".join([self._node(side, _ANYWHERE, spelling) for side in parts])
            bracketed = place == _IN_PREFIX
        elif isinstance(node, Says | Sent):
            speaker, what = [self._node(part, _IN_PREFIX, spelling) for part in parts]
            return f"{speaker} {'says' if isinstance(node, Says) else 'sent'} {what}"
        elif isinstance(node, Exists):
            inner = self._bind(node.head, parts[0], spelling)
            bound = ", ".join([inner[variable] for variable in node.head])
            text = f"exists {bound}: {self._node(parts[0], _ANYWHERE, inner)}"
            bracketed = place != _ANYWHERE
        else:
            word, level = (" or ", _IN_OR) if isinstance(node, Or) else (" and ", _IN_AND)
            # Precedence would do for `and` within `or`, but brackets are easier to read.
            text = word.join([self._node(part, level, spelling) for part in parts])
            bracketed = place != _ANYWHERE
        return f"({text})" if bracketed else text

    def _term(self, term: Term, spelling: Mapping[Term, str]) -> str:
        if isinstance(term, Name):
            return term.text
        if isinstance(term, Var):
            return term.name
        if isinstance(term, LogicVar):
            return spelling.get(term, term.head)
        if isinstance(term, Atom):
            return ("#" if self._mark_atoms else "") + self._node(term.head, _ANYWHERE, {})
        if term.op == PAIR:
            parts = []
            while term.op == PAIR:
                first, term = term.children
                parts.append(first)
            return self._call("", [*parts, term], spelling)
        if term.op == ENCRYPT:
            message, key = [self._node(part, _ANYWHERE, spelling) for part in term.children]
            return f"{{{message}}}_{key}"
        # Anyone can derive a function of no arguments, so it must not pass for a name.
        return self._call(term.op, term.children, spelling) + ("" if term.children else "()")

    def _call(self, name: str, args: Sequence[Node], spelling: Mapping[Term, str]) -> str:
        if not args:
            return name
        return f"{name}({', '.join([self._node(arg, _ANYWHERE, spelling) for arg in args])})"

    def _bind(
        self, binders: Sequence[LogicVar], body: Node, spelling: Mapping[Term, str]
    ) -> dict[Term, str]:
        """Spell the binders so that none hides a name or an outer variable in the body."""
        bound = set(binders)
        taken = {*spelt_names(body), *(a.name for a in self._abbreviations)}
        taken.update(spelling.get(v, v.head) for v in body.free if v not in bound)
        inner = dict(spelling)
        for binder in binders:
            inner[binder] = unused_name(binder.head if is_name(binder.head) else "x", taken)
            taken.add(inner[binder])
        return inner


def spelt_names(*nodes: Node) -> Iterator[str]:
    """Every name, variable, function and predicate that printing these writes."""
    for node in walk(*nodes):
        if isinstance(node, Name | Var):
            yield node.head[0]
        elif isinstance(node, App):
            yield node.op
        elif isinstance(node, Pred):
            yield node.head
        elif isinstance(node, Atom):
            yield from spelt_names(node.head)


def _fits(body: Node, node: Node, values: dict[Any, Term], sums: list[tuple[Node, Node]]) -> bool:
    """Whether `node` may be `body` with `values` for its variables, which this fills in.

    Quantified variables are not told apart. The laws of sum regroup what is substituted in one, so
    `sums` are put aside, for the rest of the body to give their values first.
    """
    if isinstance(body, Var):
        return isinstance(node, Term) and values.setdefault(body, node) is node
    if isinstance(body, App) and body.op == SUM:
        sums.append((body, node))
        return is_sum(node)
    if type(body) is not type(node) or len(body.children) != len(node.children):
        return False
    if body.head != node.head and not isinstance(body, LogicVar | Exists):
        return False
    pairs = zip(body.children, node.children, strict=True)
    return all(_fits(part, child, values, sums) for part, child in pairs)


show = Printer()


def show_deduction(premises: Sequence[Term], conclusion: Term) -> str:
    text = f"{', '.join(map(show, premises))} => {show(conclusion)}"
    variables = dict.fromkeys(show(var) for premise in premises for var in premise.free)
    return f"forall {', '.join(variables)}: {text}" if variables else text
