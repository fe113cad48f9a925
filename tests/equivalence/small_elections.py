"""Small random elections with two sides, whose messages have assertions, sums and ballots."""

from smtassert.schema import from_dict

DECLARATIONS = {
    "agents": ["A", "B", "S"],
    "constants": ["yes", "no"],
    "keys": ["k"],
    "functions": {"h": 1},
    "predicates": {"p": 1},
}


def _term(random, names, depth):
    if depth == 0 or random.random() < 0.3:
        return random.choice(names)
    first, second = (_term(random, names, depth - 1) for _ in range(2))
    key = random.choice(["k", "pk(S)", "pk(S)", "shk(id, S)", "sk(id)", *names[-1:]])
    return random.choice(
        [
            f"({first}, {second})",
            f"{{{first}}}_{key}",
            f"{{{first}}}_{key}",
            f"h({first})",
            f"ballot({random.choice(names)}, {names[-1]}, pk(S))",
            random.choice([f"sum({first}, {second})", f"blind({first}, {names[-1]})", first]),
        ]
    )


def _claim(random, names):
    name = random.choice(names)
    return random.choice(
        [f"p({name})", f"p({name})", "exists z: p(z)", f"{name} = yes", f"p({name}) or p(no)"]
    )


def _role(random, names, peers, length, sent):
    variables, actions, has_phase = {"v": "nonce"} if "v" in names else {}, [], False
    for _ in range(length):
        kinds = ["send"] * 3 + ["anonymous_send"] * 2 + ["receive"] * 3
        kind = random.choice([*kinds, "confirm", "deny", "insert", *["phase"] * (not has_phase)])
        action = {"action": kind}
        if kind == "phase":
            has_phase, action["name"] = True, "vote"
        elif kind in ("confirm", "deny", "insert"):
            action["assertion"] = _claim(random, names)
        else:
            new = f"x{len(variables)}"
            if kind == "receive" or random.random() < 0.5:
                variables[new] = "nonce" if kind == "receive" else random.choice(["nonce", "key"])
                names = [*names, new]
            action["term"] = _term(random, names, random.choice([0, 1, 1, 2]))
            if kind == "receive":
                shapes = [new, new, f"{{{new}}}_k", f"{{{new}}}_pk(S)", f"({new}, {names[0]})"]
                action["term"] = random.choice(shapes)
            elif new in variables:
                action["fresh"] = [new]
            if random.random() < 0.2:
                signer = random.choice(peers) if kind == "receive" else "id"
                action["assertion"] = random.choice(["", f"{signer} says "]) + f"p({names[-1]})"
            if kind != "anonymous_send" and random.random() < sent:
                action["private"] = random.choice(peers)
        if actions and kind != "phase" and random.random() < 0.15:
            action["atomic"] = True
        actions.append(action)
    return {"variables": variables, "actions": actions}


def random_sides(random):
    """Two protocols that differ in their sessions only."""
    private = random.choice([0, 0, 0.6])
    roles = {
        "voter": _role(random, ["yes", "v", "v"], ["S"], random.randint(1, 3), private),
        "server": _role(random, ["no"], ["A", "B"], random.randint(1, 3), private),
    }
    servers = [{"role": "server", "agent": "S"}] * random.choice([0, 1, 1, 2])
    voters = random.choice([["A", "B"], ["A", "B"], ["A", "A"], ["A"]])
    if len(servers) + len(voters) > 3:
        roles["voter"]["actions"] = roles["voter"]["actions"][:1]
        roles["voter"]["variables"] = {
            name: sort
            for name, sort in roles["voter"]["variables"].items()
            if name == "v" or name in str(roles["voter"]["actions"])
        }
    holders = random.choice([["A", "B", "S"], ["A", "B"], ["*"]])
    knowledge = {agent: {"terms": ["k"]} for agent in holders}
    facts = random.choice([["p(yes)", "p(no)"], ["p(yes)", "p(no)"], ["p(yes)"], []])
    knowledge.setdefault("*", {})["assertions"] = facts
    schema = {**DECLARATIONS, "roles": roles, "knowledge": knowledge}
    schema["compromised"] = random.choice([[], [], [], ["S"]])

    def side(votes):
        cast = [
            {"role": "voter", "agent": agent, "with": {"v": vote}}
            for agent, vote in zip(voters, votes, strict=False)
        ]
        return [*cast, *servers]

    other = {"name": "alike", "kind": "indistinguishable", "sessions": side(["no", "yes"])}
    protocol = from_dict({**schema, "sessions": side(["yes", "no"]), "goals": [other]})
    return protocol, protocol.with_sessions(protocol.goals[0].sessions)
