"""Absorbing bystanders: each condition is needed, and each certificate is checked."""

import copy
import hashlib
import json
from dataclasses import make_dataclass, replace

import pytest
from commanding import save
from commanding import smtassert as command
from counts import FOO, MIXNET, checked, reduced, verdict_at
from declarations import NAMES
from pairs import act, comparing, receive, role, send, session

import smtassert
from smtassert.analysis.questions import check_goal
from smtassert.api.variants import Variant
from smtassert.budget import Budget, checkpoint
from smtassert.check.absorption import absorption, required_bystanders
from smtassert.check.absorption.conditions import CONDITIONS, known_language
from smtassert.check.absorption.partition import Partition
from smtassert.errors import ProofError
from smtassert.model.actions import Close, Phase
from smtassert.model.goals import Anonymity
from smtassert.model.roles import Session
from smtassert.schema import from_dict
from smtassert.schema.exports import verify_text

CROWD = {"role": "crowd", "new_agents": True, "count": "any"}
VOTING = act("phase", name="voting")


def with_crowd(left, right, crowd, extra=CROWD, **fields):
    """A plays the one role or the other, beside any number of sessions of `crowd`."""
    roles = {"left": left, "right": right, "crowd": crowd}
    return comparing(roles, ["A left", extra], ["A right", extra], **fields)


def sending(*terms, **variables):
    return role(*map(send, terms), **variables)


def after(*actions, **variables):
    """Two roles that take these actions, and then differ."""
    return [role(*actions, send(vote), **variables) for vote in ("yes", "no")]


def only_one(*actions):
    """Of A's sessions in such roles, one alone can begin."""
    gate = act("deny", assertion="p(n)"), act("insert", assertion="p(n)", atomic=True)
    return role(*gate, send("yes", atomic=True), *actions)


def hinting(secret):
    hint = send(assertion=f"p(yes) or exists z: p(h((z, {secret})))")
    return role(send("(box(m, s), box(n, s))"), hint)


B_ANY = {"role": "crowd", "agent": "B", "count": "any"}
NEWCOMERS = [act("deny", assertion=claim) for claim in ("p(X)", "p(Y)", "X = Y")]
# Each fails at some count, and only the named condition keeps it from being proved.
NEEDED = {
    "same_on_both_sides": comparing(
        {"yes_": sending("yes"), "no_": sending("no")},
        [{**CROWD, "role": "yes_"}],
        [{**CROWD, "role": "no_"}],
    ),
    "only_ballots": with_crowd(
        *after(*[act("read", board="box", pattern=vote) for vote in ("yes", "no")]),
        role(receive("x"), act("post", "x", board="box"), x="nonce"),
        B_ANY,
        boards={"box": {}},
    ),
    "no_links": with_crowd(
        role(receive("yes", private="B"), send("yes")),
        role(receive("yes"), send("yes")),
        role(send("yes", private="A")),
        B_ANY,
    ),
    "inserts_are_lies": with_crowd(
        *after(receive(assertion="B says yes = no")),
        role(act("insert", assertion="yes = no"), send(assertion="id says yes = no")),
        B_ANY,
    ),
    "no_sent": with_crowd(*after(receive(assertion="B sent yes")), sending("yes"), B_ANY),
    "simulatable": with_crowd(
        sending("{yes}_k"), sending("{no}_k"), role(receive("{yes}_x"), x="key")
    ),
    "same_shapes": with_crowd(sending("m"), sending("h(m)"), role(receive("x"), x="nonce")),
    "same_steps": comparing(
        {
            "at_once": only_one(send("no", atomic=True)),
            "in_turn": only_one(send("no")),
            "half": only_one(),
            "crowd": sending("yes"),
        },
        ["A at_once", "A in_turn", CROWD],
        ["A at_once", "A half", CROWD],
    ),
    "no_further_agents": with_crowd(
        *after(receive("(X, Y)"), *NEWCOMERS, X="agent", Y="agent"),
        role(act("event", assertion="p(id)")),
        knowledge={"A": {"assertions": ["p(A)", "p(B)", "p(T)", "p(I)"]}},
    ),
    "no_merged_sums": with_crowd(
        sending("{sum(yes, m)}_shk(A, B)"),
        sending("{sum(no, m)}_shk(A, B)"),
        role(
            receive("{x}_shk(A, B)"),
            act("insert", assertion="p(sum(x, 0))"),
            send(assertion="exists z: p(sum(x, z))"),
            x="term",
        ),
        B_ANY,
    ),
}


