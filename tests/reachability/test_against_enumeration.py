"""On small random protocols, the search agrees with listing every ground run."""

from dataclasses import fields

import pytest
from hypothesis import given, reject
from hypothesis import strategies as st
from reachability.plain_runs import (
    TooManyError,
    can_complete,
    goals_broken_by,
    is_broken,
    is_vacuous,
    reachable_states,
)
from reachability.random_protocols import random_schema
from reachability.sketching import verdict, verdicts
from reachability.test_classic_protocols import CLASSICS

from smtassert.analysis.outcomes import Part
from smtassert.analysis.reachability import find_attack, find_complete_run, vacuity
from smtassert.analysis.reachability.reductions import ALL, Reductions
from smtassert.budget import Budget, spending
from smtassert.errors import StepError, UndecidedError
from smtassert.protocol.breaches import breach
from smtassert.protocol.goals import Secret
from smtassert.protocol.runs import Run, replay
from smtassert.schema import from_dict

SWITCHED_OFF = st.sets(st.sampled_from([field.name for field in fields(Reductions)]), min_size=1)


@given(st.integers(0, 2**32), SWITCHED_OFF)
def test_the_search_agrees_with_enumeration_with_any_reductions(seed, switched_off):
    protocol = from_dict(random_schema(seed))
    try:
        states = reachable_states(protocol, most_attempts=300)
    except (TooManyError, UndecidedError):
        reject()
    is_exact = all(v.sort != "term" for role in protocol.roles for v in role.variables)
    fewer = Reductions(**dict.fromkeys(switched_off, False))
    for number, goal in enumerate((*goals_broken_by(states[-1]), *protocol.goals)):
        try:
            attack = find_attack(protocol, goal, reductions=fewer if number % 3 == 2 else ALL)
        except UndecidedError:
            assert not is_exact
            continue
        if attack:
            assert_is_minimal(attack.run, goal)
        if is_exact or not attack:
            assert bool(attack) == is_broken(states, goal), goal.name
    if is_exact:
        assert isinstance(find_complete_run(protocol), Run) == can_complete(states)
        for goal in protocol.goals:
            if isinstance(goal, Secret) and goal.role:
                assert bool(vacuity(protocol, goal, Budget(0))) == is_vacuous(states, goal.role)


def assert_is_minimal(run, goal):
    def breaks(steps):
        try:
            return breach(replay(run.protocol, steps).state, goal) is not None
        except StepError:
            return False

    assert breaks(run.steps)
    assert not any(breaks(run.steps[:at] + run.steps[at + 1 :]) for at in range(len(run.steps)))


@pytest.mark.parametrize("name", ["Otway-Rees, untyped", "the same, reflected", "Yahalom"])
def test_the_parts_of_a_search_together_give_the_verdict_of_the_whole(name):
    protocol = CLASSICS[name][0]()
    parts = [[verdict(protocol, g, part=Part(n, 3)) for n in range(3)] for g in protocol.goals]
    assert ["fails" if "fails" in found else max(found) for found in parts] == verdicts(protocol)


def test_each_part_does_less_than_the_whole():
    single = CLASSICS["Kao-Chow"][0]()
    protocol = single.with_sessions(tuple(s for s in single.sessions for _ in range(2)))

    def states(part):
        with spending(Budget(0)) as budget:
            assert find_attack(protocol, protocol.goals[0], part) is None
        return budget.states

    assert max(states(Part(0, 2)), states(Part(1, 2))) < states(Part())
