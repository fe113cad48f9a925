import math
import random
from contextlib import suppress

import pytest
import z3
from forward_rules import ALL_OPS, DECLARED_OPS, PLAIN_OPS, Forwards, Maker, disjunctive_sequent
from hypothesis import given
from hypothesis import strategies as st
from prover_examples import sequent
from sum_walks import walked_sequent

from smtassert.check.kernel.proof import Sequent
from smtassert.errors import UndecidedError
from smtassert.model.calculus import LOCAL_RULES
from smtassert.prover import SOLVERS, decided, derivable
from smtassert.prover.cases.analysis import Cases
from smtassert.prover.cases.context import CaseContext
from smtassert.prover.derivation import Derivation, checked_proof
from smtassert.syntax.assertions import And, Eq, Exists, Or, Pred, Says
from smtassert.syntax.terms import ENCRYPT, PAIR, LogicVar, is_constructed

RANDOMS = st.integers(0, 2**32).map(random.Random)
GRANTED = st.sampled_from(["", "", "p"])
FORBIDDEN = st.sampled_from(
    [frozenset(), frozenset(), LOCAL_RULES, *(frozenset({rule}) for rule in sorted(LOCAL_RULES))]
)


@pytest.mark.parametrize("ops", [PLAIN_OPS, DECLARED_OPS], ids=["built in", "declared"])
@given(generator=RANDOMS, forbidden=FORBIDDEN, granted=GRANTED, compares=st.booleans())
def test_a_sequent_built_by_applying_rules_forwards_is_always_proved(
    ops, generator, forbidden, granted, compares
):
    maker = Maker(generator, ops, granted)
    for asked, proved in Forwards(maker, maker.knowledge(), forbidden, compares).sequents(15):
        checked_proof(asked, proved)
        assert derivable(asked)


@pytest.mark.parametrize(
    ("ops", "rules"),
    [(ALL_OPS, 0), (PLAIN_OPS, 2), (DECLARED_OPS, 1)],
    ids=["sums", "theory", "declared theory"],
)
@given(generator=RANDOMS, forbidden=FORBIDDEN, granted=GRANTED, compares=st.booleans())
def test_with_sums_or_a_theory_such_a_sequent_never_fails(
    ops, rules, generator, forbidden, granted, compares
):
    maker = Maker(generator, ops, granted)
    for asked, proved in Forwards(maker, maker.knowledge(rules), forbidden, compares).sequents(10):
        checked_proof(asked, proved)
        assert decided(asked) is not False


@given(RANDOMS)
def test_a_sum_rewritten_by_equalities_between_sums_never_fails(generator):
    with suppress(UndecidedError):
        assert derivable(walked_sequent(generator))


@given(RANDOMS)
def test_z3_and_direct_splitting_agree(generator):
    asked = disjunctive_sequent(generator)
    goal = asked.knowledge.sealer.seal(asked.goal)
    outcomes = [
        Cases(CaseContext.of(asked.knowledge), name, math.inf).settle(goal) for name in SOLVERS
    ]
    proofs = [outcome for outcome in outcomes if isinstance(outcome, Derivation)]
    assert len(proofs) in (0, 2)
    for proved in proofs:
        checked_proof(asked, proved)


class Datatypes:
    """The plain reading: terms are a free datatype, and what is said is so."""

    def __init__(self):
        self.context = z3.Context()
        term = z3.Datatype("Term", self.context)
        term.declare("leaf", ("number", z3.IntSort(self.context)))
        term.declare("pair", ("first", term), ("second", term))
        term.declare("encrypt", ("message", term), ("key", term))
        term.declare("h", ("hashed", term))
        self.sort = term.create()
        self.constructors = {PAIR: self.sort.pair, ENCRYPT: self.sort.encrypt, "h": self.sort.h}
        self.leaves = {}

    def term(self, term):
        if isinstance(term, LogicVar):
            return z3.Const(term.head, self.sort)
        if is_constructed(term):
            return self.constructors[term.op](*map(self.term, term.children))
        number = self.leaves.setdefault(term, len(self.leaves))
        return self.sort.leaf(z3.IntVal(number, self.context))

    def formula(self, assertion):
        parts = assertion.children
        if isinstance(assertion, Eq):
            return self.term(parts[0]) == self.term(parts[1])
        if isinstance(assertion, And | Or):
            return (z3.And if isinstance(assertion, And) else z3.Or)(*map(self.formula, parts))
        if isinstance(assertion, Exists):
            return z3.Exists([*map(self.term, assertion.head)], self.formula(parts[0]))
        if isinstance(assertion, Says):
            return self.formula(parts[1])
        terms = parts if isinstance(assertion, Pred) else parts[:1]
        sorts = [self.sort] * len(terms) + [z3.BoolSort(self.context)]
        return z3.Function(assertion.head or "sent", *sorts)(*map(self.term, terms))

    def has_counter_model(self, asked):
        solver = z3.Solver(ctx=self.context)
        solver.set(rlimit=100_000)
        solver.add(*map(self.formula, asked.knowledge.assertions))
        solver.add(z3.Not(self.formula(asked.goal)))
        return solver.check() == z3.sat


@given(RANDOMS)
def test_a_derivable_goal_is_entailed_over_plain_z3_datatypes(generator):
    maker = Maker(generator)
    knowledge = maker.knowledge()
    built = [asked for asked, _ in Forwards(maker, knowledge).sequents(6)]
    guessed = [Sequent(knowledge, maker.assertion(depth=1)) for _ in range(5)]
    datatypes = Datatypes()
    for asked in filter(derivable, [*built[-2:], *guessed, disjunctive_sequent(generator)]):
        assert not datatypes.has_counter_model(asked)


def test_plain_datatypes_do_refute_what_does_not_follow():
    assert Datatypes().has_counter_model(sequent("p(0) or p(1) |- p(0)"))
