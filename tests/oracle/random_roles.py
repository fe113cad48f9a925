"""Random roles, written so that an agent can mostly derive what it sends.

While a role is being written its variables are plain names, so that deduction can tell which of
them the agent has learnt.
"""

from copy import copy

from .frames import Frame, Rules
from .notation import Notation, write
from .terms import (
    AGENT,
    BALLOT,
    BLIND,
    ENC,
    KEY,
    KEY_PAIR,
    NONCE,
    PAIR,
    PK,
    SHK,
    SK,
    SORTS,
    SUM,
    TERM,
    inverse,
    make,
    subterms,
)

HOLE, OWN = "?*hole", "@id"
AGENTS, CONSTANTS = ["@A", "@B"], ["#yes", "#no"]
SECRETS, KEYS = ["#s0", "#s1"], ["$k0", "$k1"]
_PRIVATE = {"arity": 1, "private": True}
_PENC = "forall x, y, z: penc(x, y, pub(z)), z => x"

# Functions, rules, and the terms to write with them, where `m` is a message and `k` is a key.
# The first ones are within the applied pi calculus with subterm rules.
_SUBTERM_PRIMITIVES = [
    ({"h": 1}, [], ["h(m)", "h((m, k))"]),
    ({"mac": 2}, [], ["mac(m, k)"]),
    ({"commit": 2}, ["forall x, y: commit(x, y), y => x"], ["commit(m, k)", "commit(m, m)"]),
    ({"sign": 2, "pub": 1}, ["forall x, y: sign(x, y), pub(y) => yes"], ["sign(m, k)", "pub(k)"]),
    (
        {"sign": 2, "pub": 1},
        ["forall x, y: sign(x, y) => x", "forall x, y: sign(x, y), x, pub(y) => no"],
        ["sign(m, k)", "pub(k)"],
    ),
    ({"penc": 3, "pub": 1}, [_PENC], ["penc(m, m, pub(k))", "pub(k)"]),
    ({"wrap": 1}, ["forall x, y: wrap((x, y)), x => y"], ["wrap((k, m))", "wrap(m)"]),
    ({"box": 2}, ["forall x, y, z: box(x, y), box(z, y), z => x"], ["box(m, k)"]),
]
_OTHER_PRIMITIVES = [
    ({"tag": _PRIVATE}, ["forall x: tag(x), x => s1"], ["tag(s0)"]),
    ({"probe": 2}, ["forall x: probe(x, k1) => s0"], ["probe(m, k)"]),
    (
        {"penc": 3, "pub": 1, "mix": 2},
        [_PENC, "forall x, y, z, w: penc(x, y, z), w => penc(x, mix(y, w), z)"],
        ["penc(m, m, pub(k))", "penc(m, mix(m, m), pub(k))", "pub(k)"],
    ),
    (
        {"g": 1, "shared": {"arity": 2, "private": True, "commutative": True}},
        ["forall x, y: g(x), y => shared(x, y)"],
        ["g(m)", "g(k)", "{m}_shared(m, k)", "shared(m, k)"],
    ),
    ({"both": {"arity": 2, "commutative": True}}, [], ["both(m, m)", "both(m, k)"]),
]


class World:
    """The declarations of one schema. A `plain` one keeps to the applied pi calculus."""

    def __init__(self, random, plain):
        self.random, self.plain = random, plain
        menu = _SUBTERM_PRIMITIVES + _OTHER_PRIMITIVES * (0 if plain else 2)
        chosen = random.sample(menu, random.choice((0, 1, 1, 2)))
        functions = {name: about for each in chosen for name, about in each[0].items()}
        deductions = list(dict.fromkeys(rule for each in chosen for rule in each[1]))
        own = ["s0", "s1", "k0", "k1", *(["tag(s0)"] * ("tag" in functions))]
        own += [] if plain else ["e0", "inv(e0)"]
        self.declarations = {
            "agents": ["A", "B"],
            "constants": ["yes", "no"],
            "nonces": ["s0", "s1"],
            "keys": ["k0", "k1"],
            "key_pairs": [] if plain else ["e0"],
            "functions": functions,
            "deductions": deductions,
            "knowledge": {"A": {"terms": own}, "B": {"terms": own}},
        }
        notation = Notation(self.declarations)
        self.rules = Rules([notation.deduction(text) for text in deductions])
        self.own = [notation.term(text) for text in own]
        holes = {"m": HOLE, "k": "?$hole"}
        self.forms = [notation.term(text, holes) for each in chosen for text in each[2]] * 2
        self.forms += [(PAIR, HOLE, HOLE)] * 2 + [(ENC, HOLE, "?^hole")] * 4
        if not plain and random.random() < 0.08:
            self.forms += [(BLIND, HOLE, "?$hole"), (ENC, (BLIND, HOLE, "?$hole"), (SK, OWN))] * 2
        if not plain and random.random() < 0.05:
            self.forms += [(BALLOT, HOLE, HOLE, (PK, "@A")), (SUM, HOLE, HOLE)] * 2
        self.variables = {OWN}

    def chance(self, probability):
        return self.random.random() < probability

    def key(self, form, more=()):
        """For a hole that takes a symmetric key, or for one that takes any key."""
        keys = [*KEYS, KEYS[0], *more]
        if form[1] == KEY_PAIR:
            keys += [(SHK, *AGENTS), (PK, self.random.choice([*AGENTS, OWN])), (SK, OWN)]
            keys += [] if self.plain else [self.random.choice(("^e0", inverse("^e0")))]
        return self.random.choice(keys)

    def template(self, depth, keys=()):
        """A message with its keys chosen and holes for the rest."""

        def filled(form):
            if form == HOLE:
                return self.template(depth - 1, keys) if depth > 1 and self.chance(0.4) else HOLE
            if type(form) is str:
                return self.key(form, keys) if form[0] == "?" else form
            return (form[0], *map(filled, form[1:]))

        return filled(self.random.choice(self.forms))


