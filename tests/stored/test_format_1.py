"""One file or more of each kind that format 1 lets a user keep. They are never regenerated.

Only the public API and the command are used, so these tests outlive any change of layout.
"""

import json
from pathlib import Path

import pytest
from commanding import save
from commanding import smtassert as command

import smtassert

FOLDER = Path(__file__).parent / "format_1"
SAFETY = {"never_derivable", "secret", "agreement", "correspondence"}
PRIVACY = {"indistinguishable", "anonymity", "receipt_freeness"}
# The verdict on the goal, by the first word of the name of the file that is its evidence.
VERDICTS = {"attack": "fails", "privacy": "fails", "clauses": "holds", "bystanders": "holds"}


def stored(*families):
    return [path for family in families for path in sorted(FOLDER.glob(f"{family}_*.json"))]


def each(*families):
    return pytest.mark.parametrize("path", stored(*families), ids=lambda path: path.stem)


def read(path):
    return json.loads(path.read_text(encoding="utf-8"))


@each("proof", *VERDICTS)
def test_an_export_verifies(path):
    ran = command("verify", path, "--json")
    assert (ran.status, [found["verdict"] for found in ran.objects]) == (0, ["holds"])
    assert isinstance(smtassert.verify(path), smtassert.Verified)


@each(*VERDICTS)
def test_the_goal_of_an_export_still_gets_its_verdict(path, tmp_path):
    export = read(path)
    options = ["--untyped"] * export.get("untyped", False)
    if "corrupt" in export:
        options += ["--corrupt", ",".join(export["corrupt"])]
    schema = save(tmp_path, export["schema"])
    ran = command("check", schema, "--goal", export["goal"]["name"], *options, "--json")
    assert ran.verdicts == [VERDICTS[path.stem.partition("_")[0]]]


@each("attack")
def test_an_attack_without_its_steps_is_refused(path, tmp_path):
    with pytest.raises(smtassert.ProofError):
        smtassert.verify(save(tmp_path, read(path) | {"steps": []}))


@pytest.mark.parametrize(
    ("family", "kinds"),
    [
        ("attack", {*SAFETY, "verifiability"}),
        ("privacy", PRIVACY),
        ("clauses", SAFETY),
        ("bystanders", PRIVACY),
    ],
)
def test_each_kind_of_goal_has_a_file(family, kinds):
    assert {read(path)["goal"]["kind"] for path in stored(family)} == kinds


def test_each_field_of_a_step_and_each_option_has_a_file():
    attacks = [read(path) for path in stored("attack", "privacy")]
    fields = {field for attack in attacks for step in attack["steps"] for field in step}
    assert fields == {"session", "with", "else", "from", "entitlement", "deadline"}
    assert {"counts", "corrupt", "untyped"} <= {field for attack in attacks for field in attack}


def test_the_proofs_have_declared_deductions_and_lies():
    rules = {step["rule"] for path in stored("proof") for step in read(path)["steps"]}
    assert {"deduce", "granted"} <= rules


def test_a_saved_protocol_opens_with_the_knowledge_that_was_added():
    protocol = smtassert.load(FOLDER / "schema_saved.json")
    assert protocol.query("elg(G)", agent="A").verdict == "holds"
    (result,) = protocol.check()
    assert result.verdict == "holds"
    (caveat,) = result.caveats
    assert caveat.code == "truthful"
    assert all([caveat.place, caveat.cause, caveat.remedy, caveat.message])
