"""Random schemas over branches, boards, corruption and counts. Most of them load."""

SORTS = {"a": "agent", "x": "nonce", "y": "nonce", "j": "key", "e": "key_pair", "t": "term"}
SORTS |= {"u": "term", "v": "nonce"}
KINDS = ["send", "receive", "anonymous_receive", "match", "confirm", "deny", "event", "insert"]
KINDS += ["post", "post", "read", "close", "collect", "phase"]
GUARDS = ("match", "confirm", "deny", "read")


class Writer:
    """Keeps to the variables in scope, but for a slip now and then."""

    def __init__(self, random):
        self.random = random

    def chance(self, probability):
        return self.random.random() < probability

    def some(self, names, most):
        return self.random.sample(names, self.random.randint(0, min(most, len(names))))

    def term(self, names, depth=1):
        if depth and self.chance(0.4):
            shape = self.random.choice(["({}, {})", "h({}, {})", "sum({}, {})", "{{{}}}_({})"])
            return shape.format(self.term(names, depth - 1), self.term(names, depth - 1))
        return self.random.choice([*SORTS] if self.chance(0.004) else [*names, "yes", "no", "id"])

    def line(self, bound, depth=0):
        actions, bound = [], list(bound)
        for index in range(self.random.randint(0, 2) if depth else self.random.randint(2, 5)):
            kind = self.random.choice(KINDS)
            if kind == "phase" and (depth or any(a["action"] == kind for a in actions)):
                kind = "close"
            before = list(bound)
            action = {"action": kind, **self.fields(kind, bound)}
            if kind != "phase" and (index or depth) and self.chance(0.2):
                action["atomic"] = True
            if kind in GUARDS and depth < 2 and self.chance(0.5):
                action["else"] = self.line(before, depth + 1)
            actions.append(action)
        return actions

    def fields(self, kind, bound):
        """Adds what the action binds to `bound`."""
        free = [name for name in SORTS if name not in bound]
        new, board = self.some(free, 2), {"board": self.random.choice(["box", "list"])}
        fresh = self.some([name for name in free if name in "xyje" and name not in new], 1)
        pattern = f"({', '.join([*new, self.term(bound, 0)][:2])})"
        link = {"private": self.random.choice("AB")} if self.chance(0.3) else {}
        if kind in ("confirm", "deny", "event", "insert"):
            return {"assertion": f"{self.random.choice('pq')}({self.term(bound)})"}
        if kind == "phase":
            name = self.random.choice(["barrier", "late"])
            return {"name": name, "deadline": (name == "late") != self.chance(0.02)}
        if kind == "collect":
            into = next((name for name in "tu" if name in free and name not in new), "t")
            term, form = self.term(bound + new + fresh), self.random.choice(["sum", "shuffle"])
            bound.append(into)
            return {
                **board,
                "pattern": pattern,
                "term": term,
                "into": into,
                "as": form,
                "fresh": fresh,
            }
        if kind in ("send", "post"):
            bound += fresh
            term = f"({self.term(bound)}, {self.term(fresh)})"
            return {"term": term, "fresh": fresh, **(link if kind == "send" else board)}
        if kind == "close":
            return board
        term, absent = self.term(bound), kind == "read" and self.chance(0.3)
        bound += [] if absent else new
        if kind == "read":
            return {**board, "pattern": pattern, "absent": absent, "closed": self.chance(0.2)}
        if kind == "match":
            return {"term": term, "pattern": pattern}
        return {"term": pattern, **(link if kind == "receive" else {})}

    def session(self):
        players = [{"agent": agent} for agent in "ABC*"] + [{"new_agents": True}]
        count = self.random.choice([0, 1, 1, 2, "any"])
        role = self.random.choice(["voter", "other"])
        return {"role": role, **self.random.choice(players), "with": {"v": "no"}, "count": count}

    def goal(self):
        swap = {"role": "voter", "parameter": "v", "agents": ["A", "B"]}
        rule = f"forall z: p(z) => {self.random.choice(['q(z)', 'exists w: q(h(w, z))'])}"
        return self.random.choice(
            [
                {
                    "kind": "correspondence",
                    "rule": rule,
                    "honest": self.some(["z"], 1),
                    "injective": self.chance(0.5),
                },
                {
                    "kind": "verifiability",
                    "role": "voter",
                    "parameter": "v",
                    "tally": "other",
                    "result": "v",
                },
                {"kind": "receipt_freeness", **swap, "fake": {"v": self.term(["v"])}},
                {"kind": "never_derivable", "term": "h(yes, no)", "agent": "A"},
            ]
        )


def random_election(random):
    writer = Writer(random)
    voters = [
        {"role": "voter", "agent": a, "with": {"v": v}} for a, v in [("A", "yes"), ("B", "no")]
    ]
    others = [writer.session() for _ in range(random.randint(1, 2))]
    return {
        "agents": ["A", "B", "C"],
        "constants": ["yes", "no"],
        "functions": {"h": 2},
        "predicates": {"p": 1, "q": 1},
        "boards": {"box": {"keyed": True}, "list": {"secret": writer.chance(0.5)}},
        "corrupt": writer.some(["B", "C"], 1),
        "roles": {
            r: {"variables": SORTS, "actions": writer.line(["v"])} for r in ("voter", "other")
        },
        "sessions": voters
        + [s | {"role": "other"} if s.get("agent") in ("A", "B") else s for s in others],
        "goals": [writer.goal() for _ in range(2)],
    }
