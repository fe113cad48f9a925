"""`verify` accepts a certificate as it is exported, and refuses it once it is changed."""

import json
from copy import deepcopy
from pathlib import Path

import pytest
from commanding import save, smtassert
from short_schemas import schema

from smtassert.errors import InputError, ProofError
from smtassert.schema.exports import verify_text

CLASSICS = Path(__file__).parents[1] / "classics"
INJECTIVE = "the responder agrees with the initiator injectively on na, nb"


def exported(folder, path, *options):
    assert smtassert("check", path, "--export", folder / "out", "--jobs", 1, *options).status == 0
    (file,) = (folder / "out").glob("*.certificate.json")
    return json.loads(file.read_bytes())


@pytest.fixture(scope="module")
def certificate(tmp_path_factory):
    path = CLASSICS / "needham_schroeder_lowe.json"
    return exported(tmp_path_factory.mktemp("lowe"), path, "--goal", INJECTIVE)


def is_valid(written):
    try:
        verify_text(json.dumps(written))
    except ProofError:
        return False
    return True


def test_the_command_accepts_a_certificate_and_refuses_an_empty_one(certificate, tmp_path):
    ran = smtassert("verify", save(tmp_path, certificate))
    assert ran.status == 0
    assert "any number of sessions" in ran.out
    assert smtassert("verify", save(tmp_path, {**certificate, "clauses": []})).status == 1


def test_no_clause_about_a_session_can_be_dropped(certificate):
    clauses = certificate["clauses"]
    needed = [n for n, c in enumerate(clauses) if "session" in " ".join(c["then"])]
    assert len(needed) > 15
    for n in needed:
        assert not is_valid({**certificate, "clauses": clauses[:n] + clauses[n + 1 :]}), n


def test_a_clause_cannot_claim_a_partner_that_it_lacks(certificate):
    altered = deepcopy(certificate)
    goals = [c for c in altered["clauses"] if c["then"][0] == "goal" and "selected" not in c]
    goals[0]["if"] = [fact for fact in goals[0]["if"] if "partner" not in fact]
    with pytest.raises(ProofError, match="derive a breach"):
        verify_text(json.dumps(altered))


def test_a_clause_cannot_take_the_intruder_for_honest(certificate):
    text = json.dumps(certificate["clauses"])
    assert "dishonest" in text
    narrowed = json.loads(text.replace('"dishonest ', '"honest '))
    assert not is_valid({**certificate, "clauses": narrowed})


def test_it_is_not_one_for_another_protocol_goal_or_intruder(certificate):
    flawed = json.loads((CLASSICS / "needham_schroeder.json").read_bytes())
    assert not is_valid({**certificate, "schema": flawed})
    other_goal = {**certificate["goal"], "on": {"a": "b", "id": "id", "na": "na", "nb": "nb"}}
    assert not is_valid({**certificate, "goal": other_goal})
    assert not is_valid({**certificate, "untyped": True})
    leaky = {**certificate["schema"], "knowledge": {"I": {"terms": ["sk(A)"]}}}
    assert not is_valid({**certificate, "schema": leaky})


def test_a_certificate_for_one_session_is_not_one_for_two(tmp_path):
    roles = [("A:1", "in {x}_kk; out x"), ("A", "out {{s}_kk}_kk")]
    written = exported(tmp_path, save(tmp_path, schema(roles, {"kind": "secret", "term": "s"})))
    assert is_valid(written)
    written["schema"]["sessions"][0]["count"] = 2
    assert not is_valid(written)


@pytest.mark.parametrize(
    ("then", "cause"),
    [
        ([], "cut short"),
        (["knows", "any 0"], "cut short"),
        (["knows", "any 0", "term 1", "term 2"], "not one fact"),
        (["term 0"], "not one fact"),
        (["knows", "any 0", "name Z\x1b"], r"'name Z\\x1b', which is not of this protocol"),
        (["knows", "any 0", *["function inv"] * 5000, "term 1"], "nested too deeply"),
    ],
)
def test_a_malformed_fact_is_refused_with_its_place(certificate, then, cause):
    with pytest.raises(ProofError, match=f"clause 1 .*{cause}"):
        verify_text(json.dumps({**certificate, "clauses": [{"then": then}]}))


def test_a_missing_field_is_bad_input(certificate):
    with pytest.raises(InputError, match="then"):
        verify_text(json.dumps({**certificate, "clauses": [{"if": []}]}))
