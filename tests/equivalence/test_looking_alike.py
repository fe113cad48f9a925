"""Two lists of sessions against the active intruder."""

from pathlib import Path

import pytest
from equivalence.two_sides import receive, send, sides, verdict
from searching import look_alike

from smtassert.errors import UndecidedError
from smtassert.model.sides import sides as sides_of
from smtassert.schema import load
from smtassert.search.equivalence.confirmation import compare_runs

PRIVACY = Path(__file__).parent.parent / "acceptance" / "privacy"


def anonymity_sides(name):
    protocol = load(PRIVACY / f"{name}.json")
    (goal,) = [goal for goal in protocol.goals if goal.kind == "anonymity"]
    return sides_of(protocol, goal)


def role(actions, **variables):
    return {"variables": variables, "actions": actions}


def network_steps(run):
    return [event for event in run.events if event.on_network]


def test_the_example_of_foo_finishes_and_swaps_the_anonymous_votes():
    comparison = look_alike(*anonymity_sides("foo"))
    assert compare_runs(*comparison.runs).verdict == "holds"
    casters = [
        [event.agent.text for event in run.events if event.kind == "anonymous_send"]
        for run in comparison.runs
    ]
    assert casters[0] == casters[1][::-1]
    assert all(map(comparison.runs[0].state.is_finished, range(6)))


def test_the_attack_on_foo_without_phases_is_a_shortest_one():
    comparison = look_alike(*anonymity_sides("foo_no_phases"))
    assert len(network_steps(comparison.runs[comparison.alone])) == 5
    assert comparison.separator.handles[0].message == 4


def test_a_sealed_term_from_the_start_serves_as_a_handle():
    protocol = load(PRIVACY / "prior_knowledge.json")
    comparison = look_alike(protocol, protocol.with_sessions(protocol.goals[0].sessions))
    assert repr(comparison.separator.test) == "held1 = w1"


def test_an_active_intruder_tells_what_an_eavesdropper_cannot():
    roles = {
        vote: role([send(f"{{{vote}}}_k"), receive("x"), send("{x}_k")], x="nonce")
        for vote in ("yes", "no")
    }
    comparison = look_alike(
        *sides(roles, ["A yes"], ["A no"]), without=["by_session", "equal_sides"]
    )
    assert (comparison.verdict, comparison.is_shortest) == ("fails", True)
    assert len(network_steps(comparison.runs[comparison.alone])) == 3


def test_the_step_that_the_other_side_cannot_take_is_named():
    roles = {"open": [receive("{yes}_pk(A)")], "locked": [receive("{m}_pk(A)")]}
    comparison = look_alike(*sides(roles, ["A open"], ["A locked"]))
    assert (comparison.verdict, comparison.alone) == ("fails", 0)
    assert "A receives {yes}_pk(A) on the first side" in comparison.notice
    assert "second side takes no such step" in comparison.notice


def test_a_local_step_that_changes_nothing_seen_is_not_noticed():
    confirm = {"action": "confirm", "assertion": "p(yes)"}
    roles = {"plain": [send("m")], "careful": [confirm, send("n"), {**confirm, "action": "deny"}]}
    assert verdict(*sides(roles, ["A plain"], ["A careful"])) == "holds"


def test_an_atomic_step_has_no_half():
    roles = {"two": [send("m"), send("n")], "one": [send("m"), send("n", atomic=True)]}
    assert verdict(*sides(roles, ["A two"], ["A one"])) == "fails"
    assert verdict(*sides(roles, ["A one"], ["A one"])) == "holds"


def test_a_mix_needs_another_pairing_in_each_run():
    ballot = {"action": "send", "term": "v", "private": "T"}
    cast = {"action": "anonymous_send", "term": "x"}
    barrier = {"action": "phase", "name": "mix"}
    roles = {
        "voter": role([ballot], v="nonce"),
        "mix": role([receive("x", private="V"), barrier, cast], x="nonce", V="agent"),
    }

    def sessions(first, second):
        return [
            {"role": "voter", "agent": "A", "with": {"v": first}},
            {"role": "voter", "agent": "B", "with": {"v": second}},
            *[{"role": "mix", "agent": "T", "with": {"V": voter}} for voter in "AB"],
        ]

    assert verdict(*sides(roles, sessions("yes", "no"), sessions("no", "yes"))) == "holds"
    assert verdict(*sides(roles, sessions("yes", "no"), sessions("no", "no"))) == "fails"


