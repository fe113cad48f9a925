"""Small random schemas, in which receives are often shaped like what another role sends."""

import random

FEATURES = (
    "claims",
    "checks",
    "phases",
    "atomic",
    "links",
    "compromise",
    "terms",
    "sums",
    "blinding",
)
_LEAF_SORTS = {"A": "agent", "B": "agent", "I": "agent", "id": "agent", "ka": "key"}
_SORTS_BY_LETTER = {"a": "agent", "n": "nonce", "k": "key", "t": "term"}


def random_schema(seed):
    rng = random.Random(seed)
    return (_Writer(rng) if rng.random() < 0.5 else _RaceWriter(rng)).schema()


def _sort(leaf):
    return _LEAF_SORTS.get(leaf) or _SORTS_BY_LETTER.get(leaf[0], "nonce")


def _text(tree):
    """A tree is a leaf, or a format string and its subtrees."""
    return tree if isinstance(tree, str) else tree[0].format(*map(_text, tree[1:]))


class _Writer:
    def __init__(self, rng):
        self.rng = rng
        self.features = {feature for feature in FEATURES if rng.random() < 0.35}
        self.sent = []
        self.stated = []

    def has(self, feature, chance):
        return feature in self.features and self.rng.random() < chance

    def schema(self):
        rng = self.rng
        roles = [role for role in self.roles() if role.actions]
        players = ["A", "B", "A", "A", *(["I"] if self.has("compromise", 0.5) else [])]
        sessions = [{"role": role.name, "agent": rng.choice(players)} for role in roles]
        while len(sessions) < 3 and rng.random() < 0.7:
            again = rng.choice(sessions)
            sessions.append({**again, "agent": rng.choice([again["agent"]] * 3 + players)})
        return {
            "agents": ["A", "B"],
            "constants": ["c", "d"],
            "nonces": ["s"],
            "keys": ["ka"],
            "functions": {"h": 1},
            "predicates": {"p": 1, "q": 1},
            "theory": ["forall z: p(z) => q(z)"] if self.has("claims", 0.15) else [],
            "calculus": {"local_rules": []} if self.has("claims", 0.25) else {},
            "compromised": ["B"] if self.has("compromise", 0.5) else [],
            "knowledge": {
                "*": {"assertions": ["p(c)"]},
                "A": {"terms": ["s", "ka"], "assertions": ["p(B)"]},
                "B": {"terms": rng.choice([["ka"], ["s", "ka"], ["{s}_ka"]])},
                "I": {"terms": rng.choice([[], [], ["{s}_ka"], ["{c}_ka"], ["h(s)"]])},
            },
            "roles": {r.name: {"variables": r.variables, "actions": r.actions} for r in roles},
            "sessions": sessions,
            "goals": [{**goal, "name": f"g{n}"} for n, goal in enumerate(self.goals(roles))],
        }

    def roles(self):
        roles = [_Role(self, f"r{number}") for number in range(self.rng.choice([1, 2, 2, 2, 3]))]
        for _ in range(self.rng.randint(3, 6)):
            self.rng.choice(roles).add_action()
        return roles

    def goals(self, roles):
        rng = self.rng
        yield {"kind": "secret", "term": rng.choice(["s", "s", "ka", "{d}_sk(A)", "{d}_shk(A, B)"])}
        for role in roles:
            values = [v for v, sort in role.variables.items() if sort != "agent"]
            for variable in [*rng.sample(values, min(2, len(values))), "c"]:
                yield {"kind": "secret", "role": role.name, "term": variable}
            for partner in roles:
                pairs = [
                    (own, theirs)
                    for own in ("id", *role.variables)
                    for theirs in ("id", *partner.variables)
                    if _sort(own) == _sort(theirs) or "term" in (_sort(own), _sort(theirs))
                ]
                for injective in (False, True):
                    on = dict(rng.sample(pairs, min(len(pairs), rng.choice([1, 1, 2]))))
                    goal = {"role": role.name, "with": partner.name, "on": on}
                    yield {"kind": "agreement", **goal, "injective": injective}
        claims = ["exists z: q(z)", "q(d)", "p(d)", "q(c) and q(d)", "q(I)", "q(s)", "A sent c"]
        claims += ["exists z: A says p(z)", "exists z: B sent {z}_ka", "s = s", "c = d"]
        for claim in rng.sample(claims, 4):
            yield {"kind": "never_derivable", "agent": rng.choice("ABI"), "assertion": claim}


