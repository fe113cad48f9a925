"""Caveats about one goal, which may ask less than it seems to."""

from __future__ import annotations

from collections import Counter
from collections.abc import Container, Iterator
from dataclasses import fields, replace
from typing import Any

from smtassert.advice.caveats.certificates import predicates
from smtassert.advice.caveats.players import Decide, Finding, place_of, players
from smtassert.errors import did_you_mean
from smtassert.model import goals
from smtassert.model.actions import Insert, Phase, Receive, Record
from smtassert.model.protocols import Protocol
from smtassert.model.roles import Role
from smtassert.syntax.assertions import Or, Pred
from smtassert.syntax.nodes import Node, walk
from smtassert.syntax.terms import AGENT, PK, SK, Term, Var

_MOST_NAMES_LISTED = 5


def patient_barrier(protocol: Protocol, goal: goals.Goal, decide: Decide) -> Iterator[Finding]:
    """An attack that leaves one session stuck never gets past a barrier."""
    running = [s.role for index, s in enumerate(protocol.sessions) if protocol.runs(index)]
    barriers = [(r, p, name) for r in running for name, p in r.phases.items() if p in r.barriers]
    waiting = Counter(name for _, _, name in barriers)
    barriers = [barrier for barrier in barriers if waiting[barrier[2]] > 1]
    if not barriers or isinstance(goal, goals.PrivacyGoal):
        return
    roles = {role: _with_deadlines(role) for role in protocol.roles}
    hurried = replace(protocol, roles=tuple(roles.values()), goals=())
    hurried = hurried.with_sessions(
        tuple(replace(s, role=roles[s.role]) for s in protocol.sessions)
    )
    parts = {field.name: getattr(goal, field.name) for field in fields(goal)}
    changes: dict[str, Any] = {n: roles[p] for n, p in parts.items() if isinstance(p, Role)}
    if not decide(hurried, replace(goal, **changes)):
        role, position, name = barriers[0]
        yield Finding(
            place_of(role, position),
            f"the phase '{name}' waits for every session, and the goal fails once no phase does",
            'give each phase "deadline": true to see the attack',
        )


def _with_deadlines(role: Role) -> Role:
    actions = [replace(a, deadline=True) if isinstance(a, Phase) else a for a in role.actions]
    return replace(role, actions=tuple(actions))


def unpinned_peer(protocol: Protocol, goal: goals.Goal) -> Iterator[Finding]:
    """A session that takes the intruder's key for its peer's is not honest, so is not judged."""
    if not isinstance(goal, goals.Secret | goals.Agreement):
        return
    for player in players(protocol):
        role = player.role
        for position, action in role.action_at.items() if role is goal.role else ():
            for variable in role.binds(position) if isinstance(action, Receive) else ():
                is_open = variable.sort == AGENT and variable not in player.given
                if is_open and _only_names_keys(variable, role):
                    name = variable.name
                    yield Finding(
                        place_of(role, position),
                        f"{role.name} knows {name} only by its keys, and the goal skips a session "
                        "that takes the intruder's",
                        f"if it is meant for one peer, fix {name} with 'with' in its sessions",
                    )


def _only_names_keys(variable: Var, role: Role) -> bool:
    # The definition of the caveat is about these two constructors.
    uses = [part for a in role.action_at.values() for part in (*a.parts, a.footprint.link) if part]
    around = [node for node in walk(*uses) if variable in node.children]
    return variable not in uses and all(isinstance(n, Term) and n.op in (PK, SK) for n in around)


def vacuous(protocol: Protocol, goal: goals.Goal) -> Iterator[Finding]:
    """The goal needs a predicate or an event that nothing provides."""
    events = predicates(a.assertion for a in protocol.actions if isinstance(a, Record))
    if isinstance(goal, goals.Correspondence):
        needed: Node = goal.rule.premise
        provided, field, cause = events, "rule", "no session has the event '{}'"
    elif isinstance(goal, goals.NeverDerivable):
        claims = [claim for agent in protocol.agents for claim in protocol.own_assertions(agent)]
        claims += [*protocol.common.assertions, *[rule.conclusion for rule in protocol.theory]]
        claims += [a.assertion for a in protocol.actions if isinstance(a, Insert)]
        needed, provided, field = goal.what, predicates(claims), "assertion"
        cause = "no knowledge, rule or insert provides '{}'"
    else:
        return
    if name := _lacking(needed, provided):
        listed = ", ".join(sorted(provided)[:_MOST_NAMES_LISTED])
        remedy = did_you_mean(name, provided).removeprefix("; ") or (
            f"provide it, or ask about one of: {listed}" if listed else "provide it"
        )
        if name in events:
            remedy = "no agent learns an event, so use 'insert' or a 'correspondence' goal"
        index = next((i for i, other in enumerate(protocol.goals) if other is goal), None)
        place = "the query" if index is None else f"goals[{index}].{field}"
        yield Finding(place, f"{cause.format(name)}, so the goal cannot fail", remedy)


def _lacking(claim: Node, provided: Container[str]) -> str:
    """A predicate that is not provided, if there is no way to the claim without such a one."""
    if isinstance(claim, Pred):
        return "" if claim.head in provided else claim.head
    names = [_lacking(part, provided) for part in claim.children if not part.is_term]
    return "" if isinstance(claim, Or) and not all(names) else next(filter(None, names), "")
