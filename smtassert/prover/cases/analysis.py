"""Settling a goal over all the cases of the knowledge, by the cheapest route that will do.

The independent parts of a goal are settled one by one, so that their cases add up and do not
multiply. Each is tried by direct splitting, and then with Z3.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from functools import cached_property
from typing import TYPE_CHECKING, Final

from smtassert.bounds import MOST_OTHER_CASES
from smtassert.model.calculus import EXISTS_ELIM, STRIP
from smtassert.prover.cases.context import RELATION_BOUND, CaseContext, strengthened
from smtassert.prover.cases.splits import (
    CaseSplits,
    OpenCase,
    Topics,
    learn_common_ground,
    random_cases,
)
from smtassert.prover.derivation import Derivation, new_variable
from smtassert.prover.facts import Facts
from smtassert.prover.goals import Subgoal, goal_of
from smtassert.prover.solvers import Z3, term_proofs
from smtassert.prover.terms import horn_clauses
from smtassert.prover.witnesses.search import SUM_BOUND, satisfies
from smtassert.prover.witnesses.unification import Bindings
from smtassert.syntax.assertions import And, Assertion, Eq, Exists, Or, Says
from smtassert.syntax.substitution import canonical, substitute
from smtassert.syntax.terms import ANYTHING, NONCE, LogicVar, Name, Term, vars_of

if TYPE_CHECKING:
    from smtassert.prover.smt.problem import Core

ABSURDITY: Final = Eq(ANYTHING, Name("1", NONCE))
# Starting Z3 costs about as much as this many splits.
FEW_SPLITS: Final = 24
# Direct splitting starts with this many of the disjunctions around the goal.
_NEAREST: Final = 4
# Past this, it pays to learn what the cases of each disjunction have in common.
_SPLITS_FOR_EACH_NEEDED: Final = 10


class Cases:
    """Case analysis of one knowledge. The native `solver` yields to Z3 past `direct_splits`."""

    def __init__(
        self, context: CaseContext, solver: str, direct_splits: float = FEW_SPLITS
    ) -> None:
        self.context = context
        self.solver = solver
        self._direct_splits = 0 if solver == Z3 else direct_splits
        self._forgets = False

    def forget_earlier_questions(self) -> None:
        """Keep the cases that a reader is shown from depending on what this process did before."""
        self._forgets = True

    @cached_property
    def topics(self) -> Topics:
        return Topics(self.context.facts, self.context.rules)

    def settle(self, goal: Assertion) -> Derivation | OpenCase:
        """A derivation of the sealed goal with no open assumption, or a case that has none."""
        context, facts = self.context, self.context.facts
        if context.theory:
            context.theory.consider(goal)
        outcome: Derivation | OpenCase | None = None
        if self.solver != Z3:
            outcome = context.derive(goal)
            if outcome is None and not facts.disjunctions:
                outcome = OpenCase((), context.bound_met)
        outcome = outcome or self._by_parts(goal) or self._by_cases(goal)
        if isinstance(outcome, OpenCase) and outcome.bound_met and self.solver == Z3:
            # Z3 knows nothing of the bounds, and its case may meet one that the first does not.
            outcome = (self._directly(goal, FEW_SPLITS) if outcome.choices else None) or outcome
        if isinstance(outcome, Derivation):
            return facts.discharged(outcome, 0)
        is_about_sums = outcome.bound_met in (RELATION_BOUND, SUM_BOUND)
        return self._reconsidered(goal, outcome) if is_about_sums else outcome

    def _reconsidered(self, goal: Assertion, case: OpenCase) -> OpenCase:
        """This case or another, if the goal fails in one within the bounds on sums."""
        context, facts = self.context, self.context.facts
        with context.assuming(*case.cases):
            sure = self._refuting(goal)
        if not sure and facts.disjunctions:
            mark = facts.trail.mark()
            others = random_cases(context, self.topics, case, MOST_OTHER_CASES)
            sure = next(filter(None, (self._refuting(goal) for _ in others)), None)
            facts.trail.undo(mark)
        return sure or case

    def _refuting(self, goal: Assertion) -> OpenCase | None:
        """The present case, in which every disjunction is split, if the goal is sure to fail."""
        context, facts = self.context, self.context.facts
        with strengthened(context):
            if context.derive(goal) or context.bound_met:
                return None
        choices = [
            (fact.conclusion, case)
            for fact in facts.disjunctions
            for case in fact.conclusion.children
            if canonical(case) in facts.known
        ]
        return OpenCase(tuple(dict(choices).items()), "")

    def _by_parts(self, goal: Assertion) -> Derivation | OpenCase | None:
        context, facts = self.context, self.context.facts
        if not facts.disjunctions:
            return None
        parts = [part for part in independent_parts(facts, goal) if not satisfies(facts, part)]
        if len(parts) < 2 and not (parts and len(parts[0].children) > FEW_SPLITS):
            return None
        lemmas, undecided = [], None
        for part in parts:
            outcome = self._by_cases(part)
            if isinstance(outcome, Derivation):
                lemmas.append(outcome)
            elif not outcome.bound_met:
                return outcome
            else:
                undecided = outcome
        if undecided:
            return undecided
        mark, opened = facts.trail.mark(), len(facts.openings)
        facts.learn(lemmas)
        proved = context.derive(goal)
        proved = proved and facts.discharged(proved, opened)
        facts.trail.undo(mark)
        return proved

    def _by_cases(self, goal: Assertion) -> Derivation | OpenCase:
        if self._direct_splits and (outcome := self._directly(goal, self._direct_splits)):
            return outcome
        if outcome := self._by_wide_cases(goal) or self._with_solver(goal, is_brief=True):
            return outcome
        learn_common_ground(self.context, self.topics)
        outcome = self._with_solver(goal, is_brief=False)
        assert outcome is not None
        return outcome

    def _directly(self, goal: Assertion, most_splits: float) -> Derivation | OpenCase | None:
        near = list(itertools.islice(self.topics.around(goal), _NEAREST))
        return self._split(goal, near, most_splits)

    def _by_wide_cases(self, goal: Assertion) -> Derivation | OpenCase | None:
        """Z3 is slower than direct splitting on a few disjunctions with many cases each."""
        facts = self.context.facts
        if max(facts.widths[Or], default=0) <= FEW_SPLITS:
            return None
        near = list(itertools.islice(self.topics.around(goal), _NEAREST + 1))
        near = near or [canonical(fact.conclusion) for fact in facts.disjunctions]
        widths = [len(disjunction.children) for disjunction in near]
        if len(near) > _NEAREST or max(widths) <= FEW_SPLITS:
            return None
        return self._split(goal, near, sum(widths) + len(facts.disjunctions))

    def _with_solver(self, goal: Assertion, is_brief: bool) -> Derivation | OpenCase | None:
        from smtassert.prover.smt.problem import Proposer, SmtProblem
        from smtassert.prover.smt.solver import session

        facts = self.context.facts
        with_cases = bool(facts.disjunctions)
        is_new, self._forgets = with_cases and self._forgets, False
        with session(facts.knowledge.algebra, with_cases, is_new) as solver:
            problem = SmtProblem(facts, horn_clauses(facts.knowledge), solver)
            core = Proposer(self.context, self.topics, problem, goal).analyse(is_brief)
        if core is None or isinstance(core, OpenCase):
            return core
        most_splits = (
            _SPLITS_FOR_EACH_NEEDED * (len(core.disjunctions) + 1) if is_brief else math.inf
        )
        outcome = self._rebuilt(goal, core, most_splits)
        # The theory and the law of sums have bounds, which fewer facts can meet in another place.
        is_lost = isinstance(outcome, OpenCase)
        return self._split(goal, core.disjunctions, most_splits) if is_lost else outcome

    def _rebuilt(
        self, goal: Assertion, core: Core, most_splits: float
    ) -> Derivation | OpenCase | None:
        """The kernel's steps, found in a context that has the core's facts and no others."""
        whole = self.context.facts
        terms = term_proofs(whole.knowledge, self.solver)
        compares = whole.equations.reflexivity.compares
        facts = Facts(whole.knowledge, whole.forbidden, compares, terms, whole)
        # What the theory gives in every case is among the core's facts already.
        context = CaseContext(facts, core.facts, self.context.rules if core.disjunctions else ())
        if context.theory:
            context.theory.consider(goal)
        topics = Topics(facts, context.rules)
        for disjunction in core.disjunctions:
            topics.add(disjunction)
        outcome = CaseSplits(context, topics, goal, core.disjunctions).run(most_splits)
        return facts.discharged(outcome, 0) if isinstance(outcome, Derivation) else outcome

    def _split(
        self, goal: Assertion, needed: list[Assertion], most_splits: float
    ) -> Derivation | OpenCase | None:
        return CaseSplits(self.context, self.topics, goal, needed).run(most_splits)


def independent_parts(facts: Facts, assertion: Assertion) -> list[Assertion]:
    """Assertions that share no unknown witness, and that hold in each case where the goal does.

    An equality that the facts meet already fixes its witnesses for every case, and is left out.
    """
    binders: dict[Term, LogicVar] = {}
    bindings = Bindings(facts.equations)
    leaves = []
    for leaf in _leaves(facts, goal_of(assertion), binders):
        bound = len(bindings.values)
        if not isinstance(leaf, Eq) or not leaf.has_vars or bindings.unify([leaf.children]) != []:
            bindings.undo(bound)
            leaves.append(leaf)
    leaves = [substitute(leaf, {v: bindings.resolve(v) for v in leaf.free}) for leaf in leaves]
    return list(dict.fromkeys([_closed(group, binders) for group in _groups(leaves)]))


def _leaves(facts: Facts, goal: Subgoal, binders: dict[Term, LogicVar]) -> Iterator[Assertion]:
    assertion = goal.assertion
    if isinstance(assertion, Exists) and EXISTS_ELIM not in facts.forbidden:
        binders.update(zip(goal.vars, assertion.head, strict=True))
    elif not isinstance(assertion, And) and not _is_own_claim(facts, assertion):
        yield assertion
        return
    for part in goal.parts:
        yield from _leaves(facts, part, binders)


def _is_own_claim(facts: Facts, assertion: Assertion) -> bool:
    return (
        isinstance(assertion, Says)
        and STRIP not in facts.forbidden
        and any(key.children[0] is assertion.children[0] for key in facts.signers)
    )


def _groups(leaves: list[Assertion]) -> Iterator[list[Assertion]]:
    users: dict[Term, list[int]] = {}
    for index, leaf in enumerate(leaves):
        for var in vars_of(leaf):
            users.setdefault(var, []).append(index)
    placed: set[int] = set()
    for first in range(len(leaves)):
        if first not in placed:
            placed.add(first)
            group = [first]
            for index in group:
                linked = {i: None for var in leaves[index].free for i in users.pop(var, ())}
                group += [other for other in linked if other not in placed]
                placed.update(linked)
            yield [leaves[index] for index in sorted(group)]


def _closed(group: list[Assertion], binders: dict[Term, LogicVar]) -> Assertion:
    body = And.of(group)
    free = vars_of(body)
    variables = {var: binders[var] for var in free}
    if len(set(variables.values())) < len(free):
        variables = {var: new_variable(binders[var], var.name) for var in free}
    return Exists.of(list(variables.values()), substitute(body, variables))
