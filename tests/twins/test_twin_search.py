"""The search for the twin of one run: deliveries, unseen steps, boards and shuffles."""

import pytest
from pairs import act, comparing, judged, played, receive, role, send, session, sides_of

from smtassert.budget import Budget, spending
from smtassert.check.runs.states import Step
from smtassert.errors import UndecidedError
from smtassert.search.equivalence.confirmation import confirm, example


def states_for(schema, *script):
    """The verdict on the run, and how many states it took."""
    both = sides_of(schema)
    run = played(both[0], *script)
    with spending(Budget(0)) as budget:
        return confirm(both, 0, run), budget.states


def test_a_delivery_is_what_its_recipe_gives_on_the_other_side():
    def echo(secret, wanted):
        return role(send(f"{{{secret}}}_k"), receive(f"{{{wanted}}}_k"), send("yes"))

    roles = {"left": echo("m", "m"), "same": echo("n", "n"), "other": echo("n", "m")}
    script = 0, (0, "{m}_k"), 0
    assert judged(comparing(roles, ["A left"], ["A same"]), *script) is None
    attack = judged(comparing(roles, ["A left"], ["A other"]), *script)
    assert (attack.agreed, attack.deliveries) == (1, ((1, "w1"),))
    assert attack.notice.endswith("It waits for {m}_k. There the same recipe gives {n}_k.")


def test_a_variable_that_only_an_assertion_binds_follows_the_view():
    def checker(secret, sort):
        claim = send(assertion=f"id says p({secret})")
        return role(claim, receive(assertion="id says p(x)"), send("x"), x=sort)

    known = {"A": {"terms": ["m", "n"], "assertions": ["p(m)", "p(n)"]}}
    roles = {
        "left": checker("m", "nonce"),
        "same": checker("n", "term"),
        "key": checker("n", "key"),
    }
    for name, has_twin in (("same", True), ("key", False)):
        both = sides_of(comparing(roles, ["A left"], [f"A {name}"], knowledge=known))
        x, m = both[0].roles[0].variables[1], both[0].signature.names["m"]
        run = played(both[0], 0, Step(0, ((x, m),)), 0)
        assert (confirm(both, 0, run) is None) == has_twin


def test_a_name_of_the_intruders_in_an_assertion_is_its_own_counterpart():
    roles = {sort: role(receive(assertion="x = x"), x=sort) for sort in ("nonce", "key")}
    both = sides_of(comparing(roles, ["A nonce"], ["A key"]))
    step = Step(0, ((both[0].roles[0].variables[1], both[0].made_name("nonce", 1)),))
    assert confirm(both, 0, played(both[0], step)).verdict == "fails"


@pytest.mark.parametrize(
    ("later", "sort", "verdict"),
    [
        (send("n"), "nonce", None),
        (send("y", fresh=["y"]), "nonce", "fails"),
        (send("n"), "term", "?"),
    ],
)
def test_a_secret_that_an_assertion_hides_may_be_any_that_exists(later, sort, verdict):
    hiding = receive(assertion="yes = yes or exists z: p(h((z, x)))")
    fresh = {"y": "nonce"} if "fresh" in later else {}
    roles = {"m": role(hiding, send("m"), x="nonce"), "n": role(hiding, later, x=sort, **fresh)}
    both = sides_of(comparing(roles, ["A m"], ["A n"]))
    x, m = both[0].roles[0].variables[1], both[0].signature.names["m"]
    try:
        attack = confirm(both, 0, played(both[0], Step(0, ((x, m),)), 0))
        assert (attack and attack.verdict) == verdict
    except UndecidedError as error:
        assert (verdict, "does not fix" in str(error)) == ("?", True)


def test_an_atomic_step_cannot_stop_half_way():
    roles = {"two": role(send("m"), send("n")), "one": role(send("m"), send("n", atomic=True))}
    schema = comparing(roles, ["A two"], ["A one"])
    assert judged(schema, 0, 0) is None
    assert [len(run.network_events) for run in judged(schema, 0).runs] == [1, 2]


def test_a_later_delivery_of_a_step_may_use_its_earlier_send():
    def challenge(name):
        return role(send(name), receive(f"h({name})", atomic=True))

    schema = comparing({"m": challenge("m"), "n": challenge("n")}, ["A m"], ["A n"])
    assert judged(schema, (0, "h(m)")) is None


def test_the_guard_that_stops_the_other_side_is_named():
    def guarded(claim):
        return role(act("confirm", assertion=claim), send("yes"))

    schema = comparing({"a": guarded("p(m)"), "b": guarded("p(n)")}, ["A a"], ["A b"])
    attack = judged(schema, 0, 0)
    assert "cannot derive p(n)" in attack.obstacle.describe(attack.runs[1].protocol)


def test_no_step_can_be_dropped_from_the_attack():
    roles = {
        "noise": role(send("r"), receive("x"), send("h(x)"), x="term"),
        "left": role(send("{yes}_k"), send("k"), send("n")),
        "right": role(send("{no}_k"), send("k"), send("n")),
    }
    schema = comparing(roles, ["A noise", "A left"], ["A noise", "A right"])
    attack = judged(schema, 0, 1, (0, "r"), 0, 1, 1)
    assert [step.session for step in attack.runs[0].steps] == [1, 1]
    assert attack.test.text == "w1 = {yes}_w2"


