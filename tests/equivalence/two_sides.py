"""Short ways to state two sides."""

from declarations import NAMES
from searching import look_alike

from smtassert.errors import UndecidedError
from smtassert.schema import from_dict


def sides(roles, left, right, **fields):
    """Sessions are written "agent role", and a role as its actions with or without variables."""

    def sessions(listed):
        return [
            dict(zip(("agent", "role"), s.split(), strict=True)) if isinstance(s, str) else s
            for s in listed
        ]

    roles = {name: r if isinstance(r, dict) else {"actions": r} for name, r in roles.items()}
    goal = {"name": "alike", "kind": "indistinguishable", "sessions": sessions(right)}
    schema = {**NAMES, **fields, "roles": roles, "sessions": sessions(left), "goals": [goal]}
    protocol = from_dict(schema)
    return protocol, protocol.with_sessions(protocol.goals[0].sessions)


def send(term=None, assertion=None, **fields):
    return _action("send", term, assertion, fields)


def receive(term=None, assertion=None, **fields):
    return _action("receive", term, assertion, fields)


def _action(kind, term, assertion, fields):
    action = {"action": kind, "term": term, "assertion": assertion, **fields}
    return {name: value for name, value in action.items() if value is not None}


def verdict(left, right, **options):
    try:
        return look_alike(left, right, **options).verdict
    except UndecidedError:
        return "unknown"
