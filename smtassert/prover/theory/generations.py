"""The bounds on a theory that keeps making new terms.

A term that the theory makes is one *generation* younger than those it is made from. Rules that do
not feed themselves need a generation each, and a conclusion past that is *late*.
"""

from __future__ import annotations

import itertools
from collections.abc import Sequence

from smtassert.bounds import (
    LARGEST_LATE_CONCLUSION,
    MOST_GENERATIONS,
    MOST_LATE_CONCLUSIONS,
    MOST_RECURSIVE_CONCLUSIONS,
)
from smtassert.budget import cached, checkpoint
from smtassert.prover.facts import Facts
from smtassert.prover.goals import pattern
from smtassert.prover.theory.open_rules import is_pattern
from smtassert.syntax.assertions import Assertion, Eq, Exists, Pred, Rule, Says, Sent
from smtassert.syntax.nodes import Node, walk
from smtassert.syntax.terms import Term


class Generations:
    def __init__(self, facts: Facts, rules: Sequence[Rule], given: Sequence[Assertion]) -> None:
        self._facts = facts
        self._early = len(rules) + 1
        sides = [side for rule in rules for side in (rule.premise, rule.conclusion)]
        self._of = dict.fromkeys(walk(*given, *sides), 0)
        self._breeders = {r for r in rules if _makes_terms(r) and _feeds_itself(r, rules)}
        concluded = walk(*[rule.conclusion for rule in rules])
        self._concluded = {pattern(n).skeleton for n in concluded if isinstance(n, Exists)}
        self._late_left = MOST_LATE_CONCLUSIONS
        self._bred_left = MOST_RECURSIVE_CONCLUSIONS + len(self._breeders) * len(self._of)
        self._dated_openings = 0

    def of(self, term: Term) -> int:
        return self._of.get(term, 0)

    def admits(self, rule: Rule, result: Assertion, values: Sequence[Term]) -> bool:
        """Whether the bounds leave room for this conclusion, which then takes some."""
        generation = self._date(result, values, 1)
        if generation > self._early:
            is_within = (
                generation <= self._early + MOST_GENERATIONS
                and result.size <= LARGEST_LATE_CONCLUSION
            )
            return is_within and self.admits_late()
        if generation > 1 and rule in self._breeders:
            self._facts.trail.set(self, "_bred_left", self._bred_left - 1)
            return self._bred_left >= 0
        return True

    def admits_late(self) -> bool:
        self._facts.trail.set(self, "_late_left", self._late_left - 1)
        return self._late_left >= 0

    def date_witnesses(self) -> None:
        openings = self._facts.openings
        for quantified, witnesses, _ in openings[self._dated_openings :]:
            is_made = pattern(quantified.conclusion).skeleton in self._concluded
            for witness in witnesses:
                self._date(witness, [quantified.conclusion], int(is_made))
        self._facts.trail.set(self, "_dated_openings", len(openings))

    def _date(self, result: Node, values: Sequence[Node], step: int) -> int:
        """Give the new terms in `result` their generation, and return that of its youngest."""
        young = step + max([self._of.get(term, 0) for term in walk(*values)], default=0)
        terms = [node for node in walk(result) if node.is_term]
        for term in terms:
            if term not in self._of:
                self._facts.trail.put(self._of, term, young)
        return max([self._of[term] for term in terms], default=0)


def _makes_terms(rule: Rule) -> bool:
    equalities = [node for node in walk(rule.premise) if isinstance(node, Eq)]
    return any(isinstance(n, Exists) or is_pattern(n) for n in walk(rule.conclusion, *equalities))


def _feeds_itself(rule: Rule, rules: Sequence[Rule]) -> bool:
    fed: list[Rule] = []
    for source in itertools.chain([rule], fed):
        checkpoint()
        # An equality can make any premise fit.
        if any(isinstance(node, Eq) for node in walk(source.conclusion)):
            return True
        given = _subjects(source.conclusion)
        fed += [r for r in rules if not given.isdisjoint(_subjects(r.premise)) and r not in fed]
    return rule in fed


@cached(2**12)
def _subjects(assertion: Assertion) -> frozenset[object]:
    """What a premise and a conclusion must share for one to meet the other."""
    claims = [node for node in walk(assertion) if isinstance(node, Pred | Says | Sent)]
    return frozenset([claim.head or type(claim) for claim in claims])
