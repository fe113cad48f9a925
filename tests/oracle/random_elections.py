"""Seeded random elections of two honest voters, put together from the usual parts."""

import re
from random import Random

_PENC = {
    "functions": {"penc": 3, "pub": 1, "mix": 2},
    "deductions": [
        "forall x, y, z: penc(x, y, pub(z)), z => x",
        "forall x, y, z, w: penc(x, y, z), w => penc(x, mix(y, w), z)",
    ],
    "keys": ["k"],
    "knowledge": {"*": {"terms": ["pub(k)"]}, "T": {"terms": ["k"]}},
}
_PROOFS = {
    "definitions": {"proved(b)": "exists x, y: b = ballot(x, y, pk(T)) and valid(x)"},
    "knowledge": {"*": {"assertions": ["valid(yes)", "valid(no)"]}},
}
# In each, V is the voter, v the vote and r the randomness.
_BALLOTS = [
    "{(v, r)}_pk(T)",
    "{(V, v, r)}_pk(T)",
    "ballot(v, r, pk(T))",
    "ballot(v, r, pk(T))",
    "penc(v, r, pub(k))",
    "penc((V, v), r, pub(k))",
    "{(v, r)}_shk(V, T)",
    "{v}_pk(T)",
]
_FORMULAS = ("term", "pattern", "assertion", "into")
_CORRESPONDENCES = [
    ("forall a, x: stored(a, x) => cast(a, x)", False),
    ("forall a, x: stored(a, x) => cast(a, x)", True),
    ("forall a, x: checked(a, x) => stored(a, x)", False),
    ("forall a, x: checked(a, x) => exists y: stored(a, y)", True),
    ("forall a, x, y: stored(a, x) and stored(a, y) => x = y", False),
    ("forall a, b, x: stored(a, x) and checked(b, x) => a = b or x = yes", False),
]


def election(seed):
    return _Election(Random(f"election {seed}")).schema()


def _action(kind, term=None, **fields):
    return {"action": kind, **({"term": term} if term else {}), **fields}


