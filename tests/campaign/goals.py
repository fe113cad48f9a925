"""Goals. Each may add to the roles what it needs, and gives None if it does not suit them."""

from copy import deepcopy

from . import sides
from .drafts import some_end, words


def _role(draft):
    return draft.pick(*draft.schema["roles"].items())


def _bound(role):
    """The variables that have a value at the end of the main line."""
    names = []
    for action in role["actions"]:
        if action["action"] == "collect":
            names.append(action["into"])
        elif not action.get("absent"):
            names += words([text for field, text in action.items() if field != "else"])
    return [name for name in dict.fromkeys(names) if name in role["variables"]]


def executable(draft):
    return {"kind": "executable"}


def reachable(draft):
    """The prize is given away at the end of one path, so the goal asks whether a run gets there."""
    some_end(draft, _role(draft)[1]).append({"action": "send", "term": "prize"})
    return prize(draft)


def prize(draft):
    return {"kind": "secret", "term": "prize"}


def secret(draft):
    name, role = _role(draft)
    own = [v for v in _bound(role) if role["variables"][v] != "agent"]
    if own and draft.chance(0.6):
        return {"kind": "secret", "role": name, "term": draft.pick(*own)}
    return {"kind": "secret", "term": draft.pick("s", "s", "t", "k")}


def underivable_term(draft):
    term = draft.instance("term") if draft.chance(0.7) else draft.ground(draft.template())
    return term and {"kind": "never_derivable", "term": term, "agent": draft.pick(*"IIIIB")}


def underivable_claim(draft):
    plain = draft.ground(draft.claim("p($a)", "q($a)", "q($a)", "a = b"))
    term = draft.instance("term")
    plain = f"{draft.pick('A', 'A', 'B')} sent {term}" if term and draft.chance(0.15) else plain
    claim = draft.chance(0.35) and draft.instance("assertion")
    return {"kind": "never_derivable", "assertion": claim or plain, "agent": draft.pick(*"IIIAB")}


def derivable(draft):
    return underivable_claim(draft) | {"kind": "derivable", "communicable": draft.chance(0.4)}


def agreement(draft):
    (name, role), (other, partner) = _role(draft), _role(draft)
    own, theirs = [*_bound(role), "id"], [*_bound(partner), "id"]
    on = {draft.pick(*own): draft.pick(*theirs) for _ in range(draft.pick(0, 1, 1, 1))}
    goal = {"kind": "agreement", "role": name, "with": other, "on": on}
    return goal | {"injective": draft.chance(0.4)}


def correspondence(draft):
    for name in ("gave", "got"):
        role = _role(draft)[1]
        place = len(role["actions"]) if name == "got" else draft.pick(0, 1, len(role["actions"]))
        bound = _bound({**role, "actions": role["actions"][:place]})
        value = draft.pick(*bound * 2, draft.pick("a", "s", "id"))
        role["actions"].insert(place, {"action": "event", "assertion": f"{name}({value})"})
    rule = draft.pick(
        *["got(o) => gave(o)", "got(o) => exists w: gave(w)"] * 2,
        "got(o) => gave(o) or o = $a",
        "got(o) => o = $a",
        f"got(o) => o = {draft.motif('$a')}",
        "got(o) => exists w: gave(w) and o = (w, $a)",
        "got(o) and gave(u) => o = u",
        "got(o) and got(u) => o = u",
    )
    unknowns = "o, u" if "(u)" in rule else "o"
    goal = {"kind": "correspondence", "rule": draft.ground(f"forall {unknowns}: {rule}")}
    if "'got(id)'" in str(draft.schema["roles"]) and draft.chance(0.5):
        goal["honest"] = ["o"]
    return goal | {"injective": " = " not in rule and draft.chance(0.5)}


def verifiability(draft):
    roles = draft.schema["roles"]
    tally = list(roles)[-1]
    if "l1" not in _bound(roles[tally]) or "v" not in _bound(roles["r1"]):
        return None
    goal = {"kind": "verifiability", "role": "r1", "parameter": "v"}
    return goal | {"tally": tally, "result": "l1"}


def anonymity(draft):
    """The first two sessions of a role with the parameter become those of A and B."""
    schema = draft.schema
    role = next((name for name, role in schema["roles"].items() if "v" in _bound(role)), None)
    if role is None:
        return None
    rest = [s for s in schema["sessions"] if s["role"] != role or s.get("agent") in (None, "C")]
    votes = zip("AB", draft.choice, strict=True)
    schema["sessions"] = [{"role": role, "agent": a, "with": {"v": v}} for a, v in votes] + rest[:2]
    return {"kind": "anonymity", "role": role, "parameter": "v", "agents": ["A", "B"]}


def receipt_freeness(draft):
    if (goal := anonymity(draft)) is None:
        return None
    own = _bound(draft.schema["roles"][goal["role"]])
    names = [name for name in own if name[:2] == "ny" and draft.chance(0.5)]
    fake = {name: draft.pick("a", "s", *own) for name in names}
    return goal | {"kind": "receipt_freeness", "fake": fake}


def indistinguishable(draft):
    sessions = deepcopy(draft.schema["sessions"])
    results = [sides.other_result] * 20 * ("collect" in str(draft.schema["roles"]))
    change = draft.pick(*draft.changes or [*sides.EVERYDAY, *results])
    return {"kind": "indistinguishable", "sessions": sessions} if change(draft, sessions) else None


EVERYDAY = [
    *[indistinguishable] * 9,
    *[reachable, underivable_term] * 2,
    *[secret, correspondence, agreement, executable, anonymity],
]
