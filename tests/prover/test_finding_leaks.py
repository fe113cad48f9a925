import itertools

import pytest
from hypothesis import given
from hypothesis import strategies as st
from prover_examples import READER, board, knowledge, one_of, related, sealed

from smtassert.budget import Budget, spending
from smtassert.check.kernel.proof import Sequent
from smtassert.prover import find_leaks, prove

BIT = "exists x, y: {v}_k = {x}_y and (x = 0 or x = 1)"
OTHER = "exists x, y: {v}_k = {x}_y and (x = 0 or x = 2)"
BALLOTS = ["ballot(v, r, pk(T))", "ballot(w, s, pk(T))"]
B0, B1 = BALLOTS


def told(leaks):
    return [(leak.kind, repr(leak.assertion)) for leak in leaks]


def test_two_certificates_leak_and_a_third_is_not_blamed():
    idle = "exists x, y: {v}_k = {x}_y and (x = 0 or x = 1 or x = 2)"
    (leak,) = find_leaks(knowledge(idle, BIT, "p(0)", OTHER, terms=["{v}_k"])).leaks
    assert told([leak]) == [("contains", "exists y: {v}_k = {0}_y")]
    assert (leak.term, leak.values) == (READER.term("{v}_k"), (READER.term("0"),))
    assert leak.answer.certificates == (READER.assertion(BIT), READER.assertion(OTHER))


def test_one_certificate_only_narrows():
    found = find_leaks(knowledge(BIT, terms=["{v}_k"]))
    assert (found.leaks, found.undecided) == ((), ())
    assert told(found.narrowings) == [("narrowing", BIT)]


@pytest.mark.parametrize(
    ("held", "certificates", "expected"),
    [
        (["{v}_k"], ["exists x, y: {v}_k = {(x, A)}_y"], ["exists y, z: {v}_k = {(y, A)}_z"]),
        (["{v}_k"], ["exists y: {v}_k = {(0, A)}_y"], ["exists y: {v}_k = {(0, A)}_y"]),
        (["{v}_k"], ["exists x: {v}_k = {x}_pk(A)"], []),
        (["{v}_k"], ["exists y: {v}_k = {m}_y"], []),
        ([], [BIT, OTHER], []),
        (["{v}_k"], [f"A says {BIT}", f"B says {OTHER}"], ["exists y: {v}_k = {0}_y"]),
        (["{v}_k"], [f"A sent {BIT}", OTHER], []),
        (["({v}_k, 1)"], [BIT, OTHER], ["exists y: {v}_k = {0}_y"]),
        (["{v}_k", "h(m)"], ["exists y: {v}_k = {h(m)}_y"], ["exists y: {v}_k = {h(m)}_y"]),
        (["h(m)"], ["exists x: h(m) = h(x) and x = 1"], ["h(m) = h(1)"]),
        (
            ["{v}_k"],
            ["exists x, y: {v}_k = {x}_y and (x = (0, 1) or x = (0, 2))"],
            ["exists y, z: {v}_k = {(0, y)}_z"],
        ),
        (
            ["{v}_k", "{w}_k2"],
            ["exists x, y, z: {v}_k = {x}_y and {w}_k2 = {x}_z"],
            ["exists x, y, z: {v}_k = {x}_y and {w}_k2 = {x}_z"],
        ),
        (["{v}_k", "{w}_k2"], ["exists x, y, z: {v}_k = {x}_y and {w}_k2 = {z}_y"], []),
        (["{v}_k", "{w}_k2"], ["{v}_k = {w}_k2"], ["{v}_k = {w}_k2"]),
        (
            BALLOTS,
            [f"exists x, y, z: {B0} = ballot(x, y, pk(T)) and {B1} = ballot(z, y, pk(T))"],
            [],
        ),
    ],
)
def test_each_leak_is_found_once_and_is_a_query_that_holds(held, certificates, expected):
    known = knowledge(*certificates, terms=held)
    found = find_leaks(known)
    assert [repr(leak.assertion) for leak in found.leaks] == expected
    assert found.undecided == ()
    for text in expected:
        assert prove(Sequent(known, READER.assertion(text))).verdict == "holds"


def test_a_theory_can_complete_a_leak():
    certificate = "exists x, y: {v}_k = {x}_y and valid(x)"
    known = knowledge(
        certificate, BIT, terms=["{v}_k"], theory=["forall x: valid(x) => x = 1 or x = 2"]
    )
    assert told(find_leaks(known).leaks) == [("contains", "exists y: {v}_k = {1}_y")]


def test_nothing_is_sealed_and_so_nothing_leaks_without_sealing():
    assert find_leaks(knowledge(BIT, OTHER, terms=["{v}_k"], seal=False)).leaks == ()


