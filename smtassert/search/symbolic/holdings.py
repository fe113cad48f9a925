"""What an agent knows in a system, cut down to what can bear on a claim."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Final

from smtassert.budget import cached, checkpoint
from smtassert.check.kernel.deduction import Deduction
from smtassert.check.kernel.proof import Knowledge
from smtassert.check.runs.knowledge import initial_knowledge, learn
from smtassert.model.protocols import EMPTY, Protocol
from smtassert.model.roles import (
    COLLECT,
    ID,
    INSERT,
    MATCH,
    READ,
    RECEIVES,
    SEND,
    SENDS,
    Action,
    Session,
)
from smtassert.prover.premises import bears_on
from smtassert.search.symbolic.frames import Terms
from smtassert.search.symbolic.sequents import Claim
from smtassert.search.symbolic.systems import System
from smtassert.search.symbolic.unknowns import MARK, generic, instance, unknowns_in
from smtassert.syntax.assertions import Assertion, Eq, Pred, Rule, Sent, standing_terms
from smtassert.syntax.nodes import Node, walk
from smtassert.syntax.substitution import substitute
from smtassert.syntax.terms import (
    AGENT,
    INTRUDER,
    KEY_PAIR,
    PAIR,
    PK,
    SHK,
    SK,
    Name,
    Term,
    Var,
    apply,
    inverse,
)

EQUALITY: Final = "="
SENT: Final = "sent"
_BUILT_IN_TOPICS: Final[dict[type, str]] = {Eq: EQUALITY, Sent: SENT}


@dataclass(frozen=True)
class Holding:
    """An agent's `X` and `Φ`. `terms` leaves out the initial ones, which `start` has."""

    agent: Name
    terms: Terms
    facts: tuple[Assertion, ...]
    start: Knowledge = field(compare=False)

    @cached_property
    def knowledge(self) -> Knowledge:
        """In the generic instance."""
        return learn(self.start, tuple(map(generic, self.terms)), tuple(map(generic, self.facts)))

    def given(self, terms: Terms) -> Knowledge:
        return learn(self.knowledge, tuple(map(generic, terms))) if terms else self.knowledge


def topic(node: Node) -> str | None:
    """The predicate of an atomic assertion, with `=` and `sent` as two more."""
    return node.head if isinstance(node, Pred) else _BUILT_IN_TOPICS.get(type(node))


@cached(2**14)
def topics(node: Node) -> frozenset[str]:
    return frozenset(filter(None, map(topic, walk(node))))


def theory_topics(theory: Iterable[Rule]) -> frozenset[str]:
    sides = [side for rule in theory for side in (rule.premise, rule.conclusion)]
    return frozenset().union(*map(topics, sides))


def carried(action: Action) -> Terms:
    """The patterns of a message's term and of those that its assertion reveals, with repeats."""
    return _carried(action.term, action.assertion)


@cached(2**14)
def _carried(own: Term | None, assertion: Assertion | None) -> Terms:
    found = [] if own is None else [own]
    stack = standing_terms(assertion)[::-1] if assertion else []
    while stack:
        term = stack.pop()
        if not any(isinstance(variable, Var) for variable in term.free):
            found.append(term)
        elif term.op == PAIR:  # the specification reveals the components of a pair
            stack += reversed(term.children)
    return tuple(found)


def made(terms: Iterable[Term]) -> list[Term]:
    """What one has by making these: a key pair comes with its other half."""
    return [h for t in terms for h in ((t, inverse(t)) if t.head[1] == KEY_PAIR else (t,))]


def taught(action: Action) -> Terms:
    """The patterns of the terms that an agent gains by the action, but for a collect's."""
    if action.kind in RECEIVES:
        return carried(action)
    if action.kind == READ and action.pattern and not action.absent:
        return (action.pattern,)
    return tuple(made(action.fresh)) if action.keeps_bindings else ()


