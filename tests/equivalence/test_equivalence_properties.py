"""The comparison of small random protocols, held to the plain listing of all their views."""

import pytest
from comparing import verdict
from hypothesis import assume, given
from hypothesis import strategies as st
from near_twins import near_twins
from small_elections import TooManyRuns, plain_verdict, random_sides

from smtassert.analysis.equivalence import look_alike
from smtassert.analysis.outcomes import Part
from smtassert.errors import InputError, UndecidedError

randoms = st.randoms(use_true_random=True)
GENERATORS = [random_sides, near_twins]


def drawn(random, generator=None):
    try:
        return (generator or random.choice(GENERATORS))(random)
    except InputError:
        assume(False)


@pytest.mark.parametrize("generator", GENERATORS)
@given(randoms)
def test_the_verdict_and_the_shortest_attack_are_those_of_listing_all_views(generator, random):
    left, right = drawn(random, generator)
    try:
        expected, length = plain_verdict(left, right, most_runs=300)
    except (TooManyRuns, UndecidedError):
        assume(False)
    assert verdict(left, right) == verdict(left, right, reduced=False) == expected
    if expected == "fails":
        comparison = look_alike(left, right)
        assert sum(event.on_network for event in comparison.runs[comparison.alone].events) == length


@given(randoms)
def test_sessions_look_like_themselves_in_any_order(random):
    left, _ = drawn(random)
    shuffled = left.with_sessions(tuple(random.sample(left.sessions, len(left.sessions))))
    assert verdict(left, shuffled) == verdict(left, left) != "fails"


@given(randoms)
def test_the_verdict_is_symmetric_and_the_same_in_parts(random):
    left, right = drawn(random)
    parts = [verdict(left, right, part=Part(number, 2)) for number in range(2)]
    combined = min(parts, key=["fails", "unknown", "holds"].index)
    assert verdict(left, right) == verdict(right, left) == combined
