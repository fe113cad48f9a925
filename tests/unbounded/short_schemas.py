"""Small schemas in one line a role, for the tests of any number of sessions."""

import re

_SORTS = {"X": "agent", "Y": "agent", "n": "nonce", "m": "nonce", "v": "nonce", "k": "key"}
_SORTS |= {"e": "key_pair", "x": "term", "y": "term"}
_ACTION = re.compile(r"(&?)(\w+)(?:@(\w+))? ?(.*?)(?: ?<(.*)>)?(?: else \[(.*)\])?")
_KINDS = {"out": "send", "in": "receive", "anon": "anonymous_send"}


def schema(roles, goal, **fields):
    """`roles` pairs a player (`A`, `*`, `new`, or `A:1` for a count) with actions: r0, r1, ...

    An action is `kind term <assertion>`. `&` makes it atomic, `@` names a link's other end or a
    board, and `^` marks a fresh variable. A and B share the key `kk`, and only A has `s`.
    """
    written, sessions = {}, []
    for index, (player, text) in enumerate(roles):
        used = [name for name in _SORTS if re.search(rf"(?<![^\W_]){name}\b", text)]
        written[f"r{index}"] = {
            "variables": {name: _SORTS[name] for name in used},
            "actions": [_action(part.strip()) for part in text.split(";")],
        }
        agent, _, count = player.partition(":")
        who = {"new_agents": True} if agent == "new" else {"agent": agent}
        sessions.append({"role": f"r{index}", **who, "count": int(count) if count else "any"})
    knowledge = {"A": {"terms": ["s", "kk"]}, "B": {"terms": ["kk"]}}
    for agent, more in fields.pop("knowledge", {}).items():
        knowledge[agent] = {**knowledge.get(agent, {}), **more}
    return {
        "agents": ["A", "B", "C"],
        "constants": ["yes", "no"],
        "nonces": ["s"],
        "keys": ["kk"],
        "predicates": {"p": 1, "q": 1, "r": 2, "gave": 1, "got": 1},
        "knowledge": knowledge,
        "roles": written,
        "sessions": sessions,
        "goals": [{"name": "the goal", **goal}],
        **fields,
    }


def _action(text):
    atomic, kind, at, term, assertion, otherwise = _ACTION.fullmatch(text).groups()
    action = {"action": _KINDS.get(kind, kind), **({"atomic": True} if atomic else {})}
    if fresh := re.findall(r"\^(\w+)", term):
        action["fresh"], term = fresh, term.replace("^", "")
    if kind in ("phase", "deadline"):
        return {"action": "phase", "name": term, "deadline": kind == "deadline"}
    if kind == "match":
        term, action["pattern"] = term.split(" ~ ")
    if kind == "collect":
        action["pattern"], term, action["as"], action["into"] = term.split(" ~ ")
    if term:
        action["pattern" if kind == "read" else "term"] = term
    if at:
        action["board" if kind in ("post", "read", "close", "collect") else "private"] = at
    if assertion:
        action["assertion"] = assertion
    if otherwise is not None:
        action["else"] = [_action(part.strip()) for part in otherwise.split("|") if part]
    return action
