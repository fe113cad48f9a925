"""Guards and their else-branches, deadlines, key pairs, and sessions that any agent may play."""

import pytest
from staging import act, blocked, derives, local, or_else, role, start, step, take, take_all, value

from smtassert.check.runs.moves import intruder_moves, moves
from smtassert.check.runs.states import Step
from smtassert.errors import StepError

LATER = act("phase", name="later", deadline=True)
PASS = Step(-1, deadline="later")


def match(term, pattern, **fields):
    return act("match", term, pattern=pattern, **fields)


def test_a_role_is_laid_out_main_line_first():
    inner = or_else(local("deny", "q(c)"), act("send", "1"))
    actions = act("send", "c"), or_else(local("confirm", "p(c)"), inner, act("send", "d"))
    (tree,) = start({"A": role(*actions, or_else(match("c", "d")))}).protocol.roles
    assert (tree.positions, tree.else_of) == ((0, 1, 2, 4, 5, 8), {1: 4, 2: 7, 4: 8})
    assert [tree.at(end) for end in (3, 6, 7, 9)] == [None] * 4
    assert sorted(tree.ahead(1)) == [1, 2, 4, 5, 8]
    assert (tree.before(8), tree.before(6), tree.before(7)) == ((0,), (0, 4, 5), (0, 1))
    assert tree.label(8) == "2 else 1 else 1"


def test_a_match_binds_the_new_variables_and_compares_the_rest():
    run = start({"A": role(act("receive", "(x, t)"), match("t", "(x, y)"), variables="xyt")})
    assert value(take(take(run, 1, x="c", t="(c, d)"), 1), 1, "y") == "d"
    assert blocked(take(run, 1, x="d", t="(c, d)"), 1) == ("unmatched", "A", "(c, d)")
    assert blocked(take(run, 1, x="c", t="(c, A)"), 1)[0] == "unmatched"
    assert blocked(take(run, 1, x="c", t="(c, d)"), 1, y="c")[0] == "mischosen"


def test_a_match_needs_a_term_that_the_agent_derives_and_teaches_it_nothing():
    roles = {"A": role(match("h(m)", "h(x)"), variables="x")}
    assert blocked(start(roles), 1) == ("underivable", "A", "h(m)")
    run = take(start(roles, knowledge={"A": {"terms": ["h(m)"]}}), 1)
    assert (value(run, 1, "x"), derives(run, "A", "m")) == ("m", False)


def test_a_match_that_can_go_two_ways_needs_a_choice():
    run = start({"A": role(match("sum(c, d)", "sum(x, y)"), variables="xy")})
    with pytest.raises(StepError, match="can match in several ways"):
        take(run, 1)
    assert value(take(run, 1, x="d"), 1, "y") == "c"
    assert len(list(moves(run.state, 0))) == 2


@pytest.mark.parametrize(
    ("passing", "failing"),
    [
        (local("confirm", "p(c)"), local("confirm", "p(d)")),
        (local("deny", "p(d)"), local("deny", "p(c)")),
        (match("c", "c"), match("c", "d")),
        (match("c", "c"), match("m", "m")),
    ],
)
def test_an_else_is_taken_only_if_the_guard_fails_and_ends_the_session(passing, failing):
    passed, failed = (
        start(
            {"A": role(or_else(guard, act("send", "d")))}, knowledge={"A": {"assertions": ["p(c)"]}}
        )
        for guard in (passing, failing)
    )
    assert passed.attempt(Step(0, otherwise=0)).cause == "passes"
    assert take(passed, 1).state.is_finished(0)
    failed = take(failed.then(Step(0, otherwise=0)), 1)
    assert [(event.failed, event.on_network) for event in failed.events] == [(1, 0), (0, 1)]
    assert (failed.state.is_over(0), failed.state.is_finished(0)) == (True, False)
    with pytest.raises(StepError, match="has ended in an else-branch"):
        take(failed, 1)


def test_a_wrong_choice_at_a_guard_does_not_open_its_else():
    run = start({"A": role(or_else(match("c", "x"), act("send", "d")), variables="x")})
    assert blocked(run, 1, x="d")[0] == "mischosen"


