"""Applying the background theory until it gives nothing new, or a bound is reached.

A rule is not applied where its conclusion already follows, so a rule with `exists` reuses the
witnesses at hand. A term that the theory makes is one *generation* younger than those it is made
from. Rules that do not feed themselves need a generation each, and the bounds apply only past that.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from typing import Final

from smtassert.budget import checkpoint
from smtassert.prover.derivation import Derivation
from smtassert.prover.facts import Facts
from smtassert.prover.goals import goal_of, pattern, premise_of
from smtassert.prover.hiding import Hiding
from smtassert.prover.introduction import Solution
from smtassert.prover.search import SUM_BOUND, Search, satisfies
from smtassert.prover.unification import ANYTHING, mentions_bound_variable, without_slots
from smtassert.syntax.assertions import And, Assertion, Eq, Exists, Or, Rule
from smtassert.syntax.nodes import Node, walk
from smtassert.syntax.substitution import canonical, substitute
from smtassert.syntax.terms import Slot, Term

MAX_GENERATIONS: Final = 60
MAX_LATE_CONCLUSIONS: Final = 300
MAX_OPEN_INSTANCES: Final = 2_000

THEORY_BOUND: Final = "the background theory keeps making new terms, and its bound was reached"
OPEN_RULE: Final = (
    "a rule of the background theory fits any term, and only those at hand were tried"
)


class Theory:
    """`doubt` says why some consequence of the rules may be missing."""

    def __init__(self, facts: Facts, rules: Sequence[Rule], given: Sequence[Assertion]) -> None:
        self.doubt = ""
        self._facts = facts
        self._rules = rules
        sides = [side for rule in rules for side in (rule.premise, rule.conclusion)]
        self._generations = dict.fromkeys(walk(*given, *sides), 0)
        self._spelt = [
            canonical(Exists.of(r.variables, And.of([r.premise, r.conclusion]))) for r in rules
        ]
        self._wanted = self._spelt
        self._is_flat, self._has_open_rule = True, False
        self._late_conclusions = 0
        self._dated_openings = 0
        # How many facts there were when the rules were last applied, if they have been.
        self._applied_to: int | None = None
        self._copies: frozenset[Term] = frozenset()

    def consider(self, goal: Assertion) -> None:
        """Count the goal's terms among those at hand."""
        self._wanted = [canonical(goal), *self._spelt]
        self._is_flat = _is_flat(self._rules, goal)
        if self._has_open_rule:
            self._facts.trail.set(self, "_applied_to", None)
            self.saturate()

    def saturate(self) -> None:
        facts = self._facts
        while self._applied_to != len(facts.known) and not facts.are_absurd:
            count = len(facts.known) - (self._applied_to or 0)
            latest = list(itertools.islice(reversed(facts.known), count))[::-1]
            is_all_new = (
                self._applied_to is None
                or self._has_open_rule
                or any(isinstance(fact, Eq) for fact in latest)
            )
            facts.trail.set(self, "_applied_to", len(facts.known))
            for rule in self._rules:
                if not facts.are_absurd:
                    self._apply(rule, None if is_all_new else latest)

    def _apply(self, rule: Rule, latest: list[Assertion] | None) -> None:
        self._date_witnesses()
        found: dict[Assertion, Derivation] = {}
        wants_hiding = False
        for search in self._searches(rule, latest):
            for values, solved in self._instances(rule, search):
                result = substitute(rule.conclusion, dict(zip(rule.variables, values, strict=True)))
                if result not in found and self._is_worth_adding(result, values):
                    if proved := self._premise(rule, values, search if solved else None):
                        found[result] = Derivation("theory", result, [proved], values)
                elif self._late_conclusions > MAX_LATE_CONCLUSIONS and self.doubt == THEORY_BOUND:
                    break
            wants_hiding |= search.wants_hiding
            if search.cut_short:
                self._doubt_that(SUM_BOUND)
        for result, derivation in found.items():
            if not isinstance(result, Exists | Or) or not satisfies(self._facts, result):
                self._facts.learn([derivation])
        if wants_hiding or self._copies:
            self._hide_for(rule)

    def _searches(self, rule: Rule, latest: list[Assertion] | None) -> Iterator[Search]:
        """A new instance uses one of the `latest` facts, so each search starts from one."""
        _, premise = premise_of(rule)
        goals = [premise]
        for goal in goals:
            goals += goal.parts
        compound = {type(goal.assertion) for goal in goals} & {Or, Exists}
        if latest is None or any(type(fact) in compound for fact in latest):
            yield Search(self._facts)
            return
        leaves = [pattern(goal.assertion) for goal in goals]
        for fact, (skeleton, terms) in itertools.product(map(pattern, latest), leaves):
            if fact.skeleton is skeleton:
                search = Search(self._facts)
                if search.bindings.unify(zip(terms, fact.terms, strict=True)) is not None:
                    yield search

    def _instances(self, rule: Rule, search: Search) -> Iterator[tuple[list[Term], bool]]:
        """Values for the variables, and whether the search has shown that they fit the premise."""
        slots, premise = premise_of(rule)
        pairs = zip(slots, rule.variables, strict=True)
        wanted = [slot for slot, variable in pairs if variable in rule.conclusion.free]
        resolve = search.bindings.resolve
        for _ in search.solutions(premise, wanted):
            free = {v: None for slot in wanted for v in resolve(slot).free if isinstance(v, Slot)}
            if not free:
                yield [search.bindings.final(slot) for slot in slots], True
                continue
            for choice in self._choices(len(free)):
                chosen = dict(zip(free, choice, strict=True))
                yield [without_slots(substitute(resolve(slot), chosen)) for slot in slots], False

    def _premise(self, rule: Rule, values: list[Term], solved: Search | None) -> Derivation | None:
        if solved:
            return Solution(solved).derivation(premise_of(rule)[1])
        goal = goal_of(substitute(rule.premise, dict(zip(rule.variables, values, strict=True))))
        search = Search(self._facts)
        return Solution(search).derivation(goal) if search.solves(goal) else None

    def _choices(self, count: int) -> Iterator[tuple[Term, ...]]:
        """Terms at hand for the variables that a premise leaves open."""
        facts = self._facts
        facts.trail.set(self, "_has_open_rule", True)
        known = (fact for fact in facts.known if not isinstance(fact, And))
        nodes = walk(ANYTHING, *self._wanted, *known)
        terms = [
            term
            for term in nodes
            if isinstance(term, Term)
            and not mentions_bound_variable(term)
            and self._generations.get(term, 0) <= 1
        ]
        if not self._is_flat or len(terms) ** count > MAX_OPEN_INSTANCES:
            self._doubt_that(OPEN_RULE)
        return itertools.islice(itertools.product(terms, repeat=count), MAX_OPEN_INSTANCES)

    def _hide_for(self, rule: Rule) -> None:
        """Where the premise lacks only reflexivity, add a lemma whose witnesses will fit it."""
        facts, (slots, premise) = self._facts, premise_of(rule)
        search, lemmas = Search(facts, hiding=True), []
        for _ in search.solutions(premise, slots):
            hiding = Hiding(search, premise)
            if not hiding.is_needed:
                continue
            values = [hiding.values.get(slot, ANYTHING) for slot in slots]
            result = substitute(rule.conclusion, dict(zip(rule.variables, values, strict=True)))
            if hiding.concerns(result):
                # The conclusion is about the variable, which must be as good as what it hides.
                known = facts.known.values()
                hiding.copy(fact for fact in known if self._copies.isdisjoint(fact.conclusion.free))
            elif satisfies(facts, result):
                continue
            if hiding.cut_short:
                self._doubt_that(THEORY_BOUND)
            lemmas.append(hiding.lemma())
        for lemma in lemmas:
            if lemma and canonical(lemma.conclusion) not in facts.known and self._may_add_late():
                opened = len(facts.openings)
                facts.learn([lemma])
                copies = [w for opening in facts.openings[opened:] for w in opening.witnesses]
                facts.trail.set(self, "_copies", self._copies.union(copies))

    def _is_worth_adding(self, result: Assertion, values: Sequence[Term]) -> bool:
        checkpoint()
        if satisfies(self._facts, result):
            return False
        lateness = self._date(result, values) - len(self._rules) - 1
        if lateness > MAX_GENERATIONS:
            self._doubt_that(THEORY_BOUND)
            return False
        return lateness <= 0 or self._may_add_late()

    def _may_add_late(self) -> bool:
        self._facts.trail.set(self, "_late_conclusions", self._late_conclusions + 1)
        if self._late_conclusions > MAX_LATE_CONCLUSIONS:
            self._doubt_that(THEORY_BOUND)
        return self._late_conclusions <= MAX_LATE_CONCLUSIONS

    def _date(self, result: Node, values: Sequence[Node]) -> int:
        """Give the new terms in `result` their generation, and return that of its youngest."""
        generations = self._generations
        young = 1 + max([generations.get(term, 0) for term in walk(*values)], default=0)
        terms = [node for node in walk(result) if node.is_term]
        return max([generations.setdefault(term, young) for term in terms], default=0)

    def _date_witnesses(self) -> None:
        openings = self._facts.openings
        for quantified, witnesses, _ in openings[self._dated_openings :]:
            for witness in witnesses:
                self._date(witness, [quantified.conclusion])
        self._facts.trail.set(self, "_dated_openings", len(openings))

    def _doubt_that(self, reason: str) -> None:
        if reason != self.doubt:
            self._facts.trail.set(self, "doubt", reason)


def _is_flat(rules: Sequence[Rule], goal: Assertion) -> bool:
    """Whether the terms at hand are enough for a rule that fits any term.

    If nothing takes a term apart, makes one or equates two, `0` does as well as any new term.
    """
    conclusions = [rule.conclusion for rule in rules]
    nodes = walk(goal, *[rule.premise for rule in rules], *conclusions)
    return not any(node.is_term and node.children and node.free for node in nodes) and not any(
        isinstance(node, Eq | Exists) for node in walk(*conclusions)
    )
