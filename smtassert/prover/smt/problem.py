"""Model-based quantifier instantiation: the loop between Z3 and the search for witnesses.

Z3 looks for a case that is not absurd and in which the goal's side conditions fail. The prover
looks for witnesses in that case. If there are none, it is the counter-case. Otherwise Z3 is told
of them, and looks again. When no case is left, the unsat core names the facts and disjunctions from
which the proof is rebuilt, so Z3 is not trusted.

All that Z3 is told is sound for the calculus, so a refutation has a proof behind it. It is not
complete: the theory, the law of sums and the choice of witnesses stay with the prover, which adds
what it finds. Facts are told as the goal needs them, so a problem does not grow with the rest. A
disjunction far from the goal takes its first case, until that case plays a part in a derivation.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator, Mapping
from typing import Final, NamedTuple

from smtassert.budget import checkpoint
from smtassert.errors import BoundReached
from smtassert.model.calculus import EXISTS_ELIM, OR_ELIM
from smtassert.prover.cases.context import CaseContext
from smtassert.prover.cases.splits import OpenCase, Topics
from smtassert.prover.derivation import Derivation
from smtassert.prover.equality.egraph import Class, Projected, reflexive_parts
from smtassert.prover.facts import Facts
from smtassert.prover.goals import Subgoal, goal_of, pattern
from smtassert.prover.smt.encoding import Encoding, all_of, any_of
from smtassert.prover.smt.solver import Z3Solver
from smtassert.prover.terms import HornClauses, is_public
from smtassert.syntax.assertions import And, Assertion, Eq, Exists, Or, Says
from smtassert.syntax.substitution import canonical, substitute
from smtassert.syntax.terms import ANYTHING, Atom, Term, is_constructed, vars_of

# So many of the facts that may match a part of the goal are told before any has proved useful.
_FIRST_CANDIDATES: Final = 8
_CONFLICTS_FOR_EACH: Final = 50
_NEAREST: Final = 16
_FEW_ROUNDS: Final = 50


class Core(NamedTuple):
    """An unsat core: the goal follows from `facts` by splitting `disjunctions`, as canonical."""

    facts: list[Derivation]
    disjunctions: list[Assertion]


class SmtProblem:
    """What Z3 is told about one goal: facts, their cases, and that the goal is not met.

    Call it while no case is assumed, but for `case_of`. `size` grows with all that is new.
    """

    def __init__(self, facts: Facts, clauses: HornClauses, solver: Z3Solver) -> None:
        self._facts = facts
        self._clauses = clauses
        self._solver = solver
        self._encoding = Encoding(facts.knowledge.algebra)
        # The core is drawn from these. Each constant lets one fact be used, or one be split.
        self._premises: dict[Derivation, str] = {}
        self.splits: dict[Assertion, str] = {}
        self._conditional: set[tuple[frozenset[str], Assertion]] = set()
        self._denied: set[str] = set()
        self._unfolded: set[Assertion] = set()
        self._reflexive: set[Term] = set()
        self._deduced: set[Term] = set()
        self._unlinked: list[Term] = []
        self._linked: set[Term] = set()
        self._firsts: dict[Class, Term] = {}

    @property
    def size(self) -> int:
        return len(self._premises) + len(self._conditional) + len(self._denied)

    def has_case(self, is_brief: bool) -> bool | None:
        """Whether some case is not absurd and meets none of the goal's instances.

        A brief search gives None rather than spend more than a few conflicts on each disjunction.
        """
        self._link()
        self._solver.run(self._encoding.take())
        assumptions = [*self._premises.values(), *self.splits.values()]
        most_conflicts = _CONFLICTS_FOR_EACH * (len(self.splits) + 10) if self.splits else 0
        return self._solver.is_satisfiable(assumptions, most_conflicts if is_brief else 0)

    def case_of(self, disjunction: Assertion) -> Assertion:
        """The part that holds in Z3's model, or the first if Z3 was not told of the disjunction."""
        cases: tuple[Assertion, ...] = disjunction.children
        if canonical(disjunction) not in self.splits:
            return cases[0]
        selector = self._encoding.selector
        return next((case for case in cases if self._solver.is_true(selector(case))), cases[0])

    def core(self) -> Core:
        """In the order of the knowledge, which a reader of the proof expects."""
        core, rank = self._solver.core(), self._facts.rank
        facts = [fact for fact, selector in self._premises.items() if selector in core]
        disjunctions = [each for each, switch in self.splits.items() if switch in core]
        return Core(sorted(facts, key=lambda fact: rank(fact.conclusion)), disjunctions)

    def deny(self, goal: Assertion, witnesses: Mapping[Term, Term]) -> None:
        """Say that the goal is not met with these witnesses."""
        self._refuse(self._met(goal_of(goal), witnesses))

    def exclude(self, derivation: Derivation) -> None:
        """Say that the facts and cases under a derivation of the goal do not hold together."""
        self._refuse(all_of(self.tell_sources(derivation)))

    def tell_disjunction(self, disjunction: Derivation) -> None:
        """Tell of one that holds in every case, or only in those that it rests on."""
        conditions = self.tell_sources(disjunction)
        told = frozenset(conditions), disjunction.conclusion
        if disjunction not in self._premises and told not in self._conditional:
            self._conditional.add(told)
            self._imply(conditions, disjunction.conclusion)

    def tell_sources(self, derivation: Derivation) -> list[str]:
        """Tell of the facts that a derivation starts from. Gives their selectors and its cases'."""
        found = [*map(self._encoding.selector, self._facts.assumptions.cases_under(derivation))]
        seen = {derivation}
        for step in (queue := [derivation]):
            if isinstance(step.conclusion, Term):
                continue
            if self._facts.known.get(canonical(step.conclusion)) is step:
                found.append(self._tell(step))
            else:
                queue += [premise for premise in step.premises if premise not in seen]
                seen.update(step.premises)
        return found

    def _refuse(self, formula: str) -> None:
        if formula not in self._denied:
            self._denied.add(formula)
            self._encoding.clause([formula], [])

    def _tell(self, fact: Derivation) -> str:
        if fact not in self._premises:
            selector = self._premises[fact] = self._encoding.selector(fact.conclusion)
            if not self._is_taken_apart(fact.conclusion):
                self._imply([selector], fact.conclusion)
        return self._premises[fact]

    def _is_taken_apart(self, assertion: Assertion) -> bool:
        """Whether its parts are facts themselves, or else are split into cases."""
        is_opened = isinstance(assertion, Exists) and EXISTS_ELIM not in self._facts.forbidden
        return is_opened or isinstance(assertion, And)

    def _is_split(self, assertion: Assertion) -> bool:
        return isinstance(assertion, Or) and OR_ELIM not in self._facts.forbidden

    def _imply(self, conditions: list[str], fact: Assertion) -> None:
        checkpoint()
        encoding = self._encoding
        if self._is_split(fact):
            self._imply_cases(conditions, fact)
            return
        self._unlinked += pattern(fact).terms
        if not isinstance(fact, Eq):
            encoding.clause(conditions, [encoding.claim(fact)])
            return
        parts = list(fact.children)
        for part in parts:
            parts += reflexive_parts(part)
        reflexive = [encoding.reflexive(part) for part in parts if not is_public(part)]
        encoding.clause(conditions, [all_of([encoding.equality(*fact.children), *reflexive])])

    def _imply_cases(self, conditions: list[str], disjunction: Assertion) -> None:
        encoding, key = self._encoding, canonical(disjunction)
        if key not in self.splits:
            self.splits[key] = encoding.declare(f"split{len(self.splits)}")
        selectors = [encoding.selector(case) for case in disjunction.children]
        encoding.clause([self.splits[key], *conditions], selectors)
        for case, selector in zip(disjunction.children, selectors, strict=True):
            if case not in self._unfolded:
                self._unfolded.add(case)
                for part in self._facts.unfolded(case):
                    self._imply([selector], part)

    def _met(self, goal: Subgoal, witnesses: Mapping[Term, Term]) -> str:
        """The side conditions under which introduction rules give this instance of the goal."""
        checkpoint()
        facts, encoding = self._facts, self._encoding
        values = {var: witnesses.get(var, ANYTHING) for var in vars_of(goal.assertion)}
        wanted = substitute(goal.assertion, values)
        if fact := facts.known.get(canonical(wanted)):
            return self._tell(fact)
        if facts.is_granted(wanted):
            return "true"
        if isinstance(wanted, Eq):
            self._unlinked += wanted.children
            self._state_reflexivity(wanted.children)
            reflexive = any_of(map(encoding.reflexive, wanted.children))
            return all_of([encoding.equality(*wanted.children), reflexive])
        has_witnesses = not goal.vars or any(var in witnesses for var in goal.vars)
        ways = [self._met(part, witnesses) for part in goal.parts if has_witnesses]
        if isinstance(wanted, And):
            return all_of(ways)
        if isinstance(wanted, Says):
            ways = [all_of([self._signs(wanted.children[0], key), *ways]) for key in facts.signers]
        if not self._is_taken_apart(wanted) and not self._is_split(wanted):
            self._unlinked += pattern(wanted).terms
            ways.append(encoding.claim(wanted))
            for fact in itertools.islice(facts.candidates(*pattern(wanted)), _FIRST_CANDIDATES):
                self._tell(fact)
        return any_of(ways)

    def _signs(self, speaker: Term, key: Term) -> str:
        return all_of([self._derives(key), self._encoding.equality(speaker, *key.children)])

    def _derives(self, term: Term) -> str:
        encoding = self._encoding
        clauses = list(self._clauses.towards(term, self._deduced))
        for _, premises, conclusion in clauses:
            self._deduced.add(conclusion)
            encoding.clause([*map(encoding.derives, premises)], [encoding.derives(conclusion)])
        return encoding.derives(term)

    def _state_reflexivity(self, terms: Iterable[Term]) -> None:
        encoding, compares = self._encoding, self._facts.equations.reflexivity.compares
        for term in (queue := list(terms)):
            if term in self._reflexive:
                continue
            self._reflexive.add(term)
            if is_constructed(term):
                queue += term.children
                conditions = [encoding.reflexive(part) for part in term.children]
            elif isinstance(term, Atom):
                conditions = [self._derives(term.head) if compares else "false"]
            else:
                conditions = [] if is_public(term) else [self._derives(term)]
            encoding.clause(conditions, [encoding.reflexive(term)])

    def _link(self) -> None:
        """Tell of the equalities that join the problem's terms to each other, or to a shape."""
        graph = self._facts.equations.graph
        while self._unlinked:
            checkpoint()
            term = self._unlinked.pop()
            if term in self._linked:
                continue
            self._linked.add(term)
            self._unlinked += term.children
            found = graph.classes.get(term)
            if found is None or len(found.members) == 1:
                continue
            first = self._firsts.setdefault(found, term)
            ends = [found.name or term, *found.shapes.values()] if first is term else [first]
            for edge, _ in itertools.chain.from_iterable(graph.path(term, end) for end in ends):
                self._unlinked += edge.left, edge.right
                if isinstance(edge.reason, Derivation):
                    self.tell_sources(edge.reason)
                elif isinstance(edge.reason, Projected):
                    self._unlinked += edge.reason


