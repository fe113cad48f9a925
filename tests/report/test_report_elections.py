"""Boards, branches, corrupt agents, the election goals and trust tables, as they are told."""

import json
from dataclasses import replace

import pytest
from reporting import flat, text
from scripted import (
    act,
    attacked,
    changed_vote,
    election,
    forged,
    play,
    role,
    told_apart,
    trust_table,
)

from smtassert import schema
from smtassert.analysis.outcomes import Outcome
from smtassert.analysis.questions import check_goal
from smtassert.analysis.trust import TrustRow, TrustTable
from smtassert.budget import Budget
from smtassert.report import as_json, latex

CAST_AND_VERIFIED = (1, forged(3, "V0", "yes", "r_1"), 1)


def alone(*actions, goals=(), sessions=({},), variables=None, **fields):
    roles = {"r": role(*actions, **(variables or {}))}
    sessions = [{"role": "r", "agent": "A", **session} for session in sessions]
    goals = [{"name": "g", **goal} for goal in goals]
    fields = {"agents": ["A", "B"], "roles": roles, "sessions": sessions, "goals": goals, **fields}
    return schema.from_dict(fields)


def test_a_changed_vote_is_named_first_and_shown_beside_the_votes_cast():
    assert [line.strip() for line in text(changed_vote()).splitlines() if line][1:] == [
        "The intruder changes V0's verified vote for yes into one for no.",
        "S is corrupt.",
        "voter  cast            counted",
        "V0     yes (verified)  changed to no",
        "V1     nothing         nothing",
        "Sessions:",
        "V0 as voter, with v = yes",
        "T as tally",
        "Attack:",
        "1. V0 sends to S: ballot(yes, r_1, pk(T))",
        "r_1 is fresh.",
        "S is not honest, so the link is open.",
        "2. The intruder, as S#3, posts on box: (V0, ballot(yes, r_1, pk(T)))",
        "The intruder builds the entry from V0 and ballot(yes, r_1, pk(T)) (from message 1).",
        "3. V0 reads on box: (V0, ballot(yes, r_1, pk(T)))",
        "4. The intruder, as S#4, posts on box: (V0, ballot(no, n_I1, pk(T)))",
        "The intruder makes up n_I1.",
        "The intruder builds the entry from V0, no, n_I1 and pk(T).",
        "It replaces the entry of step 2.",
        "5. T closes box",
        "6. T collects and sums box: result = no",
        "It takes the entry of step 4.",
        "Why the goal breaks:",
        "T as tally has the result no.",
        "V0 has verified its vote for yes, and the result has too few of those.",
        "No voter accounts for a further vote for no.",
    ]


def test_an_added_vote_has_a_row_of_its_own():
    said = flat(attacked(election(corrupt=["S"]), *CAST_AND_VERIFIED, forged(4, "I", "no"), 5, 5))
    assert "The intruder adds a vote that no voter cast, for no." in said
    assert "V0 yes (verified) yes V1 nothing nothing no voter added no" in said


def test_a_vote_that_was_not_verified_can_be_changed_too():
    said = flat(attacked(election(corrupt=["S"]), 1, forged(3, "V0", "no"), 5, 5))
    assert "The intruder changes V0's vote for yes into one for no." in said
    assert "V0 yes (not verified) changed to no" in said


def test_a_dropped_vote_is_put_down_to_any_of_those_who_voted_alike():
    document = schema_of(election(votes=("yes", "yes"), corrupt=["S"]))
    document["sessions"].insert(4, {"role": "server", "agent": "S"})
    steps = (*CAST_AND_VERIFIED, 2, forged(4, "V1", "yes", "r_2"), 2, forged(5, "V0", "yes"))
    document["roles"]["tally"]["actions"][1]["pattern"] = "(V1, ballot(v, r, pk(T)))"
    del document["roles"]["tally"]["variables"]["V"]
    said = flat(attacked(schema.from_dict(document), *steps, 6, 6))
    assert "The intruder drops V0's or V1's verified vote for yes from the result." in said
    assert "It takes the entry of step 5. The pattern leaves out the entry of step 7." in said


def test_a_changed_vote_is_not_pinned_on_one_voter_if_another_cast_the_same():
    protocol = election(votes=("yes", "yes"), corrupt=["S"])
    document = schema_of(protocol)
    document["sessions"].insert(4, {"role": "server", "agent": "S"})
    steps = (*CAST_AND_VERIFIED, 2, forged(4, "V1", "yes", "r_2"), forged(5, "V0", "no"), 6, 6)
    said = flat(attacked(schema.from_dict(document), *steps))
    assert "The intruder changes V0's or V1's vote for yes into one for no." in said
    assert "Counting cannot tell apart voters who voted alike." in said


def schema_of(protocol):
    return json.loads(protocol.source)