class _RaceWriter(_Writer):
    """Few words and many sessions, so that the order of steps decides."""

    def roles(self):
        roles = [_Role(self, f"r{number}") for number in range(self.rng.choice([2, 3, 3]))]
        for role in roles:
            role.variables.clear()
        for _ in range(self.rng.randint(5, 8)):
            self.add_action(self.rng.choice(roles))
        return roles

    def add_action(self, role):
        rng = self.rng
        kinds = ["send"] * 4 + ["receive"] * 4 + ["insert"] * 2 + ["deny", "deny", "confirm"]
        kind = rng.choice(kinds)
        value = rng.choice(["c", "d", "s", *role.variables, *role.variables])
        if self.has("phases", 0.15) and all(action["action"] != "phase" for action in role.actions):
            role.actions.append({"action": "phase", "name": "go"})
            return
        action = {"action": kind}
        if kind in ("send", "receive"):
            if len(role.variables) < 2 and rng.random() < 0.45:
                value = role.new("nonce" if kind == "send" or rng.random() < 0.8 else "agent")
                action |= {"fresh": [value]} if kind == "send" else {}
            action["term"] = rng.choice(["%s", "%s", "{%s}_ka", "{%s}_shk(A, B)"]) % value
            if self.has("claims", 0.3):
                action["assertion"] = rng.choice(["p(c)", f"q({value})", "A says p(c)"])
            if self.has("links", 0.7):
                action["private"] = rng.choice("AAB")
        else:
            claims = [f"q({value})"] * 5 + ["exists z: q(z)", "s = s", "A says p(c)", "A sent c"]
            action["assertion"] = rng.choice(claims[:5] if kind == "insert" else claims)
        if role.actions and self.has("atomic", 0.3):
            action["atomic"] = True
        role.actions.append(action)


