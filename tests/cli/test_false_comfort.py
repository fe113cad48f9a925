"""Mistakes that would end in a reassuring answer get a warning, wherever the answer is shown."""

import html
import json
import re

import pytest
from commanding import ACCEPTANCE, LEAK, ROOT, easy_goal, save, smtassert

from smtassert import InputError, assume, from_dict, load


def flat(thing):
    return " ".join(str(thing).split())


def page_text(page):
    return flat(html.unescape(re.sub(r"<[^>]*>", "", page)))


SENC = {
    "nonces": ["m"],
    "keys": ["k"],
    "functions": {"senc": 2},
    "knowledge": {"I": {"terms": ["senc(m, k)", "k"]}},
    "goals": [{"name": "m is secret", "kind": "secret", "term": "m"}],
}
EQUATION = SENC | {
    "functions": {"f": 2, "undo": 2},
    "knowledge": {"I": {"terms": ["f(m, k)", "k"]}},
    "theory": ["forall c, x, y: c = f(x, y) => undo(c, y) = x"],
}
BLOCKED = {
    "agents": ["A"],
    "roles": {
        "r": {
            "variables": {"n": "nonce"},
            "actions": [
                {"action": "send", "term": "n", "fresh": ["n"]},
                {"action": "receive", "term": "{0}_sk(A)"},
            ],
        }
    },
    "sessions": [{"role": "r", "agent": "A"}],
    "goals": [{"name": "n is secret", "kind": "secret", "role": "r", "term": "n"}],
}
DEAF_MIXER = {
    "agents": ["V", "M"],
    "nonces": ["vote"],
    "knowledge": {"V": {"terms": ["vote"]}},
    "roles": {
        "voter": {"actions": [{"action": "send", "term": "{vote}_pk(M)"}]},
        "mixer": {
            "variables": {"x": "nonce"},
            "actions": [
                {"action": "receive", "term": "{{x}_pk(M)}_sk(V)"},
                {"action": "send", "term": "x"},
            ],
        },
    },
    "sessions": [{"role": "voter", "agent": "V"}, {"role": "mixer", "agent": "M"}],
    "goals": [{"name": "the vote is secret", "kind": "secret", "term": "vote"}],
}


@pytest.mark.parametrize(
    ("schema", "words"),
    [
        (SENC, ["functions.senc", "one-way", "built-in", "'use'", "'deductions'"]),
        (EQUATION, ["theory[0]", "derives assertions and never terms", "'deductions'"]),
        (BLOCKED, ["no honest session of r ever finishes", "action 2"]),
        (DEAF_MIXER, ["in no run", "(M as mixer) cannot take its action 1"]),
    ],
)
def test_a_misleading_holds_is_marked_and_explained_everywhere(schema, words, tmp_path):
    file, page = save(tmp_path, schema), tmp_path / "page.html"
    ran = smtassert("check", file, "--report", page)
    (goal,) = smtassert("check", file, "--json").objects[0]["goals"]
    results = load(file).check()
    assert (ran.status, goal["verdict"], results.as_expected) == (0, "holds", True)
    page = page_text(page.read_text(encoding="utf-8"))
    for shown in (ran.out, " ".join(goal["warnings"]), page, " ".join(results[0].warnings)):
        assert [word for word in words if word not in flat(shown)] == []
    for table in (smtassert("check", file, "-q").out, str(results)):
        assert re.search(r"secret  +.*holds.*warning", table)
    assert smtassert("check", file, "--strict").status == 1
    assert not load(file).check(strict=True).as_expected


def test_a_lone_question_carries_the_warning_once(tmp_path):
    file = save(tmp_path, SENC)
    for command in (("query", file, "m"), ("leaks", file), ("query", file, "m", "--runs")):
        ran = smtassert(*command)
        assert flat(ran.out + ran.err).count("named like a cipher") == 1
        assert "named like a cipher" in smtassert(*command, "--json").objects[0]["warnings"][0]
    assert smtassert("leaks", file).status == 0
    assert smtassert("leaks", file, "--strict").status == 1
    assert "named like a cipher" in assume(terms=["senc(m, k)", "k"]).query("m").warnings[0]


def function_warnings(name, **fields):
    schema = {"functions": {name: 2}, "goals": [easy_goal(term=f"{name}(0, 1)")], **fields}
    return from_dict(schema).warnings


