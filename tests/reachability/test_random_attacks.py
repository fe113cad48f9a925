"""On the campaign's protocols, no step can be dropped from an attack, whatever the reductions."""

from hypothesis import given, reject
from hypothesis import strategies as st
from searching import REDUCTIONS, find_attack

from smtassert.budget import Budget, BudgetExceeded, spending
from smtassert.check.runs.breaches import breach
from smtassert.check.runs.runs import replay
from smtassert.errors import InputError, StepError, UndecidedError
from smtassert.schema import from_dict
from tests.campaign.generator import SAFETY, finite_schema_of

SWITCHED_OFF = st.sets(st.sampled_from(REDUCTIONS), min_size=1)


@given(st.integers(0, 2**32), SWITCHED_OFF)
def test_any_reductions_give_a_minimal_attack_or_all_give_none(seed, switched_off):
    try:
        protocol = from_dict(finite_schema_of(seed, SAFETY))
        (goal,) = protocol.goals
        with spending(Budget(1)):
            attacks = [find_attack(protocol, goal, without=each) for each in ((), switched_off)]
    except (BudgetExceeded, InputError, UndecidedError):
        reject()
    assert bool(attacks[0]) == bool(attacks[1])
    for attack in filter(None, attacks):
        assert_is_minimal(attack.run, goal)


def assert_is_minimal(run, goal):
    def breaks(steps):
        try:
            return breach(replay(run.protocol, steps).state, goal) is not None
        except StepError:
            return False

    assert breaks(run.steps)
    assert not any(breaks(run.steps[:at] + run.steps[at + 1 :]) for at in range(len(run.steps)))
