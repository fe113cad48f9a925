"""The verdict for `any`: a proof, an attack at some size, or what is known short of either."""

import json
from pathlib import Path

import pytest
from short_schemas import schema

import smtassert
from benchmarks.families import nsl
from smtassert import bounds

CLASSICS = sorted((Path(__file__).parents[1] / "classics").glob("*.json"))
SECRET = {"kind": "secret", "term": "s"}


def results(written, **options):
    return [result.to_dict() for result in smtassert.from_dict(written).check(jobs=1, **options)]


def onion(layers):
    wrapped = "s"
    for _ in range(layers):
        wrapped = f"{{yes, {wrapped}}}_kk"
    return schema([("A", "in {yes, x}_kk; out x"), ("A:1", f"out {wrapped}")], SECRET)


@pytest.mark.parametrize("path", CLASSICS, ids=lambda path: path.stem)
def test_a_classic_protocol_has_its_known_results(path):
    for result in results(json.loads(path.read_bytes())):
        assert result["verdict"] == result["expected"], result["name"]
        assert result["unbounded"] == (result["verdict"] == "holds")


def test_an_attack_names_the_counts_that_it_needs():
    (result,) = results(onion(5))
    assert result["verdict"] == "fails"
    assert [(entry["role"], entry["count"]) for entry in result["counts"]] == [("r0", 5)]


def test_sizes_without_an_attack_never_give_holds(monkeypatch):
    monkeypatch.setattr(bounds, "MOST_SUGGESTED_COUNT", 3)
    monkeypatch.setattr(bounds, "MOST_GROWING_COUNT", 3)
    (result,) = results(onion(5))
    assert (result["verdict"], result["unbounded"]) == ("unknown", False)
    assert "derive a breach" in result["reason"]
    assert "no attack with 3 r0 sessions" in result["reason"]


def test_sizes_grow_where_the_clauses_do_not_close(monkeypatch):
    monkeypatch.setattr(bounds, "SATURATIONS", (((0, 1, 4), 5),))
    assert results(onion(3))[0]["verdict"] == "fails"
    monkeypatch.setattr(bounds, "MOST_GROWING_COUNT", 2)
    assert "not closed after 5 resolvents" in results(onion(3))[0]["reason"]


def test_a_goal_without_sound_clauses_is_declined_with_the_reason(monkeypatch):
    monkeypatch.setattr(bounds, "MOST_GROWING_COUNT", 1)
    goal = {"kind": "never_derivable", "agent": "A", "assertion": "p(yes)"}
    (result,) = results(schema([("A", "insert <yes = yes>")], goal))
    assert result["verdict"] == "unknown"
    assert "may make its knowledge absurd" in result["reason"]


def test_executable_reads_any_as_one():
    (result,) = results(schema([("A", "out@B yes"), ("B", "in@A yes")], {"kind": "executable"}))
    assert (result["verdict"], result["unbounded"]) == ("holds", False)


def test_a_large_finite_file_is_proved_but_claims_its_own_counts_only():
    proved = [result for result in results(nsl(12)) if result["kind"] != "executable"]
    assert len(proved) == 3
    for result in proved:
        assert (result["verdict"], result["unbounded"]) == ("holds", False)
        assert result["certificate"]


def test_a_finite_file_that_the_clauses_cannot_prove_keeps_its_verdict():
    written = onion(6)
    written["sessions"][0]["count"] = 5
    assert results(written)[0]["verdict"] == "holds"
    written["sessions"][0]["count"] = 6
    assert results(written)[0]["verdict"] == "fails"


def test_no_leak_in_one_session_is_not_no_leak_in_any_number():
    def verdict(player):
        protocol = smtassert.from_dict(schema([(player, "out {s}_kk")], SECRET))
        return str(protocol.leaks(any_run=True)).splitlines()[0].split()[-1]

    assert (verdict("A:1"), verdict("A")) == ("none", "unknown")
