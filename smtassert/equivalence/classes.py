"""Sorting the systems of a node into classes that the intruder cannot tell apart."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Sequence

from smtassert.algebra.recipes import Test, evaluate
from smtassert.algebra.sums import is_addend
from smtassert.algebra.unification import Binding, unifiers
from smtassert.bounds import MOST_FRAMES_CACHED
from smtassert.protocol.knowledge import learn
from smtassert.protocol.roles import DEADLINE, ID, RECEIVE
from smtassert.protocol.states import Event
from smtassert.protocol.views import Viewer
from smtassert.symbolic import static
from smtassert.symbolic.claims import IN_ASSERTION
from smtassert.symbolic.distinctions import Distinctions
from smtassert.symbolic.frames import Terms
from smtassert.symbolic.gains import held_values
from smtassert.symbolic.holdings import made
from smtassert.symbolic.systems import SearchNode, System
from smtassert.symbolic.unknowns import closed_terms, generic, unbounded_in, unknowns_in
from smtassert.syntax.assertions import Assertion
from smtassert.syntax.terms import INTRUDER, Name, Term, has_sort, is_basic


class Classes:
    """Two systems are in one class if they pass the same tests, and have equal views."""

    def __init__(self, distinctions: Distinctions) -> None:
        self._distinctions, self._frames = distinctions, distinctions.frames
        self._sides = distinctions.setting.sides
        self._solver = static.frozen_solver(self._frames, lambda _: distinctions.setting.agents)
        self._viewers = [Viewer(side) for side in self._sides]
        self._tests: dict[Terms, list[Test]] = {}
        self._equivalent: set[frozenset[object]] = set()
        # With only terms, sealed as far as nobody can open them, the tests settle the views. But
        # an opened ballot shows its randomness in a view, which no recipe reaches.
        written = distinctions.setting.written
        self._needs_views = not self._sides[0].seal or any(
            isinstance(node, Assertion) or (isinstance(node, Term) and is_addend(node))
            for node in written
        )

    def of(self, node: SearchNode) -> list[SearchNode]:
        """Raises `Split` until the classes are the same in every instance."""
        by_frame = {system.frame: system for system in node.systems}
        for system in by_frame.values():
            self._distinctions.saturate(node, system, compared=len(by_frame) > 1)
        firsts: dict[Terms, System] = {}
        for system in by_frame.values():
            alike = (first for first in firsts.values() if self._pass_alike(node, first, system))
            firsts[system.frame] = next(alike, system)
        groups: dict[Terms, list[System]] = {}
        for system in node.systems:
            groups.setdefault(firsts[system.frame].frame, []).append(system)
        return [
            node.only(*each) for group in groups.values() for each in self._by_view(node, group)
        ]

    def _pass_alike(self, node: SearchNode, first: System, second: System) -> bool:
        columns = frozenset(zip(first.frame, second.frame, strict=True))
        if first.frame == second.frame or columns in self._equivalent:
            return True
        possible: list[tuple[System, list[Binding]]] = []
        for own, other in ((first, second), (second, first)):
            for test in static.failing(self._tests_of(own.frame), other.frame):
                solver = self._distinctions.solver(other)
                bindings = (
                    list(solver.unifiers(static.conditions(test, other.frame)))
                    if node.levels
                    else []
                )
                if not bindings:
                    return False
                possible.append((other, bindings))
        if possible:
            self._distinctions.ask(node, *possible[0])
            return False
        if len(self._equivalent) > MOST_FRAMES_CACHED:
            self._equivalent.clear()
        self._equivalent.add(columns)
        return True

    def _tests_of(self, frame: Terms) -> list[Test]:
        if frame not in self._tests:
            if len(self._tests) > MOST_FRAMES_CACHED // 10:
                self._tests.clear()
            self._tests[frame] = list(static.tests(self._solver, self._frames, frame))
        return self._tests[frame]

    def _by_view(self, node: SearchNode, systems: list[System]) -> list[list[System]]:
        if not self._needs_views or len(systems) == 1:
            return [systems]
        seen = [self._events(system) for system in systems]
        if len({tuple([(e.term, e.assertion) for e in events]) for events in seen}) == 1:
            return [systems]
        stated = [[e.assertion for e in events if e.assertion] for events in seen]
        for system, assertions in zip(systems, stated, strict=True) if node.levels else ():
            self._settle_leaves(node, system, assertions)
        groups: dict[Hashable, list[System]] = {}
        for system, events in zip(systems, seen, strict=True):
            groups.setdefault(self._view(system, events), []).append(system)
        for system, assertions in zip(systems, stated, strict=True) if len(groups) > 1 else ():
            self._distinctions.ask(node, system, self._namings(node, system, assertions))
        for group in groups.values() if node.levels and self._frames.algebra.deductions else ():
            self._settle_deliveries(node, group)
        return list(groups.values())

    def _settle_deliveries(self, node: SearchNode, systems: Sequence[System]) -> None:
        """A declared rule gives pieces that a view does not show until they are delivered."""
        first, distinctions = systems[0], self._distinctions
        pieces = self._frames.pieces(first.frame).heard
        recipes = list(filter(None, [self._frames.recipe(first.frame, piece) for piece in pieces]))

        def shown(system: System) -> Hashable:
            terms = filter(None, [evaluate(recipe, system.frame) for recipe in recipes])
            more = [Event(-1, -1, RECEIVE, INTRUDER, term) for term in terms]
            return self._view(system, [*self._events(system), *more])

        if len(set(map(shown, systems))) > 1:
            unknowns = unknowns_in(*first.terms())
            distinctions.ask(node, first, held_values(self._frames, node, first, unknowns, ()))
            for unknown in unbounded_in(*unknowns):
                why = "may be a value that an assertion hides"
                distinctions.bounds.add(distinctions.about(first, unknown, why))

    def _settle_leaves(
        self, node: SearchNode, system: System, assertions: Sequence[Assertion]
    ) -> None:
        """Split until the same terms of the assertions are sealed, and equal, in every instance."""
        distinctions, pieces = self._distinctions, self._frames.pieces(system.frame)
        if not pieces.is_open and not unknowns_in(*assertions):
            return
        terms = dict.fromkeys(term for claim in assertions for term in closed_terms(claim))
        compound = [term for term in terms if term.children and not pieces.builds(term)]
        keys = [key for term in compound for key in self._frames.algebra.keys(term)]
        parts = [part for term in compound for part in term.children if part.children]
        hidden = list(dict.fromkeys([*compound, *pieces.rigid, *keys, *parts]))
        distinctions.ask(node, system, distinctions.equalities(system, hidden))
        # In an assertion a name does not look like a ciphertext, nor does a sum keep its outline.
        for unknown in unbounded_in(*assertions):
            uneven = distinctions.uneven(node, system, node.levels[unknown], is_basic)
            distinctions.ask(node, system, [{unknown: term} for term in uneven])
            if uneven or any(is_addend(term) and unknown in term.free for term in terms):
                distinctions.bounds.add(distinctions.about(system, unknown, IN_ASSERTION))

    def _namings(
        self, node: SearchNode, system: System, assertions: Sequence[Assertion]
    ) -> Iterator[Binding]:
        """Views that differ may be equal where an unknown is a name that stands opposite it."""
        names = [*self._frames.names, *self._frames.pieces(system.frame).basic, *node.levels]
        for unknown in unknowns_in(*assertions):
            for name in names:
                if name is not unknown and has_sort(name, unknown.sort):
                    yield from unifiers([(unknown, name)])

    def _events(self, system: System) -> list[Event]:
        """The visible steps, with their unknowns."""
        protocol, found = self._sides[system.side], []
        for place in system.seen:
            session, position = place
            if session < 0:
                found.append(Event(-1, -1, DEADLINE, INTRUDER, name=protocol.deadlines[position]))
                continue
            action = (
                protocol.entitlements.get(place)
                or protocol.sessions[session].role.action_at[position]
            )
            term, claim = action.message(system.spent.get(place, system.values[session]))
            agent = system.values[session][ID]
            assert isinstance(agent, Name)
            found.append(Event(*place, action.kind, agent, term, claim, name=action.board))
        return found

    def _view(self, system: System, events: list[Event]) -> Hashable:
        viewer = self._viewers[system.side]
        chosen = made(unknowns_in(*system.frame, *system.terms()))
        terms = tuple(map(generic, (*system.frame, *chosen)))
        if chosen:
            events = [
                e._replace(
                    term=e.term and generic(e.term), assertion=e.assertion and generic(e.assertion)
                )
                for e in events
            ]
        return viewer.view(events, learn(viewer.start, terms)).key
