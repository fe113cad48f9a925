"""When the end of a run breaks a goal."""

import pytest
from protocol.staging import act, local, role, start, take, take_all

from smtassert.check.runs.breaches import breach


def goal(kind, **fields):
    return [{"name": "the goal", "kind": kind, **fields}]


def broken(run):
    return breach(run.state, run.protocol.goals[0])


def test_a_ground_secret_is_broken_once_the_intruder_derives_it():
    roles = {"A": role(act("send", "{m}_k"), act("send", "k"), act("send", "c"))}
    run = start(roles, knowledge={"A": {"terms": ["m", "k"]}}, goals=goal("secret", term="m"))
    assert broken(take(run, 1)) is None
    assert repr(broken(take_all(run, 1, 1)).sequent.goal) == "m"


@pytest.mark.parametrize(
    ("peer", "compromised", "at_fault"),
    [("B", [], (0,)), ("I", [], None), ("B", ["B"], None), ("B", ["A"], None)],
)
def test_a_roles_secret_counts_for_finished_honest_sessions_only(peer, compromised, at_fault):
    roles = {"A": role(act("send", "(b, x)", fresh=["x"]), act("send", "c"), variables="bx")}
    run = start(roles, compromised=compromised, goals=goal("secret", role="A", term="x"))
    run = take(run, 1, b=peer)
    assert broken(run) is None
    found = broken(take(run, 1))
    assert (found and found.sessions) == at_fault


@pytest.mark.parametrize(("agent", "derived"), [("A", True), ("I", False)])
def test_never_derivable_looks_at_its_own_agent_with_all_rules(agent, derived):
    goals = goal("never_derivable", agent=agent, assertion="p(c)")
    run = start({"A": role(local("insert", "B says p(c)"))}, goals=goals)
    assert broken(run) is None
    assert (broken(take(run, 1)) is not None) is derived


def agreeing(on, injective=False, senders=1):
    roles = {
        "A": role(act("send", "c"), act("send", "x", fresh=["x"]), variables="x"),
        "B": role(act("receive", "(a, y)"), variables="ay"),
    }
    sessions = [
        {"role": "B", "agent": "B", "count": 2},
        {"role": "A", "agent": "A", "count": senders},
    ]
    goals = goal("agreement", role="B", on=on, injective=injective, **{"with": "A"})
    return start(roles, sessions=sessions, goals=goals)


def test_a_partner_must_have_taken_a_step():
    run = take(agreeing({"a": "id"}), 1, a="A", y="c")
    assert broken(run).sessions == (0,)
    assert broken(take(run, 3)) is None


def test_a_partner_must_have_bound_the_same_values():
    run = take(agreeing({"a": "id", "y": "x"}), 3)
    assert broken(take(run, 1, a="A", y="c")).partners == ()
    run = take(run, 3)
    assert [repr(value) for value in broken(take(run, 1, a="A", y="c")).values] == ["A", "c"]
    assert broken(take(run, 1, a="B", y="x_3")).sessions == (0,)
    assert broken(take(run, 1, a="A", y="x_3")) is None


def test_a_session_with_the_intruder_needs_no_partner():
    assert broken(take(agreeing({"a": "id"}), 1, a="I", y="c")) is None


@pytest.mark.parametrize("injective", [False, True])
def test_only_injective_agreement_minds_a_shared_partner(injective):
    run = take(agreeing({"a": "id"}, injective, senders=2), 3)
    run = take(take(run, 1, a="A", y="c"), 2, a="A", y="d")
    found = broken(run)
    assert (found and (found.sessions, found.partners)) == (((0, 1), (2,)) if injective else None)
    assert broken(take(run, 4)) is None


def test_anonymity_swaps_the_parameter_pairwise_in_order():
    roles = {"A": role(act("send", "(x, y)"), variables="xy")}
    listed = [("A", "1"), ("C", "2"), ("B", "3"), ("A", "4"), ("B", "5")]
    sessions = [{"role": "A", "agent": who, "with": {"x": n, "y": n}} for who, n in listed]
    goals = goal("anonymity", role="A", parameter="x", agents=["A", "B"])
    protocol = start(roles, sessions=sessions, goals=goals).protocol
    swapped = protocol.goals[0].swapped(protocol.sessions)
    shown = [s.agent.text + "".join(value.text for _, value in s.values) for s in swapped]
    assert shown == ["A31", "C22", "B13", "A54", "B45"]
