"""Attacks that each reduction would lose without its side condition."""

from itertools import permutations

import pytest
from reachability.shorthand import agreement, never, protocol, role, secret, verdicts
from searching import REDUCTIONS, find_attack

from smtassert.budget import Budget, spending

SECRET = {"nonces": ["s"], "constants": ["c", "d"], "knowledge": {"A": {"terms": ["s"]}}}


def test_an_insert_waits_while_another_session_of_the_agent_may_deny():
    roles = {
        "marker": role("", "insert p(c)"),
        "teller": role("", "receive s", "deny p(c)", "send d"),
    }
    roles["source"] = role("", "deny q(c)", "send s")
    both = protocol(roles, "marker A, teller A, source A", never("A sent d"), **SECRET)
    assert verdicts(both) == ["fails"]


def test_a_receive_waits_while_it_would_stop_a_deny():
    roles = {
        "hearer": role("", "receive ; B says c = c"),
        "signer": role("", "send ; id says c = c"),
        "teller": role("", "deny B says c = c", "send s"),
    }
    assert verdicts(protocol(roles, "signer B, hearer A, teller A", secret("s"), **SECRET)) == [
        "fails"
    ]


def test_a_send_waits_while_a_session_of_the_intruder_may_deny():
    roles = {"talker": role("", "send c"), "spy": role("", "deny A sent c", "insert q(c)")}
    assert verdicts(protocol(roles, "talker A, spy I", never("q(c)"), **SECRET)) == ["fails"]


def test_a_key_waits_while_opening_an_atom_would_stop_a_confirm():
    roles = {
        "hearer": role("", "receive inv(e)"),
        "teller": role("", "confirm {c}_e = {c}_e", "send s"),
    }
    knowledge = {"A": {"terms": ["s", "{c}_e"]}, "I": {"terms": ["inv(e)"]}}
    declared = {**SECRET, "key_pairs": ["e"], "knowledge": knowledge}
    assert verdicts(protocol(roles, "hearer A, teller A", secret("s"), **declared)) == ["fails"]


def test_a_partner_need_not_take_its_first_step():
    roles = {"caller": role("", "send c"), "callee": role("", "receive c")}
    goal = agreement("callee", "caller", "id")
    assert verdicts(protocol(roles, "caller A, callee A", goal, **SECRET)) == ["fails"]


def test_a_partner_need_not_bind_what_is_agreed_on():
    roles = {
        "caller": role("agent b", "send s", "receive b"),
        "callee": role("", "receive s"),
    }
    goal = agreement("callee", "caller", "id=b")
    assert verdicts(protocol(roles, "caller A b=B, callee B", goal, **SECRET)) == ["holds"]
    assert verdicts(protocol(roles, "caller A, callee B", goal, **SECRET)) == ["fails"]


def test_a_last_receive_counts_if_another_session_sends_what_it_brings():
    roles = {
        "source": role("", "send {s}_pk(B)"),
        "hearer": role("nonce n", "receive {n}_pk(id)"),
        "teller": role("", "send s"),
    }
    assert verdicts(protocol(roles, "source A, hearer B, teller B", secret("s"), **SECRET)) == [
        "fails"
    ]


def test_a_last_insert_counts_if_another_session_confirms_it():
    roles = {"marker": role("", "insert p(c)"), "teller": role("", "confirm p(c)", "send s")}
    assert verdicts(protocol(roles, "marker A, teller A", secret("s"), **SECRET)) == ["fails"]


def test_a_last_receive_counts_if_it_reaches_a_phase():
    roles = {
        "hearer": role("nonce n m", "receive n", "receive m", "phase late"),
        "teller": role("", "phase late", "send s"),
    }
    assert verdicts(protocol(roles, "hearer B, teller A", secret("s"), **SECRET)) == ["fails"]


def test_a_last_deny_is_tried_before_the_insert_that_gives_the_secret_away():
    roles = {
        "victim": role("", "deny p(c)"),
        "teller": role("", "insert p(c)", "send s"),
    }
    goal = secret("s", "victim")
    assert verdicts(protocol(roles, "teller A, victim A", goal, **SECRET)) == ["fails"]


def test_a_private_message_is_left_for_a_rival_session():
    roles = {
        "source": role("", "send s | private B"),
        "keeper": role("nonce n", "receive n | private A", "send c"),
        "teller": role("nonce n", "receive n | private A", "send n"),
    }
    assert verdicts(protocol(roles, "source A, keeper B, teller B", secret("s"), **SECRET)) == [
        "fails"
    ]


def test_a_private_receive_waits_for_a_later_message():
    roles = {
        "source": role("nonce n", "send c | private B", "receive n", "send s | private B"),
        "teller": role("nonce n", "receive n | private A", "send n"),
    }
    assert verdicts(protocol(roles, "source A, teller B", secret("s"), **SECRET)) == ["fails"]


def test_a_value_chosen_late_is_not_subsumed_by_one_chosen_early():
    roles = {
        "signer": role("nonce n", "receive n", "send {n}_sk(id)"),
        "gate": role("nonce m n", "receive m", "send n | fresh n", "receive {n}_sk(B)", "send s"),
    }
    assert verdicts(protocol(roles, "signer B, gate A", secret("s"), **SECRET)) == ["fails"]


def test_a_value_cannot_be_chosen_before_it_is_known():
    roles = {
        "gate": role(
            "nonce m n", "receive m", "send ({m}_sk(id), n) | fresh n", "receive {n}_sk(id)"
        ),
    }
    assert verdicts(protocol(roles, "gate A", secret("c", "gate"), **SECRET)) == ["holds"]
    assert verdicts(protocol(roles, "gate A, gate A", secret("c", "gate"), **SECRET)) == ["fails"]


def test_a_secret_is_checked_before_a_step_that_narrows_it_away():
    roles = {
        "oracle": role("nonce n", "receive n", "send {n}_sk(id)", "receive {c}_sk(id)", "send c"),
    }
    assert verdicts(protocol(roles, "oracle A", secret("{d}_sk(A)"), **SECRET)) == ["fails"]


@pytest.mark.parametrize("name", REDUCTIONS)
def test_a_reduction_saves_states(name):
    roles = {
        "teller": role("nonce m n", "receive m", "send n | fresh n"),
        "hearer": role("nonce m n last", "receive m", "receive n", "send h(n)", "receive last"),
        "relay": role("term x", "receive x", "send x"),
        "talker": role("", "send c", "send d"),
    }
    checked = protocol(
        roles, "teller A, teller A, hearer B, relay S, talker S", secret("s"), **SECRET
    )

    def states(*without):
        with spending(Budget(0)) as budget:
            assert find_attack(checked, checked.goals[0], without=without) is None
        return budget.states

    assert states(name) > states()


@pytest.mark.parametrize(
    ("early", "late"), list(permutations([("sum(s, t)", "sum(u, v)"), ("sum(s, u)", "sum(t, v)")]))
)
def test_a_send_waits_where_it_would_change_how_a_sum_is_sealed(early, late):
    knowledge = {
        "I": {"terms": list(early), "assertions": [f"{early[0]} = c", f"{early[1]} = d"]},
        "A": {"terms": list(late)},
    }
    roles = {"talker": role("", f"send ({late[0]}, {late[1]})")}
    declared = {**SECRET, "nonces": ["s", "t", "u", "v"], "knowledge": knowledge}
    goal = never("sum(s, t, u, v) = sum(c, d)")
    assert verdicts(protocol(roles, "talker A", goal, **declared)) == ["fails"]
