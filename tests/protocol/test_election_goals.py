"""Correspondence and verifiability at the end of a run, and the sides of a privacy goal."""

import random
from collections import Counter
from itertools import product

import pytest
from staging import act, blocked, derives, local, role, start, take, take_all

from smtassert.check.runs.breaches import breach
from smtassert.check.runs.knowledge import initial_knowledge
from smtassert.check.runs.runs import Run
from smtassert.model.sides import sides

PREDICATES = {"p": 1, "q": 1, "r": 2}


def correspondence(events, rule, **fields):
    actions = [local("event", event) for event in events.split("; ")]
    goals = [{"kind": "correspondence", "rule": rule, **fields}]
    run = start({"A": role(*actions)}, goals=goals, predicates=PREDICATES, corrupt=["C"])
    return breach(take_all(run, *[1] * len(actions)).state, run.protocol.goals[0])


@pytest.mark.parametrize(
    ("rule", "true_of", "false_of"),
    [
        ("forall x: p(x) => q(x)", "q(c); p(c); p(c)", "q(c); p(d)"),
        ("forall x, y: p(x) and p(y) => x = y", "p(c); p(c); q(d)", "p(c); p(d)"),
        ("forall x: p(h(x)) => q(x) or x = c", "p(d); p(h(c))", "p(h(d)); q(c)"),
        (
            "forall x: p(x) => exists y: r(x, y) and q(y)",
            "p(c); r(c, c); r(c, d); q(d)",
            "p(c); r(c, c); q(d)",
        ),
        ("forall x: p(x) => exists y: x = h(y) and q(y)", "p(h(c)); q(c)", "p(h(c)); q(d)"),
        ("forall x: p(x) => exists y: q(y) or x = h(y)", "p(h(c))", "p(c)"),
        ("forall x: p(x) => exists x: q(x)", "p(c); q(d)", "p(c)"),
        ("forall x, y: p(sum(x, y)) => q(x)", "p(sum(c, d)); q(c); q(d)", "p(sum(c, d)); q(c)"),
        ("p(c) => q(c)", "p(d)", "p(c)"),
    ],
)
def test_a_correspondence_is_true_or_false_of_the_events(rule, true_of, false_of):
    assert correspondence(true_of, rule) is None
    assert correspondence(false_of, rule).events


def test_values_that_are_not_honest_are_skipped():
    rule = "forall x: p(x) => q(x)"
    assert correspondence("p(I); p(C)", rule, honest=["x"]) is None
    assert repr(correspondence("p(I); p(B)", rule, honest=["x"]).wanted) == "q(B)"


def test_an_injective_rule_needs_a_support_for_each_event():
    rule = "forall x: p(x) => exists y: r(x, y)"
    assert correspondence("r(c, c); r(c, d); p(c); p(c)", rule, injective=True) is None
    found = correspondence("r(d, d); r(c, c); p(d); p(c); p(c)", rule, injective=True)
    assert repr((found.events, found.supports)) == "((p(c), p(c)), (r(c, c),))"


def election(sessions, moves, result, corrupt=()):
    """Sessions are (agent, vote). One has started after one move, and has verified after two."""
    voter = role(act("send", "x"), act("send", "c"), variables="x")
    tally = role(act("receive", "t"), variables="t")
    listed = [{"role": "voter", "agent": agent, "with": {"x": vote}} for agent, vote in sessions]
    goal = {
        "kind": "verifiability",
        "role": "voter",
        "parameter": "x",
        "tally": "tally",
        "result": "t",
    }
    run = start(
        {"voter": voter, "tally": tally},
        agents=[*dict(sessions), "T"],
        constants=["c", "d", "f"],
        sessions=[*listed, {"role": "tally", "agent": "T"}],
        corrupt=list(corrupt),
        goals=[goal],
    )
    run = take(take_all(run, *moves), len(listed) + 1, t=result)
    found = breach(run.state, run.protocol.goals[0])
    return found and found.miscount


