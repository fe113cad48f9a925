"""Stepping through runs by hand, and the runs that results come with."""

from pathlib import Path

import pytest

import smtassert
from smtassert import InputError, Step, StepError

ACCEPTANCE = Path(__file__).parent.parent / "acceptance"
LOWES_ATTACK = (
    Step(1, {"b": "I"}),
    Step(2, {"na": "na_1", "a": "A"}),
    Step(2, {}),
    Step(1, {"nb": "nb_2"}),
    Step(1, {}),
    Step(2, {}),
)


def load(name):
    return smtassert.load(ACCEPTANCE / f"{name}.json")


def flat(shown):
    return " ".join(str(shown).split())


@pytest.fixture(scope="module")
def handshake():
    return load("runs/needham_schroeder")


@pytest.fixture(scope="module")
def attack(handshake):
    run = handshake.start()
    for step in LOWES_ATTACK:
        run = run.step(step)
    return run


def test_a_step_gives_a_new_run_and_leaves_the_old_one(handshake):
    start = handshake.start()
    first, again = start.step(1, {"b": "B"}), start.step(1, {"b": "I"})
    assert (start.steps, first.steps, again.steps) == ((), (Step(1, {"b": "B"}),), LOWES_ATTACK[:1])
    assert first.values(1) == {"id": "A", "b": "B", "na": "na_1"}
    assert "{(na_1, A)}_pk(B)" in first.knowledge().terms
    assert first.knowledge().certificates == ("A sent {(na_1, A)}_pk(B)",)


def test_any_agent_can_be_asked_at_each_point(attack):
    def first_point(agent):
        return [attack.upto(n).query("nb_2", agent=agent).verdict for n in range(7)].index("holds")

    assert [first_point(agent) for agent in "BAI"] == [3, 4, 5]
    assert (attack.finished, attack.upto(5).finished) == (True, False)


def test_a_later_fresh_name_is_that_name_and_not_an_unknown(attack):
    result = attack.upto(1).query("A sent {nb_2, A}_pk(I)")
    assert (result.verdict, result.unknowns) == ("fails", ())
    assert "nb_2 is not made yet" in flat(result)


@pytest.mark.parametrize("slip", ["na", "na1"])
def test_a_slip_that_is_read_as_an_unknown_is_pointed_out(attack, slip):
    result = attack.query(f"A sent {{{slip}, A}}_pk(I)")
    assert (result.verdict, result.unknowns) == ("holds", (slip,))
    assert f"{slip} stands for any term here" in flat(result)
    assert "did you mean 'na_1'?" in flat(result)


def test_a_fresh_name_outside_a_run_is_pointed_out(handshake):
    result = handshake.query("A sent {na_1}_pk(I)", any_run=True)
    assert "na_1 is a fresh name only in a run" in flat(result)


def test_the_intruder_can_bring_in_names_of_its_own(handshake):
    run = handshake.start().step(2, {"na": "n_I7", "a": "A"})
    assert [run.query("n_I7", agent=agent).verdict for agent in "IBA"] == ["holds"] * 2 + ["fails"]


def test_each_enabled_step_can_be_taken(attack):
    run = attack.upto(3)
    enabled = run.enabled()
    assert sorted(step.values["nb"] for step in enabled) == ["n_I1", "na_1", "nb_2"]
    assert [run.step(step).steps[-1] for step in enabled] == list(enabled)
    assert "receive {(na_1, nb_2)}_pk(A)" in str(enabled)
    assert (len(run.enabled(2)), enabled.undecided) == (0, ())


def test_a_term_variable_leaves_the_enabled_steps_incomplete():
    role = {"variables": {"t": "term"}, "actions": [{"action": "receive", "term": "t"}]}
    sessions = [{"role": "sink", "agent": "A"}]
    run = smtassert.from_dict({"agents": ["A"], "roles": {"sink": role}, "sessions": sessions})
    assert "term variable t" in run.start().enabled().undecided[0]
    assert run.start().step(1, {"t": "{0, 1}_k_I1"}).values(1)["t"] == "{(0, 1)}_k_I1"


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ((3,), StepError, "no such session: they are numbered 1 to 2"),
        ((0,), StepError, "no such session"),
        (("A",), InputError, "session must be a session's number, not str"),
        ((2,), StepError, "needs values for exactly: a, na"),
        ((2, {"naa": "0", "a": "A"}), StepError, "no variable 'naa'; did you mean 'na'"),
        ((2, {"na": "A", "a": "A"}), StepError, "na takes a ground nonce"),
        ((2, {"na": "nb_2", "a": "A"}), StepError, "nb_2 .* not made yet"),
        ((2, {"na": "na1", "a": "A"}), InputError, "'na1' is not declared; did you mean 'na_1'"),
        ((2, {"na": "na_1", "a": "B"}), StepError, r"cannot derive \{\(na_1, B\)\}_pk\(B\)"),
        ((2, ["na"]), InputError, "values must be a dict, not list"),
        ((Step(2, {}), {}), InputError, "a Step has its own values"),
    ],
)
def test_a_step_that_cannot_be_taken_says_why(handshake, arguments, error, message):
    with pytest.raises(error, match=message):
        handshake.start().step(1, {"b": "B"}).step(*arguments)


def test_no_run_ends_inside_an_atomic_step_or_past_its_end():
    request = {"V": "V0", "v": "yes", "k": "k_1"}
    run = load("privacy/foo").start().step(1).step(3, request).step(3)
    assert [len(run.upto(number).steps) for number in (0, 2, 4)] == [0, 2, 3]
    with pytest.raises(InputError, match="action 4 is atomic"):
        run.upto(3)
    with pytest.raises(InputError, match="the run ends at action 4"):
        run.upto(5)


def test_an_attack_comes_as_a_run_with_the_proof_of_the_secret(handshake):
    result = handshake.check("the responder's nonce is secret")
    assert (result.run.steps, result.twin) == (LOWES_ATTACK, None)
    assert result.proof.conclusion == "nb_2"


def test_the_honest_run_finishes_between_honest_agents(handshake):
    run = handshake.honest_run()
    assert (run.finished, run.values(1)["b"], run.values(2)["a"]) == (True, "B", "A")


def test_without_a_complete_run_the_error_names_what_is_missing():
    role = {"actions": [{"action": "send", "term": "sk(I)"}]}
    sessions = [{"role": "thief", "agent": "A"}]
    stuck = smtassert.from_dict({"agents": ["A"], "roles": {"thief": role}, "sessions": sessions})
    with pytest.raises(StepError, match=r"sk\(I\)"):
        stuck.honest_run()


def test_two_given_runs_are_compared_by_the_intruders_tests(handshake):
    to_a, to_b, to_intruder = (handshake.start().step(1, {"b": agent}) for agent in "ABI")
    assert to_a.compare(to_b).verdict == "holds"
    result = to_b.compare(to_intruder)
    assert result.verdict == "fails"
    assert {result.run.values(1)["b"], result.twin.values(1)["b"]} == {"B", "I"}
    assert to_intruder.query(result.proof.conclusion).verdict == "holds"
    with pytest.raises(InputError, match="other must be a Run, not Protocol"):
        to_a.compare(handshake)
    with pytest.raises(InputError, match="both seal or neither"):
        to_a.compare(handshake.with_calculus(seal=False).start())


def test_a_failed_anonymity_goal_gives_the_run_that_has_no_twin():
    result = load("privacy/foo_named_cast").check("votes are anonymous")
    assert (result.verdict, result.run.compare(result.twin).verdict) == ("fails", "fails")
    assert {result.run.values(1)["v"], result.twin.values(1)["v"]} == {"yes", "no"}
