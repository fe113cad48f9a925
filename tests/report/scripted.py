"""Runs that are spelt out step by step, so that what is told of them depends on no search."""

from smtassert import schema
from smtassert.analysis.outcomes import Outcome
from smtassert.analysis.trust import TrustRow, TrustTable
from smtassert.check.runs.breaches import breach
from smtassert.check.runs.runs import Run
from smtassert.check.runs.states import Step
from smtassert.model.sides import sides
from smtassert.search.equivalence.confirmation import confirm
from smtassert.search.evidence import Attack
from smtassert.syntax.reader import Reader


def act(action, term=None, **fields):
    return {"action": action, **({"term": term} if term else {}), **fields}


def role(*actions, **variables):
    return {"variables": variables, "actions": list(actions)}


def play(protocol, *script):
    """Each step is a session from 1, or that with its choices, or the name of a deadline.

    The choice `entitled` gives the position of a post that the intruder takes for the session.
    """
    made = [protocol.made_name(sort, n) for sort in ("nonce", "key") for n in (1, 2)]
    scope = {**protocol.fresh_names, **{name.text: name for name in made}}
    run = Run.start(protocol)
    for step in script:
        if isinstance(step, str):
            run = run.then(Step(-1, deadline=step))
            continue
        session, values = (step, {}) if isinstance(step, int) else step
        choices = [
            (variable, Reader(protocol.signature).expression(values[variable.name], scope))
            for variable in protocol.sessions[session - 1].role.variables
            if variable.name in values
        ]
        run = run.then(Step(session - 1, tuple(choices), entitlement=values.get("entitled")))
    return run


def attacked(protocol, *script, goal=0):
    run, broken = play(protocol, *script), protocol.goals[goal]
    found = breach(run.state, broken)
    assert found
    return Outcome(protocol, broken, "fails", Attack(run, found))


def told_apart(protocol, *script, goal=0):
    """The run is of the first side."""
    both = sides(protocol, protocol.goals[goal])
    comparison = confirm(both, 0, play(both[0], *script))
    return Outcome(protocol, protocol.goals[goal], comparison.verdict, comparison)


def election(votes=("yes", "no"), corrupt=()):
    """Sessions 1 and 2 vote, 3 and 4 put the votes on the board, and 5 tallies."""
    ballot = "ballot(v, r, pk(T))"
    variables = {"v": "nonce", "r": "nonce"}
    entry = {"board": "box", "pattern": f"(V, {ballot})"}
    return schema.from_dict(
        {
            "name": "A small election",
            "agents": ["V0", "V1", "S", "T"],
            "constants": ["yes", "no"],
            "corrupt": list(corrupt),
            "boards": {"box": {"keyed": True}},
            "roles": {
                "voter": role(
                    act("send", ballot, fresh=["r"], private="S"),
                    act("read", board="box", pattern=f"(id, {ballot})"),
                    **variables,
                ),
                "server": role(
                    act("receive", ballot, private="V"),
                    act("post", f"(V, {ballot})", board="box"),
                    V="agent",
                    **variables,
                ),
                "tally": role(
                    act("close", board="box"),
                    act("collect", "v", **entry, into="result", **{"as": "sum"}),
                    act("send", "result"),
                    V="agent",
                    result="term",
                    **variables,
                ),
            },
            "sessions": [
                *[{"role": "voter", "agent": f"V{n}", "with": {"v": votes[n]}} for n in (0, 1)],
                *[{"role": "server", "agent": "S", "with": {"V": f"V{n}"}} for n in (0, 1)],
                {"role": "tally", "agent": "T"},
            ],
            "goals": [
                {"name": "the result is right", "kind": "verifiability", "role": "voter"}
                | {"parameter": "v", "tally": "tally", "result": "result"}
            ],
        }
    )


def forged(session, voter, vote, randomness="n_I1"):
    """The intruder posts for a session of the corrupt server."""
    return session, {"entitled": 1, "V": voter, "v": vote, "r": randomness}


def changed_vote():
    """V0 verifies its vote, which the corrupt server then replaces."""
    steps = (1, forged(3, "V0", "yes", "r_1"), 1, forged(4, "V0", "no"), 5, 5)
    return attacked(election(corrupt=["S"]), *steps)


def trust_table():
    """S breaks the goal, T is undecided, and the pair of them is skipped."""
    protocol = election()
    (goal,), (server, tally) = protocol.goals, protocol.agents[2:4]
    outcomes = {
        (): Outcome(protocol, goal, "holds"),
        (server,): changed_vote(),
        (tally,): Outcome(protocol, goal, "unknown", reason="time ran out"),
    }
    return TrustTable(protocol, (TrustRow(goal, (server, tally), outcomes),))