def test_a_send_that_leans_on_another_session_is_not_taken_for_granted():
    # On the second side T can send only after A's private message, which comes after A's phase.
    roles = {
        "give": [send("yes"), send("m", private="T")],
        "take": role([receive("x", private="A")], x="nonce"),
        "own": role([send("x", fresh=["x"])], x="nonce"),
        "borrowed": [send("m")],
    }
    common = ["A give", "T take"]
    assert verdict(*sides(roles, [*common, "T own"], [*common, "T borrowed"])) == "fails"


def test_a_free_term_variable_is_exact():
    replies = {"echo": "x", "hash": "h(x)", "seal": "{x}_k", "reseal": "{x}_l"}
    roles = {name: role([receive("x"), send(term)], x="term") for name, term in replies.items()}
    assert verdict(*sides(roles, ["A seal"], ["A reseal"])) == "holds"
    assert verdict(*sides(roles, ["A echo"], ["A hash"])) == "fails"


def test_a_term_variable_that_only_a_held_term_fits_is_exact():
    roles = {n: role([send(f"{{{n}}}_k"), receive("{x}_k"), send("h(x)")], x="term") for n in "mn"}
    assert verdict(*sides(roles, ["A m"], ["A n"])) == "holds"


def test_a_twin_may_give_a_term_variable_a_term_of_any_size():
    roles = {
        "any": role([receive("x")], x="term"),
        "pair": role([receive("(x, y)")], x="nonce", y="key"),
    }
    comparison = look_alike(*sides(roles, ["A pair"], ["A any"]))
    assert (comparison.verdict, comparison.alone) == ("fails", 1)


def test_a_run_is_not_called_lone_while_its_twin_may_need_an_untried_value():
    roles = {
        "any": role([send("yes"), receive("x", atomic=True)], x="term"),
        "pair": [send("yes"), receive("(yes, no)", atomic=True)],
    }
    assert (
        look_alike(
            *sides(roles, ["A pair"], ["A any"]), without=["by_session", "equal_sides"]
        ).alone
        == 1
    )


@pytest.mark.parametrize("vote", ["x", "ballot(x, x, d)"])
def test_a_ballot_of_term_variables_may_be_any_sum_of_held_ballots(vote):
    tally = receive(f"ballot({vote}, y, e)")
    roles = {
        n: role([send(f"ballot(ballot({n}, {n}, d), r, e)"), tally], x="term", y="term")
        for n in "mn"
    }
    with pytest.raises(UndecidedError, match=r"the term variable [xy] of [mn] "):
        look_alike(*sides(roles, ["A m"], ["A n"]))


def test_a_shortest_attack_may_need_a_compound_value():
    def checking(secret):
        confirm = {"action": "confirm", "assertion": f"x = h({secret})", "atomic": True}
        return role([receive("x"), confirm], x="term")

    roles = {"yes": checking("yes"), "m": checking("m")}
    roles |= {"same": [send("m"), send("m")], "other": [send("m"), send("n")]}
    protocols = sides(roles, ["B yes", "A same"], ["B m", "A other"])
    comparison = look_alike(*protocols, without=["by_session", "equal_sides"])
    assert [str(event.term) for event in network_steps(comparison.runs[0])] == ["h(yes)"]


def test_a_sum_that_is_sealed_in_some_orders_only_is_exact():
    roles = {"parts": [send("(m, n)")], "total": [send("sum(m, n)")], "other": [send("sum(m, r)")]}
    roles["swapped"] = [send("(n, m)")]
    assert verdict(*sides(roles, ["A parts", "A total"], ["A swapped", "A total"])) == "holds"
    assert verdict(*sides(roles, ["A parts", "A total"], ["A parts", "A other"])) == "fails"


def test_the_intruder_knows_the_parameters_of_a_compromised_agent():
    roles = {"keep": role([{"action": "insert", "assertion": "p(v)"}], v="nonce")}
    left, right = ([{"role": "keep", "agent": "B", "with": {"v": v}}] for v in "mn")
    assert verdict(*sides(roles, left, right)) == "holds"
    assert verdict(*sides(roles, left, right, compromised=["B"])) == "fails"
