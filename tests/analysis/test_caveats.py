"""Each caveat applies where its definition says, goes with its remedy, and changes no verdict."""

import json

import pytest
from commanding import ACCEPTANCE, ROOT, smtassert

from smtassert import from_dict, load, schema
from smtassert.advice import caveats
from smtassert.errors import UndecidedError

FOLDER = ACCEPTANCE / "caveats"
CODES = sorted(file.stem for file in FOLDER.glob("*.json"))


def read(code):
    return json.loads((FOLDER / f"{code}.json").read_text(encoding="utf-8"))


def codes(result):
    return [caveat.code for caveat in result.caveats]


def static_codes(protocol):
    """The caveats of each goal, were every search to find no attack."""
    goals = [goal for goal in protocol.goals if goal.kind not in ("derivable", "executable")]
    found = {goal.name: caveats.caveats_of(protocol, goal, lambda *_: True)[0] for goal in goals}
    return {name: [caveat.code for caveat in own] for name, own in found.items()}


def test_there_are_seven():
    assert len(CODES) == 7


@pytest.mark.parametrize("code", CODES)
def test_a_file_carries_the_caveat_that_it_is_named_after(code, tmp_path):
    file, page = FOLDER / f"{code}.json", tmp_path / "page.html"
    ran = smtassert("check", file, "--json", "--report", page)
    *others, last = ran.objects[0]["goals"]
    (caveat,) = last["caveats"]
    assert (ran.status, last["verdict"], caveat["code"]) == (0, "holds", code)
    assert caveat["message"].startswith(("roles.", "goals["))
    assert all(goal["caveats"] == [] for goal in others)
    assert code in page.read_text(encoding="utf-8")
    strict = smtassert("check", file, "--strict", "-q")
    assert strict.status == 1 and code in strict.out
    result = load(file).check(strict=True)[-1]
    assert (codes(result), result.as_expected) == ([code], False)
    assert result.caveats[0].message == caveat["message"]


def edited(code, old, new):
    text = json.dumps(read(code))
    assert old in text
    return from_dict(json.loads(text.replace(old, new)))


@pytest.mark.parametrize(
    ("remedied", "verdict"),
    [
        (lambda: from_dict(read("truthful")).with_corrupt("A"), "fails"),
        (lambda: from_dict(read("typed_ballot")).untyped(), "fails"),
        (
            lambda: edited(
                "blind_check", '"knowledge": {"A"', '"knowledge": {"G": {"terms": ["k"]}, "A"'
            ),
            "holds",
        ),
        (lambda: edited("spelt_secret", "y: {s}_k = {s}_y", "x, y: {s}_k = {x}_y"), "holds"),
        (lambda: edited("patient_barrier", '"later"', '"later", "deadline": true'), "fails"),
        (
            lambda: edited(
                "unpinned_peer", '"agent": "Cli"', '"agent": "Cli", "with": {"o": "Srv"}'
            ),
            "holds",
        ),
        (lambda: edited("vacuous", "z: paid(z)", "z: Paid(z)"), "fails"),
    ],
)
def test_the_remedy_shows_the_attack_or_leaves_a_plain_holds(remedied, verdict):
    result = remedied().check()[-1]
    assert (result.verdict, result.caveats) == (verdict, ())


def test_only_files_with_a_compromised_authority_carry_one_besides():
    files = [*ACCEPTANCE.glob("*/*.json"), *(ROOT / "schemas").glob("*.json")]
    found = set()
    for file in files:
        if file.parent.name not in (FOLDER.name, "corners") and file.name != "protocol.schema.json":
            protocol = schema.load(file)
            holding = {goal.name for goal in protocol.goals if goal.expect == "holds"}
            by_goal = static_codes(protocol)
            found |= {(file.stem, code) for name in holding for code in by_goal.get(name, ())}
    assert {code for _, code in found} == {"truthful"}
    assert all(name.startswith("foo") for name, _ in found)


