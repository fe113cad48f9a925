"""On random protocols, neither a reduction nor a second part changes a verdict.

SMTASSERT_EXAMPLES=N tries N seeds, from SMTASSERT_SEED on.
"""

import os
from contextlib import suppress
from random import Random

import pytest
from equivalence import small_elections, two_sides
from reachability import plain_runs, shorthand
from reduction.random_scripts import random_protocol, random_sides
from searching import look_alike

from smtassert.budget import Budget, BudgetExceeded, spending
from smtassert.errors import InputError, UndecidedError
from smtassert.search.parts import Part
from smtassert.search.reduction import exploration

_FIRST = int(os.environ.get("SMTASSERT_SEED") or 0)
SEEDS = range(_FIRST, _FIRST + int(os.environ.get("SMTASSERT_EXAMPLES") or 15))


class _Limit(Budget):
    """Counts states and not seconds, so that a seed goes the same way on every machine."""

    def check(self):
        if self.states > 1500:
            raise BudgetExceeded("too many states")


def decided(verdict, *subject, **options):
    with spending(_Limit()):
        return {verdict(*subject, **options)} - {"unknown"}


def listed(listing, *subject):
    with suppress(plain_runs.TooManyError, UndecidedError):
        return listing(*subject, most_attempts=600)
    return None


def random_elections(random):
    while True:
        with suppress(InputError):
            return small_elections.random_sides(random)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_goal_about_one_run_gets_the_verdict_of_the_plain_search_and_of_the_listing(seed):
    protocol = random_protocol(Random(seed))
    states = listed(plain_runs.reachable_states, protocol)
    for goal in protocol.goals:
        found = decided(shorthand.verdict, protocol, goal)
        found |= decided(shorthand.verdict, protocol, goal, without=["all"])
        if states and plain_runs.is_broken(states, goal):
            found.add("fails")
        elif states and plain_runs.is_exact(protocol):
            found.add("holds")
        assert len(found) <= 1, goal.name


@pytest.mark.parametrize("family", [random_sides, random_elections])
@pytest.mark.parametrize("seed", SEEDS)
def test_sessions_traces_and_the_listing_of_views_give_one_verdict(family, seed):
    left, right = family(Random(seed))
    found = decided(two_sides.verdict, left, right) | decided(two_sides.verdict, right, left)
    found |= decided(two_sides.verdict, left, right, without=["by_session", "equal_sides"])
    found |= decided(two_sides.verdict, left, right, without=["all"])
    assert len(found) <= 1
    if not plain_runs.is_exact(left, right):
        return
    ours = listed(plain_runs.all_views, left)
    theirs = ours and listed(plain_runs.all_views, right)
    # Equal views are not enough for twins, so the listing can only show an attack.
    if theirs and (alone := ours.keys() ^ theirs.keys()):
        assert "holds" not in found
        attack = found and look_alike(left, right, without=["by_session", "equal_sides"])
        if attack and attack.is_shortest:
            shortest = min({**ours, **theirs}[key] for key in alone)
            assert len(attack.runs[attack.alone].network_events) <= shortest


@pytest.mark.parametrize("seed", SEEDS)
def test_sessions_look_like_themselves_in_any_order(seed):
    random = Random(seed)
    left, _ = random_sides(random)
    shuffled = left.with_sessions(tuple(random.sample(left.sessions, len(left.sessions))))
    assert "fails" not in decided(
        two_sides.verdict, left, shuffled, without=["by_session", "equal_sides"]
    )


@pytest.fixture
def eager_parts(monkeypatch):
    """Small searches then go depth first, and exchange records after every node."""
    monkeypatch.setattr(exploration, "STATES_BREADTH_FIRST", 1)
    monkeypatch.setattr(exploration, "_SECONDS_BETWEEN_EXCHANGES", 0)


def helped(random, verdict, *subject, **options):
    """The verdict of part 0, which gets the records of another part a few at a time."""
    records = []

    def take(theirs):
        records.extend(theirs)
        return []

    def give(_):
        count = random.choice([0, 1, 5, len(records)])
        given, records[:count] = records[:count], []
        return given

    decided(verdict, *subject, part=Part(random.randint(1, 2), 3, take), **options)
    return decided(verdict, *subject, part=Part(0, 3, give), **options)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_first_part_gives_the_verdict_of_the_whole(eager_parts, seed):
    random = Random(seed)
    protocol, sides = random_protocol(random), random_sides(random)
    for goal in protocol.goals[:5]:
        question = shorthand.verdict, protocol, goal
        assert helped(random, *question) == decided(*question), goal.name
    question, by_session = (two_sides.verdict, *sides), seed % 2 == 0
    whole = decided(*question, by_session=by_session)
    assert helped(random, *question, by_session=by_session) == whole
