"""Real workers: local processes, and a Dask scheduler with two workers on loopback."""

import json
import os
import re
import socket
import subprocess
import sys
import time
from contextlib import ExitStack, closing, suppress
from unittest.mock import Mock

import psutil
import pytest
from commanding import ACCEPTANCE, LEAK, LOWE_ATTACK, crowd, environment, smtassert, wait_for

from benchmarks import families
from smtassert.errors import InputError
from smtassert.jobs import cluster, pool, scheduler
from smtassert.jobs.job import Job
from smtassert.jobs.messages import Exchange, Kind
from smtassert.schema import from_dict, load, loads

SAFE = ACCEPTANCE / "runs" / "needham_schroeder_lowe.json"
FILES = [LEAK, LOWE_ATTACK, SAFE]


def goals_of(*protocols):
    return [(protocol, goal) for protocol in protocols for goal in protocol.goals]


def check_all(goals, *limits, **options):
    with closing(pool.Pool(*limits, **options)) as workers:
        yield from workers.check_all(goals)


def local_workers():
    found = []
    for child in psutil.Process().children():
        with suppress(psutil.NoSuchProcess):
            found += [child] if "smtassert.jobs.worker" in child.cmdline() else []
    return found


@pytest.fixture
def impatient(monkeypatch):
    monkeypatch.setattr(scheduler, "PATIENCE_SECONDS", 0)
    monkeypatch.setattr(scheduler, "TRIFLE_SECONDS", 0)
    monkeypatch.setattr(pool, "cores", lambda: 2)


def test_jobs_print_what_one_job_prints(impatient):
    assert smtassert("check", *FILES, "--jobs", "2") == smtassert("check", *FILES)
    assert local_workers() == []


def test_a_killed_process_is_replaced(impatient):
    killed = []

    def kill_one(*_):
        if not killed and (workers := local_workers()):
            killed.append(workers[0])
            workers[0].kill()

    goals = goals_of(load(LOWE_ATTACK))
    outcomes = check_all(goals, jobs=2, on_progress=kill_one)
    assert [outcome.verdict for outcome in outcomes] == [goal.expect for _, goal in goals]
    assert killed


def test_a_helper_hands_records_to_the_search_in_this_process(impatient, monkeypatch):
    heard, exchange = [], Exchange.__call__

    def listen(self, done):
        heard.extend(exchange(self, done))
        if heard:
            raise KeyboardInterrupt
        return []

    monkeypatch.setattr(Exchange, "__call__", listen)
    with pytest.raises(KeyboardInterrupt):
        list(check_all(goals_of(from_dict(families.crowd(7))), timeout=300, jobs=2))
    assert local_workers() == []


def test_a_pool_keeps_its_workers_between_calls(impatient):
    with closing(pool.Pool(jobs=2)) as kept:
        seen = []
        for _ in range(3):
            assert len(list(kept.check_all(goals_of(load(LEAK))))) == len(load(LEAK).goals)
            seen += local_workers()
        assert len(set(seen)) <= 2 < len(seen)
    assert local_workers() == []


def test_closing_the_outcomes_stops_the_workers(impatient):
    goals = goals_of(load(LEAK), loads(json.dumps(crowd()), "crowd"))
    with closing(check_all(goals, timeout=0, jobs=2)) as outcomes:
        assert next(outcomes).verdict == "holds"
        assert local_workers()
    assert local_workers() == []


class Dask:
    """A scheduler and two workers, each a process that listens only on loopback."""

    def __init__(self, folder, stack):
        from distributed import Client

        self._folder, self._stack = folder, stack
        card = folder / "scheduler.json"
        self._start("scheduler", "--port=0", f"--scheduler-file={card}")
        self.address = wait_for(lambda: self._address_in(card))
        options = [self.address, "--no-nanny", "--nthreads=1", f"--local-directory={folder}"]
        self.workers = [self._start("worker", *options, f"--name=w{n}") for n in range(2)]
        self.client = stack.enter_context(Client(self.address, timeout=60, set_as_default=False))
        self.client.wait_for_workers(2, timeout=120)

    def busy(self):
        return sum(bool(keys) for keys in self.client.processing().values())

    def running(self):
        return sum(self.client.run(lambda dask_worker: len(dask_worker.active_threads)).values())

    def _start(self, kind, *options):
        loopback = ["--host=127.0.0.1", "--no-dashboard", "--dashboard-address=127.0.0.1:0"]
        command = [sys.executable, "-m", f"distributed.cli.dask_{kind}", *options, *loopback]
        process = subprocess.Popen(command, env=environment(), cwd=self._folder)
        self._stack.enter_context(process)
        self._stack.callback(process.kill)
        return process

    @staticmethod
    def _address_in(card):
        with suppress(OSError, ValueError):
            return json.loads(card.read_bytes())["address"]


@pytest.fixture
def dask(tmp_path):
    with ExitStack() as stack:
        yield Dask(tmp_path, stack)


