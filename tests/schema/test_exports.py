import json
import subprocess
import sys
from pathlib import Path

import pytest
from schema_samples import FULL, REMOVED, edited, meaning, stored

from smtassert.check.kernel.proof import Knowledge, Proof, ProofStep, Sequent
from smtassert.check.runs import states
from smtassert.check.runs.breaches import breach
from smtassert.check.runs.knowledge import initial_knowledge
from smtassert.check.runs.runs import replay
from smtassert.errors import InputError, InternalError, ProofError
from smtassert.model.calculus import LOCAL_RULES
from smtassert.model.goals import NeverDerivable
from smtassert.prover import prove
from smtassert.schema import export_attack, export_proof, from_dict, load, read_query, read_term
from smtassert.schema.exports import verify_text
from smtassert.search.evidence import Attack
from smtassert.syntax.assertions import Eq, Exists
from smtassert.syntax.terms import NONCE, LogicVar

TESTS = Path(__file__).parents[1]
PROOF, ATTACK = stored("proof"), stored("attack")


def verified(data):
    return verify_text(json.dumps(data, indent=1), "e.json")


@pytest.mark.parametrize("name", ["deduction", "equality", "says", "tally", "theory"])
def test_an_exported_proof_has_the_sequent_that_was_proved(name):
    protocol = load(TESTS / "acceptance" / "logic" / f"{name}.json")
    goals = [goal for goal in protocol.goals if goal.expect == "holds"]
    assert goals
    for goal in goals:
        forbidden = LOCAL_RULES if goal.communicable else frozenset()
        proof = prove(Sequent(initial_knowledge(protocol, goal.agent), goal.what, forbidden)).proof
        again, printer = verify_text(export_proof(proof, protocol))
        assert repr(again.sequent.knowledge) == repr(proof.sequent.knowledge)
        assert (printer(again.sequent.goal), again.sequent.forbidden) == (
            repr(goal.what),
            forbidden,
        )
        assert [step.rule for step in again.steps] == [step.rule for step in proof.steps]


@pytest.mark.parametrize("spelling", ["m", "h", "I", "id", "%1", "and"])
def test_a_variable_is_exported_under_a_spelling_of_its_own(spelling):
    protocol = from_dict(FULL)
    variable, bound = LogicVar(spelling), LogicVar("x")
    goal = Exists.of([bound], Eq(bound, bound))
    steps = (
        ProofStep("public", variable),
        ProofStep("reflexivity", Eq(variable, variable), (0,)),
        ProofStep("exists_intro", goal, (1,), (variable,)),
    )
    knowledge = Knowledge((read_term(protocol, "h(m)"),))
    text = export_proof(Proof(Sequent(knowledge, goal), steps), protocol)
    assert json.loads(text)["variables"] != [spelling]
    assert isinstance(verify_text(text).proof.steps[0].conclusion, LogicVar)


def test_a_long_conclusion_is_written_once():
    protocol = from_dict({"predicates": {"p": 1}})
    wide = " or ".join(f"p({i})" for i in range(150))
    goal, _ = read_query(protocol, wide)
    given, _ = read_query(protocol, "p(3) or p(2) or p(1)")
    text = export_proof(prove(Sequent(Knowledge((), (given,)), goal)).proof, protocol)
    assert text.count(wide) == 2
    assert verify_text(text).proof.steps[-1].conclusion is goal


def test_a_wrong_proof_is_never_exported():
    protocol = from_dict(FULL)
    secret = read_term(protocol, "m")
    with pytest.raises(InternalError, match="does not verify"):
        export_proof(Proof(Sequent(Knowledge(), secret), (ProofStep("held", secret),)), protocol)


def test_verifying_a_proof_imports_no_solver():
    script = (
        "import sys, smtassert.schema as s; s.verify(sys.argv[1]); sys.exit('z3' in sys.modules)"
    )
    command = [sys.executable, "-c", script, TESTS / "stored" / "proof_v1.json"]
    assert subprocess.run(command, timeout=120, check=False).returncode == 0


@pytest.mark.parametrize(
    ("path", "value", "message"),
    [
        ("sequent.goal", "exists y: {v}_k = {1}_y", "not the goal"),
        ("sequent.assertions.1", REMOVED, r"step 2 \(given\)"),
        ("sequent.forbidden", ["or_elim"], "the rule is local"),
        ("sequent.seal", False, r"step 1 \(given\)"),
        ("sequent.terms.0", "k", r"step 1 \(given\)"),
        ("steps", [], "no steps"),
        ("steps.32", REMOVED, "never discharged"),
        ("steps.3.rule", "trust_me", "no such rule"),
        ("steps.3.rule", "\x1b[2J", r"step 4 \(\\x1b\[2J\)"),
        ("steps.3.premises", [0], "earlier steps"),
        ("steps.3.premises", [4], "earlier steps"),
        ("steps.9.conclusion", "x2 = y1", r"step 10 \(injectivity\)"),
    ],
)
def test_an_altered_proof_is_refused(path, value, message):
    with pytest.raises(ProofError, match=message):
        verified(edited(PROOF, path, value))