@pytest.mark.parametrize(
    ("kind", "names"),
    [
        ("a cipher", "enc senc aenc penc sdec encrypt Encrypt sym_enc pkEnc enc_pk AES256 seal"),
        ("a signature", "sig sign signature blindsign checksign make_sig"),
        ("a commitment", "commit com commitment tdcommit"),
        ("exponentiation", "exp pow modexp dh"),
        ("XOR", "xor XOR bit_xor"),
    ],
)
def test_a_function_named_like_a_primitive_is_called_one_way(kind, names):
    for name in names.split():
        (warning,) = function_warnings(name)
        assert f"'{name}' is named like {kind}" in warning


def test_other_functions_and_those_with_a_rule_get_no_warning():
    names = (
        "h hash mac kdf enc_key sigKey commit_hash encode licence design signal committee expiry"
    )
    assert [name for name in names.split() if function_warnings(name)] == []
    assert function_warnings("senc", deductions=["forall m, k: senc(m, k), k => m"]) == ()


def theory_warnings(rule):
    functions = {"f": 2, "d": 2, "h": 1}
    predicates = {"p": 1, "q": 2, "knows": 1, "has": 1}
    schema = {"constants": ["g"], "functions": functions, "predicates": predicates}
    return [w for w in from_dict(schema | {"theory": [rule]}).warnings if w.startswith("theory")]


@pytest.mark.parametrize(
    "rule",
    [
        "forall m, k: q(m, k) => d(f(m, k), k) = m",
        "forall c, m, k: c = f(m, k) => m = d(c, k)",
        "forall m, k: f(m, k) = f(m, k) and k = k => m = m",
        "forall x, y: x = x and y = y => f(f(g, x), y) = f(f(g, y), x)",
        "forall X, Y, x, y: X = h(x) and Y = h(y) => f(X, y) = f(Y, x)",
        "forall m, k: has(f(m, k)) and has(k) => has(m)",
        "forall m, k: has(f(m, h(k))) and has(k) => has(m)",
        "forall x, y: knows(h(x)) and knows(y) => knows(f(x, y))",
        "forall m, k: I sent {m}_k and I sent k => I sent m",
    ],
)
def test_a_law_of_terms_under_theory_is_pointed_to_deductions(rule):
    (warning,) = theory_warnings(rule)
    assert "never terms" in warning


@pytest.mark.parametrize(
    "rule",
    [
        "forall V, x, y: q(V, x) and q(V, y) => x = y",
        "forall x: p(x) => x = 0 or x = 1",
        "forall x: p(x) => exists y: x = h(y)",
        "forall x, y: h(x) = h(y) => x = y",
        "forall x, y: p(f(x, y)) => p(x)",
        "forall x, y: q(x, y) => h(x) = h(y)",
        "forall x, y: p(x) and p(y) => p(sum(x, y))",
    ],
)
def test_a_theory_about_assertions_gets_no_warning(rule):
    assert theory_warnings(rule) == []


@pytest.mark.parametrize(
    "rule", ["forall m, k: d(f(m, k), k) = m", "forall m, k: f(m, k), k => m", "{0}_g and g => 0"]
)
def test_a_law_of_terms_that_is_no_rule_is_pointed_there_too(rule):
    with pytest.raises(InputError, match="goes under 'deductions'"):
        theory_warnings(rule)


VOTES = [
    "exists x, y: {v}_k = {x}_y and (x = yes or x = no)",
    "exists x, y: {v}_k = {x}_y and (x = yes or x = abstain)",
]


@pytest.mark.parametrize("sealed", ["{v}_k", "{yes}_pk(T)"])
def test_a_value_pinned_to_a_private_name_is_shown(sealed, tmp_path):
    certificates = [claim.replace("{v}_k", sealed) for claim in VOTES]
    board = assume(terms=[sealed], certificates=certificates)
    leaks = board.leaks()
    (warning,) = leaks.warnings
    assert len(leaks) == 0
    assert f"content of {sealed} to yes" in warning and "'constants'" in warning
    assert warning in flat(leaks) and "taken not to know yes" in page_text(leaks.export("html"))
    file = save(tmp_path, board.to_dict())
    assert warning in flat(smtassert("leaks", file).out)
    for more in ((), ("--runs",)):
        assert smtassert("leaks", file, "--json", *more).objects[0]["warnings"] == [warning]


