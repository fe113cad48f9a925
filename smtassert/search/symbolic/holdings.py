"""What an agent knows in a system, cut down to what can bear on a claim."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Final

from smtassert.algebra.unification import unknowns_in
from smtassert.budget import cached, checkpoint
from smtassert.check.kernel.deduction import Deduction
from smtassert.check.kernel.proof import Knowledge
from smtassert.check.runs.knowledge import initial_knowledge, learn
from smtassert.model.actions import (
    Action,
    Match,
    Send,
    assertions_in,
    terms_in,
)
from smtassert.model.protocols import EMPTY, Protocol
from smtassert.model.roles import ID, Role, Session
from smtassert.prover.premises import bears_on
from smtassert.search.shortcuts import RELEVANCE, Shortcuts
from smtassert.search.symbolic.frames import Terms
from smtassert.search.symbolic.generic import generic
from smtassert.search.symbolic.sequents import Claim
from smtassert.search.symbolic.systems import System
from smtassert.syntax.assertions import And, Assertion, Eq, Pred, Sent
from smtassert.syntax.nodes import Node, walk
from smtassert.syntax.substitution import MARK, instance, substitute
from smtassert.syntax.terms import (
    AGENT,
    INTRUDER,
    KEY_PAIR,
    PK,
    SHK,
    SK,
    Name,
    Term,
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


def theory_topics(protocol: Protocol) -> frozenset[str]:
    return frozenset().union(*map(topics, protocol.theory_parts))


def made(terms: Iterable[Term]) -> list[Term]:
    """What one has by making these: a key pair comes with its other half."""
    return [h for t in terms for h in ((t, inverse(t)) if t.head[1] == KEY_PAIR else (t,))]


def learnt(action: Action) -> list[Node]:
    """What the agent has gained by an action that is past. A collect's gains have no pattern."""
    own = action.footprint
    return [] if own.are_local else [*own.learns, *made(own.makes)]


class SystemHoldings:
    """Works out `Holding`s for the systems of one protocol."""

    def __init__(self, protocol: Protocol, shortcuts: Shortcuts) -> None:
        self._protocol, self._shortcuts = protocol, shortcuts
        self._initial: dict[Name, tuple[Knowledge, tuple[Assertion, ...]]] = {}
        self._always = theory_topics(protocol)

    def of(self, system: System, asked: Claim) -> Holding:
        """What the agent has that can bear on the claim. The prover says which facts are idle."""
        agent, claim, purpose = asked
        if agent not in self._initial:
            known = initial_knowledge(self._protocol, agent, parameters=True)
            self._initial[agent] = learn(replace(known, assertions=())), known.assertions
        start, initial = self._initial[agent]
        terms, facts = self._own(system, agent)
        # An instance of a corrupt agent's insert must be derived whole, and with all the rules.
        inserts = self._protocol.corrupt_inserts if asked.may_lie else ()
        if agent is INTRUDER:
            terms += system.frame
            spoken_of = self._always.union(*map(topics, (claim, *inserts)))
            facts += self._overheard(system, with_senders=SENT in spoken_of)
        bearing: tuple[Assertion, ...] = ()
        if isinstance(claim, Assertion):
            is_shared = purpose in ("message", "communicable goal") and not inserts
            forbidden = self._protocol.local_rules if is_shared else frozenset()
            theory, bearing = self._protocol.theory, (*initial, *facts)
            goal = And.of([*inserts, claim])
            relevant = tuple([fact for fact in bearing if bears_on(fact, goal, theory, forbidden)])
            if len(relevant) < len(bearing) and self._shortcuts.take(RELEVANCE):
                bearing = relevant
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
            terms += made([values[v] for v in now.footprint.makes if v in values] if now else ())
            gained = [instance(p, values) for p in _learnt_before(session.role, position)]
            terms += terms_in(gained)
            facts += assertions_in(gained)
        return terms, facts

    def _overheard(self, system: System, *, with_senders: bool) -> Iterator[Assertion]:
        for session, position in system.seen:
            action = self._protocol.sessions[session].role.at(position) if session >= 0 else None
            if isinstance(action, Send):
                values = system.values[session]
                if action.assertion:
                    yield instance(action.assertion, values)
                if with_senders and not action.is_anonymous:
                    yield from (Sent(values[ID], instance(p, values)) for p in action.parts)


@cached(2**12)
def _learnt_before(role: Role, position: int) -> list[Node]:
    return [part for action in role.past(position) for part in learnt(action)]


@cached(2**10)
def self_sufficient(protocol: Protocol, session: Session) -> frozenset[int]:
    """The positions whose terms the session derives from its own past, whatever it was sent.

    Deduction is closed under substitution, and more knowledge takes no term away. So a derivation
    that treats each variable as a name holds in every run.
    """
    role = session.role
    names: dict[Term, Term] = {
        v: Name(MARK + v.name, AGENT) for v in role.variables if v.sort == AGENT
    }
    names.update(session.given.items())
    player = names[ID]
    written = walk(*[part for action in role.action_at.values() for part in action.parts])
    agents: list[Term] = [
        *[n for n in written if isinstance(n, Name) and n.sort == AGENT],
        INTRUDER,
    ]
    agents += [agent for v, agent in names.items() if v.head[1] == AGENT]
    agents += [n for n in walk(*names.values()) if isinstance(n, Name) and n.sort == AGENT]
    holdings = protocol.holdings.get(session.agent or INTRUDER) if session.agent else None
    start: list[Term] = [*protocol.constants, *(holdings or protocol.common).terms, *names.values()]
    start += [key for a in agents for key in (a, apply(PK, a), apply(SHK, player, a))]
    lines = [(0, Deduction([*start, apply(SK, player)], None, protocol.algebra))]
    found = set()
    for position, known in lines:  # the list grows as branches are met
        while action := role.at(position):
            checkpoint()
            if position in role.else_of:
                lines.append((role.else_of[position], known))
            own = action.footprint
            gained = (*terms_in(own.learns), *made(own.makes))
            later = Deduction([substitute(term, names) for term in gained], known)
            if all(later.derives(substitute(term, names)) for term in terms_in(own.needs)):
                found.add(position)
            if own.are_local:
                later = Deduction([*own.gathers, EMPTY] if own.gathers else [], known)
            elif isinstance(action, Match):  # it passes only if the agent derives the term
                later = Deduction([substitute(action.pattern, names)], known)
            known, position = later, position + 1
    return frozenset(found)