class _Election:
    def __init__(self, random):
        self._random = random
        self._ballot = random.choice(_BALLOTS)
        self._fresh = ["r"] * ("r" in self._ballot)
        self._is_keyed, self._is_signed = self._chance(0.7), self._chance(0.35)
        self._route = random.choice(("board", "board", "link", "link", "network"))
        self._mixes = self._route != "board" and "penc" in self._ballot and self._chance(0.6)
        self._has_phase, self._has_events = self._chance(0.3), self._chance(0.4)
        self._phase = _action("phase", name="count", deadline=self._chance(0.3))
        self._acknowledges = self._route == "link" and self._chance(0.4)
        self._sort = "term" if self._chance(0.15 if "ballot" in self._ballot else 0.6) else "nonce"
        self._proof = ""
        if self._route != "board" and "ballot" in self._ballot and self._chance(0.7):
            self._is_signed, self._sort = False, "nonce"
            self._proof = random.choice(("V says ", "V says ", "")) + f"proved({self._ballot})"

    def _certified(self, action, voter):
        return action | ({"assertion": self._proof.replace("V", voter)} if self._proof else {})

    def _chance(self, probability):
        return self._random.random() < probability

    def _entry(self, voter, mixed=False):
        ballot = self._ballot.replace(" r,", " mix(r, s),") if mixed else self._ballot
        ballot = f"{{{ballot}}}_sk(V)" if self._is_signed and not self._mixes else ballot
        return f"(V, {ballot})".replace("V", voter)

    def _event(self, name, voter, **fields):
        return [_action("event", assertion=f"{name}({voter}, v)", **fields)] * self._has_events

    def _voter(self):
        entry, fresh = self._entry("id"), self._fresh
        actions = self._event("cast", "id")
        if self._route == "board":
            actions += [_action("post", entry, board="box", fresh=fresh)]
            actions += self._event("stored", "id", atomic=self._chance(0.5))
        elif self._route == "link":
            actions += [_action("send", entry, private="S", fresh=fresh)]
            actions += [_action("receive", "yes", private="S")] * self._acknowledges
        else:
            actions += [
                _action(self._random.choice(("send", "anonymous_send")), entry, fresh=fresh)
            ]
        actions = [self._certified(a, "id") if "send" in a["action"] else a for a in actions]
        if self._chance(0.6):
            pattern = self._entry("id", self._mixes)
            check = _action("read", board="box", pattern=pattern, closed=self._chance(0.5))
            if self._chance(0.25):
                check["else"] = [_action("send", "no")]
            actions += [check, *self._event("checked", "id")]
        if self._has_phase:
            actions.insert(len(actions) - self._chance(0.5) * (len(actions) > 1), self._phase)
        return _role(actions, v="nonce", r="nonce", s="term")

    def _server(self):
        link = {"private": "V"} if self._route == "link" else {}
        actions = [self._certified(_action("receive", self._entry("V"), **link), "V")]
        guard = self._random.choice(("none", "none", "copies", "revotes", "once"))
        if guard == "once":
            actions += [_action("deny", assertion="voted(V)")]
            actions += [_action("insert", assertion="voted(V)", atomic=self._chance(0.7))]
        elif guard != "none":
            pattern = "(V, b)" if guard == "revotes" else self._entry("V").replace("(V,", "(b,", 1)
            actions += [_action("read", board="box", pattern=pattern, absent=True)]
        post = _action(
            "post", self._entry("V", self._mixes), board="box", fresh=["s"] * self._mixes
        )
        actions += [{**post, "atomic": self._chance(0.6)}, *self._event("stored", "V", atomic=True)]
        actions += [_action("send", "yes", **link)] * self._acknowledges
        return _role(actions, V="agent", v=self._sort, r=self._sort, s="nonce", b="term")

    def _tally(self):
        actions = [self._phase] * self._has_phase
        if self._chance(0.75):
            actions += [_action("read", board="box", pattern=f"(V{i}, b{i})") for i in (0, 1)]
        actions += [_action("close", board="box", atomic=bool(actions) and self._chance(0.2))]
        collect = _action("collect", "v", board="box", pattern=self._entry("V"), into="result")
        collect["as"] = self._random.choice(("sum", "shuffle"))
        actions += [collect]
        if self._chance(0.15):
            again = {"term": "{(v, m)}_pk(T)", "fresh": ["m"], "into": "mixed", "as": "shuffle"}
            actions[-1:] = [{**collect, **again}, _action("send", "mixed"), collect]
        actions += [_action("send", "result")]
        sorts = dict.fromkeys(("b0", "b1", "result", "mixed"), "term")
        randomness = "term" if self._mixes else self._sort
        return _role(actions, V="agent", v=self._sort, r=randomness, m="nonce", **sorts)

    def schema(self):
        random = self._random
        votes = [("V0", "yes"), ("V1", "no")]
        revotes = self._chance(0.2)
        votes += [("V0", "no")] * revotes + [("W", "no")] * (not revotes and self._chance(0.6))
        sessions = [{"role": "voter", "agent": agent, "with": {"v": v}} for agent, v in votes]
        roles = {"voter": self._voter(), "tally": self._tally()}
        if self._route != "board":
            roles["server"] = self._server()
            served = [agent for agent, _ in votes]
            served += ["V0"] * (len(votes) == 2 and self._chance(0.3))
            sessions += [{"role": "server", "agent": "S", "with": {"V": v}} for v in served]
        sessions += [{"role": "tally", "agent": "T"}]
        agents = list(dict.fromkeys(session["agent"] for session in sessions))
        odds = {"W": 0.85, "S": 0.3, "T": 0 if self._proof else 0.05}
        corrupt = [agent for agent in agents if self._chance(odds.get(agent, 0))]
        ballot = {"role": "voter", "parameter": "v"}
        goals = [
            {"kind": "executable"},
            {"kind": "verifiability", **ballot, "tally": "tally", "result": "result"},
        ]
        if not revotes:
            swap = {**ballot, "agents": ["V0", "V1"]}
            fake = {"r": random.choice(("r", "r", "yes"))} if self._fresh else {}
            goals += [{"kind": "anonymity", **swap}]
            goals += [{"kind": "receipt_freeness", **swap, "fake": fake}]
        if self._has_events:
            rule, injective = random.choice(_CORRESPONDENCES)
            goal = {"kind": "correspondence", "rule": rule, "injective": injective}
            goals += [{**goal, "honest": ["a"] * self._chance(0.7)}]
        return {
            "agents": agents,
            "constants": ["yes", "no"],
            "predicates": {"voted": 1, "cast": 2, "stored": 2, "checked": 2, "valid": 1},
            **(_PROOFS if self._proof else {}),
            **(_PENC if "penc" in self._ballot else {}),
            "boards": {"box": {"keyed": self._is_keyed, "secret": self._chance(0.2)}},
            "corrupt": corrupt,
            "compromised": ["W"] * ("W" in agents and "W" not in corrupt and self._chance(0.5)),
            "roles": roles,
            "sessions": sessions,
            "goals": [{"name": goal["kind"], **goal} for goal in goals],
        }


def _role(actions, **sorts):
    texts = [action.get(field, "") for action in actions for field in _FORMULAS]
    used = {word for text in texts for word in re.findall(r"\w+", text)}
    return {"variables": {v: sort for v, sort in sorts.items() if v in used}, "actions": actions}
