"""A verdict on one sequent, with its proof or its counter-case."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

from smtassert.bounds import SECONDS_FOR_ABSURDITY
from smtassert.budget import cached, share
from smtassert.check.kernel.proof import Knowledge, Sequent
from smtassert.errors import UndecidedError
from smtassert.model.verdicts import FAILS, HOLDS, UNKNOWN
from smtassert.prover.answers import Answer, CounterCase
from smtassert.prover.cache import cached_context
from smtassert.prover.cases.analysis import ABSURDITY, Cases
from smtassert.prover.cases.splits import OpenCase
from smtassert.prover.derivation import Derivation, checked_proof, in_order
from smtassert.prover.explanation.counter_cases import described_case
from smtassert.prover.explanation.obstacles import local_rules_needed, missing_keys, missing_terms
from smtassert.prover.explanation.presentation import Naming, tidied
from smtassert.prover.solvers import solver_in_force, term_proofs
from smtassert.syntax.assertions import Assertion, Exists
from smtassert.syntax.substitution import canonical, same
from smtassert.syntax.terms import Term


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
            case = described_case(entry.cases, sealed, outcome, Naming(sequent))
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
    proof = checked_proof(sequent, tidied(sequent, proved))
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
