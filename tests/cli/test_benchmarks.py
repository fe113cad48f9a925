"""The benchmark's schemas and arithmetic. Nothing here depends on how long anything takes."""

import os

import pytest
from commanding import save, smtassert

from benchmarks import tables
from benchmarks.families import FAMILIES
from benchmarks.measuring import Cost, Measured, check


@pytest.mark.parametrize("family", FAMILIES)
def test_each_family_expects_the_right_verdicts(tmp_path, family):
    sizes = [2] if family in ("foo", "nsl") else [2, 5]
    files = [save(tmp_path, FAMILIES[family](size), f"{size}.json") for size in sizes]
    ran = smtassert("check", *files, "--json")
    assert (ran.status, set(ran.verdicts) - {"fails"}) == (0, {"holds"})


@pytest.mark.skipif(not hasattr(os, "wait4"), reason="needs os.wait4")
def test_a_measurement_counts_the_states_of_the_command(tmp_path, monkeypatch):
    monkeypatch.setattr("benchmarks.measuring._MOST_RUNS", 1)
    [result] = smtassert("check", save(tmp_path, FAMILIES["election"](2)), "--json").objects
    measured = check("election 2")
    assert (measured.verdicts, measured.states) == ("right", result["goals"][0]["states"])


def test_a_target_is_missed_by_time_by_memory_or_by_an_unknown(monkeypatch):
    fine = Measured(1.0, 50, 0, "right")
    figures = {
        "chain 200": fine._replace(seconds=10.5),
        "nsl 2": fine._replace(megabytes=2000),
        "foo 3": fine._replace(verdicts="unknown"),
        "nsl 3": fine._replace(seconds=50),
    }
    monkeypatch.setattr(tables, "check", lambda work: figures.get(work, fine))
    monkeypatch.setattr(tables, "baseline", lambda: Cost(0.5, 30))
    missed = [row.split("`")[1] for row in tables.targets() if row.endswith("**no** |")]
    assert missed == ["chain 200", "nsl 2", "foo 3"]


@pytest.mark.parametrize(
    ("first", "largest", "sizes"),
    [(2, 4, [2, 3, 4, 5]), (10, 33, [10, 20, 40, 30, 35]), (10, 6, [10, 5, 7, 6]), (2, 0, [2])],
)
def test_sizes_grow_and_then_close_in_on_the_largest(first, largest, sizes):
    tried = []
    tables.search_sizes(first, lambda size: tried.append(size) or size <= largest)
    assert tried == sizes
