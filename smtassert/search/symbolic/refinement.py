"""Refining a node: its most general instances in which one system's unknowns have given values.

The solver says by which recipes the intruder gets those values, and every system of the node, and
every disequation, gets what the recipes give on its own frame.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator
from functools import partial

from smtassert.algebra.recipes import evaluate
from smtassert.algebra.unification import Binding, Unknown, composed
from smtassert.bounds import MOST_FRAMES_CACHED, MOST_REFINEMENTS
from smtassert.budget import cached
from smtassert.search.cutoffs import Cutoffs
from smtassert.search.symbolic.deducibility import Solution, Solver
from smtassert.search.symbolic.frames import Terms
from smtassert.search.symbolic.setting import Setting
from smtassert.search.symbolic.systems import Disequation, SearchNode, System
from smtassert.search.symbolic.unknowns import unknowns_in
from smtassert.syntax.substitution import substitute
from smtassert.syntax.terms import KEY_PAIR, TERM, Slot, Term, has_sort, order

Values = tuple[tuple[Slot, Term], ...]


class Refinement:
    """Refines the nodes of one search. With `is_single`, each has one system.

    `consulted` counts the times that an answer may have depended on a node or its frame.
    """

    def __init__(self, setting: Setting, *, is_single: bool) -> None:
        self.setting, self.is_single = setting, is_single
        self.frames, self.shortcuts = setting.frames, setting.shortcuts
        self.cutoffs = Cutoffs()
        self.consulted = 0
        self._solved: dict[Hashable, list[Solution]] = {}

    def solver(self, system: System) -> Solver:
        def on_bound(slot: Slot, why: str) -> None:
            self.cutoffs.add(self.about(system, slot, why))

        self.consulted += 1
        setting = self.setting
        return Solver(self.frames, lambda _: setting.agents, setting.depths, on_bound)

    def about(self, system: System, slot: Slot, why: str) -> str:
        """A reason for `unknown` that names the role's variable behind the slot."""
        sessions = self.setting.sides[system.side].sessions
        owners = [
            (variable, session.role)
            for session, values in zip(sessions, system.values, strict=True)
            for variable in session.role.variables
            if slot in values.get(variable, variable).free
        ]
        mover = system.move and sessions[system.move.session].role
        for variable, role in sorted(owners, key=lambda owner: owner[1] is not mover):
            return f"the term variable {variable.name} of {role.name} {why}"
        return f"a term that the intruder chooses {why}"

    def cases(self, node: SearchNode, system: System, binding: Binding) -> list[SearchNode]:
        """The most general instances of the node in which the system has these values."""
        own: Binding = {u: value for u, value in binding.items() if isinstance(u, Unknown)}
        for slot in own:
            if slot.name.count(".") > MOST_REFINEMENTS:
                why = f"was refined {MOST_REFINEMENTS} times, which is the bound"
                self.cutoffs.add(self.about(system, slot, why))
                return []
        found: dict[tuple[object, ...], SearchNode | None] = {}
        for solution in self._solutions(node, system, own):
            values, levels = _named(node, solution)
            key = (frozenset(values.items()), frozenset(levels.items()))
            if key not in found:
                found[key] = self._refined(node, system, values, levels)
        return [case for case in found.values() if case is not None]

    def _solutions(self, node: SearchNode, system: System, binding: Binding) -> Iterator[Solution]:
        for solution in self._instances(node, system, binding):
            yield solution
            for slot, level in solution.levels.items() if not self.is_single else ():
                if not isinstance(slot, Unknown) and slot.sort not in (TERM, KEY_PAIR):
                    whole = {u: solution.binding[u] for u in node.levels if u in solution.binding}
                    for term in self.uneven(node, system, level, partial(has_sort, sort=slot.sort)):
                        value = substitute(term, whole)
                        yield from self._solutions(node, system, composed(whole, {slot: value}))

    def _instances(self, node: SearchNode, system: System, binding: Binding) -> Iterator[Solution]:
        """The solver's answer, which depends only on the unknowns in the binding and the frame."""
        solver = self.solver(system)
        if self.is_single and len(self.setting.idle) > 1:
            solver.agents = lambda terms: self.setting.agents_beside((*system.terms(), *terms))
            yield from solver.instances(system.frame, node.levels, binding)
            return
        involved = unknowns_in(*binding, *binding.values(), *system.frame)
        levels: dict[Slot, int] = {unknown: node.levels[unknown] for unknown in involved}
        key = (system.frame, tuple(levels.items()), tuple(binding.items()))
        if key not in self._solved:
            if len(self._solved) > MOST_FRAMES_CACHED:
                self._solved.clear()
            self._solved[key] = list(solver.instances(system.frame, levels, binding))
        others = {slot: level for slot, level in node.levels.items() if slot not in levels}
        for solution in self._solved[key]:
            yield Solution(solution.binding, {**others, **solution.levels})

    def uneven(
        self, node: SearchNode, system: System, level: int, test: Callable[[Term], bool]
    ) -> list[Term]:
        """The pieces that pass the test, though what their recipes give on another frame does not.

        An unknown of a sort stands only for recipes that give that sort on every frame. These
        other values get a case each.
        """
        own = system.frame[:level]
        frames = [s.frame for s in (*node.systems, *node.pending)]
        frames += [d.frame for d in node.disequations if d.frame and len(d.frame) >= level]
        others = [f for f in dict.fromkeys(frame[:level] for frame in frames) if f != own]
        found = []
        for piece in filter(test, self.frames.pieces(own).heard) if others else ():
            recipe = self.frames.recipe(own, piece)
            assert recipe is not None
            if not all((value := evaluate(recipe, f)) is None or test(value) for f in others):
                found.append(piece)
        return found

    def _refined(
        self, node: SearchNode, system: System, values: Binding, levels: dict[Slot, int]
    ) -> SearchNode | None:
        """The node with these values in one system. None if another case covers that."""
        unknowns = sorted(values, key=node.levels.__getitem__)
        top = node.levels[unknowns[-1]]
        own, recipes = system.frame[:top], {}
        translated: dict[Terms, Binding | None] = {own: values}

        def on(frame: Terms | None) -> Binding | None:
            frame = own if frame is None else frame[:top]
            if frame not in translated:
                translated[frame] = None
                found: Binding = {}
                for unknown in unknowns:
                    if (level := node.levels[unknown]) > len(frame):
                        break
                    if unknown not in recipes:
                        source = tuple([substitute(term, values) for term in own[:level]])
                        recipes[unknown] = self.frames.recipe(source, values[unknown])
                    recipe = recipes[unknown]
                    value = recipe and evaluate(
                        recipe, [substitute(t, found) for t in frame[:level]]
                    )
                    if value is None:
                        self.cutoffs.add(self.about(system, unknown, "has a value with no recipe"))
                    if value is None or not has_sort(value, unknown.sort):
                        return None
                    found[unknown] = value
                translated[frame] = found
            return translated[frame]

        disequations: dict[Disequation, None] = {}
        for disequation in node.disequations:
            binding = on(disequation.frame)
            left = None if binding is None else self._remaining(system, disequation, binding)
            if left is None:
                return None
            disequations.update(dict.fromkeys(left))
        members = []
        for member in (*node.systems, *node.pending):
            binding = on(member.frame)
            if binding is None:
                return None
            members.append(member.under(binding))
        done, pending = tuple(members[: len(node.systems)]), tuple(members[len(node.systems) :])
        return SearchNode(done, levels, tuple(disequations), pending, node.deliveries)

    def _remaining(
        self, system: System, disequation: Disequation, binding: Binding
    ) -> list[Disequation] | None:
        """What the disequation still asks once unknowns have these values. None if it is broken."""
        values, frame = disequation
        frame = frame and tuple([substitute(term, binding) for term in frame])
        if binding.keys().isdisjoint(unknowns_of(values)):
            return [Disequation(values, frame)]
        pairs = [(substitute(slot, binding), substitute(term, binding)) for slot, term in values]
        left = [restricted(unifier) for unifier in self.solver(system).unifiers(pairs)]
        return [Disequation(each, frame) for each in left] if all(left) else None


