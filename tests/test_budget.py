from types import SimpleNamespace

import pytest

from smtassert import budget
from smtassert.budget import Budget, BudgetExceeded, checkpoint, count_state, spending


@pytest.fixture
def clock(monkeypatch):
    clock = SimpleNamespace(now=100.0)
    monkeypatch.setattr(budget, "time", SimpleNamespace(monotonic=lambda: clock.now))
    return clock


@pytest.fixture(autouse=True)
def memory(monkeypatch):
    """The megabytes that the process seems to have, of which `cached` can be released."""
    memory = SimpleNamespace(own=0, cached=0)
    monkeypatch.setattr(budget, "_resident_bytes", lambda: (memory.own + memory.cached) * 2**20)
    monkeypatch.setattr(budget, "_releases", [lambda: setattr(memory, "cached", 0)])
    monkeypatch.setattr(budget, "_process", budget._Process())
    return memory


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


def look(clock):
    clock.now += 1
    checkpoint()


def test_the_memory_limit_is_named(clock, memory):
    with spending(Budget(megabytes=90)), pytest.raises(BudgetExceeded, match="limit of 90 MB"):
        memory.own = 91
        look(clock)


def test_a_callers_own_data_is_not_charged(clock, memory):
    memory.own = 5000
    with spending(Budget(megabytes=90)):
        memory.own += 90
        look(clock)
        memory.own += 1
        with pytest.raises(BudgetExceeded, match="limit of 90 MB"):
            look(clock)


def test_in_a_process_of_our_own_all_of_it_is_charged(clock, memory):
    memory.own, budget._process.is_ours = 60, True
    with spending(Budget(megabytes=90)), pytest.raises(BudgetExceeded, match="limit of 90 MB"):
        memory.own += 31
        look(clock)


def test_what_earlier_questions_cached_is_dropped_before_the_limit_is_reached(clock, memory):
    memory.cached, budget._process.is_ours = 80, True
    with spending(Budget(megabytes=90)):
        memory.own = 85
        look(clock)
    assert memory.cached == 0


def test_a_question_that_ran_out_of_memory_does_not_cost_the_next_its_own(clock, memory):
    budget._process.is_ours = True
    with pytest.raises(BudgetExceeded), spending(Budget(megabytes=90)):
        memory.own = 95
        look(clock)
    # The allocator keeps the 95 MB, and the next question lives in them.
    memory.cached = 40
    with spending(Budget(megabytes=90)):
        assert memory.cached == 0
        look(clock)
        memory.own += 1
        with pytest.raises(BudgetExceeded, match="limit of 90 MB"):
            look(clock)


def test_a_cached_function_is_bounded_and_forgets_on_release(memory):
    calls = []
    remembered = budget.cached(2)(calls.append)
    for argument in (1, 1, 2, 3, 1):
        remembered(argument)
    budget.release_memory()
    remembered(1)
    assert calls == [1, 2, 3, 1, 1]


def test_the_default_memory_limit_leaves_room_under_a_containers_cap(clock, memory, monkeypatch):
    monkeypatch.setattr(budget, "_container_cap", lambda: 400 * 2**20)
    memory.own = 200
    with spending(Budget()), pytest.raises(BudgetExceeded, match="limit of 150 MB"):
        memory.own += 151
        look(clock)


@pytest.mark.parametrize("megabytes", [None, 0, 500])
def test_a_hosts_cap_is_on_the_whole_process_whatever_was_asked_for(clock, memory, megabytes):
    memory.own = 200
    with spending(Budget(60, megabytes, cap=budget.Cap(201 * 2**20, "the host's limit"))):
        look(clock)
        memory.own += 2
        with pytest.raises(BudgetExceeded, match="the host's limit was reached"):
            look(clock)


@pytest.mark.parametrize(("limit", "allowed"), [(60, 2), (5, 0.5), (0, 2)])
def test_a_side_question_gets_a_small_share_of_the_time(clock, limit, allowed):
    with spending(Budget(limit)):
        with budget.share(2):
            clock.now += allowed - 0.01
            checkpoint()
            clock.now += 0.02
            with pytest.raises(BudgetExceeded):
                checkpoint()
        look(clock)


def test_a_share_ends_with_the_budget_that_it_is_of(clock):
    with spending(Budget(60)):
        clock.now += 59.5
        with budget.share(2), pytest.raises(BudgetExceeded, match="limit of 60 s"):
            look(clock)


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
    from smtassert.prover.smt.solver import Z3Solver

    monkeypatch.setattr(budget, "_address_space_cap", lambda: 2**20)
    with pytest.raises(BudgetExceeded, match="system's memory limit"):
        Z3Solver()
