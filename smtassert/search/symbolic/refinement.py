"""Refining a node: its most general instances in which one system's unknowns have given values.

The solver says by which recipes the intruder gets those values, and every system of the node, and
every disequation, gets what the recipes give on its own frame.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator
from functools import partial

from smtassert.algebra.recipes import evaluate
from smtassert.algebra.unification import Binding, RecipeVar, composed, unknowns_in
from smtassert.bounds import MOST_FRAMES_CACHED, MOST_REFINEMENTS
from smtassert.budget import cached
from smtassert.search.cutoffs import Cutoffs
from smtassert.search.symbolic.deducibility import Solution, Solver
from smtassert.search.symbolic.frames import Terms
from smtassert.search.symbolic.setting import Setting
from smtassert.search.symbolic.systems import Disequation, SearchNode, System
from smtassert.syntax.substitution import substitute
from smtassert.syntax.terms import KEY_PAIR, TERM, Term, Var, has_sort, order

Values = tuple[tuple[Var, Term], ...]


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
        def on_bound(var: Var, why: str) -> None:
            self.cutoffs.add(self.about(system, var, why))

        self.consulted += 1
        setting = self.setting
        return Solver(self.frames, lambda _: setting.agents, setting.depths, on_bound)

    def about(self, system: System, var: Var, why: str) -> str:
        """A reason for `unknown` that names the role's variable behind the `Var`."""
        sessions = self.setting.sides[system.side].sessions
        owners = [
            (variable, session.role)
            for session, values in zip(sessions, system.values, strict=True)
            for variable in session.role.variables
            if var in values.get(variable, variable).free
        ]
        mover = system.move and sessions[system.move.session].role
        for variable, role in sorted(owners, key=lambda owner: owner[1] is not mover):
            return f"the term variable {variable.name} of {role.name} {why}"
        return f"a term that the intruder chooses {why}"

    def cases(self, node: SearchNode, system: System, binding: Binding) -> list[SearchNode]:
        """The most general instances of the node in which the system has these values."""
        own: Binding = {u: value for u, value in binding.items() if isinstance(u, RecipeVar)}
        for var in own:
            if var.name.count(".") > MOST_REFINEMENTS:
                why = f"was refined {MOST_REFINEMENTS} times, which is the bound"
                self.cutoffs.add(self.about(system, var, why))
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
            for var, level in solution.levels.items() if not self.is_single else ():
                if not isinstance(var, RecipeVar) and var.sort not in (TERM, KEY_PAIR):
                    whole = {u: solution.binding[u] for u in node.levels if u in solution.binding}
                    for term in self.uneven(node, system, level, partial(has_sort, sort=var.sort)):
                        value = substitute(term, whole)
                        yield from self._solutions(node, system, composed(whole, {var: value}))

    def _instances(self, node: SearchNode, system: System, binding: Binding) -> Iterator[Solution]:
        """The solver's answer, which depends only on the unknowns in the binding and the frame."""
        solver = self.solver(system)
        if self.is_single and len(self.setting.idle) > 1:
            solver.agents = lambda terms: self.setting.agents_beside((*system.terms(), *terms))
            yield from solver.instances(system.frame, node.levels, binding)
            return
        involved = unknowns_in(*binding, *binding.values(), *system.frame)
        levels: dict[Var, int] = {unknown: node.levels[unknown] for unknown in involved}
        key = (system.frame, tuple(levels.items()), tuple(binding.items()))
        if key not in self._solved:
            if len(self._solved) > MOST_FRAMES_CACHED:
                self._solved.clear()
            self._solved[key] = list(solver.instances(system.frame, levels, binding))
        others = {var: level for var, level in node.levels.items() if var not in levels}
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
        for piece in filter(test, self.frames.base(own).heard) if others else ():
            recipe = self.frames.recipe(own, piece)
            assert recipe is not None
            if not all((value := evaluate(recipe, f)) is None or test(value) for f in others):
                found.append(piece)
        return found

    def _refined(
        self, node: SearchNode, system: System, values: Binding, levels: dict[Var, int]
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
        pairs = [(substitute(var, binding), substitute(term, binding)) for var, term in values]
        left = [restricted(unifier) for unifier in self.solver(system).unifiers(pairs)]
        return [Disequation(each, frame) for each in left] if all(left) else None


def restricts(binding: Binding) -> bool:
    """Whether the binding fails in the generic instance."""
    return bool(restricted(binding))


def restricted(binding: Binding) -> Values:
    """What a binding asks of the unknowns, spelt in one way."""
    own = {var: value for var, value in binding.items() if isinstance(var, RecipeVar)}
    return _normal(tuple(own.items())) if own else ()


@cached(2**14)
def _normal(values: Values) -> Values:
    own = dict(sorted(values, key=lambda item: order(item[0])))
    for var in list(own):
        if type(value := own[var]) is Var and value.sort in (var.sort, TERM):
            own = {u: substitute(t, {value: var}) for u, t in own.items() if u is not var}
    plain = [s for s in dict.fromkeys(s for t in own.values() for s in t.free) if type(s) is Var]
    renaming = {var: Var(f"any {number}", var.sort) for number, var in enumerate(plain)}
    return tuple([(var, substitute(value, renaming)) for var, value in own.items()])


def unknowns_of(values: Values) -> list[RecipeVar]:
    variables = [var for pair in values for term in pair for var in term.free]
    return [var for var in variables if isinstance(var, RecipeVar)]


def _named(node: SearchNode, solution: Solution) -> tuple[Binding, dict[Var, int]]:
    """The solution with each variable left as an unknown, named after the one that it is in."""
    values = {var: solution.binding[var] for var in node.levels if var in solution.binding}
    new: dict[Var, Term] = {}
    for unknown, value in values.items():
        for number, var in enumerate(value.free):
            if type(var) is Var and var not in new:
                new[var] = RecipeVar(f"{unknown.name}.{number}", var.sort)
    levels: dict[Var, int] = {}
    for var, level in solution.levels.items():
        if isinstance(named := new.get(var, var), RecipeVar):
            levels[named] = level
    return {unknown: substitute(value, new) for unknown, value in values.items()}, levels
