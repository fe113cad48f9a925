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

from collections import Counter, deque
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, Final, NamedTuple

from smtassert.algebra.matching import instances
from smtassert.algebra.rules import BALLOT_ADDITION, DeductionRule
from smtassert.bounds import MOST_RULE_CASES
from smtassert.budget import checkpoint
from smtassert.syntax.substitution import substitute
from smtassert.syntax.terms import (
    INV,
    NONCE,
    SUM,
    TERM,
    Name,
    Slot,
    Term,
    is_buildable,
)

# For a variable that may be any derivable term. It is its own inverse.
_ANYTHING: Final = Name("0", NONCE)


class RuleError(ValueError):
    """A rule with which deduction could not be exact. The message is the reason."""

    def __init__(self, reason: str, rule: DeductionRule | None = None) -> None:
        super().__init__(reason)
        self.rule = rule


class Trigger(NamedTuple):
    """Held terms that match `held` settle every variable of `premises` and `conclusion`."""

    rule: DeductionRule
    held: tuple[Term, ...]
    premises: tuple[Term, ...]
    conclusion: Term


class _Case(NamedTuple):
    """The `premises` are derivable if the `held` terms are held and the `goals` are derivable."""

    premises: tuple[Term, ...]
    conclusion: Term
    held: tuple[Term, ...]
    goals: tuple[Term, ...]
    parent: _Case | None = None


def triggers(rule: DeductionRule, builders: Sequence[DeductionRule]) -> list[Trigger]:
    """Whatever the rule gives, an instance of one of these gives."""
    opened = int(rule.takes_apart)
    queue = deque([_Case(rule.premises, rule.conclusion, *_cut(rule.premises, opened))])
    finished: list[_Case] = []
    for number in range(MOST_RULE_CASES):
        if not queue:
            return [_trigger(rule, case) for case in finished]
        checkpoint()
        case = queue.popleft()
        # An ancestor's goals are larger, so a case that repeats it has a smaller derivation there.
        if any(_subsumes(other, case) for other in (*finished, *_ancestors(case))):
            continue
        if (goal := _selected(case)) is None:
            finished.append(case)
        elif goal.op == SUM:
            raise RuleError(f"a building rule makes it depend on finding some {goal!r}", rule)
        else:
            queue += _cases(case, goal, builders, f"#{number}")
    raise RuleError(
        f"the ways to make its premises do not end within {MOST_RULE_CASES} cases, "
        "so whether they can all be derived is not decided",
        rule,
    )


def makings(
    term: Term, builders: Sequence[DeductionRule], mark: str
) -> Iterator[tuple[Mapping[Any, Term], tuple[Term, ...]]]:
    """Each last step that makes an instance of `term`: its unifier, and what the step needs.

    The variables that a building rule brings in end with `mark`.
    """
    if is_buildable(term):
        yield {}, term.children
    for rule in (*builders, BALLOT_ADDITION):
        if rule.conclusion.head == term.head:
            apart = {v: Slot(f"{v!r}{mark}", v.head[1]) for v in rule.variables}
            needs = tuple(substitute(premise, apart) for premise in rule.premises)
            for unifier in _unifiers(substitute(rule.conclusion, apart), term):
                yield unifier, needs


def _unifiers(left: Term, right: Term) -> Iterator[Mapping[Any, Term]]:
    from smtassert.algebra.unification import unifiers  # PENDING

    return unifiers([(left, right)])


def _cut(terms: tuple[Term, ...], place: int) -> tuple[tuple[Term, ...], tuple[Term, ...]]:
    return terms[:place], terms[place:]


def _cases(
    case: _Case, goal: Term, builders: Sequence[DeductionRule], mark: str
) -> Iterator[_Case]:
    before, (_, *after) = _cut(case.goals, case.goals.index(goal))
    others = (*before, *after)
    # Making comes first, as a case with less held can subsume one with more.
    for unifier, needs in makings(goal, builders, mark):
        premises, (conclusion,), held, goals = (
            tuple([substitute(term, unifier) for term in terms])
            for terms in (case.premises, (case.conclusion,), case.held, (*others, *needs))
        )
        yield _Case(premises, conclusion, held, goals, case)
    yield _Case(case.premises, case.conclusion, (*case.held, goal), others, case)


def _selected(case: _Case) -> Term | None:
    """The largest goal that needs a guess, with sums last."""
    settled = {variable for term in case.held for variable in term.free}
    unsettled = [g for g in case.goals if not settled.issuperset(g.free) and not _is_variable(g)]
    return max(unsettled, key=lambda goal: (goal.op != SUM, goal.size), default=None)


def _is_variable(term: Term) -> bool:
    """Whether the term is a variable that any term fits, or the inverse of one."""
    inner = term.children[0] if term.op == INV else term
    return isinstance(inner, Slot) and inner.sort == TERM


def _ancestors(case: _Case) -> Iterator[_Case]:
    while case.parent is not None:
        case = case.parent
        yield case


def _subsumes(general: _Case, special: _Case) -> bool:
    """Whether an instance of `general` has the same conclusion, and asks for no more."""
    uses = Counter(v for term in (*general.held, *general.goals) for v in term.free)
    goals = [g for g in general.goals if not _is_variable(g) or uses[g.free[0]] > 1]

    def placed(held: Sequence[Term], goals: Sequence[Term], left: list[Term], values: Any) -> bool:
        if not held and not goals:
            return True
        checkpoint()
        pattern = (held or goals)[0]
        # A goal that is not held serves only once, or the goals would not have become smaller.
        for place, term in enumerate([*special.held, *([] if held else left)], -len(special.held)):
            rest = left if place < 0 else [*left[:place], *left[place + 1 :]]
            for more in instances([(pattern, term)], values):
                if placed(held[1:], goals if held else goals[1:], rest, more):
                    return True
        return False

    goals.sort(key=lambda goal: -goal.size)
    return any(
        placed(general.held, goals, list(special.goals), values)
        for values in instances([(general.conclusion, special.conclusion)])
    )


def _trigger(rule: DeductionRule, case: _Case) -> Trigger:
    settled = {variable for term in case.held for variable in term.free}
    loose = {v: _ANYTHING for term in case.premises for v in term.free if v not in settled}
    premises = tuple(substitute(premise, loose) for premise in case.premises)
    return Trigger(rule, case.held, premises, case.conclusion)
