"""Getting a protocol, changing it, and asking it questions."""

import ast
import inspect
import json
import subprocess
import sys
from pathlib import Path

import pytest

import smtassert
from smtassert import InputError

ACCEPTANCE = Path(__file__).parent.parent / "acceptance"
ZERO_OR_ONE = "exists x, y: {v}_k = {x}_y and (x = 0 or x = 1)"
ZERO_OR_TWO = "exists x, y: {v}_k = {x}_y and (x = 0 or x = 2)"
IS_ZERO = "exists y: {v}_k = {0}_y"


@pytest.fixture(scope="module")
def leak():
    return smtassert.load(ACCEPTANCE / "logic/leak.json")


@pytest.fixture(scope="module")
def handshake():
    return smtassert.load(str(ACCEPTANCE / "runs/needham_schroeder.json"))


def test_importing_the_package_loads_no_library_and_no_api():
    script = "import sys, smtassert; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    ours = {name for name in loaded if name.startswith("smtassert")}
    assert ours == {"smtassert", "smtassert.version"}
    assert not {"z3", "pydantic", "lark", "rich"} & {*loaded}


def test_type_checkers_see_the_names_that_the_package_gives():
    nodes = ast.walk(ast.parse(inspect.getsource(smtassert)))
    imports = [n for n in nodes if isinstance(n, ast.ImportFrom) and "smtassert" in n.module]
    homes = {alias.name: node.module for node in imports for alias in node.names}
    assert sorted(homes) == sorted(smtassert.__all__) == dir(smtassert)
    for name, module in homes.items():
        assert getattr(smtassert, name) is getattr(sys.modules[module], name)
    assert not hasattr(smtassert, "Displayed")


def test_check_gives_one_result_for_each_goal_by_position_or_name(leak):
    results = leak.check()
    assert [result.verdict for result in results] == ["holds"] * 2 + ["fails"] * 5
    assert tuple(result.name for result in results) == leak.goals
    assert results["the key is learned"] is results[-1] is results[5:][1]
    assert (results[2].kind, results[2].expected, results[2].reason) == ("derivable", "fails", "")
    assert results.as_expected
    assert [item in results for item in (results[1], results[1].name, "k")] == [True, True, False]
    assert results.to_dict()["goals"][0] == leak.check("the value is 0").to_dict()


def test_a_query_shows_its_reading_and_its_proof(leak):
    result = leak.query("<v>_k = <0>_y")
    assert (result.verdict, result.reading, result.unknowns) == ("holds", IS_ZERO, ("y",))
    assert result.proof.conclusion == IS_ZERO
    assert result.proof.certificates == (ZERO_OR_ONE, ZERO_OR_TWO)
    assert (result.run, result.twin, result.to_dict()["verdict"]) == (None, None, "holds")
    assert leak.query("exists z: z = 2").proof.witnesses == {"z": "2"}
    assert leak.query(IS_ZERO, communicable=True).proof is None


@pytest.mark.parametrize("misuse", [bool, lambda r: r == "holds", lambda r: r != "fails"])
def test_a_result_cannot_be_mistaken_for_its_verdict(leak, misuse):
    with pytest.raises(InputError, match=r"\.verdict"):
        misuse(leak.query("k"))


def test_results_have_no_truth_value_either(leak):
    with pytest.raises(InputError, match="as_expected"):
        bool(leak.check())


def test_doubts_about_a_schema_show_with_its_verdicts(leak):
    doubted = leak.replace(nonces=["v", "spare"])
    (warning,) = doubted.warnings
    result = doubted.check("the value is 0")
    assert "spare" in warning
    assert result.warnings == (warning,)
    assert all("spare" in str(shown) for shown in (result, doubted.check()))
    absurd = leak.with_knowledge(certificates=["0 = 1"]).check("the value is 1")
    assert "absurd" in absurd.warnings[0]


def test_a_limit_gives_unknown_with_its_reason(handshake):
    results = handshake.check(timeout=1e-9)
    assert {result.verdict for result in results} == {"unknown"}
    assert "time limit" in results[0].reason
    assert not results.as_expected
    with pytest.raises(smtassert.UndecidedError, match="time limit"):
        handshake.honest_run(timeout=1e-9)