def test_absurd_knowledge_gives_every_sealed_term_away():
    found = find_leaks(knowledge("0 = 1", terms=["{v}_k"]))
    assert found.absurd
    assert told(found.leaks) == [("contains", "exists y: {v}_k = {0}_y")]


def test_one_ballot_of_a_board_leaks():
    certificates = [*(one_of(i, 0, 1) for i in range(30)), one_of(7, 1, 2)]
    found = find_leaks(board(30, certificates).knowledge)
    assert told(found.leaks) == [("contains", "exists y: {v7}_k7 = {1}_y")]
    assert len(found.narrowings) == 29


def test_ballots_that_each_differ_from_the_next_agree_with_the_next_but_one():
    found = find_leaks(board(12, [related(i, i + 1, False) for i in range(11)]).knowledge)
    pairs = {(repr(leak.term), repr(leak.values[0])) for leak in found.leaks}
    assert pairs == {(f"{{v{i}}}_k{i}", f"{{v{i + 2}}}_k{i + 2}") for i in range(10)}
    assert {(leak.kind, len(leak.answer.certificates)) for leak in found.leaks} == {
        ("same_content", 2)
    }


TERMS, VALUES = range(3), range(3)
# A certificate about two sealed terms lists the pairs of values that they may hold.
CONSTRAINTS = st.tuples(
    st.sampled_from(list(itertools.combinations(TERMS, 2))),
    st.lists(st.tuples(*[st.sampled_from(VALUES)] * 2), min_size=1, max_size=5, unique=True),
)


@given(st.lists(CONSTRAINTS, min_size=1, max_size=3))
def test_the_leaks_are_what_all_the_possible_values_agree_on(constraints):
    certificates = [
        f"exists x, y, u, z: {sealed(i)} = {{x}}_y and {sealed(j)} = {{u}}_z and "
        f"({' or '.join(f'x = {a} and u = {b}' for a, b in allowed)})"
        for (i, j), allowed in constraints
    ]
    worlds = [
        world
        for world in itertools.product(VALUES, repeat=len(TERMS))
        if all((world[i], world[j]) in allowed for (i, j), allowed in constraints)
    ]
    found = find_leaks(board(len(TERMS), certificates).knowledge)
    assert found.absurd == (not worlds)
    fixed = {i for i in TERMS if len({world[i] for world in worlds}) == 1}
    alike = {
        (i, j)
        for i, j in itertools.combinations(set(TERMS) - fixed, 2)
        if all(world[i] == world[j] for world in worlds)
    }
    if len(alike) == len(TERMS):
        alike.remove((0, 2))
    expected = {(sealed(i), str(worlds[0][i])) for i in fixed}
    expected |= {(sealed(i), sealed(j)) for i, j in alike}
    if worlds:
        assert {(repr(leak.term), repr(leak.values[0])) for leak in found.leaks} == expected


def test_a_bound_or_a_spent_budget_says_that_the_list_may_be_short():
    endless = knowledge("p(0)", terms=["{v}_k"], theory=["forall x: p(x) => p(h(x))"])
    assert "keeps making new terms" in find_leaks(endless).undecided[0]
    with spending(Budget(1e-9)):
        assert "time limit" in find_leaks(knowledge(BIT, OTHER, terms=["{v}_k"])).undecided[0]


VOTE = f"exists x, y: {B0} = ballot(x, y, pk(T)) and (x = 0 or x = 1)"
ARITHMETIC = ["sum(0, 0) = 0", "sum(0, 1) = 1", "sum(1, 1) = 2"]


def test_arithmetic_and_a_tally_with_an_unknown_ballot_leak_nothing():
    tally = f"exists z: sum({B0}, {B1}) = ballot(1, z, pk(T))"
    found = find_leaks(knowledge(VOTE, tally, *ARITHMETIC, terms=BALLOTS))
    assert (found.leaks, found.undecided, len(found.narrowings)) == ((), (), 1)


def test_a_value_leaks_once_however_it_can_be_spelt():
    one = f"exists y: {B0} = ballot(1, y, pk(T))"
    (leak,) = find_leaks(knowledge(one, *ARITHMETIC, terms=BALLOTS)).leaks
    assert leak.values == (READER.term("1"),)


def test_each_sum_that_the_content_equals_is_looked_into():
    both = "exists u, x, y, z: {v}_k = {u}_y and u = sum(x, y) and u = sum(1, z)"
    (leak,) = find_leaks(knowledge(both, terms=["{v}_k"])).leaks
    assert leak.values == (READER.term("1"),)
