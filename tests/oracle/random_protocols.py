"""Seeded random protocols of two or three short sessions, alone and in pairs."""

from copy import deepcopy
from random import Random

from .protocols import Model, parameters
from .random_roles import (
    AGENTS,
    CONSTANTS,
    KEYS,
    OWN,
    SECRETS,
    World,
    Writer,
    every_action,
    written_role,
)
from .terms import AGENT, ENC, INV, KEY, NONCE, PAIR, PK, SHK, SK, TERM, make, subterms

_PEER = "@P"


def pair(seed, plain=False):
    """Two lists of sessions that differ a little, and the goal that they look alike."""
    world = World(Random(f"pair {seed} {plain}"), plain)
    while True:
        roles, sessions = _protocol(world)
        others, theirs = deepcopy((roles, sessions))
        for _ in range(world.random.choice((1, 1, 2))):
            for _ in range(20):
                before = deepcopy((others, theirs))
                world.random.choice(_CHANGES)(world, others, theirs)
                if before != (others, theirs):
                    break
        world.random.shuffle(theirs)
        for session in theirs:
            if others[session["role"]] != roles[session["role"]]:
                roles[session["role"] + "_"] = others[session["role"]]
                session["role"] += "_"
        if schema := _schema(world, roles, sessions, theirs):
            return schema


def plain_pair(seed):
    """A pair within the applied pi calculus, which other tools can judge too."""
    return pair(seed, plain=True)


def single(seed):
    """One list of sessions, with events, and goals about single runs."""
    world = World(Random(f"single {seed}"), plain=False)
    random = world.random
    roles, sessions = _protocol(world, events=True)
    while not (schema := _schema(world, roles, sessions)):
        roles, sessions = _protocol(world, events=True)
    role, partner = (random.choice(sessions)["role"] for _ in range(2))
    own, theirs = (_main_variables(world, roles[name]) for name in (role, partner))
    shared = [v for v in own if v in theirs]
    on = {v[1:]: v[1:] for v in random.sample(shared, min(len(shared), random.choice((1, 2))))}
    if not on or world.chance(0.2):
        mine = random.choice([OWN, *own])
        on[mine[1:]] = random.choice([v for v in (OWN, *theirs) if v[0] == mine[0]] or [OWN])[1:]
    rule, injective = random.choice(_CORRESPONDENCES)
    schema["goals"] = [
        {"kind": "executable"},
        {"kind": "secret", "term": random.choice([*SECRETS, *KEYS])[1:]},
        {"kind": "secret", "role": role, "term": random.choice(own or SECRETS)[1:]},
        {"kind": "agreement", "role": role, "with": partner, "on": on},
        {"kind": "correspondence", "rule": rule, "injective": injective},
    ]
    schema["goals"][3]["injective"] = world.chance(0.4)
    schema["goals"][4]["honest"] = ["a"] * world.chance(0.5)
    schema["goals"] = [{"name": f"g{i}", **goal} for i, goal in enumerate(schema["goals"])]
    return schema


_CORRESPONDENCES = [
    ("forall a, x: got(a, x) => exists b: gave(b, x)", False),
    ("forall a, x: got(a, x) => exists b: gave(b, x)", True),
    ("forall a, x: got(a, x) => exists b, y: gave(b, y)", True),
    ("forall a, x: got(a, x) => gave(a, x) or gave(B, x) or x = yes", False),
    ("forall a, b, x, y: got(a, x) and got(b, y) => x = y", False),
    ("forall a, b, x: got(a, x) and gave(b, x) => a = b", False),
]


def _main_variables(world, actions):
    terms = [
        action[field] for action in actions for field in ("term", "pattern") if field in action
    ]
    return list({part: 0 for term in terms for part in subterms(term) if part in world.variables})