def test_public_values_leak_and_a_value_left_open_does_not_warn():
    public = assume(terms=["{v}_k"], certificates=VOTES, constants=["yes", "no", "abstain"]).leaks()
    assert (len(public), public.warnings) == (1, ())
    assert assume(terms=["{v}_k"], certificates=VOTES[:1]).leaks().warnings == ()


def test_an_unknown_in_the_place_of_a_public_value_keeps_its_reading_and_warns():
    query = "{v}_k = {one}_y"
    (answer,) = smtassert("query", LEAK, query, "--json").objects
    (warning,) = answer["warnings"]
    assert (answer["verdict"], answer["reading"]) == ("holds", "exists one, y: {v}_k = {one}_y")
    assert warning.startswith("one is not declared") and "certificates have 0, 1, 2" in warning
    assert warning in flat(smtassert("query", LEAK, query).out)
    assert load(LEAK).query(query).warnings == (warning,)
    assert [smtassert("query", LEAK, query, *s).status for s in ((), ("--strict",))] == [0, 1]


@pytest.mark.parametrize(
    ("query", "values"),
    [
        ("voted(bob, y)", "Ann"),
        ("Ann says voted(Ann, {nay}_y)", None),
        ("{v}_k = {nay}_y", "yes"),
        ("{v}_k = {x}_key", None),
        ("voted(Ann, ballot_of_ann)", None),
        ("exists nay: {v}_k = {nay}_y", None),
    ],
)
def test_a_value_is_followed_through_predicates_and_equalities(query, values):
    claims = ["voted(Ann, {v}_k)", "exists x, y: {v}_k = {x}_y and valid(x)", "valid(yes)"]
    board = assume(terms=["{v}_k"], certificates=claims, agents=["Ann"], constants=["yes"])
    found = re.findall(r"certificates have (\w+);", " ".join(board.query(query).warnings))
    assert found == ([values] if values else [])


def test_sound_files_pass_strictly():
    files = [
        LEAK,
        ACCEPTANCE / "runs" / "needham_schroeder_lowe.json",
        ROOT / "schemas/theory.json",
    ]
    ran = smtassert("check", *files, "--strict", "-q")
    assert (ran.status, ran.err) == (0, "")
    assert smtassert("query", LEAK, "<v>_k = <0>_y", "--strict").status == 0
    assert load(LEAK).check(strict=True).as_expected


def test_no_shipped_or_acceptance_file_is_told_that_its_intruder_is_weak():
    files = [*ACCEPTANCE.glob("*/*.json"), *(ROOT / "schemas").glob("[!p]*.json")]
    warnings = [warning for file in files for warning in load(file).warnings]
    assert [w for w in warnings if "one-way" in w or "never terms" in w] == []


YAML = "# an election\nagents:\n  - A\ngoals: []\n"
PROVERIF = "(* Lowe *)\nfree c: channel.\ntype key.\nprocess 0\n"
TAMARIN = "/* Lowe */\ntheory NSL\nbegin\nrule R: [ ] --> [ ]\nend\n"


@pytest.mark.parametrize(
    ("name", "text", "language"),
    [
        ("a.yaml", YAML, "YAML"),
        ("a.json", YAML, "YAML"),
        ("a.yml", "{agents: [A]}", "YAML"),
        ("a.pv", PROVERIF, "a ProVerif model"),
        ("a.txt", PROVERIF, "a ProVerif model"),
        ("a.spthy", TAMARIN, "a Tamarin theory"),
        ("a", TAMARIN, "a Tamarin theory"),
    ],
)
def test_a_file_in_another_language_is_told_what_it_is(name, text, language, tmp_path):
    (tmp_path / name).write_text(text, encoding="utf-8")
    ran = smtassert("check", tmp_path / name)
    assert ran.status == 2
    assert f"this is {language}, and smtassert reads only schemas in JSON" in ran.err
    with pytest.raises(InputError, match=language):
        load(tmp_path / name)


def test_json_is_json_under_any_name_and_its_faults_are_still_pointed_out(tmp_path):
    assert smtassert("check", save(tmp_path, {"goals": [easy_goal()]}, "a.yaml")).status == 0
    (tmp_path / "b.json").write_text(json.dumps({"a": 1}).replace('"a"', "\nagents"), "utf-8")
    assert "expected a key in double quotes" in smtassert("check", tmp_path / "b.json").err
