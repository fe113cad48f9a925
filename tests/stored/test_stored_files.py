"""Files of format 1 that users may have kept. They are never regenerated."""

from pathlib import Path

import pytest

from smtassert.check.kernel.rules import RULES
from smtassert.schema import load, verify

HERE = Path(__file__).parent


def test_a_stored_schema_opens():
    protocol = load(HERE / "schema_v1.json")
    assert [(s.role.name, s.agent.text) for s in protocol.sessions] == [
        ("initiator", "A"),
        ("responder", "B"),
    ]
    assert [goal.kind for goal in protocol.goals] == ["executable", "secret", "secret", "agreement"]


def test_a_stored_proof_verifies():
    proof, printer = verify(HERE / "proof_v1.json")
    assert printer(proof.sequent.goal) == "exists y: {v}_k = {0}_y"
    assert len(proof.steps) == 33


def test_a_stored_attack_replays():
    goal, attack = verify(HERE / "attack_v1.json")
    assert (goal.kind, goal.role.name) == ("secret", "responder")
    assert repr(attack.breach.sequent.goal) == "nb_2"
    assert attack.answer.verdict == "holds"


def test_stored_proofs_verify_with_every_rule_of_their_release():
    proofs = [verify(path).proof for path in HERE.glob("proof_v1*.json")]
    used = {step.rule for proof in proofs for step in proof.steps}
    assert used == set(RULES) - {"deduce", "granted"}


@pytest.mark.parametrize(("name", "kind"), [("race", "agreement"), ("resigned", "never_derivable")])
def test_a_stored_attack_with_certificates_replays(name, kind):
    goal, attack = verify(HERE / f"attack_v1_{name}.json")
    assert goal.kind == kind
    assert any(event.assertion for event in attack.run.network_events)