def test_a_cluster_gives_the_same_answers_while_it_loses_its_workers(dask, impatient, monkeypatch):
    assert smtassert("check", *FILES, "--cluster", dask.address) == smtassert("check", *FILES)

    # Two parts exchange records, and free their workers once they are no longer wanted.
    endless, senders, hear = goals_of(from_dict(families.crowd(7))), set(), Job._hear

    def listen(job, number, kind, payload):
        senders.update([number] * (kind is Kind.RECORDS))
        hear(job, number, kind, payload)

    monkeypatch.setattr(Job, "_hear", listen)

    def interrupt_once_running(*_):
        if senders == {0, 1}:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        list(check_all(endless, 0, cluster=dask.address, on_progress=interrupt_once_running))
    assert wait_for(lambda: dask.running() == 0)

    # A worker is killed with a unit in hand, which the other then takes over.
    def kill_first(*_):
        if dask.busy() == 2:
            dask.workers[0].kill()

    goals = goals_of(*map(load, [SAFE, LOWE_ATTACK]))
    outcomes = check_all(goals * 3, cluster=dask.address, on_progress=kill_first)
    assert [outcome.verdict for outcome in outcomes] == [goal.expect for _, goal in goals * 3]
    assert dask.workers[0].wait(timeout=60) != 0

    # With no worker left, even a search without a time limit ends.
    def kill_last(*_):
        monkeypatch.setattr("smtassert.jobs.cluster.CONNECT_SECONDS", 0.5)
        dask.workers[1].kill()

    [outcome] = check_all(endless, 0, cluster=dask.address, on_progress=kill_last)
    assert (outcome.verdict, "lost" in outcome.reason) == ("unknown", True)
    with pytest.raises(InputError, match="has no workers"):
        list(check_all(goals, cluster=dask.address))


@pytest.mark.parametrize(("timeouts", "end"), [(1, Kind.REPLY), (99, Kind.LOST)])
def test_a_reply_that_died_with_its_worker_is_fetched_again(timeouts, end):
    client = Mock(status="running")
    client.submit.return_value.result.side_effect = [*[TimeoutError] * timeouts, b"reply"]
    task, news = cluster._Submitted(client, "key", b"unit", "inbox"), []
    while not task.is_over:
        news += task.news()
    assert [kind for kind, _ in news] == [end]


def test_a_cluster_spares_its_workers_memory_and_does_not_count_its_queue(dask):
    goals = goals_of(load(LEAK))[:1]

    # Both workers stay busy with other work until the goal has queued for a while.
    def hold(name):
        from distributed import Event

        Event(name).wait()

    from distributed import Event

    addresses, began = dask.client.nthreads(), time.monotonic()
    holds = [dask.client.submit(hold, "go", workers=[each], pure=False) for each in addresses]
    wait_for(lambda: dask.running() == 2)
    spent = []

    def release(goal, seconds, states):
        if time.monotonic() < began + 1:
            spent.append(seconds)
        else:
            Event("go", dask.client).set()

    [outcome] = check_all(goals, timeout=0, cluster=dask.address, on_progress=release)
    Event("go", dask.client).set()
    dask.client.gather(holds)
    assert (outcome.verdict, set(spent) - {0}) == (goals[0][1].expect, set())

    # A search that grows without end stops short of the worker's limit, and the next is unharmed.
    def make_greedy(dask_worker):
        import psutil

        from smtassert.analysis import questions
        from smtassert.budget import checkpoint

        def grow(*_):
            questions._decide, hoard = decide, []
            while True:
                hoard.append(bytearray(b"x" * 2**20))
                time.sleep(0.01)
                checkpoint()

        decide, questions._decide = questions._decide, grow
        dask_worker.memory_manager.memory_limit = psutil.Process().memory_info().rss + 200 * 2**20

    dask.client.run(make_greedy)
    reasons = [outcome.reason for outcome in check_all(goals * 4, 0, cluster=dask.address)]
    stopped = [reason for reason in reasons if reason]
    assert len(stopped) in (1, 2)
    assert all(re.match(r"the Dask worker's memory limit of \d+ MB", each) for each in stopped)

    # A task that kills each worker that takes it is tried as often as Dask likes, and no more.
    def make_deadly():
        from smtassert.analysis import questions

        questions._decide = lambda *_: os._exit(1)

    dask.client.run(make_deadly)
    dask.client.run_on_scheduler(
        lambda dask_scheduler: setattr(dask_scheduler, "allowed_failures", 0)
    )
    [outcome] = check_all(goals, cluster=dask.address)
    assert re.search(r"lost, perhaps killed for their memory limit of \d+ MB", outcome.reason)
    assert len(dask.client.nthreads()) == 1


def test_a_scheduler_that_does_not_answer_is_bad_input(monkeypatch):
    monkeypatch.setattr("smtassert.jobs.cluster.CONNECT_SECONDS", 0.3)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        ran = smtassert("check", LEAK, "--cluster", f"tcp://127.0.0.1:{deaf.getsockname()[1]}")
    assert (ran.status, ran.out) == (2, "")
    assert "cannot reach the Dask scheduler" in ran.err


def test_a_cluster_without_dask_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    ran = smtassert("check", LEAK, "--cluster", "unused")
    assert ran.status == 2
    assert "'cluster' extra" in ran.err