def one_role(*actions, variables="", **fields):
    """G plays the actions, each `kind term` or a dict, and the caveats of a plain goal follow."""
    steps = [a if isinstance(a, dict) else act(*a.split(" ", 1)) for a in actions]
    sorts = dict(pair.split(":") for pair in variables.split())
    data = {
        "agents": ["G", "T"],
        "constants": ["ok"],
        "nonces": ["hidden"],
        "keys": ["lock"],
        "functions": {"h": 2},
        "predicates": {"p": 1, "q": 1},
        "roles": {"r": {"variables": sorts, "actions": steps}},
        "sessions": [{"role": "r", "agent": "G"}],
        "goals": [{"kind": "secret", "term": "sk(T)"}],
    }
    (found,) = static_codes(schema.from_dict(data | fields)).values()
    return found


def act(kind, term=None, **fields):
    return {"action": kind, **fields} | ({"term": term} if term else {})


XYK = "x:nonce y:nonce k:key"


@pytest.mark.parametrize(
    ("actions", "is_blind"),
    [
        (["receive {x}_k"], False),
        (["receive {x, y}_pk(T)"], False),
        (["receive {ok, x}_pk(T)"], True),
        (["receive {ok, x}_pk(id)"], False),
        (["receive {ok, x}_sk(T)"], False),
        (["receive {ok}_pk(T)"], False),
        (["receive {x}_lock"], True),
        (["receive hidden"], True),
        (["receive ({ok, x}_k, k)"], False),
        (["receive ({x}_k, x)"], True),
        (["receive {x, x}_k"], True),
        (["receive h(x, y)", "receive (x, y)"], False),
        (["receive h(x, y)", "receive x"], True),
        (["receive h(x, y)", "receive h(x, y)"], False),
        (["receive (x, h(x, ok))"], False),
        (["receive (x, h(x, lock))"], True),
        ([act("receive", "{ok, x}_k", assertion="T says p({ok, x}_k)")], False),
        (["receive x", act("match", "x", pattern="{ok, y}_k")], True),
        (
            [
                "receive x",
                act("match", "x", pattern="ok", **{"else": [act("receive", "{y}_lock")]}),
            ],
            True,
        ),
    ],
)
def test_a_pattern_is_blind_if_it_compares_what_the_agent_cannot_see(actions, is_blind):
    assert one_role(*actions, variables=XYK) == ["blind_check"] * is_blind


@pytest.mark.parametrize(
    ("primitive", "pattern", "is_blind"),
    [
        ("signature", "(x, sign(x, sk(T)))", False),
        ("signature", "sign((ok, x), sk(T))", True),
        ("public_key_encryption", "penc((ok, x), y, pk(id))", False),
        ("public_key_encryption", "penc(x, y, pk(T))", False),
        ("public_key_encryption", "penc(ok, y, pk(T))", True),
        ("public_key_encryption", "penc(x, hidden, pk(id))", True),
        ("commitment", "(commit((ok, x), y), y)", False),
    ],
)
def test_declared_rules_say_what_an_agent_can_check(primitive, pattern, is_blind):
    found = one_role(f"receive {pattern}", variables=XYK, use=[primitive])
    assert found == ["blind_check"] * is_blind


BALLOT = "ballot(x, y, pk(id))"


@pytest.mark.parametrize(
    ("receive", "variables", "is_typed"),
    [
        (act("receive", BALLOT), "x:nonce y:term", True),
        (act("anonymous_receive", BALLOT), "x:term y:nonce", True),
        (act("receive", BALLOT), "x:term y:term", False),
        (act("receive", BALLOT, private="T"), XYK, False),
        (act("receive", BALLOT, private="I"), XYK, True),
        (act("receive", BALLOT, assertion=f"T says p({BALLOT})"), XYK, False),
        (act("receive", BALLOT, assertion="T says p(ok)"), XYK, True),
    ],
)
def test_a_ballot_is_typed_if_it_comes_uncertified_by_the_network(receive, variables, is_typed):
    assert one_role(receive, "send x", variables=variables) == ["typed_ballot"] * is_typed


@pytest.mark.parametrize(
    ("signer", "fields", "is_truthful"),
    [
        ("T", {}, False),
        ("T", {"compromised": ["T"]}, True),
        ("T", {"corrupt": ["T"]}, False),
        ("I", {}, True),
        ("X", {}, True),
        ("X", {"sessions": [{"role": "r", "agent": "G", "with": {"X": "T"}}]}, False),
        ("X", {"knowledge": {"*": {"assertions": ["p(ok)"]}}}, False),
    ],
)
def test_a_signer_is_truthful_if_dishonest_and_not_free_to_lie(signer, fields, is_truthful):
    receive = act("receive", assertion=f"{signer} says p(x)")
    fields = {"knowledge": {"T": {"assertions": ["p(ok)"]}}} | fields
    assert one_role(receive, variables="x:nonce X:agent", **fields) == ["truthful"] * is_truthful


