"""Writing small protocols in few lines."""

from searching import find_attack

from smtassert.errors import UndecidedError
from smtassert.schema import from_dict

_CHECKS = ("confirm", "deny", "insert")


def role(variables, *lines):
    """`role("agent b, nonce n m", "send (id, n) ; p(n) | fresh n | private b", "deny p(n)")`."""
    groups = [group.split() for group in variables.split(",") if group]
    sorts = {name: sort for sort, *names in groups for name in names}
    return {"variables": sorts, "actions": [_action(line) for line in lines]}


def _action(line):
    body, *options = line.split(" | ")
    kind, text = body.split(" ", 1)
    if kind == "phase":
        return {"action": kind, "name": text}
    term, _, assertion = ("", "", text) if kind in _CHECKS else text.partition(";")
    action = {"action": kind, "term": term.strip(), "assertion": assertion.strip()}
    for name, *words in map(str.split, options):
        action[name] = {"fresh": words, "private": "".join(words), "atomic": True}[name]
    return {key: value for key, value in action.items() if value}


def protocol(roles, sessions, *goals, **fields):
    """`sessions` is like `"client A b=B, server S"`."""
    listed = [
        {"role": name, "agent": agent, "with": dict(pair.split("=") for pair in values)}
        for name, agent, *values in map(str.split, sessions.split(","))
    ]
    named = [{"name": f"goal {n}", **goal} for n, goal in enumerate(goals or [EXECUTABLE])]
    declared = {"agents": ["A", "B", "S"], "functions": {"h": 1}, "predicates": {"p": 1, "q": 1}}
    return from_dict({**declared, "roles": roles, "sessions": listed, "goals": named, **fields})


EXECUTABLE = {"kind": "executable"}


def secret(term, of=None):
    return {"kind": "secret", "term": term, **({"role": of} if of else {})}


def agreement(of, partner, on, *, injective=False):
    """`on` is like `"a=id n"`, where a lone name is the same on both sides."""
    pairs = {word.split("=")[0]: word.split("=")[-1] for word in on.split()}
    return {"kind": "agreement", "role": of, "with": partner, "on": pairs, "injective": injective}


def never(assertion, agent="I"):
    return {"kind": "never_derivable", "assertion": assertion, "agent": agent}


def verdicts(checked):
    return [verdict(checked, goal) for goal in checked.goals]


def verdict(checked, goal, **options):
    try:
        return "fails" if find_attack(checked, goal, **options) else "holds"
    except UndecidedError:
        return "unknown"


def told(run):
    """Each event as `A send {n_1}_k`."""
    return [
        " ".join(str(x) for x in (event.agent, event.kind, event.term, event.assertion) if x)
        for event in run.events
    ]
