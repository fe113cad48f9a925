"""What may be communicated, what travels with it, and private links."""

import pytest
from protocol.staging import act, blocked, derives, role, start, take, take_all

from smtassert.errors import UndecidedError

NEEDS_A_LOCAL_RULE = [
    ("strip", "B says p(c)", "p(c)"),
    ("or_elim", "p(c) or q(c)", "q(c) or p(c)"),
    ("exists_elim", "exists z: p(z) and q(z)", "exists z: p(z)"),
]


@pytest.mark.parametrize(("kind", "sender"), [("send", "A"), ("receive", "I")])
@pytest.mark.parametrize(("rule", "held", "claim"), NEEDS_A_LOCAL_RULE)
def test_nobody_communicates_what_needs_a_local_rule(kind, sender, rule, held, claim):
    def obstacle(local_rules):
        knowledge = {sender: {"assertions": [held]}}
        calculus = {"local_rules": local_rules}
        run = start({"A": role(act(kind, None, claim))}, knowledge=knowledge, calculus=calculus)
        return blocked(run, 1)

    assert obstacle([rule]) == ("uncommunicable", sender, claim)
    assert obstacle([other for other, _, _ in NEEDS_A_LOCAL_RULE if other != rule]) is None


@pytest.mark.parametrize(
    ("assertion", "carried"),
    [
        ("p(m)", True),
        ("A says p(m)", True),
        ("p(c) or q(m)", True),
        ("exists z: z = m", True),
        ("exists z: p((z, m))", True),
        ("exists z: p({m}_z)", False),
        ("exists z: p(h((z, m)))", False),
        ("p(h(m))", False),
    ],
)
def test_a_message_carries_the_terms_that_its_assertion_reveals(assertion, carried):
    roles = {"A": role(act("send", None, assertion)), "B": role(act("receive", None, assertion))}
    run = take_all(start(roles, knowledge={"A": {"terms": ["m"], "assertions": [assertion]}}), 1, 2)
    assert [derives(run, agent, "m") for agent in "IB"] == [carried, carried]


@pytest.mark.parametrize(("kind", "sender"), [("send", "A"), ("receive", "I")])
def test_the_sender_must_derive_the_revealed_terms(kind, sender):
    run = start({"A": role(act(kind, None, "p(m)"))}, knowledge={sender: {"assertions": ["p(m)"]}})
    assert blocked(run, 1) == ("underivable", sender, "m")


def linked(*receives, sent=None, **fields):
    """A sends to B on their link, and B takes the given actions."""
    sends = sent or [act("send", "m", "exists z: p(z)", private="B")]
    knowledge = {"A": {"terms": ["m", "n"], "assertions": ["p(m)"]}}
    roles = {"A": role(*sends), "B": role(*receives, variables="x")}
    return start(roles, knowledge=knowledge, **fields)


RECEIVE = act("receive", "x", "exists w: p(w)", private="A")


def test_a_private_message_reaches_its_recipient_up_to_bound_names_and_not_the_intruder():
    before = linked(RECEIVE)
    after = take(take(before, 1), 2, x="m")
    assert derives(after, "B", "m")
    assert derives(after, "B", "exists z: p(z)")
    intruder = before.protocol.agents[-1]
    assert after.state.knowledge[intruder] == before.state.knowledge[intruder]
    assert [event.on_network for event in after.events] == [False, False]


def test_the_intruder_cannot_write_to_a_link_or_change_a_message_on_it():
    run = linked(act("receive", "x", private="A"), sent=[act("send", "m", private="B")])
    assert blocked(run, 2, x="c") == ("waiting", "A", "c")
    assert blocked(take(run, 1), 2, x="c") == ("waiting", "A", "c")


def test_a_private_message_is_received_once():
    run = take(take(linked(RECEIVE, RECEIVE), 1), 2, x="m")
    assert blocked(run, 2) == ("waiting", "A", "m")


def test_private_messages_arrive_in_any_order():
    sent = [act("send", "m", private="B"), act("send", "n", private="B")]
    run = linked(act("receive", "x", private="A"), act("receive", "m", private="A"), sent=sent)
    run = take(take(take_all(run, 1, 1), 2, x="n"), 2)
    assert run.state.links == ()


def test_a_private_receive_must_name_the_sender():
    run = take(linked({**RECEIVE, "private": "C"}), 1)
    assert blocked(run, 2, x="m") == ("waiting", "C", "m")


def test_a_private_message_for_another_agent_is_not_received():
    run = linked(RECEIVE, sent=[act("send", "m", "exists z: p(z)", private="C")])
    assert blocked(take(run, 1), 2, x="m") == ("waiting", "A", "m")


def test_a_private_assertion_must_match_and_not_merely_follow():
    run = linked(RECEIVE, sent=[act("send", "m", "p(m)", private="B")])
    assert blocked(take(run, 1), 2, x="m") == ("waiting", "A", "m")


def test_a_network_receive_does_not_read_a_link():
    run = take(linked(act("receive", "x")), 1)
    assert blocked(run, 2, x="m") == ("underivable", "I", "m")


def test_a_private_send_must_be_derivable_too():
    run = linked(RECEIVE, sent=[act("send", "m", "q(m)", private="B")])
    assert blocked(run, 1) == ("underivable", "A", "q(m)")


@pytest.mark.parametrize("dishonest", ["A", "B"])
def test_a_link_with_a_compromised_end_is_the_network(dishonest):
    run = take(linked(RECEIVE, compromised=[dishonest]), 1)
    assert derives(run, "I", "A sent m")
    assert blocked(run, 2, x="c") is None


def test_the_other_end_of_a_link_may_be_a_variable():
    roles = {"A": role(act("send", "m", private="b"), variables="b")}
    run = start(roles, knowledge={"A": {"terms": ["m"]}})
    assert not derives(take(run, 1, b="B"), "I", "m")
    assert derives(take(run, 1, b="I"), "I", "m")


def test_no_message_mentions_a_fresh_value_before_it_is_made():
    roles = {
        "A": role(act("send", "h(x)", fresh=["x"]), variables="x"),
        "B": role(act("receive", None, "c = c or exists z: q({x}_z)"), variables="x"),
    }
    run = start(roles)
    assert blocked(run, 2, x="x_1") == ("underivable", "I", "x_1")
    assert blocked(take(run, 1), 2, x="x_1") is None


def test_a_receive_that_fits_two_different_private_messages_is_undecided():
    sent = [act("send", term, "exists z: p(z)", private="B") for term in "mn"]
    run = linked(act("receive", None, "exists z: p(z)", private="A"), RECEIVE, sent=sent)
    assert blocked(take(run, 1), 2) is None
    with pytest.raises(UndecidedError, match="two private messages"):
        take_all(run, 1, 1, 2)
