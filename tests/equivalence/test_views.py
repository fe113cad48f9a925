"""Two given runs, and the lists of messages that make them."""

import pytest
from comparing import compare_lists, message_lists, send, verdict

from smtassert.kernel.checker import check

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
    ([send(assertion="p(yes)")], [send(assertion="p(no)")]),
]


@pytest.mark.parametrize(("first", "second"), ALIKE)
def test_lists_that_look_alike(first, second):
    assert verdict(*message_lists(first, second)) == "holds"
    assert compare_lists(first, second).verdict == "holds"


@pytest.mark.parametrize(("first", "second"), APART)
def test_a_test_tells_these_lists_apart_and_its_proof_checks(first, second):
    assert verdict(*message_lists(first, second)) == "fails"
    comparison = compare_lists(first, second)
    assert comparison.verdict == "fails"
    answers = {answer.verdict: answer for answer in comparison.separator.answers}
    assert set(answers) == {"holds", "fails"}
    check(answers["holds"].proof)


@pytest.mark.parametrize(
    ("first", "second", "test"),
    [
        (["m", "yes", "n"], ["m", "no", "n"], "w2 = yes"),
        (["m", "n", "m"], ["m", "n", "s"], "w3 = w1"),
        (["{yes}_k", "n", "k"], ["{no}_k", "n", "k"], "exists z1: w1 = {yes}_z1"),
    ],
)
def test_the_test_is_small(first, second, test):
    assert repr(compare_lists(first, second).separator.test) == test


def test_a_name_and_an_atom_differ_in_an_assertion_though_no_test_says_so():
    name, atom = [send("m", "p(m)")], [send("h(m)", "p(h(m))")]
    assert verdict(*message_lists(name, atom)) == "fails"
    comparison = compare_lists(name, atom)
    assert comparison.verdict == "unknown"
    assert "network step 1" in comparison.notice


def test_a_key_pair_does_not_look_like_two_unrelated_names():
    assert verdict(*message_lists(["e", "inv(e)"], ["e", "inv(d)"])) == "fails"


def test_names_that_occur_in_sums_only_are_renamed_as_a_whole():
    def claim(*sums):
        return [send(assertion=f"p(yes) or exists x: p(sum(x, {parts}))") for parts in sums]

    assert verdict(*message_lists(claim("m, n", "n, r"), claim("t, s", "m, t"))) == "holds"
    assert verdict(*message_lists(claim("m, n", "n, r"), claim("m, n", "r, s"))) == "fails"
    ring = claim("m, n", "n, r", "r, s", "s, m")
    assert verdict(*message_lists(ring, claim("t, m", "m, s", "s, n", "n, t"))) == "holds"


@pytest.mark.parametrize(
    "messages",
    [
        ["sum(m, n)"],
        ["sum(ballot(yes, r, pk(T)), ballot(no, s, pk(T)))"],
        ["ballot(yes, r, pk(T))", "ballot(no, r, pk(T))"],
        ["sum(m, n)", "m", "n"],
    ],
)
def test_hidden_laws_of_sum_make_holds_unknown(messages):
    assert verdict(*message_lists(messages, messages)) == "unknown"


def test_a_sum_of_held_ballots_hides_no_law():
    def tally(first, second):
        ballots = [f"ballot({first}, r, pk(T))", f"ballot({second}, s, pk(T))"]
        return [*ballots, f"sum({', '.join(ballots)})"]

    assert verdict(*message_lists(tally("yes", "no"), tally("no", "no"))) == "holds"
