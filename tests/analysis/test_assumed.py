"""`verify` says only what it checked, whatever the prover answers."""

import json
from dataclasses import replace

import pytest
from commanding import save
from commanding import smtassert as command

import smtassert
from smtassert.check.kernel.proof import Proof, ProofStep
from smtassert.check.runs import derivability
from smtassert.prover import prove

LEAK = {"action": "send", "term": "m"}
PING = {"action": "send", "term": "c"}
DENY = {"action": "deny", "assertion": "p(c)"}
CONFIRM = {"action": "confirm", "assertion": "p(c)"}
SECRET = {"name": "g", "kind": "secret", "term": "m"}
ALIKE = {"name": "g", "kind": "indistinguishable", "sessions": [{"role": "other", "agent": "A"}]}


def schema(actions, other=(PING,), goal=SECRET, facts=()):
    return {
        "agents": ["A"],
        "constants": ["c"],
        "nonces": ["m"],
        "predicates": {"p": 1},
        "knowledge": {"A": {"terms": ["m"], "assertions": list(facts)}},
        "roles": {"own": {"actions": list(actions)}, "other": {"actions": list(other)}},
        "sessions": [{"role": "own", "agent": "A"}],
        "goals": [goal],
    }


def attack_on(protocol):
    (result,) = smtassert.from_dict(protocol).check()
    assert (result.verdict, result.to_dict()["notes"]) == ("fails", [])
    return json.loads(result.export("json"))


def with_the_fact(export):
    """The same run where A knows p(c), so that it is no attack."""
    export["schema"]["knowledge"]["A"]["assertions"] = ["p(c)"]
    return export


NEED_A_NO = {
    "deny": schema([DENY, LEAK]),
    "else": schema([CONFIRM | {"else": [LEAK]}]),
    "a twin's confirm": schema([PING], [CONFIRM, PING], ALIKE),
    "a twin's else": schema([PING], [DENY | {"else": [PING]}], ALIKE),
}


@pytest.mark.parametrize("case", NEED_A_NO)
def test_a_false_no_is_listed_as_assumed_and_a_true_one_is_backed(case, tmp_path, monkeypatch):
    export = attack_on(NEED_A_NO[case])
    true = save(tmp_path, export, "true.json")
    made_up = save(tmp_path, with_the_fact(export), "made_up.json")
    assert command("verify", made_up).status == 1

    monkeypatch.setattr(
        derivability,
        "_prover",
        lambda sequent: prove(sequent).proof if sequent.goal.is_term else None,
    )
    first, backed, again = command("verify", made_up, true, made_up, "--json").objects
    assert (backed["verdict"], backed["assumed"], backed["searched"]) == ("holds", [], False)
    (assumed,) = first["assumed"]
    assert assumed.startswith("A cannot derive p(c) at action 1")
    assert assumed.endswith("on the other side") == ("twin" in case)
    assert again == first
    assert smtassert.verify(made_up).assumed == (assumed,)
    assert "Assumed, with no counter-model" in command("verify", made_up).out
    assert "Nothing is assumed" in command("verify", true).out


def test_a_false_no_to_a_twins_message_is_assumed(tmp_path, monkeypatch):
    says = [PING | {"assertion": "p(c)"}]
    export = attack_on(schema([{"action": "insert", "assertion": "p(c)"}, *says], says, ALIKE))
    export["schema"]["knowledge"]["A"]["assertions"] = ["p(c) and p(m)"]

    def lying(sequent):
        return prove(sequent).proof if sequent.goal in sequent.knowledge.assertions else None

    monkeypatch.setattr(derivability, "_prover", lying)
    (assumed,) = smtassert.verify(save(tmp_path, export)).assumed
    assert assumed.startswith("A cannot communicate p(c)")


def test_a_no_that_only_lets_the_other_side_go_on_is_not_assumed(tmp_path, monkeypatch):
    export = with_the_fact(attack_on(schema([PING, PING], [DENY, PING], ALIKE)))
    monkeypatch.setattr(derivability, "_prover", lambda _: None)
    assert smtassert.verify(save(tmp_path, export)).assumed == ()


@pytest.mark.parametrize("lie", ["a bad step", "more facts", "another goal"])
def test_a_false_yes_is_never_believed(lie, tmp_path, monkeypatch):
    export = attack_on(schema([CONFIRM, LEAK], facts=["p(c)"]))
    export["schema"]["knowledge"]["A"]["assertions"] = ["p(m)"]

    def lying(sequent):
        knowledge = sequent.knowledge
        if lie == "more facts":
            sequent = replace(sequent, knowledge=replace(knowledge, assertions=(sequent.goal,)))
        elif lie == "another goal":
            sequent = replace(sequent, goal=knowledge.assertions[0])
        return Proof(sequent, (ProofStep("given", sequent.goal),))

    monkeypatch.setattr(derivability, "_prover", lying)
    with pytest.raises(smtassert.InternalError, match="refused the prover's proof"):
        smtassert.verify(save(tmp_path, export))


def test_check_notes_what_its_attack_assumes(monkeypatch):
    monkeypatch.setattr("smtassert.analysis.denials.refutes", lambda _: False)
    (result,) = smtassert.from_dict(NEED_A_NO["deny"]).check()
    (note,) = result.to_dict()["notes"]
    assert "assumes, with no counter-model, that A cannot derive p(c)" in note
    assert "no counter-model" in " ".join(str(result).split())


def test_a_small_safety_goal_gets_clauses_that_claim_its_sessions_only(tmp_path):
    (result,) = smtassert.from_dict(schema([PING])).check()
    result.save(tmp_path / "evidence.json")
    told = " ".join(str(smtassert.verify(tmp_path / "evidence.json")).split())
    assert "json" in result.formats
    assert "Horn clauses" in told
    assert "any number" not in told


def test_a_goal_that_the_clauses_miss_keeps_its_verdict(tmp_path):
    protocol = schema([DENY, LEAK], facts=["p(c)"])
    ran = command("check", save(tmp_path, protocol), "--json", "--export", tmp_path / "out")
    assert (ran.status, ran.verdicts) == (0, ["holds"])
    assert "no Horn clauses proved it" in ran.err
    (result,) = smtassert.from_dict(protocol).check()
    assert "json" not in result.formats
    with pytest.raises(smtassert.InputError, match="no Horn clauses proved it"):
        result.export("json")