def test_an_inserted_assertion_counts_without_a_predicate():
    claim = "exists z: x = h(z, ok)"
    accept = act("receive", assertion=f"I says ({claim})")
    assert one_role(accept, variables="x:term") == []
    assert one_role(accept, act("insert", assertion=claim), variables="x:term") == ["truthful"]


@pytest.mark.parametrize(
    ("claim", "more", "is_spelt"),
    [
        ("exists z: {x}_k = {z}_k", {}, True),
        ("exists z, w: {x}_k = {z}_w", {}, False),
        ("exists z: {x}_k = {x}_z", {"private": "T"}, False),
        ("exists z: {x}_k = {x}_z and x = x", {}, False),
        ("exists z: {x}_k = {h(x, ok)}_z", {}, False),
        ("exists z: {x}_k = {hidden}_z", {}, True),
        ("exists z: {x}_k = {ok}_z", {}, False),
    ],
)
def test_a_value_is_spelt_if_it_stands_unsealed_and_unrevealed(claim, more, is_spelt):
    send = act("send", "{x}_k", assertion=claim, fresh=["x", "k"], **more)
    assert one_role(send, variables="x:nonce k:key") == ["spelt_secret"] * is_spelt


def test_a_spelt_value_that_the_intruder_gets_anyway_is_no_caveat():
    data = read("spelt_secret")
    data["roles"]["sender"]["actions"].append(act("send", "s"))
    result = from_dict(data).check({"kind": "secret", "role": "sender", "term": "k"})
    assert (result.verdict, result.caveats) == ("holds", ())


def test_a_barrier_that_the_goal_does_not_need_is_no_caveat():
    result = from_dict(read("patient_barrier")).check(
        {"kind": "secret", "role": "asker", "term": "s"}
    )
    assert (result.verdict, result.caveats) == ("holds", ())


@pytest.mark.parametrize(
    ("kind", "goal", "is_vacuous"),
    [
        ("insert", {"kind": "never_derivable", "assertion": "p(0) and q(0)"}, True),
        ("insert", {"kind": "never_derivable", "assertion": "p(0) or q(0)"}, False),
        ("insert", {"kind": "never_derivable", "assertion": "G says q(0)"}, True),
        ("event", {"kind": "never_derivable", "assertion": "p(0)"}, True),
        ("event", {"kind": "correspondence", "rule": "forall z: p(z) => q(z)"}, False),
        ("event", {"kind": "correspondence", "rule": "forall z: q(z) => p(z)"}, True),
        ("insert", {"kind": "correspondence", "rule": "forall z: p(z) => q(z)"}, True),
    ],
)
def test_a_goal_is_vacuous_if_it_needs_what_nothing_provides(kind, goal, is_vacuous):
    assert one_role(act(kind, assertion="p(ok)"), goals=[goal]) == ["vacuous"] * is_vacuous


@pytest.mark.parametrize("code", ["patient_barrier", "spelt_secret"])
def test_a_search_that_is_abandoned_says_so(code):
    def give_up(protocol, goal):
        raise UndecidedError("the time limit was reached")

    protocol = schema.load(FOLDER / f"{code}.json")
    found = caveats.caveats_of(protocol, protocol.goals[-1], give_up)
    note = f"The search for the caveat {code} was abandoned: the time limit was reached."
    assert found == ((), (note,))


def test_a_caveat_about_the_other_side_is_not_decided_from_the_files_own_sessions():
    data = read("spelt_secret")
    data["roles"]["sender"]["actions"].append({"action": "send", "term": "s"})
    data["roles"] |= {
        "twin": data["roles"]["sender"],
        "idler": {"actions": [{"action": "send", "term": "id"}]},
    }
    idlers = {"role": "idler", "agent": "A", "count": "any"}
    data["sessions"].append(idlers)
    other = [{"role": "twin", "agent": "A"}, idlers]
    data["goals"] = [{"name": "alike", "kind": "indistinguishable", "sessions": other}]
    (result,) = from_dict(data).with_count(4).check()
    assert (result.verdict, codes(result)) == ("holds", [])
