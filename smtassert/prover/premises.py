"""Premise selection: the assertions that can play a part in deriving a goal.

A run search asks one goal of many states, whose knowledge differs mostly in facts about other
things. Without those the sequents are few and small, and their answers can be looked up.

Nothing is lost. An assertion is taken apart into facts, perhaps in cases. A fact that is no
equality is used only by matching a part of the goal, or of a premise of the theory, that has its
skeleton. So an assertion that gives no equality and no such fact is idle in every derivation.
"""

from __future__ import annotations

from collections.abc import Iterator

from smtassert.budget import cached
from smtassert.check.kernel.proof import Knowledge
from smtassert.model.calculus import EXISTS_ELIM, OR_ELIM, STRIP
from smtassert.prover.goals import pattern
from smtassert.syntax.assertions import And, Assertion, Eq, Exists, Or, Rule, Says


def selected(knowledge: Knowledge, goal: Assertion, forbidden: frozenset[str]) -> Knowledge:
    """The same terms and theory, with the assertions that bear on the goal."""
    kept = [a for a in knowledge.assertions if bears_on(a, goal, knowledge.theory, forbidden)]
    return knowledge.with_assertions(tuple(kept))


def bears_on(
    assertion: Assertion, goal: Assertion, theory: tuple[Rule, ...], forbidden: frozenset[str]
) -> bool:
    """The answer is the same whatever terms stand in the two."""
    return not _wanted(goal, theory).isdisjoint(_offered(assertion, forbidden))


@cached(2**13)
def _wanted(goal: Assertion, theory: tuple[Rule, ...]) -> frozenset[object]:
    # A fact that meets a rule's conclusion proves nothing more, but may keep the rule from looping.
    parts = [goal, *(side for rule in theory for side in (rule.premise, rule.conclusion))]
    for part in parts:
        if isinstance(part, And | Or | Exists | Says):
            parts += [child for child in part.children if isinstance(child, Assertion)]
    return frozenset([Eq, *map(_skeleton, parts)])


@cached(2**14)
def _offered(assertion: Assertion, forbidden: frozenset[str]) -> frozenset[object]:
    return frozenset(map(_skeleton, _facts(assertion, forbidden)))


def _facts(assertion: Assertion, forbidden: frozenset[str]) -> Iterator[Assertion]:
    """What the rules that are allowed take it apart into."""
    rule = {Or: OR_ELIM, Exists: EXISTS_ELIM, Says: STRIP}.get(type(assertion))
    is_opened = isinstance(assertion, And) or (rule is not None and rule not in forbidden)
    if not is_opened or isinstance(assertion, Says):
        yield assertion
    for child in assertion.children if is_opened else ():
        if isinstance(child, Assertion):
            yield from _facts(child, forbidden)


def _skeleton(assertion: Assertion) -> object:
    """A chain of cases or quantifiers also matches by its tail, so only its kind counts."""
    if isinstance(assertion, And | Eq | Or | Exists):
        return type(assertion)
    return pattern(assertion).skeleton
