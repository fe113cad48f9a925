"""Laws that need no oracle. Each gives variants of a schema, whose verdicts its own restricts."""

from typing import NamedTuple

from .drafts import every_action, words
from .rewriting import PRIVACY, copied, open_counts, renamed, session_lists, written_out

LAWS = {}
_OPPOSITE = {"holds": "fails", "fails": "holds"}


class Variant(NamedTuple):
    """`forbidden` is the verdict that it must not get. `options` are for `check`."""

    schema: dict
    forbidden: str
    options: tuple = ()


def law(function):
    LAWS[function.__name__] = function
    return function


def _alike(verdict, *schemas, **options):
    forbidden = _OPPOSITE.get(verdict)
    return [Variant(schema, forbidden, (*options.items(),)) for schema in schemas if forbidden]


def _kind(schema):
    return schema["goals"][0]["kind"]


def _with_fewer_runs(schema, verdict, variants):
    """Every run of a variant is a run of the schema."""
    has_no_run = "fails" if _kind(schema) == "executable" else "holds"
    return _alike(verdict, *variants) if verdict == has_no_run else []


def _received(schema):
    """Each role and variable that a receive of the main line is the first to mention."""
    for name, role in schema["roles"].items():
        given = [v for own in session_lists(schema) for s in own for v in s.get("with", ())]
        for place, action in enumerate(role["actions"]):
            earlier = words([role["actions"][:place], action.get("private"), given])
            if "receive" in action["action"]:
                own = [v for v in role["variables"] if v in words(action) and v not in earlier]
                yield from ((name, variable) for variable in own)


def _public_values(schema, sort):
    names = [*schema.get("constants", ()), "7"]
    terms = [*names, "A", "sk(I)", "pk(A)", f"({names[0]}, {names[-1]})", f"{{{names[0]}}}_7"]
    return {"agent": ["A", "I"], "nonce": names, "key_pair": ["pk(I)"], "term": terms}.get(sort, [])


def _fixed(schema, roles, variable):
    for value in _public_values(schema, schema["roles"][roles[0]]["variables"][variable]):
        variant = copied(schema)
        for session in (s for own in session_lists(variant) for s in own if s["role"] in roles):
            session["with"] = session.get("with", {}) | {variable: value}
        yield variant


@law
def fixed_input(schema, verdict):
    """Fixing a received variable to a public value adds no run."""
    if _kind(schema) in PRIVACY:
        return []
    fixed = (v for role, variable in _received(schema) for v in _fixed(schema, [role], variable))
    return _with_fewer_runs(schema, verdict, fixed)


@law
def fixed_on_both_sides(schema, verdict):
    """If only one session of each side receives, and first of all, the intruder can fix what."""
    if _kind(schema) != "indistinguishable" or verdict != "holds" or open_counts(schema):
        return []
    roles = schema["roles"]
    hearing = [
        [s for s in own if "receive" in str(roles[s["role"]]["actions"])]
        for own in session_lists(schema)
    ]
    if any(len(own) != 1 or "count" in own[0] for own in hearing):
        return []
    names = [own[0]["role"] for own in hearing]
    first, second = (roles[name]["actions"][0] for name in names)
    variable = first.get("term")
    if first != second or first.keys() != {"action", "term"}:
        return []
    if not all((name, variable) in _received(schema) for name in names):
        return []
    if len({roles[name]["variables"][variable] for name in names}) > 1:
        return []
    return _alike(verdict, *_fixed(schema, names, variable))


@law
def narrower_sort(schema, verdict):
    """A received `term` variable that becomes a `nonce` or a `key` adds no run."""
    variants = []
    for role, variable in () if _kind(schema) in PRIVACY else _received(schema):
        for sort in ("nonce", "key") * (schema["roles"][role]["variables"][variable] == "term"):
            variants.append(copied(schema))
            variants[-1]["roles"][role]["variables"][variable] = sort
    # A corrupt session's sorts limit its posts too, which again leaves fewer runs.
    return _with_fewer_runs(schema, verdict, variants)


@law
def unused_names(schema, verdict):
    """A constant or a private name that nothing mentions changes nothing."""
    more = [{field: [*schema.get(field, ()), "unused"]} for field in ("constants", "keys")]
    return _alike(verdict, *(schema | fields for fields in more))


