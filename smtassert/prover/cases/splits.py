"""Proof by cases, `or_elim`: splitting disjunctions until every case is closed, or one is not.

Those nearest to the goal go first. A split whose case plays no part in closing it is dropped with
its other cases untried (backjumping), so a proof splits only what it needs.
"""

from __future__ import annotations

import itertools
import math
import random
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Final, NamedTuple

from smtassert.budget import checkpoint
from smtassert.model.calculus import OR_ELIM
from smtassert.prover.cases.context import CaseContext
from smtassert.prover.derivation import Derivation
from smtassert.prover.facts import Facts
from smtassert.prover.witnesses.search import satisfies
from smtassert.syntax.assertions import And, Assertion, Eq, Pred, Rule, Says, Sent
from smtassert.syntax.nodes import Node, walk
from smtassert.syntax.substitution import canonical, mentions_bound_variable
from smtassert.syntax.terms import Term, is_basic

# A class of terms by one of its members, a whole assertion, or the name of a predicate.
Topic = Node | str


class Topics:
    """An index of which disjunctions bear on which. It orders the search and decides nothing.

    Disjunctions are in canonical form. Basic names are no topic: they would link everything.
    """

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


_MOST_PROBED: Final = 6


class OpenCase(NamedTuple):
    """A case of each disjunction, under which the goal was not derived. See `CaseContext`."""

    choices: tuple[tuple[Assertion, Assertion], ...]
    bound_met: str

    @property
    def cases(self) -> list[Assertion]:
        return [chosen for _, chosen in self.choices]


@dataclass
class _Split:
    disjunction: Derivation
    mark: int
    opened: int
    results: list[Derivation] = field(default_factory=list)

    @property
    def case(self) -> Assertion:
        case: Assertion = self.disjunction.conclusion.children[len(self.results)]
        return case


class CaseSplits:
    """One proof by cases. It splits the `needed` disjunctions before any other."""

    def __init__(
        self, context: CaseContext, topics: Topics, goal: Assertion, needed: Sequence[Assertion]
    ) -> None:
        self._context = context
        self._facts = context.facts
        self._topics = topics
        self._goal = goal
        self._needed = dict.fromkeys(needed)
        self._splits: list[_Split] = []
        self._settled: dict[Derivation, None] = {}

    def run(self, most_splits: float = math.inf) -> Derivation | OpenCase | None:
        """The goal's derivation, or a case without one, or None if `most_splits` were too few."""
        start = self._facts.trail.mark()
        outcome = self._search(most_splits)
        self._facts.trail.undo(start)
        return outcome

    def _search(self, most_splits: float) -> Derivation | OpenCase | None:
        facts, splits = self._facts, self._splits
        proved = self._context.derive(self._goal)
        while True:
            checkpoint()
            if proved:
                if whole := self._close(proved):
                    return whole
            elif disjunction := self._choose():
                most_splits -= 1
                if most_splits < 0:
                    return None
                facts.trail.put(self._settled, disjunction, None)
                splits.append(_Split(disjunction, facts.trail.mark(), len(facts.openings)))
            else:
                choices = tuple([(split.disjunction.conclusion, split.case) for split in splits])
                return OpenCase(choices, self._context.bound_met)
            proved = self._enter(splits[-1])

    def _enter(self, split: _Split) -> Derivation | None:
        """Derive the goal in the split's case. One that is absurd on sight is not taken in."""
        facts, case = self._facts, split.case
        if isinstance(case, Eq) and (
            clash := facts.equations.clash_with(facts.assumptions.assumed(case))
        ):
            # The equalities that were proved on the way serve the split's other cases too.
            split.mark = facts.trail.mark()
            return Derivation("absurd", self._goal, [clash])
        self._context.assume(case)
        return self._context.derive(self._goal)

    def _close(self, proved: Derivation) -> Derivation | None:
        """Leave the closed case. Give the whole derivation, unless another case comes next."""
        facts, splits = self._facts, self._splits
        while splits:
            split = splits[-1]
            proved = facts.discharged(proved, split.opened)
            facts.trail.undo(split.mark)
            if proved.rests_on & facts.assumptions.case_bit(split.case):
                split.results.append(proved)
                cases = split.disjunction.conclusion.children
                if len(split.results) < len(cases):
                    return None
                proved = Derivation(OR_ELIM, self._goal, [split.disjunction, *split.results])
                proved.rests_on = split.disjunction.rests_on
                for case, result in zip(cases, split.results, strict=True):
                    proved.rests_on |= result.rests_on & ~facts.assumptions.case_bit(case)
            splits.pop()
        return proved

    def _choose(self) -> Derivation | None:
        """The next disjunction: if possible, one that the cases so far leave a single way."""
        recent = (split.disjunction.conclusion for split in self._splits[: -_MOST_PROBED - 1 : -1])
        neighbours = itertools.chain.from_iterable(map(self._topics.neighbours, recent))
        near = self._open_among(filter(self._needed.__contains__, neighbours))
        if probed := list(dict.fromkeys(itertools.islice(near, _MOST_PROBED))):
            return probed[0] if len(probed) == 1 else min(probed, key=self._ways)
        rest = filter(self._is_open, self._facts.disjunctions)
        return next(self._open_among(self._needed), None) or next(rest, None)

    def _open_among(self, disjunctions: Iterable[Assertion]) -> Iterator[Derivation]:
        known = self._facts.known
        return filter(self._is_open, (known[each] for each in disjunctions if each in known))

    def _is_open(self, disjunction: Derivation) -> bool:
        if disjunction in self._settled:
            return False
        cases = disjunction.conclusion.children
        is_assumed = any(canonical(case) in self._facts.known for case in cases)
        if is_assumed or any(satisfies(self._facts, case) for case in cases):
            self._facts.trail.put(self._settled, disjunction, None)
            return False
        return True

    def _ways(self, disjunction: Derivation) -> int:
        """How many of its cases are not absurd at once."""
        ways = 0
        for case in disjunction.conclusion.children:
            with self._context.assuming(case):
                ways += not self._facts.are_absurd
        return ways


