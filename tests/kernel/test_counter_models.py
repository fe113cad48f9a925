"""A counter-model never refutes what has a proof, and refutes nearly all that has none."""

import random
import sys
from collections import Counter
from dataclasses import replace
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

# The generators of sequents are the prover's.
sys.path.append(str(Path(__file__).parents[1] / "prover"))

from forward_rules import ALL_OPS, DECLARED_OPS, PLAIN_OPS, Forwards, Maker, disjunctive_sequent
from prover_examples import ALGEBRA, FUNCTIONS, READER, sequent
from sum_walks import walked_sequent

from smtassert.algebra.table import Algebra
from smtassert.check.kernel.checker import check
from smtassert.check.kernel.counter_models import refutes
from smtassert.check.kernel.proof import Proof, ProofStep, Sequent
from smtassert.model.calculus import LOCAL_RULES
from smtassert.prover import decided, prove
from smtassert.syntax.assertions import Eq, Pred
from smtassert.syntax.terms import LogicVar

NO_DEDUCTIONS = Algebra(FUNCTIONS)
RANDOMS = st.integers(0, 2**32).map(random.Random)
FORBIDDEN = [frozenset(), frozenset(), LOCAL_RULES, *(frozenset({r}) for r in sorted(LOCAL_RULES))]
GUARD, MESSAGE, UNSEALED = {"compares": True}, {"forbidden": LOCAL_RULES}, {"seal": False}
BALLOTS = "a = ballot(0, r, k); b = ballot(1, s, k)"


def asked(text, options):
    found = sequent(text, **options)
    return replace(found, knowledge=replace(found.knowledge, algebra=NO_DEDUCTIONS))


# The facts, a goal that follows, a goal close to it that does not, and the options of both.
NEIGHBOURS = [
    ("", "(0, yes)", "(0, m)", {}),
    ("p(m)", "p(m) or q(m)", "p(m) and q(m)", {}),
    ("p({v}_k)", "exists x: p(x)", "exists x, y: p({x}_y)", {}),
    ("p({v}_k)", "exists x, y: p({x}_y)", "p({w}_k)", UNSEALED),
    ("", "yes = yes", "m = m", {}),
    ("m = h(n)", "m = m", "n = n", {}),
    ("", "exists x: x = pk(A)", "exists x: x = sk(A)", {}),
    ("", "h(0) = h(0)", "h(n) = h(n)", {"terms": ["h(n)"]}),
    ("", "h(n) = h(n)", "n = n", {"terms": ["h(n)"], **GUARD}),
    ("", "sk(A) = sk(A)", "sk(B) = sk(B)", {"terms": ["{m}_sk(A)"], **GUARD}),
    ("p(h(n)); q(h(n))", "exists x, y: p(x) and q(y) and x = y", "exists x: x = h(n)", {}),
    ("(h(n), 0) = (m, 0); p(m)", "p(h(n))", "p(0)", {}),
    ("h(n) = 0; p(h(h(0)))", "exists x: p(h(x)) and x = h(0)", "exists x: p(h(x)) and x = 0", {}),
    ("m = (0, 1); m = h(0)", "h(0) = (0, 1)", "0 = 1", {}),
    ("m = (0, 1)", "exists x: m = (x, 1)", "exists x: m = (x, x)", {}),
    ("m = (m, 0)", "exists x: x = ((x, 0), 0)", "exists x: x = (x, 1)", {}),
    ("0 = h((0, 0))", "exists x: x = (h(x), 0)", "exists x: x = h(x)", {}),
    ("mix(h(m), h(n)) = mix(0, 1)", "h(m) = 0 or h(m) = 1", "h(m) = 0", UNSEALED),
    ("mix(h(m), h(n)) = mix(0, 1)", "h(n) = 0 or h(n) = 1", "h(m) = 1", UNSEALED),
    ("p(mix(0, 1))", "exists x: p(mix(x, 0)) and p(mix(0, x))", "exists x: p(mix(x, x))", {}),
    (BALLOTS, "sum(a, b) = ballot(sum(0, 1), sum(r, s), k)", "a = b", UNSEALED),
    (
        BALLOTS,
        "exists y: sum(a, b) = ballot(sum(0, 1), y, k)",
        "exists y: sum(a, b) = ballot(sum(1, 1), y, k)",
        UNSEALED,
    ),
    ("sum(h(m), h(n)) = sum(0, 1)", "sum(h(n), h(m)) = sum(1, 0)", "h(m) = 0", UNSEALED),
    ("p(sum(0, 1))", "exists x: p(sum(x, 0))", "exists x: p(sum(x, 2))", {}),
    (
        "p(ballot(sum(0, 1), sum(0, 1), 2))",
        "exists x: p(sum(x, ballot(0, 0, 2)))",
        "exists x: p(sum(x, 0))",
        {},
    ),
    ("p(m)", "I says p(m)", "A says p(m)", {}),
    ("p(m); h(n) = I", "exists x: x = h(n) and x says p(m)", "exists x: x = 0 and x says p(m)", {}),
    ("A says (p(m) and q(m))", "p(m)", "A says p(m)", {}),
    ("A says p(m)", "exists x, y: x says p(y)", "A says exists y: p(y)", {}),
    ("A says exists x: e(x, 0)", "A says exists y: e(y, 0)", "A says exists y: e(0, y)", {}),
    (
        "A says exists x: e(x, x) and p(0)",
        "exists y: A says exists x: e(x, x) and p(y)",
        "exists y: A says exists x: e(x, y) and p(0)",
        {},
    ),
    ("A sent p(m); m = h(n)", "A sent p(h(n))", "p(m)", {}),
    ("A says p(m)", "I says A says p(m)", "p(m)", MESSAGE),
    ("p(m) or q(m) or t(m)", "p(0) or p(m) or q(m) or t(m)", "t(m) or q(m) or p(m)", MESSAGE),
    ("exists x: e(x, 0)", "exists y, x: e(x, y)", "exists x, y: e(x, y)", MESSAGE),
    ("", "exists x: I says p(x)", "A says p(0)", {"granted": "p"}),
    ("p(0) or p(1)", "exists x: p(x)", "p(0)", {}),
    ("0 = 1 or p(0) or q(0)", "q(0) or p(0)", "q(0)", {}),
    ("p(m)", "t(m)", "t(0)", {"theory": ["forall x: q(x) => t(x)", "forall x: p(x) => q(x)"]}),
    ("p(m)", "m = m", "m = 0", {"theory": ["forall x: p(x) => x = x"]}),
    ("p(m)", "exists y: e(m, y)", "e(m, m)", {"theory": ["forall x: p(x) => exists y: e(x, y)"]}),
]


