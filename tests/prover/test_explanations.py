import pytest
from prover_examples import READER, sequent

from smtassert.budget import Budget, BudgetExceeded, spending
from smtassert.check.kernel.checker import check
from smtassert.errors import InternalError
from smtassert.model.calculus import LOCAL_RULES
from smtassert.prover import derivable, prove, verdicts
from smtassert.prover.derivation import Derivation, checked_proof
from smtassert.syntax.terms import LogicVar

BIT = "exists x, y: {v}_k = {x}_y and (x = 0 or x = 1)"
OTHER = "exists x, y: {v}_k = {x}_y and (x = 0 or x = 2)"


def shown(nodes):
    return [repr(node) for node in nodes]


def test_a_proof_names_the_certificates_that_it_uses():
    answer = prove(sequent(f"p(0) or p(1); {BIT}; q(0); {OTHER} |- exists y: {{v}}_k = {{0}}_y"))
    check(answer.proof)
    assert shown(answer.certificates) == [BIT, OTHER]
    assert len(answer.proof.steps) <= 27
    assert not answer.absurd


def test_a_proof_names_its_witnesses():
    answer = prove(sequent("A says p((1, m)) |- exists X, x: X says p((x, m))"))
    assert answer.witnesses == (("X", READER.term("A")), ("x", READER.term("1")))


def test_a_witness_clashes_with_no_name_and_no_quantifier():
    answer = prove(sequent("exists m: p(m) and q(m) |- exists m1: p(m1)"))
    assert answer.witnesses == (("m1", LogicVar("m2")),)


@pytest.mark.parametrize(
    ("text", "rules"),
    [
        ("exists x: p(x) |- exists y: p(y)", ["given"]),
        ("0 = 1 |- 0 = 1", ["given"]),
        ("A says (p(0) and q(1)) |- q(1)", ["given", "strip", "and_elim"]),
        ("h(m) = h(n) |- h(n) = h(m)", ["given", "symmetry"]),
    ],
)
def test_a_proof_takes_no_detour(text, rules):
    assert [step.rule for step in prove(sequent(text)).proof.steps] == rules


@pytest.mark.parametrize("absurdity", ["0 = 1", "0 = 1 or (1, 2) = (1, 3)"])
def test_absurd_knowledge_is_flagged_though_the_proof_does_not_use_it(absurdity):
    assert prove(sequent(f"p(0); {absurdity} |- p(0)")).absurd


def test_a_counter_case_shows_only_the_choices_that_bear_on_the_goal():
    case = prove(sequent(f"p(0) or p(1); {BIT} |- exists y: {{v}}_k = {{0}}_y")).counter_case
    assert [shown(choice) for choice in case.choices] == [["x1 = 0 or x1 = 1", "x1 = 1"]]
    assert shown(case.equalities) == ["{v}_k = {1}_y1"]
    assert case.missing_keys == ()


def test_a_counter_case_names_the_parts_that_fail():
    case = prove(sequent("p(0); q(0) or q(1) |- p(0) and q(0) and t(1)")).counter_case
    assert "t(1)" in shown(case.unmet)
    assert "p(0)" not in shown(case.unmet)


@pytest.mark.parametrize(
    ("text", "held", "keys"),
    [
        ("p(0) |- A says p(0)", [], ["sk(A)"]),
        ("p(0) |- A says p(1)", [], []),
        ("B sent {0}_k |- exists y: B sent {0}_y", ["{0}_k"], ["k"]),
        ("|- m", ["{m}_k", "{k}_pk(A)", "{n}_k2"], ["k", "sk(A)"]),
        ("|- {0}_sk(A)", [], ["sk(A)"]),
        ("|- m", ["h(m)"], []),
    ],
)
def test_a_missing_key_is_named_only_if_it_would_do(text, held, keys):
    assert shown(prove(sequent(text, terms=held)).counter_case.missing_keys) == keys


def test_a_term_that_fails_names_its_missing_parts():
    assert shown(prove(sequent("|- (0, h(m), {n}_I)")).counter_case.missing_terms) == ["m", "n"]


@pytest.mark.parametrize(
    ("text", "rules"),
    [
        ("A says p(0) |- p(0)", ("strip",)),
        (f"{BIT}; {OTHER} |- exists y: {{v}}_k = {{0}}_y", ("exists_elim", "or_elim")),
        ("A says p(0) |- p(1)", ()),
    ],
)
def test_the_local_rules_that_stand_in_the_way_are_named(text, rules):
    assert prove(sequent(text, forbidden=LOCAL_RULES)).counter_case.local_rules == rules


def test_a_spent_budget_gives_unknown():
    asked = sequent("p(0) or q(5) |- q(5) or p(0)")
    with spending(Budget(1e-9)):
        answer = prove(asked)
        with pytest.raises(BudgetExceeded):
            derivable(asked)
    assert (answer.verdict, answer.reason) == ("unknown", "the time limit of 1e-09 s was reached")
    assert derivable(asked)


def test_a_budget_spent_on_the_explanation_leaves_the_verdict(monkeypatch):
    def spent(_):
        raise BudgetExceeded("spent")

    monkeypatch.setattr(verdicts, "missing_keys", spent)
    answer = prove(sequent("|- A says p(0)"))
    assert (answer.verdict, shown(answer.counter_case.unmet)) == ("fails", ["A says p(0)"])


def test_a_proof_that_the_kernel_refuses_is_an_internal_error():
    asked = sequent("|- p(0)")
    with pytest.raises(InternalError, match="the kernel refused"):
        checked_proof(asked, Derivation("given", asked.goal))
