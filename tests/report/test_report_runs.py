import json

import pytest
from reporting import check, flat, outcome, protocol, text

from smtassert.analysis import questions
from smtassert.budget import Budget
from smtassert.check.runs.runs import Run
from smtassert.report import as_json, as_text, narrate, narrate_verified_attack
from smtassert.report.document import Chart, all_blocks
from smtassert.report.narration.differences import merged
from smtassert.report.spans import spelt, words

LOWE = "runs/needham_schroeder"


def one_role(actions, goal, variables=None, **fields):
    (found,) = check(
        agents=["A", "B"],
        roles={"r": {"variables": variables or {}, "actions": actions}},
        sessions=[{"role": "r", "agent": "A"}],
        goals=[{"name": "g", **goal}],
        **fields,
    )
    return found


def test_lowes_attack_is_told_step_by_step():
    assert [line.strip() for line in text(outcome(LOWE, 2)).splitlines() if line] == [
        "[!!] the responder's nonce is secret: FAILS, attack found (as expected)",
        "The intruder learns nb_2, which B as responder takes to be secret.",
        "Sessions:",
        "A as initiator, who believes it talks to I (its b)",
        "B as responder, who believes it talks to A (its a)",
        "Attack:",
        "1. A sends {(na_1, A)}_pk(I)",
        "na_1 is fresh.",
        "2. B receives {(na_1, A)}_pk(B)",
        "The intruder opens message 1 with sk(I) and gets (na_1, A).",
        "It encrypts (na_1, A) with pk(B).",
        "3. B sends {(na_1, nb_2)}_pk(A)",
        "nb_2 is fresh.",
        "4. A receives {(na_1, nb_2)}_pk(A)",
        "The intruder forwards message 3.",
        "5. A sends {nb_2}_pk(I)",
        "6. B receives {nb_2}_pk(B)",
        "The intruder opens message 5 with sk(I) and gets nb_2.",
        "It encrypts nb_2 with pk(B).",
        "Why the goal breaks:",
        "B as responder has finished among honest agents, so its nb should be secret.",
        "The intruder now derives nb_2.",
        "The intruder got it out of message 5.",
    ]


def test_a_broken_agreement_says_where_the_partner_disagrees():
    assert flat(outcome(LOWE, 3)).endswith("But A as initiator has b = I.")


def test_an_attack_without_its_goal_is_still_told():
    assert flat(outcome(LOWE, 2).evidence).endswith("The intruder got it out of message 5.")
    assert flat(outcome(LOWE, 3).evidence).endswith("No partner has.")


def test_a_key_is_explained_before_what_it_opens():
    actions = [
        {"action": "send", "fresh": ["s", "k"], "term": "{s}_k"},
        {"action": "send", "term": "{k}_sk(A)"},
    ]
    goal = {"kind": "secret", "role": "r", "term": "s"}
    assert flat(one_role(actions, goal, {"s": "nonce", "k": "key"})).endswith(
        "The intruder opens message 2 with pk(A) and gets k_1. "
        "The intruder opens message 1 with k_1 (from message 2) and gets s_1."
    )


def test_a_name_of_the_intruders_own_is_said_to_be_made_up():
    actions = [
        {"action": "receive", "term": "k"},
        {"action": "send", "fresh": ["s"], "term": "{s}_k"},
    ]
    goal = {"kind": "secret", "role": "r", "term": "s"}
    said = flat(one_role(actions, goal, {"s": "nonce", "k": "key"}))
    assert "1. A receives k_I1 The intruder makes up k_I1. 2." in said


def test_a_forged_assertion_names_its_source_and_the_signing_key():
    said = flat(outcome("runs/foo_resigned"))
    assert "from message 1, stripping a signature, and signs with sk(I)." in said
    assert "That rests on what it learnt in steps 4 and 7." in said


def test_every_holds_about_runs_says_what_it_covers():
    for found in (outcome(LOWE, 0), outcome(LOWE, 1)):
        assert flat(found).endswith(
            "The verdict covers exactly: sessions A as initiator; B as responder "
            "sorts any agent for b and a; any nonce for nb and na "
            "(`--untyped` tries any term for nonces and keys) "
            "compromised none local rules exists_elim, or_elim and strip"
        )
    weakened = one_role(
        [{"action": "send", "term": "A"}], {"kind": "executable"}, compromised=["B"]
    )
    assert as_json(weakened)["coverage"]["compromised"] == ["B"]


def test_a_stall_names_the_action_and_what_was_not_derivable():
    found = one_role([{"action": "send", "term": "sk(B)"}], {"kind": "executable"})
    obstacle = "session 1 (A as r) cannot take its action 1 (send): A cannot derive sk(B)"
    assert obstacle in flat(found)
    assert as_json(found)["obstacles"] == [obstacle]


def test_an_attack_is_in_the_json_with_its_notes():
    attack = json.loads(json.dumps(as_json(outcome(LOWE, 2))))["attack"]
    assert attack["steps"][3] == {
        "step": 4,
        "session": 1,
        "agent": "A",
        "role": "initiator",
        "action": "receive",
        "term": "{(na_1, nb_2)}_pk(A)",
        "notes": ["The intruder forwards message 3."],
    }
    assert "The intruder now derives nb_2." in attack["breach"]


