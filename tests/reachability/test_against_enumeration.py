"""On small random protocols, the search agrees with listing every ground run."""

from hypothesis import given, reject
from hypothesis import strategies as st
from reachability.plain_runs import (
    TooManyError,
    can_complete,
    goals_broken_by,
    is_broken,
    is_exact,
    is_vacuous,
    reachable_states,
)
from reachability.random_protocols import random_schema
from searching import REDUCTIONS, find_attack

from smtassert.advice.vacuity import vacuity
from smtassert.budget import Budget
from smtassert.check.runs.breaches import breach
from smtassert.check.runs.runs import Run, replay
from smtassert.errors import StepError, UndecidedError
from smtassert.model.goals import Secret
from smtassert.schema import from_dict
from smtassert.search.reachability import find_complete_run

SWITCHED_OFF = st.sets(st.sampled_from(REDUCTIONS), min_size=1)


@given(st.integers(0, 2**32), SWITCHED_OFF)
def test_the_search_agrees_with_enumeration_with_any_reductions(seed, switched_off):
    protocol = from_dict(random_schema(seed))
    try:
        states = reachable_states(protocol, most_attempts=250)
    except (TooManyError, UndecidedError):
        reject()
    exact = is_exact(protocol)
    for number, goal in enumerate((*goals_broken_by(states[-1]), *protocol.goals)):
        try:
            attack = find_attack(protocol, goal, without=switched_off if number % 3 == 2 else ())
        except UndecidedError:
            assert not exact
            continue
        if attack:
            assert_is_minimal(attack.run, goal)
        if exact or not attack:
            assert bool(attack) == is_broken(states, goal), goal.name
    if exact:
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