def test_an_atomic_guard_undoes_the_step_unless_it_has_an_else():
    guard, refusal = match("x", "c", atomic=True), act("send", "1", atomic=True)
    second = or_else(match("x", "d", atomic=True), refusal)
    plain, branching = (
        start({"A": role(act("receive", "x"), g, act("send", "2", atomic=True), variables="x")})
        for g in (guard, or_else(guard, second))
    )
    assert blocked(plain, 1, x="d")[0] == "unmatched"
    assert [e.failed for e in take(branching, 1, x="d").events] == [False, True, False]
    assert repr(take(branching, 1, x="1").events[-1].term) == "1"
    assert repr(take(branching, 1, x="c").events[-1].term) == "2"


def test_an_anonymous_receive_is_a_delivery_like_any_other():
    run = start({"A": role(act("anonymous_receive", "x"), variables="x")})
    assert blocked(run, 1, x="m") == ("underivable", "I", "m")
    assert take(run, 1, x="c").events[0].is_delivery


def test_an_event_is_recorded_and_no_one_learns_it():
    run = take(start({"A": role(local("event", "p(m)"))}), 1)
    assert repr(run.state.events) == "(p(m),)"
    assert not derives(run, "A", "p(m)")
    assert run.network_events == []


def test_the_maker_of_a_key_pair_alone_has_its_other_half():
    asker = role(act("send", "e", fresh=["e"]), variables="e")
    giver = role(act("receive", "e"), act("send", "{m}_e"), variables="e")
    run = take(start({"A": asker, "B": giver}, knowledge={"B": {"terms": ["m"]}}), 1)
    assert (derives(run, "A", "inv(e_1)"), derives(run, "I", "inv(e_1)")) == (True, False)
    leaks = [derives(take(take(run, 2, e=key), 2), "I", "m") for key in ("e_1", "pk(A)", "e_I1")]
    assert leaks == [False, False, True]
    for other in ("k_I1", "sk(I)", "inv(e_I1)"):
        with pytest.raises(StepError, match="e takes a ground key_pair"):
            take(run, 2, e=other)


def test_a_deadline_waits_for_no_one_and_stops_the_late():
    slow = role(act("send", "c"), LATER)
    run = start({"A": role(LATER, act("send", "d")), "B": slow, "C": role(act("send", "c"))})
    assert blocked(take(run, 2), 1)[0] == "early"
    assert [move.step for move in intruder_moves(run.state)] == [PASS]
    passed = run.then(PASS)
    assert [event.name for event in passed.network_events] == ["later"]
    assert blocked(passed, 2)[0] == "late"
    assert take_all(passed, 1, 1, 3).state.positions == (2, 0, 1)
    assert take(take(run, 2).then(PASS), 2).state.is_finished(1)
    with pytest.raises(StepError, match="has passed already"):
        passed.then(PASS)


def test_a_branch_reaches_only_the_phases_before_its_guard():
    refusal, barrier = or_else(match("c", "d"), act("send", "c")), act("phase", name="all")
    run = take_all(start({"A": role(refusal, barrier), "B": role(barrier)}), 1, 1)
    assert blocked(run, 2) == ("waiting", "A", None)
    run = take_all(start({"A": role(barrier, refusal), "B": role(barrier)}), 1, 1)
    assert blocked(run, 2) is None
    assert blocked(take(start({"A": role(refusal, LATER)}), 1).then(PASS), 1)[0] == "late"


def test_any_honest_agent_may_play_a_starred_session_and_gets_its_parameters():
    sessions = [{"role": "r", "agent": "*", "with": {"x": "m"}}]
    run = start(
        {"r": role(act("send", "{x}_sk(id)"), variables="x")}, sessions=sessions, compromised=["C"]
    )
    assert [move.events[0].agent.text for move in moves(run.state, 0)] == ["A", "B"]
    played = take(run, 1, id="B")
    assert (derives(played, "B", "m"), derives(played, "A", "m")) == (True, False)
    for agent in "CI":
        with pytest.raises(StepError, match="is played by an honest agent"):
            take(run, 1, id=agent)


def test_a_step_may_name_the_private_send_that_it_takes():
    sends = [act("send", "c", f"{name} = {name}", private="B") for name in "cd"]
    run = take_all(start({"A": role(*sends), "B": role(act("receive", "c", private="A"))}), 1, 1)
    left = [run.then(step(run, 2)._replace(taken=((0, p),))).state.links for p in (0, 1)]
    assert [repr(sent.assertion) for (sent,) in left] == ["d = d", "c = c"]
    assert len(list(moves(run.state, 1))) == 2
