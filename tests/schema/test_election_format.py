"""Branches, boards, counts and the election goals: their faults, and their exported attacks."""

import json

import pytest
from schema_samples import REMOVED, edited, problems

from smtassert.errors import InputError, ProofError
from smtassert.schema import export_attack, from_dict
from smtassert.schema.exports import verify_text

COLLECT = {"board": "box", "pattern": "(V, v)", "term": "v", "into": "result", "as": "shuffle"}
VERIFIABLE = {
    "kind": "verifiability",
    "role": "voter",
    "parameter": "v",
    "tally": "tally",
    "result": "result",
}
ELECTION = {
    "agents": ["A", "B", "S", "T"],
    "constants": ["yes", "no"],
    "predicates": {"cast": 1, "counted": 1},
    "boards": {"box": {"keyed": True}},
    "roles": {
        "voter": {
            "variables": {"v": "nonce"},
            "actions": [{"action": "send", "term": "v", "private": "S"}],
        },
        "server": {
            "variables": {"V": "agent", "v": "nonce", "w": "nonce"},
            "actions": [
                {"action": "receive", "term": "v", "private": "V"},
                {
                    "action": "read",
                    "board": "box",
                    "pattern": "(V, w)",
                    "else": [{"action": "post", "board": "box", "term": "(V, v)", "atomic": True}],
                },
                {"action": "send", "term": "w"},
            ],
        },
        "tally": {
            "variables": {"V": "agent", "v": "nonce", "result": "term"},
            "actions": [
                {"action": "phase", "name": "count", "deadline": True},
                {"action": "close", "board": "box"},
                {"action": "collect", **COLLECT},
                {"action": "send", "term": "result"},
            ],
        },
    },
    "sessions": [
        {"role": "voter", "agent": "A", "with": {"v": "yes"}},
        {"role": "voter", "agent": "B", "with": {"v": "no"}},
        {"role": "tally", "agent": "T"},
        {"role": "server", "agent": "S", "count": "any"},
    ],
    "goals": [
        VERIFIABLE,
        {"kind": "correspondence", "rule": "forall x: counted(x) => cast(x)", "injective": True},
        {"kind": "receipt_freeness", "role": "voter", "parameter": "v", "agents": ["A", "B"]},
    ],
}
READ, ELSE, GATHER = (
    "roles.server.actions.1",
    "roles.server.actions.1.else.0",
    "roles.tally.actions.2",
)
ANY = {"role": "server", "agent": "S", "count": "any"}


@pytest.mark.parametrize(
    ("path", "value", "place", "cause"),
    [
        (
            f"{ELSE}.term",
            "(V, w)",
            ELSE,
            "'w' has no value here: actions[1] binds it, but this branch",
        ),
        (f"{READ}.absent", True, "roles.server.actions.2", "is 'absent', and so binds nothing"),
        ("roles.tally.actions.3.term", "V", "roles.tally.actions.3", "for one entry at a time"),
        (ELSE, {"action": "phase", "name": "count"}, ELSE, "an 'else' cannot have a phase"),
        (f"{ELSE}.trem", "v", f"{ELSE}.trem", "did you mean 'term'"),
        (f"{ELSE}.term", "v", f"{ELSE}.term", "is keyed, so an entry must be a pair"),
        (f"{ELSE}.fresh", ["v"], f"{ELSE}.fresh", "already bound in actions[0]"),
        (f"{READ}.board", "bx", f"{READ}.board", "did you mean 'box'"),
        (f"{GATHER}.as", "list", f"{GATHER}.as", "expected 'sum' or 'shuffle'"),
        (f"{GATHER}.term", "result", f"{GATHER}.into", "also matches or uses it"),
        (f"{GATHER}.fresh", ["v"], f"{GATHER}.fresh", "also matches or uses it"),
        (
            "roles.tally.variables.result",
            "nonce",
            f"{GATHER}.into",
            "needs a variable of sort term",
        ),
        (
            "roles.server.actions.2",
            {"action": "phase", "name": "count"},
            "roles.tally.actions.0",
            "are deadlines or none",
        ),
        (
            "roles.server.actions.2",
            {"action": "event", "assertion": "v = v"},
            "roles.server.actions.2.assertion",
            "one predicate",
        ),
        ("nonces", ["empty"], "nonces.0", "'empty' is the list of no terms"),
        ("corrupt", ["Z"], "corrupt.0", "not a declared agent"),
        ("sessions.3.count", "many", "sessions.3.count", "a whole number or 'any'"),
        ("sessions.3.new_agents", True, "sessions.3.agent", "there is no 'agent'"),
        ("sessions.3.agent", REMOVED, "sessions.3", "missing field 'agent'"),
        ("sessions.2.with", {"result": "yes"}, "sessions.2.with.result", "result of a 'collect'"),
        ("goals.0.result", "v", "goals.0.result", "keeps no value"),
        (
            "goals.0",
            {"kind": "secret", "role": "tally", "term": "v"},
            "goals.0.term",
            "no value in a finished",
        ),
        ("goals.0", {"kind": "never_derivable"}, "goals.0", "exactly one of"),
        (
            "goals.0",
            {"kind": "indistinguishable", "sessions": [ANY, ANY]},
            "goals.0.sessions",
            "too many counts",
        ),
        ("goals.1.rule", "forall x: x = yes => cast(x)", "goals.1.rule", "only be events, joined"),
        ("goals.1.rule", "cast(yes) => A says cast(no)", "goals.1.rule", "after '=>'"),
        ("goals.1.rule", "cast(yes) => exists y: y = no", "goals.1.rule", "must stand in an event"),
        ("goals.1.rule", "cast(yes) => yes = no", "goals.1.rule", "one event on each side"),
        ("goals.1.honest", ["y"], "goals.1.honest.0", "not a variable of the 'forall'"),
        ("goals.2.fake", {"id": "yes"}, "goals.2.fake.id", "its fake is an agent"),
    ],
)
def test_a_fault_is_reported_once_with_its_place_and_cause(path, value, place, cause):
    (problem,) = problems(edited(ELECTION, path, value))
    assert problem.path.replace("[", ".").replace("]", "") == place
    assert cause in problem.message


