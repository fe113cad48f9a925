"""Each row of the paper's Table 3, enabled and disabled, with its update."""

import pytest
from protocol.staging import act, blocked, derives, local, role, start, take, take_all

HAS_M = {"A": {"terms": ["m"], "assertions": ["p(m)"]}}
SENDS = pytest.mark.parametrize("kind", ["send", "anonymous_send"])


@SENDS
def test_a_send_gives_the_intruder_its_term_and_assertion(kind):
    before = start({"A": role(act(kind, "m", "p(m)"))}, knowledge=HAS_M)
    after = take(before, 1)
    assert [derives(before, "I", text) for text in ("m", "p(m)")] == [False, False]
    assert [derives(after, "I", text) for text in ("m", "p(m)")] == [True, True]
    assert [derives(after, "B", text) for text in ("m", "p(m)")] == [False, False]


@pytest.mark.parametrize(("kind", "seen"), [("send", True), ("anonymous_send", False)])
def test_only_a_named_send_tells_the_intruder_who_sent_it(kind, seen):
    run = take(start({"A": role(act(kind, "m", "p(m)"))}, knowledge=HAS_M), 1)
    assert derives(run, "I", "A sent m") is seen
    assert derives(run, "I", "A sent p(m)") is seen
    assert derives(run, "I", "exists z: z sent m") is seen
    assert not derives(run, "I", "B sent m")


@SENDS
def test_a_send_needs_its_term(kind):
    run = start({"A": role(act(kind, "(m, n)"))}, knowledge=HAS_M)
    assert blocked(run, 1) == ("underivable", "A", "(m, n)")


@SENDS
def test_a_send_needs_its_assertion(kind):
    run = start({"A": role(act(kind, "m", "q(m)"))}, knowledge=HAS_M)
    assert blocked(run, 1) == ("underivable", "A", "q(m)")


def test_an_agent_signs_in_its_own_name_only():
    roles = {"A": role(act("send", None, "A says p(m)"), act("send", None, "B says p(m)"))}
    run = take(start(roles, knowledge=HAS_M), 1)
    assert blocked(run, 1) == ("underivable", "A", "B says p(m)")


def test_a_receive_needs_a_term_that_the_intruder_derives():
    roles = {"A": role(act("send", "m")), "B": role(act("receive", "h(x)"), variables="x")}
    run = start(roles, knowledge=HAS_M)
    assert blocked(run, 2, x="m") == ("underivable", "I", "h(m)")
    run = take(take(run, 1), 2, x="m")
    assert derives(run, "B", "h(m)")
    assert not derives(run, "C", "h(m)")


def test_a_receive_needs_an_assertion_that_the_intruder_derives():
    roles = {
        "A": role(act("send", None, "A says p(c)")),
        "B": role(act("receive", None, "A says p(c)")),
    }
    run = start(roles, knowledge={"A": {"assertions": ["p(c)"]}})
    assert blocked(run, 2) == ("underivable", "I", "A says p(c)")
    run = take_all(run, 1, 2)
    assert derives(run, "B", "A says p(c)")
    assert not derives(run, "B", "A sent A says p(c)")


def test_a_receive_binds_inside_a_term_that_the_agent_cannot_open():
    roles = {"B": role(act("receive", "{x}_k"), act("send", "x"), variables="x")}
    run = take(start(roles, knowledge={"I": {"terms": ["{m}_k"]}}), 1, x="m")
    assert derives(run, "B", "{m}_k")
    assert blocked(run, 1) == ("underivable", "B", "m")


def test_a_message_can_be_delivered_twice():
    roles = {"A": role(act("send", "m")), "B": role(act("receive", "m"), act("receive", "m"))}
    assert take_all(start(roles, knowledge=HAS_M), 1, 2, 2).state.positions == (1, 2)


def test_confirm_passes_on_what_the_agent_derives_and_changes_nothing():
    roles = {"A": role(local("confirm", "exists z: p(z)"), local("confirm", "q(m)"))}
    before = start(roles, knowledge=HAS_M)
    after = take(before, 1)
    assert after.state.knowledge == before.state.knowledge
    assert blocked(after, 1) == ("underivable", "A", "q(m)")


def test_deny_passes_on_what_the_agent_does_not_derive_and_changes_nothing():
    roles = {"A": role(local("deny", "q(m)"), local("deny", "exists z: p(z)"))}
    before = start(roles, knowledge=HAS_M)
    after = take(before, 1)
    assert after.state.knowledge == before.state.knowledge
    assert blocked(after, 1) == ("derivable", "A", "exists z: p(z)")


@pytest.mark.parametrize(("kind", "passes"), [("confirm", True), ("deny", False)])
def test_confirm_and_deny_use_the_local_rules(kind, passes):
    run = start({"A": role(local(kind, "p(c)"))}, knowledge={"A": {"assertions": ["B says p(c)"]}})
    assert (blocked(run, 1) is None) is passes


@pytest.mark.parametrize(("kind", "equal"), [("confirm", True), ("deny", False)])
def test_confirm_and_deny_compare_two_hashes_that_the_agent_cannot_open(kind, equal):
    roles = {"A": role(act("receive", "t"), local(kind, "t = h(m)"), variables="t")}
    run = start(roles, knowledge={"*": {"terms": ["h(m)", "h(n)"]}})
    assert (blocked(take(run, 1, t="h(m)"), 1) is None) is equal
    assert (blocked(take(run, 1, t="h(n)"), 1) is None) is not equal


def test_a_send_cannot_compare_two_hashes():
    roles = {"A": role(act("send", None, "h(m) = h(m)"))}
    run = start(roles, knowledge={"A": {"terms": ["h(m)"]}})
    assert blocked(run, 1) == ("underivable", "A", "h(m) = h(m)")


def test_insert_is_always_enabled_and_tells_its_own_agent_the_assertion_alone():
    run = take(start({"A": role(local("insert", "q(n)"))}), 1)
    assert [derives(run, agent, "q(n)") for agent in "ABI"] == [True, False, False]
    assert not derives(run, "A", "n")


def test_the_theory_is_open_to_every_agent():
    roles = {"A": role(act("send", None, "q(m)"))}
    assert blocked(start(roles, knowledge=HAS_M), 1) == ("underivable", "A", "q(m)")
    assert blocked(start(roles, knowledge=HAS_M, theory=["forall z: p(z) => q(z)"]), 1) is None
