import json
import re
import subprocess
import sys

import pytest
from schema_samples import FULL, REMOVED, edited, problems

from smtassert import limits
from smtassert.errors import InputError
from smtassert.limits import MAX_JSON_VALUES
from smtassert.schema import from_dict, load, loads
from smtassert.schema.documents import MOST_FAULTS

SEND = "roles.voter.actions.0"

FAULTS = [
    ("format", 2, "format", "format 2 needs a later smtassert; this one reads format 1"),
    ("format", True, "format", "expected 1, not true"),
    ("format", "1", "format", "expected 1, not '1'"),
    ("goal", [], "goal", "unknown field 'goal'; did you mean 'goals'?"),
    ("agents", "A", "agents", "expected a list in [ ], not 'A'"),
    ("agents", ["A", "B", "C", "A"], "agents[3]", "'A' is already declared, in 'agents'"),
    ("keys", ["k", "m"], "keys[1]", "'m' is already declared, in 'nonces'"),
    ("keys", ["k", "é", "e\u0301"], "keys[2]", "'é' is already declared"),
    ("keys", ["k", "Says"], "keys[1]", "'Says' is a keyword"),
    ("keys", ["k", "a b"], "keys[1]", "'a b' is not a name"),
    ("keys", ["k", "id"], "keys[1]", "'id' is the agent that plays a role"),
    ("keys", ["k", "I"], "keys[1]", "'I' is the intruder"),
    ("functions.sum", 2, "functions.sum", "'sum' is built in"),
    ("functions.g", -1, "functions.g", "expected a number from 0 up, not -1"),
    ("predicates.h", 1, "predicates.h", "'h' is already declared, in 'functions'"),
    ("definitions.d(x, x)", "x", 'definitions["d(x, x)"]', "the parameter 'x' is listed twice"),
    ("definitions.d(h(x))", "m", 'definitions["d(h(x))"]', "expected a name and its parameters"),
    ("definitions.proved(c)", "proved(c)", 'definitions["proved(c)"]', "proved -> proved"),
    ("definitions.proved(c)", "valid(", 'definitions["proved(c)"]', "ends too soon"),
    ("definitions.proved(c)", "c = v", 'definitions["proved(c)"]', "'v' is not declared"),
    ("theory.0", "forall x: valid(m) => valid(x)", "theory[0]", "'x' must occur before '=>'"),
    ("calculus.local_rules.0", "strp", "calculus.local_rules[0]", "did you mean 'strip'?"),
    ("calculus.seal", "false", "calculus.seal", "expected true or false, not 'false'"),
    ("knowledge.D", {}, "knowledge.D", "'D' is not a declared agent; expected one of: A, B, C"),
    ("knowledge. A", {}, 'knowledge[" A"]', "the knowledge of 'A' is given twice"),
    ("knowledge.A.terms.0", "h(k, k)", "knowledge.A.terms[0]", "'h' takes 1 argument, not 2"),
    ("knowledge.A.terms.0", "k = k", "knowledge.A.terms[0]", "expected a term"),
    ("knowledge.A.terms.0", 1.5, "knowledge.A.terms[0]", "expected a string, not 1.5"),
    ("knowledge.A.terms.0", "pk(m)", "knowledge.A.terms[0]", "arguments of pk must be agents"),
    ("compromised.0", "k", "compromised[0]", "'k' is not a declared agent"),
    ("roles.box.actions", [], "roles.box.actions", "a role needs at least one action"),
    ("roles.box.variables.c", "text", "roles.box.variables.c", "'key_pair' or 'term', not 'text'"),
    ("roles.box.variables.m", "nonce", "roles.box.variables.m", "already declared, in 'nonces'"),
    ("roles.box.actions.0.term", REMOVED, "roles.box.actions[0]", "'receive' needs a 'term'"),
    ("roles.box.actions.0.fresh", ["c"], "roles.box.actions[0].fresh", "unknown field 'fresh'"),
    ("roles.box.actions.0.private", "c", "roles.box.actions[0].private", "'c' is not an agent"),
    (f"{SEND}.action", "sned", "roles.voter.actions[0].action", "did you mean 'send'?"),
    (f"{SEND}.action", REMOVED, "roles.voter.actions[0]", "missing field 'action'"),
    (f"{SEND}.atomic", True, "roles.voter.actions[0].atomic", "the first action has none before"),
    (f"{SEND}.fresh", ["r", "b"], "roles.voter.actions[0].fresh[1]", "'b' has the sort agent"),
    (f"{SEND}.fresh", ["r", "r"], "roles.voter.actions[0].fresh[1]", "'r' is listed twice"),
    (f"{SEND}.fresh", ["rr"], "roles.voter.actions[0].fresh[0]", "did you mean 'r'?"),
    ("roles.voter.actions.2.fresh", ["v"], "roles.voter.actions[2].fresh", "already bound"),
    (
        "roles.voter.actions.2",
        {"action": "phase", "name": "opening"},
        "roles.voter.actions[2].name",
        "the role already has the phase 'opening'",
    ),
    ("sessions.0.role", "votr", "sessions[0].role", "'votr' is not a role; did you mean 'voter'?"),
    ("sessions.0.with", REMOVED, "sessions[0].with", "must give the parameter 'v'"),
    ("sessions.0.with", {"vv": "no"}, "sessions[0].with.vv", "did you mean 'v'?"),
    ("sessions.0.with.v", "k", "sessions[0].with.v", "the sort nonce, but k is of sort key"),
    ("sessions.0.with.b", "pk(A)", "sessions[0].with.b", "'b' has the sort agent"),
    ("sessions.0.with.r", "k", "sessions[0].with.r", "'r' is fresh"),
    ("sessions.0.with.id", "A", "sessions[0].with.id", "'id' is the session's 'agent'"),
    ("sessions.2.count", 10**9, "sessions", "the limit of 500 sessions"),
    ("goals.0.assertion", "m = m", "goals[0]", "exactly one of 'assertion' and 'term'"),
    ("goals.0.term", REMOVED, "goals[0]", "exactly one of 'assertion' and 'term'"),
    ("goals.1", "executable", "goals[1]", "expected an object in { }, not 'executable'"),
    ("goals.1", {"knd": "executable"}, "goals[1].knd", "did you mean 'kind'?"),
    ("goals.1.kind", ["secret"], "goals[1].kind", "unknown kind a list"),
    ("goals.1.expect", "unknown", "goals[1].expect", "expected 'holds' or 'fails'"),
    ("goals.2", {"kind": "never_derivable", "asertion": "m = m"}, "goals[2].asertion", "unknown"),
    ("goals.3.role", REMOVED, "goals[3].term", "must add 'role'"),
    ("goals.4.with", "voters", "goals[4].with", "'voters' is not a role"),
    ("goals.4.on", {"v": "v"}, "goals[4].on.v", "'v' is not a variable of the role 'box'"),
    ("goals.4.on", {"c": "c"}, "goals[4].on.c", "'c' is not a variable of the role 'voter'"),
    ("goals.5.sessions.0.role", "voter", "goals[5].sessions[0].with", "the parameter 'v'"),
    ("goals.6.agents", ["A"], "goals[6].agents", "expected 2 items, not 1"),
    ("goals.6.agents", ["A", "A"], "goals[6].agents", "the two agents must differ"),
    ("goals.6.agents", ["A", "I"], "goals[6].agents", "A has 1 and I has 0"),
    ("goals.6.parameter", "b", "goals[6].parameter", "there is nothing to swap"),
    ("goals.6.parameter", "id", "goals[6].parameter", "cannot be swapped"),
]


