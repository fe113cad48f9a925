"""What all the cases of one disjunction agree on, proved once so that no later case repeats it.

This is the dilemma rule of Stålmarck's method. It keeps a chain of disjunctions whose cases meet
again from doubling the proof at each link.
"""

from __future__ import annotations

import itertools

from smtassert.budget import checkpoint
from smtassert.prover.cases.context import CaseContext
from smtassert.prover.cases.relevance import Topics
from smtassert.prover.cases.splits import CaseSplits
from smtassert.prover.derivation import Derivation
from smtassert.syntax.assertions import And, Assertion, Eq
from smtassert.syntax.nodes import walk
from smtassert.syntax.substitution import canonical
from smtassert.syntax.terms import Term


def learn_common_ground(context: CaseContext, topics: Topics) -> None:
    for fact in context.facts.disjunctions:
        needed = [canonical(fact.conclusion)]
        for claim in _common_ground(context, fact.conclusion):
            proved = CaseSplits(context, topics, claim, needed).run(most_splits=1)
            if isinstance(proved, Derivation):
                context.learn([proved])


def _common_ground(context: CaseContext, disjunction: Assertion) -> list[Assertion]:
    facts = context.facts
    terms = [term for term in walk(disjunction) if isinstance(term, Term)]
    terms = [term for term in terms if set(term.free) <= set(disjunction.free)]
    claims: list[Assertion] | None = None
    for case in disjunction.children:
        mark, count, opened = facts.trail.mark(), len(facts.known), len(facts.openings)
        context.assume(case)
        if not facts.are_absurd and claims is None:
            local = {witness for each in facts.openings[opened:] for witness in each.witnesses}
            news = [fact.conclusion for fact in itertools.islice(facts.known.values(), count, None)]
            claims = [new for new in news if local.isdisjoint(new.free) and type(new) is not And]
            claims += _equalities(context, terms)
        elif claims:
            claims = [claim for claim in claims if context.derive(claim)]
        facts.trail.undo(mark)
    return claims or []


def _equalities(context: CaseContext, terms: list[Term]) -> list[Assertion]:
    found: list[Assertion] = []
    for pair in itertools.combinations(terms, 2):
        checkpoint()
        if context.facts.equations.interchangeable(*pair):
            found.append(Eq(*pair))
    return found
