"""Sharing out goals, on a clock that only the test moves, among workers that say what it likes."""

import pickle
from contextlib import closing
from types import SimpleNamespace

import pytest
from commanding import LEAK, LOWE_ATTACK

from smtassert.analysis.outcomes import Outcome
from smtassert.errors import InputError, InternalError
from smtassert.jobs import job, pool, scheduler, units
from smtassert.jobs.messages import NO_RECORDS, Exchange, Kind
from smtassert.prover import solver, solver_in_force
from smtassert.schema import load

PROTOCOL = load(LEAK)
GOALS = [(PROTOCOL, goal) for goal in PROTOCOL.goals]


class Task:
    """At each look it says the next of what `script` yields. Once that ends, it is performed."""

    def __init__(self, unit, script):
        self.unit, self.told, self.is_cancelled = unit, [], False
        self._script = iter(script(self))

    def tell(self, records):
        self.told += pickle.loads(records)

    def news(self):
        if (news := next(self._script, None)) is not None:
            return news
        return [(Kind.REPLY, units.perform(self.unit, lambda *_: None, list))]

    def cancel(self):
        self.is_cancelled = True


class Workers:
    def __init__(self, clock, size, script=lambda task: (), are_local=True):
        self.clock, self.script, self.are_local, self.tasks = clock, script, are_local, []
        self.size = lambda: size

    def has_idle(self):
        return bool(self.tasks)

    def start(self, unit):
        self.tasks.append(Task(pickle.loads(unit), self.script))
        return self.tasks[-1]

    def wait(self, seconds):
        self.clock.now += 1

    def outcomes(self, goals, seconds=60, on_progress=None):
        return scheduler.Scheduler(self, seconds, None, on_progress).outcomes(goals)


@pytest.fixture
def clock(monkeypatch):
    clock = SimpleNamespace(now=0.0)
    for module in (job, scheduler):
        monkeypatch.setattr(module, "time", SimpleNamespace(monotonic=lambda: clock.now))
    return clock


@pytest.fixture
def search_in_place(monkeypatch, clock):
    """Makes each goal that is checked in place a search of these steps. Gives what it heard."""

    def install(steps, seconds_each):
        heard = []

        def check_goal(protocol, goal, budget, part):
            heard.append([])
            for step in range(steps):
                clock.now += seconds_each
                heard[-1] += part.exchange([step])
            return Outcome(protocol, goal, "holds", reason="in place")

        monkeypatch.setattr(scheduler, "check_goal", check_goal)
        return heard

    return install


def forever(*first):
    def script(task):
        yield list(first)
        while True:
            yield []

    return script


def test_a_short_check_starts_no_worker(clock, search_in_place):
    search_in_place(4, 0.1)
    workers = Workers(clock, 2)
    assert [outcome.reason for outcome in workers.outcomes(GOALS[:1])] == ["in place"]
    assert workers.tasks == []


def test_goals_that_are_quicker_to_check_than_to_send_start_no_worker(clock, search_in_place):
    search_in_place(1, 0.005)
    workers = Workers(clock, 2)
    assert len(list(workers.outcomes(GOALS * 100))) == 100 * len(GOALS)
    assert workers.tasks == []


def test_a_long_search_goes_on_while_a_helper_joins_it(clock, search_in_place):
    heard = search_in_place(9, 0.2)
    workers = Workers(clock, 2, forever((Kind.RECORDS, pickle.dumps(["theirs"]))))
    assert [outcome.reason for outcome in workers.outcomes(GOALS[:1])] == ["in place"]
    (helper,) = workers.tasks
    assert (helper.unit.number, helper.unit.total, helper.is_cancelled) == (1, 2, True)
    assert heard == [["theirs"]]
    assert helper.told == list(range(8))


def test_a_free_core_takes_the_next_goal_before_it_helps(clock, search_in_place):
    search_in_place(9, 0.2)
    workers = Workers(clock, 2)
    outcomes = list(workers.outcomes(GOALS[:3]))
    assert [task.unit.number for task in workers.tasks] == [0, 0, 1]
    assert [(o.protocol, o.goal) for o in outcomes] == GOALS[:3]
    assert [o.verdict for o in outcomes[1:]] == [goal.expect for _, goal in GOALS[1:3]]


def test_a_helper_that_joins_late_is_told_all_and_never_its_own(clock):
    def script(task):
        yield [(Kind.STARTED, None), (Kind.DIVISIBLE, None)]
        yield [(Kind.RECORDS, pickle.dumps([task.unit.number]))]
        yield from [[]] * (4 + 4 * task.unit.number)

    workers = Workers(clock, 3, script, are_local=False)
    list(workers.outcomes(GOALS[:1]))
    assert [sorted(task.told) for task in workers.tasks] == [[1, 2], [0, 2], [0, 1]]