@pytest.mark.parametrize("name", NEEDED)
def test_without_this_condition_a_goal_that_fails_would_be_proved(name, monkeypatch):
    assert verdict_at(NEEDED[name], 2) == "fails"
    with pytest.raises(ProofError):
        reduced(NEEDED[name])
    monkeypatch.delitem(CONDITIONS, name)
    assert checked(NEEDED[name]).verdict == "holds"


def on_box(kind, term, **fields):
    return act(kind, board="box", **{"pattern" if kind == "read" else "term": term}, **fields)


def signing(claim):
    return act("insert", assertion=claim), send(assertion=f"id says {claim}")


def accepting(sort):
    gate = [act(kind, assertion="p(n)", atomic=True) for kind in ("deny", "insert")]
    return role(receive(assertion="B says p(x)"), *gate, x=sort)


def holding(agent, value, **fields):
    return {**session(f"{agent} extra", x=value), **fields}


T_ANY = {"role": "extra", "agent": "T", "count": "any"}
HOLDER = {"extra": role(send("yes"), x="term")}
ANY_K = holding("T", "k", count="any")
B_KNOWS_S = {**NAMES["knowledge"], "B": {"terms": ["s"]}}
FRESH_ELSEWHERE = act("match", "yes", pattern="yes", else_=[send("x", fresh=["x"])])
FROM_B = "{yes}_shk(A, B)"
# Each fails at some counts. The first word is the condition that it breaks.
OUTSIDE = {
    "view_shows_recipes of a name in a box": with_crowd(
        hinting("m"),
        hinting("n"),
        role(receive("x"), x="nonce"),
        functions={"h": 1, "box": 2},
        deductions=["forall x, y: box(x, y) => x"],
    ),
    "same_start of a corrupt agent's values at 0": comparing(
        HOLDER, [holding("T", "k"), ANY_K], [ANY_K], corrupt=["T"]
    ),
    "same_start of a compromised agent's values at 0": comparing(
        HOLDER, [holding("B", "k"), ANY_K], [holding("B", "yes"), ANY_K], compromised=["B", "T"]
    ),
    "same_start of deadlines at 0": comparing(
        {"extra": role({**VOTING, "deadline": True})}, ["T extra", T_ANY], [T_ANY], corrupt=["T"]
    ),
    "same_start of lies with one count 0 and another 1": comparing(
        {
            "extra": role(act("insert", assertion="p(0)")),
            "crowd": sending(FROM_B),
            "left": role(receive(FROM_B), receive(assertion="p(0)"), send("yes")),
        },
        ["A left", "T extra", T_ANY, B_ANY],
        ["A left", T_ANY, B_ANY],
        corrupt=["T"],
    ),
    "same_start of a key that a bystander is given": comparing(
        HOLDER,
        *[[holding("T", x), holding("B", "k", count="any")] for x in ("k", "yes")],
        corrupt=["T"],
    ),
    "same_start of a nonce that a bystander knows": comparing(
        {**HOLDER, "crowd": sending("yes")},
        *[[holding("T", x), B_ANY] for x in ("s", "yes")],
        compromised=["T"],
        knowledge=B_KNOWS_S,
    ),
    "only_ballots with a variable that another branch makes fresh": with_crowd(
        *after(on_box("read", "yes")),
        role(FRESH_ELSEWHERE, receive("x"), on_box("post", "x"), x="nonce"),
        B_ANY,
        boards={"box": {}},
    ),
    "only_ballots with a variable that the main line makes fresh": with_crowd(
        *after(on_box("read", "yes")),
        role(
            act("match", "yes", pattern="no", else_=[receive("x"), on_box("post", "x")]),
            send("x", fresh=["x"]),
            x="nonce",
        ),
        B_ANY,
        boards={"box": {}},
    ),
    "deliveries_have_recipes with a key that is not revealed": with_crowd(
        role(receive(assertion="B says exists y: p({y}_x)"), send("yes"), x="key"),
        role(receive(assertion="B says exists y: p({y}_k)"), send("yes")),
        role(
            send("{yes}_x", fresh=["x"]),
            act("insert", assertion="p({yes}_x)"),
            send(assertion="B says exists y: p({y}_x)"),
            x="key",
        ),
        B_ANY,
    ),
    "deliveries_have_recipes with a name that may change its sort": comparing(
        {
            "left": accepting("key"),
            "right": accepting("nonce"),
            "crowd": role(send("h(x)", fresh=["x"]), *signing("p(x)"), x="key"),
        },
        ["A left", "A right", B_ANY],
        ["A right", B_ANY],
    ),
    "view_shows_recipes with a name that a rule has wrapped": with_crowd(
        *[
            role(receive("(g(x), g(y))"), receive(assertion=claim), x="nonce", y="nonce")
            for claim in ("B says p(x)", "B says p(y)")
        ],
        role(send("(g(x), g(y))", fresh=["x", "y"]), *signing("p(x)"), x="nonce", y="nonce"),
        B_ANY,
        functions={"h": 1, "g": {"arity": 1, "private": True}},
        deductions=["forall x: x => g(x)"],
    ),
    "posts_have_recipes with a bystander's secret in public": comparing(
        {"extra": role(on_box("post", "s")), "crowd": sending("yes")},
        ["A extra", B_ANY],
        ["T extra", B_ANY],
        corrupt=["T"],
        boards={"box": {}},
        knowledge=B_KNOWS_S,
    ),
    "posts_have_recipes with a bystander's secret in secret": comparing(
        {
            "left": role(on_box("read", "yes"), send("yes")),
            "right": role(on_box("read", "s"), send("yes")),
            "extra": role(on_box("post", "x"), x="nonce"),
            "crowd": sending("yes"),
        },
        ["A left", "T extra", B_ANY],
        ["A right", "T extra", B_ANY],
        corrupt=["T"],
        boards={"box": {"secret": True}},
        knowledge=B_KNOWS_S,
    ),
}


