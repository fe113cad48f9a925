"""What a term variable may be, and when the search admits to a bound."""

import pytest
from reachability.shorthand import agreement, never, protocol, role, secret, told, verdicts
from searching import find_attack

from smtassert.advice.vacuity import vacuity
from smtassert.budget import Budget
from smtassert.errors import UndecidedError

HELD = {"A": {"terms": ["s", "k"], "assertions": ["p(h(c))"]}}
FIELDS = {"nonces": ["s"], "keys": ["k"], "constants": ["c", "d"], "knowledge": HELD}


def checked(roles, sessions, *goals, **fields):
    return protocol(roles, sessions, *(goals or [secret("s")]), **{**FIELDS, **fields})


def attack(roles, sessions, *goals, **fields):
    found = checked(roles, sessions, *goals, **fields)
    return told(find_attack(found, found.goals[0]).run)


def test_a_term_variable_takes_a_term_of_any_depth():
    deep = "h(" * 12 + "c" + ")" * 12
    roles = {"gate": role("term x", "receive x", "send {x}_k", f"receive {{{deep}}}_k", "send s")}
    assert attack(roles, "gate A")[0] == f"A receive {deep}"


def test_a_term_variable_used_as_a_key_may_be_a_public_key():
    roles = {"gate": role("term x", "receive x", "send {s}_x")}
    assert attack(roles, "gate A", secret("{s}_pk(B)"))[0] == "A receive n_I1"
    roles = {"gate": role("term x", "receive {x}_k", "send {s}_x")}
    for key, verdict in (
        ("pk(B)", "holds"),
        ("pk(I)", "fails"),
        ("h(c)", "fails"),
        ("h(k)", "holds"),
    ):
        knowledge = {**HELD, "I": {"terms": [f"{{{key}}}_k"]}}
        knowledge["A"] = {"terms": ["s", "k", key]}
        assert verdicts(checked(roles, "gate A", knowledge=knowledge)) == [verdict]


def test_the_intruder_chooses_so_that_it_has_a_compound_key():
    roles = {"gate": role("nonce n", "receive n", "send {s}_h((n, k))")}
    knowledge = {**HELD, "I": {"terms": ["h((d, k))"]}}
    assert attack(roles, "gate A", knowledge=knowledge) == ["A receive d", "A send {s}_h((d, k))"]
    assert verdicts(checked(roles, "gate A")) == ["holds"]


def test_a_signing_oracle_gives_two_signatures_for_one_by_blinding():
    roles = {
        "signer": role("term x", "receive x", "send {x}_sk(id)"),
        "checker": role("nonce x", "receive {x}_sk(A)"),
    }
    assert attack(roles, "signer A, checker B", agreement("checker", "signer", "x")) == [
        "A receive blind(n_I1, n_I2)",
        "A send {blind(n_I1, n_I2)}_sk(A)",
        "B receive {n_I1}_sk(A)",
    ]


def test_a_signing_oracle_that_tags_what_it_signs_cannot_be_blinded():
    roles = {
        "signer": role("term x", "receive x", "send {c, x}_sk(id)"),
        "checker": role("term x", "receive {c, x}_sk(A)"),
    }
    goal = agreement("checker", "signer", "x")
    assert verdicts(checked(roles, "signer A, checker B", goal)) == ["holds"]


def test_a_blind_signature_is_unblinded():
    roles = {"signer": role("term m, nonce b", "receive blind(m, b)", "send {blind(m, b)}_sk(id)")}
    assert attack(roles, "signer A", secret("{h(c)}_sk(A)"))[0] == "A receive blind(h(c), n_I1)"


def test_a_ballot_is_mauled_where_its_parts_are_term_variables():
    fields = {"knowledge": {**HELD, "I": {"terms": ["ballot(s, k, pk(A))"]}}}
    actions = "receive ballot(v, r, pk(id))", "send {v}_sk(id)"
    roles = {"opener": role("term v r", actions[0], "send c")}
    roles["caster"] = role("term v r", "send ballot(v, r, pk(id))")
    goal = agreement("opener", "caster", "v")
    sessions = "opener A, caster A v=s r=k"
    assert verdicts(checked(roles, sessions, goal, **fields)) == ["fails"]
    roles = {"opener": role("term v r", *actions)}
    assert verdicts(checked(roles, "opener A", secret("{sum(s, s)}_sk(A)"), **fields)) == ["fails"]
    roles = {"opener": role("nonce v, key r", *actions)}
    assert verdicts(checked(roles, "opener A", secret("{sum(s, s)}_sk(A)"), **fields)) == ["holds"]


def test_a_tally_is_matched_against_the_ballots_that_the_intruder_holds():
    roles = {
        "voter": role("nonce r", "send ballot(s, r, pk(S)) | fresh r"),
        "trustee": role(
            "nonce v w r q",
            "receive sum(ballot(v, r, pk(id)), ballot(w, q, pk(id)))",
            "send sum(v, w)",
        ),
    }
    goals = secret("sum(s, c)"), secret("sum(s, s)"), secret("s")
    found = checked(roles, "voter A, trustee S", *goals, predicates={"p": 1})
    assert verdicts(found) == ["fails", "fails", "holds"]