class _Trial(NamedTuple):
    """What came of one case. `used` are the disjunctions whose cases the derivation rests on."""

    proved: Derivation
    witnesses: Mapping[Term, Term]
    used: list[Derivation]


class Proposer:
    """The loop for one goal, in which Z3 proposes cases and the prover tries them."""

    def __init__(
        self, context: CaseContext, topics: Topics, problem: SmtProblem, goal: Assertion
    ) -> None:
        self._context = context
        self._facts = context.facts
        self._topics = topics
        self._problem = problem
        self._goal = goal
        # Of the disjunctions that hold in every case, those that Z3 knows.
        self._told: dict[Derivation, None] = {}

    def analyse(self, is_brief: bool) -> OpenCase | Core | None:
        """A case in which the goal is not derived, or its core. A brief search may give neither."""
        problem = self._problem
        problem.deny(self._goal, {})
        self._tell(itertools.islice(self._around(self._goal), _NEAREST))
        for rounds in itertools.count():
            has_case = problem.has_case(is_brief)
            if has_case is False:
                break
            if has_case is None or (is_brief and rounds > _FEW_ROUNDS):
                return None
            trial = self._follow_model(is_first=rounds == 0)
            if isinstance(trial, OpenCase):
                return trial
            self._learn_from(trial)
        return problem.core()

    def _follow_model(self, is_first: bool) -> _Trial | OpenCase:
        """Assume the model's cases, in ever larger batches, until the goal follows."""
        facts, context = self._facts, self._context
        mark, opened = facts.trail.mark(), len(facts.openings)
        choices: dict[Derivation, Assertion] = {}
        proved = context.derive(self._goal) if is_first or not facts.disjunctions else None
        for batch in () if proved else self._batches():
            cases = {fact: self._problem.case_of(fact.conclusion) for fact in batch}
            choices |= cases
            context.assume(*cases.values())
            if proved := context.derive(self._goal):
                break
        outcome: _Trial | OpenCase
        if proved:
            outcome = self._trial(proved, choices, opened)
        else:
            pairs = [(fact.conclusion, case) for fact, case in choices.items()]
            outcome = OpenCase(tuple(pairs), context.bound_met)
        facts.trail.undo(mark)
        return outcome

    def _batches(self) -> Iterator[list[Derivation]]:
        """Every disjunction once: first those that the last batch brought, then the nearest."""
        disjunctions, taken = self._facts.disjunctions, set[Derivation]()
        listed = len(disjunctions)
        waiting = itertools.chain(self._told, self._around(self._goal), disjunctions)
        while True:
            batch, listed = disjunctions[listed:], len(disjunctions)
            taken.update(batch)
            for fact in itertools.islice(filter(lambda f: f not in taken, waiting), len(taken) + 1):
                taken.add(fact)
                batch.append(fact)
            if not batch:
                return
            yield batch

    def _trial(
        self, proved: Derivation, choices: Mapping[Derivation, Assertion], opened: int
    ) -> _Trial:
        facts, used, rests_on = self._facts, [], proved.rests_on
        for fact, case in reversed(list(choices.items())):
            if rests_on & facts.assumptions.case_bit(case):
                rests_on |= fact.rests_on
                used.append(facts.discharged(fact, opened))
        # With its quantifiers closed, a derivation leads back to all the facts that it needs.
        return _Trial(facts.discharged(proved, opened), self._context.witnesses, used)

    def _learn_from(self, trial: _Trial) -> None:
        problem, size = self._problem, self._problem.size
        problem.deny(self._goal, trial.witnesses)
        problem.tell_sources(trial.proved)
        # If Z3 knew all of this and still took the case, the derivation is beyond its encoding.
        # One that rests on cases is excluded at once, which spares a round.
        if trial.used or problem.size == size:
            problem.exclude(trial.proved)
        for fact in trial.used:
            if canonical(fact.conclusion) not in problem.splits:
                self._tell(self._around(fact.conclusion))
        self._tell(trial.used)
        if problem.size == size:
            raise BoundReached("Z3 proposed a case that had been ruled out")

    def _around(self, assertion: Assertion) -> Iterator[Derivation]:
        known = self._facts.known
        return (known[each] for each in self._topics.around(assertion) if each in known)

    def _tell(self, disjunctions: Iterable[Derivation]) -> None:
        for fact in disjunctions:
            if fact not in self._told:
                self._problem.tell_disjunction(fact)
                if self._facts.known.get(canonical(fact.conclusion)) is fact:
                    self._told[fact] = None