@pytest.mark.parametrize("name", OUTSIDE)
def test_a_goal_that_fails_is_outside_the_fragment(name, monkeypatch):
    assert checked(OUTSIDE[name]).verdict == "fails"
    with pytest.raises(ProofError):
        reduced(OUTSIDE[name])
    monkeypatch.delitem(CONDITIONS, name.split()[0])
    reduced(OUTSIDE[name])


def test_a_large_finite_file_must_start_alike_too():
    sides = [[holding("T", x), holding("B", "k", count=5)] for x in ("k", "yes")]
    assert checked(comparing(HOLDER, *sides, compromised=["T"])).verdict == "fails"


def test_a_value_that_only_some_counts_give_is_not_exchanged_with_another():
    roles = {**HOLDER, "left": sending("h(m)"), "right": sending("h(n)")}
    corrupt = [holding("T", "h(m)"), holding("T", "h(n)", count="any")]
    schema = comparing(roles, ["A left", *corrupt], ["A right", *corrupt], corrupt=["T"])
    assert checked(schema).verdict == "fails"


@pytest.mark.parametrize(
    "blocker",
    [[act("confirm", assertion="p(t)"), VOTING], [act("phase", name="first"), VOTING]],
    ids=["stuck before the barrier", "ordering two barriers"],
)
def test_a_safety_goal_fails_if_it_does_with_one_count_0_and_another_1(blocker):
    roles = {
        "left": role(receive(FROM_B), act("phase", name="first"), send("s")),
        "crowd": role(VOTING, send(FROM_B)),
        "extra": role(*blocker),
    }
    goal = {"name": "g", "kind": "secret", "term": "s"}
    schema = {**NAMES, "roles": roles, "sessions": [session("A left"), T_ANY, B_ANY]}
    assert verdict_at({**schema, "goals": [goal]}, 1) == "holds"
    assert checked({**schema, "goals": [goal]}).verdict == "fails"


