"""A verdict on one sequent, with its proof or its counter-case."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

from smtassert.errors import UndecidedError
from smtassert.kernel.proof import Sequent
from smtassert.prover.answers import FAILS, HOLDS, UNKNOWN, Answer, CounterCase
from smtassert.prover.cases.analysis import ABSURDITY, Cases
from smtassert.prover.cases.context import Context
from smtassert.prover.cases.splits import OpenCase
from smtassert.prover.derivation import Derivation, checked_proof, in_order
from smtassert.prover.explanation.counter_cases import described_case
from smtassert.prover.explanation.obstacles import local_rules_needed, missing_keys, missing_terms
from smtassert.prover.explanation.presentation import Naming, tidied
from smtassert.prover.terms.proofs import TermProofs
from smtassert.syntax.assertions import Assertion, Exists
from smtassert.syntax.substitution import canonical, same
from smtassert.syntax.terms import Term


def prove(sequent: Sequent) -> Answer:
    """A bound or a spent budget gives `unknown`, unless it only cuts the explanation short."""
    try:
        if isinstance(sequent.goal, Term):
            return _prove_term(sequent, sequent.goal)
        assert isinstance(sequent.goal, Assertion)
        return _prove_assertion(sequent, sequent.goal)
    except UndecidedError as error:
        return Answer(sequent, UNKNOWN, reason=str(error))


def _prove_term(sequent: Sequent, goal: Term) -> Answer:
    deduction = sequent.knowledge.sealer.deduction
    if proved := TermProofs(deduction).of(goal):
        return answer_with_proof(sequent, proved)
    case = CounterCase()
    with suppress(UndecidedError):
        case = replace(case, missing_terms=missing_terms(deduction, goal))
        case = replace(case, missing_keys=missing_keys(sequent))
    return Answer(sequent, FAILS, counter_case=case)


def _prove_assertion(sequent: Sequent, goal: Assertion) -> Answer:
    knowledge = sequent.knowledge
    context = Context(knowledge, sequent.forbidden, sequent.compares_atoms)
    cases, sealed = Cases(context, direct_splits=0), knowledge.sealer.seal(goal)
    outcome = cases.settle(sealed)
    if not isinstance(outcome, OpenCase):
        answer = answer_with_proof(sequent, outcome)
        with suppress(UndecidedError):
            answer = replace(answer, absurd=not isinstance(cases.settle(ABSURDITY), OpenCase))
        return answer
    if outcome.doubt:
        return Answer(sequent, UNKNOWN, reason=outcome.doubt)
    case = CounterCase()
    with suppress(UndecidedError):
        case = described_case(cases, sealed, outcome, Naming(sequent))
        case = replace(case, local_rules=local_rules_needed(sequent))
        case = replace(case, missing_keys=missing_keys(sequent))
    return Answer(sequent, FAILS, counter_case=case)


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
    return tuple(dict.fromkeys(filter(used.__contains__, knowledge.assertions)))
