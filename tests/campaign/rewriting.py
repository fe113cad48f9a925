"""Changes to a schema as written, which the laws and the shrinker share."""

import json

from tests.oracle.notation import scope_of
from tests.oracle.protocols import Model, parameters
from tests.oracle.terms import OutOfScope

from .drafts import every_action, replaced, words

PRIVACY = ("indistinguishable", "anonymity", "receipt_freeness")
_DECLARATIONS = ("constants", "nonces", "keys", "key_pairs", "functions", "predicates", "boards")


def copied(schema):
    return json.loads(json.dumps(schema))


def session_lists(schema):
    goal = schema["goals"][0]
    return [schema["sessions"], *([goal["sessions"]] if "sessions" in goal else [])]


def open_counts(schema):
    return max(sum(s.get("count") == "any" for s in own) for own in session_lists(schema))


def renamed(value, names):
    return json.loads(replaced(json.dumps(value), names))


def written_out(schema, counts):
    """With these counts in the place of each `any`, and with the new agents declared."""
    schema = copied(schema)
    for sessions in session_lists(schema):
        left, agents, written = list(counts), 0, []
        for session in sessions:
            if session.get("count") == "any":
                session["count"] = left.pop(0)
            if not session.pop("new_agents", False):
                written.append(session)
                continue
            for _ in range(session.pop("count", 1)):
                agents += 1
                written.append({**session, "agent": f"Agent{agents}"})
                schema["agents"] = list(dict.fromkeys([*schema["agents"], f"Agent{agents}"]))
        sessions[:] = written
    return schema


def tidied(schema):
    """Without the roles, variables, declarations and fields that nothing uses."""
    schema = copied(schema)
    sessions = [session for own in session_lists(schema) for session in own]
    needed = words([sessions, schema["goals"]])
    schema["roles"] = {name: role for name, role in schema["roles"].items() if name in needed}
    for name, role in schema["roles"].items():
        used = words(role["actions"])
        role["variables"] = {v: sort for v, sort in role["variables"].items() if v in used}
        for session in (each for each in sessions if each["role"] == name):
            session["with"] = {v: t for v, t in session.get("with", {}).items() if v in used}
    knowledge = {
        agent: {part: texts for part, texts in entry.items() if texts}
        for agent, entry in schema.get("knowledge", {}).items()
    }
    schema["knowledge"] = {agent: entry for agent, entry in knowledge.items() if entry}
    used = words(
        [value for field, value in schema.items() if field not in (*_DECLARATIONS, "name")]
    )
    for field in (field for field in _DECLARATIONS if field in schema):
        old, kept = schema[field], [name for name in schema[field] if name in used]
        schema[field] = {name: old[name] for name in kept} if isinstance(old, dict) else kept
    return {
        field: value for field, value in schema.items() if value or field in ("sessions", "roles")
    }


def is_well_formed(schema):
    """A quick check for the slips that random changes make most. The loader has the last word."""
    if "empty" in words(schema) and "collect" not in words(schema["roles"]):
        return False
    try:
        model = Model({field: value for field, value in schema.items() if field != "use"})
    except OutOfScope:
        return True
    for name, role in schema["roles"].items():
        actions, scope = role["actions"], scope_of(role["variables"])
        if not actions or actions[0].get("atomic"):
            return False
        if any(a["action"] == "phase" and a.get("atomic") for a in every_action(actions)):
            return False
        if not set(parameters(model.roles[name])) <= {scope.get(v) for v in ("id", "v", "P")}:
            return False
    return True
