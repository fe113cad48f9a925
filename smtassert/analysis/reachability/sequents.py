"""What an agent knows in a sketch, cut down to what can bear on a claim."""

from __future__ import annotations

from collections.abc import Iterable
from functools import lru_cache
from typing import Any, Final, NamedTuple

from smtassert.analysis.reachability.sketches import Sketch, instance
from smtassert.analysis.reachability.unknowns import generic, made_in
from smtassert.kernel.proof import Knowledge
from smtassert.kernel.sealing import Sealer
from smtassert.protocol.knowledge import learn
from smtassert.protocol.model import Protocol
from smtassert.protocol.roles import INSERT, RECEIVE, SEND
from smtassert.syntax.assertions import Assertion, Eq, Exists, Pred, Rule, Sent, revealed
from smtassert.syntax.nodes import Node, walk
from smtassert.syntax.terms import INTRUDER, Name, Term, Var, is_sum

EQUALITY: Final = "="
SENT: Final = "sent"
_BUILT_IN_TOPICS: Final[dict[type, str]] = {Eq: EQUALITY, Sent: SENT}


class Holding(NamedTuple):
    """An agent's `X` and `Φ`. `terms` leaves out the initial ones, which `start` has."""

    start: Knowledge
    terms: tuple[Term, ...]
    facts: tuple[Assertion, ...]

    def knowledge(self, extra: Iterable[Term] = ()) -> Knowledge:
        """With each unknown of the terms as a made name. The facts must be ground."""
        return learn(self.start, (*map(generic, self.terms), *extra), self.facts)


def topic(node: Node) -> str | None:
    """The predicate of an atomic assertion, with `=` and `sent` as two more."""
    return node.head if isinstance(node, Pred) else _BUILT_IN_TOPICS.get(type(node))


@lru_cache(maxsize=2**14)
def topics(node: Node) -> frozenset[str]:
    return frozenset(filter(None, map(topic, walk(node))))


def theory_topics(theory: Iterable[Rule]) -> frozenset[str]:
    sides = [side for rule in theory for side in (rule.premise, rule.conclusion)]
    return frozenset().union(*map(topics, sides))


@lru_cache(maxsize=2**14)
def has_sum(node: Node) -> bool:
    return any(map(is_sum, walk(node)))


class Holdings:
    """Works out `Holding`s for the sketches of one protocol."""

    def __init__(self, protocol: Protocol) -> None:
        self._initial = {a: protocol.initial_knowledge(a, parameters=True) for a in protocol.agents}
        self._starts = {
            agent: learn(Knowledge(known.terms, (), known.theory, known.seal))
            for agent, known in self._initial.items()
        }
        self._played = {
            agent: [i for i, session in enumerate(protocol.sessions) if session.agent is agent]
            for agent in protocol.agents
        }
        self._always = theory_topics(protocol.theory) | {EQUALITY}

    def start(self, agent: Name) -> Knowledge:
        return self._starts[agent]

    def of(self, sketch: Sketch, agent: Name, claim: Node | None) -> Holding:
        """What the agent has that can bear on a term, an assertion, or with None on equalities.

        A fact with no equality, and no predicate that the claim or the theory has, adds nothing to
        a proof. Nor does a bare `sent` fact unless they have `sent`, as it has no rules of its own.
        """
        terms, facts = self._own(sketch, agent)
        wanted = self._always | (topics(claim) if claim else frozenset())
        if agent is INTRUDER:
            terms += [term for message in sketch.heard for term in message]
            facts += _overheard(sketch, with_senders=SENT in wanted)
            values = [value for bound in sketch.values for value in bound.values()]
            terms += [name for value in values for name in made_in(value)]
        bearing = [] if claim and claim.is_term else [f for f in facts if topics(f) & wanted]
        return Holding(self._starts[agent], tuple(terms), tuple(bearing))

    def _own(self, sketch: Sketch, agent: Name) -> tuple[list[Term], list[Assertion]]:
        terms: list[Term] = []
        facts = list(self._initial[agent].assertions)
        for session in self._played[agent]:
            values, position = sketch.values[session], sketch.positions[session]
            actions = sketch.protocol.sessions[session].role.actions
            # The fresh values of the action under way are bound before it happens.
            terms += [values[v] for a in actions[: position + 1] for v in a.fresh if v in values]
            for action in actions[:position]:
                if action.kind == RECEIVE and action.term:
                    terms.append(instance(action.term, values))
                if action.kind in (RECEIVE, INSERT) and action.assertion:
                    facts.append(instance(action.assertion, values))
                    terms += revealed(facts[-1]) if action.kind == RECEIVE else ()
        return terms, facts


def _overheard(sketch: Sketch, *, with_senders: bool) -> list[Assertion]:
    facts: list[Assertion] = []
    for place in sketch.origins:
        action, values = sketch.action(place), sketch.values[place.session]
        if action.assertion:
            facts.append(instance(action.assertion, values))
        if with_senders and action.kind == SEND:
            sender = sketch.protocol.sessions[place.session].agent
            facts += [Sent(sender, instance(part, values)) for part in action.parts]
    return facts


def relaxed(claim: Assertion, sealer: Sealer) -> Assertion | None:
    """A claim without unknowns that follows from each instance of this one, if there is one.

    Each unknown becomes a quantified variable. So does a whole term that may be sealed, for the
    agent may see it as an atom. `sealer` must seal at least what is sealed in every instance.
    """
    hidden: dict[Term, Var] = {}

    def relax(node: Any) -> Any:
        if not node.has_slots:
            return node
        is_closed = node.is_term and not any(isinstance(variable, Var) for variable in node.free)
        if is_closed and (not node.children or is_sum(node) or sealer.is_sealed(generic(node))):
            return hidden.setdefault(node, Var(f"?{len(hidden)}"))
        return node.rebuild([relax(child) for child in node.children])

    # Sealing takes held terms out of a sum that has variables, which no variable can stand for.
    sums = [node for node in walk(claim) if is_sum(node) and node.has_slots]
    if any(isinstance(variable, Var) for node in sums for variable in node.free):
        return None
    body = relax(claim)
    return Exists.of(list(hidden.values()), body)
