"""Small random protocols over so few names that steps interact, and sides that differ in one place.

Each protocol draws on a few themes only, so that the steps of one theme meet each other often.
"""

from contextlib import suppress

from reachability.shorthand import agreement, never, secret
from reduction.scripts import scripted, two_sides

from smtassert.errors import InputError

RULES = ["forall z: p(z) => q(z)", "forall z: A sent z => q(z)", "forall z: B says p(z) => p(z)"]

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
    ["deadline", "deadline", "phase", "anonymous_receive x", "anonymous_send m", "send k"],
    [
        *["deny ;p(yes) else send m", "confirm ;p(x) else send yes", "insert ;p(yes)", "receive m"],
        *["match x ~ yes else send m!", "match m ~ x else insert ;p(yes) & send I", "insert ;p(x)"],
        *["confirm ;m = m else send yes;;peer", "receive x;;peer", "match x ~ m else send h(x)"],
    ],
    *[
        [
            *[f"post {board} (yes, {value})" for value in ("yes", "m", "x", "f")],
            *[f"read {board} (yes, x)", f"read {board} (yes, m) else send I", f"close {board}"],
            *[f"absent {board} (yes, yes)", f"close {board}", "send x"],
            *[f"{kind} {board} (yes, w) / send l" for kind in ("add", "shuffle")],
        ]
        for board in ("open", "secret", "keyed")
    ],
    [
        *["receive u", "receive u", "send {u}_k", "send h(u)", "receive {u}_k", "send {m}_u"],
        *["match u ~ (x, v) else send yes", "match u ~ h(m)", "send h(m)", "receive {m}_k"],
    ],
    ["event ;p(x)", "event ;q(x)", "event ;p(yes)", "event ;q(yes)", "receive {x}_k", "send {x}_k"],
]
_CASTS = [*["AA", "AB", "AB", "AAB", "ABB", "ABB"] * 2, "AABB", "AAA", "AI", "IIB", "A*", "AB*"]


def _changed(random, scripts, texts):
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


def _random_scripts(random):
    texts = [text for theme in random.sample(THEMES, random.choice([1, 2, 2])) for text in theme]
    texts += random.sample(PLAIN, 4)
    left = []
    for agent in random.choice(_CASTS):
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
    fields["corrupt"] = ["B"] * (not fields["compromised"] and random.random() < 0.08)
    return left, _changed(random, left, texts), fields


def _lines(scripts):
    return [f"{agent}: {' / '.join(texts)}" for agent, texts in scripts]


def random_sides(random):
    while True:
        left, right, fields = _random_scripts(random)
        lines = [
            f"<{ours}|{theirs}>" for ours, theirs in zip(_lines(left), _lines(right), strict=True)
        ]
        with suppress(InputError):
            return two_sides(lines, **fields)


def random_protocol(random):
    """With goals of each kind about one run."""
    while True:
        scripts, _, fields = _random_scripts(random)
        with suppress(InputError):
            roles = scripted(_lines(scripts), secret("m"), **fields).roles
            return scripted(_lines(scripts), *_goals(random, roles), **fields)


def _goals(random, roles):
    def values(role):
        return [variable.name for variable in role.variables if variable.name in "xuf"]

    yield secret(random.choice(["m", "m", "h(m)", "{m}_k", "{yes}_k"]))
    for claim in random.sample(["p(yes)", "A sent yes", "B sent yes", "m = m", "B sent m"], 2):
        yield never(claim, random.choice("BII"))
    rule = random.choice(["forall z: p(z) => q(z)", "forall z: q(z) => exists z2: p(z2)"])
    yield {"kind": "correspondence", "rule": rule, "injective": random.random() < 0.5}
    for role in roles:
        partner = random.choice(roles)
        on = "id=id"
        if values(role) and values(partner):
            own, theirs = random.choice(values(role)), random.choice(values(partner))
            on = f"{own}={theirs}"
        yield agreement(role.name, partner.name, on, injective=random.random() < 0.5)
        yield secret(random.choice([*values(role), "m"]), role.name)