def _protocol(world, events=False):
    random = world.random
    if world.chance(0.6 if events else 0.3):
        writers = _conversation(world, events)
        played = [(0, "A"), (1, "B"), random.choice([(0, "A"), (1, "B"), (0, "B")])]
        played = played[: 3 if world.chance(0.45) else 2]
    else:
        templates = [world.template(2) for _ in range(random.choice((1, 2, 2, 3)))]
        count = random.choice((2, 2, 3))
        writers = [Writer(world) for _ in range(random.choice((count, count, count - 1)))]
        for writer in writers:
            _take_parameters(writer)
            _improvise(writer, templates, random.choice((1, 2, 2, 3, 5 - count)), events)
        played = [(i % len(writers), random.choice("AB")) for i in range(count)]
    roles = {f"r{index}": writer.actions for index, writer in enumerate(writers)}
    if not world.plain:
        _add_timing(world, roles)
    sessions = []
    for index, agent in played:
        values = {"p": random.choice([*SECRETS, *CONSTANTS])[1:], "q": random.choice(KEYS)[1:]}
        if world.plain or world.chance(0.6):
            values["P"] = "B" if agent == "A" else "A"
        agent = "*" if not world.plain and world.chance(0.06) else agent
        sessions.append({"role": f"r{index}", "agent": agent, "with": values})
    return roles, sessions


def _take_parameters(writer):
    for name, probability in ((NONCE + "p", 0.6), (KEY + "q", 0.3), (_PEER, 0.15)):
        writer.world.variables.add(name)
        if writer.world.chance(probability):
            writer.bound.append(name)
            writer.learn(name)


def _improvise(writer, templates, length, events):
    world = writer.world
    for step in range(length):
        link = {"private": world.random.choice([*AGENTS, _PEER])} if world.chance(0.1) else {}
        prefix = "anonymous_" if not link and world.chance(0.15) else ""
        is_answer = writer.actions and "receive" in writer.actions[-1]["action"]
        if world.chance(0.75 if is_answer or step == length - 1 else 0.4):
            _send(writer, prefix, link, writer.message(templates), events)
            continue
        if world.plain or world.chance(0.55):
            term = writer.variable(TERM, "x")
        else:
            term = writer.pattern(templates)
        writer.add(prefix + "receive", term=term, **link)
        writer.learn(term)
        for probability in (0.6, 0.2):
            if world.chance(probability) and (usable := writer.usable((TERM, NONCE))):
                subject = usable[-1] if world.chance(0.7) else world.random.choice(usable)
                failed = writer.branch()
                _match(writer, subject, writer.pattern(templates), failed, templates)
        _remember(writer, events)
        if step == length - 1 or world.chance(0.3):
            _send(writer, prefix, {}, writer.message(templates), events)


def _send(writer, prefix, link, term, events):
    writer.add(prefix + "send", term=term, **link)
    if events and writer.world.chance(0.6):
        fact = ("gave", OWN, writer.world.random.choice(writer.bound or CONSTANTS))
        writer.add("event", assertion=fact, atomic=writer.world.chance(0.8))


def _match(writer, subject, pattern, failed, templates):
    world = writer.world
    action = writer.add("match", term=subject, pattern=pattern)
    writer.learn(pattern)
    if world.chance(0.55):
        _improvise(failed, templates, 1 if world.chance(0.9) else 0, events=False)
        action["else"] = failed.actions


def _remember(writer, events):
    """After a receive: an event, or a check that a value is new."""
    world = writer.world
    if events and world.chance(0.6):
        writer.add("event", assertion=("got", OWN, world.random.choice(writer.bound or CONSTANTS)))
    if not world.plain and world.chance(0.12) and (usable := writer.usable((NONCE, AGENT))):
        fact = ("seen", world.random.choice(usable))
        guard = writer.add(world.random.choice(("deny", "deny", "confirm")), assertion=fact)
        if world.chance(0.5):
            guard["else"] = [{"action": "send", "term": world.random.choice(CONSTANTS)}]
        writer.add("insert", assertion=fact, atomic=world.chance(0.6))


