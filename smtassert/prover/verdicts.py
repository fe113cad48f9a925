"""A verdict on one sequent, with its proof or its counter-case, as a reader is shown them.

A tidy proof proves nothing twice, and has plain names for its variables. A counter-case has the
choices that bear on the goal, and what they make of the goal's sealed terms.
"""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from typing import Any

from smtassert.bounds import SECONDS_FOR_ABSURDITY
from smtassert.budget import cached, checkpoint, share
from smtassert.check.kernel.proof import Knowledge, Sequent
from smtassert.errors import UndecidedError
from smtassert.model.verdicts import FAILS, HOLDS, UNKNOWN
from smtassert.prover.answers import Answer, CounterCase
from smtassert.prover.cases.analysis import ABSURDITY, Cases, independent_parts
from smtassert.prover.cases.splits import OpenCase
from smtassert.prover.decision import cached_context
from smtassert.prover.derivation import Derivation, checked_proof, in_order, wanted_name
from smtassert.prover.equality.egraph import Class, EGraph
from smtassert.prover.obstacles import local_rules_needed, missing_keys, missing_terms
from smtassert.prover.solvers import solver_in_force, term_proofs
from smtassert.syntax.assertions import Assertion, Eq, Exists, conjuncts
from smtassert.syntax.nodes import Node, walk
from smtassert.syntax.printer import spelt_names
from smtassert.syntax.substitution import canonical, same, substitute
from smtassert.syntax.terms import Atom, LogicVar, Term

_MOST_LOOKED_BACK = 4
_MOST_SYMBOLS_SHOWN = 60


def prove(sequent: Sequent, solver: str | None = None) -> Answer:
    """A bound or a spent budget gives `unknown`, unless it only cuts the explanation short.

    `solver` stands in for the one in force.
    """
    solver = solver or solver_in_force()
    try:
        if isinstance(sequent.goal, Term):
            return _prove_term(sequent, sequent.goal, solver)
        assert isinstance(sequent.goal, Assertion)
        return _prove_assertion(sequent, sequent.goal, solver)
    except UndecidedError as error:
        return Answer(sequent, UNKNOWN, reason=str(error))


def _prove_term(sequent: Sequent, goal: Term, solver: str) -> Answer:
    if proved := term_proofs(sequent.knowledge, solver).of(goal):
        return answer_with_proof(sequent, proved)
    case = CounterCase()
    with suppress(UndecidedError):
        case = replace(case, missing_terms=missing_terms(sequent.knowledge.deduction, goal))
        case = replace(case, missing_keys=missing_keys(sequent))
    return Answer(sequent, FAILS, counter_case=case)


def _prove_assertion(sequent: Sequent, goal: Assertion, solver: str) -> Answer:
    sealed, case = sequent.knowledge.sealer.seal(goal), CounterCase()
    with cached_context(sequent, solver) as entry:
        entry.cases.forget_earlier_questions()
        outcome = entry.cases.settle(sealed)
        if not isinstance(outcome, OpenCase):
            answer = answer_with_proof(sequent, outcome)
            entry.absurdity = entry.absurdity or _absurdity(entry.cases)
            absurd, unchecked = entry.absurdity
            return replace(answer, absurd=absurd, absurdity_unchecked=unchecked)
        if outcome.bound_met:
            return Answer(sequent, UNKNOWN, reason=outcome.bound_met)
        with suppress(UndecidedError):
            case = _counter_case(entry.cases, sealed, outcome, Naming(sequent))
    with suppress(UndecidedError):
        case = replace(case, local_rules=local_rules_needed(sequent))
        case = replace(case, missing_keys=missing_keys(sequent))
    return Answer(sequent, FAILS, counter_case=case)


def _absurdity(cases: Cases) -> tuple[bool, bool]:
    """Whether the knowledge proves everything, and whether the search for that was abandoned."""
    try:
        with share(SECONDS_FOR_ABSURDITY):
            return not isinstance(cases.settle(ABSURDITY), OpenCase), False
    except UndecidedError:
        return False, True


def answer_with_proof(sequent: Sequent, proved: Derivation) -> Answer:
    proof = checked_proof(sequent, _tidied(sequent, proved))
    witnesses: dict[tuple[str, Term], None] = {}
    if isinstance(sequent.goal, Exists):
        goal = sequent.knowledge.sealer.seal(sequent.goal)
        names = [variable.head for variable in goal.head]
        for step in proof.steps:
            claim = step.conclusion
            if step.rule == "exists_intro" and isinstance(claim, Exists) and same(claim, goal):
                witnesses.update(dict.fromkeys(zip(names, step.terms, strict=False)))
    certificates = certificates_of(sequent, proved)
    return Answer(sequent, HOLDS, proof, certificates, tuple(witnesses))


