"""Sorting the systems of a node into classes that the intruder cannot tell apart."""

from __future__ import annotations

from collections.abc import Hashable, Sequence

from smtassert.algebra.recipes import Recipe, Test, evaluate
from smtassert.algebra.sums import is_addend
from smtassert.algebra.unification import Binding, RecipeVar, unbounded_in, unknowns_in
from smtassert.bounds import MOST_FRAMES_CACHED
from smtassert.check.kernel.proof import Knowledge
from smtassert.check.runs.knowledge import learn
from smtassert.check.runs.states import Event
from smtassert.check.twins.traces import Trace
from smtassert.check.twins.views import Viewer, in_sight
from smtassert.model.actions import DEADLINE, RECEIVE, Entitlement, Post, Receive, Send, terms_in
from smtassert.model.roles import ID
from smtassert.search.symbolic import static
from smtassert.search.symbolic.claims import IN_ASSERTION
from smtassert.search.symbolic.distinctions import Distinctions
from smtassert.search.symbolic.frames import Terms
from smtassert.search.symbolic.gains import held_values
from smtassert.search.symbolic.generic import generic
from smtassert.search.symbolic.holdings import made
from smtassert.search.symbolic.systems import SearchNode, System
from smtassert.syntax.assertions import Pred
from smtassert.syntax.nodes import Node, walk
from smtassert.syntax.substitution import instance
from smtassert.syntax.terms import INTRUDER, Name, Term

# Systems, each with its visible steps.
Seen = Sequence[tuple[System, list[Event]]]