def restricts(binding: Binding) -> bool:
    """Whether the binding fails in the generic instance."""
    return bool(restricted(binding))


def restricted(binding: Binding) -> Values:
    """What a binding asks of the unknowns, spelt in one way."""
    own = {slot: value for slot, value in binding.items() if isinstance(slot, Unknown)}
    return _normal(tuple(own.items())) if own else ()


@cached(2**14)
def _normal(values: Values) -> Values:
    own = dict(sorted(values, key=lambda item: order(item[0])))
    for slot in list(own):
        if type(value := own[slot]) is Slot and value.sort in (slot.sort, TERM):
            own = {u: substitute(t, {value: slot}) for u, t in own.items() if u is not slot}
    plain = [s for s in dict.fromkeys(s for t in own.values() for s in t.free) if type(s) is Slot]
    renaming = {slot: Slot(f"any {number}", slot.sort) for number, slot in enumerate(plain)}
    return tuple([(slot, substitute(value, renaming)) for slot, value in own.items()])


def unknowns_of(values: Values) -> list[Unknown]:
    slots = [slot for pair in values for term in pair for slot in term.free]
    return [slot for slot in slots if isinstance(slot, Unknown)]


def _named(node: SearchNode, solution: Solution) -> tuple[Binding, dict[Slot, int]]:
    """The solution with each slot that is left as an unknown, named after the one that it is in."""
    values = {slot: solution.binding[slot] for slot in node.levels if slot in solution.binding}
    new: dict[Slot, Term] = {}
    for unknown, value in values.items():
        for number, slot in enumerate(value.free):
            if type(slot) is Slot and slot not in new:
                new[slot] = Unknown(f"{unknown.name}.{number}", slot.sort)
    levels: dict[Slot, int] = {}
    for slot, level in solution.levels.items():
        if isinstance(named := new.get(slot, slot), Unknown):
            levels[named] = level
    return {unknown: substitute(value, new) for unknown, value in values.items()}, levels
