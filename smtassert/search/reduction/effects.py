"""How an action bears on other sessions, computed from its footprint.

The sessions of one agent share its knowledge. An action that *teaches* adds to that. One that is
*dependent* may rest on what another session has learnt, and one that is *nonmonotone* may go
another way, or no longer go at all, because of it.

Two cases need less. A claim that a session proves from its own past is not dependent. And a claim
that only looks up predicates `asks` for them, and is touched only by an action that `tells` them.
That is so if no equality enters a run unproved, no rule has these predicates, and no fact has them
under `or` or `exists`: they then follow from no fact but one that spells them.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple

from smtassert.algebra.unification import is_unbounded, may_unify
from smtassert.budget import cached
from smtassert.check.kernel.proof import Sequent
from smtassert.check.runs.knowledge import initial_knowledge
from smtassert.errors import BoundReached
from smtassert.model.actions import (
    OF_A_BOARD,
    Action,
    Confirm,
    Resources,
    Shared,
    assertions_in,
    terms_in,
    vars_in,
)
from smtassert.model.protocols import Protocol
from smtassert.model.roles import Session
from smtassert.prover import rules_used
from smtassert.search.symbolic.generic import name_for
from smtassert.search.symbolic.holdings import learnt, self_sufficient, theory_topics, topics
from smtassert.search.symbolic.models import Axioms
from smtassert.syntax.assertions import And, Assertion, Exists, Or, Pred
from smtassert.syntax.nodes import Node, walk
from smtassert.syntax.substitution import substitute
from smtassert.syntax.terms import INTRUDER, TERM, LogicVar, Var, is_sum


class Effects(NamedTuple):
    """Of one action or of several. `asks` has with each atom whether asking it is nonmonotone.

    The resources are those of boards.
    """

    teaches: bool = False
    depends: bool = False
    is_nonmonotone: bool = False
    tells: frozenset[Node] = frozenset()
    asks: frozenset[tuple[Node, bool]] = frozenset()
    reads: Resources = frozenset()
    adds: Resources = frozenset()
    removes: Resources = frozenset()

    def joined(self, other: Effects) -> Effects:
        pairs: Iterable[tuple[Any, Any]] = zip(self, other, strict=True)
        return Effects(*[mine | theirs for mine, theirs in pairs])

    def minds_learning(self, *, only_nonmonotone: bool) -> bool:
        """Whether what its agent learns elsewhere may matter at all, or may take a way away."""
        if only_nonmonotone:
            return self.is_nonmonotone or any(is_lost for _, is_lost in self.asks)
        return self.depends or bool(self.asks)


@cached(2**12)
def touches(teacher: Effects, learner: Effects, *, only_nonmonotone: bool) -> bool:
    """Whether what the first teaches its agent may change how the second goes."""
    asked = [atom for atom, is_lost in learner.asks if is_lost or not only_nonmonotone]
    return teacher.teaches and (
        (learner.is_nonmonotone if only_nonmonotone else learner.depends)
        or any(may_unify(told, atom) for told in teacher.tells for atom in asked)
    )


@cached(2**10)
def effects(protocol: Protocol, session: Session) -> dict[int, Effects]:
    found, sufficient = {}, self_sufficient(protocol, session)
    given = session.given
    for position, action in session.role.action_at.items():
        own, depends = action.footprint, position not in sufficient
        may_change = action.is_nonmonotone or action.is_selective
        asks: set[tuple[Node, bool]] = set()
        for claim in assertions_in((*own.needs, *own.denies)):
            if _only_looks_up(protocol, substitute(claim, given)):
                asks.update(
                    (atom, may_change) for atom in _atoms(substitute(claim, given), "asked")
                )
            elif own.denies or not _follows_from_own_past(protocol, session, position, claim):
                depends = True
        told = [substitute(claim, given) for claim in assertions_in(own.learns)]
        found[position] = on_boards(protocol, action)._replace(
            teaches=bool(own.learns) or (position == 0 and session.agent is None),
            depends=depends,
            is_nonmonotone=depends and may_change,
            tells=frozenset(atom for claim in told for atom in _atoms(claim, "told")),
            asks=frozenset(asks),
        )
    return found


def on_boards(protocol: Protocol, action: Action) -> Effects:
    """An entry that is added to a keyed board may remove another."""
    own = action.footprint
    reads, adds, removes = (
        frozenset(resource for resource in resources if resource[0] in OF_A_BOARD)
        for resources in (own.reads, own.adds, own.removes)
    )
    replaced = {r for r in adds if r[0] is Shared.ENTRY and protocol.boards[r[1]].keyed}
    return Effects(reads=reads, adds=adds, removes=removes | replaced)


@cached(2**10)
def outlook(protocol: Protocol, session: Session) -> dict[int, Effects]:
    """The effects of all that can still come, from each position."""
    role, found = session.role, dict(effects(protocol, session))
    for position in reversed(role.positions):
        for later in (position + 1, role.else_of.get(position, -1)):
            found[position] = found[position].joined(found.get(later, Effects()))
    return found


def _atoms(claim: Assertion, mark: str) -> Iterator[Node]:
    """Its predicates, with variables that no other session's have."""
    for atom in (part for part in walk(claim) if isinstance(part, Pred)):
        sorts = {v: v.sort if isinstance(v, Var) else TERM for v in atom.free}
        yield substitute(atom, {v: Var(f"{mark} {n}", sorts[v]) for n, v in enumerate(sorts)})