def test_leaks_come_with_their_certificates(leak):
    (found,) = leak.leaks()
    assert (found.term, found.assertion, found.run) == ("{v}_k", IS_ZERO, None)
    assert found.certificates == found.proof.certificates == (ZERO_OR_ONE, ZERO_OR_TWO)
    assert leak.leaks().to_dict()["leaks"][0]["assertion"] == IS_ZERO


def test_no_leaks_is_false_only_if_the_search_was_complete():
    board = smtassert.assume(terms="{v}_k", certificates=ZERO_OR_ONE)
    assert not board.leaks()
    assert [narrowing.term for narrowing in board.leaks().narrowings] == ["{v}_k"]
    cut_short = board.with_knowledge(certificates=[ZERO_OR_TWO]).leaks(timeout=1e-9)
    assert "time limit" in cut_short.undecided[0]
    with pytest.raises(smtassert.UndecidedError):
        bool(cut_short)


def test_any_run_looks_past_the_initial_knowledge(leak):
    sends = [{"action": "send", "assertion": ZERO_OR_TWO}]
    told = leak.replace(
        agents=["A"],
        knowledge={"I": {"assertions": [ZERO_OR_ONE]}, "*": {"terms": ["{v}_k"]}},
        roles={"teller": {"actions": sends}},
        sessions=[{"role": "teller", "agent": "A"}],
    ).with_knowledge(certificates=[ZERO_OR_TWO], agent="A")
    assert (told.query(IS_ZERO).verdict, len(told.leaks())) == ("fails", 0)
    result = told.query(IS_ZERO, any_run=True)
    assert (result.verdict, len(result.run.steps)) == ("holds", 1)
    assert told.query("k", any_run=True).verdict == "fails"
    (found,) = told.leaks(any_run=True)
    assert found.run.query(found.assertion).verdict == "holds"


def test_a_copy_leaves_the_original_as_it_was(leak):
    before = leak.to_dict()
    opened = leak.with_knowledge(terms=["k"])
    assert (opened.query("v").verdict, leak.query("v").verdict) == ("holds", "fails")
    assert opened.with_knowledge(terms=["k"]).to_dict() == opened.to_dict()
    leak.to_dict()["knowledge"].clear()
    assert leak.to_dict() == before == json.loads((ACCEPTANCE / "logic/leak.json").read_text())


def test_a_copy_can_change_the_calculus_the_compromised_agents_and_any_field(leak, handshake):
    assert leak.with_calculus(local_rules=[]).query(IS_ZERO, communicable=True).verdict == "holds"
    both = leak.with_calculus(seal=False).with_calculus(local_rules={"strip", "or_elim"})
    assert both.to_dict()["calculus"] == {"seal": False, "local_rules": ["or_elim", "strip"]}
    broken = handshake.with_compromised("A").with_compromised("B", "A")
    assert broken.to_dict()["compromised"] == ["A", "B"]
    assert (broken.query("sk(B)").verdict, handshake.query("sk(B)").verdict) == ("holds", "fails")
    assert (leak.replace(goals=None).goals, leak.replace(name="new").name) == ((), "new")
    assert "h(0)" in smtassert.assume().with_knowledge(terms=["h(0)"], agent="*").knowledge().terms


def test_every_shipped_example_loads_without_a_path_of_this_machine():
    assert {"leak", "foo", "helios"} <= {*smtassert.examples()}
    assert all(smtassert.example(name).name for name in smtassert.examples())
    assert "schemas" not in str(smtassert.example("leak.json").check())