@pytest.mark.parametrize(("path", "value", "place", "message"), FAULTS)
def test_one_fault_gives_one_problem_with_its_place(path, value, place, message):
    [problem] = problems(edited(FULL, path, value))
    assert (problem.file, problem.path) == ("f.json", place)
    assert message in problem.message


def test_a_key_pair_is_not_of_sort_key():
    data = edited(edited(FULL, "roles.box.variables.c", "key"), "sessions.2.with", {"c": "e"})
    assert [p.message for p in problems(data)] == [
        "'c' has the sort key, but e is of sort key pair"
    ]


def test_faults_of_shape_and_of_notation_come_together_in_the_order_of_the_file():
    text = """{
      "keys": ["key"], "keys": ["key"],
      "knowledge": {"I": {"terms": [
        "0",
        "{0}_kee"]}},
      "goals": [
        {"kind": "secret", "term": true},
        {"kind": "secret", "term": "(0,", "expct": "fails"}]}"""
    assert "\n".join(map(str, problems(text))).splitlines() == [
        "f.json:2: keys: duplicate key 'keys', also on line 2",
        "f.json:5: knowledge.I.terms[1]: 'kee' is not declared; did you mean 'key'?",
        "    {0}_kee",
        "        ^",
        "f.json:7: goals[0].term: expected a string, not true",
        "f.json:8: goals[1].expct: unknown field 'expct'; did you mean 'expect'?",
        "f.json:8: goals[1].term: the expression ends too soon; expected a term or an assertion",
        "    (0,",
        "       ^",
    ]


def test_a_cycle_of_definitions_is_reported_once():
    data = {
        "definitions": {"f(x)": "g(x)", "g(x)": "f(x)"},
        "knowledge": {"I": {"terms": ["g(0)"]}},
    }
    assert [p.message for p in problems(data)] == ["the definition is recursive: f -> g -> f"]