def _conversation(world, events):
    """Two roles that take turns, each expecting what the other sends."""
    writers = [Writer(world), Writer(world)]
    for writer in writers:
        _take_parameters(writer)
    for turn in range(world.random.choice((2, 2, 3))):
        sender, receiver = writers[turn % 2], writers[1 - turn % 2]
        keys = [*sender.keys(), (PK, _PEER), (SK, OWN), make(SHK, [OWN, _PEER])]
        form = world.template(2)
        if world.chance(0.6):
            form = (ENC, form if form[0] == PAIR else form[1], world.random.choice(keys))
        term = sender.message([form])
        is_private = world.chance(0.1)
        link = {"private": _PEER} if is_private else {}
        _send(sender, "", link, term, events)
        failed = receiver.branch()
        pattern = _expected(receiver, term)
        if world.plain or world.chance(0.35):
            whole = receiver.variable(TERM, "x")
            receiver.add("receive", term=whole, **link)
            failed.bound.append(whole)
            failed.learn(whole)
            _match(receiver, whole, pattern, failed, [form])
        else:
            receiver.add("receive", term=pattern, **link)
            receiver.learn(pattern)
        _remember(receiver, events)
    if world.chance(0.6):
        _send(receiver, "", {}, receiver.message([world.template(1, receiver.keys())]), events)
    return writers


def _expected(receiver, term):
    """The sender's term as a pattern of the receiver."""
    world = receiver.world
    if term in (OWN, _PEER):
        return _PEER if term == OWN else OWN
    if type(term) is tuple:
        if term[0] == "~sum":
            return receiver.variable(TERM, "x")
        if term[0] == INV and term[1] in world.variables:
            receiver.bound += [term[1]] * (term[1] not in receiver.bound)
            return term
        if term[0] == ENC and term[2] in world.variables and term[2] not in receiver.bound:
            return receiver.variable(TERM, "x")
        return (term[0], *[_expected(receiver, part) for part in term[1:]])
    if term in world.variables and term not in receiver.bound:
        if world.plain or term[1:] in ("p", "q") or world.chance(0.3):
            return receiver.variable(TERM, "x")
        receiver.bound.append(term)
    return term


def _add_timing(world, roles):
    random = world.random
    if world.chance(0.2):
        phase = {"action": "phase", "name": "later", "deadline": world.chance(0.5)}
        for actions in roles.values():
            if world.chance(0.85):
                actions.insert(random.randint(0, len(actions)), dict(phase))
        if world.chance(0.4):
            leak = {"action": "send", "term": random.choice([*KEYS, (SK, OWN)])}
            random.choice(list(roles.values())).append(leak)
    for actions in roles.values():
        for action in list(every_action(actions))[1:]:
            if action["action"] != "phase" and world.chance(0.06):
                action["atomic"] = True


def _schema(world, roles, sessions, others=None):
    """None if a change has left a variable without a value."""
    schema = deepcopy(world.declarations)
    schema["predicates"] = {"seen": 1, "gave": 2, "got": 2}
    if world.chance(0.2):
        held = world.random.choice(("{s0}_k0", "{yes}_k0", "k1", "{(s1, no)}_k1", "s1"))
        schema["knowledge"]["I"] = {"terms": [held]}
    if others is None and world.chance(0.1):
        schema["agents"], schema["compromised"] = ["A", "B", "C"], ["C"]
    every = [*sessions, *(others or ())]
    schema["roles"] = {s["role"]: written_role(world, roles[s["role"]]) for s in every}
    model = Model(schema)
    for session in every:
        (actions,) = [s.actions for s in model.sessions([{**session, "with": {}}])]
        needed = [v[2:] for v in parameters(actions) if v[1] != AGENT]
        declared = schema["roles"][session["role"]]["variables"]
        session["with"] = {v: value for v, value in session["with"].items() if v in declared}
        if "P" in declared and not _leaves_peer_open(roles[session["role"]]):
            session["with"].setdefault("P", "B")
        if not actions or actions[0].fields.get("atomic") or set(needed) - set(session["with"]):
            return None
        if not _makes_fresh_first(roles[session["role"]], set()):
            return None
    schema["sessions"] = sessions
    if others is not None:
        schema["goals"] = [{"name": "alike", "kind": "indistinguishable", "sessions": others}]
    return schema


