"""Finding witnesses that make a goal follow from the facts by introduction rules alone.

The search is depth first over an agenda of tasks, without recursion. When a task fails, it goes
back to the latest choice that had a part in the failure (conflict-directed backjumping), so that
the independent parts of a large conjunction are never tried in combination.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Final, NamedTuple

from smtassert.bounds import MOST_SUM_GUESSES, MOST_SUM_SPLITS
from smtassert.budget import checkpoint
from smtassert.model.calculus import EXISTS_ELIM
from smtassert.prover.derivation import Derivation
from smtassert.prover.facts import Facts
from smtassert.prover.goals import Subgoal, goal_of, pattern
from smtassert.prover.witnesses.unification import Alternatives, Bindings, Pair, without_vars
from smtassert.syntax.assertions import And, Assertion, Eq, Exists, Or, Says
from smtassert.syntax.nodes import walk
from smtassert.syntax.substitution import canonical, instantiate
from smtassert.syntax.terms import SUM, Term

# The stages of the agenda. Those that leave less to choose come first.
_START, _FORCED, _MATCH, _CHOOSE, _HARD, _HARDER, _JOINED, _DEFINED = range(8)
_STAGES: Final = {And: _FORCED, Exists: _FORCED, Eq: _FORCED, Or: _CHOOSE}

SUM_BOUND: Final = (
    "a witness under sum may not be made of the terms at hand "
    f"(up to {MOST_SUM_SPLITS:,} splits of a sum and {MOST_SUM_GUESSES} guesses are tried)"
)

Task = tuple[int, Any]
# For each stage, a linked list of: a task's subject, the level that set it, and the rest.
Agenda = tuple[Any, ...]


class Matched(NamedTuple):
    """A `fact` that gives a goal, since it matches `part`: the goal, or its tail."""

    fact: Derivation
    part: Assertion


@dataclass(slots=True)
class _Level:
    alternatives: Iterator[Sequence[Task]]
    reads: Sequence[Term]
    agenda: Agenda
    bound: int
    blamed: int


class WitnessSearch:
    """One search for the witnesses of a goal.

    `choices` says how each subgoal was met: by a fact, by one of its parts, or by a signing key.
    It has None where only one rule applies. A granted predicate is tried last, as it may be a lie.
    With `hiding`, a witness counts as equal to itself. `wants_hiding` says that this might help.
    """

    def __init__(self, facts: Facts, hiding: bool = False) -> None:
        self.facts = facts
        self.bindings = Bindings(facts.equations)
        self.choices: dict[Subgoal, Matched | Subgoal | Term | None] = {}
        self.wants_hiding = False
        self._hiding = hiding
        self._alternatives: Alternatives | None = None
        self._missed_sum = False

    @property
    def cut_short(self) -> bool:
        return self._missed_sum or (self._alternatives is not None and self._alternatives.cut_short)

    def solves(self, goal: Subgoal) -> bool:
        return any(True for _ in self.solutions(goal))

    def solutions(
        self, goal: Subgoal, wanted: Sequence[Term] = (), start: Sequence[Pair] = ()
    ) -> Iterator[None]:
        """Stop at each solution that unifies the pairs in `start`.

        Some that give `wanted` no new values are passed over.
        """
        bindings = self.bindings
        hard = bindings.unify(start)
        if hard is None:
            return
        levels: list[_Level] = []
        agenda = _with_tasks(
            (None,) * (_DEFINED + 1), [_task(goal), *[(_START, pair) for pair in hard]], 0
        )
        while True:
            checkpoint()
            stage = next((stage for stage, tasks in enumerate(agenda) if tasks), None)
            blamed = None
            if stage is None:
                yield
                blamed = bindings.levels(wanted)
            else:
                subject, origin, rest = agenda[stage]
                agenda = (*agenda[:stage], rest, *agenda[stage + 1 :])
                alternatives, reads = self._start(stage, subject)
                levels.append(_Level(alternatives, reads, agenda, len(bindings.values), origin))
            tasks = self._advance(levels, blamed)
            if tasks is None:
                return
            agenda = _with_tasks(levels[-1].agenda, tasks, 1 << (len(levels) - 1))

    def _advance(self, levels: list[_Level], blamed: int | None) -> Sequence[Task] | None:
        """The next alternative of the last level, or of the latest one that is `blamed`."""
        bindings = self.bindings
        while blamed != 0:
            if blamed is not None:
                del levels[blamed.bit_length() :]
                levels[-1].blamed |= blamed ^ (1 << (len(levels) - 1))
            level = levels[-1]
            bindings.undo(level.bound)
            bindings.level_bit = 1 << (len(levels) - 1)
            tasks = next(level.alternatives, None)
            if tasks is not None:
                return tasks
            bindings.undo(level.bound)
            blamed = level.blamed | bindings.levels(level.reads)
        return None

    def _start(self, stage: int, subject: Any) -> tuple[Iterator[Sequence[Task]], Sequence[Term]]:
        """The ways to do a task, and the terms whose values they depend on."""
        if stage == _DEFINED:
            return self._defined(subject), subject
        if stage == _JOINED:
            return self._joined(subject), subject
        if stage in (_START, _HARD, _HARDER):
            return self._hard(stage, subject), subject
        return self._goal(subject), subject.assertion.free

    def _goal(self, goal: Subgoal) -> Iterator[Sequence[Task]]:
        assertion = goal.assertion
        if not assertion.has_vars and (fact := self.facts.known.get(canonical(assertion))):
            self.choices[goal] = Matched(fact, assertion)
            yield ()
            return
        if goal.cases and (case := self._known_case(goal)):
            self.choices[goal] = case
            yield [_task(case)]
            return
        if isinstance(assertion, Eq):
            self.choices[goal] = None
            yield from self._unifying([assertion.children], (_DEFINED, assertion.children))
            return
        for part in self._matchable(goal):
            yield from self._matching(goal, part)
        if isinstance(assertion, Or):
            for case in goal.parts:
                self.choices[goal] = case
                yield [_task(case)]
        elif isinstance(assertion, Says):
            for key in self.facts.signers:
                self.choices[goal] = key
                speakers = (assertion.children[0], key.children[0])
                yield from self._unifying([speakers], _task(goal.parts[0]))
        elif goal.parts or self.facts.is_granted(assertion):
            self.choices[goal] = None
            yield [_task(part) for part in goal.parts]

    def _known_case(self, goal: Subgoal) -> Subgoal | None:
        cases, known = goal.cases, self.facts.known
        fewer = cases if len(cases) <= len(known) else known
        return next((cases[case] for case in fewer if case in cases and case in known), None)

    def _matchable(self, goal: Subgoal) -> Sequence[Assertion]:
        """What a fact may match. Chains nest to the right, so their tails count."""
        assertion = goal.assertion
        if isinstance(assertion, Or):
            cases = assertion.children
            return [Or.of(cases[-n:]) for n in sorted(self.facts.widths[Or]) if n <= len(cases)]
        if isinstance(assertion, Exists):
            widths = [n for n in sorted(self.facts.widths[Exists]) if n <= len(goal.vars)]
            return [instantiate(assertion, goal.vars[:-n]) for n in widths]
        return () if isinstance(assertion, And) else (assertion,)

    def _matching(self, goal: Subgoal, part: Assertion) -> Iterator[Sequence[Task]]:
        skeleton, terms = pattern(part)
        for fact in self.facts.candidates(skeleton, map(self.bindings.resolve, terms)):
            self.choices[goal] = Matched(fact, part)
            yield from self._unifying(list(zip(terms, pattern(fact.conclusion).terms, strict=True)))

    def _unifying(self, pairs: Sequence[Pair], *then: Task) -> Iterator[Sequence[Task]]:
        bound = len(self.bindings.values)
        hard = self.bindings.unify(pairs)
        if hard is None:
            self.bindings.undo(bound)
        else:
            yield [*then, *[(_HARD, pair) for pair in hard]]

    def _hard(self, stage: int, pair: Pair) -> Iterator[Sequence[Task]]:
        bound = len(self.bindings.values)
        hard = self.bindings.unify([pair])
        if hard is None:
            return
        if len(hard) != 1 or len(self.bindings.values) > bound:
            yield [(_HARD, easier) for easier in hard]
        elif stage != _HARDER and hard[0][1].has_vars:
            yield [(_HARDER, hard[0])]
        else:
            self._alternatives = self._alternatives or Alternatives(self.facts.equations)
            checks = [(_JOINED, hard[0])] if self.facts.equations.sums.relations else []
            for pairs in self._alternatives.alternatives(*hard[0]):
                checkpoint()
                yield from self._unifying(pairs, *checks)

    def _joined(self, pair: Pair) -> Iterator[Sequence[Task]]:
        """Past a bound on the laws of sum, two equal sums may have no proof in the graph."""
        if self.facts.equations.interchangeable(*map(self.bindings.final, pair)):
            yield ()
        else:
            self._missed_sum = True

    def _defined(self, sides: Pair) -> Iterator[Sequence[Task]]:
        equations = self.facts.equations
        value = self.bindings.resolve(sides[0])
        if equations.is_defined(without_vars(value)):
            yield ()
            return
        # Only a sum can be defined through parts that it does not show.
        sums = [term for term in walk(value) if isinstance(term, Term) and term.op == SUM]
        if any(term.has_vars or not equations.sums.spellings(term)[1] for term in sums):
            # Another value or spelling may complete a sum that an equality has made defined.
            parts = [part for term in equations.anchored_sums() for part in term.children]
            self._missed_sum |= not all(map(equations.is_defined, parts))
        if EXISTS_ELIM not in self.facts.forbidden and all(
            equations.is_defined(without_vars(side)) for side in sides
        ):
            self.wants_hiding = True
            if self._hiding:
                yield ()


def satisfies(facts: Facts, assertion: Assertion) -> bool:
    """Whether the assertion plainly holds, so that learning it would add nothing."""
    if isinstance(assertion, Eq):
        left, right = assertion.children
        return facts.equations.interchangeable(left, right) and facts.equations.is_defined(left)
    return canonical(assertion) in facts.known or WitnessSearch(facts).solves(goal_of(assertion))


def _task(goal: Subgoal) -> Task:
    return _STAGES.get(type(goal.assertion), _MATCH), goal


def _with_tasks(agenda: Agenda, tasks: Sequence[Task], origin: int) -> Agenda:
    if not tasks:
        return agenda
    stages = list(agenda)
    for stage, subject in reversed(tasks):
        stages[stage] = (subject, origin, stages[stage])
    return tuple(stages)