@pytest.mark.parametrize(("facts", "follows", "fails", "options"), NEIGHBOURS)
def test_only_the_goal_that_does_not_follow_is_refuted(facts, follows, fails, options):
    both = [asked(f"{facts} |- {goal}", options) for goal in (follows, fails)]
    assert [decided(each) for each in both] == [True, False]
    assert [refutes(each) for each in both] == [False, True]


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("0 = 1 |- p(m)", {}),
        ("pk(A) = pk(B) |- p(m)", {}),
        ("h(n) = (0, m); h(n) = (1, m) |- p(m)", {}),
        ("h(n) = ballot(0, 0, 0); h(n) = ballot(1, 0, 0) |- p(m)", {}),
        ("h(n) = 0; sum(h(n), 1) = m; sum(1, 0) = n |- p(m)", UNSEALED),
        ("(h(n), 0) = a; h(n) = h(m); (h(m), 0) = b |- p(m)", {}),
        ("A says 0 = 1 |- p(m)", {}),
        ("|- exists x, y: sum(x, 0) = sum(y, 1)", {}),
        ("exists y: y = h(sum(y, 0)) |- exists x: x = h(sum(x, 0))", {}),
        ("0 = h(sum(1, 2)); 1 = (0, 0) |- exists x: x = (h(sum(x, 2)), 0)", {}),
        ("|- q(m)", {"granted": "p", "theory": ["forall x: p(x) => q(x)"]}),
    ],
)
def test_a_sequent_with_absurd_facts_or_an_elusive_witness_is_not_refuted(text, options):
    assert decided(asked(text, options))
    assert not refutes(asked(text, options))


