"""`trust`, and the flags that vary a file, with their twins in Python."""

import json

import pytest
from commanding import ACCEPTANCE, LEAK, LOWE_ATTACK, save, smtassert

from smtassert import InputError, load, prover
from smtassert.jobs import Pool

BELENIOS = ACCEPTANCE / "elections" / "belenios.json"
ALIAS = ACCEPTANCE / "elections" / "alias_honest_registrar.json"
TRUTHFUL = ACCEPTANCE / "caveats" / "truthful.json"
TYPED = ACCEPTANCE / "caveats" / "typed_ballot.json"
LAYERS = {
    "agents": ["A"],
    "nonces": ["s"],
    "keys": ["k"],
    "knowledge": {"A": {"terms": ["k"]}, "I": {"terms": ["{{s}_k}_k"]}},
    "roles": {
        "peeler": {
            "variables": {"x": "term"},
            "actions": [{"action": "receive", "term": "{x}_k"}, {"action": "send", "term": "x"}],
        }
    },
    "sessions": [{"role": "peeler", "agent": "A", "count": "any"}],
    "goals": [{"name": "s", "kind": "secret", "term": "s"}],
}


def test_belenios_is_verifiable_unless_registrar_and_server_are_both_corrupt(tmp_path):
    outputs = "--report", tmp_path / "trust.html", "--export", tmp_path
    ran = smtassert("trust", BELENIOS, "--among", "R,S", "--json", *outputs)
    (row,) = ran.objects[0]["goals"]
    assert (ran.status, row["broken_by"], row["undecided"]) == (0, [["R", "S"]], [])
    (attack,) = tmp_path.glob("*.r-s.attack.json")
    assert smtassert("verify", attack).status == 0
    assert 'href="#' in (tmp_path / "trust.html").read_text(encoding="utf-8")


def test_a_cell_of_the_table_leads_to_its_attack():
    ran, trust = smtassert("trust", TRUTHFUL, "--among", "A,G"), load(TRUTHFUL).trust(among="A")
    (goal,) = trust.goals
    assert ran.status == 0 and "--corrupt A" in " ".join(ran.out.split())
    assert (trust.broken_by(goal), trust.undecided(goal)) == ([["A"]], [])
    assert trust.result(goal).caveats[0].code == "truthful"
    assert "admitted(I)" in str(trust.result(goal, "A"))
    assert trust.to_dict()["goals"][0]["broken_by"] == [["A"]]
    assert "admitted(I)" in trust.export("html")
    with pytest.raises(InputError, match="fails already for"):
        trust.result(goal, "A", "G")


def test_a_goal_that_fails_as_it_stands_is_broken_by_nobody():
    rows = smtassert("trust", LOWE_ATTACK, "--json").objects[0]["goals"]
    assert [row["broken_by"] for row in rows] == [[], [[]], [[]]]


def test_an_undecided_coalition_gives_status_3():
    ran = smtassert("trust", BELENIOS, "--among", "R", "--json", "--timeout", "0.000001")
    (row,) = ran.objects[0]["goals"]
    assert (ran.status, row["broken_by"], row["undecided"]) == (3, [], [[], ["R"]])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("trust", TRUTHFUL, "--among", "A,Z"), "'Z' is not an agent"),
        (("trust", TRUTHFUL, "--among", ","), "it names no agent"),
        (("trust", TRUTHFUL, "--goal", "none"), "there is no goal 'none'"),
        (("trust", LEAK, "--goal", "the value is 0"), "is derivable"),
        (("check", TRUTHFUL, "--corrupt", "Z"), "truthful.json: 'Z' is not an agent"),
        (("check", TRUTHFUL, "--sessions", "many"), "not a whole number"),
        (("check", TRUTHFUL, "--solver", "cvc5"), "invalid choice"),
    ],
)
def test_bad_usage_is_named(arguments, message):
    ran = smtassert(*arguments)
    assert ran.status == 2 and message in ran.err


@pytest.mark.parametrize(
    ("file", "flags", "vary"),
    [
        (TRUTHFUL, ["--corrupt", "A"], lambda protocol: protocol.with_corrupt("A")),
        (TYPED, ["--untyped"], lambda protocol: protocol.untyped().replace(name="a copy")),
        (None, ["--sessions", "2"], lambda protocol: protocol.with_count(2)),
    ],
)
def test_an_attack_on_a_variant_verifies_without_the_flag(file, flags, vary, tmp_path):
    file, folder = file or save(tmp_path, LAYERS), tmp_path / "evidence"
    ran = smtassert("check", file, *flags, "--json", "--export", folder, "--report", tmp_path / "p")
    assert (ran.status, ran.verdicts[-1]) == (1, "fails")
    vary(load(file)).check()[-1].save(folder / "python.attack.json")
    attacks = sorted(folder.glob("*.attack.json"))
    assert len(attacks) == 2 and smtassert("verify", *attacks).status == 0


def test_sessions_reads_any_as_a_number(tmp_path):
    file = save(tmp_path, LAYERS)
    for count in (0, 1):
        (goal,) = smtassert("check", file, "--sessions", count, "--json").objects[0]["goals"]
        assert (goal["verdict"], goal["unbounded"]) == ("holds", False)
        assert len(goal["coverage"]["sessions"]) == count
    assert "limit of 500 sessions" in smtassert("check", file, "--sessions", 501).err


def test_a_holds_for_any_number_exports_its_certificate(tmp_path):
    file = save(tmp_path, LAYERS | {"goals": [{"name": "k", "kind": "secret", "term": "k"}]})
    assert smtassert("check", file, "--export", tmp_path / "out").status == 0
    result = load(file).check("k")
    result.save(tmp_path / "saved.json")
    exports = tmp_path / "out" / "schema.k.certificate.json", tmp_path / "saved.json"
    assert result.unbounded and smtassert("verify", *exports).status == 0


@pytest.mark.parametrize(
    ("file", "agents", "warning"),
    [
        (TYPED, "V0,V1", "V0 is corrupt"),
        (BELENIOS, "T", "no honest agent plays tally"),
        (ALIAS, "V0,V1", "only corrupt agents have the event"),
    ],
)
def test_a_goal_about_a_corrupt_agent_holds_with_a_warning(file, agents, warning):
    goal = smtassert("check", file, "--corrupt", agents, "--json").objects[0]["goals"][-1]
    assert goal["verdict"] == "holds" and goal["warnings"][0].startswith(warning)


def test_the_chosen_solver_is_in_force_during_the_check(monkeypatch):
    check_all, seen = Pool.check_all, []

    def watched(*given):
        for outcome in check_all(*given):
            seen.append(prover.solver_in_force())
            yield outcome

    monkeypatch.setattr(Pool, "check_all", watched)
    assert smtassert("check", TRUTHFUL, "--solver", "z3", "--json").verdicts == ["holds"]
    assert [load(TRUTHFUL).check(**o).as_expected for o in ({"solver": "z3"}, {})] == [True] * 2
    assert seen == ["z3", "z3", "native"]


def test_export_names_each_goal_that_it_writes_nothing_for(tmp_path):
    ran = smtassert("check", LOWE_ATTACK, "-q", "--export", tmp_path)
    goals = json.loads(LOWE_ATTACK.read_bytes())["goals"]
    named = [f"{goal['name']}: nothing was exported" in ran.err for goal in goals]
    assert named == [True, False, False, False]
    assert len(list(tmp_path.iterdir())) == 3
