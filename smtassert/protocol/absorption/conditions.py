"""The conditions under which bystanders may be absorbed, each with what goes wrong without it."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator
from typing import NamedTuple

from smtassert.algebra.table import STANDARD
from smtassert.errors import ProofError
from smtassert.protocol.absorption.ballots import ballot_faults
from smtassert.protocol.absorption.division import Division, actions_of, given
from smtassert.protocol.absorption.shapes import shape_fault
from smtassert.protocol.absorption.simulation import closed_terms
from smtassert.protocol.goals import Swap
from smtassert.protocol.roles import (
    CLOSE,
    INSERT,
    POST,
    RECEIVES,
    SENDS,
)
from smtassert.protocol.states import Event
from smtassert.protocol.views import Label, label
from smtassert.syntax.assertions import Eq, Pred, Sent, conjuncts, revealed
from smtassert.syntax.nodes import Node, walk
from smtassert.syntax.substitution import substitute
from smtassert.syntax.terms import BALLOT, INTRUDER, KEY, NONCE, Term


class Condition(NamedTuple):
    name: str
    statement: str
    faults: Callable[[Division], Iterator[str]]

    def check(self, division: Division) -> None:
        for fault in self.faults(division):
            raise ProofError(fault)


def _finite_core(division: Division) -> Iterator[str]:
    protocol, goal = division.protocol, division.goal
    compared = goal.agents if isinstance(goal, Swap) else ()
    for session in (s for side in division.sides for s in side.sessions):
        # The first could be a bystander's, and the second would know more in the core.
        if session.agent is None or session.agent is INTRUDER:
            yield f"a session of {session.role.name} is played by * or by the intruder"
    for agent in division.bystanders:
        if agent not in protocol.agents[:-1] or agent in (*protocol.corrupt, *compared):
            yield f"{agent.text} cannot be a bystander of this goal"
    outside = {*division.bystanders, *protocol.corrupt}
    if any(division.groups) and not {*division.bystanders}.issuperset(protocol.new_agents):
        yield "every new agent must be a bystander, as the first stands for all"
    for group in division.groups[0]:
        is_outside = group.agent in outside or group.new_agents
        if group.count is None and (not is_outside or group.agent in compared):
            yield f"the sessions of {group.role.name} have any count, and are not a bystander's"


def _same_on_both_sides(division: Division) -> Iterator[str]:
    for agent in division.bystanders:
        first, second = (Counter(s for s in p.sessions if s.agent is agent) for p in division.sides)
        if first != second:
            yield f"the sessions of {agent.text} are not the same on both sides"
    # New agents are named in the order of their groups.
    ours, theirs = ([g for g in own if g.count is None or g.new_agents] for own in division.groups)
    if ours != theirs:
        yield "the sessions with any count or with new agents are not the same on both sides"
    if len({side.corrupt_predicates for side in division.sides}) > 1:
        yield "the intruder may not tell the same lies on both sides"


def _no_links(division: Division) -> Iterator[str]:
    """A link with a bystander at one end is unseen in a run, and would be the network's here."""
    protocol = division.protocol
    for session, action in actions_of([*division.core_sessions, *division.absorbed_sessions]):
        if action.private is not None and session.agent and protocol.is_honest(session.agent):
            peer = substitute(action.private, given(session))
            peers = [a for a in protocol.honest_agents if a is peer or peer.has_slots]
            if any({session.agent, other} & {*division.bystanders} for other in peers):
                yield f"the role {session.role.name} has a private link with a bystander at one end"


def _inserts_are_lies(division: Division) -> Iterator[str]:
    """The intruder may take a predicate as given, but would have to derive anything else.

    Whether another assertion is an instance of a corrupt agent's can turn on what is sealed.
    """
    claims = [a.assertion for _, a in actions_of(division.absorbed_sessions) if a.kind == INSERT]
    for claim in (*claims, *[claim for side in division.sides for claim in side.corrupt_inserts]):
        if claim and not all(isinstance(part, Pred) for part in conjuncts(claim)):
            yield f"the inserted assertion {division.protocol.show(claim)} is more than predicates"


def _no_sent(division: Division) -> Iterator[str]:
    """The intruder cannot make up that a bystander `sent` something."""
    sessions = [*division.core_sessions, *division.absorbed_sessions]
    claims = [action.assertion for _, action in actions_of(sessions) if action.assertion]
    if any(isinstance(node, Sent) for node in walk(*claims, *division.theory)):
        yield "a role or the theory speaks of who sent what"


def _playable(division: Division) -> Iterator[str]:
    yield from (simulation.fault for simulation in division.simulations if simulation.fault)


def _same_shapes(division: Division) -> Iterator[str]:
    """A pattern can tell a nonce from a key or a ciphertext, which the intruder cannot."""
    has_claims = any(action.assertion for _, action in actions_of(division.absorbed_sessions))
    for found in division.simulations:
        # Within an assertion, a name and a sealed term no longer look alike.
        if found.tests_shapes or (found.binds_terms and has_claims):
            if fault := shape_fault(division.sides, division.core_sessions):
                yield f"the patterns of {found.role.name} can tell shapes apart, and {fault}"
            return