def test_a_building_rule_over_a_variable_makes_a_secret_reflexive_in_a_guard():
    guard = sequent("|- a = a", terms=["pub(a)"], compares=True)
    built = READER.term("shared(a, x)", {"x": LogicVar("x")})
    steps = (
        ProofStep("held", READER.term("pub(a)")),
        ProofStep("public", LogicVar("x")),
        ProofStep("deduce", built, (0, 1)),
        ProofStep("compare", Eq(built, built), (2,)),
        ProofStep("injectivity", guard.goal, (3,)),
    )
    check(Proof(guard, steps))
    assert not refutes(guard)


def test_the_prover_needs_to_compare_a_term_with_a_variable():
    claim = "exists x: p(x) |- exists x: p(x) and shared(a, x) = shared(a, x)"
    proof = prove(sequent(claim, terms=["pub(a)"], compares=True)).proof
    assert any(step.rule == "compare" and step.conclusion.free for step in proof.steps)


def test_a_witness_that_is_only_part_of_a_sum_is_not_missed():
    facts = "0 = h(sum(0, 1, 2))"
    assert decided(asked(f"{facts} |- sum(0, 1) = sum(h(sum(0, 1, 2)), 1)", {}))
    assert not refutes(asked(f"{facts} |- exists x: x = sum(h(sum(x, 2)), 1)", {}))


def test_a_rule_gives_a_public_name_that_is_not_held():
    public = READER.term("d")
    algebra = Algebra(FUNCTIONS, ALGEBRA.deductions, [public])
    found = sequent("|- d", terms=["sign(m, a)", "pub(a)"])
    found = replace(found, knowledge=replace(found.knowledge, algebra=algebra))
    held = [ProofStep("held", term) for term in found.knowledge.terms[-2:]]
    check(Proof(found, (*held, ProofStep("deduce", public, (0, 1)))))
    assert not refutes(found)


@pytest.mark.parametrize("term", ["h(x)", "(x, x)"])
def test_a_theory_that_makes_terms_without_end_is_given_up(term):
    assert not refutes(asked("p(0) |- q(0)", {"theory": [f"forall x: p(x) => p({term})"]}))


def test_a_sequent_with_a_free_variable_is_not_judged():
    assert not refutes(replace(sequent("|- p(0)"), goal=Pred("p", LogicVar("x"))))


def random_left(generator, ops, rules):
    maker = Maker(generator, ops, generator.choice(["", "", "p"]))
    knowledge = maker.knowledge(rules)
    if generator.random() < 0.5:
        knowledge = replace(knowledge, algebra=NO_DEDUCTIONS)
    return maker, knowledge, generator.choice(FORBIDDEN), generator.random() < 0.5


@pytest.mark.parametrize("rules", [0, 2])
@pytest.mark.parametrize("ops", [PLAIN_OPS, DECLARED_OPS, ALL_OPS], ids=["plain", "own", "sums"])
@given(generator=RANDOMS)
def test_a_sequent_built_by_applying_rules_forwards_is_never_refuted(ops, rules, generator):
    for derived, _ in Forwards(*random_left(generator, ops, rules)).sequents(15):
        assert not refutes(derived)


@given(RANDOMS)
def test_a_sum_rewritten_by_equalities_between_sums_is_never_refuted(generator):
    assert not refutes(walked_sequent(generator))


@given(RANDOMS)
def test_with_disjunctions_that_bear_on_each_other_it_agrees_with_the_prover(generator):
    found = disjunctive_sequent(generator)
    assert not (refutes(found) and decided(found))


@pytest.mark.parametrize(
    ("ops", "share"), [(PLAIN_OPS, 0.95), (DECLARED_OPS, 0.95), (ALL_OPS, 0.85)]
)
def test_it_backs_nearly_every_no_of_the_prover_and_no_yes(ops, share):
    answers = Counter()
    for seed in range(200):
        maker, knowledge, forbidden, compares = random_left(random.Random(seed), ops, 0)
        for depth in range(3):
            found = Sequent(knowledge, maker.assertion(depth=depth), forbidden, compares)
            answers[decided(found), refutes(found)] += 1
    assert answers[True, True] == 0 < answers[True, False]
    assert answers[False, True] >= share * (answers[False, True] + answers[False, False])