def test_empty_is_a_name_like_any_other_in_a_file_with_no_collect():
    assert from_dict({"nonces": ["empty"]}).constants == ()
    assert "empty" in [name.text for name in from_dict(ELECTION).constants]


def test_with_may_fix_the_variable_of_any_pattern_and_a_corrupt_session_needs_none():
    fixed = edited(edited(ELECTION, f"{ELSE}.term", "(V, w)"), "sessions.3.with", {"w": "no"})
    assert [v.name for v in from_dict(fixed).roles[1].parameters] == ["id", "V", "w"]
    corrupt = {**edited(ELECTION, "sessions.0.with", REMOVED), "corrupt": ["A"], "goals": []}
    assert from_dict(corrupt).sessions[0].values == ()


TALLY = [{"deadline": "count"}, {"session": 3}, {"session": 3}]
HEADING = {
    "export": "attack",
    "format": 1,
    "schema": ELECTION,
    "goal": VERIFIABLE,
    "counts": [1, 1, 1, 2],
}
# The voters check nothing, so B's vote is dropped if the box closes early.
DROPPED = HEADING | {
    "steps": [
        {"session": 1},
        {"session": 2},
        {"session": 5, "with": {"V": "A"}, "from": [{"session": 1, "action": "1"}]},
        {"session": 5, "else": "2"},
        *TALLY,
        {"session": 3, "with": {"result": "(yes, empty)"}},
    ]
}
STUFFED = HEADING | {
    "corrupt": ["S"],
    "untyped": True,
    "made": {"e_I1": "key_pair"},
    "steps": [
        {"session": 5, "entitlement": "2 else 1", "with": {"V": "I", "v": "inv(e_I1)"}},
        *TALLY,
        {"session": 3},
    ],
}


@pytest.mark.parametrize(("export", "kind"), [(DROPPED, "dropped"), (STUFFED, "added")])
def test_an_attack_is_verified_and_written_again_as_it_was(export, kind):
    goal, attack = verify_text(json.dumps(export))
    assert attack.breach.miscount.kind == kind
    written = json.loads(export_attack(attack, goal))
    assert [{k: v for k, v in step.items() if v} for step in written["steps"]] == export["steps"]
    assert all(written.get(key) == export.get(key) for key in ("counts", "corrupt", "untyped"))


@pytest.mark.parametrize(
    ("export", "path", "value", "cause"),
    [
        (DROPPED, "counts", REMOVED, "there is no session 5"),
        (DROPPED, "steps.1", REMOVED, "does not break the goal"),
        (DROPPED, "steps.2.from.0.session", 2, "not with what the step chose"),
        (DROPPED, "steps.3.else", "1", "no such guard"),
        (DROPPED, "steps.4", REMOVED, "the deadline 'count' has not passed"),
        (DROPPED, "steps.4.deadline", "vote", "there is no deadline 'vote'"),
        (DROPPED, "steps.7.with.result", "empty", "not with what the step chose"),
        (
            DROPPED,
            "schema.roles.voter.actions",
            [
                *ELECTION["roles"]["voter"]["actions"],
                {"action": "read", "board": "box", "pattern": "(id, v)"},
            ],
            "does not break the goal",
        ),
        (STUFFED, "corrupt", [], "no such post or close"),
        (STUFFED, "untyped", False, "v takes a ground nonce"),
        (STUFFED, "steps.0.entitlement", "3", "no such post or close"),
        (STUFFED, "steps.0.with.v", "sk(T)", "the intruder cannot derive"),
    ],
)
def test_a_tampered_or_repaired_attack_is_refused(export, path, value, cause):
    with pytest.raises(ProofError, match=cause):
        verify_text(json.dumps(edited(export, path, value)))


@pytest.mark.parametrize(
    ("path", "value", "cause"),
    [
        ("counts", [2], "expected 4 counts"),
        ("counts", [2, 1, 1, 2], "has the count 1, not 2"),
        ("counts", [1, 1, 1, 10**9], "limit of 500 sessions"),
        ("corrupt", ["Z"], "not a declared agent"),
        ("steps.4.session", 3, "has no other field"),
        ("steps.0", {}, "missing field 'session'"),
    ],
)
def test_a_malformed_attack_is_bad_input(path, value, cause):
    with pytest.raises(InputError, match=cause):
        verify_text(json.dumps(edited(DROPPED, path, value)))