def _same_steps(division: Division) -> Iterator[str]:
    """A bystander can move between two steps of a session, but not within an atomic one."""
    labels: tuple[set[Label], set[Label]] = set(), set()
    for session in division.core_sessions:
        role = session.role
        # Each is a position, and whether something visible may or may not precede it in its step.
        waiting = [(0, {False})]
        for position, after in waiting:  # the list grows as the role is walked
            if (action := role.at(position)) is None:
                continue
            after = after if action.atomic else {False}
            if action.kind in (*SENDS, *RECEIVES, POST, CLOSE):
                assert session.agent is not None
                event = Event(0, position, action.kind, session.agent, name=action.board)
                for is_inside in after:
                    labels[is_inside].add(label(event))
                may_be_unseen = action.private is not None or bool(action.board)
                after = {True, *after} if may_be_unseen else {True}
            waiting += [(p, after) for p in (position + 1, role.else_of.get(position)) if p]
    for side in division.sides:
        labels[0].update((action.kind, action.board) for action in side.entitlements.values())
    if labels[0] & labels[1]:
        yield "a visible action within an atomic step looks like one that begins a step"


def _no_further_agents(division: Division) -> Iterator[str]:
    """The core has other agents than a run has, so nothing in it may range over agents."""
    if division.has_any_new_agents or division.shared_barriers:
        for session in division.core_sessions:
            used = {v for first in session.role.first_uses.values() for v in first}
            for variable in session.role.parameters:
                if variable in used and variable not in given(session):
                    yield f"a session of {session.role.name} leaves {variable.name} open"
    if not division.has_any_new_agents:
        return
    chosen = [
        (variable, session.role)
        for session, action in actions_of(division.core_sessions)
        for variable in (action.matched if action.kind in RECEIVES else ())
        if variable not in given(session) and variable not in session.role.parameters
    ]
    for side in division.sides:
        for (index, _), action in side.entitlements.items():
            chosen += [(variable, side.sessions[index].role) for variable in action.variables]
    for variable, role in chosen:
        if variable.sort not in (NONCE, KEY):
            yield f"the variable {variable.name} of {role.name} may take a new agent's name or key"
    # In a proof the intruder can then sign in place of every new agent, unless it could count them.
    if any(isinstance(n, Eq) for rule in division.protocol.theory for n in walk(rule.conclusion)):
        yield "a rule of the theory concludes an equality, which could count the new agents"


def _view_shows_recipes(division: Division) -> Iterator[str]:
    """A declared rule opens what a view leaves sealed.

    A name that it gives could be renamed in one way by the view and in another by the recipes, if
    the view shows it where no recipe reaches: in an assertion, or as a ballot's randomness.
    """
    if division.protocol.algebra.rules == STANDARD.rules:
        return
    start = division.protocol.with_corrupt(division.bystanders).initial_knowledge(INTRUDER)
    parts: list[Node] = [*start.terms]
    unreached = closed_terms(*start.assertions, *division.theory)
    for session, action in actions_of(division.core_sessions):
        parts += [substitute(part, given(session)) for part in action.parts]
        if action.assertion and action.kind in (*SENDS, *RECEIVES):
            claim = substitute(action.assertion, given(session))
            unreached += [term for term in closed_terms(claim) if term not in revealed(claim)]
    if any(isinstance(node, Term) and node.op == BALLOT for node in walk(*parts)):
        yield "the file has both ballots and deductions of its own"
    for term in unreached:
        if term.has_slots or not start.sealer.deduction.derives(term):
            shown = division.protocol.show(term)
            yield f"the file has deductions of its own, and an assertion spells out {shown}"


CONDITIONS = (
    Condition(
        "finite_core",
        "Each session with any count is a bystander's or a corrupt agent's, the goal's agents are "
        "neither, and no session is played by * or by the intruder.",
        _finite_core,
    ),
    Condition(
        "same_on_both_sides",
        "The bystanders have the same sessions on both sides.",
        _same_on_both_sides,
    ),
    Condition(
        "only_ballots",
        "A bystander uses a board only to post a ballot that no one else reads or replaces, and "
        "that at most one tally collects, to publish a shuffle. No corrupt agent has any number "
        "of posts.",
        ballot_faults,
    ),
    Condition("no_links", "No private link has a bystander at one end.", _no_links),
    Condition(
        "inserts_are_lies",
        "Bystanders and corrupt agents insert nothing but predicates.",
        _inserts_are_lies,
    ),
    Condition("no_sent", "Neither a role nor the theory uses 'sent'.", _no_sent),
    Condition(
        "playable",
        "A bystander derives all that it sends or asserts, and compares only what it can open or "
        "rebuild.",
        _playable,
    ),
    Condition(
        "same_shapes",
        "If a bystander's pattern tests a sort or a shape, then the core's messages that look "
        "alike have the same shape.",
        _same_shapes,
    ),
    Condition(
        "same_steps",
        "The label of a visible action in the core says whether it begins a step.",
        _same_steps,
    ),
    Condition(
        "no_further_agents",
        "Nothing in the core can take or count the agents that its runs lack.",
        _no_further_agents,
    ),
    Condition(
        "view_shows_recipes",
        "With declared deductions, the core's views show nothing that no recipe reaches.",
        _view_shows_recipes,
    ),
)
