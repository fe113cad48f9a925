"""Ways in which the second side of a comparison differs. Each says whether it changed anything."""

import json
import re
from copy import deepcopy

from .drafts import every_action, replaced, some_end, words
from .rewriting import renamed

_SENDS = ("send", "anonymous_send")


def other_values(draft, sessions):
    own = [session["with"] for session in sessions if "v" in session["with"]]
    first, second = draft.choice
    for values in own if draft.chance(0.6) else own[:1]:
        values["v"] = first if values["v"] == second else second
    return own


def _copied_role(draft, sessions, name=None):
    name = name or draft.pick(*sessions)["role"]
    role = draft.schema["roles"][f"{name}b"] = deepcopy(draft.schema["roles"][name])
    for session in sessions:
        session["role"] += "b" * (session["role"] == name)
    return role


def other_word(draft, sessions):
    role = _copied_role(draft, sessions)
    action = draft.pick(*every_action(role["actions"]), *role["actions"][-1:] * 2)
    fields = [field for field in ("term", "pattern", "assertion") if field in action]
    if not fields:
        return False
    field = draft.pick(*fields)
    names = [*draft.public, *draft.private, *(v for v in role["variables"] if v[0] in "vxynl")]
    parts = re.split(r"(?<![^\W_])([^\W_]+)", action[field])
    kinds = (names, names, names, ["p", "q"], ["A", "B"], ["k", "t"], ["k", "t"])
    places = [(i, kind) for i, part in enumerate(parts) for kind in kinds if part in kind]
    if not places:
        return False
    place, kind = draft.pick(*places)
    parts[place] = draft.pick(*(name for name in kind if name != parts[place]))
    old, action[field] = action[field], "".join(parts)
    for other in every_action(role["actions"]):
        if other["action"] == "insert" and other["assertion"] == old and field == "assertion":
            other["assertion"] = action[field]
    return True


def other_secret(draft, sessions):
    """One private name for another throughout a role, which alone the intruder cannot see."""
    role = _copied_role(draft, sessions)
    own = [name for name in ("s", "t", "k") if name in words(role["actions"])]
    if own:
        old = draft.pick(*own)
        role["actions"] = renamed(role["actions"], {old: "s" if old == "t" else "t"})
    return own


def other_result(draft, sessions):
    """One use of what a `collect` gave shows another such result, or a value that it may have."""
    role = _copied_role(draft, sessions, sessions[-1]["role"])
    results = [v for v in role["variables"] if v[0] == "l"]
    uses = [(a, v) for a in role["actions"] for v in results if v in words(a.get("term"))]
    if uses:
        action, old = draft.pick(*uses)
        new = draft.pick(*[v for v in results if v != old] * 4, *draft.results)
        action["term"] = replaced(action["term"], {old: new})
    return uses


def other_action(draft, sessions):
    role = _copied_role(draft, sessions)
    actions = some_end(draft, role)
    before, place = json.dumps(role), draft.random.randint(0, max(len(actions) - 1, 0))
    how = draft.pick("drop", "swap", "flag", "sort")
    if how == "swap":
        actions[place : place + 2] = actions[place : place + 2][::-1]
    elif how == "flag" and actions:
        for field in ("else", "atomic", "closed", "private"):
            actions[place].pop(field, None)
    elif how == "sort" and "y1" in role["variables"]:
        role["variables"]["y1"] = "term"
    else:
        del actions[place : place + 1]
    return json.dumps(role) != before


def other_sessions(draft, sessions):
    session = draft.pick(*sessions)
    if "count" not in session and draft.chance(0.4):
        session["count"] = draft.pick(0, 2)
    elif "agent" in session:
        session["agent"] = draft.pick(*(a for a in (*draft.players, "*") if a != session["agent"]))
    return sessions != draft.schema["sessions"]


def other_first_value(draft, sessions):
    return other_values(draft, sessions[:1])


def named_variable(draft, sessions):
    """A name stands where a role bound a variable."""
    role = _copied_role(draft, sessions)
    own = [v for v in role["variables"] if v[0] in "xy"]
    if own:
        name = draft.pick(*draft.public, *draft.private * 2)
        role["actions"] = renamed(role["actions"], {draft.pick(*own): name})
    return own


def other_sort(draft, sessions):
    variables = _copied_role(draft, sessions)["variables"]
    own = [v for v in variables if v[0] in "xy"]
    if own:
        name = draft.pick(*own)
        variables[name] = draft.pick(*(s for s in ("term", "nonce", "key") if s != variables[name]))
    return own


def unused_fresh(draft, sessions):
    role = _copied_role(draft, sessions)
    sends = [action for action in role["actions"] if action["action"] in _SENDS]
    if sends:
        role["variables"]["ny9"] = "nonce"
        draft.pick(*sends).setdefault("fresh", []).append("ny9")
    return sends


def split_session(draft, sessions):
    """Two sessions share out the sends of the last, and each takes all of its other actions."""
    session, roles = sessions[-1], draft.schema["roles"]
    role = roles[session["role"]]
    sends = [i for i, action in enumerate(role["actions"]) if action["action"] in _SENDS]
    if len(sends) < 2 or "count" in session:
        return False
    cut = draft.random.randint(1, len(sends) - 1)
    sessions.pop()
    for suffix, left_out in (("b", sends[cut:]), ("c", sends[:cut])):
        actions = [action for i, action in enumerate(role["actions"]) if i not in left_out]
        roles[session["role"] + suffix] = deepcopy(role | {"actions": actions})
        sessions.append(deepcopy(session) | {"role": session["role"] + suffix})
    return True


EVERYDAY = [
    *[other_values, other_word, other_secret] * 6,
    *[other_action, other_sessions] * 2,
    *[named_variable, other_sort, split_session],
]