@pytest.mark.parametrize("end", [(Kind.LOST, "gone"), (Kind.REPLY, b"never read")])
def test_what_becomes_of_a_helper_does_not_matter(clock, search_in_place, end):
    search_in_place(9, 0.2)
    workers = Workers(clock, 2, forever(end))
    assert [outcome.reason for outcome in workers.outcomes(GOALS[:1])] == ["in place"]
    assert len(workers.tasks) == 1


def test_a_part_says_nothing_of_its_states_until_it_has_company():
    said, told = [], []
    exchange = Exchange(lambda *message: said.append(message), lambda: told)
    assert exchange([1]) == exchange([2]) == []
    assert said == [(Kind.DIVISIBLE, None)]
    told += [NO_RECORDS, pickle.dumps([7])]
    assert exchange([3]) == [7]
    assert said[1:] == [(Kind.RECORDS, pickle.dumps([1, 2, 3]))]


@pytest.mark.parametrize(("are_local", "tries"), [(True, 2), (False, 1)])
def test_a_lost_goal_is_tried_again_unless_the_cluster_has_done_so(clock, are_local, tries):
    workers = Workers(clock, 1, forever((Kind.LOST, "gone")), are_local)
    lost = job.Job(*GOALS[0], workers, 60, None)
    lost.start()
    while lost.result is None:
        lost.advance()
    assert (lost.result.verdict, lost.result.reason, len(workers.tasks)) == (
        "unknown",
        "gone",
        tries,
    )


def test_time_in_the_queue_is_not_search_time(clock):
    workers = Workers(clock, 1, lambda task: [[]] * 100, are_local=False)
    [outcome] = workers.outcomes(GOALS[:1], seconds=2)
    assert (outcome.verdict, workers.tasks[0].unit.seconds) == (GOALS[0][1].expect, 2)
    assert clock.now > 90


def test_a_silent_worker_is_stopped_at_the_time_limit(clock):
    workers = Workers(clock, 1, forever((Kind.STARTED, None)), are_local=False)
    [outcome] = workers.outcomes(GOALS[:1], seconds=2)
    assert (outcome.verdict, outcome.reason) == ("unknown", "the time limit of 2 s was reached")
    assert workers.tasks[0].is_cancelled


def test_ctrl_c_yields_what_was_settled_out_of_turn(clock):
    workers, seen = Workers(clock, 2, are_local=False), []
    workers.script = lambda task: () if workers.tasks else forever()(task)

    def interrupt(*_):
        if clock.now > 9:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        seen.extend(outcome.goal for outcome in workers.outcomes(GOALS[:3], 60, interrupt))
    assert seen == [goal for _, goal in GOALS[1:3]]
    assert workers.tasks[0].is_cancelled


@pytest.mark.parametrize(
    ("error", "raised", "text"),
    [
        (ZeroDivisionError(), InternalError, "in a worker: ZeroDivisionError"),
        (InputError("too many"), InputError, "^too many$"),
    ],
)
def test_an_error_in_a_worker_is_raised_and_is_no_verdict(clock, monkeypatch, error, raised, text):
    def fail(*_):
        raise error

    monkeypatch.setattr(units, "check_goal", fail)
    with pytest.raises(raised, match=text):
        list(Workers(clock, 2, are_local=False).outcomes(GOALS))


def test_a_worker_uses_the_solver_in_force_and_one_copy_of_a_protocol(monkeypatch):
    seen, protocol = [], load(LOWE_ATTACK)
    monkeypatch.setattr(units, "check_goal", lambda *a: seen.append((*a[:2], solver_in_force())))
    with solver("z3"):
        packed = [units.pack(protocol, goal, 0, 1, 60, None) for goal in protocol.goals[1:3]]
    for unit in packed:
        units.perform(pickle.loads(unit), lambda *_: None, list)
    (first, goal, name), (second, _, _) = seen
    assert (first is second, goal.role in first.roles, name) == (True, True, "z3")


def test_there_are_never_more_jobs_than_cores(monkeypatch):
    monkeypatch.setattr(pool, "cores", lambda: 1)
    monkeypatch.setattr(pool.Pool, "_new_scheduler", None)
    with closing(pool.Pool(jobs=8)) as crowded:
        assert len(list(crowded.check_all(GOALS))) == len(GOALS)
