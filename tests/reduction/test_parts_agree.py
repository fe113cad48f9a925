"""On random protocols, a second part of a search changes no verdict.

SMTASSERT_EXAMPLES=N tries N seeds, from SMTASSERT_SEED on.
"""

import os
from contextlib import suppress
from random import Random

import pytest
from equivalence import two_sides
from reachability import shorthand

from smtassert.budget import Budget, BudgetExceeded, spending
from smtassert.errors import InputError
from smtassert.model.sides import sides
from smtassert.schema import from_dict
from smtassert.search.parts import Part
from smtassert.search.reduction import exploration
from tests.campaign.generator import SAFETY, finite_schema_of
from tests.campaign.rewriting import PRIVACY

_FIRST = int(os.environ.get("SMTASSERT_SEED") or 0)
SEEDS = range(_FIRST, _FIRST + int(os.environ.get("SMTASSERT_EXAMPLES") or 15))


class _Limit(Budget):
    """Counts states, so a seed goes the same way on every machine unless a state is slow."""

    def check(self):
        super().check()
        if self.states > 1500:
            raise BudgetExceeded("too many states")


def decided(verdict, *subject, **options):
    with spending(_Limit(2)):
        return {verdict(*subject, **options)} - {"unknown"}


def random_protocol(random, kinds=SAFETY):
    while True:
        with suppress(InputError):
            return from_dict(finite_schema_of(random.getrandbits(32), kinds))


def random_sides(random):
    protocol = random_protocol(random, PRIVACY)
    return sides(protocol, protocol.goals[0])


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
    protocol, both = random_protocol(random), random_sides(random)
    for goal in protocol.goals[:5]:
        question = shorthand.verdict, protocol, goal
        assert helped(random, *question) == decided(*question), goal.name
    question, without = (two_sides.verdict, *both), ["by_session"] * (seed % 2)
    whole = decided(*question, without=without)
    assert helped(random, *question, without=without) == whole
