import json

import pytest
from commanding import LEAK, LOWE_ATTACK, NO_LEAK, pigeons, save, smtassert

from smtassert.schema import json_schema, shipped
from smtassert.version import __version__

LEAKED = "<v>_k = <0>_y"
TELLS_IN_A_RUN = {
    "agents": ["A"],
    "nonces": ["s"],
    "keys": ["k"],
    "knowledge": {"A": {"terms": ["s", "k"]}},
    "roles": {
        "teller": {
            "actions": [
                {"action": "send", "term": "{0}_k", "assertion": "exists y: {0}_k = {0}_y"},
                {"action": "send", "term": "s"},
            ]
        }
    },
    "sessions": [{"role": "teller", "agent": "A"}],
}


@pytest.mark.parametrize(
    ("arguments", "verdict", "status"),
    [([LEAKED], "holds", 0), ([LEAKED, "--communicable"], "fails", 1), (["k"], "fails", 1)],
)
def test_a_query_exits_by_its_verdict(arguments, verdict, status):
    ran = smtassert("query", LEAK, *arguments, "--json")
    assert ([answer["verdict"] for answer in ran.objects], ran.status) == ([verdict], status)


def test_a_query_shows_how_it_was_read():
    assert "exists y: {v}_k = {0}_y" in smtassert("query", LEAK, LEAKED).out


def test_a_query_that_runs_out_of_time_is_unknown(tmp_path):
    schema = pigeons()
    claim = schema["goals"][0]["assertion"]
    ran = smtassert("query", save(tmp_path, schema), claim, "--timeout", "0.2", "--json")
    assert (ran.status, ran.objects[0]["verdict"]) == (3, "unknown")


def test_agent_and_runs_choose_whose_knowledge_and_when(tmp_path):
    file = save(tmp_path, TELLS_IN_A_RUN)
    choices = [[], ["--agent", "A"], ["--runs"]]
    assert [smtassert("query", file, "s", *choice).status for choice in choices] == [1, 0, 0]
    assert [smtassert("leaks", file, *choice).status for choice in choices] == [0, 0, 1]


def test_a_query_exports_a_proof_that_verifies_until_it_is_altered(tmp_path):
    proof, latex, smt = (tmp_path / name for name in ("proof.json", "proof.tex", "query.smt2"))
    ran = smtassert("query", LEAK, LEAKED, "--proof", proof, "--latex", latex, "--smtlib", smt)
    assert ran.status == 0
    assert "\\begin{document}" in latex.read_text(encoding="utf-8")
    assert "(check-sat)" in smt.read_text(encoding="utf-8")
    verified = smtassert("verify", proof)
    assert verified.status == 0
    assert "exists y: {v}_k = {0}_y" in verified.out

    altered = tmp_path / "altered.json"
    altered.write_text(proof.read_text(encoding="utf-8").replace('"or_elim"', '"and_elim"'))
    ran = smtassert("verify", proof, altered, "--json")
    assert (ran.status, [file["verdict"] for file in ran.objects]) == (1, ["holds", "fails"])
    told = smtassert("verify", proof, altered).out
    assert told.startswith(f"{proof}:\n")
    assert f"\n{altered}: not valid: " in told


def test_a_query_without_a_proof_leaves_an_old_proof_alone(tmp_path):
    (proof := tmp_path / "proof.json").write_text("old")
    ran = smtassert("query", LEAK, "k", "--proof", proof)
    assert (ran.status, proof.read_text()) == (1, "old")
    assert "there is no proof" in ran.err


def test_each_leak_is_a_query_that_holds():
    ran = smtassert("leaks", LEAK, "--json")
    [leak] = ran.objects[0]["leaks"]
    assert (ran.status, leak["assertion"]) == (1, "exists y: {v}_k = {0}_y")
    assert smtassert("query", LEAK, leak["assertion"]).status == 0


def test_a_narrowing_is_no_leak():
    ran = smtassert("leaks", NO_LEAK, "--json")
    assert (ran.status, ran.objects[0]["leaks"]) == (0, [])


def test_run_prints_an_honest_run():
    ran = smtassert("run", LOWE_ATTACK)
    assert ran.status == 0
    assert "{(na_1, A)}_pk(B)" in ran.out
    assert smtassert("run", LOWE_ATTACK, "--json").objects[0]["verdict"] == "holds"


def test_examples_are_listed_and_written_but_never_over_a_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    listed = [line.split()[0] for line in smtassert("examples").out.splitlines() if line]
    assert listed[:-1] == list(shipped())
    written, original = tmp_path / "leak.json", shipped()["leak"].read_bytes()
    assert smtassert("example", "leak").status == 0
    assert written.read_bytes() == original
    pointer = tmp_path / json.loads(original)["$schema"]
    assert json.loads(pointer.read_bytes()) == json_schema()
    written.write_text("mine")
    assert (smtassert("example", "leak").status, written.read_text()) == (2, "mine")
    assert smtassert("example", "leak.json", "--force").status == 0
    assert written.read_bytes() == original
    assert json.loads(smtassert("example", "leak", "-").out) == json.loads(original)


def test_schema_prints_the_json_schema():
    assert json.loads(smtassert("schema").out) == json_schema()


def test_version_and_help_go_to_standard_output():
    assert smtassert("--version") == (0, f"smtassert {__version__}\n", "")
    for command in ("check", "query", "leaks", "run", "verify", "examples", "example", "schema"):
        assert f"\n    {command} " in smtassert("--help").out
        assert "examples:\n  smtassert " in smtassert(command, "--help").out


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "usage: smtassert"),
        (["chek", LEAK], "did you mean 'check'?"),
        (["leak.json"], "did you mean 'check leak.json'?"),
        (["--json", "check", LEAK], "a command must come before '--json'"),
        (["check"], "required: FILE"),
        (["check", ""], "it is empty"),
        (["check", "-", "-"], "only once"),
        (["check", LEAK, "--timout", "3"], "did you mean '--timeout'?"),
        (["check", LEAK, "--timeout", "-1"], "'-1' is not a number of seconds"),
        (["check", LEAK, "--timeout", "nan"], "'nan' is not a number of seconds"),
        (["check", LEAK, "--timeout", "soon"], "'soon' is not a number of seconds"),
        (["check", LEAK, "--memory", "1G"], "'1G' is not a whole number of megabytes"),
        (["check", LEAK, "--jobs", "0"], "'0' is not a whole number from 1"),
        (["query", LEAK, "v", "=", "0"], "put the whole expression in quotes"),
        (["query", LEAK, "v = "], "^"),
        (["query", LEAK, "v", "--agent", "Eve"], "Eve"),
        (["query", LEAK, "v", "--proof", "out", "--latex", "out"], "also another output"),
        (["query", LEAK, "v", "--proof", "-"], "name a file"),
        (["run", LEAK], "it has no sessions"),
        (["verify", LEAK], "leak.json"),
        (["example", "leek"], "did you mean 'leak'?"),
    ],
)
def test_bad_usage_exits_2_and_names_the_cause(arguments, message):
    ran = smtassert(*arguments)
    assert (ran.status, ran.out) == (2, "")
    assert message in ran.err
