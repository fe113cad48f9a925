"""Finding what the certificates tell about the sealed terms that an agent holds.

What is derivable holds in every case. So one case that is not absurd shows every candidate, each
further case rules some out, and the prover settles those that are left. A candidate that fails
brings a counter-case, which rules out others.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Final, Literal, NamedTuple

from smtassert.algebra.table import Algebra
from smtassert.bounds import MOST_LEAK_PLACES, MOST_NARROWED_VALUES, MOST_SPELLINGS_OF_A_LEAK
from smtassert.budget import cached, checkpoint
from smtassert.check.kernel.proof import Knowledge, Sequent
from smtassert.check.kernel.sealing import Sealer
from smtassert.errors import UndecidedError
from smtassert.prover.answers import Leak, Leaks
from smtassert.prover.cases.analysis import ABSURDITY, Cases
from smtassert.prover.cases.context import CaseContext, strengthened
from smtassert.prover.cases.splits import OpenCase, random_cases
from smtassert.prover.derivation import Derivation, unsealed
from smtassert.prover.equality.egraph import Class
from smtassert.prover.equality.equations import Equations
from smtassert.prover.solvers import solver_in_force
from smtassert.prover.verdicts import answer_with_proof, certificates_of
from smtassert.syntax.assertions import And, Assertion, Eq, Exists, Or
from smtassert.syntax.nodes import walk
from smtassert.syntax.terms import (
    ANYTHING,
    BALLOT,
    SUM,
    Atom,
    LogicVar,
    Symbol,
    Term,
    apply,
    is_injective,
    order,
)

Kind = Literal["contains", "same_content", "narrowing"]
_CONTENT: Final = LogicVar("x")
_FEW_TERMS: Final = 8


class Argument(NamedTuple):
    """A way into a term. Where order does not matter, it is the first of two, beside the rest."""

    symbol: Symbol
    position: int


class Place(NamedTuple):
    """A position inside a sealed term."""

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
    """What one case has at a place: its classes by number, and the `values` that are known."""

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
    """What one case shows of sealed terms, outer `places` first. `cut_short` if it omits some."""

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
            shortest = sorted(known, key=lambda term: term.size)
            self._known[found] = tuple(shortest[:MOST_SPELLINGS_OF_A_LEAK])
        return self._known[found]

    def _ground(self, found: Class) -> Sequence[Term]:
        return self._values(found) or [member for member in found.members if not member.free]

    def _is_known(self, term: Term) -> bool:
        plain = unsealed(term)
        return self._sealer.deduction.derives(plain) and self._sealer.seal(plain) is term


def find_leaks(knowledge: Knowledge, solver: str | None = None) -> Leaks:
    """A bound or a spent budget gives the leaks found so far, with the reason in `undecided`."""
    finder = _Finder(knowledge, solver or solver_in_force())
    try:
        finder.run()
    except UndecidedError as error:
        finder.undecided[str(error)] = None
    return Leaks(
        tuple([leak for leak in finder.found if leak.kind != "narrowing"]),
        tuple([leak for leak in finder.found if leak.kind == "narrowing"]),
        tuple(finder.undecided),
        finder.is_absurd,
    )


class _Finder:
    def __init__(self, knowledge: Knowledge, solver: str) -> None:
        self.found: list[Leak] = []
        self.undecided: dict[str, None] = {}
        self.is_absurd = False
        self._knowledge = knowledge
        self._solver = solver
        self._atoms: list[Atom] = []
        self._seen: list[Exposure] = []
        self._leaked: set[Place] = set()

    def run(self) -> None:
        sealer = self._knowledge.sealer
        self._atoms = [Atom(term) for term in sealer.deduction.pieces if sealer.is_sealed(term)]
        self._cases = Cases(CaseContext.of(self._knowledge), self._solver)
        self._cases.forget_earlier_questions()
        outcome = self._cases.settle(ABSURDITY)
        if isinstance(outcome, Derivation):
            self._leak_everything()
        elif self._atoms:
            self._look_at(outcome)
            self._look_at_random_cases(outcome)
            self._find_values()
            self._find_same_contents()
            self._find_narrowings()

    def _leak_everything(self) -> None:
        self.is_absurd = True
        for atom in self._atoms:
            place = Place(atom, (Argument(atom.head.head, 0),))
            self._try("contains", atom, [ANYTHING], _statement([place], ANYTHING))

    def _look_at(self, case: OpenCase) -> None:
        with self._cases.context.assuming(*case.cases):
            self._look()

    def _look(self) -> None:
        context = self._cases.context
        with strengthened(context):
            exposure = Exposure(context.facts.equations, self._knowledge.sealer, self._atoms)
            if context.bound_met:
                self.undecided[context.bound_met] = None
        self._seen.append(exposure)
        if exposure.cut_short:
            reason = f"a sealed term has more than {MOST_LEAK_PLACES} places inside it"
            self.undecided[reason] = None

    def _look_at_random_cases(self, first: OpenCase) -> None:
        """Each parts about half of the candidates, which is cheaper than refuting them in turn."""
        context, attempts = self._cases.context, 2 * len(self._atoms).bit_length()
        if len(self._atoms) > _FEW_TERMS and context.facts.disjunctions:
            for _ in random_cases(context, self._cases.topics, first, attempts):
                self._look()

    def _open_places(self) -> Iterator[Place]:
        """The places that every case so far has, outside those whose value has leaked."""
        for place in self._seen[0].places:
            checkpoint()
            is_leaked = place in self._leaked or not self._leaked.isdisjoint(place.enclosing())
            if not is_leaked and all(place in seen.places for seen in self._seen):
                yield place

    def _find_values(self) -> None:
        for place in self._open_places():
            for value in self._seen[0].places[place].values:
                # Further values at a place are other spellings, unless it has several parts.
                is_part = place.is_unordered and value.op != SUM
                if place in self._leaked and not is_part:
                    continue
                shown = (seen.places.get(place) for seen in self._seen)
                if all(each and value in each.values for each in shown) and self._try(
                    "contains", place.atom, [value], _statement([place], value)
                ):
                    self._leaked.add(place)

    def _find_same_contents(self) -> None:
        places = sorted(
            (p for p in self._open_places() if p.is_content), key=lambda p: len(p.steps)
        )
        linked: set[frozenset[Atom]] = set()
        tried: set[tuple[Place, Place]] = set()
        looks = 0
        while looks != len(self._seen):
            looks = len(self._seen)
            for pair in self._alike(places):
                first, second = pair
                atoms = frozenset({first.atom, second.atom})
                if len(atoms) == 2 and atoms not in linked and pair not in tried:
                    tried.add(pair)
                    if self._try("same_content", first.atom, [second.atom], _statement(pair)):
                        linked.add(atoms)
                    elif looks != len(self._seen):
                        break

    def _alike(self, places: Sequence[Place]) -> list[tuple[Place, Place]]:
        """Consecutive pairs of the places that every case so far puts in one class."""
        groups: dict[tuple[int, ...], list[Place]] = {}
        unordered: list[Place] = []
        places = [place for place in places if all(place in seen.places for seen in self._seen)]
        for place in places:
            if place.is_unordered:
                unordered.append(place)
            else:
                key = tuple([min(seen.places[place].groups) for seen in self._seen])
                groups.setdefault(key, []).append(place)
        pairs = [pair for group in groups.values() for pair in itertools.pairwise(group)]
        # Such a place may share one of its parts with one term, and another with another.
        for place in unordered:
            checkpoint()
            shared = (other for other in places if self._share_a_part(place, other))
            pairs += [(place, other) for other in shared]
        return pairs

    def _share_a_part(self, first: Place, second: Place) -> bool:
        return all(seen.places[first].groups & seen.places[second].groups for seen in self._seen)

    def _find_narrowings(self) -> None:
        outer = {enclosing for place in self._seen[0].places for enclosing in place.enclosing()}
        for place in self._open_places():
            values: list[Term] = []
            while place not in outer and values != (values := self._possible_values(place)):
                if not 2 <= len(values) <= MOST_NARROWED_VALUES:
                    break
                if self._try("narrowing", place.atom, values, _statement([place], *values)):
                    break

    def _possible_values(self, place: Place) -> list[Term]:
        shown = [seen.places.get(place) for seen in self._seen]
        values = [each.values[0] for each in shown if each and each.values]
        return sorted(set(values), key=order) if len(values) == len(shown) else []

    def _try(self, kind: Kind, atom: Atom, values: Sequence[Term], statement: Assertion) -> bool:
        query = unsealed(statement)
        sequent = Sequent(self._knowledge, query)
        outcome = self._cases.settle(self._knowledge.sealer.seal(query))
        if isinstance(outcome, OpenCase):
            if outcome.bound_met:
                self.undecided[outcome.bound_met] = None
            self._look_at(outcome)
            return False
        answer = answer_with_proof(sequent, self._from_fewest(sequent, outcome))
        answer = replace(answer, absurd=self.is_absurd)
        self.found.append(Leak(kind, atom.head, tuple(map(unsealed, values)), query, answer))
        return True

    def _from_fewest(self, sequent: Sequent, proved: Derivation) -> Derivation:
        """A derivation of the same from certificates of which none can be dropped."""
        certificates = certificates_of(sequent, proved)
        for dropped in certificates if len(certificates) > 1 else ():
            if dropped in certificates:
                rest = [certificate for certificate in certificates if certificate is not dropped]
                context = CaseContext.of(self._knowledge, certificates=rest)
                outcome = Cases(context, self._solver).settle(proved.conclusion)
                if isinstance(outcome, Derivation):
                    proved, certificates = outcome, certificates_of(sequent, outcome)
        return proved


def _statement(places: Sequence[Place], *values: Term) -> Assertion:
    """That the places have one content, which is one of `values` if there are any."""
    if not values and not any(place.steps for place in places):
        return Eq(*[place.atom for place in places])
    names = itertools.chain("yzuw", (f"y{number}" for number in itertools.count(1)))
    supply, content = map(LogicVar, names), values[0] if len(values) == 1 else _CONTENT
    parts: list[Assertion] = [Eq(place.atom, place.filled(content, supply)) for place in places]
    if len(values) > 1:
        parts.append(Or.of([Eq(_CONTENT, value) for value in values]))
    body = And.of(parts)
    return Exists.of([variable for variable in body.free if isinstance(variable, LogicVar)], body)