class LaterAction(Close):
    pass


# The same kind, with one more field.
LaterClose = make_dataclass("Close", [("is_urgent", bool, False)], bases=(Close,), frozen=True)


class LaterGoal(Anonymity):
    pass


@pytest.mark.parametrize(
    ("action", "is_covered"),
    [
        (LaterClose(board="box"), True),
        (LaterClose(board="box", is_urgent=True), False),
        (LaterAction(board="box"), False),
        (Phase(name="voting", atomic=True), False),
    ],
)
def test_an_action_or_field_that_is_added_later_is_outside_the_fragment(action, is_covered):
    protocol = from_dict(FOO)
    later = Session(replace(protocol.roles[0], actions=(action,)), protocol.agents[0])
    protocol = protocol.with_sessions((*protocol.sessions, later))
    faults = list(known_language(Partition(protocol, protocol.goals[0], ())))
    assert (not faults) == is_covered


def test_a_goal_that_is_added_later_is_outside_the_fragment():
    protocol = from_dict(FOO)
    goal = LaterGoal(**vars(protocol.goals[0]))
    with pytest.raises(ProofError, match="does not cover"):
        absorption(protocol, goal, required_bystanders(protocol))


@pytest.mark.parametrize(
    ("sessions", "reason"),
    [
        ([{"role": "voter", "agent": "V0", "with": {"v": "yes"}, "count": "any"}], "V0 cannot be"),
        ([{"role": "voter", "agent": "*", "with": {"v": "yes"}}], r"played by \*"),
    ],
)
def test_the_core_must_be_finite_and_closed(sessions, reason):
    other = [{**sessions[0], "agent": "V1"}] * (sessions[0]["agent"] == "V0")
    with pytest.raises(ProofError, match=reason):
        reduced({**FOO, "sessions": [*FOO["sessions"], *sessions, *other]})


@pytest.mark.parametrize(
    ("left", "right", "crowd"),
    [
        ([send("yes"), VOTING], [VOTING, send("yes")], [receive("no"), VOTING]),
        ([VOTING], [act("confirm", assertion="p(n)"), VOTING], [VOTING, send("no")]),
    ],
    ids=["holding it shut", "showing that it has opened"],
)
def test_the_core_keeps_what_bystanders_can_do_with_a_barrier(left, right, crowd):
    schema = with_crowd(role(*left), role(*right), role(*crowd))
    assert verdict_at(schema, 0) == "holds"
    assert checked(schema).verdict == "fails"


@pytest.mark.parametrize("kind", ["anonymity", "receipt_freeness"])
def test_an_attack_at_some_count_is_told_and_exported_with_that_count(kind, tmp_path):
    schema = copy.deepcopy(FOO)
    del schema["roles"]["voter"]["actions"][2]
    schema["goals"][0]["kind"] = kind
    result = checked(schema)
    assert "Where the file allows any number" in str(result)
    result.save(tmp_path / "attack.json")
    assert smtassert.verify(tmp_path / "attack.json")


def test_a_bystander_who_shares_a_secret_gives_no_proof():
    knowledge = {agent: {"terms": ["k"]} for agent in "AB"}
    roles = sending("{yes}_k"), sending("{no}_k"), sending("yes")
    result = checked(with_crowd(*roles, B_ANY, knowledge=knowledge), timeout=2)
    assert result.verdict == "unknown"
    assert "the goal fails if the intruder plays the further sessions" in result.reason


