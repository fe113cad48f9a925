"""Searching for an attack among the very agents that a derivation has.

Most of the cost of a search with `*` and open parameters is in who plays what. So the agents are
fixed first. A run that is then found is replayed on the protocol as the file has it, and finding
none settles nothing.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping

from smtassert.check.clauses.abstraction.vocabulary import constant
from smtassert.check.clauses.horn import Tree
from smtassert.check.runs.breaches import breach
from smtassert.check.runs.runs import Run
from smtassert.check.runs.steps import open_parameters
from smtassert.errors import StepError
from smtassert.model.goals import SafetyGoal
from smtassert.model.protocols import Protocol
from smtassert.model.roles import ID, Session
from smtassert.prover import prove
from smtassert.search.evidence import Attack
from smtassert.search.horn.derivations import Scenario
from smtassert.search.reachability import find_attack
from smtassert.search.shortcuts import Shortcuts
from smtassert.syntax.terms import AGENT, Name, Var


def attack_by(scenario: Scenario, protocol: Protocol, goal: SafetyGoal) -> Attack | None:
    """`protocol` is finite, with the counts of the scenario. May raise `BoundReached`."""
    agents = _agents(scenario, protocol)
    fixed = list(_fixed(scenario, protocol, agents))
    sessions = [
        Session(
            s.role, s.agent or own.get(ID), (*s.values, *[p for p in own.items() if p[0] is not ID])
        )
        for s, own in zip(protocol.sessions, fixed, strict=True)
    ]
    played = protocol.with_sessions(tuple(sessions))
    attack = find_attack(played, goal, Shortcuts(played, goal))
    if attack is None:
        return None
    run = Run.start(protocol)
    for step, events in zip(attack.run.steps, attack.run.blocks, strict=True):
        if step.session >= 0 and step.entitlement is None:
            role = protocol.sessions[step.session].role
            passed = [e.position for e in events if not e.failed]
            kept = [p for p in passed if not role.action_at[p].footprint.are_local]
            chosen = [variable for p in kept for variable in role.binds(p)]
            chosen += open_parameters(run.state, step.session)
            own = [(v, agent) for v, agent in fixed[step.session].items() if v in chosen]
            step = step._replace(choices=(*own, *step.choices))
        try:
            run = run.then(step)
        except StepError:
            return None
    found = breach(run.state, goal)
    return found and Attack(run, found, prove(found.sequent) if found.sequent else None)


def _agents(scenario: Scenario, protocol: Protocol) -> dict[Tree, Name]:
    """Any instance of a derivation is one too, and distinct agents keep its values apart."""
    values = dict.fromkeys(value for _, own in scenario.sessions for value in own)
    agents: dict[Tree, Name] = {
        constant(a): a for a in protocol.agents if a not in protocol.new_agents
    }
    spare = [(a, protocol.is_honest(a)) for tree, a in agents.items() if tree not in values]
    chosen = dict(agents)
    for sorts in (("honest", "dishonest"), ("agent",)):
        for variable in values:
            if isinstance(variable, str) and (sort := variable.split()[0]) in sorts:
                fitting = [p for p in spare if sort == "agent" or p[1] == (sort == "honest")]
                if fitting:
                    spare.remove(fitting[0])
                    chosen[variable] = fitting[0][0]
    return chosen


def _fixed(
    scenario: Scenario, protocol: Protocol, agents: Mapping[Tree, Name]
) -> Iterator[dict[Var, Name]]:
    """For each session, the agents for the variables that the file leaves open."""
    counts = protocol.counts or [group.count or 0 for group in protocol.session_groups]
    for index, (group, count) in enumerate(zip(protocol.session_groups, counts, strict=True)):
        played = [values for entry, values in scenario.sessions if entry == index]
        given = {*dict(group.values), *([ID] if group.agent or group.new_agents else [])}
        for values in [*played, *[()] * count][:count]:
            pairs = zip(group.role.variables, values, strict=False)
            yield {
                v: agents[t] for v, t in pairs if v.sort == AGENT and t in agents and v not in given
            }
