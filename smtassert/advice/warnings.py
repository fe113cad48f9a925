"""Warnings for an answer that may mean less than it seems to."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import Any

from smtassert.advice.findings import first_few
from smtassert.check.kernel.proof import Knowledge
from smtassert.check.runs.runs import Run
from smtassert.errors import BoundReached
from smtassert.model.actions import Record
from smtassert.model.goals import Correspondence, Goal, Swap, Verifiability
from smtassert.model.protocols import Protocol
from smtassert.model.roles import ID, Session
from smtassert.prover import find_leaks
from smtassert.syntax.assertions import Pred, Rule
from smtassert.syntax.nodes import Node, walk
from smtassert.syntax.terms import AGENT, INTRUDER, NONCE, Name, Term

_MOST_SESSIONS_NAMED = 3


def about_private_values(protocol: Protocol, knowledge: Knowledge) -> Iterator[str]:
    """A line for each sealed term that would count as leaked, were a declared name public."""
    sealer = knowledge.sealer
    rules = [part for rule in knowledge.theory for part in (rule.premise, rule.conclusion)]
    spelt = walk(*map(sealer.seal, (*knowledge.assertions, *rules)))
    # To hand over the name itself could open or rebuild a sealed term, so a new one stands in.
    stand_ins: dict[Node, Term] = {
        name: Name(f"{name.text}?", name.sort)
        for name in spelt
        if isinstance(name, Name)
        and name.sort == NONCE
        and name.text in protocol.signature.names
        and not sealer.deduction.derives(name)
    }
    if not stand_ins:
        return

    def publish(node: Any) -> Any:
        if isinstance(node, Term) and sealer.is_sealed(node):
            return node
        return _replaced(node, stand_ins, publish)

    def restore(node: Any) -> Any:
        return _replaced(node, originals, restore)

    originals: dict[Node, Node] = {new: old for old, new in stand_ins.items()}
    published = replace(
        knowledge,
        terms=(*knowledge.terms, *stand_ins.values()),
        assertions=tuple(map(publish, knowledge.assertions)),
        theory=tuple(
            Rule(rule.variables, publish(rule.premise), publish(rule.conclusion))
            for rule in knowledge.theory
        ),
    )
    found = find_leaks(published)
    if found.undecided and not found.leaks:
        raise BoundReached(found.undecided[0])
    for leak in found.leaks:
        names = [protocol.show(originals[n]) for n in walk(*leak.values) if n in originals]
        if names:
            yield (
                f"the certificates pin the content of {protocol.show(leak.term)} to "
                f"{protocol.show(restore(leak.values[0]))}, which is no leak only because the "
                f"observer is taken not to know {' or '.join(names)}; "
                "list public values under 'constants'"
            )


def _replaced(node: Node, new: Mapping[Node, Node], inside: Callable[[Node], Node]) -> Any:
    return node.rebuild([*map(inside, node.children)]) if node.children else new.get(node, node)


def about_subjects(protocol: Protocol, goal: Goal) -> Iterator[str]:
    """A line if a goal that holds is about an agent who takes no honest part."""
    if isinstance(goal, Verifiability):
        agents = [s.agent for s in protocol.sessions if s.role is goal.tally]
        if not any(agent is None or protocol.is_honest(agent) for agent in agents):
            yield (
                f"no honest agent plays {goal.tally.name}, so the goal judges no result; "
                "give that role to an honest agent who checks the tally"
            )
    if isinstance(goal, Correspondence):
        for name in dict.fromkeys(n.head for n in walk(goal.rule.premise) if isinstance(n, Pred)):
            agents = [s.agent for s in protocol.sessions if _records(s, name)]
            if agents and all(agent in protocol.corrupt for agent in agents):
                yield (
                    f"only corrupt agents have the event '{name}' and their sessions do not run, "
                    "so the goal cannot fail; record it in an honest agent's role"
                )
    for agent in goal.agents if isinstance(goal, Swap) else ():
        if agent in protocol.corrupt:
            yield (
                f"{agent.text} is corrupt and its sessions do not run, so the goal says nothing "
                "about its privacy; name two honest agents"
            )


def _records(session: Session, event: str) -> bool:
    actions = session.role.action_at.values()
    return any(isinstance(a, Record) and a.assertion.head == event for a in actions)


def about_partners(run: Run) -> Iterator[str]:
    """A line if a complete run takes a dishonest partner where the file left an honest one open."""
    protocol = run.protocol
    honest = [i for i, session in enumerate(protocol.sessions) if _may_be_honest(protocol, session)]
    if len(honest) < 2:  # nobody is there to be an honest partner
        return
    # A compromised agent that plays a session is there to be somebody's partner.
    players = {session.agent for session in protocol.sessions}
    outsiders = {INTRUDER, *protocol.compromised} - players
    # A role with one honest session works, and may just have more sessions than partners.
    working = {protocol.sessions[i].role for i in honest if run.state.is_honest(i)}
    deals = [
        f"{protocol.session_label(index)} has {variable.name} = {protocol.show(value)}"
        for index in honest
        if protocol.sessions[index].role not in working
        for variable, value in run.state.values[index].items()
        if variable.sort == AGENT and value in outsiders
    ]
    if deals:
        named = first_few(deals, _MOST_SESSIONS_NAMED)
        yield (
            f"the run found finishes only with a dishonest partner: {named}; "
            "name honest partners in 'with' to see whether they finish, or where they stop"
        )


def _may_be_honest(protocol: Protocol, session: Session) -> bool:
    given = ((ID, session.agent or ID), *session.values)
    return all(protocol.is_honest(value) for variable, value in given if variable.sort == AGENT)
