"""`derivable` and `prove`."""

from __future__ import annotations

from collections import OrderedDict
from typing import Final

from smtassert.errors import UndecidedError
from smtassert.kernel.proof import Knowledge, Sequent
from smtassert.prover.answers import FAILS, HOLDS, UNKNOWN, Answer, CounterCase
from smtassert.prover.context import Context
from smtassert.prover.derivation import Derivation, Naming, checked_proof
from smtassert.prover.splitting import OpenCase, Splitting
from smtassert.prover.term_proofs import TermProofs
from smtassert.syntax.assertions import Assertion
from smtassert.syntax.nodes import Node
from smtassert.syntax.terms import Term

_MOST_CONTEXTS: Final = 256
_MOST_ANSWERS: Final = 20_000
_contexts: OrderedDict[tuple[Knowledge, frozenset[str], bool], tuple[Context, dict[Node, bool]]]
_contexts = OrderedDict()


def derivable(sequent: Sequent) -> bool:
    knowledge, goal = sequent.knowledge, sequent.goal
    if isinstance(goal, Term):
        proved = TermProofs(knowledge.sealer.deduction).of(goal)
        return proved is not None and bool(checked_proof(sequent, proved))
    assert isinstance(goal, Assertion)
    key = (knowledge, sequent.forbidden, sequent.compares_atoms)
    context, answers = _contexts.pop(key, None) or (Context(*key), {})
    if goal not in answers:
        outcome = Splitting(context, knowledge.sealer.seal(goal)).run()
        if isinstance(outcome, Derivation):
            checked_proof(sequent, context.facts.discharged(outcome, 0))
        elif outcome.doubt:
            raise UndecidedError(outcome.doubt)
        answers[goal] = isinstance(outcome, Derivation)
    if len(answers) < _MOST_ANSWERS:
        _contexts[key] = context, answers
        if len(_contexts) > _MOST_CONTEXTS:
            _contexts.popitem(last=False)
    return answers[goal]


def prove(sequent: Sequent) -> Answer:
    knowledge, goal = sequent.knowledge, sequent.goal
    try:
        if isinstance(goal, Term):
            proved = TermProofs(knowledge.sealer.deduction).of(goal)
            if proved is None:
                return Answer(sequent, FAILS, counter_case=CounterCase())
            return Answer(sequent, HOLDS, checked_proof(sequent, proved))
        assert isinstance(goal, Assertion)
        context = Context(knowledge, sequent.forbidden, sequent.compares_atoms)
        outcome = Splitting(context, knowledge.sealer.seal(goal)).run()
        if isinstance(outcome, OpenCase):
            if outcome.doubt:
                return Answer(sequent, UNKNOWN, reason=outcome.doubt)
            return Answer(sequent, FAILS, counter_case=CounterCase())
        proof = checked_proof(sequent, context.facts.discharged(outcome, 0), Naming(sequent))
        return Answer(sequent, HOLDS, proof)
    except UndecidedError as error:
        return Answer(sequent, UNKNOWN, reason=str(error))