@law
def renaming(schema, verdict):
    """Nor does the spelling or the order of names, or the order of sessions."""
    names = {
        "a": "b",
        "b": "a",
        "s": "t",
        "t": "s",
        "A": "B",
        "B": "A",
        "k": "c",
        "p": "q",
        "q": "p",
    }
    backwards = copied(schema)
    for field in ("agents", "constants", "nonces", "theory", "deductions"):
        backwards.get(field, []).reverse()
    for entry in backwards.get("knowledge", {}).values():
        for texts in entry.values():
            texts.reverse()
    # A swap pairs an agent's sessions in order, on both sides alike.
    for sessions in session_lists(backwards) if "new_agents" not in words(schema) else ():
        sessions.reverse()
    return _alike(verdict, renamed(schema, names), backwards)


def _comparing(schema, left, right, **fields):
    return (
        schema
        | fields
        | {"sessions": left, "goals": [{"kind": "indistinguishable", "sessions": right}]}
    )


@law
def exchanged_sides(schema, verdict):
    if _kind(schema) == "anonymity":
        goal = schema["goals"][0]
        return _alike(verdict, schema | {"goals": [goal | {"agents": goal["agents"][::-1]}]})
    if _kind(schema) != "indistinguishable":
        return []
    return _alike(verdict, _comparing(schema, *session_lists(schema)[::-1]))


@law
def like_itself(schema, verdict):
    """Sessions look like themselves, also with their roles respelt and in another order."""
    if open_counts(schema) or _kind(schema) not in PRIVACY:
        return []
    sessions, roles = schema["sessions"], schema["roles"]
    own = [*roles, *(v for role in roles.values() for v in role["variables"])]
    names = {name: f"z{len(own) - place}z" for place, name in enumerate(own)}
    respelt = _comparing(
        schema, sessions, renamed(sessions, names)[::-1], roles=roles | renamed(roles, names)
    )
    return _alike("holds", _comparing(schema, sessions, sessions), respelt)


@law
def idle_guard(schema, verdict):
    """A guard that always passes, in one step with a role's last action, changes nothing."""
    variants = []
    for name, role in schema["roles"].items():
        if role["actions"][-1]["action"] != "phase":
            guard = {"action": "confirm", "assertion": "id = id", "atomic": True}
            longer = role | {"actions": [*role["actions"], guard]}
            variants.append(schema | {"roles": schema["roles"] | {name: longer}})
    return _alike(verdict, *variants)


@law
def without(schema, verdict):
    """Switching the shortcuts off never reverses a verdict."""
    return _alike(verdict, schema, without=["all"])


@law
def counts(schema, verdict):
    """What holds for any number of sessions holds for 0, 1 and 2."""
    size = open_counts(schema)
    if not size or verdict != "holds" or _kind(schema) == "derivable":
        return []
    choices = [(n,) * size for n in (0, 1, 2)] + [(0, 1, 1), (1, 0, 0)] * (size > 1)
    choices = [(1,) * size] if _kind(schema) == "executable" else choices
    return _alike(verdict, *(written_out(schema, each) for each in choices))


def is_exact(schema):
    """Whether the semantics leaves no room for `unknown`. Where in doubt, it says no."""
    text, roles = set(words(schema | {"name": ""})), schema["roles"].values()
    has_sums = bool(text & {"sum", "ballot"})
    actions = [action for role in roles for action in every_action(role["actions"])]
    has_claims = any("assertion" in action and action["action"] != "event" for action in actions)
    has_claims |= "assertion" in schema["goals"][0] or "sent" in text
    if open_counts(schema) or (has_sums and (has_claims or _kind(schema) in PRIVACY)):
        return False
    if "exists" in words(schema.get("theory")):
        return False
    is_chosen = any(
        role["variables"].get(word) == "term" and word != "v"
        for role in roles
        for action in every_action(role["actions"])
        if "receive" in action["action"]
        for word in words([action.get("term"), action.get("assertion")])
    )
    is_chosen |= (
        "corrupt" in schema
        and "post" in text
        and any("term" in r["variables"].values() for r in roles)
    )
    builds = any("(" in rule.partition("=>")[2] for rule in schema.get("deductions", ()))
    return not (is_chosen and (has_sums or has_claims or builds or "blind" in text))
