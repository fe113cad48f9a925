"""Protocols written as one line for each session, such as `"A: receive x / send {x}_k"`.

    send TERM;ASSERTION;PEER    likewise the other messages, checks, inserts and events
    match TERM ~ PATTERN
    post BOARD TERM             likewise `read`, `absent`, `close`, `add` and `shuffle`
    phase, deadline
    GUARD else ACTION & ACTION
    ACTION!                     atomic

A variable's name gives its sort. `f` and `g` are fresh where they first stand, `l` is what `add` or
`shuffle` collects, and a variable that nothing binds is `yes` or `k` unless the session says
`"A w=m: ..."`. Roles are called `role0`, `role1` and so on. Where two sides differ, a line has
`<left|right>`.
"""

import re

from searching import find_attack

from smtassert.model.sides import sides
from smtassert.schema import from_dict

DECLARATIONS = {
    "agents": ["A", "B"],
    "constants": ["yes"],
    "nonces": ["m", "r"],
    "keys": ["k"],
    "key_pairs": ["e"],
    "functions": {"h": 1},
    "predicates": {"p": 1, "q": 1},
    "knowledge": {"A": {"terms": ["m", "r", "k", "e", "inv(e)"]}},
}
_BOARDS = {"open": {}, "secret": {"secret": True}, "keyed": {"keyed": True, "secret": True}}
_SORTS = {"y": "key", "X": "agent", "K": "key_pair"}
_SORTS |= dict.fromkeys("xwfg", "nonce") | dict.fromkeys("uvl", "term")
_BINDING = ("receive", "anonymous_receive", "read", "collect", "match")


def _action(text):
    kind, _, rest = text.partition(" ")
    if kind in ("phase", "deadline"):
        return {"action": "phase", "name": rest or kind, "deadline": kind == "deadline"}
    if kind == "match":
        term, pattern = rest.split(" ~ ")
        return {"action": kind, "term": term, "pattern": pattern}
    board, _, term = rest.partition(" ")
    if kind in ("add", "shuffle"):
        gathering = {"into": "l", "as": "sum" if kind == "add" else kind}
        return {"action": "collect", "board": board, "pattern": term, "term": term, **gathering}
    if kind in ("read", "absent"):
        return {"action": "read", "board": board, "pattern": term, "absent": kind == "absent"}
    if kind in ("post", "close"):
        return {"action": kind, "board": board, **({"term": term} if term else {})}
    fields = zip(("term", "assertion", "private"), rest.split(";"), strict=False)
    return {"action": kind, **{name: value for name, value in fields if value}}


def _actions(texts, variables, values):
    """Also notes the variables, and values for those that no action binds."""
    actions = []
    for text in texts:
        guard, _, branch = text.partition(" else ")
        action, before = _action(guard.rstrip("!")), set(variables)
        if guard.endswith("!") and (actions or variables.get("in branch")):
            action["atomic"] = True
        bound = action.get("pattern", action.get("term", "") + action.get("assertion", ""))
        binds = action["action"] in _BINDING and not action.get("absent")
        for name in re.findall(rf"\b[{''.join(_SORTS)}]\b", f"{guard} {action.get('into', '')}"):
            if name not in before and name not in variables:
                variables[name] = _SORTS[name]
                if name in "fg":
                    action.setdefault("fresh", []).append(name)
                elif name not in "Xl" and not (binds and re.search(rf"\b{name}\b", bound)):
                    values.setdefault(name, {"y": "k", "K": "e"}.get(name, "yes"))
        if branch:
            variables["in branch"] = True
            action["else"] = _actions(branch.split(" & "), variables, values)
            del variables["in branch"]
        actions.append(action)
    return actions


def _side(line, number):
    first, *rest = line.replace(">", "<").split("<")
    return "".join([first, *[t if i % 2 else t.split("|")[number] for i, t in enumerate(rest)]])


def schema(lines, *goals, **fields):
    """With no goal given, the goal is that the two sides look alike."""
    roles, names, listed = {}, {}, ([], [])
    for number, sessions in enumerate(listed[: 1 if goals else 2]):
        for line in filter(None, (_side(line, number) for line in lines)):
            head, script = line.split(": ", 1)
            agent, *given = head.split()
            script = script.replace("peer", "B" if agent == "A" else "A")
            name, variables = names.setdefault(script, f"role{len(names)}"), {}
            values = dict(pair.split("=") for pair in given)
            actions = _actions(script.split(" / "), variables, values)
            roles[name] = {"variables": variables, "actions": actions}
            sessions.append({"role": name, "agent": agent, "with": values})
    goals = goals or [{"kind": "indistinguishable", "sessions": listed[1]}]
    boards = {name: board for name, board in _BOARDS.items() if f"'board': '{name}'" in str(roles)}
    return {
        **DECLARATIONS,
        **({"boards": boards} if boards else {}),
        **fields,
        "roles": roles,
        "sessions": listed[0],
        "goals": [{"name": f"goal {number}", **goal} for number, goal in enumerate(goals)],
    }


def scripted(lines, *goals, **fields):
    return from_dict(schema(lines, *goals, **fields))


def two_sides(lines, **fields):
    protocol = scripted(lines, **fields)
    return sides(protocol, protocol.goals[0])


def attack(*lines, goal=None, facts=(), i_has=(), i_facts=(), **fields):
    """The schema, by default with the goal that `m` stays secret. `facts` are A's."""
    knowledge = {
        "A": {**DECLARATIONS["knowledge"]["A"], "assertions": list(facts)},
        "I": {"terms": list(i_has), "assertions": list(i_facts)},
    }
    return schema(
        lines, goal or {"kind": "secret", "term": "m"}, **{"knowledge": knowledge, **fields}
    )


def has_attack(written, **options):
    protocol = from_dict(written)
    return find_attack(protocol, protocol.goals[0], **options) is not None
