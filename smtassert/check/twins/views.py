"""What the intruder sees of a run.

A view is the intruder's initial knowledge and the visible steps, all sealed with what it knows at
the end. Its *leaves*, the atoms and the names that no test may use, are numbered in a way that
depends on their places alone. Two views are then the same up to renaming exactly when their keys
are equal.

The arguments of a commutative function have no order, so here it counts as a sum.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any, NamedTuple

from smtassert.algebra.table import opening_keys
from smtassert.budget import checkpoint
from smtassert.check.kernel.proof import Knowledge
from smtassert.check.kernel.sealing import Sealer
from smtassert.check.runs.knowledge import initial_knowledge, learn
from smtassert.check.runs.messages import names_in
from smtassert.check.runs.states import Event
from smtassert.check.runs.turns import with_inverses
from smtassert.model.actions import CLOSE, DEADLINE, POST, RECEIVE, SEND
from smtassert.model.protocols import Label, Protocol
from smtassert.syntax.assertions import Assertion, Exists, Sent
from smtassert.syntax.nodes import Node, walk
from smtassert.syntax.substitution import canonical
from smtassert.syntax.terms import (
    INTRUDER,
    INV,
    SUM,
    Atom,
    Term,
    inverse,
    is_basic,
    is_commutative,
    is_numeral,
)

_MOST_TEMPLATES_CACHED = 200_000

Numbers = Mapping[Term, int]


class View(NamedTuple):
    """`leaves` is in the order of their numbers, so equal views give a renaming by `zip`.

    It is the only renaming if the view `is_rigid`: each leaf occurs somewhere outside a sum.
    """

    key: Hashable
    leaves: tuple[Term, ...]
    is_rigid: bool


class _Template(NamedTuple):
    """A node's text with gaps for its `leaves`, and for the `sums` that have leaves in no order."""

    text: str
    leaves: tuple[Term, ...] = ()
    sums: tuple[Term, ...] = ()
    all_leaves: tuple[Term, ...] = ()


def label(event: Event) -> Label:
    """What the intruder sees of a visible step, apart from its message."""
    if event.kind in (POST, CLOSE, DEADLINE):
        return event.kind, event.name
    return event.kind, event.agent if event.kind in (SEND, RECEIVE) else None


class Viewer:
    """Gives the views of one protocol's runs.

    `start` is the terms that the intruder begins with, and `names` the basic ones that it derives.
    """

    def __init__(self, protocol: Protocol) -> None:
        self._protocol = protocol
        common = initial_knowledge(protocol, INTRUDER)
        terms = initial_knowledge(protocol, INTRUDER, parameters=True).terms
        self.start = learn(Knowledge(terms, seal=protocol.seal, algebra=common.algebra))
        known = [piece for piece in self.start.sealer.deduction.pieces if is_basic(piece)]
        self._nameable = {*known, *map(inverse, known)}
        self.names = frozenset(name for name in known if not is_numeral(name))
        self._initial: list[Node] = [term for term in common.terms if not is_basic(term)]
        self._initial += common.assertions
        self._initial += protocol.theory_parts
        self._asserts_sent = any(isinstance(node, Sent) for node in walk(*protocol.theory_parts))
        # Sessions are listed in no particular order, and so their parameters have none.
        self._parameters = [t for t in terms if not is_basic(t) and t not in common.terms]
        self._templates: dict[Node, _Template] = {}

    def learnt(self, terms: Knowledge, event: Event) -> Knowledge:
        """The intruder's terms after one more visible step."""
        if event.is_delivery:
            new = self.made_names(event)
        else:
            new = event.carried
            if event.agent is INTRUDER:
                place = (event.session, event.position)
                new += with_inverses(n for n, at in self._protocol.makers.items() if at == place)
        return learn(terms, new) if new else terms

    def made_names(self, event: Event) -> tuple[Term, ...]:
        return with_inverses(filter(self._protocol.is_made, names_in(event.term, event.assertion)))

    def is_leaf(self, node: Node) -> bool:
        if not isinstance(node, Term) or is_numeral(node):
            return False
        return isinstance(node, Atom) or (is_basic(node) and node not in self._nameable)

    def leaves(self, *sealed: Node) -> list[Term]:
        return list({leaf: None for node in sealed for leaf in self._template(node).all_leaves})

    def parts(self, events: Sequence[Event]) -> list[Node]:
        """All the terms and assertions in the view of these steps, before sealing."""
        own = [part for event in events for part in (event.term, event.assertion) if part]
        return [*self._initial, *self._parameters, *own]

    def asserted(self, events: Sequence[Event]) -> list[Node]:
        """Those of the parts in which a name does not look like an atom."""
        sent = [e.term for e in events if e.kind == SEND and e.term and self._asserts_sent]
        return [*[part for part in self.parts(events) if not part.is_term], *sent]

    def view(self, events: Sequence[Event], terms: Knowledge) -> View:
        """The view of these visible steps, after which the intruder has `terms`."""
        sealer = terms.sealer
        numbers: dict[Term, int] = {}
        texts: list[str | None] = []
        places: list[int] = []
        sums: list[Sequence[Term]] = []
        parts = [part for event in events for part in (event.term, event.assertion)]
        for part in (*self._initial, *parts):
            if part is None:
                texts.append(None)
                continue
            template = self._template(_sealed(sealer, part))
            texts.append(template.text)
            if template.all_leaves:
                places += [numbers.setdefault(leaf, len(numbers)) for leaf in template.leaves]
                sums += [term.children for term in template.sums]
        asserted = self.leaves(*map(sealer.seal, self.asserted(events)))
        if self._parameters:
            sums.append([sealer.seal(term) for term in self._parameters])

        def rest(numbers: Numbers) -> tuple[Any, ...]:
            # A name and an atom look alike outside assertions. The two halves of a key pair open
            # each other's ciphertexts, so a renaming must keep them together.
            return (
                tuple([self._spelt_unordered(parts, numbers) for parts in sums]),
                tuple(sorted([(numbers.get(t, -1), isinstance(t, Atom)) for t in asserted])),
                _key_pairs(numbers),
            )

        in_sums = self.leaves(*[part for parts in sums for part in parts])
        loose = [leaf for leaf in in_sums if leaf not in numbers]
        final = _numbered(numbers, loose, rest)
        key = (self.names, tuple(map(label, events)), tuple(texts), tuple(places), rest(final))
        return View(key, tuple(final), not loose)

    def _template(self, node: Node) -> _Template:
        template = self._templates.get(node)
        if template is None:
            if len(self._templates) > _MOST_TEMPLATES_CACHED:
                self._templates.clear()
            template = self._templates[node] = self._new_template(node)
        return template

    def _new_template(self, node: Node) -> _Template:
        if isinstance(node, Term) and self.is_leaf(node):
            return _Template("_", (node,), (), (node,))
        if isinstance(node, Term) and (is_basic(node) or not node.children):
            return _Template(f"{type(node).__name__} {node!r}" if node.free else repr(node))
        parts = [self._template(child) for child in node.children]
        texts = [part.text for part in parts]
        all_leaves = tuple({leaf: None for part in parts for leaf in part.all_leaves})
        if isinstance(node, Term) and (node.op == SUM or is_commutative(node)):
            if all_leaves:
                return _Template(f"unordered {node.op}", (), (node,), all_leaves)
            texts.sort()
        if _is_asymmetric(node):
            texts.append("asymmetric")
        leaves = tuple(leaf for part in parts for leaf in part.leaves)
        sums = tuple(term for part in parts for term in part.sums)
        head = len(node.head) if isinstance(node, Exists) else getattr(node, "op", node.head)
        return _Template(
            f"{type(node).__name__} {head}[{';'.join(texts)}]", leaves, sums, all_leaves
        )

    def _spelt_unordered(self, terms: Sequence[Term], numbers: Numbers) -> str:
        texts = []
        for template in map(self._template, terms):
            places = [numbers.get(leaf, -1) for leaf in template.leaves]
            inner = [self._spelt_unordered(term.children, numbers) for term in template.sums]
            texts.append(f"{template.text}{places}[{';'.join(inner)}]")
        return ";".join(sorted(texts))


