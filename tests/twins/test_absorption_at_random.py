"""What absorbing bystanders proves of a random election, held to the search at small counts."""

import copy
import os
from collections import Counter
from random import Random

import pytest
from counts import FOO, MIXNET, reduced, verdict_at
from pairs import act, role, send, session

from smtassert.analysis.bystanders import absorb
from smtassert.analysis.questions import check_goal
from smtassert.budget import Budget, spending
from smtassert.errors import ProofError, UndecidedError
from smtassert.schema import from_dict

VOTING = act("phase", name="voting")


def random_election(seed):
    """Two voters in a random role, beside any number of voters or of servers."""
    random = Random(seed)
    outputs = ["{v}_a", "{(v, a)}_pk(T)", "h((v, a))", "v", "a", "(id, {v}_a)", "{h(v)}_sk(id)"]
    outputs += ["ballot(v, a, pk(T))", "{(id, a)}_shk(id, T)"]
    inputs = ["x", "{x}_y", "({x}_y, y)", "{yes}_y", "h(x)", "{(x, y)}_pk(T)", "(X, {x}_y)", "yes"]
    inputs += ["{h(x)}_sk(X)", "(x, x)"]

    def actions(is_voter):
        line, bound = [send("{yes}_a", fresh=["a"])], set()
        line[0]["term"] = random.choice(outputs[:3]) if is_voter else "h(a)"
        for _ in range(random.randint(1, 3)):
            kind = random.choice(["out", "out", "in", "in", "phase", "check", "echo"])
            if kind == "out" and is_voter:
                line += [act(random.choice(["send", "anonymous_send"]), random.choice(outputs))]
            elif kind == "phase" and VOTING not in line:
                line += [VOTING]
            elif kind == "check" and "x" in bound:
                otherwise = {"else_": [send("no")]} if random.random() < 0.5 else {}
                line += [act("match", "x", pattern=random.choice(["yes", "no"]), **otherwise)]
            elif kind == "echo" and "x" in bound:
                line += [send(random.choice(["x", "h(x)"]), atomic=random.random() < 0.3)]
            elif not bound and kind != "out":
                pattern = random.choice(inputs)
                line += [act(random.choice(["receive", "anonymous_receive"]), pattern)]
                bound = {name for name in "xyX" if name in pattern}
        sorts = {"x": random.choice(["nonce", "nonce", "key", "term"]), "y": "key", "X": "agent"}
        variables = {name: sorts[name] for name in sorted(bound)}
        line = line if is_voter else line[1:] or line
        fresh = {"a": "key"} if "fresh" in line[0] else {}
        return role(*line, **variables, **fresh, **({"v": "nonce"} if is_voter else {}))

    voter = {"role": "voter", "new_agents": True, "with": {"v": random.choice(["yes", "no"])}}
    server = {"role": "server", **random.choice([{"agent": "T"}, {"agent": "S"}])}
    crowd = {**random.choice([voter, server, server]), "count": "any"}
    roles = {"voter": actions(True), "server": actions(False)}
    goal = {"role": "voter", "parameter": "v", "agents": ["A", "B"]}
    return {
        "agents": ["A", "B", "S", "T"],
        "constants": ["yes", "no"],
        "functions": {"h": 1},
        "roles": {name: roles[name] for name in ("voter", crowd["role"])},
        "sessions": [session("A voter", v="yes"), session("B voter", v="no"), crowd],
        "goals": [
            {"name": "g", "kind": random.choice(["anonymity"] * 4 + ["receipt_freeness"]), **goal}
        ],
    }


def random_mixnet(seed):
    random, schema = Random(seed), copy.deepcopy(MIXNET)
    post, (_, _, _, collect, publish) = (own["actions"] for own in schema["roles"].values())
    entry = random.choice(
        [
            *["(X, penc((X, v), r, pub(k)))"] * 3,
            "(X, penc(v, r, pub(k)))",
            "(X, {penc((X, v), r, pub(k))}_sk(X))",
            "(X, penc((v, r, X), r, pub(k)))",
        ]
    )
    post[0]["term"], collect["pattern"] = entry.replace("X", "id"), entry.replace("X", "V")
    collect["term"] = random.choice(["v", "v", "(v, yes)", "(V, v)", "pub(v)", "{v}_k", "V"])
    collect["as"] = random.choice(["shuffle"] * 5 + ["sum"])
    publish["term"] = random.choice(["result"] * 5 + ["pub(result)"])
    schema["boards"]["box"]["keyed"] = random.random() < 0.7
    schema["corrupt"] = random.choice([[], ["V2"]])
    schema["sessions"][2]["with"] = {"v": "yes"}
    del schema["sessions"][random.choice([3, 4])]
    return schema


def random_foo(seed):
    random, schema = Random(seed), copy.deepcopy(FOO)
    voter, authority, _ = (own["actions"] for own in schema["roles"].values())
    change = random.randrange(8)
    if change == 0:
        voter.insert(1, voter.pop(2))
    elif change == 1:
        voter[2]["deadline"] = True
    elif change == 2:
        voter[3].pop("assertion")
    elif change == 3:
        authority[3]["term"] = "v"
    elif change == 4:
        authority[0].update(term="{yes}_k", assertion="V says well_formed({v}_k)")
    elif change == 5:
        authority[2].pop("atomic")
    schema.pop("corrupt")
    for agent in "AC":
        schema.setdefault(random.choice(["corrupt", "compromised", "honest"]), []).append(agent)
    schema.pop("honest", None)
    # One kind of further session at a time keeps the finite files within reach of the search.
    further = random.choice(schema["sessions"][2:])
    schema["sessions"] = [*schema["sessions"][:2], further]
    return schema


@pytest.mark.parametrize(
    ("family", "seeds"), [(random_election, 20), (random_mixnet, 6), (random_foo, 4)]
)
def test_what_is_proved_for_any_count_fails_at_no_small_count(family, seeds, monkeypatch):
    # The finite files are searched as they stand.
    monkeypatch.setattr("smtassert.bounds.FEWEST_SESSIONS_FOR_ABSORPTION", 1000)
    campaign = int(os.environ.get("SMTASSERT_EXAMPLES") or 0)
    found = Counter()
    for seed in range(campaign or seeds):
        schema = family(seed)
        try:
            reduced(schema)
        except ProofError:
            found["refused"] += 1
            continue
        protocol = from_dict(schema)
        try:
            with spending(Budget(20)):
                absorb(protocol, protocol.goals[0], attack_on)
        except UndecidedError:
            found["not proved"] += 1
            continue
        found["proved"] += 1
        for count in (1, 2, 3) if campaign else (1,):
            found[f"{verdict_at(schema, count, timeout=5)} at {count}"] += 1
            assert not found[f"fails at {count}"], f"seed {seed}"
    print(found)
    assert found["holds at 1"] and found["refused"] + found["not proved"]


def attack_on(protocol, goal):
    outcome = check_goal(protocol, goal, Budget(20))
    if outcome.verdict == "unknown":
        raise UndecidedError(outcome.reason)
    return outcome.evidence if outcome.verdict == "fails" else None
