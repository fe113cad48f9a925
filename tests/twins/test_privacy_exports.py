"""An attack on privacy as a file, which `verify` checks with no search for recipes or tests."""

import copy
import json

import pytest
from pairs import act, comparing, judged, receive, role, send, session

from smtassert.errors import InputError, ProofError
from smtassert.schema import export_comparison, from_dict
from smtassert.schema.exports import verify_text


def opened(vote):
    """Only the declared rule shows the vote, so the two views are equal."""
    sealed = send(f"box(({vote}, m), h(r), s)")
    return role(sealed, send("{r}_k"), receive("({r}_k, x)"), send("(h(r), x)"), x="nonce")


SCHEMA = comparing(
    {"left": opened("yes"), "right": opened("no")},
    ["A left"],
    ["A right"],
    functions={"h": 1, "box": 3},
    deductions=["forall x, y, z: box(x, y, z), y => x"],
)
SCRIPT = 0, 0, (0, "({r}_k, n_I1)"), 0


def exported(schema, *script, alone=0):
    attack = judged(schema, *script, alone=alone)
    return json.loads(export_comparison(attack, from_dict(schema).goals[-1]))


@pytest.fixture(scope="module")
def written():
    return exported(SCHEMA, *SCRIPT)


def verified(export):
    return verify_text(json.dumps(export)).attack


def test_the_export_has_recipes_and_tests_in_the_authors_names(written):
    assert written["recipes"] == [{"step": 3, "recipe": "(w2, n_I1)"}]
    assert [test["right"] for test in written["tests"]] == ["yes"]


def test_verify_looks_for_no_test_and_no_recipe(written, monkeypatch):
    monkeypatch.setattr("smtassert.search.symbolic.static._frames", None)
    comparison = verified(written)
    assert (comparison.verdict, comparison.test.right) == ("fails", "yes")
    assert comparison.deliveries == ((2, "(w2, n_I1)"),)


def test_a_run_of_the_second_side_is_exported_too():
    assert verified(exported(SCHEMA, *SCRIPT, alone=1)).alone == 1


def repair(export):
    export["schema"]["roles"]["right"] = export["schema"]["roles"]["left"]


TAMPERINGS = {
    "the protocol is repaired": (repair, "does not break"),
    "the test is dropped": (lambda e: e.update(tests=[]), "does not break"),
    "the test passes nowhere": (lambda e: e["tests"][0].update(right="B"), "does not break"),
    "a test spells a secret": (lambda e: e["tests"][0].update(right="m"), "no recipe"),
    "a test inverts a handle": (lambda e: e["tests"][0].update(right="inv(w1)"), "no recipe"),
    "a recipe spells a secret": (
        lambda e: e["recipes"][0].update(recipe="({r}_k, n_I1)"),
        "no recipe",
    ),
    "a recipe gives another term": (lambda e: e["recipes"][0].update(recipe="w1"), "not give"),
    "a recipe uses a later step": (lambda e: e["recipes"][0].update(recipe="w3"), "not give"),
    "a recipe is for no step": (lambda e: e["recipes"][0].update(step=0), "not give"),
    "a step is dropped": (lambda e: e["steps"].pop(1), "does not replay"),
}


@pytest.mark.parametrize("case", TAMPERINGS)
def test_an_export_is_refused_if(written, case):
    tamper, reason = TAMPERINGS[case]
    tamper(export := copy.deepcopy(written))
    with pytest.raises(ProofError, match=reason):
        verified(export)


@pytest.mark.parametrize(
    ("field", "value", "place"),
    [
        ("tests", [{"left": "w9"}], r"tests\[0\].left"),
        ("tests", [{"left": "decrypt(w1)"}], r"tests\[0\].left"),
        ("recipes", [{"step": 3, "recipe": "w1"}] * 2, r"recipes\[1\].step"),
        ("side", 3, "side"),
    ],
)
def test_a_malformed_export_is_bad_input_at_its_place(written, field, value, place):
    with pytest.raises(InputError, match=place):
        verified({**written, field: value})


def test_a_rule_and_a_handle_give_way_to_the_files_own_names():
    roles = {vote: role(send(f"{{({vote}, m)}}_k"), send("k")) for vote in ("w1", "first")}
    schema = comparing(roles, ["A w1"], ["A first"], constants=["yes", "no", "w1", "first"])
    test = verified(exported(schema, 0, 0)).test
    assert test.right == "w1"
    assert "first(" not in test.left
    assert test.handles[0].var.name != "w1"


def test_a_receipt_that_shows_the_vote_is_exported_and_a_repair_is_refused():
    def election(posted):
        voter = role(act("post", posted, board="box", fresh=["r"]), v="nonce", r="nonce")
        goal = {"role": "voter", "parameter": "v", "agents": ["A", "B"]}
        return {
            "agents": ["A", "B", "T"],
            "constants": ["yes", "no"],
            "boards": {"box": {}},
            "roles": {"voter": voter},
            "sessions": [session("A voter", v="yes"), session("B voter", v="no")],
            "goals": [{"name": "no receipt", "kind": "receipt_freeness", **goal}],
        }

    export = exported(election("ballot(v, r, pk(T))"), 0, 0)
    assert verified(export).test.text == "w1 = ballot(yes, second(w2), pk(T))"
    with pytest.raises(ProofError):
        verified({**export, "schema": election("{r}_pk(T)")})


def test_a_name_of_the_intruders_is_no_fresh_value_of_the_other_side():
    roles = {v: role(send(v, fresh=[v]), **{v: "nonce"}) for v in "fg"}
    schema = comparing(roles, ["A g"], ["A f"])
    export = {
        **{"export": "attack", "format": 1, "schema": schema, "goal": schema["goals"][-1]},
        **{"side": 1, "made": {"f_1": "nonce"}, "steps": [{"session": 1}], "recipes": []},
        "tests": [{"left": "w1", "right": "f_1"}],
    }
    with pytest.raises(ProofError, match="cannot make 'f_1'"):
        verified(export)


def test_a_test_that_no_run_needs_does_no_harm(written):
    export = {**written, "tests": [*written["tests"], {"left": "w1", "right": "w2"}]}
    assert verified(export).test.right == "yes"
