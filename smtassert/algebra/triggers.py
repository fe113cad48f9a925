"""Which instances of a rule are worth trying.

A premise may have a variable that nothing else settles, as `sign(m, k), pub(k) => ok` has. Whoever
derives such a premise either holds it, or makes it from smaller terms by a constructor or a
building rule. Splitting on these cases until each variable is settled by a held term, or is free
to be anything, leaves a list of triggers. This is resolution with selection, as in Blanchet, "An
Efficient Cryptographic Protocol Verifier Based on Prolog Rules" (2001), done once for a file.

The first premise of a rule that takes a term apart is always taken to be held. `kernel.locality`
checks that this loses nothing.
"""

from __future__ import annotations

import re
from collections import Counter, deque
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, Final, NamedTuple

from smtassert.algebra.matching import Values, instances
from smtassert.algebra.rules import BALLOT_ADDITION, DeductionRule, RuleError
from smtassert.algebra.unification import is_unbounded, unifiers
from smtassert.bounds import MOST_RULE_CASES, MOST_RULE_GROWTH, MOST_RULE_MATCHES
from smtassert.budget import cached, checkpoint
from smtassert.errors import BoundReached
from smtassert.syntax.names import unused_name
from smtassert.syntax.nodes import walk
from smtassert.syntax.substitution import substitute
from smtassert.syntax.terms import ANYTHING, SUM, TERM, Term, Var, is_buildable, is_constructed

_ENDLESS: Final = (
    f"the ways to derive its premises do not end within {MOST_RULE_CASES} cases, "
    "so it cannot be decided when the rule applies"
)


class Trigger(NamedTuple):
    """A case of a rule, in which held terms that match `held` settle every variable."""

    rule: DeductionRule
    held: tuple[Term, ...]
    premises: tuple[Term, ...]
    conclusion: Term


class _Case(NamedTuple):
    """A clause: the `premises` are derivable if `held` are held and `goals` are derivable."""

    premises: tuple[Term, ...]
    conclusion: Term
    held: tuple[Term, ...]
    goals: tuple[Term, ...]
    parent: _Case | None = None
    # False once a condition is dropped. The case is then necessary only, and subsumes none.
    is_exact: bool = True
    # Filled in when the case is kept, for those that it may subsume.
    demands: tuple[Term, ...] | None = None


@cached(2**10)
def triggers(rule: DeductionRule, builders: tuple[DeductionRule, ...]) -> tuple[Trigger, ...]:
    """Whatever the rule gives, an instance of one of these gives. Raises `RuleError`."""
    try:
        return _triggers(rule, builders, skips=False)
    except RuleError:
        return _triggers(rule, builders, skips=True)


def _triggers(
    rule: DeductionRule, builders: tuple[DeductionRule, ...], *, skips: bool
) -> tuple[Trigger, ...]:
    opened = int(rule.takes_apart)
    held, goals = rule.premises[:opened], rule.premises[opened:]
    queue = deque([_Case(rule.premises, rule.conclusion, held, goals)])
    largest = MOST_RULE_GROWTH * sum(premise.size for premise in rule.premises)
    finished: list[_Case] = []
    effort = iter(range(MOST_RULE_MATCHES))
    for _ in range(MOST_RULE_CASES):
        if not queue:
            return tuple(_trigger(rule, case) for case in finished)
        checkpoint()
        case = queue.popleft()
        if sum(premise.size for premise in case.premises) > largest:
            break
        if any(_subsumes(c, case, effort, is_ancestor=False) for c in finished) or any(
            _subsumes(c, case, effort, is_ancestor=True) for c in _ancestors(case)
        ):
            continue
        case = case._replace(demands=_demands(case))
        if (goal := _selected(case)) is None:
            finished.append(case)
        elif goal.op == SUM:
            raise RuleError(f"a building rule makes it ask whether some {goal!r} is derivable")
        elif skips and (ends := _chain_ends(case, goal, builders)):
            queue += ends
        else:
            cases = list(_cases(case, goal, builders))
            # Constructors come first, as a case with less held can subsume those with more.
            if is_buildable(goal):
                queue.appendleft(cases.pop(0))
            queue += cases
    raise RuleError(_ENDLESS)


def makings(
    term: Term, builders: Sequence[DeductionRule], context: Sequence[Term]
) -> Iterator[tuple[Mapping[Any, Term], tuple[Term, ...]]]:
    """Each last step that makes an instance of `term`: its unifier, and what the step needs.

    The variables that a building rule brings in are not those of the `context`.
    """
    if is_buildable(term):
        yield {}, term.children
    for rule in (*builders, BALLOT_ADDITION):
        if rule.conclusion.head == term.head:
            taken, apart = _names(context), {}
            for variable in rule.variables:
                apart[variable] = Var(unused_name(repr(variable), taken), variable.head[1])
                taken.add(apart[variable].name)
            needs = tuple(substitute(premise, apart) for premise in rule.premises)
            try:
                found = list(unifiers([(substitute(rule.conclusion, apart), term)]))
            except BoundReached:
                reason = f"it cannot be decided which instances of {term!r} are {rule.conclusion!r}"
                raise RuleError(reason) from None
            yield from ((unifier, needs) for unifier in found)