class SystemHoldings:
    """Works out `Holding`s for the systems of one protocol."""

    def __init__(self, protocol: Protocol) -> None:
        self._protocol = protocol
        self._initial: dict[Name, tuple[Knowledge, tuple[Assertion, ...]]] = {}
        self._always = theory_topics(protocol.theory)

    def of(self, system: System, asked: Claim) -> Holding:
        """What the agent has that can bear on the claim. The prover says which facts are idle."""
        agent, claim, purpose = asked
        if agent not in self._initial:
            known = initial_knowledge(self._protocol, agent, parameters=True)
            self._initial[agent] = learn(replace(known, assertions=())), known.assertions
        start, initial = self._initial[agent]
        terms, facts = self._own(system, agent)
        if agent is INTRUDER:
            terms += system.frame
            facts += self._overheard(system, with_senders=SENT in self._always | topics(claim))
        bearing: tuple[Assertion, ...] = ()
        if isinstance(claim, Assertion):
            is_shared = purpose in ("message", "communicable goal")
            is_shared &= not (asked.may_lie and bool(self._protocol.corrupt_inserts))
            forbidden = self._protocol.local_rules if is_shared else frozenset()
            theory = self._protocol.theory
            bearing = tuple(
                [f for f in (*initial, *facts) if bears_on(f, claim, theory, forbidden)]
            )
        if agent is INTRUDER:
            terms += made(unknowns_in(*terms, *bearing, claim))
        return Holding(agent, tuple(terms), bearing, start)

    def _own(self, system: System, agent: Name) -> tuple[list[Term], list[Assertion]]:
        terms = [term for owner, term in system.learnt if system.values[owner][ID] is agent]
        facts: list[Assertion] = []
        for index in system.started:
            values, position = system.values[index], system.positions[index]
            if values[ID] is not agent:
                continue
            session = self._protocol.sessions[index]
            terms += [value for _, value in session.values if session.agent is None]
            # The fresh values of the action under way are bound before it happens.
            now = session.role.at(position)
            terms += made([values[v] for v in now.fresh if v in values] if now else ())
            for action in map(session.role.action_at.__getitem__, session.role.before(position)):
                terms += [instance(pattern, values) for pattern in taught(action)]
                if action.assertion and action.kind in (*RECEIVES, INSERT):
                    facts.append(instance(action.assertion, values))
        return terms, facts

    def _overheard(self, system: System, *, with_senders: bool) -> Iterator[Assertion]:
        for session, position in system.seen:
            action = self._protocol.sessions[session].role.at(position) if session >= 0 else None
            if action and action.kind in SENDS:
                values = system.values[session]
                if action.assertion:
                    yield instance(action.assertion, values)
                if with_senders and action.kind == SEND:
                    yield from (Sent(values[ID], instance(p, values)) for p in action.parts)


@cached(2**10)
def self_sufficient(protocol: Protocol, session: Session) -> frozenset[int]:
    """The positions whose terms the session derives from its own past, whatever it was sent."""
    role = session.role
    names: dict[Term, Term] = {
        v: Name(MARK + v.name, AGENT) for v in role.variables if v.sort == AGENT
    }
    names |= {**dict(session.values), **({ID: session.agent} if session.agent else {})}
    own = names[ID]
    written = walk(*[part for action in role.action_at.values() for part in action.parts])
    agents: list[Term] = [
        *[n for n in written if isinstance(n, Name) and n.sort == AGENT],
        INTRUDER,
    ]
    agents += [agent for v, agent in names.items() if v.head[1] == AGENT]
    agents += [n for n in walk(*names.values()) if isinstance(n, Name) and n.sort == AGENT]
    holdings = protocol.holdings.get(session.agent or INTRUDER) if session.agent else None
    start: list[Term] = [*protocol.constants, *(holdings or protocol.common).terms, *names.values()]
    start += [key for a in agents for key in (a, apply(PK, a), apply(SHK, own, a))]
    lines = [(0, Deduction([*start, apply(SK, own)], None, protocol.algebra))]
    found = set()
    for position, known in lines:  # the list grows as branches are met
        while action := role.at(position):
            checkpoint()
            if position in role.else_of:
                lines.append((role.else_of[position], known))
            needed: Terms = () if action.kind in RECEIVES or action.term is None else (action.term,)
            needed = carried(action) if action.kind in SENDS else needed
            gained: Terms = taught(action)
            if action.kind == COLLECT and action.pattern:
                gained = (action.pattern, *made(action.fresh))
            later = Deduction([substitute(term, names) for term in gained], known)
            if all(later.derives(substitute(term, names)) for term in needed):
                found.add(position)
            if action.kind == COLLECT and action.into:
                later = Deduction([action.into, EMPTY], known)
            elif action.kind == MATCH and action.pattern:
                later = Deduction([substitute(action.pattern, names)], known)
            known, position = later, position + 1
    return frozenset(found)
