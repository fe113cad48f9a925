"""The benchmark's schemas and arithmetic. Nothing here depends on how long anything takes."""

import os

import pytest
from commanding import save, smtassert

from benchmarks import tables, works
from benchmarks.families import FAMILIES
from benchmarks.measurements import Cost, Measured, check
from benchmarks.targets import LONG_SEARCHES, TARGETS

FINE = Measured(1.0, 50, 0, "right")


@pytest.mark.parametrize("family", FAMILIES)
def test_each_family_expects_the_right_verdicts(tmp_path, family):
    sizes = [2] if family in ("foo", "nsl", "crowd", "belenios", "mixnet") else [2, 5]
    files = [save(tmp_path, FAMILIES[family](size), f"{size}.json") for size in sizes]
    ran = smtassert("check", *files, "--json")
    assert (ran.status, set(ran.verdicts) - {"fails"}) == (0, {"holds"})


@pytest.mark.skipif(not hasattr(os, "wait4"), reason="needs os.wait4")
def test_a_measurement_counts_the_states_of_the_command(tmp_path):
    [result] = smtassert("check", save(tmp_path, FAMILIES["election"](2)), "--json").objects
    measured = check("election 2", runs=1)
    assert (measured.verdicts, measured.states) == ("right", result["goals"][0]["states"])


def missed(monkeypatch, table, figures):
    monkeypatch.setattr(
        tables, "check", lambda work, *_, **__: FINE._replace(**figures.get(work, {}))
    )
    monkeypatch.setattr(tables, "baseline", lambda: Cost(0.5, 30))
    return [row.split("`")[1] for row in table() if row.endswith("**no** |")]


def test_a_target_is_missed_by_time_by_memory_or_by_an_unknown(monkeypatch):
    figures = {
        "chain 200": {"seconds": 10.5},
        "relay 8": {"megabytes": 2000},
        "foo 4": {"verdicts": "unknown"},
        "nsl 5": {"seconds": 150},
        "branches/passport_one_error.json": {"seconds": 4.5},
        "elections/*.json": {"seconds": 56},
    }
    assert sorted(missed(monkeypatch, tables.targets, figures)) == [
        "branches/*.json",
        "chain 200",
        "elections/*.json",
        "foo 4",
        "relay 8",
    ]


def test_growth_is_measured_beyond_start_up(monkeypatch):
    figures = {
        "sends 200": {"seconds": 1.5},
        "sends 2000": {"seconds": 7.5},
        "facts 100": {"seconds": 1.5},
        "facts 1000": {"seconds": 6.5},
        "idle 1000": {"megabytes": 80},
    }
    assert missed(monkeypatch, tables.growth, figures) == ["sends", "idle"]


def test_every_target_names_work_that_exists():
    named = [*(target.work for target in TARGETS), *LONG_SEARCHES]
    assert [work for work in named if not works.is_work(work)] == []


@pytest.mark.parametrize(
    ("first", "largest", "sizes"),
    [(2, 4, [2, 3, 4, 5]), (10, 33, [10, 20, 40, 30, 35]), (10, 6, [10, 5, 7, 6]), (2, 0, [2])],
)
def test_sizes_grow_and_then_close_in_on_the_largest(first, largest, sizes):
    tried = []
    tables.search_sizes(first, lambda size: tried.append(size) or size <= largest)
    assert tried == sizes
