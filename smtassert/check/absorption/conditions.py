"""The fragment in which bystanders may be absorbed. The package's docstring has the argument."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator
from typing import Final

from smtassert.algebra.table import STANDARD
from smtassert.check.absorption.ballots import ballot_faults
from smtassert.check.absorption.partition import Partition, actions_of, label
from smtassert.check.absorption.simulation import Simulation, shape_fault
from smtassert.check.runs.knowledge import initial_knowledge
from smtassert.check.twins.reach import has_merged, is_lie, unreached
from smtassert.model import goals
from smtassert.model.actions import Close, Insert, Post, Receive, Send, assertions_in, vars_in
from smtassert.model.features import FORMAT_1, features
from smtassert.model.protocols import Label
from smtassert.syntax.assertions import Eq, Sent
from smtassert.syntax.nodes import walk
from smtassert.syntax.substitution import substitute
from smtassert.syntax.terms import AGENT, BALLOT, INTRUDER, KEY, NONCE, PAIR, Name, Term

# A check yields each way in which its condition is broken.
Check = Callable[[Partition], Iterator[str]]
CONDITIONS: dict[str, tuple[str, Check]] = {}

# The features that the argument covers. Steps 5 and 7 need assertions to be sealed.
FRAGMENT: Final = FORMAT_1 - {"Protocol.seal"}


def _condition(statement: str) -> Callable[[Check], Check]:
    return lambda check: CONDITIONS.setdefault(check.__name__, (statement, check))[1]


@_condition("Every kind and field of the protocol and goal is one that the argument covers.")
def known_language(case: Partition) -> Iterator[str]:
    for feature in sorted(features(case.protocol, case.goal) - FRAGMENT):
        yield f"the reduction does not cover this use of '{feature.rpartition('.')[2]}'"


@_condition(
    "Each session with any count is a bystander's or a corrupt agent's, the goal's agents are "
    "neither, and no session is played by * or by the intruder."
)
def finite_core(case: Partition) -> Iterator[str]:
    protocol = case.protocol
    compared = case.goal.agents if isinstance(case.goal, goals.Swap) else ()
    for session in (s for side in case.sides for s in side.sessions):
        # The first could be a bystander's, and the second would know more in the core.
        if session.agent is None or session.agent is INTRUDER:
            yield f"a session of {session.role.name} is played by * or by the intruder"
    for agent in case.bystanders:
        if agent not in protocol.agents[:-1] or agent in (*protocol.corrupt, *compared):
            yield f"{agent.text} cannot be a bystander of this goal"
    if protocol.is_unbounded and not {*case.bystanders}.issuperset(protocol.new_agents):
        yield "every new agent must be a bystander, as the first stands for all"
    outside = {*case.bystanders, *protocol.corrupt}.difference(compared)
    for group in case.groups[0]:
        if not group.new_agents and group.agent not in outside:
            yield f"the sessions of {group.role.name} have any count, and are not a bystander's"


@_condition("The bystanders' sessions, and those with any count, are the same on both sides.")
def same_on_both_sides(case: Partition) -> Iterator[str]:
    for agent in case.bystanders:
        first, second = (Counter(s for s in p.sessions if s.agent is agent) for p in case.sides)
        if first != second:
            yield f"the sessions of {agent.text} are not the same on both sides"
    if case.groups[0] != case.groups[1]:
        yield "the sessions with any count or with new agents are not the same on both sides"


@_condition("With 'any' at 0, both sides give the intruder the same terms, lies and deadlines.")
def same_start(case: Partition) -> Iterator[str]:
    first, second = case.sides_at_zero
    terms = [{*initial_knowledge(p, INTRUDER, parameters=True).terms} for p in (first, second)]
    if terms[0] != terms[1] or first.corrupt_predicates != second.corrupt_predicates:
        yield "the intruder may begin with other terms or lies on each side"
    if {*first.deadlines} != {*second.deadlines}:
        yield "one side may have a deadline that the other lacks"


@_condition(
    "A bystander uses a board only to post a ballot that no one else reads or replaces, and that "
    "at most one tally collects, to publish a shuffle. No corrupt agent has any number of posts."
)
def only_ballots(case: Partition) -> Iterator[str]:
    return ballot_faults(case)


@_condition("No private link has a bystander at one end.")
def no_links(case: Partition) -> Iterator[str]:
    for session, _, action in actions_of([*case.core_sessions, *case.absorbed]):
        if (link := action.footprint.link) and session.agent in case.protocol.honest_agents:
            peer = substitute(link, session.given)
            peers = [a for a in case.protocol.honest_agents if a is peer or peer.has_vars]
            if any({session.agent, other} & {*case.bystanders} for other in peers):
                yield f"the role {session.role.name} has a private link with a bystander at one end"


@_condition("Bystanders and corrupt agents insert nothing but predicates.")
def inserts_are_lies(case: Partition) -> Iterator[str]:
    claims = [a.assertion for _, _, a in actions_of(case.absorbed) if isinstance(a, Insert)]
    for claim in (*claims, *[claim for side in case.sides for claim in side.corrupt_inserts]):
        if not is_lie(claim):
            yield f"the inserted assertion {case.protocol.show(claim)} is more than predicates"


@_condition("Neither a role nor the theory uses 'sent'.")
def no_sent(case: Partition) -> Iterator[str]:
    parts = [p for _, _, a in actions_of([*case.core_sessions, *case.absorbed]) for p in a.parts]
    if any(isinstance(node, Sent) for node in walk(*parts, *case.protocol.theory_parts)):
        yield "a role or the theory speaks of who sent what"


@_condition("A bystander derives all that it uses, and compares only what it can open or rebuild.")
def simulatable(case: Partition) -> Iterator[str]:
    for session in case.absorbed:
        yield from Simulation(case.protocol, session).faults


@_condition("If a bystander can test a sort or a shape, messages that look alike have one shape.")
def same_shapes(case: Partition) -> Iterator[str]:
    # Within an assertion, a name and a sealed term no longer look alike.
    has_claims = any(assertions_in(action.parts) for _, _, action in actions_of(case.absorbed))
    for session in case.absorbed:
        found = Simulation(case.protocol, session)
        if found.tests_shapes or (found.binds_terms and has_claims):
            if fault := shape_fault(case):
                yield f"the patterns of {session.role.name} can tell shapes apart, and {fault}"
            return


@_condition("The label of a visible action in the core says whether it begins a step.")
def same_steps(case: Partition) -> Iterator[str]:
    labels: tuple[set[Label], set[Label]] = {(a.kind, a.board) for a in case.entitlements}, set()
    for session in case.core_sessions:
        role = session.role
        # Each is a position, and whether something visible may or may not precede it in its step.
        waiting = [(0, {False})]
        for position, after in waiting:  # the list grows as the role is walked
            if (action := role.at(position)) is None:
                continue
            after = after if action.atomic else {False}
            if isinstance(action, Send | Receive | Post | Close):
                for is_inside in after:
                    labels[is_inside].add(label(session, action))
                may_be_unseen = isinstance(action, Post | Close) or action.private is not None
                after = {True, *after} if may_be_unseen else {True}
            waiting += [(p, after) for p in (position + 1, role.else_of.get(position)) if p]
    if labels[0] & labels[1]:
        yield "a visible action within an atomic step looks like one that begins a step"


@_condition("Nothing in the core can take or count the agents that its runs lack.")
def no_further_agents(case: Partition) -> Iterator[str]:
    varies = case.protocol.agents != case.sides_at_zero[0].agents
    chosen = [variable for action in case.entitlements for variable in action.variables]
    for session, position, action in actions_of(case.core_sessions):
        role = session.role
        for variable in (v for v in role.first_uses[position] if v not in session.given):
            if variable in role.parameters and (varies or case.shared_barriers):
                yield f"a session of {role.name} leaves {variable.name} open"
            chosen += [variable] * isinstance(action, Receive)
    for variable in chosen:
        if varies and variable.sort not in (NONCE, KEY):
            yield f"the variable {variable.name} may take a new agent's name or key"
    # In a proof the intruder can then sign in place of every new agent, unless it could count them.
    if varies and any(isinstance(n, Eq) for r in case.protocol.theory for n in walk(r.conclusion)):
        yield "a rule of the theory concludes an equality, which could count the new agents"


@_condition("With declared deductions, the core's views show nothing that no recipe reaches.")
def view_shows_recipes(case: Partition) -> Iterator[str]:
    if case.protocol.algebra.rules == STANDARD.rules:
        return
    start = initial_knowledge(case.protocol.with_corrupt(case.bystanders), INTRUDER)
    parts = [substitute(p, s.given) for s, _, a in actions_of(case.core_sessions) for p in a.parts]
    if any(isinstance(node, Term) and node.op == BALLOT for node in walk(*start.terms, *parts)):
        yield "the file has both ballots and deductions of its own"
    for spelt in map(case.protocol.show, unreached(case.protocol, start, case.core_sessions)):
        yield f"the file has deductions of its own, and an assertion spells out {spelt}"


@_condition("No assertion has a sum of quantified variables and other terms.")
def no_merged_sums(case: Partition) -> Iterator[str]:
    parts = [p for _, _, a in actions_of([*case.core_sessions, *case.absorbed]) for p in a.parts]
    stated = (*parts, *case.protocol.spelt_outside_roles, *case.protocol.theory_parts)
    for claim in filter(has_merged, assertions_in(stated)):
        yield f"the assertion {case.protocol.show(claim)} adds a term to quantified variables"


@_condition("A receive in the core binds nothing but agents by its assertion alone.")
def deliveries_have_recipes(case: Partition) -> Iterator[str]:
    for session, position, action in actions_of(case.core_sessions):
        if isinstance(action, Receive):
            fixed = (*session.given, *vars_in([action.term]))
            for variable in session.role.binds(position):
                if variable not in fixed and variable.sort != AGENT:
                    yield f"only an assertion gives {session.role.name} its {variable.name}"


@_condition("A corrupt agent posts only where the intruder sees it, and never like a core session.")
def posts_have_recipes(case: Partition) -> Iterator[str]:
    """Otherwise a twin could post what only a bystander knows. No recipe gives a fresh value."""
    posts = [(s, a) for s, _, a in actions_of(case.core_sessions) if isinstance(a, Post)]
    for board, entry in ((a.board, a.term) for a in case.entitlements if isinstance(a, Post)):
        if not all(side.is_seen(board) for side in case.sides):
            yield f"a corrupt agent posts on the secret board {board}"
        for session, post in posts:
            is_old = post.board == board and {*post.fresh}.isdisjoint(post.variables)
            if is_old and not _agents_differ(entry, substitute(post.term, session.given)):
                yield f"a corrupt agent's post may look like that of {session.role.name}"


def _agents_differ(one: Term, other: Term) -> bool:
    """Whether these are pairs that begin with two different agents."""
    heads = {term.children[0] for term in (one, other) if term.op == PAIR}
    return sum(isinstance(head, Name) and head.sort == AGENT for head in heads) == 2