def test_a_comparison_binds_a_term_variable_exactly():
    roles = {"gate": role("term x", "receive x", "confirm x = h(k)", "send s")}
    assert verdicts(checked(roles, "gate A")) == ["holds"]


def test_a_predicate_binds_a_term_variable_exactly():
    roles = {"gate": role("term x", "receive x", "confirm p(x)", "send {s}_x")}
    assert attack(roles, "gate A")[0] == "A receive h(c)"
    knowledge = {"A": {"terms": ["s", "k"], "assertions": ["p(h(k))"]}}
    assert verdicts(checked(roles, "gate A", knowledge=knowledge)) == ["holds"]


def test_a_term_variable_that_no_assertion_meets_is_not_bounded():
    roles = {"relay": role("term x", "receive x", "confirm p(h(c))", "deny q(c)", "send {x}_k")}
    assert verdicts(checked(roles, "relay A", secret("s"), never("q(c)"))) == ["holds", "holds"]


def test_a_term_variable_bound_by_a_held_ciphertext_is_not_bounded():
    roles = {"gate": role("term x", "receive {x}_k", "deny p(x)", "send s")}
    knowledge = {**HELD, "I": {"terms": ["{h(c)}_k"]}}
    assert verdicts(checked(roles, "gate A", knowledge=knowledge)) == ["holds"]


def test_a_free_term_variable_in_an_assertion_is_named_if_no_attack_is_found():
    roles = {"gate": role("term x", "receive x", "confirm p(x)", "deny p(x)", "send s")}
    found = checked(roles, "gate A", theory=["forall y: q(y) => p(y)"])
    with pytest.raises(UndecidedError, match="the term variable x of gate reaches an assertion"):
        find_attack(found, found.goals[0])


def test_a_check_on_a_free_term_variable_is_no_bound_if_passing_it_does_no_harm():
    roles = {"gate": role("term x", "receive x", "deny p(x)", "send {s}_k")}
    assert verdicts(checked(roles, "gate A")) == ["holds"]


def test_a_warning_under_a_bound_names_the_action_and_the_bound():
    roles = {"gate": role("term x", "receive x", "confirm p(x)", "deny p(x)", "send {s}_k")}
    found = checked(roles, "gate A", theory=["forall y: q(y) => p(y)"])
    (warning,) = vacuity(found, found.goals[0], Budget(0))
    assert warning.startswith("perhaps actions 3 to 4 happen in no run: session 1 (A as gate)")
    assert "the term variable x of gate reaches an assertion" in warning


def test_an_attack_is_found_in_spite_of_a_bound():
    roles = {"gate": role("term x", "receive x", "deny p(x)", "send s")}
    assert attack(roles, "gate A") == ["A receive n_I1", "A deny p(n_I1)", "A send s"]


def test_an_agent_cannot_send_what_it_bound_inside_a_term_that_it_cannot_open():
    roles = {"relay": role("nonce n", "receive {n}_k", "send n")}
    knowledge = {"I": {"terms": ["{s}_k"]}}
    assert verdicts(checked(roles, "relay B", knowledge=knowledge)) == ["holds"]


def test_a_term_variable_can_hand_an_agent_the_key_that_it_lacks():
    roles = {"relay": role("nonce n, term x", "receive ({n}_k, x)", "send n")}
    knowledge = {"I": {"terms": ["{s}_k", "{k}_pk(B)"]}}
    assert attack(roles, "relay B", knowledge=knowledge)[0] == "B receive ({s}_k, {k}_pk(B))"


def test_the_intruder_keeps_the_fresh_values_of_a_session_that_it_plays():
    roles = {"hasher": role("nonce n", "send h(n) | fresh n")}
    roles["audit"] = role("nonce n", "receive n", "confirm I sent h(n)", "insert q(c)")
    assert verdicts(checked(roles, "hasher I, audit I", never("q(c)"))) == ["fails"]


def test_a_value_that_only_an_assertion_has_may_be_any_name_made_so_far():
    roles = {
        "maker": role("nonce n", "send {n}_k | fresh n"),
        "gate": role("nonce n", "receive ; c = c or exists x: p({x}_n)", "send n"),
    }
    goals = secret("s"), secret("n", "maker")
    assert verdicts(checked(roles, "gate A, maker A", *goals)) == ["fails", "fails"]


def test_a_term_variable_is_not_bounded_where_no_fact_could_give_the_claim():
    roles = {"relay": role("term x", "receive x", "deny q(x)", "send (c, x)")}
    goals = secret("s"), never("exists y: A sent {c}_y"), never("A sent (c, h(d))")
    assert verdicts(checked(roles, "relay A", *goals)) == ["holds", "holds", "fails"]


def test_a_term_variable_used_as_a_key_may_take_several_parts_of_a_sum():
    roles = {"gate": role("term x", "receive {sum(x, c)}_k", "send {s}_x")}
    knowledge = {**HELD, "I": {"terms": ["{sum(c, d, d)}_k"]}}
    assert attack(roles, "gate A", knowledge=knowledge)[1] == "A send {s}_sum(d, d)"