def test_a_verified_attack_states_the_goal_and_the_sessions():
    found = outcome(LOWE, 2)
    said = as_text(narrate_verified_attack(found.goal, found.evidence), width=400)
    assert "In no run does the intruder derive the nb of a finished, honest session of" in said
    assert "2.  B as responder" in said


def test_twins_are_one_chart_with_their_differences_marked():
    found = outcome("privacy/guessable", 0)
    assert "1. A#1 sends {yes}_pk(B) 2. A#2 sends {([yes | no], r_2)}_pk(B)" in flat(found)
    (chart,) = [block for block in all_blocks(narrate(found).blocks) if isinstance(block, Chart)]
    marked = [(s.style, s.text) for s in chart.moves[1].contents[0] if s.style != "code"]
    assert marked == [("first", "yes"), ("second", "no")]


@pytest.mark.parametrize(
    ("first", "second", "both"),
    [
        ("{a}_k", "{a}_h(k)", "{a}_[k | h(k)]"),
        ("h(a, b)", "g(a, b)", "[h(a, b) | g(a, b)]"),
        ("(a, h(b), c)", "(a, h(d), e)", "(a, h([b | d]), [c | e])"),
        ("(a, b)", "(a, b, c)", "([a, b | a, b, c])"),
        ("(a, b)", "{a}_b", "[(a, b) | {a}_b]"),
        ("{{a}_k}_l", "{{b}_k}_l", "{{[a | b]}_k}_l"),
        ("A says (exists x: p(x, a))", "A says (exists x: p(x, b))", None),
    ],
)
def test_the_smallest_whole_terms_that_differ_are_marked(first, second, both):
    line = merged(words(first, "code"), words(second, "code"))
    assert spelt(line) == (both or first.replace("a)", "[a | b])"))


def test_a_privacy_attack_is_told_once_and_ends_in_its_test():
    said = flat(outcome("privacy/guessable", 1))
    assert said.count("A#1 sends") == 1
    assert "! 1. A#1 sends {[yes | no]}_pk(B) The intruder's test:" in said
    assert "w1 is the term of step 1." in said
    assert "Proof" not in said


def test_a_run_beside_a_shorter_one_shows_the_missing_step():
    run = outcome(LOWE, 0).evidence
    comparison = questions.compare(run, Run.start(run.protocol), Budget())
    assert "! 1. A sends {(na_1, A)}_pk(B) Only on the first side." in flat(comparison)


def test_a_run_of_no_steps_says_so():
    assert text(Run.start(protocol(LOWE))) == "Run: no step is taken."


@pytest.mark.parametrize("width", [40, 72, 100])
def test_long_assertions_keep_to_the_width(width):
    attacks = (outcome("privacy/foo_named_cast"), outcome("elections/helios_uncertified"))
    for thing in (protocol("privacy/helios_copy_attack"), *attacks):
        said = text(thing, width=width)
        assert said.isascii()
        assert max(map(len, said.splitlines())) <= width


def test_a_replay_is_told_as_two_sessions_that_share_a_partner():
    message = {"term": "{n}_sk(A)"}
    (found,) = check(
        agents=["A", "B"],
        roles={
            "signer": {
                "variables": {"n": "nonce"},
                "actions": [{"action": "send", "fresh": ["n"], **message}],
            },
            "reader": {"variables": {"n": "nonce"}, "actions": [{"action": "receive", **message}]},
        },
        sessions=[{"role": "signer", "agent": "A"}, {"role": "reader", "agent": "B", "count": 2}],
        goals=[
            {"name": "g", "kind": "agreement", "role": "reader", "with": "signer"}
            | {"on": {"n": "n"}, "injective": True}
        ],
    )
    assert flat(found).endswith(
        "B#2 as reader and B#3 as reader have finished with n = n_1. "
        "Each needs a partner of its own, but they have to share A as signer."
    )


def test_unblinding_is_told():
    actions = [{"action": "send", "fresh": ["s"], "term": "({blind(s, B)}_sk(A), A)"}]
    goal = {"kind": "secret", "role": "r", "term": "{s}_sk(A)"}
    assert flat(one_role(actions, goal, {"s": "nonce"})).endswith(
        "The intruder unblinds {blind(s_1, B)}_sk(A) (from message 1) with B and gets {s_1}_sk(A)."
    )


def test_a_handle_may_stand_for_a_term_held_at_the_start():
    assert "which the intruder held at the start." in flat(outcome("privacy/prior_knowledge"))


def test_a_protocol_shows_its_roles_and_says_once_what_all_know():
    said = flat(protocol("privacy/foo"))
    assert "Every agent knows: valid(yes) valid(no) A knows: elg(V0) elg(V1) Role voter" in said
    assert "3. insert voted(V, {v}_k) (atomic)" in said


def test_a_private_receive_points_at_its_send():
    message = {"term": "A", "assertion": "A = A"}
    (found,) = check(
        agents=["A", "B"],
        roles={
            "teller": {"actions": [{"action": "send", "private": "B", **message}]},
            "hearer": {"actions": [{"action": "receive", "private": "A", **message}]},
        },
        sessions=[{"role": "teller", "agent": "A"}, {"role": "hearer", "agent": "B"}],
        goals=[{"name": "g", "kind": "executable"}],
    )
    assert flat(found.evidence).endswith(
        "1. A sends privately to B: A with A = A 2. B receives privately from A: message 1"
    )