def _only_looks_up(protocol: Protocol, claim: Assertion) -> bool:
    parts = [part for part in walk(claim) if isinstance(part, Assertion)]
    arguments = [term for part in parts if isinstance(part, Pred) for term in part.children]
    # A variable within an argument matches only what the agent can open.
    is_nested = any(
        term.children and any(isinstance(v, LogicVar) for v in term.free) for term in arguments
    )
    is_plain = all(isinstance(part, Pred | And | Or | Exists) for part in parts)
    return is_plain and not is_nested and topics(claim) <= _spelt_predicates(protocol)


@cached(2**4)
def _spelt_predicates(protocol: Protocol) -> frozenset[str]:
    """Those that an agent derives only from a fact that spells them."""
    if Axioms(protocol).have_equality:
        return frozenset()
    learns = [part for action in protocol.actions for part in action.footprint.learns]
    if any(session.agent is INTRUDER for session in protocol.sessions):
        learns += [part for action in protocol.actions for part in action.footprint.shows]
    facts = assertions_in((*protocol.spelt_outside_roles, *learns))
    hiding = [part for part in walk(*facts) if isinstance(part, Or | Exists)]
    hidden = theory_topics(protocol).union(*map(topics, hiding))
    return frozenset(protocol.signature.predicates) - hidden


def _follows_from_own_past(
    protocol: Protocol, session: Session, position: int, claim: Assertion
) -> bool:
    """With a name of its own for each variable, and a proof that holds for any others."""
    role, agent = session.role, session.agent
    if agent is None or sum(s.agent in (agent, None) for s in protocol.sessions) == 1:
        return False
    given, action = session.given, role.action_at[position]
    gained = [part for each in (*role.past(position), action) for part in learnt(each)]
    terms, facts = terms_in(gained), assertions_in(gained)
    variables = [variable for variable in vars_in([*gained, claim]) if variable not in given]
    if any(map(is_unbounded, variables)):
        return False
    names = {**{variable: name_for(variable) for variable in variables}, **given}
    known = initial_knowledge(protocol, agent)
    known = replace(
        known,
        terms=(*known.terms, *given.values(), *[substitute(term, names) for term in terms]),
        assertions=(*known.assertions, *[substitute(fact, names) for fact in facts]),
    )
    claim = substitute(claim, names)
    has_sums = any(map(is_sum, walk(claim, *known.assertions, *protocol.theory_parts)))
    if has_sums and action.is_nonmonotone:
        return False  # learning may change how a sum is sealed, and so open the `else`
    is_check = isinstance(action, Confirm)
    forbidden = frozenset() if is_check else protocol.local_rules
    try:
        rules = rules_used(Sequent(known, claim, forbidden, is_check))
    except BoundReached:
        return False
    return rules is not None and "absurd" not in rules