def test_json_has_the_miscount_and_who_the_intruder_acts_for():
    data = as_json(changed_vote())
    assert data["summary"].startswith("The intruder changes V0's verified vote")
    assert data["attack"]["miscount"] == {
        "kind": "changed",
        "cast": {"V0": ["yes"], "V1": []},
        "verified": ["V0"],
        "counted": ["no"],
        "dropped": ["V0"],
        "added": ["no"],
    }
    post, collect = data["attack"]["steps"][1], data["attack"]["steps"][-1]
    assert [post[key] for key in ("agent", "as", "action", "board")] == ["I", "S", "post", "box"]
    assert collect["entries"] == ["(V0, ballot(no, n_I1, pk(T)))"]


def branching():
    guard = act("match", "x", pattern="{y}_k", **{"else": [act("send", "bad")]})
    absent = act("read", board="b", pattern="y", absent=True, **{"else": []})
    return alone(
        act("anonymous_receive", "x"),
        guard,
        act("post", "y", board="b"),
        absent,
        variables={"x": "term", "y": "nonce"},
        constants=["bad"],
        keys=["k"],
        boards={"b": {"secret": True}},
        knowledge={"*": {"terms": ["k"]}},
    )


def test_the_branch_that_is_taken_is_told():
    refused = play(branching(), (1, {"x": "bad"}), 1, 1)
    assert flat(refused).endswith(
        "1. A receives anonymously bad The intruder knows the message from the start. "
        "2. A cannot match bad against {y}_k So A takes the else branch. 3. A (else) sends bad"
    )
    steps = as_json(Outcome(refused.protocol, changed_vote().goal, "holds", refused))["run"]
    assert [(s.get("failed"), s.get("in_else")) for s in steps[1:]] == [(True, None), (None, True)]
    assert flat(play(branching(), (1, {"x": "{bad}_k"}), 1, 1, 1)).endswith(
        "2. A matches {bad}_k against {y}_k 3. A posts on b: bad "
        "4. A finds on b an entry that matches bad So A stops."
    )


def test_a_role_is_listed_as_a_tree():
    assert text(branching()).split("Variables: x (term), y (nonce)\n")[1].splitlines() == [
        "      1.  anonymous receive x",
        "      2.  match x against {y}_k",
        "            else, and then stop:",
        "              send bad",
        "      3.  post y on b",
        "      4.  read y on b (passes if absent)",
        "            else stop",
    ]


def test_a_deadline_is_a_step_of_the_intruder_and_any_agent_is_named_once_chosen():
    protocol = alone(
        act("phase", name="later", deadline=True), act("send", "id"), sessions=[{"agent": "*"}]
    )
    assert "any honest agent as r" in flat(protocol)
    assert flat(play(protocol, "later", (1, {"id": "B"}), 1)).endswith(
        "1. The intruder lets the deadline later pass 2. B enters the phase later 3. B sends B"
    )


def test_a_lie_is_called_one():
    protocol = alone(
        act("receive", assertion="B says p(I)"),
        goals=[{"kind": "never_derivable", "agent": "A", "assertion": "B says p(I)"}],
        predicates={"p": 1},
        knowledge={"B": {"assertions": ["p(A)"]}},
        corrupt=["B"],
    )
    assert (
        "The intruder lies, on a corrupt agent's word, that p(I). "
        "The intruder derives the assertion from that lie, and signs with sk(B)."
    ) in flat(attacked(protocol, 1))


@pytest.mark.parametrize(
    ("goal", "steps", "opening"),
    [
        ({"rule": "forall x: q(x) => p(I)"}, (1, 1), "q(A) without p(I)."),
        (
            {"rule": "forall x: q(x) => p(x)", "injective": True},
            (1, 1, 1),
            "q(A) twice, with only p(A) once to account for them.",
        ),
    ],
)
def test_a_broken_correspondence_names_its_events(goal, steps, opening):
    events = [act("event", assertion=event) for event in ("p(A)", "q(A)", "q(A)")]
    goals = [{"kind": "correspondence", **goal}]
    said = flat(attacked(alone(*events, goals=goals, predicates={"p": 1, "q": 1}), *steps))
    assert f"The intruder brings about {opening}" in said
    assert "2. A records the event q(A)" in said


def test_an_attack_on_any_number_of_sessions_names_its_counts():
    goal = {"kind": "secret", "term": "sk(A)"}
    protocol = alone(act("send", "sk(A)"), goals=[goal], sessions=[{"count": "any"}])
    found = replace(attacked(protocol.with_counts(2), 1), protocol=protocol)
    assert "Where the file allows any number, this takes 2 sessions of r by A." in flat(found)
    assert as_json(found)["counts"] == [{"role": "r", "agent": "A", "with": {}, "count": 2}]


