"""Static equivalence: whether some test passes on one frame and not on another.

A frame passes infinitely many tests, but they all follow from finitely many:

    handles   each handle equals the usual recipe of its term
    pieces    a piece that can be built equals the building
    rules     a rule applies to a piece, and gives what it gives
    keys      a key is opened by the inverse that the intruder has for it
    sums      a basis of the linear relations among the held sums and ballots

So two frames are equivalent if each passes the other's. This is the saturation of Abadi and Cortier
(2006). The same rule schemas say which choices of the intruder could change the answer.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from itertools import combinations_with_replacement
from typing import Any, NamedTuple

from smtassert.algebra.matching import instances
from smtassert.algebra.recipes import Application, Handle, Recipe, Test, concluded
from smtassert.algebra.relations import relations
from smtassert.algebra.rules import BUILDING, OPENING, REWRITING, TEST, DeductionRule
from smtassert.algebra.table import Algebra
from smtassert.algebra.unification import Binding, Pair, is_chosen, may_unify, unifiers
from smtassert.budget import cached, checkpoint
from smtassert.check.kernel.deduction import Deduction
from smtassert.check.twins.recipes import Recipes
from smtassert.search.symbolic.deducibility import OnBound, Solver
from smtassert.search.symbolic.frames import Frames, KnowledgeBase, Terms
from smtassert.search.symbolic.repetitions import Depth
from smtassert.syntax.nodes import walk
from smtassert.syntax.substitution import MARK, substitute
from smtassert.syntax.terms import (
    INV,
    KEY_PAIR,
    NONCE,
    Name,
    Term,
    Var,
    inverse,
    is_buildable,
    total,
)

_ANY = Name("0", NONCE)


class Use(NamedTuple):
    """A rule with patterns for its premises and its conclusion."""

    rule: DeductionRule
    premises: Terms
    conclusion: Term

    def under(self, binding: Any) -> Use:
        premises = tuple([substitute(premise, binding) for premise in self.premises])
        return Use(self.rule, premises, substitute(self.conclusion, binding))


class RuleSchema(NamedTuple):
    """A way to apply rules with a piece that matches `anchor`, once the `needs` are derived.

    Where there are two `uses`, both give one term.
    """

    anchor: Term
    needs: Terms
    uses: tuple[Use, ...]


class Schemas(NamedTuple):
    """`unlisted` are the rules with further schemas, where two sums with variables meet."""

    listed: list[RuleSchema]
    unlisted: list[DeductionRule]


@cached(2**6)
def schemas(algebra: Algebra) -> Schemas:
    unlisted: list[DeductionRule] = []

    def overlaps(rule: DeductionRule, part: Term, built: Term) -> Iterator[Binding]:
        return unifiers([(part, built)], on_bound=lambda _: unlisted.append(rule))

    uses = [_apart(rule, "'") for rule in algebra.rules]
    builders = [_apart(rule, "''") for rule in algebra.rules if rule.kind == BUILDING]
    found = [schema for use in uses for schema in _anchored(use.premises, (), (use,))]
    # A rule may apply to what another rule has built.
    for use in uses:
        for part, needs, _ in _anchored(use.premises, (), ()):
            for builder in builders:
                for binding in overlaps(use.rule, part, builder.conclusion):
                    if _is_indifferent(use.under(binding), builder.under(binding)):
                        continue
                    rest = tuple([substitute(need, binding) for need in needs])
                    found += _anchored(builder.under(binding).premises, rest, (use.under(binding),))
    # A term may be built in two ways.
    for first, second in combinations_with_replacement(builders, 2):
        first = _apart(first.rule, "'")
        for binding in overlaps(first.rule, first.conclusion, second.conclusion):
            both = first.under(binding), second.under(binding)
            if both[0] != both[1]:
                found += _anchored((*both[0].premises, *both[1].premises), (), both)
    distinct = {(s.anchor, frozenset(s.needs), s.uses): s for s in found}
    return Schemas(list(distinct.values()), unlisted)


def _is_indifferent(use: Use, builder: Use) -> bool:
    """Whether the rule gives the same for what the term was built from, as for a re-encryption.

    That test and the building rule's then imply this one, unless it takes a further piece, which
    is the anchor of another schema.
    """

    def unbuilt(term: Term) -> Term:
        if term is builder.conclusion:
            return builder.premises[0]
        return term.rebuild(list(map(unbuilt, term.children))) if term.children else term

    return concluded(use.rule, tuple(map(unbuilt, use.premises))) is unbuilt(use.conclusion)


def _apart(rule: DeductionRule, mark: str) -> Use:
    variables = [var for var in rule.variables if isinstance(var, Var)]
    renaming = {var: Var(f"{var.name} {mark}", var.sort) for var in variables}
    return Use(rule, rule.premises, rule.conclusion).under(renaming)


def _anchored(patterns: Terms, needs: Terms, uses: tuple[Use, ...]) -> Iterator[RuleSchema]:
    """Each part of the patterns as the piece, with the intruder building all that is around it."""
    for index, pattern in enumerate(patterns):
        if not isinstance(pattern, Var) and not (pattern.op == INV and pattern.has_vars):
            others = (*needs, *patterns[:index], *patterns[index + 1 :])
            yield RuleSchema(pattern, others, uses)
            if is_buildable(pattern):
                yield from _anchored(pattern.children, others, uses)


def _fitting(algebra: Algebra, base: KnowledgeBase) -> Iterator[tuple[RuleSchema, Term]]:
    """Each schema with each piece that may be its anchor, unless a need is plainly lacking."""
    for piece in (*base.rigid, *base.basic):
        for schema, ground_needs in _schemas_for(algebra, piece):
            if base.is_open or all(map(base.derives, ground_needs)):
                yield schema, piece


@cached(2**14)
def _schemas_for(algebra: Algebra, piece: Term) -> list[tuple[RuleSchema, list[Term]]]:
    found = []
    for schema in schemas(algebra).listed:
        if may_unify(schema.anchor, piece):
            matches = [] if piece.has_vars else list(instances([(schema.anchor, piece)]))
            needs = (
                [substitute(need, matches[0]) for need in schema.needs] if len(matches) == 1 else []
            )
            found.append((schema, [need for need in needs if not need.has_vars]))
    return found


def unlockings(solver: Solver, frames: Frames, frame: Terms) -> Iterator[Binding]:
    """The bindings under which a rule gives a term that is not derivable as things stand."""
    base = frames.base(frame)
    for schema, piece in _fitting(frames.algebra, base):
        rule, _, conclusion = schema.uses[0]
        if rule.kind not in (OPENING, TEST):
            continue
        for binding in solver.unifiers([(schema.anchor, piece)]):
            given = substitute(conclusion, binding)
            if not (set(given.free) <= set(piece.free) and base.derives(given)):
                yield from solver.deriving(frame, schema.needs, [(schema.anchor, piece)])
                break


def coincidences(solver: Solver, frames: Frames, frame: Terms) -> Iterator[Binding]:
    """The bindings under which the frame may pass a test that it does not pass as it stands."""
    base = frames.base(frame)
    for piece in base.rigid:
        yield from solver.deriving(frame, [piece], held=True)
        if is_buildable(piece):
            yield from solver.deriving(frame, piece.children)
    for schema, piece in _fitting(frames.algebra, base):
        # The solver itself tries what unblinding needs, as far as it is worth repeating.
        if schema.uses[0].rule.kind != REWRITING:
            yield from solver.deriving(frame, schema.needs, [(schema.anchor, piece)])


def tests(solver: Solver, frames: Frames, frame: Terms) -> Iterator[Test]:
    """Tests that the frame passes, and from which all others follow. `solver` must be frozen."""
    base = frames.base(frame)
    recipes = Recipes(base.deduction, base.names, frame)
    for index, term in enumerate(frame):
        if not isinstance(recipe := recipes.of(term), Handle) or recipe.index != index:
            yield Test(Handle(index), recipe)
    for piece in base.heard:
        checkpoint()
        if origin := base.deduction.building(piece):
            built = piece if not piece.children else recipes.by(piece, *origin)
            yield Test(recipes.of(piece), built)
    for schema, piece in _fitting(frames.algebra, base):
        for binding in solver.deriving(frame, schema.needs, [(schema.anchor, piece)]):
            yield _rule_test(base, recipes, frame, [use.under(binding) for use in schema.uses])
    keyed = next(rule for rule in frames.algebra.rules if rule.premises[-1].op == INV)
    for key in (*base.rigid, *base.basic):
        if base.derives(inverse(key)):
            use = Use(keyed, keyed.premises, keyed.conclusion)
            use = use.under(dict.fromkeys(keyed.variables, _ANY) | {use.premises[-1].free[0]: key})
            locked = use.premises[0].rebuild([recipes.of(t) for t in use.premises[0].children])
            yield Test(Application(keyed, locked, recipes.of(inverse(key))), _ANY)
    for sides in relations(base.addends, base.derives):
        yield Test(*[total(map(recipes.of, parts)) for parts in sides])


def _rule_test(base: KnowledgeBase, recipes: Recipes, frame: Terms, uses: Sequence[Use]) -> Test:
    # What the piece leaves open, the intruder fills with new names.
    terms = [term for use in uses for term in use.premises]
    spare = [s for s in dict.fromkeys(v for t in terms for v in t.free) if type(s) is Var]
    names: dict[Term, Term] = {
        var: Name(f"{MARK}{number}", KEY_PAIR if var.sort == KEY_PAIR else NONCE)
        for number, var in enumerate(spare)
    }
    if names:
        own = frozenset([*names.values(), *map(inverse, names.values())])
        uses = [use.under(names) for use in uses]
        recipes = Recipes(Deduction(own, base.deduction), base.names | own, frame)
    sides: list[Recipe] = [Application(u.rule, *map(recipes.of, u.premises)) for u in uses]
    return Test(sides[0], sides[1] if len(sides) > 1 else recipes.of(uses[0].conclusion))


def conditions(test: Test, frame: Terms) -> list[Pair]:
    """The pairs that a binding must unify for the test to pass on the frame."""
    pairs: list[Pair] = []
    known: dict[Recipe, Term] = {}

    def value(recipe: Recipe) -> Term:
        if isinstance(recipe, Handle):
            return frame[recipe.index]
        if not recipe.children or is_chosen(recipe):
            return recipe
        if recipe not in known:
            arguments = tuple(map(value, recipe.children))
            if not isinstance(recipe, Application):
                known[recipe] = recipe.rebuild(arguments)
            elif not pairs and (given := concluded(recipe.head, arguments)):
                known[recipe] = given
            else:
                use = _apart(recipe.head, f"#{len(known)}")
                pairs.extend(zip(use.premises, arguments, strict=True))
                known[recipe] = use.conclusion
        return known[recipe]

    sides = value(test.left), value(test.right)
    return [sides, *pairs]


def failing(own: Iterable[Test], other: Terms) -> Iterator[Test]:
    """The tests that do not pass on the other frame."""
    known: dict[Recipe, Term | None] = {}
    return (test for test in own if not test.passes(other, known))


def frozen_solver(frames: Frames, agents: Sequence[Name], on_bound: OnBound) -> Solver:
    """A solver for the generic instance. No rule needs repeating to test a piece."""
    depths = {rule.name: Depth(1, is_enough=True) for rule in frames.algebra.rules}
    return Solver(frames, lambda _: agents, depths, on_bound, frozen=True)


def recipe_for(
    algebra: Algebra, names: Iterable[Term], frame: Sequence[Term], term: Term
) -> Recipe | None:
    """A recipe for the term on a ground frame. The basic `names` stand for themselves."""
    return _frames(algebra, tuple(names)).recipe(tuple(frame), term)


def distinguishing_test(
    algebra: Algebra, names: Iterable[Term], first: Sequence[Term], second: Sequence[Term]
) -> Test | None:
    """A small test that passes on just one of two ground frames of one length, if there is one."""
    frames, pair = _frames(algebra, tuple(names)), (tuple(first), tuple(second))
    if pair[0] == pair[1]:
        return None
    found = [t for own, other in (pair, pair[::-1]) for t in failing(_tests(frames, own), other)]
    test = min(found, key=lambda test: test.left.size + test.right.size, default=None)
    return test and _spelt(test, pair)


@cached(2**6)
def _frames(algebra: Algebra, names: Terms) -> Frames:
    return Frames(algebra, names)


@cached(2**10)
def _tests(frames: Frames, frame: Terms) -> list[Test]:
    agents = [name for name in frames.names if isinstance(name, Name) and name.sort == "agent"]
    # A test that is missed here can only let a twin pass, which costs an attack and no `holds`.
    return list(tests(frozen_solver(frames, agents, lambda var, why: None), frames, frame))


def _spelt(test: Test, pair: tuple[Terms, Terms]) -> Test:
    """The test with numerals that neither frame has in place of the intruder's new names."""
    nodes = [node for node in walk(*test, *pair[0], *pair[1]) if isinstance(node, Name)]
    spare = [name for name in nodes if name.text.startswith(MARK)]
    numerals = (Name(str(number), NONCE) for number in range(len(nodes) + 1))
    new: dict[Term, Term] = dict(zip(spare, (n for n in numerals if n not in nodes), strict=False))

    def renamed(recipe: Recipe) -> Recipe:
        if not recipe.children:
            return new.get(recipe, recipe)
        rebuilt: Recipe = recipe.rebuild([renamed(child) for child in recipe.children])
        return rebuilt

    return Test(*map(renamed, test))