def _cases(case: _Case, goal: Term, builders: Sequence[DeductionRule]) -> Iterator[_Case]:
    place = case.goals.index(goal)
    others = case.goals[:place] + case.goals[place + 1 :]
    for unifier, needs in makings(goal, builders, (*case.premises, *case.held, *case.goals)):
        premises, (conclusion,), held, goals = (
            tuple([substitute(term, unifier) for term in terms])
            for terms in (case.premises, (case.conclusion,), case.held, (*others, *needs))
        )
        yield _Case(premises, conclusion, held, goals, case, case.is_exact)
    yield _Case(case.premises, case.conclusion, (*case.held, goal), others, case, case.is_exact)


def _chain_ends(case: _Case, goal: Term, builders: Sequence[DeductionRule]) -> list[_Case]:
    """Skips any number of building steps, if they pass on all the arguments that need a guess.

    Adding ballots passes on their key. So some held ballot has that key, or else each ballot was
    made by the constructor, and any derivable key would do as well.
    """
    settled = {variable for term in case.held for variable in term.free}
    places = [i for i, part in enumerate(goal.children) if not settled.issuperset(part.free)]
    rules = [rule for rule in (*builders, BALLOT_ADDITION) if rule.conclusion.head == goal.head]
    if not rules or not all(_passes_on(rule, place) for rule in rules for place in places):
        return []
    taken = _names((*case.premises, *case.held, *case.goals))
    arguments = list(goal.children)
    for place in (place for place in range(len(arguments)) if place not in places):
        taken.add(name := unused_name("any", taken))
        arguments[place] = Var(name, TERM)
    others = tuple(other for other in case.goals if other is not goal)
    end = _Case(case.premises, case.conclusion, case.held, others, case, is_exact=False)
    held = end._replace(held=(*case.held, goal.rebuild(tuple(arguments))))
    built = end._replace(goals=(*others, *[goal.children[place] for place in places]))
    return [held, built] if is_buildable(goal) else [held]


def _passes_on(rule: DeductionRule, place: int) -> bool:
    """Whether the conclusion has a variable there that the rule only copies from like premises."""
    head, variable = rule.conclusion.head, rule.conclusion.children[place]
    alike = [premise for premise in rule.premises if premise.head == head]
    rest = [premise for premise in rule.premises if premise.head != head]
    for term in (rule.conclusion, *alike):
        rest += [*term.children[:place], *term.children[place + 1 :]]
    return (
        isinstance(variable, Var)
        and variable.sort == TERM
        and {premise.children[place] for premise in alike} == {variable}
        and not any(variable in term.free for term in rest)
    )


def _names(terms: Sequence[Term]) -> set[str]:
    # The unifier names a new variable after an old one, which is then taken too.
    return {re.split("[=+]", repr(variable))[0] for term in terms for variable in term.free}


def _selected(case: _Case) -> Term | None:
    """The largest goal that needs a guess, with sums last."""
    settled = {variable for term in case.held for variable in term.free}
    unsettled = [g for g in case.goals if not settled.issuperset(g.free) and not is_unbounded(g)]
    return max(unsettled, key=lambda goal: (goal.op != SUM, goal.size), default=None)


def _ancestors(case: _Case) -> Iterator[_Case]:
    while case.parent is not None:
        case = case.parent
        yield case


def _demands(case: _Case) -> tuple[Term, ...] | None:
    """The held terms and then the goals, without those that anything meets.

    With None a case subsumes nothing. So it is with a sum, as matching one takes exponential time.
    """
    terms = (case.conclusion, *case.held, *case.goals)
    if not case.is_exact or any(isinstance(t, Term) and t.op == SUM for t in walk(*terms)):
        return None
    uses = Counter(variable for term in terms for variable in term.free)
    goals = [g for g in case.goals if not is_unbounded(g) or uses[g.free[0]] > 1]
    return (*case.held, *sorted(goals, key=lambda goal: -goal.size))


def _subsumes(general: _Case, special: _Case, effort: Iterator[int], *, is_ancestor: bool) -> bool:
    """Whether an instance of `general` has the same conclusion, and asks for no more.

    Each split makes the goals smaller. So a case that repeats an ancestor, goal for goal, is that
    ancestor again with smaller goals, and a least derivation does not go through it.
    """
    patterns = general.demands
    if patterns is None:
        return False

    def fits(done: int, left: tuple[Term, ...], values: Values) -> bool:
        if done == len(patterns):
            return True
        pattern, is_goal = patterns[done], done >= len(general.held)
        for place, term in enumerate(left if is_goal else special.held):
            if is_constructed(pattern) and pattern.head != term.head:
                continue
            if next(effort, None) is None:
                raise RuleError(_ENDLESS)
            rest = left[:place] + left[place + 1 :] if is_goal and is_ancestor else left
            if any(fits(done + 1, rest, v) for v in instances([(pattern, term)], values)):
                return True
        return False

    derivable = special.goals if is_ancestor else (*special.goals, *special.held)
    alike = instances([(general.conclusion, special.conclusion)])
    return any(fits(0, derivable, values) for values in alike)


def _trigger(rule: DeductionRule, case: _Case) -> Trigger:
    settled = {variable for term in case.held for variable in term.free}
    loose = {v: ANYTHING for term in case.premises for v in term.free if v not in settled}
    premises = tuple(substitute(premise, loose) for premise in case.premises)
    return Trigger(rule, case.held, premises, case.conclusion)
