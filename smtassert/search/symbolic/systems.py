"""Constraint systems, and the nodes of a search, which are sets of them.

A system is a state of the protocol in which some of what the intruder sent is still unknown. The
systems of a node share their unknowns: each stands for one recipe, which the intruder applies to
whichever frame it has. A node stands for every choice of recipes that keeps to the levels and the
disequations. Reachability is the case of a single system. The terms are those of Cheval, Kremer and
Rakotonirina, "DEEPSEC: Deciding Equivalence Properties in Security Protocols" (2018).
"""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Mapping
from typing import Any, NamedTuple

from smtassert.algebra.unification import Binding
from smtassert.check.runs.states import Entry, Step, Values
from smtassert.model.protocols import Place
from smtassert.search.symbolic.frames import Terms
from smtassert.syntax.substitution import substitute
from smtassert.syntax.terms import Term, Var


class PastAction(NamedTuple):
    """One action of a system's past, with all that came `before`."""

    before: PastAction | None
    move: Step
    position: int = 0
    failed: bool = False
    source: Place | None = None

    def actions(self) -> list[PastAction]:
        found: list[PastAction] = []
        record: PastAction | None = self
        while record:
            found.append(record)
            record = record.before
        return found[::-1]


class System(NamedTuple):
    """`side` says whose sessions these are. The next fields are as in a ground state.

    `seen` has the visible actions in order, and `links` the private sends not yet received.
    `spent` has the values with which the intruder took each entitlement, and `learnt` what a
    session's agent has beyond the role's patterns.

    Within a step, `move` says whose it is, and `inbox` is what the intruder is delivering. A
    search may let `stopped` sessions take no more steps. `guess` says why the system may stand
    for no run, if a check was let pass that the engine could not decide, and `assumed` has the
    answers that its node takes for such checks. `guessed` is the part of `learnt` that those gave.
    `number` lets a caller see which system each later one came from.
    """

    side: int
    positions: tuple[int, ...]
    values: tuple[Values, ...]
    frame: Terms
    boards: Mapping[str, tuple[Entry, ...]]
    seen: tuple[Place, ...] = ()
    links: tuple[Place, ...] = ()
    closed: frozenset[str] = frozenset()
    passed: frozenset[str] = frozenset()
    started: tuple[int, ...] = ()
    spent: Mapping[Place, Values] = {}
    learnt: tuple[tuple[int, Term], ...] = ()
    past: PastAction | None = None
    move: Step | None = None
    inbox: Terms | None = None
    stopped: frozenset[int] = frozenset()
    guess: str = ""
    assumed: Mapping[str, bool] = {}
    guessed: frozenset[tuple[int, Term]] = frozenset()
    number: int = 0

    def with_values(self, session: int, values: Values) -> System:
        if not values:
            return self
        bound = {**self.values[session], **values}
        return self._replace(values=(*self.values[:session], bound, *self.values[session + 1 :]))

    def under(self, binding: Binding) -> System:
        """The system with these values for some unknowns."""
        unknowns = binding.keys()

        def put(term: Term) -> Term:
            return term if unknowns.isdisjoint(term.free) else substitute(term, binding)

        def put_in(values: Values) -> Values:
            for value in values.values():
                if value.free and not unknowns.isdisjoint(value.free):
                    return {variable: put(value) for variable, value in values.items()}
            return values

        return self._replace(
            values=tuple(map(put_in, self.values)),
            frame=tuple(map(put, self.frame)),
            boards={
                name: tuple([Entry(put(term), origin) for term, origin in entries])
                for name, entries in self.boards.items()
            },
            spent={place: put_in(values) for place, values in self.spent.items()},
            learnt=tuple([(session, put(term)) for session, term in self.learnt]),
            inbox=self.inbox and tuple(map(put, self.inbox)),
        )

    def identity(self) -> Hashable:
        """All that the future of the system depends on, within one node."""
        return (
            (self.side, self.positions, self.frame, self.seen, self.move, self.closed),
            tuple([frozenset(values.items()) for values in self.values]),
            tuple(map(frozenset, (self.links, self.learnt, *self.boards.values()))),
        )

    def terms(self) -> Iterator[Term]:
        """The values of all sessions and entitlements."""
        for values in (*self.values, *self.spent.values()):
            yield from values.values()


class Disequation(NamedTuple):
    """That the unknowns do not have these values, whatever the plain variables in them stand for.

    It speaks of the values on `frame`, which may be that of a system that has left the node.
    With no frame, it speaks of the node's only system.
    """

    values: tuple[tuple[Var, Term], ...]
    frame: Terms | None = None


class SearchNode(NamedTuple):
    """The level of an unknown is how many terms of a frame its recipe may use.

    While a step is being taken, the `pending` systems have yet to take their part in it.
    `deliveries` counts those so far by their tag, which keeps the names of unknowns apart.
    """

    systems: tuple[System, ...]
    levels: Mapping[Var, int] = {}
    disequations: tuple[Disequation, ...] = ()
    pending: tuple[System, ...] = ()
    deliveries: Mapping[Any, int] = {}

    def only(self, *systems: System) -> SearchNode:
        return SearchNode(systems, self.levels, self.disequations, (), self.deliveries)

    def starting(self, *pending: System) -> SearchNode:
        return SearchNode((), self.levels, self.disequations, pending, self.deliveries)
