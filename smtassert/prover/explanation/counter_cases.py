"""Telling a case in which a goal is not derivable."""

from __future__ import annotations

from smtassert.prover.answers import CounterCase
from smtassert.prover.cases.analysis import Cases
from smtassert.prover.cases.lemmas import independent_parts
from smtassert.prover.cases.splits import OpenCase
from smtassert.prover.equality.egraph import Class, EGraph
from smtassert.prover.explanation.presentation import Naming
from smtassert.syntax.assertions import Assertion, Eq, conjuncts
from smtassert.syntax.nodes import walk
from smtassert.syntax.substitution import canonical
from smtassert.syntax.terms import Atom, LogicVar, Term

_MOST_SYMBOLS_SHOWN = 60


def described_case(cases: Cases, goal: Assertion, case: OpenCase, naming: Naming) -> CounterCase:
    context, facts = cases.context, cases.context.facts
    parts = independent_parts(facts, goal)
    for disjunction, _ in case.choices:
        cases.topics.add(disjunction)
    near = set(cases.topics.around(goal))
    choices = [choice for choice in case.choices if canonical(choice[0]) in near]
    mark = facts.trail.mark()
    context.assume(*[chosen for _, chosen in case.choices])
    unmet = [part for part in parts if context.derive(part) is None]
    if len(parts) < 2 or not unmet or any(part.free for part in unmet):
        unmet = [part for part in conjuncts(goal) if context.derive(part) is None]
    equalities = _equalities(facts.equations.graph, goal)
    facts.trail.undo(mark)
    return CounterCase(
        tuple([(naming(disjunction), naming(chosen)) for disjunction, chosen in choices]),
        tuple(map(naming, equalities)),
        tuple(unmet),
    )


def _equalities(graph: EGraph, goal: Assertion) -> list[Assertion]:
    """What each sealed term of the goal is known to be."""
    atoms = [term for term in walk(goal) if isinstance(term, Atom) and term in graph.classes]
    values = [(atom, _spelt_out(graph, atom, frozenset(), {})) for atom in atoms]
    return [Eq(atom, value) for atom, value in values if value is not atom]


def _spelt_out(graph: EGraph, term: Term, above: frozenset[Class], done: dict[Class, Term]) -> Term:
    """The most telling term that the case makes equal to this one."""
    found = graph.classes[term]
    if found.name or found in above:
        return found.name or term
    if found not in done:
        plain = min(
            found.members, key=lambda member: (member is term, isinstance(member, LogicVar))
        )
        done[found] = term if isinstance(plain, LogicVar) else plain
        for shape in list(found.shapes.values())[:1]:
            parts = [_spelt_out(graph, part, above | {found}, done) for part in shape.children]
            if sum(part.size for part in parts) < _MOST_SYMBOLS_SHOWN:
                done[found] = shape.rebuild(parts)
    return done[found]