class Writer:
    """One path through a role: its actions so far, and what the agent has by then."""

    def __init__(self, world):
        self.world, self.actions, self.bound, self._fresh = world, [], [], []
        agents = [*AGENTS, OWN, "@P"]
        public = [*agents, *CONSTANTS, *((PK, agent) for agent in agents)]
        own = [(SK, OWN), (SHK, *AGENTS), make(SHK, [OWN, "@P"])]
        self.frame = Frame(world.rules, frozenset([*public, *own])).extended(*world.own)

    def branch(self):
        other = copy(self)
        other.actions, other.bound = [], list(self.bound)
        return other

    def variable(self, sort, letter):
        name = f"{sort}{letter}{len(self.world.variables)}"
        self.world.variables.add(name)
        self.bound.append(name)
        return name

    def learn(self, *terms):
        self.frame = self.frame.extended(*terms)

    def usable(self, sorts=(AGENT, NONCE, KEY, KEY_PAIR, TERM)):
        return [v for v in self.bound if v[0] in sorts and self.frame.derives(v)]

    def keys(self):
        return self.usable((KEY,) if self.world.plain else (KEY, KEY_PAIR, TERM))

    def known(self):
        choose = self.world.random.choice
        pools = [self.usable()] * 4 + [CONSTANTS, CONSTANTS, SECRETS, SECRETS]
        return choose(choose([pool for pool in (*pools, [*KEYS, *AGENTS, OWN]) if pool]))

    def fresh(self):
        sorts = [NONCE] * 5 + [KEY] + [KEY_PAIR] * (not self.world.plain)
        name = self.variable(self.world.random.choice(sorts), "n")
        self._fresh = [*self._fresh, name]
        self.learn(name, inverse(name))
        return name

    def unknown(self):
        sorts = [TERM] * 8 + [NONCE, NONCE, NONCE, KEY, KEY_PAIR, AGENT] * (not self.world.plain)
        return self.variable(self.world.random.choice(sorts), "x")

    def message(self, templates):
        """A term to send. One that the agent cannot derive is seldom kept."""
        world = self.world
        for _ in range(5):
            before = (self.frame, list(self.bound), self._fresh)
            form = self._form(templates)
            term = _fill(form, lambda: self.fresh() if world.chance(0.25) else self.known())
            if self.frame.derives(term) or (not world.plain and world.chance(0.03)):
                return term
            self.frame, self.bound, self._fresh = before
        return self.known()

    def pattern(self, templates):
        def part():
            return self.unknown() if self.world.chance(0.7) else self.known()

        form = self._form(templates)
        if SUM in (term[0] for term in subterms(form)):
            form = HOLE
        return self.known() if form == HOLE else _fill(form, part)

    def _form(self, templates):
        world = self.world
        if world.chance(0.55):
            return world.random.choice(templates)
        return HOLE if world.chance(0.4) else world.template(2, self.keys())

    def add(self, kind, **fields):
        action = {"action": kind, **fields}
        if self._fresh:
            action["fresh"], self._fresh = self._fresh, []
        self.actions.append(action)
        return action


def _fill(form, part):
    if type(form) is str:
        return part() if form == HOLE else form
    return (form[0], *[_fill(each, part) for each in form[1:]])


def every_action(actions):
    for action in actions:
        yield action
        yield from every_action(action.get("else", ()))


def written_role(world, actions):
    """The role as a schema has it."""
    sorts, names = {}, {sigil: name for name, sigil in SORTS.items()}

    def spelt(term):
        used = [part for part in subterms(term) if part in world.variables and part != OWN]
        sorts.update({part[1:]: names[part[0]] for part in used})
        return write(term)

    def written(action):
        fields = dict(action)
        for field in action.keys() & {"term", "pattern", "assertion", "private"}:
            fields[field] = spelt(action[field])
        if "fresh" in action:
            fields["fresh"] = [spelt(name) for name in action["fresh"]]
        if "else" in action:
            fields["else"] = [written(each) for each in action["else"]]
        return fields

    actions = [written(action) for action in actions]
    return {"variables": dict(sorted(sorts.items())), "actions": actions}