class Classes:
    """Two systems are in one class if they pass the same tests, and have equal views."""

    def __init__(self, distinctions: Distinctions) -> None:
        self._distinctions, self._frames = distinctions, distinctions.frames
        self._sides = distinctions.setting.sides
        self._solver = static.frozen_solver(
            self._frames,
            distinctions.setting.agents,
            lambda _, why: distinctions.cutoffs.add(f"a term that a rule tests {why}"),
        )
        self._viewers = [Viewer(side) for side in self._sides]
        self._tests: dict[Terms, list[Test]] = {}
        self._equivalent: set[frozenset[object]] = set()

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
        """Views that are equal in the generic instance are so in each, once the node is split.

        An instance can open a sealed term, make two of them one, and put what a recipe gives in
        the place of an unknown. Nothing else in a view depends on the unknowns.
        """
        if len(systems) == 1:
            return [systems]
        seen = [(system, self._events(system)) for system in systems]
        if len({(s.frame, *[(e.term, e.assertion) for e in events]) for s, events in seen}) == 1:
            return [systems]
        if not node.levels:
            return [[system for system, _ in group] for group in self._grouped(seen, [])]
        atoms = [self._settled_atoms(node, *each) for each in seen]
        recipes = self._recipes(node, seen, atoms)
        if len(self._grouped(seen, recipes)) == 1:
            return [systems]
        groups = self._grouped(seen, [])
        for group in groups:
            unknowns = [u for s, events in group for u in unknowns_in(*self._parts(s, events))]
            is_uneven = len(group) > 1 and len(self._grouped(group, recipes)) > 1
            for system, events in group:
                # Views that differ may be equal where an unknown is what stands opposite it.
                # No recipe reaches into an assertion, or a ballot's randomness.
                ballots = filter(is_addend, terms_in(walk(*self._parts(system, events))))
                stated = unknowns_in(*self._viewers[system.side].asserted(events), *ballots)
                self._try_values(
                    node, system, unknowns if is_uneven else stated * (len(groups) > 1)
                )
            for unknown in unbounded_in(*unknowns) if is_uneven else ():
                why = self._distinctions.about(group[0][0], unknown, IN_ASSERTION)
                self._distinctions.cutoffs.add(why)
        return [[system for system, _ in group] for group in groups]

    def _settled_atoms(self, node: SearchNode, system: System, events: list[Event]) -> list[Term]:
        """The sealed terms of the view and of the pieces, once all instances have the same."""
        distinctions, base = self._distinctions, self._frames.base(system.frame)
        sealer = self._knowledge(system).sealer
        parts = (*self._parts(system, events), *base.rigid)
        terms = in_sight(parts, lambda term: sealer.seal(generic(term)))
        atoms = [term for term in terms if sealer.is_sealed(generic(term))]
        distinctions.ask(node, system, distinctions.unsealings(system, atoms))
        # Nor does a sum keep its outline when a summand is filled in.
        for term in in_sight(self._viewers[system.side].asserted(events), lambda term: term):
            for unknown in unbounded_in(term) if is_addend(term) else ():
                distinctions.cutoffs.add(distinctions.about(system, unknown, IN_ASSERTION))
        return atoms

    def _recipes(self, node: SearchNode, seen: Seen, atoms: Sequence[list[Term]]) -> list[Recipe]:
        """Those from which the value of every unknown is built, the unknowns included."""
        level, found = max(node.levels.values()), dict[Recipe | None, None]()
        for (system, events), own in zip(seen, atoms, strict=True):
            frame = system.frame[:level]
            terms = (*unknowns_in(*self._parts(system, events)), *self._frames.base(frame).heard)
            terms += tuple(own) if self._frames.algebra.builders else ()
            found.update((self._frames.recipe(frame, term), None) for term in terms)
        return [recipe for recipe in found if recipe]

    def _grouped(self, seen: Seen, recipes: Sequence[Recipe]) -> list[Seen]:
        """The systems by their views, as if what these recipes give had been delivered too."""
        asserted = [p for s, events in seen for p in self._viewers[s.side].asserted(events)]
        is_asserted = bool(recipes and unbounded_in(*asserted))
        traces = []
        for system, events in seen:
            known: dict[Recipe, Term | None] = {}
            terms = [evaluate(recipe, system.frame, known) or INTRUDER for recipe in recipes]
            shown = Pred("", *terms)
            more = Event(-1, -1, RECEIVE, INTRUDER, None, shown) if is_asserted else None
            extra = [more] if more else [Event(-1, -1, RECEIVE, INTRUDER, term) for term in terms]
            traces.append(self._trace(system, [*events, *extra]))
        given = [*{recipe: None for trace in traces for recipe in trace.asserted_recipes}]
        groups: dict[Hashable, list[tuple[System, list[Event]]]] = {}
        for each, trace in zip(seen, traces, strict=True):
            groups.setdefault(trace.view_with(given).key, []).append(each)
        return list(groups.values())

    def _try_values(self, node: SearchNode, system: System, unknowns: Sequence[RecipeVar]) -> None:
        """Split on each name that these unknowns can be, and on each term that is held."""
        others = (*node.levels, *self._distinctions.setting.numerals(system.terms()))
        self._distinctions.ask(
            node, system, held_values(self._frames, node, system, unknowns, others)
        )

    def _parts(self, system: System, events: list[Event]) -> list[Node]:
        return self._viewers[system.side].parts(events)

    def _events(self, system: System) -> list[Event]:
        """The visible steps, with their unknowns."""
        protocol, found = self._sides[system.side], []
        for place in system.seen:
            session, position = place
            if session < 0:
                found.append(Event(-1, -1, DEADLINE, INTRUDER, name=protocol.deadlines[position]))
                continue
            values = system.spent.get(place, system.values[session])
            action = protocol.entitlements.get(place) or protocol.action(place)
            agent = system.values[session][ID]
            assert isinstance(agent, Name)
            if isinstance(action, Send | Receive):
                found.append(Event(*place, action.kind, agent, *action.message(values)))
            else:
                assert isinstance(action, Entitlement)
                term = instance(action.term, values) if isinstance(action, Post) else None
                found.append(Event(*place, action.kind, agent, term, name=action.board))
        return found

    def _knowledge(self, system: System) -> Knowledge:
        """The intruder's terms, in the generic instance."""
        chosen = made(unknowns_in(*system.frame, *system.terms()))
        return learn(
            self._viewers[system.side].start, tuple(map(generic, (*system.frame, *chosen)))
        )

    def _trace(self, system: System, events: list[Event]) -> Trace:
        named = [
            e._replace(
                term=e.term and generic(e.term), assertion=e.assertion and generic(e.assertion)
            )
            if (e.term and e.term.has_vars) or (e.assertion and e.assertion.has_vars)
            else e
            for e in events
        ]
        frame = tuple(map(generic, system.frame))
        return Trace(self._viewers[system.side], self._knowledge(system), frame, tuple(named))
