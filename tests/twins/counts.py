"""Checking a schema that says `any`: at all counts, or at one."""

import json

from commanding import ACCEPTANCE

import smtassert
from smtassert.check.absorption import absorption, required_bystanders
from smtassert.schema import from_dict

FOO = json.loads((ACCEPTANCE / "unbounded/foo_any_voters.json").read_bytes())
MIXNET = json.loads((ACCEPTANCE / "unbounded/mixnet_any_voters.json").read_bytes())


def checked(schema, **options):
    return smtassert.from_dict(schema).check(**options)[-1]


def verdict_at(schema, count, **options):
    def sized(sessions):
        sessions = [{**s, "count": count} if s.get("count") == "any" else s for s in sessions]
        return [s for s in sessions if s.get("count") != 0]

    goal = schema["goals"][-1]
    goal = {**goal, "sessions": sized(goal["sessions"])} if "sessions" in goal else goal
    return checked(
        {**schema, "sessions": sized(schema["sessions"]), "goals": [goal]}, **options
    ).verdict


def reduced(schema):
    protocol = from_dict(schema)
    return absorption(protocol, protocol.goals[-1], required_bystanders(protocol))
