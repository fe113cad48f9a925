"""Declared primitives, granted predicates and comparisons, each by both solvers."""

import pytest
from prover_examples import READER, knowledge, sequent

from smtassert.model.calculus import LOCAL_RULES
from smtassert.prover import SOLVERS, find_leaks, prove, rules_used, solver


@pytest.fixture(autouse=True, params=SOLVERS)
def each_solver(request):
    with solver(request.param):
        yield


@pytest.mark.parametrize(
    ("verdict", "goal", "held"),
    [
        ("holds", "m", ["commit(m, r)", "{r}_k", "k"]),
        ("fails", "m", ["commit(m, r)"]),
        ("fails", "secret(0)", []),
        ("holds", "h(secret(0))", ["(secret(0), 1)"]),
        ("holds", "mix(b, a)", ["a", "b"]),
        ("fails", "shared(a, b)", ["pub(a)", "pub(b)"]),
        ("holds", "m", ["{m}_shared(b, a)", "pub(a)", "b"]),
        ("holds", "d", []),
    ],
)
def test_terms_follow_the_declared_rules(verdict, goal, held):
    assert prove(sequent(f"|- {goal}", terms=held)).verdict == verdict


def test_a_counter_case_names_the_declared_key_and_the_private_term():
    case = prove(sequent("|- m", terms=["commit(m, r)"])).counter_case
    assert case.missing_keys == (READER.term("r"),)
    case = prove(sequent("|- h(secret(0))")).counter_case
    assert case.missing_terms == (READER.term("secret(0)"),)


@pytest.mark.parametrize(
    ("verdict", "text"),
    [
        ("holds", "exists x, y: x = 1 and y = 0 and p(mix(x, y)) |- p(mix(0, 1))"),
        ("holds", "p(mix(0, 1)); q(0) |- exists x, y: p(mix(x, y)) and q(x) and y = 1"),
        ("holds", "p(mix(0, 1)); q(1) |- exists x, y: p(mix(x, y)) and q(x) and y = 0"),
        ("holds", "|- exists x, y: mix(x, 0) = mix(y, 1)"),
        ("holds", "mix(0, 1) = mix(0, 2) |- p(0)"),
        ("holds", "exists x: mix(x, 1) = mix(1, 2) and p(x) |- p(2)"),
        ("holds", "exists x, y: mix(x, y) = mix(0, 1) and p(x) |- p(0) or p(1)"),
        ("fails", "exists x, y: mix(x, y) = mix(0, 1) and p(x) |- p(0)"),
        ("fails", "exists x, y: mix(x, y) = mix(0, 1) and p(x) |- p(1)"),
        ("holds", "exists x, y: y = mix(x, m) |- m = m"),
        (
            "holds",
            "exists x, y: secret(x) = secret(y) and p(x) and q(y) |- exists z: p(z) and q(z)",
        ),
    ],
)
def test_commutative_symbols_are_injective_up_to_order(verdict, text):
    assert prove(sequent(text)).verdict == verdict


def test_choosing_an_order_is_a_case_split_and_so_is_local():
    text = "exists x: mix(x, 1) = mix(1, 2) and p(x) |- p(2)"
    assert prove(sequent(text, forbidden=["or_elim"])).counter_case.local_rules == ("or_elim",)


def told(*assertions, terms):
    found = find_leaks(knowledge(*assertions, terms=terms))
    assert not found.undecided
    return sorted((leak.kind, *map(repr, leak.values)) for leak in found.leaks)


def test_the_opening_of_a_commitment_is_a_key_and_not_content():
    certificate = "exists x, y: commit(m, r) = commit(x, y) and x = 0 and y = 1"
    assert told(certificate, terms=["commit(m, r)"]) == [("contains", "0")]


def test_both_parts_of_a_commutative_term_leak():
    certificate = "exists x, y: shared(a, b) = shared(x, y) and x = 0 and y = 1"
    assert told(certificate, terms=["shared(a, b)"]) == [("contains", "0"), ("contains", "1")]


@pytest.mark.parametrize("common", "xy")
def test_either_part_of_a_commutative_term_may_be_shared(common):
    certificate = f"exists x, y: shared(a, b) = shared(x, y) and h(c) = h({common})"
    assert told(certificate, terms=["shared(a, b)", "h(c)"]) == [("same_content", "h(c)")]


@pytest.mark.parametrize(
    ("verdict", "text", "theory"),
    [
        ("holds", "|- p(h(m))", []),
        ("fails", "|- q(0)", []),
        ("holds", "q(1); p(0) |- exists x: p(x) and q(x)", []),
        ("holds", "|- I says exists x: p((x, m))", []),
        ("fails", "|- A says p(0)", []),
        ("fails", "|- exists x: h(m) = h(x) and p(x)", []),
        ("holds", "|- q(h(m))", ["forall x: p(x) => q(x)"]),
        ("fails", "|- t(h(m))", ["forall x: p(x) => q(x)"]),
        ("holds", "e(0, 1) |- t(1)", ["forall x, y: e(x, y) and p(y) => t(y)"]),
        ("fails", "e(0, 1) |- t(0)", ["forall x, y: e(x, y) and p(y) => t(y)"]),
        ("holds", "|- exists x: p((x, x)) and q((x, x))", ["forall x: p(x) => q(x)"]),
    ],
)
def test_any_instance_of_a_granted_predicate_is_given(verdict, text, theory):
    asked = sequent(text, granted="p", theory=theory, forbidden=LOCAL_RULES)
    assert prove(asked).verdict == verdict


def test_a_grant_is_used_only_where_no_fact_will_do():
    assert "granted" not in rules_used(sequent("p(1) |- exists x: p(x)", granted="p"))
    assert "granted" in rules_used(sequent("p(1) |- p(0)", granted="p"))
    assert rules_used(sequent("p(1) |- p(0)")) is None


@pytest.mark.parametrize(
    ("term", "held", "seal"),
    [
        ("ballot(v, r, pk(I))", ["ballot(v, r, pk(I))"], True),
        ("{m}_sk(A)", ["{m}_sk(A)"], True),
        ("({m}_sk(A), 0)", ["{blind(m, b)}_sk(A)", "b"], True),
        ("sk(A)", ["{m}_sk(A)"], True),
        ("ballot(0, r, pk(I))", ["ballot(v, r, pk(I))"], True),
        (
            "ballot(sum(v, w), sum(r, s), pk(I))",
            ["ballot(v, r, pk(I))", "ballot(w, s, pk(I))"],
            True,
        ),
        ("shared(a, b)", ["pub(a)", "b"], True),
        ("sum(a, b, m)", ["sum(a, b)", "h(m)"], False),
    ],
)
def test_in_a_comparison_what_the_agent_derives_equals_itself(term, held, seal):
    text = f"|- {term} = {term}"
    assert prove(sequent(text, terms=held, seal=seal, compares=True)).verdict == "holds"
    assert prove(sequent(text, terms=held, seal=seal)).verdict == "fails"
    assert prove(sequent(text, seal=seal, compares=True)).verdict == "fails"
