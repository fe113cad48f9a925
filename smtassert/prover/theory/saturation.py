"""Applying the background theory until it gives nothing new, or a bound is reached.

A rule is not applied where its conclusion already follows, so a rule with `exists` reuses the
witnesses at hand. Past a bound, rules still apply where they make only the sequent's own terms.
"""

from __future__ import annotations

import itertools
from collections import ChainMap
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Final

from smtassert.bounds import (
    MOST_GENERATIONS,
    MOST_GUESSED_INSTANCES,
    MOST_INSTANCES_PAST_THE_BOUND,
    MOST_LATE_CONCLUSIONS,
    MOST_OPEN_INSTANCES,
    MOST_RECURSIVE_CONCLUSIONS,
)
from smtassert.budget import checkpoint
from smtassert.prover.derivation import Derivation
from smtassert.prover.facts import Facts
from smtassert.prover.goals import pattern, premise_of
from smtassert.prover.theory.generations import Generations
from smtassert.prover.theory.open_rules import Openness
from smtassert.prover.witnesses.introduction import Introduction
from smtassert.prover.witnesses.reflexivity import Hiding, copying_lemma
from smtassert.prover.witnesses.search import SUM_BOUND, WitnessSearch, satisfies
from smtassert.prover.witnesses.unification import ANYTHING, Pair, mentions_bound_variable
from smtassert.syntax.assertions import And, Assertion, Eq, Exists, Or, Rule
from smtassert.syntax.nodes import walk
from smtassert.syntax.substitution import canonical, substitute
from smtassert.syntax.terms import Term, Var

THEORY_BOUND: Final = (
    "the background theory keeps making new terms, and its bound was reached "
    f"({MOST_GENERATIONS} generations, or {MOST_LATE_CONCLUSIONS} late "
    f"or {MOST_RECURSIVE_CONCLUSIONS} recursive conclusions)"
)
OPEN_RULE: Final = (
    "a rule of the background theory fits any term, and only those at hand were tried "
    f"(up to {MOST_OPEN_INSTANCES:,} instances)"
)


