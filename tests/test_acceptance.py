"""Every acceptance file and shipped schema, through the command as a user would run it."""

import json

import pytest
from commanding import ACCEPTANCE, ROOT, smtassert

from smtassert.schema import shipped

FILES = [*sorted(ACCEPTANCE.glob("*/*.json")), *shipped().values()]
UNATTACKED_KINDS = ("derivable", "executable")
SAFETY_KINDS = ("never_derivable", "secret", "agreement", "correspondence", "verifiability")


def test_no_folder_of_files_is_missing():
    folders = "logic runs privacy primitives branches dishonest caveats elections schemas"
    assert {file.parent.name for file in FILES} >= set(folders.split())


@pytest.mark.parametrize("file", FILES, ids=lambda file: file.relative_to(ROOT).as_posix())
def test_each_goal_gets_its_expected_verdict_and_its_evidence_verifies(file, tmp_path):
    goals = json.loads(file.read_bytes())["goals"]
    expected = [(goal["name"], goal["kind"], goal.get("expect", "holds")) for goal in goals]
    evidence, page = tmp_path / "evidence", tmp_path / "report.html"

    ran = smtassert("check", file, "--json", "--export", evidence, "--report", page)

    assert ran.status == 0, ran.err
    [result] = ran.objects
    assert [(goal["name"], goal["kind"], goal["verdict"]) for goal in result["goals"]] == expected
    assert [goal["expected"] for goal in result["goals"]] == ran.verdicts
    assert "</html>" in page.read_text(encoding="utf-8")
    proved = [name for name, *rest in expected if rest == ["derivable", "holds"]]
    attacked = [name for name, kind, v in expected if kind not in UNATTACKED_KINDS and v == "fails"]
    assert len(list(evidence.glob("*.proof.json"))) == len(proved)
    assert len(list(evidence.glob("*.attack.json"))) == len(attacked)
    safe = [name for name, kind, v in expected if kind in SAFETY_KINDS and v == "holds"]
    exports = {path: json.loads(path.read_bytes()) for path in sorted(evidence.iterdir())}
    closed = [e["goal"]["name"] for e in exports.values() if e.get("method") == "clauses"]
    assert len(closed) + ran.err.count("no Horn clauses proved it") == len(safe)
    assert set(closed) <= set(safe)
    for path, export in exports.items():
        verified = smtassert("verify", path, "--json")
        assert verified.status == 0, verified.out + verified.err
        [answer] = verified.objects
        assert (answer["assumed"], answer["searched"]) == ([], export.get("method") == "bystanders")


@pytest.mark.parametrize("file", sorted(ROOT.glob("tests/undecided/*.json")), ids=lambda f: f.stem)
def test_a_goal_beyond_the_search_is_not_given_the_wrong_verdict(file):
    [result] = smtassert("check", file, "--json").objects
    [goal] = result["goals"]
    assert goal["verdict"] in (goal["expected"], "unknown")


@pytest.mark.parametrize("file", sorted(ACCEPTANCE.glob("corners/shuffle*")), ids=lambda f: f.stem)
def test_an_attack_that_is_found_without_the_twin_reductions_verifies_with_them(file, tmp_path):
    ran = smtassert("check", file, "--without", "twin_reductions", "--export", tmp_path)
    assert ran.status == 0, ran.err
    assert all(smtassert("verify", path).status == 0 for path in tmp_path.iterdir())