def _leaves_peer_open(actions):
    """Whether every path agrees on whether the peer is chosen or received."""
    first = next(a for a in every_action(actions) if _PEER in repr({**a, "else": None}))
    return any(first is action for action in actions) and first["action"] != "match"


def _makes_fresh_first(actions, met):
    for action in actions:
        if met & {*action.get("fresh", ())} or not _makes_fresh_first(action.get("else", ()), met):
            return False
        terms = [action[field] for field in ("term", "pattern", "assertion") if field in action]
        met = met | {part for term in terms for part in subterms(term)}
    return True


def _any_action(world, roles, *kinds):
    actions = [a for role in roles.values() for a in every_action(role)]
    return world.random.choice([a for a in actions if a["action"].endswith(kinds)] or [{}])


def _altered(world, term, is_pattern):
    """The term with one leaf changed, which is mostly one that lies deep."""
    choose = world.random.choice
    if type(term) is tuple and term[0] not in (PK, SK, SHK, INV):
        place = 1 if world.chance(0.5) else world.random.randrange(1, len(term))
        if term[0] == ENC and place == 2:
            return (ENC, term[1], choose(KEYS))
        return (*term[:place], _altered(world, term[place], is_pattern), *term[place + 1 :])
    if is_pattern and term in world.variables:
        return term
    if world.chance(0.15):
        return choose([(ENC, term, choose(KEYS)), (PAIR, term, choose(CONSTANTS))])
    return choose([*SECRETS, *CONSTANTS, choose(KEYS)])


def _change_a_message(world, roles, sessions):
    if action := _any_action(world, roles, "send"):
        action["term"] = _altered(world, action["term"], False)


def _change_a_pattern(world, roles, sessions):
    if action := _any_action(world, roles, "match", "receive"):
        field = "pattern" if "pattern" in action else "term"
        action[field] = _altered(world, action[field], True)


def _exchange_secrets(world, roles, sessions):
    first, second = world.random.choice((SECRETS, KEYS))
    other = {first: second, second: first}

    def exchanged(term):
        return other.get(term, term) if type(term) is str else (term[0], *map(exchanged, term[1:]))

    for actions in world.random.sample(list(roles.values()), len(roles) - world.chance(0.2)):
        for action in every_action(actions):
            action |= {
                field: exchanged(action[field]) for field in action.keys() & {"term", "pattern"}
            }


def _change_a_parameter(world, roles, sessions):
    session = world.random.choice(sessions)
    used = {
        part for a in every_action(roles[session["role"]]) for part in subterms(a.get("term", ""))
    }
    name, values = world.random.choice(
        (("#p", [*SECRETS, *CONSTANTS]), ("$q", KEYS), ("@P", AGENTS))
    )
    if name in used:
        session["with"][name[1:]] = world.random.choice(values)[1:]


def _exchange_parameters(world, roles, sessions):
    first, second = world.random.sample(sessions, 2)
    if first["role"] == second["role"]:
        field = world.random.choice(("with", "agent"))
        first[field], second[field] = second[field], first[field]


def _change_a_branch(world, roles, sessions):
    action = _any_action(world, roles, "match")
    if action and action.pop("else", None) is None:
        action["else"] = [{"action": "send", "term": world.random.choice([*SECRETS, "#no"])}]


def _change_the_order(world, roles, sessions):
    actions = world.random.choice(list(roles.values()))
    place = world.random.randrange(len(actions))
    if not world.plain and place and world.chance(0.4) and actions[place]["action"] != "phase":
        actions[place]["atomic"] = not actions[place].get("atomic")
    elif all("send" in a["action"] or "phase" in a["action"] for a in actions[place : place + 2]):
        actions[place : place + 2] = actions[place : place + 2][::-1]


_CHANGES = [
    *[_change_a_message, _change_a_pattern, _exchange_secrets, _change_a_parameter] * 3,
    *[_exchange_parameters, _change_a_branch, _change_the_order],
]