def learn_common_ground(context: CaseContext, topics: Topics) -> None:
    """Prove once what all the cases of a disjunction agree on: Stålmarck's dilemma rule.

    It keeps a chain of disjunctions whose cases meet again from doubling the proof at each link.
    """
    for fact in context.facts.disjunctions:
        needed = [canonical(fact.conclusion)]
        for claim in _common_ground(context, fact.conclusion):
            proved = CaseSplits(context, topics, claim, needed).run(most_splits=1)
            if isinstance(proved, Derivation):
                context.learn([proved])


def _common_ground(context: CaseContext, disjunction: Assertion) -> list[Assertion]:
    facts = context.facts
    terms = [term for term in walk(disjunction) if isinstance(term, Term)]
    terms = [term for term in terms if set(term.free) <= set(disjunction.free)]
    claims: list[Assertion] | None = None
    for case in disjunction.children:
        mark, count, opened = facts.trail.mark(), len(facts.known), len(facts.openings)
        context.assume(case)
        if not facts.are_absurd and claims is None:
            local = {witness for each in facts.openings[opened:] for witness in each.witnesses}
            news = [fact.conclusion for fact in itertools.islice(facts.known.values(), count, None)]
            claims = [new for new in news if local.isdisjoint(new.free) and type(new) is not And]
            claims += _equalities(context, terms)
        elif claims:
            claims = [claim for claim in claims if context.derive(claim)]
        facts.trail.undo(mark)
    return claims or []


def _equalities(context: CaseContext, terms: list[Term]) -> list[Assertion]:
    found: list[Assertion] = []
    for pair in itertools.combinations(terms, 2):
        checkpoint()
        if context.facts.equations.interchangeable(*pair):
            found.append(Eq(*pair))
    return found


def random_cases(
    context: CaseContext, topics: Topics, fallback: OpenCase, attempts: int
) -> Iterator[None]:
    """Stop in random cases that are not absurd. At a dead end, `fallback` stands in."""
    facts, generator = context.facts, random.Random(0)
    safe = {canonical(disjunction): case for disjunction, case in fallback.choices}
    clusters = _clusters(context, topics)
    for _ in range(attempts):
        start, listed = facts.trail.mark(), len(facts.disjunctions)
        for cluster in clusters:
            mark = facts.trail.mark()
            if not all(_assume_any(context, each, generator) for each in cluster):
                facts.trail.undo(mark)
                context.assume(*[safe.get(each, each.children[0]) for each in cluster])
        nested = (fact.conclusion for i, fact in enumerate(facts.disjunctions) if i >= listed)
        if all(_assume_any(context, each, generator) for each in nested) and not facts.are_absurd:
            yield
        facts.trail.undo(start)


def _clusters(context: CaseContext, topics: Topics) -> list[list[Assertion]]:
    """The disjunctions, in groups that bear on each other."""
    known = context.facts.known
    placed: set[Assertion] = set()
    clusters = []
    for fact in context.facts.disjunctions:
        first = canonical(fact.conclusion)
        if first not in placed:
            near = dict.fromkeys([first, *topics.around(first)])
            clusters.append([each for each in near if each in known and each not in placed])
            placed.update(near)
    return clusters


def _assume_any(context: CaseContext, disjunction: Assertion, generator: random.Random) -> bool:
    facts, cases = context.facts, disjunction.children
    mark = facts.trail.mark()
    for case in generator.sample(cases, len(cases)):
        context.assume(case)
        if not facts.are_absurd:
            return True
        facts.trail.undo(mark)
    return False