class Theory:
    """`bound_met` says why some consequence of the rules may be missing."""

    def __init__(self, facts: Facts, rules: Sequence[Rule], given: Sequence[Assertion]) -> None:
        self.bound_met = ""
        self._facts = facts
        self._rules = rules
        self._generations = Generations(facts, rules, given)
        spelt = [Exists.of(r.variables, And.of([r.premise, r.conclusion])) for r in rules]
        # The terms of the sequent, the goal's first.
        self._known_terms = _ground_terms(*spelt, *given)
        self._terms: Mapping[Term, None] = self._known_terms
        self._openness = Openness(rules, (), facts)
        self._has_open_rule = self._is_bounded = False
        # How many facts there were when the rules were last applied, if they have been.
        self._applied_to: int | None = None
        # The terms that a premise needs reflexivity of, and the variables that stand in for them.
        self._hidden: tuple[Term, ...] = ()
        self._copies: frozenset[Term] = frozenset()

    def consider(self, goal: Assertion) -> None:
        """Count the goal's terms among those at hand."""
        self._terms = ChainMap(self._known_terms, _ground_terms(goal))
        self._openness = Openness(self._rules, [goal], self._facts)
        if self._has_open_rule or self._is_bounded:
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
                    self._apply(rule, self._starts(rule, None if is_all_new else latest))
                if self._is_bounded and not facts.are_absurd:
                    self._apply(rule, self._starts_from_terms(rule))
            if self._hidden and self._applied_to == len(facts.known):
                self._copy_hidden()

    def _apply(self, rule: Rule, starts: Iterable[Sequence[Pair]]) -> None:
        self._generations.date_witnesses()
        variables, premise = premise_of(rule)
        found: dict[Assertion, Derivation] = {}
        lacking: list[Sequence[Pair]] = []
        tries = 0
        for search in self._instances(rule, starts, lacking):
            checkpoint()
            tries += self._is_bounded
            if tries > MOST_INSTANCES_PAST_THE_BOUND:
                break
            values = [search.bindings.final(var) for var in variables]
            result = _conclusion(rule, values)
            if result in found or satisfies(self._facts, result):
                continue
            if self._is_aimed(result) or self._generations.admits(rule, result, values):
                proved = Introduction(search).derivation(premise)
                found[result] = Derivation("theory", result, [proved], values)
            else:
                self._reach_bound()
        for result, derivation in found.items():
            if not isinstance(result, Exists | Or) or not satisfies(self._facts, result):
                self._facts.learn([derivation])
        for start in lacking:
            self._hide_for(rule, start)

    def _starts(self, rule: Rule, latest: list[Assertion] | None) -> Iterator[Sequence[Pair]]:
        """A new instance uses one of the `latest` facts, so each search starts from one."""
        goals = [premise_of(rule)[1]]
        for goal in goals:
            goals += goal.parts
        compound = {type(goal.assertion) for goal in goals} & {Or, Exists}
        if latest is None or any(type(fact) in compound for fact in latest):
            yield ()
            return
        leaves = [pattern(goal.assertion) for goal in goals]
        for fact, (skeleton, terms) in itertools.product(map(pattern, latest), leaves):
            if fact.skeleton is skeleton:
                yield list(zip(terms, fact.terms, strict=True))

    def _starts_from_terms(self, rule: Rule) -> Iterator[Sequence[Pair]]:
        """The ways in which the conclusion can make a term of the sequent."""
        wanted = _conclusion(rule, premise_of(rule)[0])
        for made in dict.fromkeys(pattern(wanted).terms):
            if made.has_vars and not mentions_bound_variable(made):
                yield from ([(made, term)] for term in self._terms if made.op in ("", term.op))

    def _is_aimed(self, result: Assertion) -> bool:
        return self._is_bounded and all(
            node in self._terms for node in walk(result) if node.is_term
        )

    def _instances(
        self, rule: Rule, starts: Iterable[Sequence[Pair]], lacking: list[Sequence[Pair]]
    ) -> Iterator[WitnessSearch]:
        """Stop at each solution of the premise. `lacking` gets the starts that hiding may help."""
        for start in starts:
            for search in self._solutions(rule, start, lacking):
                if not any(search.bindings.resolve(var).has_vars for var in _wanted(rule)):
                    yield search
                    continue
                for choice in self._choices(rule, search):
                    yield from self._solutions(rule, choice, lacking)

    def _solutions(
        self, rule: Rule, start: Sequence[Pair], lacking: list[Sequence[Pair]]
    ) -> Iterator[WitnessSearch]:
        search = WitnessSearch(self._facts)
        for _ in search.solutions(premise_of(rule)[1], _wanted(rule), start):
            yield search
        if search.wants_hiding:
            lacking.append(start)
        if search.cut_short:
            self._meet_bound(SUM_BOUND)

    def _choices(self, rule: Rule, search: WitnessSearch) -> Iterator[Sequence[Pair]]:
        """Values for the conclusion's variables, where the premise's solution leaves some open."""
        facts = self._facts
        facts.trail.set(self, "_has_open_rule", True)
        values = {var: search.bindings.resolve(var) for var in _wanted(rule)}
        known = [fact for fact in facts.known if not isinstance(fact, And)]
        nodes = [ANYTHING, *self._terms, *walk(*known)]
        terms = [
            n
            for n in dict.fromkeys(nodes)
            if isinstance(n, Term) and not mentions_bound_variable(n)
        ]
        if self._openness.is_covered(rule):
            unknowns = [var for var, value in values.items() if value.has_vars]
            values.update(zip(unknowns, unknowns, strict=True))
        else:
            self._meet_bound(OPEN_RULE)
            free = [v for value in values.values() for v in value.free if isinstance(v, Var)]
            unknowns = list(dict.fromkeys(free))
            # The answer cannot be `fails` now, so less is spent on it.
            terms = [term for term in terms if self._generations.of(term) <= 1]
            del terms[max(1, int(MOST_GUESSED_INSTANCES ** (1 / len(unknowns)))) :]
        if len(terms) ** len(unknowns) > MOST_OPEN_INSTANCES:
            self._meet_bound(OPEN_RULE)
        choices = itertools.product(terms, repeat=len(unknowns))
        for choice in itertools.islice(choices, MOST_OPEN_INSTANCES):
            chosen = dict(zip(unknowns, choice, strict=True))
            yield [(var, substitute(value, chosen)) for var, value in values.items()]

    def _hide_for(self, rule: Rule, start: Sequence[Pair]) -> None:
        """Where the premise lacks only reflexivity, arrange for witnesses that will fit it."""
        facts, (variables, premise) = self._facts, premise_of(rule)
        search, lemmas = WitnessSearch(facts, hiding=True), []
        for _ in search.solutions(premise, variables, start):
            hiding = Hiding(search, premise)
            result = _conclusion(rule, [hiding.values.get(var, ANYTHING) for var in variables])
            if hiding.is_needed and hiding.concerns(result):
                facts.trail.set(self, "_hidden", (*dict.fromkeys([*self._hidden, *hiding.hidden]),))
            elif hiding.is_needed and not satisfies(facts, result):
                lemmas.append(hiding.lemma())
        if search.cut_short:
            self._meet_bound(SUM_BOUND)
        for lemma in lemmas:
            self._reopen(lemma)

    def _copy_hidden(self) -> None:
        """A conclusion may be about a variable, which must be as good as the term that it hides.

        One lemma hides all such terms, so that the facts that relate them are kept.
        """
        copies = set(self._copies)
        for quantified, witnesses, _ in self._facts.openings:
            if not copies.isdisjoint(quantified.conclusion.free):
                copies.update(witnesses)
        known = self._facts.known.values()
        originals = [fact for fact in known if copies.isdisjoint(fact.conclusion.free)]
        lemma, is_whole = copying_lemma(self._hidden, originals)
        # A rule that spells a hidden term can relate it to a copy, and copies are not copied again.
        concluded = walk(*[rule.conclusion for rule in self._rules])
        if not is_whole or any(node in self._hidden for node in concluded):
            self._meet_bound(THEORY_BOUND)
        self._reopen(lemma)

    def _reopen(self, lemma: Derivation | None) -> None:
        facts = self._facts
        if lemma is None or canonical(lemma.conclusion) in facts.known:
            return
        if not self._generations.admits_late():
            self._reach_bound()
            return
        opened = len(facts.openings)
        facts.learn([lemma])
        copies = [witness for opening in facts.openings[opened:] for witness in opening.witnesses]
        facts.trail.set(self, "_copies", self._copies.union(copies))

    def _reach_bound(self) -> None:
        self._facts.trail.set(self, "_is_bounded", True)
        self._meet_bound(THEORY_BOUND)

    def _meet_bound(self, reason: str) -> None:
        if reason != self.bound_met:
            self._facts.trail.set(self, "bound_met", reason)


def _conclusion(rule: Rule, values: Sequence[Term]) -> Assertion:
    return substitute(rule.conclusion, dict(zip(rule.variables, values, strict=True)))


def _wanted(rule: Rule) -> list[Term]:
    """The `Var`s of the variables that the conclusion has."""
    pairs = zip(premise_of(rule)[0], rule.variables, strict=True)
    return [var for var, variable in pairs if variable in rule.conclusion.free]


def _ground_terms(*assertions: Assertion) -> dict[Term, None]:
    """Their terms, with `0` for each variable."""
    terms = [node for node in walk(*assertions) if isinstance(node, Term)]
    return {substitute(term, dict.fromkeys(term.free, ANYTHING)): None for term in terms}