class _Role:
    def __init__(self, writer, name):
        self.writer, self.rng, self.name = writer, writer.rng, name
        self.variables, self.actions = {}, []
        self.received = 0
        if self.rng.random() < 0.4:
            self.new("agent")

    def new(self, sort):
        name = f"{sort[0]}{len(self.variables)}"
        self.variables[name] = sort
        return name

    def pick(self, *sorts):
        own = [v for v, sort in self.variables.items() if sort in sorts]
        leaves = [leaf for leaf in ("A", "B", "id", "c", "d", "s", "ka") if _sort(leaf) in sorts]
        return self.rng.choice(own if own and (not leaves or self.rng.random() < 0.65) else leaves)

    def term(self, depth):
        rng, has = self.rng, self.writer.has
        if depth == 0 or rng.random() < 0.25:
            return self.pick("nonce", "key", "term", *(["agent"] if rng.random() < 0.2 else []))
        inner = self.term(depth - 1)
        if has("sums", 0.6):
            ballots = [("ballot({}, {}, pk(B))", self.term(0), self.term(0)) for _ in range(2)]
            return rng.choice(
                [("sum({}, {})", inner, self.term(0)), ("sum({}, {})", *ballots), *ballots]
            )
        if has("blinding", 0.6):
            blinded = ("blind({}, {})", inner, self.term(0))
            return rng.choice([blinded, *[("{{{}}}_sk({})", m, "id") for m in (blinded, inner)]])
        shapes = [("({}, {})", inner, self.term(depth - 1)), ("h({})", inner)]
        return rng.choice([*shapes, *[("{{{}}}_{}", inner, self.key()) for _ in range(4)]])

    def key(self):
        agent = self.pick("agent")
        keys = [("pk({})", agent), ("sk({})", "id"), ("shk({}, {})", "id", agent)]
        return self.rng.choice(
            [*keys, *keys, self.pick("key", "term"), "ka", ("h({})", self.term(0))]
        )

    def claim(self):
        rng, value = self.rng, self.term(self.rng.choice([0, 0, 1]))
        if self.writer.stated and rng.random() < 0.5:
            return self.like(rng.choice(self.writer.stated), binding=False)
        plain = [("p({})", value), ("q({})", value), ("q({})", self.pick("agent"))]
        others = [("{} = {}", value, self.term(0)), ("exists z: q(z)",)]
        others += [("({0} = c or {0} = d)", value), ("(p(c) or q({}))", value)]
        others += [
            ("(exists y, z: {} = {{y}}_z and p(y))", ("{{{}}}_{}", self.term(0), self.key()))
        ]
        return rng.choice([*plain, *plain, *others])

    def like(self, tree, *, binding, sort=None, renamed=None):
        """The tree over this role's variables, some of them new if `binding`."""
        renamed = {} if renamed is None else renamed
        may_bind = binding and self.received < 3
        may_take_all = may_bind and sort is None and "term" not in self.variables.values()
        if may_take_all and self.writer.has("terms", 0.3):
            self.received += 1
            return self.new("term")
        if isinstance(tree, str):
            if tree not in renamed:
                own = _sort(tree) if _sort(tree) != "term" else "nonce"
                is_public = tree in ("A", "B", "c", "d", "s", "ka")
                if may_bind and self.rng.random() < (0.25 if is_public else 0.7):
                    self.received += 1
                    renamed[tree] = self.new(own)
                else:
                    renamed[tree] = tree if is_public else self.pick(own)
            return renamed[tree]
        agents = {"pk({})": [0], "sk({})": [0], "shk({}, {})": [0, 1], "{} says {}": [0, 1]}
        fixed = {**agents, "{{{}}}_sk({})": [1]}.get(tree[0], [])
        parts = [
            self.like(part, binding=binding, sort="fixed" if at in fixed else None, renamed=renamed)
            for at, part in enumerate(tree[1:])
        ]
        return (tree[0], *parts)

    def add_action(self):
        rng, has = self.rng, self.writer.has
        if has("phases", 0.25) and all(action["action"] != "phase" for action in self.actions):
            self.actions.append({"action": "phase", "name": "go"})
            return
        if has("checks", 0.5):
            kind, claim = rng.choice(["confirm", "deny", "insert", "insert"]), self.claim()
            self.writer.stated.append(claim)
            action = {"action": kind, "assertion": _text(claim)}
        else:
            link = {"private": self.pick("agent")} if has("links", 0.5) else {}
            action = {**(self.send() if rng.random() < 0.5 else self.receive()), **link}
            if not link and action["action"] == "send" and rng.random() < 0.1:
                action["action"] = "anonymous_send"
        if self.actions and has("atomic", 0.5):
            action["atomic"] = True
        self.actions.append(action)

    def send(self):
        fresh = [self.new(self.rng.choice(["nonce", "nonce", "key"]))] * (self.rng.random() < 0.6)
        if not fresh:
            self.variables.popitem()
        term, claim = self.term(2), None
        if fresh and fresh[0] not in _text(term):
            term = ("{{{}, {}}}_{}", fresh[0], self.term(0), self.key())
        if self.writer.has("claims", 0.6):
            claim = self.rng.choice([self.claim(), ("p({})", "c"), ("{0} = {0}", self.term(0))])
            claim = self.rng.choice([claim, ("{} says {}", "id", claim)])
        self.writer.sent.append((term, claim))
        return {"action": "send", "fresh": fresh, **_message(term, claim)}

    def receive(self):
        is_echo = self.writer.sent and self.rng.random() < 0.75
        term, claim = self.rng.choice(self.writer.sent) if is_echo else (self.term(1), None)
        if not is_echo:
            term = self.rng.choice([term, "n", "n", "k", ("({}, {})", "a", "n")])
            claim = self.claim() if self.writer.has("claims", 0.4) else None
        renamed = {}
        if claim and self.rng.random() < 0.2:
            term = None
        term = term and self.like(term, binding=True, renamed=renamed)
        claim = claim and self.like(claim, binding=True, sort="fixed", renamed=renamed)
        return {"action": "receive", **_message(term, claim)}


def _message(term, claim):
    return {key: _text(tree) for key, tree in (("term", term), ("assertion", claim)) if tree}
