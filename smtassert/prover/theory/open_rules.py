"""When the terms at hand are enough for a rule that fits any term, as `x = x => p(x)` does."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from smtassert.algebra.sums import is_addend
from smtassert.prover.facts import Facts
from smtassert.syntax.assertions import (
    And,
    Assertion,
    Eq,
    Exists,
    Pred,
    Rule,
    Says,
    Sent,
    conjuncts,
)
from smtassert.syntax.nodes import Node, walk
from smtassert.syntax.substitution import canonical
from smtassert.syntax.terms import Term, is_basic


class Openness:
    """What the `rules` and the `goals` can ask of the `facts`."""

    def __init__(self, rules: Sequence[Rule], goals: Sequence[Assertion], facts: Facts) -> None:
        self._rules = rules
        self._goals = goals
        self._facts = facts
        self._concluded = list(walk(*[rule.conclusion for rule in rules]))

    def is_covered(self, rule: Rule) -> bool:
        return self._is_flat() or self._is_asked_at_hand(rule, frozenset())

    def _is_flat(self) -> bool:
        """If nothing takes a term apart, makes one or equates two, `0` does for any new term."""
        nodes = [*walk(*self._goals, *[rule.premise for rule in self._rules]), *self._concluded]
        return not any(map(is_pattern, nodes)) and not any(
            isinstance(node, Eq | Exists) for node in self._concluded
        )

    def _is_asked_at_hand(self, rule: Rule, assumed: frozenset[Rule]) -> bool:
        """Whether the rule only gives predicates, and these are only wanted of terms at hand."""
        if rule in assumed:
            return True
        claims = list(conjuncts(rule.conclusion))
        if not all(isinstance(claim, Pred) for claim in claims) or any(
            map(is_pattern, walk(*claims))
        ):
            return False
        names = {claim.head for claim in claims}
        if any(any(self._loose(canonical(goal), names, frozenset())) for goal in self._goals):
            return False
        for user in self._rules:
            for term in self._loose(canonical(user.premise), names, frozenset()):
                # A rule that hands the term on is asked what its own conclusion is asked.
                is_handed_on = all(term in claim.children for claim in conjuncts(user.conclusion))
                if not is_handed_on or not self._is_asked_at_hand(user, assumed | {rule}):
                    return False
        return True

    def _loose(self, node: Node, names: set[str], fixed: frozenset[Term]) -> Iterator[Term]:
        """The arguments of these predicates that are not sure to be terms at hand."""
        if isinstance(node, Pred) and node.head in names:
            yield from (term for term in node.children if term.free and term not in fixed)
        elif isinstance(node, Assertion):
            if isinstance(node, And):
                stated = filter(self._needs_a_certificate, conjuncts(node))
                fixed = fixed.union(*[part.free for part in stated])
            for child in node.children:
                yield from self._loose(child, names, fixed)

    def _needs_a_certificate(self, claim: Assertion) -> bool:
        """Whether only a certificate can match the claim, which then gives its variables values."""
        if isinstance(claim, Says):
            speaker = claim.children[0]
            if not is_basic(speaker) or any(speaker in key.children for key in self._facts.signers):
                return False
        return (
            isinstance(claim, Pred | Says | Sent)
            and not self._facts.is_granted(claim)
            and not any(type(n) is type(claim) and n.head == claim.head for n in self._concluded)
            and not any(isinstance(n, Term) and n.free and is_addend(n) for n in walk(claim))
        )


def is_pattern(node: Node) -> bool:
    """Whether it is a term with a variable inside."""
    return node.is_term and bool(node.children and node.free)
