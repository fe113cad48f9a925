"""Complete runs, stalls, warnings of vacuity, and leaks over runs."""

from pathlib import Path

from reachability.shorthand import protocol, role, secret, told

from smtassert.advice.vacuity import vacuity
from smtassert.budget import Budget, BudgetExceeded, spending
from smtassert.schema import load
from smtassert.search.reachability import find_complete_run, leaks_in_runs
from smtassert.syntax.terms import INTRUDER

ACCEPTANCE = Path(__file__).parent.parent / "acceptance"
FIELDS = {"nonces": ["s"], "keys": ["k"], "constants": ["c", "d"]}


def stall(roles, sessions, **fields):
    stuck = protocol(roles, sessions, **FIELDS, **fields)
    return [obstacle.describe(stuck) for obstacle in find_complete_run(stuck).obstacles]


def warnings(roles, sessions, goal, budget=None):
    checked = protocol(roles, sessions, goal, **FIELDS)
    return vacuity(checked, checked.goals[0], budget or Budget(0))


def test_the_complete_run_is_the_honest_one():
    assert told(find_complete_run(load(ACCEPTANCE / "runs/needham_schroeder.json"))) == [
        "A send {(na_1, A)}_pk(B)",
        "B receive {(na_1, A)}_pk(B)",
        "B send {(na_1, nb_2)}_pk(A)",
        "A receive {(na_1, nb_2)}_pk(A)",
        "A send {nb_2}_pk(B)",
        "B receive {nb_2}_pk(B)",
    ]


def test_an_honest_run_delivers_each_message_once_and_after_it_is_sent():
    roles = {"hearer": role("nonce n", "receive n"), "talker": role("nonce n", "send n | fresh n")}
    run = find_complete_run(protocol(roles, "hearer B, hearer B, talker A, talker A"))
    assert told(run) == ["A send n_3", "A send n_4", "B receive n_3", "B receive n_4"]


def test_the_intruder_helps_where_forwarding_cannot_finish():
    roles = {"hearer": role("nonce n", "receive h(n)")}
    assert told(find_complete_run(protocol(roles, "hearer B"))) == ["B receive h(n_I1)"]


def test_a_stall_names_the_term_that_the_intruder_lacks():
    assert stall({"hearer": role("agent a, nonce n", "receive {a, n}_k")}, "hearer B") == [
        "session 1 (B as hearer) cannot take its action 1 (receive): "
        "the intruder cannot derive {(A, n)}_k"
    ]


def test_a_stall_names_the_term_that_a_sender_lacks():
    assert stall({"talker": role("nonce n", "send c", "send {n}_k | fresh n")}, "talker A") == [
        "session 1 (A as talker) cannot take its action 2 (send): "
        "A cannot derive {n_1}_k, as it lacks k"
    ]


def test_a_stall_names_the_action_inside_an_atomic_step():
    roles = {"once": role("", "insert p(c)", "deny p(c) | atomic")}
    assert stall(roles, "once A") == [
        "session 1 (A as once) cannot take its action 2 (deny): A derives p(c)"
    ]


def test_a_stall_says_when_only_a_local_rule_is_missing():
    knowledge = {"A": {"assertions": ["B says p(c)"]}}
    (reason,) = stall({"talker": role("", "send ; p(c)")}, "talker A", knowledge=knowledge)
    assert reason.endswith("A needs a local rule to derive p(c), so cannot communicate it")


def test_a_stall_says_who_is_waited_for():
    roles = {"early": role("", "phase go"), "late": role("", "receive c | private A", "phase go")}
    assert [reason.split(": ")[1] for reason in stall(roles, "early A, late B")] == [
        "B has not reached the phase 'go'",
        "A has sent no private message that matches c",
    ]


def test_a_protocol_in_which_all_can_happen_has_no_warning():
    checked = load(ACCEPTANCE / "privacy/helios.json")
    assert vacuity(checked, checked.goals[1], Budget(0)) == ()


def test_sessions_that_cannot_finish_together_are_no_cause_for_a_warning():
    roles = {"once": role("", "deny p(c)", "insert p(c) | atomic")}
    assert warnings(roles, "once A, once A", secret("s", "once")) == ()


def test_actions_that_happen_in_no_run_are_named():
    roles = {"hearer": role("", "receive c", "confirm p(c)", "send d")}
    assert warnings(roles, "hearer A, hearer A", secret("s")) == (
        "actions 2 to 3 happen in no run: "
        "session 1 (A as hearer) cannot take its action 2 (confirm): A cannot derive p(c)",
    )


def test_a_receive_happens_though_the_action_after_it_cannot():
    roles = {"hearer": role("nonce n", "receive n", "confirm p(n)", "send d")}
    (warning,) = warnings(roles, "hearer A", secret("s"))
    assert warning.startswith("actions 2 to 3 happen in no run")


def test_a_role_that_finishes_only_with_the_intruder_is_named():
    roles = {"hearer": role("agent a", "receive {c}_sk(a)")}
    assert warnings(roles, "hearer B", secret("s", "hearer")) == (
        "no honest session of hearer ever finishes: "
        "session 1 (B as hearer) cannot take its action 1 (receive): "
        "the intruder cannot derive {c}_sk(A)",
    )


def test_a_role_without_an_honest_session_is_named():
    roles = {"talker": role("agent b", "send b")}
    assert warnings(roles, "talker A b=I", secret("s", "talker")) == (
        "no session of talker is honest, so the goal says nothing",
    )


def test_a_check_for_vacuity_that_runs_out_of_time_says_so():
    roles = {"hearer": role("", "receive s")}
    (warning,) = warnings(roles, "hearer A", secret("s"), Budget(1e-9))
    assert warning.startswith("could not finish checking that every action can happen: the time")


def leaky():
    def certified(other):
        return f"send {{v}}_k ; exists x, y: {{v}}_k = {{x}}_y and (x = 0 or x = {other})"

    roles = {"voter": role("nonce v", certified(1), certified(2), "send k")}
    return protocol(roles, "voter A v=0", keys=["k"], knowledge={"A": {"terms": ["k"]}})


def test_a_leak_is_found_in_the_middle_of_a_run_that_later_opens_the_term():
    found, runs = leaks_in_runs(leaky(), INTRUDER)
    assert [str(leak.assertion) for leak in found.leaks] == ["exists y: {0}_k = {0}_y"]
    assert [len(run.steps) for run in runs] == [2]
    assert not found.undecided


def test_a_protocol_whose_certificates_tell_nothing_has_no_leak():
    found, _ = leaks_in_runs(load(ACCEPTANCE / "runs/foo_registration.json"), INTRUDER)
    assert (found.leaks, found.undecided) == ((), ())


def test_a_search_for_leaks_that_runs_out_of_time_keeps_what_it_found():
    class Brief(Budget):
        def check(self):
            if self.states > 3:
                raise BudgetExceeded("time is up")

    with spending(Brief()):
        found, _ = leaks_in_runs(leaky(), INTRUDER)
    assert len(found.leaks) == 1
    assert found.undecided == ("time is up, so not every run was tried",)