GO, DONE = receive("no"), act("anonymous_send", "yes")
INSERT = act("insert", assertion="done(B)")
# The other side is done only if it does NOT take some enabled unseen step before the delivery.
MUST_WAIT = {
    "an insert disables a deny": [
        ("A", role(INSERT)),
        ("A", role(GO, act("deny", assertion="done(B)"), DONE)),
    ],
    "a confirm that fails now passes later": [
        ("A", role(GO, INSERT)),
        ("A", role(act("confirm", assertion="done(B)", else_=[]), DONE)),
    ],
    "another choice of an agent is enabled later": [
        ("A", role(GO, INSERT)),
        (
            "A",
            role(
                act("confirm", assertion="done(X)"), act("match", "X", pattern="B"), DONE, X="agent"
            ),
        ),
    ],
    "an entry is posted later": [
        ("A", role(GO, act("post", "yes", board="box"))),
        ("B", role(act("read", board="box", pattern="yes", else_=[]), DONE)),
    ],
    "a post disables a read": [
        ("B", role(act("post", "yes", board="box"))),
        ("A", role(GO, act("read", board="box", pattern="yes", absent=True), DONE)),
    ],
    "a private message has a rival": [
        ("B", role(send("no", private="A"))),
        ("A", role(receive("no", private="B"))),
        ("A", role(GO, receive("no", private="B"), DONE)),
    ],
    "another private message comes later": [
        ("A", role(send("no", private="B"), GO, send("yes", private="B"))),
        ("B", role(receive("x", private="A"), act("anonymous_send", "x"), x="nonce")),
    ],
}


@pytest.mark.parametrize("case", MUST_WAIT)
def test_an_unseen_step_is_not_taken_at_once_where(case):
    roles = {f"r{number}": own for number, (_, own) in enumerate(MUST_WAIT[case])}
    schema = comparing(
        {**roles, "plain": role(GO, DONE)},
        ["A plain"],
        [f"{agent} r{number}" for number, (agent, _) in enumerate(MUST_WAIT[case])],
        predicates={"done": 1},
        knowledge={"A": {"assertions": ["done(A)"]}},
        boards={"box": {"secret": True}},
    )
    assert judged(schema, (0, "no"), 0) is None


def test_a_deadline_is_seen_and_stops_the_same_sessions():
    late = act("phase", name="end", deadline=True)
    roles = {"before": role(send("m"), late), "after": role(late, send("m"))}
    passes = Step(-1, deadline="end")
    assert judged(comparing(roles, ["A after"], ["A after"]), passes, 0, 0) is None
    attack = judged(comparing(roles, ["A after"], ["A before"]), passes, 0, 0)
    assert attack.agreed == 1


def test_an_anonymous_receive_hides_who_takes_it():
    roles = {kind: role(act(kind, "yes")) for kind in ("receive", "anonymous_receive")}
    hidden = comparing(roles, ["A anonymous_receive"], ["B anonymous_receive"])
    assert judged(hidden, (0, "yes")) is None
    assert judged(comparing(roles, ["A receive"], ["B receive"]), (0, "yes")).verdict == "fails"


@pytest.mark.parametrize(("posted", "has_twin"), [("yes", True), ("m", False)])
def test_a_corrupt_post_looks_like_an_honest_one_if_a_recipe_gives_both(posted, has_twin):
    roles = {
        "honest": role(act("post", posted, board="box")),
        "corrupt": role(act("post", "x", board="box"), x="nonce"),
    }
    schema = comparing(roles, ["A honest"], ["B corrupt"], boards={"box": {}}, corrupt=["B"])
    assert (judged(schema, 0) is None) == has_twin
    assert (judged(schema, (0, "yes"), alone=1) is None) == has_twin


def mixed(left, right):
    """Each voter posts a sealed vote, and the tally opens and shuffles them."""
    voters = [f"V{n}" for n in range(len(left))]
    cast = "(V, ballot(v, x, pk(T)))"
    collect = act("collect", "v", board="box", pattern=cast, into="all", as_="shuffle")
    roles = {
        "voter": role(
            act("post", cast.replace("V", "id"), board="box", fresh=["x"]), v="nonce", x="nonce"
        ),
        "tally": role(act("close", board="box"), collect, send("(T, all)"), v="nonce", x="nonce"),
    }
    roles["tally"]["variables"].update(all="term", V="agent")
    lists = [
        [*[session(f"{a} voter", v=v) for a, v in zip(voters, votes, strict=True)], "T tally"]
        for votes in (left, right)
    ]
    return comparing(roles, *lists, agents=["A", *voters, "T"], boards={"box": {}})


def test_a_shuffle_of_seven_takes_the_order_that_the_run_shows():
    attack, states = states_for(mixed("1234567", "7654321"), *range(7), 7, 7, 7)
    assert attack is None
    assert states < 30


def test_a_shuffle_with_no_such_order_is_an_attack_without_listing_the_others():
    attack, states = states_for(mixed("1234567", "7654322"), *range(7), 7, 7, 7)
    assert attack.test.text == "w3 = (T, 1, empty)"
    assert len(attack.runs[0].network_events) == 3  # one vote is enough
    assert states < 100


def test_anonymous_voters_merge_into_subsets_and_not_orders():
    voters = [f"V{n}" for n in range(8)]
    vote = act("anonymous_send", "(yes, x)", fresh=["x"])
    roles = {"voter": role(vote, x="nonce"), "m": role(send("m"), send("m"))}
    roles["n"] = role(send("m"), send("n"))
    lists = [[*[f"{voter} voter" for voter in voters], last] for last in ("A m", "A n")]
    attack, states = states_for(comparing(roles, *lists, agents=["A", *voters]), *range(9), 8)
    assert len(attack.runs[0].steps) == 2
    assert states < 2**9


def test_an_example_is_a_run_beside_its_twin():
    both = sides_of(mixed("12", "21"))
    comparison = example(both, played(both[0], 0, 1, 2, 2, 2))
    first, second = (run.network_events for run in comparison.runs)
    assert (comparison.verdict, len(second), first[-1].term) == ("holds", 4, second[-1].term)
