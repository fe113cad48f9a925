"""What each action does that another session could feel or cause.

The sessions of one agent share its knowledge. An action that *teaches* adds to that. One that is
*needy* may rest on what another session has learnt, and a *fragile* one may be stopped by it.

Two cases need less. A claim that a session proves from its own past is not needy. And a claim that
only looks up predicates `Asks` for them, and is touched only by an action that `Tells` them. That
is so if no equality enters a run unproved, no rule has these predicates, and no fact has them under
`or` or `exists`: they then follow from no fact but one that spells them.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Final

from smtassert.algebra.unification import is_unbounded, may_unify
from smtassert.budget import cached
from smtassert.check.kernel.proof import Sequent
from smtassert.check.runs.knowledge import initial_knowledge
from smtassert.errors import BoundReached
from smtassert.model.protocols import Protocol
from smtassert.model.roles import (
    COLLECT,
    CONFIRM,
    DENY,
    ID,
    INSERT,
    READ,
    RECEIVES,
    SENDS,
    Role,
    Session,
    slots,
)
from smtassert.prover import rules_used
from smtassert.search.symbolic.holdings import self_sufficient, taught, theory_topics, topics
from smtassert.search.symbolic.models import Axioms
from smtassert.search.symbolic.unknowns import name_for
from smtassert.syntax.assertions import And, Assertion, Exists, Or, Pred
from smtassert.syntax.nodes import Node, walk
from smtassert.syntax.substitution import substitute
from smtassert.syntax.terms import TERM, Slot, Term, Var

TEACHES: Final = "teaches"
NEEDY: Final = "needy"
FRAGILE: Final = "fragile"
MINDS_POSTS: Final = "minds posts"

Effects = frozenset[Hashable]


@dataclass(frozen=True)
class Asks:
    atom: Node
    is_fragile: bool


@dataclass(frozen=True)
class Tells:
    atom: Node


def is_needy(some: Effects) -> bool:
    return NEEDY in some or any(isinstance(effect, Asks) for effect in some)


def is_fragile(some: Effects) -> bool:
    return FRAGILE in some or any(isinstance(e, Asks) and e.is_fragile for e in some)


@cached(2**12)
def touches(teacher: Effects, learner: Effects, *, only_fragile: bool) -> bool:
    """Whether what the first teaches its agent may change how the second goes."""
    if TEACHES not in teacher:
        return False
    return (FRAGILE if only_fragile else NEEDY) in learner or any(
        may_unify(told.atom, asked.atom)
        for told in teacher
        if isinstance(told, Tells)
        for asked in learner
        if isinstance(asked, Asks) and (asked.is_fragile or not only_fragile)
    )


@cached(2**10)
def effects(protocol: Protocol, session: Session) -> dict[int, Effects]:
    found, sufficient = {}, self_sufficient(protocol, session)
    given = {**dict(session.values), **({ID: session.agent} if session.agent else {})}
    for position, action in session.role.action_at.items():
        has_else, claim = action.otherwise is not None, action.assertion
        claim = claim and substitute(claim, given)
        may_fail, needs_more = action.kind == DENY or has_else, position not in sufficient
        # A collect that can go in several ways may gain another when its agent learns more.
        may_fail |= action.kind == COLLECT and action.is_ambiguous
        more: list[Hashable] = []
        if claim and action.kind in (CONFIRM, DENY, *SENDS):
            if _only_looks_up(protocol, claim):
                more += [Asks(atom, may_fail) for atom in _atoms(claim, "asked")]
            elif action.kind == DENY or not _follows_from_own_past(protocol, session, position):
                needs_more = True
        elif claim and action.kind in (*RECEIVES, INSERT):
            more += map(Tells, _atoms(claim, "told"))
        tags: dict[Hashable, bool] = {
            TEACHES: action.kind in (*RECEIVES, INSERT, READ, COLLECT)
            or (position == 0 and session.agent is None),
            NEEDY: needs_more,
            FRAGILE: needs_more and may_fail,
            (READ if action.kind == COLLECT else action.kind, action.board): bool(action.board),
            (MINDS_POSTS, action.board): action.kind == READ and (action.absent or has_else),
        }
        found[position] = frozenset([*more, *[tag for tag, applies in tags.items() if applies]])
    return found


@cached(2**10)
def outlook(protocol: Protocol, session: Session) -> dict[int, Effects]:
    """The effects of all that can still come, from each position."""
    role, own = session.role, effects(protocol, session)
    found: dict[int, Effects] = {}
    for position in reversed(role.positions):
        later = (position + 1, role.else_of.get(position, -1))
        found[position] = own[position].union(*[found.get(p, ()) for p in later])
    return found


@cached(2**12)
def step_positions(role: Role, first: int) -> tuple[int, ...]:
    """The positions that a step from here may take, whichever guards fail."""
    found: list[int] = []
    for position in role.block(first):
        found.append(position)
        branch = role.else_of.get(position)
        if branch is not None and (action := role.at(branch)) and action.atomic:
            found += step_positions(role, branch)
    return tuple(found)


def _atoms(claim: Assertion, mark: str) -> Iterator[Node]:
    """Its predicates, with variables that no other session's have."""
    for atom in (part for part in walk(claim) if isinstance(part, Pred)):
        sorts = {v: v.sort if isinstance(v, Slot) else TERM for v in atom.free}
        yield substitute(atom, {v: Slot(f"{mark} {n}", sorts[v]) for n, v in enumerate(sorts)})