def test_a_mixed_election_needs_three_voters():
    assert reduced(MIXNET).core_sessions[0] == [
        "V0 as voter with v = yes",
        "V1 as voter with v = no",
        "T as tally",
    ]
    assert [place[0] for place in reduced(MIXNET).core[0].entitlements] == [2]
    assert checked(MIXNET).verdict == "holds"


def tally_actions(schema):
    return schema["roles"]["tally"]["actions"]


MORE_THAN_BALLOTS = {
    "may read what": lambda s: tally_actions(s)[1].update(pattern="(b1, b0)"),
    "under the key": lambda s: s["roles"]["voter"]["actions"][0].update(term="(yes, (v, r))"),
    "than to send a shuffle": lambda s: tally_actions(s)[3].update({"as": "sum"}),
    "does more with": lambda s: tally_actions(s).append(act("match", "result", pattern="(b0, b1)")),
    "by one agent, once": lambda s: s["sessions"].append({"role": "tally", "agent": "T"}),
    "depends on what it has": lambda s: tally_actions(s)[3].update(term="(v, b0)"),
    "that its voter knows": lambda s: tally_actions(s)[3].update(term="{v}_k"),
    "to post in public": lambda s: s["boards"]["box"].update(secret=True),
    "any number of uses": lambda s: s["sessions"][2].update(count="any"),
}


@pytest.mark.parametrize("reason", MORE_THAN_BALLOTS)
def test_a_bystanders_ballot_must_only_add_a_known_item(reason):
    MORE_THAN_BALLOTS[reason](schema := copy.deepcopy(MIXNET))
    with pytest.raises(ProofError, match=reason):
        reduced(schema)


def foo_for(voters):
    """With an authority and a counter who have lost their keys, and follow the protocol."""
    names = [f"V{n}" for n in range(voters)]
    sessions = [session(f"{name} voter", v=["yes", "no"][n % 2]) for n, name in enumerate(names)]
    sessions += [{**server, "count": voters} for server in FOO["sessions"][-2:]]
    knowledge = {**FOO["knowledge"], "A": {"assertions": [f"elg({name})" for name in names]}}
    fields = {"agents": [*names, "A", "C"], "sessions": sessions, "knowledge": knowledge}
    return {**FOO, **fields, "corrupt": [], "compromised": ["A", "C"]}


def test_a_large_finite_file_has_the_core_of_a_small_one_and_claims_its_counts_only():
    shown = checked(foo_for(10)).to_dict()
    assert (shown["verdict"], shown["unbounded"]) == ("holds", False)
    assert "V2, V3, V4, V5, V6, V7, V8, V9, A, C" in shown["certificate"][0]


def test_a_large_finite_file_whose_core_fails_is_searched():
    schema = foo_for(3)
    schema["roles"] = copy.deepcopy(schema["roles"])
    schema["roles"]["voter"]["actions"][0]["term"] = "({v}_k, k)"
    assert checked(schema).verdict == "fails"


@pytest.fixture(scope="module")
def certificate(tmp_path_factory):
    path = tmp_path_factory.mktemp("export") / "foo.json"
    result = checked(FOO)
    assert (result.verdict, result.to_dict()["unbounded"]) == ("holds", True)
    result.save(path)
    return json.loads(path.read_bytes())


def test_verify_searches_the_core_and_says_so(certificate, tmp_path):
    path = save(tmp_path, certificate)
    verified = smtassert.verify(path)
    assert (verified.searched, verified.assumed) == (True, ())
    assert "every new agent" in " ".join(str(verified).split())
    assert "The core was searched again." in str(verified)
    assert command("verify", path, "--json").objects[0]["searched"] is True


def test_a_recomputed_digest_does_not_pass_off_a_foo_that_has_an_attack(certificate, tmp_path):
    forged = copy.deepcopy(certificate)
    voter_actions(forged)[3].update(action="send")
    subject = {field: forged[field] for field in ("schema", "goal")}
    digest = hashlib.sha256(json.dumps(subject, sort_keys=True).encode())
    forged["core"]["searched_for"] = digest.hexdigest()
    assert checked(forged["schema"]).verdict == "fails"
    ran = command("verify", save(tmp_path, forged), "--json")
    assert (ran.status, ran.objects[0]["verdict"], ran.objects[0]["searched"]) == (1, "fails", True)
    assert "fails in the core" in ran.objects[0]["reason"]