@pytest.mark.parametrize(
    ("result", "kind", "dropped", "added"),
    [
        ("d", "dropped", "A", ""),
        ("sum(d, f)", "changed", "A", "f"),
        ("sum(c, c, d)", "added", "", "c"),
    ],
)
def test_a_miscount_says_which_vote_was_dropped_changed_or_added(result, kind, dropped, added):
    found = election([("A", "c"), ("B", "d")], [1, 1, 2], result)
    assert (found.kind, repr(found.result)) == (kind, result)
    assert "".join(voter.agent.text for voter in found.dropped) == dropped
    assert "".join(map(repr, found.added)) == added


def allowed_results(sessions, moves, corrupt):
    options = []
    for agent in dict(sessions):
        own = [s for s in dict.fromkeys(moves) if sessions[s - 1][0] == agent]
        while any(moves.count(later) == 2 for later in own[1:]):
            own.pop(0)
        votes = [sessions[s - 1][1] for s in own]
        has_verified = bool(own) and moves.count(own[0]) == 2
        options.append([*"cdf", ""] if agent in corrupt else votes + [""] * (not has_verified))
    return {"".join(sorted(votes)) for votes in product(*options)}


def test_verifiability_agrees_with_listing_every_allowed_result():
    generator, verdicts = random.Random(12), Counter()
    for _ in range(300):
        sessions = [(generator.choice("ABCD"), generator.choice("cdf")) for _ in range(5)]
        corrupt = [agent for agent in dict(sessions) if generator.random() < 0.2]
        honest = [n for n, (agent, _) in enumerate(sessions, 1) if agent not in corrupt]
        moves = generator.sample(honest * 2, generator.randint(len(honest), 2 * len(honest)))
        votes = sorted(generator.choices("cdf", k=generator.randint(1, len(dict(sessions)))))
        result = f"sum({', '.join(votes)})" if votes[1:] else votes[0]
        is_right = "".join(votes) in allowed_results(sessions, moves, corrupt)
        assert (election(sessions, moves, result, corrupt) is None) is is_right
        verdicts[is_right] += 1
    assert min(verdicts[True], verdicts[False]) > 50


def test_many_voters_are_matched_and_not_listed():
    sessions = [(f"V{n}", vote) for n in range(40) for vote in "cd"]
    result = f"sum({', '.join('cd' * 20)}, c)"
    assert election(sessions, range(1, 81), result).kind == "added"


def compared(kind, voter, **fields):
    swap = {"kind": kind, "role": "voter", "parameter": "x", "agents": ["A", "B"], **fields}
    sessions = [{"role": "voter", "agent": a, "with": {"x": vote}} for a, vote in ("An", "Bm")]
    roles = {"voter": voter, "C": role(act("send", "c", "c = c", private="A"))}
    protocol = start(
        roles, sessions=[*sessions, {"role": "C", "agent": "C"}], goals=[swap]
    ).protocol
    return [Run.start(side) for side in sides(protocol, protocol.goals[0])]


def test_the_intruder_knows_the_swapped_values_but_not_whose_they_are():
    left, right = compared("anonymity", role(act("send", "h(x)"), variables="x"))
    intruder = left.protocol.agents[-1]
    assert initial_knowledge(left.protocol, intruder) == initial_knowledge(right.protocol, intruder)
    assert derives(left, "I", "(m, n)")
    assert [repr(take(run, 1).events[0].term) for run in (left, right)] == ["h(n)", "h(m)"]


VOTER = role(
    act("receive", "y", "y = y", private="C"), act("send", "{x}_j", fresh=["j"]), variables="xyj"
)


def test_a_receipt_has_the_parameters_the_fresh_values_and_the_private_messages():
    left, right = compared("receipt_freeness", VOTER, fake={"x": "d", "y": "h(x)"})
    receipts = [take_all(run, 3, 1, 1, 1).blocks[-1] for run in (left, right)]
    assert [[repr((e.term, e.assertion)) for e in receipt] for receipt in receipts] == [
        ["((n, j_1), None)", "(c, c = c)"],
        ["((d, j_1), None)", "(h(m), h(m) = h(m))"],
    ]
    assert left.protocol.sessions[1].role is right.protocol.sessions[1].role


def test_a_receipt_that_the_voter_cannot_derive_is_not_sent():
    _, right = compared("receipt_freeness", VOTER)
    assert blocked(take_all(right, 3, 1, 1), 1) == ("underivable", "A", "(n, j_1)")
