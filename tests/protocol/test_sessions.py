"""Initial knowledge, fresh values, parameters, phases, atomic steps and ill-formed steps."""

import pytest
from protocol.staging import act, blocked, derives, local, role, start, step, take, take_all

from smtassert.check.runs.runs import replay
from smtassert.check.runs.states import Step
from smtassert.errors import StepError

IDLE = {"A": role(act("send", "c"))}
TWICE = [{"role": "A", "agent": "A", "count": 2}]


def known(run, agent, *texts):
    return [text for text in texts if derives(run, agent, text)]


def test_an_agent_starts_with_the_public_names_and_its_own_keys():
    public = ["B", "I", "c", "7", "pk(B)", "pk(I)", "sk(A)", "shk(B, A)", "shk(A, I)"]
    assert known(start(IDLE), "A", *public, "sk(B)", "shk(B, C)", "m", "k") == public


def test_the_intruder_starts_with_what_a_compromised_agent_has():
    roles = {"A": role(act("send", "{x}_k"), variables="x")}
    fields = {
        "sessions": [{"role": "A", "agent": "A", "with": {"x": "n"}}],
        "knowledge": {"A": {"terms": ["k"], "assertions": ["p(c)"]}, "B": {"terms": ["m"]}},
    }
    held = ["sk(A)", "shk(A, B)", "k", "p(c)", "n"]
    assert known(start(roles, **fields), "A", *held) == held
    assert known(start(roles, **fields), "I", *held) == []
    assert known(start(roles, compromised=["A"], **fields), "I", *held, "m", "sk(B)") == held


def test_a_compromised_agents_session_keeps_its_fresh_values():
    roles = {"A": role(act("send", "h(x)", fresh=["x"]), variables="x")}
    run = take(start(roles, compromised=["A"]), 1)
    assert known(run, "I", "h(x_1)", "x_1") == ["h(x_1)"]


def test_each_session_makes_its_own_fresh_values_when_it_sends():
    roles = {"A": role(act("send", "{x}_j", fresh=["x", "j"]), variables="xj")}
    run = start(roles, sessions=TWICE)
    assert known(take(run, 2), "A", "x_1", "j_1", "x_2", "j_2") == ["x_2", "j_2"]
    terms = [event.term for event in take_all(run, 1, 2).events]
    assert [repr(term) for term in terms] == ["{x_1}_j_1", "{x_2}_j_2"]
    assert [name.sort for name in terms[0].children] == ["nonce", "key"]


def test_a_fresh_value_differs_from_a_declared_name_of_the_same_spelling():
    roles = {"A": role(act("send", "x", fresh=["x"]), variables="x")}
    run = take(start(roles, nonces=["x_1"]), 1)
    assert known(run, "I", "x_1", "x_1'") == ["x_1'"]


def test_the_intruder_makes_its_own_nonces_and_keys_but_guesses_no_fresh_value():
    roles = {
        "A": role(act("send", "h(x)", fresh=["x"]), variables="x"),
        "B": role(act("receive", "(x, j)"), variables="xj"),
    }
    run = start(roles)
    after = take(run, 2, x="n_I1", j="k_I1")
    assert known(after, "B", "n_I1", "k_I1") == ["n_I1", "k_I1"]
    assert known(after, "I", "n_I1", "k_I1") == ["n_I1", "k_I1"]
    assert blocked(run, 2, x="x_1", j="k_I1") == ("underivable", "I", "x_1")
    assert blocked(take(run, 1), 2, x="x_1", j="k_I1") == ("underivable", "I", "(x_1, k_I1)")


def test_the_sessions_of_one_agent_share_what_it_knows():
    roles = {"A": role(local("deny", "p(c)"), local("insert", "p(c)"))}
    run = take_all(start(roles, sessions=TWICE), 1, 1)
    assert blocked(run, 2) == ("derivable", "A", "p(c)")


def test_two_sessions_can_both_pass_deny_before_either_inserts():
    roles = {"A": role(local("deny", "p(c)"), local("insert", "p(c)"))}
    assert take_all(start(roles, sessions=TWICE), 1, 2, 1, 2).state.positions == (2, 2)


