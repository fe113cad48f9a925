"""Solving deducibility constraints: the most general ways for the intruder to derive terms.

A constraint is a term that the intruder must derive from the first `level` terms of a frame.
Constraints are solved earliest first, so every unknown in those terms is derivable by then. The
frame must be saturated: no choice that is still open gives a further piece. The ways are:

    wait     a variable only has its level recorded, and is a constraint again if it gets a value
    derive   what follows in the generic instance needs no other way
    replay   unify with a piece that the intruder could not have built
    build    derive each argument
    deduce   unify with the conclusion of a rule that builds or unblinds, and derive its premises
    add      take a held sum or ballot out of a sum, and derive the rest
    choose   try each agent, and each half of a key pair

This is the lazy intruder of Millen and Shmatikov (2001), over the algebra's table of rules.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import combinations_with_replacement
from typing import NamedTuple

from smtassert.algebra.rules import BUILDING, REWRITING, DeductionRule
from smtassert.algebra.sums import components, is_addend
from smtassert.algebra.unification import (
    Binding,
    Pair,
    RecipeVar,
    composed,
    is_unbounded,
    may_unify,
    unifiers,
)
from smtassert.bounds import MOST_TERMS_ADDED
from smtassert.budget import cached, checkpoint
from smtassert.check.kernel.deduction import Deduction
from smtassert.search.symbolic.frames import Frames, KnowledgeBase, Terms
from smtassert.search.symbolic.repetitions import Depth
from smtassert.syntax.substitution import substitute
from smtassert.syntax.terms import (
    AGENT,
    BALLOT,
    INV,
    KEY_PAIR,
    PK,
    SK,
    SUM,
    SYMMETRIC,
    TERM,
    Name,
    Term,
    Var,
    apply,
    has_sort,
    inverse,
    is_buildable,
    is_constructed,
    is_sum,
    total,
)

Levels = Mapping[Var, int]
# The agents that a variable may take, given the terms that other variables have taken.
Agents = Callable[[Iterable[Term]], Sequence[Name]]
# Hears of a variable whose values were not all tried, and why.
OnBound = Callable[[Var, str], None]

UNDER_SUM = "reaches a sum"
MAULED = "may be a sum of ballots"


class Constraint(NamedTuple):
    """`depth` counts the additions, and `rules` has the rules, that led here and could go on.

    With `held`, building the term from its arguments would teach nothing. `first_addend` keeps
    additions in one order.
    """

    term: Term
    level: int
    depth: int = 0
    held: bool = False
    first_addend: int = 0
    rules: tuple[str, ...] = ()


class Solution(NamedTuple):
    """Values for variables, and the level of each variable that is left."""

    binding: Binding
    levels: Levels


class _Attempt(NamedTuple):
    binding: Binding
    levels: Levels
    frame: Terms
    constraints: tuple[Constraint, ...]
    renamings: int = 0

    def requiring(self, *more: Constraint) -> _Attempt:
        return self._replace(constraints=tuple(sorted((*more, *self.constraints), key=_urgency)))

    def bound(self, binding: Binding) -> _Attempt | None:
        if not binding:
            return self
        levels, again = dict(self.levels), []
        for var, value in binding.items():
            level = levels.pop(var, None)
            if level is not None and var.sort == KEY_PAIR:
                if not isinstance(value, Var):
                    return None  # a pair that waits is of the intruder's making
                levels[value] = 0
            elif level is not None:
                again.append(Constraint(value, level))
        rest = [c._replace(term=substitute(c.term, binding)) for c in self.constraints]
        frame = tuple([substitute(term, binding) if term.free else term for term in self.frame])
        whole = composed(self.binding, binding)
        return _Attempt(whole, levels, frame, (), self.renamings).requiring(*again, *rest)


def _urgency(constraint: Constraint) -> tuple[int, int]:
    """What can fail at once comes first, and what needs a choice last."""
    term = constraint.term
    if not term.has_vars:
        return constraint.level, 0
    return constraint.level, 3 if is_sum(term) else 1 if is_constructed(term) else 2


class Solver:
    """`depths` says how often each rule is worth repeating. `on_bound` hears of each bound met."""

    def __init__(
        self,
        frames: Frames,
        agents: Agents,
        depths: Mapping[str, Depth],
        on_bound: OnBound,
        *,
        frozen: bool = False,
    ) -> None:
        self._frames, self.agents, self._depths = frames, agents, depths
        self._on_bound, self._frozen = on_bound, frozen

    def instances(self, frame: Terms, levels: Levels, binding: Binding) -> Iterator[Solution]:
        """The most general ways for unknowns to have these values, each at its own level."""
        return self._solutions(_Attempt({}, levels, frame, ()).bound(binding))

    def deriving(
        self, frame: Terms, terms: Sequence[Term], pairs: Sequence[Pair] = (), *, held: bool = False
    ) -> Iterator[Binding]:
        """The bindings that unify the pairs and make the terms derivable from the whole frame.

        Whether the intruder could have chosen such values when it did is left to `instances`.
        """
        start = _Attempt({}, {}, frame, ())
        start = start.requiring(*[Constraint(term, len(frame), held=held) for term in terms])
        for binding in self.unifiers(pairs):
            yield from (solution.binding for solution in self._solutions(start.bound(binding)))

    def unifiers(self, pairs: Iterable[Pair]) -> Iterator[Binding]:
        return unifiers(pairs, frozen=self._frozen, on_bound=self._under_sum)

    def _under_sum(self, var: Var) -> None:
        self._on_bound(var, UNDER_SUM)

    def _solutions(self, first: _Attempt | None) -> Iterator[Solution]:
        stack = [first]
        while stack:
            checkpoint()
            attempt = stack.pop()
            if attempt is None:
                continue
            if attempt.constraints:
                stack.extend(reversed(list(self._ways(attempt))))
            else:
                yield Solution(attempt.binding, attempt.levels)

    def _ways(self, attempt: _Attempt) -> Iterator[_Attempt | None]:
        constraint, rest = (
            attempt.constraints[0],
            attempt._replace(constraints=attempt.constraints[1:]),
        )
        term, level = constraint.term, constraint.level
        if isinstance(term, Var) and (term.sort not in (AGENT, KEY_PAIR) or _is_made(term, rest)):
            yield _waiting(rest, term, level)
            return
        base = self._frames.base(attempt.frame[:level])
        if not constraint.held and _is_settled(term, attempt, level) and base.derives(term):
            yield rest
        elif term.has_vars and not is_constructed(term):
            yield from self._choices(attempt, rest, base)
        elif is_constructed(term) and (term.has_vars or base.is_open or constraint.held):
            for piece in base.rigid:
                if _may_be(term, piece):
                    yield from map(rest.bound, self.unifiers([(term, piece)]))
            if is_buildable(term) and not constraint.held:
                yield rest.requiring(*[Constraint(part, level) for part in term.children])
            yield from self._deductions(rest, constraint, base)
            if base.addends and _may_be_sum(term):
                yield from self._additions(rest, constraint, base)

    def _choices(
        self, attempt: _Attempt, rest: _Attempt, base: KnowledgeBase
    ) -> Iterator[_Attempt | None]:
        """For an agent, a key of an agent, or a half of a key pair, that is still a variable."""
        term = attempt.constraints[0].term
        var = term.free[0]
        assert isinstance(var, Var)
        values: Sequence[Term]
        if var.sort == AGENT:
            values = self.agents(attempt.binding.values())
        elif var.sort == KEY_PAIR:
            halves = [name for name in (*self._frames.names, *base.basic) if name.op != PK]
            halves = [half if term is var else inverse(half) for half in halves if half.op != SK]
            values = [half for half in halves if has_sort(half, KEY_PAIR)]
            values = [] if _is_made(var, rest) else [*values, *_owned(var, PK)]
        else:
            values = [] if self._frozen and isinstance(var, RecipeVar) else key_cases(var)
        yield from (attempt.bound({var: value}) for value in values)
        if var.sort == KEY_PAIR:
            yield _waiting(rest, var, 0)

    def _deductions(
        self, rest: _Attempt, constraint: Constraint, base: KnowledgeBase
    ) -> Iterator[_Attempt | None]:
        term, level = constraint.term, constraint.level
        for rule in self._frames.algebra.rules:
            if rule.kind not in (BUILDING, REWRITING) or rule.conclusion.head != term.head:
                continue
            # What a rule takes out of a piece as it stands is a piece already.
            is_held = any(_may_be(rule.premises[0], piece) for piece in base.rigid)
            if rule.kind == REWRITING and not (base.is_open and is_held):
                continue
            later = rest._replace(renamings=rest.renamings + 1)
            *premises, conclusion = _renamed(rule, later.renamings)
            for binding in self.unifiers([(conclusion, term)]):
                variables = [var for var in term.free if isinstance(var, Var)]
                grown = [var for var in variables if binding.get(var, var).children]
                rules = constraint.rules + (rule.name,) * (rule.kind == REWRITING or bool(grown))
                most, is_enough = self._depths[rule.name]
                if rules.count(rule.name) <= most:
                    needs = [Constraint(premise, level, rules=rules) for premise in premises]
                    needs[0] = needs[0]._replace(held=_needs_held_premise(rule))
                    yield later.requiring(*needs).bound(binding)
                elif not is_enough:
                    self._on_bound(_origin(rest, term), f"may take over {most} uses of {rule}")

    def _additions(
        self, rest: _Attempt, constraint: Constraint, base: KnowledgeBase
    ) -> Iterator[_Attempt | None]:
        term, level = constraint.term, constraint.level
        addends = [a for a in base.addends if _may_add_to(a, term)]
        wide = [part.free[0] for _, part in components(term) if is_unbounded(part)]
        wide = [var for var in wide if not (self._frozen and isinstance(var, RecipeVar))]
        later = rest._replace(renamings=rest.renamings + 1)
        first, second = (Var(f"{half} {later.renamings}", TERM) for half in ("rest", "random"))
        if addends and wide:
            assert isinstance(wide[0], Var)
            self._on_bound(wide[0], UNDER_SUM if term.op == SUM else MAULED)
            if term.op == BALLOT:
                own = apply(BALLOT, first, second, term.children[2])
                for parts in combinations_with_replacement([*addends, own], MOST_TERMS_ADDED):
                    needs = [Constraint(p, level) for p in own.children if own in parts]
                    if parts[0] is not own:
                        bindings = self.unifiers([(term, total(parts))])
                        yield from map(later.requiring(*needs).bound, bindings)
                return
            if constraint.depth >= MOST_TERMS_ADDED:
                return
        for index, addend in enumerate(base.addends):
            if index >= constraint.first_addend and addend in addends:
                remainder = Constraint(first, level, constraint.depth + bool(wide), False, index)
                bindings = self.unifiers([(total([addend, first]), term)])
                yield from map(later.requiring(remainder).bound, bindings)


def key_cases(var: Var) -> list[Term]:
    """What any term is, as a key: its own inverse, a half of a key pair, or a signing key."""
    pair = Var(f"{var.name}/pair", KEY_PAIR)
    return [Var(f"{var.name}/own", SYMMETRIC), pair, inverse(pair), *_owned(var, SK)]


def _owned(var: Var, kind: str) -> list[Term]:
    return [apply(kind, Var(f"{var.name}/owner", AGENT))]


def _origin(attempt: _Attempt, term: Term) -> Var:
    """The first `Var` whose value the term shares a `Var` with, which a reader may know by name."""
    bound = [var for var, value in attempt.binding.items() if {*value.free} & {*term.free}]
    return next((var for var in (*bound, *term.free) if isinstance(var, Var)), Var("", TERM))


def _is_made(var: Var, attempt: _Attempt) -> bool:
    return var.sort == KEY_PAIR and (isinstance(var, RecipeVar) or var in attempt.levels)


def _waiting(attempt: _Attempt, var: Var, level: int) -> _Attempt:
    if attempt.levels.get(var, level + 1) <= level:
        return attempt
    return attempt._replace(levels={**attempt.levels, var: level})


def _is_settled(term: Term, attempt: _Attempt, level: int) -> bool:
    """Whether the intruder is known to derive each variable of the term at this level."""
    return all(
        attempt.levels.get(var, 0 if isinstance(var, RecipeVar) else level + 1) <= level
        for var in term.free
        if isinstance(var, Var)
    )


def _may_be(term: Term, piece: Term) -> bool:
    alike = term.head == piece.head or (is_addend(term) and is_addend(piece))
    return alike and may_unify(term, piece)


def _may_be_sum(term: Term) -> bool:
    # The law of ballots: one whose vote and randomness are both sums is a sum of ballots.
    if term.op == BALLOT:
        return all(map(_may_be_sum, term.children[:2]))
    return term.op == SUM or (term.op != INV and is_unbounded(term))


def _may_add_to(addend: Term, term: Term) -> bool:
    if term.op == BALLOT and addend.op == BALLOT:
        return may_unify(addend.children[2], term.children[2])
    return term.op == SUM or any(map(is_unbounded, addend.children))


@cached(2**10)
def _renamed(rule: DeductionRule, number: int) -> tuple[Term, ...]:
    variables = [var for var in rule.variables if isinstance(var, Var)]
    apart = {var: Var(f"{var.name} {number}", var.sort) for var in variables}
    return tuple(substitute(term, apart) for term in (*rule.premises, rule.conclusion))


@cached(2**8)
def _needs_held_premise(rule: DeductionRule) -> bool:
    """Whether the rule gives nothing new to whoever builds its first premise."""
    first, *others = rule.premises
    if not is_buildable(first):
        return False
    return rule.kind == REWRITING or Deduction([*first.children, *others]).derives(rule.conclusion)