def test_a_core_whose_search_is_cut_short_is_unknown(certificate, tmp_path, monkeypatch):
    def endless(*_):
        while True:
            checkpoint()

    monkeypatch.setattr("smtassert.analysis.questions._search", endless)
    ran = command("verify", save(tmp_path, certificate), "--json", "--timeout", "1")
    assert (ran.status, ran.objects[0]["verdict"]) == (3, "unknown")
    assert "time limit" in ran.objects[0]["reason"]


def voter_actions(export):
    return export["schema"]["roles"]["voter"]["actions"]


ALTERATIONS = {
    "a bystander is dropped": (lambda c: c["bystanders"].pop(), "must be a bystander"),
    "a compared voter is absorbed": (lambda c: c["bystanders"].append("V0"), "V0 cannot be"),
    "a bystander is made up": (lambda c: c["bystanders"].append("Z"), "is no agent"),
    "a condition is dropped": (lambda c: c["conditions"].popitem(), "conditions"),
    "the core loses a session": (lambda c: c["core"]["first"].pop(), "'first' differs"),
    "the core's authority is honest": (lambda c: c["core"]["corrupt"].pop(0), "'corrupt' differs"),
    "the protocol loses its barrier": (lambda c: voter_actions(c).pop(2), "'first' differs"),
    "the protocol names the voter": (
        lambda c: voter_actions(c)[3].update(action="send"),
        "another schema",
    ),
    "the protocol breaks a condition": (
        lambda c: voter_actions(c)[1].update(assertion="A sent id"),
        "who sent what",
    ),
    "the goal is of another kind": (
        lambda c: c.update(goal={"name": "g", "kind": "secret", "term": "yes"}),
        "no goal of kind",
    ),
}


@pytest.mark.parametrize("case", ALTERATIONS)
def test_a_certificate_is_refused_if(certificate, case):
    alter, reason = ALTERATIONS[case]
    alter(export := copy.deepcopy(certificate))
    with pytest.raises(ProofError, match=reason):
        verify_text(json.dumps(export))


def test_a_bystanders_board_must_be_seen_on_both_sides():
    roles = {
        "crowd": role(act("post", "yes", board="box")),
        "reader": role(act("read", board="box", pattern="yes")),
    }
    fields = {"boards": {"box": {"secret": True}}, "corrupt": ["A"]}
    assert checked(comparing(roles, [B_ANY, "A reader"], [B_ANY], **fields)).verdict == "fails"


def test_a_corrupt_new_agent_does_not_stand_for_the_honest_ones():
    protocol = Variant(["Agent1"]).of(from_dict(NEEDED["simulatable"]))
    assert check_goal(protocol, protocol.goals[0], Budget()).verdict == "fails"


def test_a_bystanders_ballot_may_bring_the_tally_the_key_to_another():
    def voter(vote):
        return role(act("post", f"{{{{m, {vote}}}_k, r}}_pk(T)", board="box"))

    entries = {"board": "box", "pattern": "{{x}_y, z}_pk(T)", "into": "all", "as": "shuffle"}
    tally = act("close", board="box"), act("collect", "x", **entries), send("all")
    roles = {
        "yes_": voter("yes"),
        "no_": voter("no"),
        "crowd": role(act("post", "{{yes}_k, k}_pk(T)", board="box")),
        "tally": role(*tally, x="term", y="key", z="term", all="term"),
    }
    sides = [[f"A {vote}", "T tally", B_ANY] for vote in ("yes_", "no_")]
    knowledge = {**NAMES["knowledge"], "B": {"terms": ["k"]}}
    schema = comparing(roles, *sides, boards={"box": {}}, knowledge=knowledge)
    assert verdict_at(schema, 0) == "holds"
    assert checked(schema).verdict == "fails"
