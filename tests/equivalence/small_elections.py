"""Small random protocols with two sides, and the plainest way to compare them."""

from itertools import product

from smtassert.analysis.equivalence.hidden_laws import doubt_about
from smtassert.analysis.equivalence.sides import Side
from smtassert.protocol.runs import Run
from smtassert.protocol.states import Obstacle, Step
from smtassert.schema import from_dict
from smtassert.syntax.terms import INTRUDER, KEY, NONCE, Name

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


def blind_steps(run, session):
    """Every choice of names for a session's next step, with one new name of each sort for each."""
    protocol, wanted = run.protocol, run.state.unchosen(session)
    held = run.state.knowledge[INTRUDER].terms
    made = [term for term in held if isinstance(term, Name) and protocol.is_made(term)]
    names = [*protocol.signature.names.values(), *protocol.fresh_names.values(), *made, INTRUDER]
    for sort in (NONCE, KEY):
        used = sum(name.sort == sort for name in made)
        names += [protocol.made_name(sort, used + 1 + i) for i in range(len(wanted))]
    domains = [[n for n in dict.fromkeys(names) if n.sort == v.sort] for v in wanted]
    for values in product(*domains):
        new = [v for v in dict.fromkeys(values) if protocol.is_made(v) and v not in made]
        known = [*made]
        for name in new:
            number = 1 + sum(other.sort == name.sort for other in known)
            if name is not protocol.made_name(name.sort, number):
                break
            known.append(name)
        else:
            yield Step(session, tuple(zip(wanted, values, strict=True)))


class TooManyRuns(Exception):
    pass


def all_views(protocol, most_runs):
    """The key of each run's view with its number of network steps, and whether any hides a law."""
    side, views, hides_law, stack = Side(protocol), {}, False, [Run.start(protocol)]
    visited = set()
    while stack:
        run = stack.pop()
        seen = tuple(event for event in run.events if event.on_network)
        if (identity := (seen, side.key(run.state))) in visited:
            continue
        visited.add(identity)
        if len(visited) > most_runs:
            raise TooManyRuns
        view = side.view(side.prefixes(seen)[-1])
        views[view.key] = len(seen)
        hides_law = hides_law or bool(doubt_about(view, protocol))
        for session in range(len(protocol.sessions)):
            if not run.state.is_finished(session):
                outcomes = map(run.attempt, blind_steps(run, session))
                stack += [outcome for outcome in outcomes if not isinstance(outcome, Obstacle)]
    return views, hides_law


def plain_verdict(left, right, most_runs=1500):
    """The verdict by listing all views, and the length of a shortest run with no twin."""
    (ours, left_hides), (theirs, right_hides) = (all_views(p, most_runs) for p in (left, right))
    if alone := ours.keys() ^ theirs.keys():
        return "fails", min({**ours, **theirs}[key] for key in alone)
    return "unknown" if left_hides or right_hides else "holds", None
