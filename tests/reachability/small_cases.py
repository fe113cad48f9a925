"""One small protocol and its verdicts, in a few lines."""

import pytest
from reachability.shorthand import protocol, role, secret, verdict

from smtassert.check.runs.runs import Run
from smtassert.search.reachability import find_complete_run

ENCRYPTER = role("term x", "receive x", "send {x}_k")
DECRYPTER = role("term x", "receive {x}_k", "send x")
SIGNER = role("term x", "receive x", "send {x}_sk(id)")
_DECLARED = {
    "nonces": ["s", "t"],
    "keys": ["k", "k2"],
    "key_pairs": ["e"],
    "constants": ["c", "d"],
    "functions": {"h": 1, "g": 2},
}


def case(
    name, expected, sessions, *goals, a_has="s k", b_has="", i_has="", facts=(), fields=(), **roles
):
    """The goal is that `s` stays secret, unless others are given. `facts` are A's."""
    knowledge = {
        "A": {"terms": a_has.split(), "assertions": list(facts)},
        "B": {"terms": b_has.split()},
        "I": {"terms": i_has.split()},
    }
    schema = {**_DECLARED, "knowledge": knowledge, **dict(fields)}
    return pytest.param((roles, sessions, goals or [secret("s")], schema), expected, id=name)


def verdicts_of(written):
    roles, sessions, goals, schema = written
    checked = protocol(roles, sessions, *goals, **schema)
    return " ".join(_verdict(checked, goal) for goal in checked.goals)


def _verdict(checked, goal):
    if goal.kind != "executable":
        return verdict(checked, goal)
    return "holds" if isinstance(find_complete_run(checked), Run) else "fails"