def certificates_of(sequent: Sequent, proved: Derivation) -> tuple[Assertion, ...]:
    """The given assertions that a derivation uses, in the order and spelling they were given."""
    knowledge = sequent.knowledge
    steps = (step for step in in_order(proved) if step.rule == "given")
    used = {knowledge.given[canonical(step.conclusion)] for step in steps}
    return tuple(sorted(used, key=_positions(knowledge).__getitem__)) if used else ()


@cached(2**3)
def _positions(knowledge: Knowledge) -> dict[Assertion, int]:
    return {each: number for number, each in enumerate(dict.fromkeys(knowledge.assertions))}


def _tidied(sequent: Sequent, root: Derivation) -> Derivation:
    naming = Naming(sequent)
    named: dict[Derivation, Derivation] = {}
    shared = _shared(root)
    # Witnesses are numbered in the order that their assumptions are read.
    for node in in_order(shared):
        checkpoint()
        premises = [named[premise] for premise in node.premises]
        conclusion, terms = naming(node.conclusion), [naming(term) for term in node.terms]
        template = node.template and naming(node.template)
        named[node] = Derivation(node.rule, conclusion, premises, terms, template)
    return named[shared]


def _shared(root: Derivation) -> Derivation:
    """Use an earlier step for a later one with the same conclusion and no fewer assumptions."""
    earlier: dict[Node, list[Derivation]] = {}
    kept: dict[Derivation, Derivation] = {}

    def proved(conclusion: Node, node: Derivation) -> Derivation | None:
        for each in earlier.get(conclusion, [])[-_MOST_LOOKED_BACK:]:
            if not each.rests_on & ~node.rests_on:
                return each
        return None

    for node in in_order(root):
        checkpoint()
        conclusion = node.conclusion
        step = proved(conclusion, node)
        if step is None:
            converse = isinstance(conclusion, Eq) and proved(Eq(*conclusion.children[::-1]), node)
            if converse and node.premises:
                step = Derivation("symmetry", conclusion, [converse])
            else:
                premises = [kept[premise] for premise in node.premises]
                step = Derivation(node.rule, conclusion, premises, node.terms, node.template)
                step.rests_on = node.rests_on
            earlier.setdefault(conclusion, []).append(step)
        kept[node] = step
    return kept[root]


class Naming:
    """A renaming of the search's variables that clashes with nothing in the sequent."""

    def __init__(self, sequent: Sequent) -> None:
        self._taken = _spelt_in(sequent.knowledge), _spelt(sequent.goal), set[str]()
        self._counts: dict[str, int] = {}
        self._names: dict[Term, Term] = {}
        self._renamed: dict[Node, Node] = {}

    def __call__(self, node: Node) -> Any:
        if node not in self._renamed:
            for variable in node.free:
                if variable not in self._names:
                    self._names[variable] = self._name(wanted_name(variable))
            self._renamed[node] = substitute(node, {v: self._names[v] for v in node.free})
        return self._renamed[node]

    def _name(self, wanted: str) -> LogicVar:
        while True:
            count = self._counts[wanted] = self._counts.get(wanted, 0) + 1
            name = f"{wanted}{'_' if wanted[-1].isdigit() else ''}{count}"
            if not any(name in taken for taken in self._taken):
                self._taken[-1].add(name)
                return LogicVar(name)


@cached(4)
def _spelt_in(knowledge: Knowledge) -> set[str]:
    sides = [side for rule in knowledge.theory for side in (rule.premise, rule.conclusion)]
    return _spelt(*knowledge.terms, *knowledge.assertions, *sides)


def _spelt(*nodes: Node) -> set[str]:
    return {
        *spelt_names(*nodes),
        *(node.head for node in walk(*nodes) if isinstance(node, LogicVar)),
    }


def _counter_case(cases: Cases, goal: Assertion, case: OpenCase, naming: Naming) -> CounterCase:
    context, facts = cases.context, cases.context.facts
    parts = independent_parts(facts, goal)
    for disjunction, _ in case.choices:
        cases.topics.add(disjunction)
    near = set(cases.topics.around(goal))
    choices = [choice for choice in case.choices if canonical(choice[0]) in near]
    with context.assuming(*case.cases):
        unmet = [part for part in parts if context.derive(part) is None]
        if len(parts) < 2 or not unmet or any(part.free for part in unmet):
            unmet = [part for part in conjuncts(goal) if context.derive(part) is None]
        equalities = _equalities(facts.equations.graph, goal)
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