def test_an_atomic_action_happens_in_one_step_with_the_one_before():
    roles = {"A": role(local("deny", "p(c)"), local("insert", "p(c)", atomic=True))}
    run = take(start(roles, sessions=TWICE), 1)
    assert [[event.kind for event in block] for block in run.blocks] == [["deny", "insert"]]
    assert blocked(run, 2) == ("derivable", "A", "p(c)")


def test_a_blocked_atomic_action_blocks_the_one_before():
    actions = act("receive", "x"), local("confirm", "x = c", atomic=True)
    run = start({"A": role(*actions, variables="x")})
    assert blocked(run, 1, x="d") == ("underivable", "A", "d = c")
    assert take(run, 1, x="c").state.positions == (2,)


def test_a_phase_waits_for_every_session_whose_role_has_it():
    phase = act("phase", name="vote")
    roles = {
        "A": role(phase, act("send", "c")),
        "B": role(act("send", "d"), phase),
        "C": role(act("send", "d"), act("phase", name="count")),
    }
    run = start(roles)
    assert blocked(run, 1) == ("waiting", "B", None)
    assert take_all(run, 2, 1, 1, 2).state.positions == (2, 2, 0)


@pytest.mark.parametrize(("peer", "honest"), [("A", True), ("B", True), ("C", False), ("I", False)])
def test_an_open_agent_parameter_ranges_over_all_agents(peer, honest):
    roles = {"A": role(act("send", "{x}_pk(b)", fresh=["x"]), variables="bx")}
    run = take(start(roles, compromised=["C"]), 1, b=peer)
    assert run.state.is_honest(0) is honest
    assert derives(run, "I", "x_1") is not honest


def test_a_session_may_fix_a_received_variable():
    roles = {"A": role(act("receive", "x"), variables="x")}
    run = start(roles, sessions=[{"role": "A", "agent": "A", "with": {"x": "c"}}])
    assert repr(take(run, 1).events[0].term) == "c"
    with pytest.raises(StepError, match="needs values for exactly: nothing"):
        take(run, 1, x="d")


@pytest.mark.parametrize(
    ("variable", "good", "bad"),
    [
        ("a", ["A", "I"], ["c", "pk(A)"]),
        ("x", ["c", "3", "n_I1"], ["A", "k_I1", "(c, d)"]),
        ("j", ["k_I1"], ["c", "pk(A)", "sk(I)", "shk(I, A)"]),
        ("t", ["A", "c", "pk(A)", "{(c, h(d))}_k_I1"], []),
    ],
)
def test_a_variable_takes_values_of_its_sort_only(variable, good, bad):
    run = start({"A": role(act("receive", variable), variables=variable)})
    assert [blocked(run, 1, **{variable: value}) for value in good] == [None] * len(good)
    for value in bad:
        with pytest.raises(StepError, match=f"{variable} takes a ground"):
            take(run, 1, **{variable: value})


def test_an_ill_formed_step_is_refused_with_its_fault():
    run = start({"A": role(act("receive", "x"), variables="x")})
    with pytest.raises(StepError, match="there is no session 2"):
        run.then(Step(1))
    with pytest.raises(StepError, match=r"session 1 \(A as A\) needs values for exactly: x"):
        take(run, 1)
    with pytest.raises(StepError, match="has finished"):
        take(take(run, 1, x="c"), 1)


def test_a_replay_repeats_a_run_and_refuses_its_steps_out_of_order():
    roles = {
        "A": role(act("send", "x", fresh=["x"]), variables="x"),
        "B": role(act("receive", "y"), variables="y"),
    }
    empty = start(roles)
    steps = [step(empty, 1), step(empty, 2, y="x_1")]
    assert replay(empty.protocol, steps).events == take(take(empty, 1), 2, y="x_1").events
    assert empty.state.positions == (0, 0)
    with pytest.raises(
        StepError, match=r"its action 1 \(receive\): the intruder cannot derive x_1"
    ):
        replay(empty.protocol, steps[::-1])
