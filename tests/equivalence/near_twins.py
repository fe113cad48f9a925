"""Small random protocols whose two sides differ by one slip, over so few names that steps interact.

Each protocol draws on a few themes only, so that the steps of one theme meet each other often.
"""

import re

from smtassert.schema import from_dict

DECLARATIONS = {
    "agents": ["A", "B"],
    "constants": ["yes"],
    "nonces": ["m", "r"],
    "keys": ["k"],
    "key_pairs": ["e"],
    "functions": {"h": 1},
    "predicates": {"p": 1, "q": 1},
}
SORTS = {"x": "nonce", "y": "key", "f": "nonce", "X": "agent"}
RULES = ["forall z: p(z) => q(z)", "forall z: A sent z => q(z)", "forall z: B says p(z) => p(z)"]

# An action is written as its kind, term, assertion and private peer. `f` is fresh where first sent.
PLAIN = ["send yes", "send m", "send f", "send x", "receive x", "receive yes", "anonymous_send m"]
THEMES = [
    [
        *["insert ;p(yes)", "deny ;p(yes)", "confirm ;p(yes)", "send ;p(yes)", "insert ;p(x)"],
        *["deny ;p(x)", "receive ;q(yes)", "deny ;q(yes)", "confirm ;q(yes)", "send ;q(yes)"],
    ],
    [
        *["send m;;peer", "send yes;;peer", "send f;;peer", "send x;;peer", "receive x;;peer"],
        *["receive x;;peer", "receive m;;peer", "receive yes;;peer", "deny ;m = m", "send m"],
        *["send ;q(yes);peer", "receive ;q(yes);peer", "deny ;x = yes"],
    ],
    ["phase", "phase", "anonymous_send x", "anonymous_send yes", "anonymous_send h(f)"],
    [
        *["send {m}_k", "send {x}_k", "send k", "receive {x}_k", "receive y", "send {m}_y"],
        *["send ({m}_e, e)", "send ({m}_k, k)", "send inv(e)", "send e", "receive {x}_e"],
    ],
    [
        *["send h(m)", "receive h(x)", "receive m", "confirm ;h(x) = h(m)", "deny ;h(m) = h(m)"],
        *["confirm ;h(m) = h(m)", "deny ;m = m", "confirm ;x = x", "send h(x)", "send h(f)"],
    ],
    ["send X", "send {m}_pk(X)", "receive X", "send m;;X", "receive x;;X", "deny ;X = I"],
    [
        *["receive ;A sent x", "receive ;exists z: A sent z and z = z", "send h(m)", "send h(f)"],
        *["receive ;X says p(x)", "send ;id says p(m)", "insert ;p(m)", "confirm ;q(m)"],
        *["receive ;q(yes) or exists z: p((z, h((z, x))))", "send ;exists z: p(z)"],
    ],
    [
        *["send ballot(yes, r, e)", "send ballot(x, f, e)", "send ballot(m, r, e)", "send (m, r)"],
        *["send sum(m, r)", "send sum(x, m)", "receive sum(x, m)", "receive ballot(x, r, e)"],
        *["send sum(ballot(yes, r, e), ballot(m, m, e))", "send ballot(m, m, e)", "send inv(e)"],
    ],
]


def _action(text, agent):
    kind, _, rest = text.rstrip("!").partition(" ")
    if kind == "phase":
        return {"action": kind, "name": "go"}
    rest = rest.replace("peer", "B" if agent == "A" else "A")
    fields = dict(zip(("term", "assertion", "private"), rest.split(";"), strict=False))
    fields["atomic"] = text.endswith("!")
    return {"action": kind, **{name: value for name, value in fields.items() if value}}


def _role(agent, texts):
    """The role, and values for those of its variables that no action binds."""
    variables, values, actions = {}, {}, []
    for text in texts:
        action = _action(text if actions else text.rstrip("!"), agent)
        for name in re.findall(r"\b[xyfX]\b", text):
            if name in variables:
                continue
            variables[name] = SORTS[name]
            if name == "f":
                action["fresh"] = [name]
            elif name != "X" and action["action"] != "receive":
                values[name] = "k" if name == "y" else "yes"
        actions.append(action)
    return {"variables": variables, "actions": actions}, values


def scripted(left, right, **fields):
    """Two protocols, from sessions given as an agent and a list of actions. `!` marks `atomic`."""
    roles, names, sessions = {}, {}, ([], [])
    for scripts, listed in zip((left, right), sessions, strict=True):
        for agent, texts in scripts:
            name = names.setdefault((agent, *texts), f"role{len(names)}")
            roles[name], values = _role(agent, texts)
            listed.append({"role": name, "agent": agent, "with": values})
    goal = {"name": "alike", "kind": "indistinguishable", "sessions": sessions[1]}
    knowledge = {"A": {"terms": ["m", "r", "k", "e", "inv(e)"]}, "*": {"terms": []}}
    schema = {**DECLARATIONS, "knowledge": knowledge, **fields, "roles": roles}
    protocol = from_dict({**schema, "sessions": sessions[0], "goals": [goal]})
    return protocol, protocol.with_sessions(protocol.goals[0].sessions)


def _slip(random, scripts, texts):
    scripts = [(agent, [*own]) for agent, own in scripts]
    (_, own), (_, other) = random.choice(scripts), random.choice(scripts)
    here, there = random.randrange(len(own)), random.randrange(len(other))
    alike = [text for text in texts if text.split()[0] == own[here].split()[0]]
    chance = random.random()
    if chance < 0.6:
        own[here] = random.choice(alike or texts) + "!" * own[here].endswith("!")
    elif chance < 0.75:
        own[here], other[there] = other[there], own[here]
    elif chance < 0.85:
        own[here:], other[there:] = (other[there:], own[here:]) if own is not other else (own, own)
    elif chance < 0.92:
        own[here] = own[here].rstrip("!") + "!" * (not own[here].endswith("!"))
    else:
        own.insert(here, random.choice(texts))
    return random.sample(scripts, len(scripts))


def random_scripts(random):
    """The arguments of `scripted`."""
    texts = [text for theme in random.sample(THEMES, random.choice([1, 2, 2])) for text in theme]
    texts += random.sample(PLAIN, 4)
    left = []
    for agent in random.choice(["AA", "AB", "AB", "AAB", "ABB", "ABB", "AABB", "AAA", "AI"]):
        own = random.choices(texts, k=random.choice([1, 2, 2, 3]))
        own = [text + "!" * (random.random() < 0.1) for text in own]
        if "phase" in texts and not {"phase", "phase!"} & {*own} and random.random() < 0.6:
            own.insert(random.randint(0, len(own)), "phase")
        is_copy = left and left[-1][0] == agent and random.random() < 0.15
        left.append(left[-1] if is_copy else (agent, own))
    knowledge = {
        "A": {"terms": ["m", "r", "k", "e", "inv(e)"], "assertions": ["q(yes)"]},
        "B": {"terms": random.choice([[], ["k"], ["k", "e", "h(m)"], ["m", "r", "e"]])},
        "I": {"assertions": ["q(yes)"], "terms": random.choice([[], [], ["h(m)"], ["e"]])},
    }
    if random.random() < 0.5:
        del knowledge["A"]["assertions"]
    fields = {"knowledge": knowledge, "theory": random.sample(RULES, random.random() < 0.2)}
    fields["compromised"] = ["B"] * (random.random() < 0.08)
    return left, _slip(random, left, texts), fields


def near_twins(random):
    left, right, fields = random_scripts(random)
    return scripted(left, right, **fields)
