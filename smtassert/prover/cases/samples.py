"""Cases of the knowledge drawn at random from a fixed seed, none of them absurd."""

from __future__ import annotations

import random
from collections.abc import Iterator

from smtassert.prover.cases.context import CaseContext
from smtassert.prover.cases.relevance import Topics
from smtassert.prover.cases.splits import OpenCase
from smtassert.syntax.assertions import Assertion
from smtassert.syntax.substitution import canonical


def random_cases(
    context: CaseContext, topics: Topics, fallback: OpenCase, attempts: int
) -> Iterator[None]:
    """Stop with the context in each. Where a draw meets a dead end, `fallback` stands in."""
    facts, generator = context.facts, random.Random(0)
    safe = {canonical(disjunction): case for disjunction, case in fallback.choices}
    clusters = _clusters(context, topics)
    for _ in range(attempts):
        start, listed = facts.trail.mark(), len(facts.disjunctions)
        for cluster in clusters:
            mark = facts.trail.mark()
            if not all(_assume_any(context, each, generator) for each in cluster):
                facts.trail.undo(mark)
                context.assume(*[safe.get(each, each.children[0]) for each in cluster])
        nested = (fact.conclusion for i, fact in enumerate(facts.disjunctions) if i >= listed)
        if all(_assume_any(context, each, generator) for each in nested) and not facts.are_absurd:
            yield
        facts.trail.undo(start)


def _clusters(context: CaseContext, topics: Topics) -> list[list[Assertion]]:
    """The disjunctions, in groups that bear on each other."""
    known = context.facts.known
    placed: set[Assertion] = set()
    clusters = []
    for fact in context.facts.disjunctions:
        first = canonical(fact.conclusion)
        if first not in placed:
            near = dict.fromkeys([first, *topics.around(first)])
            clusters.append([each for each in near if each in known and each not in placed])
            placed.update(near)
    return clusters


def _assume_any(context: CaseContext, disjunction: Assertion, generator: random.Random) -> bool:
    facts, cases = context.facts, disjunction.children
    mark = facts.trail.mark()
    for case in generator.sample(cases, len(cases)):
        context.assume(case)
        if not facts.are_absurd:
            return True
        facts.trail.undo(mark)
    return False
