from types import SimpleNamespace

import pytest

from smtassert import budget
from smtassert.budget import Budget, BudgetExceeded, checkpoint, count_state, spending


@pytest.fixture
def clock(monkeypatch):
    clock = SimpleNamespace(now=100.0)
    monkeypatch.setattr(budget, "time", SimpleNamespace(monotonic=lambda: clock.now))
    return clock


def test_the_time_limit_stops_a_loop_and_is_named(clock):
    with spending(Budget(2.5)) as spent:
        clock.now += 2.49
        checkpoint()
        clock.now += 0.02
        with pytest.raises(BudgetExceeded, match=r"the time limit of 2\.5 s was reached"):
            checkpoint()
    assert spent.elapsed == pytest.approx(2.51)


def test_zero_means_no_limit(clock):
    with spending(Budget(0, 0)) as spent:
        clock.now += 10**9
        count_state()
    assert spent.states == 1


def test_the_memory_limit_is_named(clock):
    with spending(Budget(megabytes=1)), pytest.raises(BudgetExceeded, match="limit of 1 MB"):
        clock.now += 1
        count_state()


def test_the_default_memory_limit_leaves_room_under_a_containers_cap(clock, monkeypatch):
    monkeypatch.setattr(budget, "_container_cap", lambda: 4 * 2**20)
    with spending(Budget()), pytest.raises(BudgetExceeded, match="limit of 3 MB"):
        clock.now += 1
        checkpoint()


def test_a_cap_on_the_address_space_is_respected(clock, monkeypatch):
    monkeypatch.setattr(budget, "_address_space_cap", lambda: 2**20)
    with spending(Budget()), pytest.raises(BudgetExceeded, match="system's memory limit"):
        clock.now += 1
        checkpoint()


def test_running_out_of_memory_is_a_spent_budget():
    with pytest.raises(BudgetExceeded, match="system's memory limit"), spending(Budget()):
        raise MemoryError


def test_a_budget_is_in_force_for_its_block_only():
    with spending(Budget()) as outer:
        with spending(Budget()) as inner:
            count_state()
            count_state()
        count_state()
    count_state()
    assert (outer.states, inner.states) == (1, 2)


def test_progress_is_reported_now_and_then(clock):
    seen = []
    with spending(Budget(on_progress=lambda spent: seen.append(spent.states))):
        for _ in range(10):
            clock.now += 0.03
            count_state()
    assert seen == [4, 8]


def test_z3_is_not_started_where_a_cap_on_memory_would_crash_it(monkeypatch):
    from smtassert.prover.smt.solver import Solver

    monkeypatch.setattr(budget, "_address_space_cap", lambda: 2**20)
    with pytest.raises(BudgetExceeded, match="system's memory limit"):
        Solver()
