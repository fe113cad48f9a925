import json
import os
import unicodedata

import pytest
from commanding import LEAK, LOWE_ATTACK, easy_goal, pigeons, save, smtassert

from smtassert.errors import InternalError, ProofError

SURPRISE = easy_goal("surprise", expect="fails")


def test_json_has_one_line_for_each_file_with_the_contracts_keys(tmp_path):
    other = save(tmp_path, {"goals": [SURPRISE]}, "a name with spaces.json")
    ran = smtassert("check", LEAK, "--json", other)
    assert [file["file"] for file in ran.objects] == [str(LEAK), str(other)]
    [goal] = ran.objects[1]["goals"]
    contract = {"name": "surprise", "kind": "derivable", "verdict": "holds", "expected": "fails"}
    assert {key: goal[key] for key in contract} == contract
    assert ran.status == 1


def test_text_shows_the_certificates_and_quiet_only_the_verdicts():
    certificate = "(x = 0 or x = 2)"
    full, quiet = smtassert("check", LEAK), smtassert("check", LEAK, "--quiet")
    assert (full.status, quiet.status) == (0, 0)
    assert certificate in full.out
    assert certificate not in quiet.out
    assert "the key is learned" in quiet.out
    assert full.out.endswith(quiet.out)


@pytest.mark.parametrize(
    ("others", "status"), [([], 3), ([easy_goal()], 3), ([SURPRISE], 1), ([{"kind": "?"}], 2)]
)
def test_unknown_gives_way_to_a_surprise_and_to_bad_input(tmp_path, others, status):
    hard, other = save(tmp_path, pigeons()), save(tmp_path, {"goals": others}, "other.json")
    ran = smtassert("check", hard, other, "--json", "--timeout", "0.2")
    assert ran.verdicts[0] == "unknown"
    assert ran.status == status


def test_a_bad_file_does_not_stop_the_others(tmp_path):
    (cut := tmp_path / "cut.json").write_text('{"goals": [')
    missing = tmp_path / "missing.json"
    ran = smtassert("check", missing, LEAK, cut, tmp_path, LEAK, "--json")
    assert ran.status == 2
    assert [len(file["goals"]) for file in ran.objects] == [0, 7, 0, 0, 7]
    assert ["errors" in file for file in ran.objects] == [True, False, True, True, False]
    assert str(missing) in ran.err
    assert f"{cut}:1" in ran.err


def test_a_file_without_goals_is_remarked_on(tmp_path):
    ran = smtassert("check", save(tmp_path, {"constants": ["c"]}), "--json")
    assert (ran.status, ran.verdicts) == (0, [])
    assert "no goals" in ran.err


def test_goal_picks_goals_by_name_in_any_file(tmp_path):
    other = save(tmp_path, {"goals": [SURPRISE, easy_goal("café")]})
    decomposed = unicodedata.normalize("NFD", "café")
    ran = smtassert("check", LEAK, other, "--goal", decomposed, "--goal=the value is 1", "--json")
    names = [[goal["name"] for goal in file["goals"]] for file in ran.objects]
    assert (ran.status, names) == (0, [["the value is 1"], ["café"]])


@pytest.mark.parametrize(
    ("name", "hint"),
    [("the key is lerned", "did you mean 'the key is learned'?"), ("zzz", "'the value is 0', ")],
)
def test_a_goal_that_no_file_has_gets_a_hint(name, hint):
    ran = smtassert("check", LEAK, "--goal", name)
    assert (ran.status, ran.out) == (2, "")
    assert hint in ran.err


def test_exports_with_like_names_do_not_replace_each_other(tmp_path):
    file = save(tmp_path, {"goals": [easy_goal("a/b"), easy_goal("A b"), easy_goal("?")]})
    assert smtassert("check", file, "--export", tmp_path / "new" / "out").status == 0
    assert sorted(os.listdir(tmp_path / "new" / "out")) == [
        "schema.a-b.2.proof.json",
        "schema.a-b.proof.json",
        "schema.unnamed.proof.json",
    ]


def test_a_failed_export_does_not_stop_the_other_goals(tmp_path):
    file = save(tmp_path, {"goals": [easy_goal("first"), easy_goal("second")]})
    (tmp_path / "schema.first.proof.json").mkdir()
    ran = smtassert("check", file, "--export", tmp_path, "--json")
    assert (ran.status, ran.verdicts) == (2, ["holds", "holds"])
    assert (tmp_path / "schema.second.proof.json").is_file()


def test_an_attack_in_the_json_output_can_be_verified(tmp_path):
    [result] = smtassert("check", LOWE_ATTACK, "--json").objects
    attacks = [goal["export"] for goal in result["goals"] if goal["verdict"] == "fails"]
    assert attacks
    for attack in attacks:
        assert smtassert("verify", save(tmp_path, attack)).status == 0


def test_the_report_has_every_goal_and_replaces_an_older_one(tmp_path):
    (page := tmp_path / "the report.html").write_text("old")
    assert smtassert("check", LEAK, "--report", page).status == 0
    html = page.read_text(encoding="utf-8")
    assert all(goal["name"] in html for goal in json.loads(LEAK.read_bytes())["goals"])
    assert os.listdir(tmp_path) == [page.name]


@pytest.mark.parametrize(
    ("option", "path", "cause"),
    [
        ("--report", "nowhere/out.html", "its directory does not exist"),
        ("--report", ".", "it is a directory"),
        ("--report", "schema.json", "it is also an input"),
        ("--export", "schema.json", "it is not a directory"),
    ],
)
def test_a_bad_destination_is_refused_before_the_search(tmp_path, option, path, cause):
    ran = smtassert("check", save(tmp_path, {"goals": [easy_goal()]}), option, tmp_path / path)
    assert (ran.status, ran.out) == (2, "")
    assert cause in ran.err


def test_an_old_report_survives_a_failed_write_and_a_bad_file(tmp_path, monkeypatch):
    def disk_is_full(_):
        raise OSError(28, "No space left on device")

    (page := tmp_path / "report.html").write_text("old")
    assert smtassert("check", tmp_path / "missing.json", "--report", page).status == 2
    monkeypatch.setattr(os, "fsync", disk_is_full)
    ran = smtassert("check", LEAK, "--report", page)
    assert ran.status == 2
    assert "No space left" in ran.err
    assert (os.listdir(tmp_path), page.read_text()) == ([page.name], "old")


@pytest.mark.parametrize("bug", [InternalError("oops"), ProofError("oops"), KeyError("oops")])
def test_an_internal_error_has_its_own_status_and_is_no_verdict(monkeypatch, bug):
    def broken(*_):
        raise bug

    monkeypatch.delenv("SMTASSERT_DEBUG", raising=False)
    monkeypatch.setattr("smtassert.jobs.pool.check_goal", broken)
    ran = smtassert("check", LEAK, "--json")
    assert (ran.status, ran.verdicts) == (70, [])
    assert len(ran.objects[0]["unchecked"]) == 7
    assert "internal error" in ran.err
    assert "Traceback" not in ran.err