def _only_looks_up(protocol: Protocol, claim: Assertion) -> bool:
    parts = [part for part in walk(claim) if isinstance(part, Assertion)]
    arguments = [term for part in parts if isinstance(part, Pred) for term in part.children]
    # A variable within an argument matches only what the agent can open.
    is_nested = any(
        term.children and any(isinstance(v, Var) for v in term.free) for term in arguments
    )
    is_plain = all(isinstance(part, Pred | And | Or | Exists) for part in parts)
    return is_plain and not is_nested and topics(claim) <= _spelt_predicates(protocol)


@cached(2**4)
def _spelt_predicates(protocol: Protocol) -> frozenset[str]:
    """Those that an agent derives only from a fact that spells them."""
    if Axioms(protocol).have_equality:
        return frozenset()
    holdings = (protocol.common, *protocol.holdings.values())
    facts = [fact for each in holdings for fact in each.assertions]
    actions = [a for session in protocol.sessions for a in session.role.action_at.values()]
    facts += [a.assertion for a in actions if a.assertion and a.kind in (*RECEIVES, INSERT)]
    hiding = [part for part in walk(*facts) if isinstance(part, Or | Exists)]
    hidden = theory_topics(protocol.theory).union(*map(topics, hiding))
    return frozenset(protocol.signature.predicates) - hidden


def _follows_from_own_past(protocol: Protocol, session: Session, position: int) -> bool:
    """With a name of its own for each variable, and a proof that holds for any others."""
    role, agent = session.role, session.agent
    past = [role.action_at[earlier] for earlier in role.before(position)]
    action = role.action_at[position]
    if agent is None or sum(s.agent in (agent, None) for s in protocol.sessions) == 1:
        return False
    given = {ID: agent, **dict(session.values)}
    terms: Iterable[Term] = [term for each in (*past, action) for term in taught(each)]
    facts = [a.assertion for a in past if a.assertion and a.kind in (*RECEIVES, INSERT)]
    variables = [v for v in slots([*terms, *facts, action.assertion]) if v not in given]
    if any(map(is_unbounded, variables)) or action.assertion is None:
        return False
    names = {**{variable: name_for(variable) for variable in variables}, **given}
    known = initial_knowledge(protocol, agent)
    known = replace(
        known,
        terms=(*known.terms, *given.values(), *[substitute(term, names) for term in terms]),
        assertions=(*known.assertions, *[substitute(fact, names) for fact in facts]),
    )
    is_check = action.kind == CONFIRM
    forbidden = frozenset() if is_check else protocol.local_rules
    try:
        rules = rules_used(Sequent(known, substitute(action.assertion, names), forbidden, is_check))
    except BoundReached:
        return False
    return rules is not None and "absurd" not in rules