@pytest.mark.parametrize(
    ("text", "line", "message"),
    [
        ("", None, "the file is empty"),
        (" \n// nothing\n", None, "the file is empty"),
        ('{\n"agents": [\n', 2, "cut off"),
        ('{\n"agents": ["A', 2, "this string never ends"),
        ('{\n"agents": ["A" "B"]}', 2, "expected ',' or a closing bracket"),
        ("{\n'agents': []}", 2, "straight double quotes"),
        ("{\n“agents”: []}", 2, "straight double quotes"),
        ('{\n\n"theory": ["a /\\ b"]}', 3, "write a backslash in a string twice"),
        ("{}\n{}", 2, "more text after its end"),
        ("{\n/* open", 2, "this comment is never closed"),
        ("```json\n{}\n```", 1, "remove the Markdown fence"),
        pytest.param("]" * 99 + "[" * 99_999, 1, "expected a value", id="closers first"),
        ("[]", 1, "expected an object in { }, not a list"),
        ('{"knowledge": {"I": {},\n"\\u0049": {}}}', 2, "duplicate key 'I', also on line 1"),
        ('{"export": "proof"}', 1, "this is an exported proof, not a schema"),
    ],
)
def test_bad_json_is_refused_with_its_line_and_cause(text, line, message):
    [problem] = problems(text)
    assert problem.line == line
    assert message in problem.message


def test_equal_keys_in_different_objects_are_no_duplicates():
    text = '{"name": "a", "name": "b", "goals": [{"kind": "executable"}, {"kind": "executable"}]}'
    assert [problem.path for problem in problems(text)] == ["name"]


def test_a_path_that_is_no_readable_text_is_refused(tmp_path):
    (tmp_path / "picture").write_bytes(b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR")
    (tmp_path / "cut").write_bytes("{\n}".encode("utf-16")[:-1])
    for name, cause in [
        ("missing", "missing: there is no such file"),
        ("", "this is a directory"),
        ("picture", "picture: this is a binary file"),
        ("cut", "cut:2: the text is not valid UTF-16"),
        ("nul\0", "cannot read the file"),
    ]:
        with pytest.raises(InputError, match=cause):
            load(tmp_path / name)


def holding(*terms, **fields):
    return {"knowledge": {"I": {"terms": list(terms)}}, **fields}


def doubling(levels):
    return {"d0": "0"} | {f"d{i + 1}": f"(d{i}, d{i})" for i in range(levels)}


def long_role(actions, count):
    role = {"actions": [{"action": "send", "term": "0"}] * actions}
    return {"roles": {"r": role}, "sessions": [{"role": "r", "agent": "I", "count": count}]}


@pytest.mark.parametrize(
    ("make", "limit"),
    [
        (lambda: "[" * 100_000, limits.MAX_JSON_NESTING),
        (lambda: "[" + "0," * MAX_JSON_VALUES + "0]", MAX_JSON_VALUES),
        (lambda: holding("(" * 5000 + "0" + ")" * 5000), limits.MAX_NESTING),
        (lambda: holding("d60", definitions=doubling(60)), limits.MAX_EXPRESSION_SYMBOLS),
        (lambda: holding(*["d16"] * 40, definitions=doubling(16)), limits.MAX_SCHEMA_SYMBOLS),
        (lambda: holding(*["0," * 1000] * 4001), limits.MAX_SCHEMA_SYMBOLS),
        (lambda: long_role(1, limits.MAX_SESSIONS + 1), limits.MAX_SESSIONS),
        (lambda: long_role(11, limits.MAX_SESSIONS), limits.MAX_RUN_ACTIONS),
    ],
)
def test_past_a_limit_the_limit_is_named(make, limit):
    [problem] = problems(make())
    assert f"limit of {limit}" in problem.message


def test_a_file_that_is_too_large_is_refused(tmp_path):
    (tmp_path / "big").write_bytes(b" " * (limits.MAX_FILE_BYTES + 1))
    with pytest.raises(InputError, match="larger than the limit of 16 MiB"):
        load(tmp_path / "big")


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the cap")
@pytest.mark.parametrize(
    ("piece", "cause"), [("[", "limit of 32"), ("[0],", "limit of 250000"), ("/**/", "cut off")]
)
def test_a_huge_file_is_refused_under_a_cap_on_memory(tmp_path, piece, cause):
    (tmp_path / "big").write_text("[" + piece * 3_000_000)
    script = (
        "import resource, sys; resource.setrlimit(resource.RLIMIT_AS, (2**28, 2**28));"
        "from smtassert.schema import load; load(sys.argv[1])"
    )
    command = [sys.executable, "-c", script, tmp_path / "big"]
    error = subprocess.run(command, capture_output=True, text=True, timeout=120).stderr
    assert re.search(f"InputError: .*{cause}", error)


def test_data_that_contains_itself_is_refused():
    data = {}
    data["roles"] = data
    with pytest.raises(InputError, match="nest deeper than the limit"):
        from_dict(data)


def test_files_at_the_limits_load():
    assert len(from_dict(long_role(10, limits.MAX_SESSIONS)).sessions) == limits.MAX_SESSIONS
    wide = " or ".join(f"{i} = 0" for i in range(3000))
    protocol = loads(json.dumps({"goals": [{"kind": "derivable", "assertion": wide}]}))
    assert len(protocol.goals[0].what.children) == 3000


def test_a_flood_of_faults_is_cut_short():
    assert len(problems(holding(*[f"x{i}" for i in range(5000)]))) == MOST_FAULTS
