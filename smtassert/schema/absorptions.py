"""A reduction to finitely many sessions as JSON, and back.

The check derives the conditions and the core again from the schema. The digest only catches a file
that was edited: anyone can recompute it, so `api.verification` goes on to search the core.
"""

from __future__ import annotations

import hashlib
import json
from typing import Any, Literal

from smtassert.check.absorption import Absorption, absorption
from smtassert.errors import ProofError, printable
from smtassert.model.goals import Goal, PrivacyGoal
from smtassert.model.protocols import Protocol
from smtassert.schema.fields import Model, about
from smtassert.schema.subjects import WrittenSubject, write_subject

# The digest of the `conditions` in older certificates. Those too are held to the present ones.
_OLDER_CONDITIONS = "8d515faf2abbb734246b341090d36f9ebc76e66ac0d441389b31b76b27e5053f"


class WrittenCore(Model):
    corrupt: list[str] = about("Its corrupt agents.")
    first: list[str] = about("The sessions that run on its first side.")
    second: list[str] = about("The sessions that run on its second side.")
    searched_for: str = about("The SHA-256 digest of the schema, options and goal.")


class WrittenAbsorption(WrittenSubject):
    export: Literal["certificate"] = about("What this file holds.")
    format: Literal[1] = about("The format's version.")
    method: Literal["bystanders"] = about("How the goal was proved.")
    bystanders: list[str] = about("The agents whose sessions the intruder plays.")
    conditions: dict[str, str] = about("The conditions under which it can.")
    core: WrittenCore = about("The finite protocol whose two sides the search found alike.")


def write_absorption(reduced: Absorption) -> dict[str, Any]:
    first, second = reduced.core_sessions
    return {
        "method": "bystanders",
        "bystanders": [agent.text for agent in reduced.bystanders],
        "conditions": reduced.conditions,
        "core": {
            "corrupt": [agent.text for agent in reduced.core[0].corrupt],
            "first": first,
            "second": second,
            "searched_for": _digest(write_subject(reduced.protocol, reduced.goal)),
        },
    }


def check_absorption(written: WrittenAbsorption, protocol: Protocol, goal: Goal) -> Absorption:
    """Raises `ProofError` unless the conditions hold, and leave the core that is stated."""
    if not isinstance(goal, PrivacyGoal):
        raise ProofError(f"absorbing bystanders proves no goal of kind '{goal.kind}'")
    agents = {agent.text: agent for agent in protocol.agents}
    for name in written.bystanders:
        if name not in agents:
            raise ProofError(f"the bystander '{printable(name)}' is no agent of this protocol")
    reduced = absorption(protocol, goal, [agents[name] for name in written.bystanders])
    derived = write_absorption(reduced)["core"]
    if _digest(written.conditions) not in (_digest(reduced.conditions), _OLDER_CONDITIONS):
        raise ProofError("the conditions that are stated are not those of this reduction")
    for field, value in written.core.model_dump().items():
        if value != derived[field] and field == "searched_for":
            raise ProofError("the core was searched for another schema or goal")
        if value != derived[field]:
            raise ProofError(f"the core that is stated is not this protocol's: '{field}' differs")
    return reduced


def _digest(data: object) -> str:
    return hashlib.sha256(json.dumps(data, sort_keys=True).encode()).hexdigest()
