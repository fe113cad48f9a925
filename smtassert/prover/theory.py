"""Applying the background theory until it gives nothing new, or a bound is reached.

A rule is not applied where its conclusion already follows, so a rule with `exists` reuses the
witnesses at hand (the restricted chase). Past a bound, rules still apply where they make only the
sequent's own terms. A rule is *open* if it fits any term, as `x = x => p(x)` does.
"""

from __future__ import annotations

import itertools
from collections import ChainMap
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Final

from smtassert import bounds
from smtassert.algebra.sums import is_addend
from smtassert.budget import cached, checkpoint
from smtassert.prover.derivation import Derivation
from smtassert.prover.facts import Facts
from smtassert.prover.goals import pattern, premise_of
from smtassert.prover.witnesses.introduction import Hiding, Introduction, copying_lemma
from smtassert.prover.witnesses.search import SUM_BOUND, WitnessSearch, satisfies
from smtassert.prover.witnesses.unification import Pair
from smtassert.syntax.assertions import (
    And,
    Assertion,
    Eq,
    Exists,
    Or,
    Pred,
    Rule,
    Says,
    Sent,
    conjuncts,
)
from smtassert.syntax.nodes import Node, walk
from smtassert.syntax.substitution import canonical, mentions_bound_variable, substitute
from smtassert.syntax.terms import ANYTHING, Term, is_basic, vars_of

THEORY_BOUND: Final = (
    "the background theory keeps making new terms, and its bound was reached "
    f"({bounds.MOST_GENERATIONS} generations, or {bounds.MOST_LATE_CONCLUSIONS} late "
    f"or {bounds.MOST_RECURSIVE_CONCLUSIONS} recursive conclusions)"
)
OPEN_RULE: Final = (
    "a rule of the background theory fits any term, and only those at hand were tried "
    f"(up to {bounds.MOST_OPEN_INSTANCES:,} instances)"
)


class Theory:
    """The rules at work in one case. `bound_met` says why a consequence may be missing."""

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
            if tries > bounds.MOST_INSTANCES_PAST_THE_BOUND:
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
        nodes = dict.fromkeys([ANYTHING, *self._terms, *walk(*known)])
        terms = [n for n in nodes if isinstance(n, Term) and not mentions_bound_variable(n)]
        if self._openness.is_covered(rule):
            unknowns = [var for var, value in values.items() if value.has_vars]
            values.update(zip(unknowns, unknowns, strict=True))
        else:
            self._meet_bound(OPEN_RULE)
            unknowns = list(dict.fromkeys(vars_of(*values.values())))
            # The answer cannot be `fails` now, so less is spent on it.
            terms = [term for term in terms if self._generations.of(term) <= 1]
            del terms[max(1, int(bounds.MOST_GUESSED_INSTANCES ** (1 / len(unknowns)))) :]
        if len(terms) ** len(unknowns) > bounds.MOST_OPEN_INSTANCES:
            self._meet_bound(OPEN_RULE)
        choices = itertools.product(terms, repeat=len(unknowns))
        for choice in itertools.islice(choices, bounds.MOST_OPEN_INSTANCES):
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
    """Those variables of `premise_of` that the conclusion has."""
    pairs = zip(premise_of(rule)[0], rule.variables, strict=True)
    return [var for var, variable in pairs if variable in rule.conclusion.free]


def _ground_terms(*assertions: Assertion) -> dict[Term, None]:
    """Their terms, with `0` for each variable."""
    terms = [node for node in walk(*assertions) if isinstance(node, Term)]
    return {substitute(term, dict.fromkeys(term.free, ANYTHING)): None for term in terms}


class Generations:
    """The bounds on a theory that keeps making new terms.

    A term that the theory makes is one *generation* younger than those it is made from. Rules that
    do not feed themselves need a generation each, and a conclusion past that is *late*.
    """

    def __init__(self, facts: Facts, rules: Sequence[Rule], given: Sequence[Assertion]) -> None:
        self._facts = facts
        self._early = len(rules) + 1
        sides = [side for rule in rules for side in (rule.premise, rule.conclusion)]
        self._of = dict.fromkeys(walk(*given, *sides), 0)
        self._recursive = {r for r in rules if _makes_terms(r) and _feeds_itself(r, rules)}
        concluded = walk(*[rule.conclusion for rule in rules])
        self._concluded = {pattern(n).skeleton for n in concluded if isinstance(n, Exists)}
        self._late_left = bounds.MOST_LATE_CONCLUSIONS
        self._recursive_left = bounds.MOST_RECURSIVE_CONCLUSIONS + len(self._recursive) * len(
            self._of
        )
        self._dated_openings = 0

    def of(self, term: Term) -> int:
        return self._of.get(term, 0)

    def admits(self, rule: Rule, result: Assertion, values: Sequence[Term]) -> bool:
        """Whether the bounds leave room for this conclusion, which then takes some."""
        generation = self._date(result, values, 1)
        if generation > self._early:
            is_within = (
                generation <= self._early + bounds.MOST_GENERATIONS
                and result.size <= bounds.LARGEST_LATE_CONCLUSION
            )
            return is_within and self.admits_late()
        if generation > 1 and rule in self._recursive:
            self._facts.trail.set(self, "_recursive_left", self._recursive_left - 1)
            return self._recursive_left >= 0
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


class Openness:
    """The test whether the terms at hand are enough for an open rule, given the `goals`."""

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
