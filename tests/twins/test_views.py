"""Two given runs, and the lists of messages that make them."""

import pytest
from pairs import compared_lists, judged_lists, send

from smtassert.check.kernel.checker import check
from smtassert.errors import UndecidedError

ALIKE = [
    (["m"], ["n"]),
    (["m"], ["k"]),
    (["m"], ["{yes}_k"]),
    (["{yes}_k"], ["{no}_k"]),
    (["{yes}_k", "{no}_k"], ["{no}_k", "{yes}_l"]),
    (["{m}_k", "k"], ["{n}_l", "l"]),
    (["{(yes, r)}_pk(B)"], ["{(no, r)}_pk(B)"]),
    (["h(m)", "n"], ["s", "t"]),
    (["ballot(yes, r, pk(T))"], ["ballot(no, r, pk(T))"]),
    (["m", "n", "sum(m, n)"], ["n", "m", "sum(m, n)"]),
    (["sum(yes, no)"], ["sum(no, yes)"]),
    (["{blind(yes, r)}_sk(A)"], ["{blind(no, r)}_sk(A)"]),
    (["e", "inv(e)"], ["inv(d)", "d"]),
]
APART = [
    (["yes"], ["no"]),
    (["m"], ["yes"]),
    (["m", "m"], ["m", "n"]),
    (["{yes}_k", "{yes}_k"], ["{yes}_k", "{no}_k"]),
    (["{yes}_k", "k"], ["{no}_k", "k"]),
    (["{yes}_k", "k"], ["{yes}_k", "l"]),
    (["{yes}_pk(B)"], ["{no}_pk(B)"]),
    (["{yes}_sk(A)"], ["{no}_sk(A)"]),
    (["h(m)", "m"], ["h(m)", "n"]),
    (["(m, n)"], ["m"]),
    (["ballot(yes, r, pk(T))", "r"], ["ballot(no, r, pk(T))", "r"]),
    (["m", "n", "sum(m, m)"], ["m", "n", "sum(m, n)"]),
    (["{blind(yes, r)}_sk(A)", "r"], ["{blind(no, r)}_sk(A)", "r"]),
    (["e", "inv(e)"], ["e", "inv(d)"]),
    (["e"], ["m"]),
    (["sum(m, n)", "m", "n"], ["sum(m, r)", "m", "n"]),
]


@pytest.mark.parametrize(("first", "second"), ALIKE)
def test_lists_that_look_alike(first, second):
    assert judged_lists(first, second) is None
    assert compared_lists(first, second).verdict == "holds"


@pytest.mark.parametrize(("first", "second"), APART)
def test_a_recipe_test_tells_these_lists_apart(first, second):
    for comparison in (judged_lists(first, second), compared_lists(first, second)):
        assert comparison.verdict == "fails"
        assert comparison.test.passes(0) != comparison.test.passes(1)
        assert comparison.test.left != comparison.test.right


@pytest.mark.parametrize(
    ("first", "second", "test"),
    [
        (["m", "yes", "n"], ["m", "no", "n"], "w2 = yes"),
        (["m", "n", "m"], ["m", "n", "s"], "w3 = w1"),
        (["{yes}_k", "n", "k"], ["{no}_k", "n", "k"], "w1 = {yes}_w3"),
        (["{m}_k", "k"], ["{m}_k", "l"], "decrypt(w1, w2) is defined"),
    ],
)
def test_the_test_is_small_and_no_proof_says_that_a_term_is_itself(first, second, test):
    comparison = compared_lists(first, second)
    assert comparison.test.text == test


def test_an_assertion_tells_certificates_apart_and_its_proof_checks():
    def certified(vote):
        return [send(f"{{{vote}}}_k", f"exists x: {{{vote}}}_k = {{{vote}}}_x")]

    for compare in (judged_lists, compared_lists):
        separator = compare(certified("yes"), certified("no")).separator
        answers = {answer.verdict: answer for answer in separator.answers}
        assert set(answers) == {"holds", "fails"}
        check(answers["holds"].proof)


def test_a_name_and_an_atom_differ_in_an_assertion_though_no_test_says_so():
    name, atom = [send("m", "p(m)")], [send("h(m)", "p(h(m))")]
    assert judged_lists(name, atom).verdict == "fails"
    comparison = compared_lists(name, atom)
    assert comparison.verdict == "unknown"
    assert "network step 1" in comparison.notice


def test_a_theory_that_mentions_sent_puts_each_sent_term_in_an_assertion():
    assert judged_lists(["m"], ["h(m)"]) is None
    assert judged_lists(["m"], ["h(m)"], theory=["forall x: A sent x => p(x)"]).verdict == "fails"


def test_a_declared_rule_tells_equal_views_apart():
    declared = {"functions": {"h": 1, "box": 2}, "deductions": ["forall x, y: box(x, y), y => x"]}
    first, second = ["box((yes, m), r)", "r"], ["box((no, m), r)", "r"]
    assert compared_lists(first, second, **declared).test.passes(0)
    assert compared_lists(first[:1], second[:1], **declared).verdict == "holds"


def test_the_arguments_of_a_commutative_function_have_no_order_in_a_view():
    declared = {"functions": {"h": 1, "both": {"arity": 2, "commutative": True}}}
    first = ["m", "n", "both(m, n)"]
    assert judged_lists(first, ["n", "m", "both(m, n)"], **declared) is None
    assert judged_lists(first, ["m", "n", "both(m, m)"], **declared).verdict == "fails"


def test_names_that_occur_in_sums_only_are_renamed_as_a_whole():
    def claim(*sums):
        return [send(assertion=f"p(yes) or exists x: p(sum(x, {parts}))") for parts in sums]

    assert judged_lists(claim("m, n", "n, r"), claim("t, s", "m, t")) is None
    assert judged_lists(claim("m, n", "n, r"), claim("m, n", "r, s")).verdict == "fails"
    ring = claim("m, n", "n, r", "r, s", "s, m")
    assert judged_lists(ring, claim("t, m", "m, s", "s, n", "n, t")) is None


def test_adding_ballots_evens_out_their_known_randomness():
    def ballots(second):
        return ["ballot(m, r, pk(A))", f"ballot({second}, s, pk(A))", "(r, s)"]

    test = judged_lists(ballots("m"), ballots("n")).test
    assert (test.passes(0), test.passes(1)) == (True, False)
    assert {test.left, test.right} == {
        "sum(ballot(0, first(w3), pk(A)), w2)",
        "sum(ballot(0, second(w3), pk(A)), w1)",
    }


def test_views_that_differ_only_in_how_a_sum_is_made_are_undecided():
    def sums(a, b, c, d):
        parts = [f"sum({x}, {y})" for x, y in ((a, b), (c, d), (a, c), (b, d))]
        return [*parts, "sum(m, n, r, s)"]

    with pytest.raises(UndecidedError, match="in two ways"):
        judged_lists(sums("m", "n", "r", "s"), sums("m", "r", "n", "s"))


def test_two_given_runs_with_a_sealed_sum_hold_with_a_warning():
    comparison = compared_lists(["sum(m, n)"], ["sum(m, r)"])
    assert (comparison.verdict, "sealed sum" in comparison.notice) == ("holds", True)


def test_a_sum_of_held_ballots_hides_no_law():
    def tally(first, second):
        ballots = [f"ballot({first}, r, pk(T))", f"ballot({second}, s, pk(T))"]
        return [*ballots, f"sum({', '.join(ballots)})"]

    comparison = compared_lists(tally("yes", "no"), tally("no", "no"))
    assert (comparison.verdict, comparison.notice) == ("holds", "")