def _sealed(sealer: Sealer, node: Node) -> Node:
    return canonical(sealer.seal(node)) if isinstance(node, Assertion) else sealer.seal(node)


def _is_asymmetric(node: Node) -> bool:
    """Whether this is a ciphertext that its own key does not open, as the intruder can try.

    No renaming may hide that, or equal views could have prefixes that differ.
    """
    keys = opening_keys(node) if isinstance(node, Term) and not node.free else None
    return any(key not in node.children for key in keys or ())


def _key_pairs(numbers: Numbers) -> tuple[tuple[int, ...], ...]:
    halves = [(leaf, inverse(leaf)) for leaf in numbers if leaf.op == INV]
    return tuple(sorted(tuple(sorted((numbers[a], numbers[b]))) for a, b in halves if b in numbers))


def _numbered(
    numbers: Numbers, loose: Sequence[Term], spell: Callable[[Numbers], tuple[Any, ...]]
) -> Numbers:
    """Number the leaves that occur in sums only, so that `spell` gives the same for equal views.

    The next number goes to a leaf that spells least. Of those that tie, it is enough to try one
    from each set of interchangeable leaves, so a plain sum costs no permutations.
    """
    if not loose:
        return numbers
    checkpoint()
    spelt = {leaf: spell({**numbers, leaf: len(numbers)}) for leaf in loose}
    least = min(spelt.values())
    anyhow = {**numbers, **{leaf: len(numbers) + i for i, leaf in enumerate(loose)}}
    plain = spell(anyhow)
    distinct: list[Term] = []
    for leaf in loose:
        swaps = ({**anyhow, leaf: anyhow[other], other: anyhow[leaf]} for other in distinct)
        if spelt[leaf] == least and not any(spell(swap) == plain for swap in swaps):
            distinct.append(leaf)
    results = [
        _numbered({**numbers, leaf: len(numbers)}, [t for t in loose if t is not leaf], spell)
        for leaf in distinct
    ]
    return min(results, key=spell)


def in_sight(parts: Sequence[Node], seal: Callable[[Term], Term]) -> list[Term]:
    """The terms of these parts that are not inside a sealed one, as they are before sealing."""
    nodes, found = list(parts), dict[Node, None]()
    while nodes:
        node = nodes.pop()
        if node in found:
            continue
        found[node] = None
        sealed = seal(node) if isinstance(node, Term) else node
        if isinstance(sealed, Term) and sealed.op == SUM and not node.has_vars:
            # A tally lies open as the ballots that it adds up, not as votes and randomness.
            nodes += [replace_leaves(part, unsealed) for part in sealed.children]
        elif not isinstance(sealed, Atom):
            nodes += node.children
    return [node for node in found if isinstance(node, Term)]


def unsealed(leaf: Term) -> Term:
    return leaf.head if isinstance(leaf, Atom) else leaf


def replace_leaves(node: Node, replacement: Callable[[Term], Term]) -> Any:
    """A sealed term or assertion with `replacement` applied to its atoms and basic names."""
    if isinstance(node, Term) and (isinstance(node, Atom) or is_basic(node)):
        return replacement(node)
    if not node.children:
        return node
    return node.rebuild([replace_leaves(child, replacement) for child in node.children])