def test_a_declared_deduction_is_named_in_an_attack_and_in_a_proof():
    goals = [{"kind": "secret", "term": "m"}, {"kind": "derivable", "agent": "B", "term": "m"}]
    protocol = alone(
        act("send", "lock(m, k)"),
        act("send", "k"),
        goals=goals,
        nonces=["m", "k"],
        functions={"lock": 2},
        deductions=["forall x, y: lock(x, y), y => x"],
        knowledge={"A": {"terms": ["m", "k"]}, "B": {"terms": ["lock(m, k)", "k"]}},
    )
    assert flat(attacked(protocol, 1, 1)).endswith(
        "The intruder gets m from message 1 and k (from message 2), "
        "by the deduction lock(x, y), y => x."
    )
    assert "Deductions: lock(x, y), y => x" in flat(protocol)
    proved = check_goal(protocol, protocol.goals[1], Budget())
    assert "Deductions used: D1 lock(x, y), y => x" in flat(proved)
    assert flat(proved).endswith("3. m deduce D1 on 1, 2")
    assert as_json(proved)["proof"][-1]["deduction"] == "forall x, y: lock(x, y), y => x"
    assert r"\par D1: $" in latex(proved.evidence.proof)


def test_a_privacy_attack_shows_where_the_sides_branch_apart():
    guard = act("match", "x", pattern="{y}_k", **{"else": [act("send", "bad")]})
    other = [{"role": "r", "agent": "A", "with": {"k": "k2"}}]
    protocol = alone(
        act("receive", "x"),
        guard,
        act("send", "ok"),
        variables={"x": "term", "y": "nonce", "k": "key"},
        sessions=[{"with": {"k": "k1"}}],
        goals=[{"kind": "indistinguishable", "sessions": other}],
        constants=["ok", "bad"],
        keys=["k1", "k2"],
        knowledge={"I": {"terms": ["{ok}_k1"]}},
    )
    assert (
        "- A [matches | cannot match] {ok}_k1 against {y}_k "
        "The pattern stands for {y}_k2. (second side) So A takes the else branch. (second side) "
        "! 2. A [sends | (else) sends] [ok | bad] The intruder's test:"
    ) in flat(told_apart(protocol, (1, {"x": "{ok}_k1"}), 1, 1))


def test_a_receipt_is_refuted_by_a_recipe_and_for_this_way_of_faking_only():
    goal = {"kind": "receipt_freeness", "role": "r", "parameter": "v", "agents": ["A", "B"]}
    protocol = alone(
        act("send", "ballot(v, n, pk(T))", fresh=["n"]),
        variables={"v": "nonce", "n": "nonce"},
        sessions=[{"with": {"v": "yes"}}, {"agent": "B", "with": {"v": "no"}}],
        goals=[goal],
        agents=["A", "B", "T"],
        constants=["yes", "no"],
    )
    found = told_apart(protocol, 1, 1)
    said, data = flat(found), as_json(found)
    assert "FAILS, attack found on this way of faking" in flat([found])
    assert "The intruder tells whether A's receipt for its v is genuine or faked." in said
    assert "! 2. A hands over as its receipt: (yes, n_1) The intruder's test:" in said
    assert "ballot(yes, second(w2), pk(T))" in data["recipe_test"]["test"]
    assert data["recipe_test"]["test"] in said
    assert "In a recipe, second is the rule (m, n) => n." in said
    assert data["recipe_test"]["passes"] == [True, False]
    assert data["notes"][0].startswith("This refutes this way of faking only")
    assert data["notes"][0] in said


def test_a_trust_table_keeps_undecided_apart_from_holds_and_from_attacks():
    table = trust_table()
    assert text(table).splitlines()[:2] == [
        "corrupt:             nobody  S       T",
        "the result is right  holds   ATTACK  undecided",
    ]
    assert "it fails with S corrupt; undecided for T." in flat(table)
    assert "time ran out" in flat(table)
    (row,) = as_json(table)["goals"]
    assert (row["broken_by"], row["undecided"]) == ([["S"]], [["T"]])


def test_a_coalition_above_an_undecided_one_is_not_called_smallest():
    table = trust_table()
    (row,), (server, tally) = table.rows, table.rows[0].candidates
    holds, fails, unknown = row.outcomes.values()
    outcomes = {(): holds, (server,): holds, (tally,): unknown, (server, tally): fails}
    both = TrustTable(table.protocol, (row, TrustRow(row.goal, row.candidates, outcomes)))
    assert "it fails with S+T (perhaps by fewer) corrupt" in flat(both)
    assert "holds ATTACK undecided see S" in flat(both)
    assert as_json(both)["goals"][1]["perhaps_not_smallest"] == [["S", "T"]]
    assert max(map(len, text(both, width=40).splitlines())) <= 40
    assert "holds: nobody; S" in text(both, width=40)


def test_a_terminal_has_the_command_that_prints_each_attack():
    table = trust_table()
    table = replace(table, protocol=replace(table.protocol, file="my vote.json"))
    command = "smtassert check 'my vote.json' --goal 'the result is right' --corrupt S"
    assert text(table, width=40).splitlines()[-1].strip() == command