@pytest.mark.parametrize(
    ("path", "value", "message"),
    [
        ("format", 2, "format 2 needs a later smtassert"),
        ("format", REMOVED, "missing field 'format'"),
        ("export", REMOVED, "not an exported proof or attack"),
        ("sequent.seal", REMOVED, "sequent: missing field 'seal'"),
        ("sequent.goal", "exists y: #{v}_k = {0}_y", "a sequent is written unsealed"),
        ("sequent.goal", "x1 = 0", "'x1' is not declared"),
        ("keys", ["k", "v"], "'v' is already declared"),
        ("keys", ["k", "v\u200d"], "'v' is already declared"),
        ("functions", {"v": 0}, "'v' is already declared"),
        ("functions", {"pk": 1}, "'pk' is built in"),
        ("variables.0", "k", "'k' is already declared"),
        ("definitions", {}, "unknown field 'definitions'"),
        ("steps.0.conclusion", REMOVED, "a step needs either a 'conclusion'"),
        ("steps.1", {"rule": "given", "repeats": 2}, "an earlier step that it 'repeats'"),
        ("steps.3.premises", ["3"], r"e.json:\d+: steps\[3\].premises\[0\]: expected a whole"),
    ],
)
def test_a_malformed_proof_is_bad_input(path, value, message):
    with pytest.raises(InputError, match=message):
        verified(edited(PROOF, path, value))


def test_a_duplicate_key_cannot_show_one_goal_and_check_another():
    with pytest.raises(InputError, match="duplicate key 'goal'"):
        verify_text(json.dumps(PROOF).replace('"goal":', '"goal": "0 = 1", "goal":'))


def attack_on(protocol, goal, steps):
    run = replay(protocol, steps)
    return Attack(run, breach(run.state, goal))


@pytest.mark.parametrize("index", [2, 3])
def test_an_exported_attack_has_its_goal_and_its_steps(index):
    run = verified(ATTACK).attack.run
    goal = run.protocol.goals[index]
    again = verify_text(export_attack(attack_on(run.protocol, goal, run.steps), goal))
    assert meaning(again.goal) == meaning(goal)
    assert again.attack.run.steps == run.steps
    assert again.attack.breach.sessions == (1,)


def test_an_attack_may_use_a_made_name_and_break_a_query():
    protocol = from_dict(FULL)
    made, variable = protocol.made_name(NONCE, 1), protocol.roles[1].variables[1]
    goal = NeverDerivable(name="query", what=read_term(protocol, "sk(C)"), communicable=True)
    attack = attack_on(protocol, goal, [states.Step(2, ((variable, made),))])
    text = export_attack(attack, goal)
    assert json.loads(text)["made"] == {"n_I1": "nonce"}
    assert verify_text(text).goal == goal
    with pytest.raises(InputError, match="a goal of kind 'executable' has no attack"):
        export_attack(attack, protocol.goals[1])


@pytest.mark.parametrize(
    ("path", "value", "message"),
    [
        ("steps", [], "the run does not break the goal"),
        ("steps.0.with.b", "B", "the run does not break the goal"),
        ("steps.0.with", {}, "step 1 does not replay"),
        ("steps.0.with", {"c": "I"}, "step 1 does not replay"),
        ("steps.0.with.b", "0", "step 1 does not replay"),
        ("steps.0.session", 0, "there is no session 0"),
        ("steps.0.session", 3, "there is no session 3"),
        ("goal.role", "initiator", "the run does not break the goal"),
        ("schema", {**ATTACK["schema"], "compromised": ["A"]}, "the run does not break the goal"),
    ],
)
def test_an_altered_attack_is_refused(path, value, message):
    with pytest.raises(ProofError, match=message):
        verified(edited(ATTACK, path, value))


@pytest.mark.parametrize(
    ("path", "value", "message"),
    [
        ("schema.agents", ["A"], r"e.json:\d+: schema.sessions\[1\].agent: 'B' is not a declared"),
        ("goal", {"kind": "executable"}, "unknown kind 'executable'"),
        ("goal.term", "nc", "goal.term: 'nc' is not declared"),
        ("made", {"nb_2": "nonce"}, "'nb_2' already names something else"),
        ("made", {"A": "key"}, "'A' already names something else"),
        ("steps.0.with.b", "C", "'C' is not declared"),
    ],
)
def test_a_malformed_attack_is_bad_input(path, value, message):
    with pytest.raises(InputError, match=message):
        verified(edited(ATTACK, path, value))
