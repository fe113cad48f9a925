"""What one case shows of the content of sealed terms, place by place."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from smtassert.algebra.table import Algebra
from smtassert.bounds import MOST_LEAK_PLACES, MOST_SPELLINGS_OF_A_LEAK
from smtassert.budget import cached, checkpoint
from smtassert.check.kernel.sealing import Sealer
from smtassert.prover.derivation import unsealed
from smtassert.prover.equality.egraph import Class
from smtassert.prover.equality.equations import Equations
from smtassert.syntax.nodes import walk
from smtassert.syntax.terms import (
    BALLOT,
    SUM,
    Atom,
    LogicVar,
    Symbol,
    Term,
    apply,
    is_injective,
)


class Argument(NamedTuple):
    """A way into a term. Where order does not matter, it is the first of two, beside the rest."""

    symbol: Symbol
    position: int


class Place(NamedTuple):
    atom: Atom
    steps: tuple[Argument, ...]

    @property
    def is_content(self) -> bool:
        """Whether two terms that agree here have the same content, and not a summand or a nonce."""
        return not any(s.name == SUM or (s.name, at) == (BALLOT, 1) for s, at in self.steps)

    @property
    def is_unordered(self) -> bool:
        """Whether several different parts may be here."""
        return any(symbol.commutative or symbol.name == SUM for symbol, _ in self.steps)

    def enclosing(self) -> Iterator[Place]:
        return (Place(self.atom, self.steps[:depth]) for depth in range(len(self.steps)))

    def filled(self, content: Term, supply: Iterator[LogicVar]) -> Term:
        """A term with `content` at this place, and a new variable at each other."""
        for symbol, position in reversed(self.steps):
            parts = [content if i == position else next(supply) for i in range(symbol.arity)]
            content = apply(symbol, *parts)
        return content


class Shown(NamedTuple):
    """`groups` number the classes at a place. `values` are the terms there that the agent knows."""

    groups: frozenset[int]
    values: tuple[Term, ...]


@cached(2**8)
def key_positions(algebra: Algebra, symbol: Symbol) -> frozenset[int]:
    """The arguments that no rule opens, and that the other premises of some rule spell."""
    keys, opened = set(), set()
    for rule in algebra.opening.get(symbol, ()):
        locked, *others = rule.premises
        needed = {variable for premise in others for variable in premise.free}
        for position, argument in enumerate(locked.children):
            if rule.conclusion in walk(argument):
                opened.add(position)
            elif argument.free and needed.issuperset(argument.free):
                keys.add(position)
    return frozenset(keys - opened)


class Exposure:
    """`places` lists a place before those inside it. `cut_short` says that some are left out."""

    def __init__(self, equations: Equations, sealer: Sealer, atoms: Sequence[Atom]) -> None:
        self.places: dict[Place, Shown] = {}
        self.cut_short = False
        self._classes = equations.graph.classes
        self._sealer = sealer
        self._groups: dict[Class, int] = {}
        self._known: dict[Class, tuple[Term, ...]] = {}
        for atom in atoms:
            checkpoint()
            if atom in self._classes:
                self._visit(atom)

    def _visit(self, atom: Atom) -> None:
        queue: list[tuple[tuple[Argument, ...], Class, frozenset[Class]]]
        queue = [((), self._classes[atom], frozenset())]
        for count, (steps, found, above) in enumerate(queue):
            if count == MOST_LEAK_PLACES:
                self.cut_short = True
                return
            self._record(Place(atom, steps), found)
            for shape in self._shapes(found) if found not in above else ():
                keys = key_positions(self._sealer.deduction.algebra, shape.head)
                for position, part in enumerate(shape.children):
                    step = Argument(shape.head, position if is_injective(shape) else 0)
                    if position not in keys:
                        queue.append(((*steps, step), self._classes[part], above | {found}))

    def _shapes(self, found: Class) -> Iterator[Term]:
        """Sums are not injective, so each has its own parts. `1 = sum(0, 1)` shows no part of 1."""
        yield from (shape for op, shape in found.shapes.items() if op != SUM)
        sums = (member for member in found.members if member.op == SUM)
        by_parts = {frozenset([self._classes[p] for p in each.children]): each for each in sums}
        for parts, each in by_parts.items():
            if not (found.name and found in parts):
                yield each

    def _record(self, place: Place, found: Class) -> None:
        values = self._values(found)
        if not place.steps:
            values = tuple([value for value in values if value is found.name])
        groups, earlier = self.places.get(place, Shown(frozenset(), ()))
        groups |= {self._groups.setdefault(found, len(self._groups))}
        self.places[place] = Shown(groups, tuple(dict.fromkeys([*earlier, *values])))

    def _values(self, found: Class) -> tuple[Term, ...]:
        if found not in self._known:
            self._known[found] = ()
            terms = [member for member in found.members if not member.free]
            for shape in found.shapes.values():
                parts = [self._ground(self._classes[part]) for part in shape.children]
                if all(parts):
                    terms.append(shape.rebuild([part[0] for part in parts]))
            known = filter(self._is_known, dict.fromkeys(terms))
            self._known[found] = tuple(sorted(known, key=lambda t: t.size))[
                :MOST_SPELLINGS_OF_A_LEAK
            ]
        return self._known[found]

    def _ground(self, found: Class) -> Sequence[Term]:
        return self._values(found) or [member for member in found.members if not member.free]

    def _is_known(self, term: Term) -> bool:
        plain = unsealed(term)
        return self._sealer.deduction.derives(plain) and self._sealer.seal(plain) is term
