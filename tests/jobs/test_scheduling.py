"""Sharing out goals, among workers in this process that lose or delay chosen units."""

import pickle
from dataclasses import dataclass

import pytest
from commanding import ACCEPTANCE, LEAK, LOWE_ATTACK

from smtassert.errors import InternalError
from smtassert.jobs import check_all, scheduling
from smtassert.jobs.units import Job, Limits, perform
from smtassert.report import as_text, narrate
from smtassert.schema import load
from smtassert.symbolic.parts import WHOLE, Part

SAFE = ACCEPTANCE / "runs" / "needham_schroeder_lowe.json"
LOST, STUCK = "lost", "stuck"


@dataclass
class Task:
    result: object
    states: int = 0
    is_cancelled: bool = False

    def is_done(self):
        return self.result is not STUCK

    def reply(self):
        return None if self.result is LOST else self.result

    def cancel(self):
        self.is_cancelled = True


class Workers:
    """`fates` says what becomes of each try at a part, before it is simply performed."""

    def __init__(self, size, fates=None):
        self.size = lambda: size
        self.fates = fates or {}
        self.parts, self.tasks = [], []

    def start(self, unit):
        _, part, _ = pickle.loads(unit)
        fates = self.fates.get(part)
        self.parts.append(part)
        self.tasks.append(Task(fates.pop(0) if fates else perform(unit, lambda _: None)))
        return self.tasks[-1]


@pytest.fixture(autouse=True)
def split_at_once(monkeypatch):
    monkeypatch.setattr(scheduling, "SPLIT_AFTER_SECONDS", 0)


def jobs_of(file, kind=None):
    protocol = load(file)
    return [Job(protocol, goal) for goal in protocol.goals if kind in (None, goal.kind)]


def spread(jobs, workers, seconds=60, on_progress=None):
    return scheduling.spread(jobs, Limits(seconds, None), workers, on_progress)


def told(outcomes):
    return [as_text(narrate(outcome)) for outcome in outcomes]


@pytest.mark.parametrize(
    "file",
    [LEAK, LOWE_ATTACK, SAFE, *(ACCEPTANCE / f"privacy/{n}.json" for n in ("foo", "guessable"))],
    ids=lambda file: file.stem,
)
def test_goals_in_parts_are_told_as_by_one_job(file):
    jobs = jobs_of(file)
    outcomes = list(spread(jobs, Workers(3 * len(jobs))))
    assert told(outcomes) == told(check_all(job[:2] for job in jobs))
    assert all(
        o.protocol is j.protocol and o.goal is j.goal for o, j in zip(outcomes, jobs, strict=True)
    )


def test_a_goal_is_split_only_among_workers_that_would_be_idle():
    busy, spare = Workers(2), Workers(5)
    for workers in (busy, spare):
        assert [o.verdict for o in spread(jobs_of(SAFE, "secret"), workers)] == ["holds"] * 2
    assert busy.parts == [WHOLE, WHOLE]
    assert spare.parts == [Part(0, 3), Part(1, 3), Part(2, 3), Part(0, 2), Part(1, 2)]


def test_a_search_well_into_its_time_is_not_started_again():
    [job], workers = jobs_of(SAFE, "agreement"), Workers(4)
    assert [o.verdict for o in spread([job._replace(spent=30)], workers)] == ["holds"]
    assert workers.parts == [WHOLE]


@pytest.mark.parametrize(("fates", "verdict"), [([LOST], "holds"), ([LOST, LOST], "unknown")])
def test_a_lost_part_is_tried_again_and_never_taken_to_hold(fates, verdict):
    [outcome] = spread(jobs_of(SAFE, "agreement"), Workers(2, {Part(1, 2): fates}))
    assert outcome.verdict == verdict


def test_a_silent_worker_is_stopped_at_the_time_limit(monkeypatch):
    monkeypatch.setattr(scheduling, "GRACE_SECONDS", 0)
    workers = Workers(1, {WHOLE: [STUCK]})
    [outcome] = spread(jobs_of(SAFE, "agreement"), workers, seconds=0.1)
    assert (outcome.verdict, outcome.reason) == ("unknown", "the time limit of 0.1 s was reached")
    assert workers.tasks[0].is_cancelled


def test_a_parts_attack_stands_if_the_whole_search_is_lost():
    [outcome] = spread(jobs_of(LOWE_ATTACK, "agreement")[:1], Workers(2, {WHOLE: [LOST, LOST]}))
    assert outcome.verdict == "fails"


def test_ctrl_c_yields_what_was_settled_out_of_turn():
    jobs, workers, seen = jobs_of(LEAK)[:3], Workers(2, {WHOLE: [STUCK]}), []

    def interrupt(*_):
        if len(workers.tasks) == len(jobs):
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        seen.extend(outcome.goal for outcome in spread(jobs, workers, on_progress=interrupt))
    assert seen == [job.goal for job in jobs[1:]]
    assert workers.tasks[0].is_cancelled


def test_a_bug_in_a_worker_is_raised_and_is_no_verdict(monkeypatch):
    monkeypatch.setattr("smtassert.jobs.units.check_goal", lambda *_: 1 / 0)
    with pytest.raises(InternalError, match="in a worker: ZeroDivisionError"):
        list(spread(jobs_of(LEAK), Workers(2)))
