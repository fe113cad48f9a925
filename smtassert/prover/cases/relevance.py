"""Which disjunctions bear on which, and on a goal. This orders the search and decides nothing."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from smtassert.budget import checkpoint
from smtassert.prover.facts import Facts
from smtassert.prover.witnesses.unification import mentions_bound_variable
from smtassert.syntax.assertions import Assertion, Pred, Rule, Says, Sent
from smtassert.syntax.nodes import Node, walk
from smtassert.syntax.substitution import canonical
from smtassert.syntax.terms import Term, is_basic

# A class of terms by one of its members, a whole assertion, or the name of a predicate.
Topic = Node | str


class Topics:
    """Disjunctions are in canonical form. Basic names are no topic: they would link everything."""

    def __init__(self, facts: Facts, rules: Sequence[Rule]) -> None:
        self._facts = facts
        self._rules = rules
        self._of: dict[Assertion, list[Topic]] = {}
        self._about: dict[Topic, list[Assertion]] = {}
        for fact in facts.disjunctions:
            checkpoint()
            self.add(fact.conclusion)

    def add(self, disjunction: Assertion) -> None:
        key = canonical(disjunction)
        if key not in self._of:
            self._of[key] = self._topics(key)
            for topic in self._of[key]:
                self._about.setdefault(topic, []).append(key)

    def neighbours(self, disjunction: Assertion) -> Iterator[Assertion]:
        for topic in self._of.get(canonical(disjunction), ()):
            if not isinstance(topic, str):
                yield from self._about[topic]

    def around(self, goal: Assertion) -> Iterator[Assertion]:
        """The disjunctions that topics link to the goal, the nearest first."""
        topics = self._topics(goal)
        seen: set[Topic] = set(topics)
        found: set[Assertion] = set()
        for topic in topics:
            linked = self._implying(topic) if isinstance(topic, str) else []
            for disjunction in self._about.get(topic, ()):
                if disjunction not in found:
                    found.add(disjunction)
                    linked += [t for t in self._of[disjunction] if not isinstance(t, str)]
                    yield disjunction
            for other in linked:
                if other not in seen:
                    seen.add(other)
                    topics.append(other)

    def _implying(self, predicate: str) -> list[Topic]:
        return [
            topic
            for rule in self._rules
            if predicate in self._topics(rule.conclusion)
            for topic in self._topics(rule.premise)
        ]

    def _topics(self, assertion: Assertion) -> list[Topic]:
        classes = self._facts.equations.graph.classes
        found: dict[Topic, None] = {}
        predicates: dict[Topic, None] = {}
        nodes = list(walk(canonical(assertion)))
        for node in nodes:
            if isinstance(node, Pred | Says | Sent):
                found[node] = predicates[node.head or type(node).__name__] = None
            elif (
                isinstance(node, Term) and not is_basic(node) and not mentions_bound_variable(node)
            ):
                known = classes.get(node)
                topic = known.members[0] if known else node
                if topic not in found and not (known and known.name):
                    found[topic] = None
                    nodes += [a for s in known.shapes.values() for a in s.children] if known else []
        return [*found, *predicates]