@pytest.mark.parametrize(
    ("stated", "declared"),
    [
        ({"terms": ["{v}_k", "(k, 0)"]}, {"keys": ["k"], "nonces": ["v"]}),
        ({"terms": ["A", "{m}_shk(A, I)"]}, {"agents": ["A"], "nonces": ["m"]}),
        ({"terms": ["{0}_e", "inv(e)"]}, {"key_pairs": ["e"]}),
        ({"terms": ["ballot(0, r, k)"]}, {"keys": ["k"], "nonces": ["r"]}),
        ({"terms": ["{0}_h(n)"]}, {"nonces": ["n"], "functions": {"h": 1}}),
        ({"certificates": ["exists x: x says p(x, 0) or q"]}, {"predicates": {"p": 2, "q": 0}}),
        ({"certificates": ["A sent h(0)"]}, {"agents": ["A"], "functions": {"h": 1}}),
        ({"certificates": ["I sent p(0)", "p(1)"]}, {"predicates": {"p": 1}}),
        ({"theory": ["forall x: p(x) => q(x)"]}, {"predicates": {"p": 1, "q": 1}}),
        ({"terms": ["{yes}_k"], "constants": ["yes"]}, {"keys": ["k"], "constants": ["yes"]}),
    ],
)
def test_assume_declares_each_symbol_from_its_use(stated, declared):
    fields = smtassert.assume(**stated).to_dict()
    assert {k: v for k, v in fields.items() if k not in ("knowledge", "theory")} == declared


def test_an_answer_says_what_was_assumed():
    board = smtassert.assume(terms=["{v}_k"], certificates=["A says p(h(v), w)"])
    note = "agent A; private key k; private nonces v, w; predicate p/2; function h/1."
    assert note in " ".join(str(board.query("k")).split())
    assert note in board.leaks()._repr_html_()


def test_a_copy_of_an_assumed_protocol_declares_afresh():
    board = smtassert.assume(terms=["h(B, yes)"])
    assert board.query("B").verdict == "fails"
    board = board.with_knowledge(certificates=["B says p(0)"], agent="C").replace(constants=["yes"])
    assert board.query("(B, C, yes)").verdict == "holds"
    assert [board.query("p(0)", agent=agent).verdict for agent in "CI"] == ["holds", "fails"]


@pytest.mark.parametrize(
    ("misuse", "message"),
    [
        (lambda p: smtassert.load(3), "path must be a string or a Path, not 3"),
        (lambda p: smtassert.load("absent.json"), "absent.json: there is no such file"),
        (lambda p: smtassert.from_dict("{}"), "the schema must be a dict, not str"),
        (lambda p: smtassert.from_dict({"agent": []}), "did you mean 'agents'"),
        (lambda p: smtassert.example("helio"), "no example 'helio'; did you mean 'helios'"),
        (lambda p: smtassert.assume(terms=[None]), "each of terms must be a string, not None"),
        (lambda p: smtassert.assume(terms=["{v}_"]), "the expression ends too soon"),
        (lambda p: smtassert.assume(terms=["h(0)", "h(0, 1)"]), "takes 1 argument, not 2"),
        (lambda p: smtassert.assume().replace(knowledge=3, keys=4), "knowledge"),
        (lambda p: p.query(None), "the query must be a string, not None"),
        (lambda p: p.query("kk"), "'kk' is not declared; did you mean 'k'"),
        (lambda p: p.query("k", agent="Eve"), "'Eve' is not an agent"),
        (lambda p: p.query("k", communicable="no"), "communicable must be True or False"),
        (lambda p: p.query("k", timeout=-1), "timeout must be a number of seconds"),
        (lambda p: p.leaks(timeout=float("nan")), "timeout must be a number of seconds"),
        (lambda p: p.check(memory="1G"), "memory must be a whole number"),
        (lambda p: p.check(jobs=0), "jobs must be a whole number from 1 up, not 0"),
        (lambda p: p.check("the key is learnt"), "did you mean 'the key is learned'"),
        (lambda p: p.check(0), "a goal's name must be a string"),
        (lambda p: p.with_knowledge(terms=["w"]), "'w' is not declared"),
        (lambda p: p.with_knowledge(terms={"k": 1}), "terms must be a list of strings, not dict"),
        (lambda p: p.with_compromised(["I"]), "agent must be a string, not list"),
        (lambda p: p.with_calculus(local_rules=["stirp"]), "strip"),
        (lambda p: p.replace(session=[]), "did you mean 'sessions'"),
        (lambda p: p.honest_run(), "it has no sessions"),
    ],
)
def test_a_bad_argument_is_an_input_error_that_names_it(leak, misuse, message):
    with pytest.raises(InputError, match=message):
        misuse(leak)
