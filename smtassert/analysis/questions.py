"""The questions that can be put to a protocol, each within a budget."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING

from smtassert import bounds
from smtassert.advice.undeclared import about_unknowns, about_values
from smtassert.advice.warnings import about_partners, about_private_values, about_subjects
from smtassert.analysis.outcomes import LeakOutcome, Outcome, QueryOutcome
from smtassert.budget import Budget, cached, share, spending
from smtassert.check.clauses.horn import ClosedSet
from smtassert.check.kernel.proof import Knowledge, Sequent
from smtassert.check.runs.knowledge import initial_knowledge
from smtassert.check.runs.runs import Run
from smtassert.errors import BoundReached, InternalError, ProofError, UndecidedError
from smtassert.model import goals
from smtassert.model.protocols import Protocol
from smtassert.model.sides import sides
from smtassert.model.verdicts import FAILS, HOLDS, UNKNOWN
from smtassert.prover import Z3, find_leaks, prove
from smtassert.prover.answers import Leaks
from smtassert.search.comparisons import Comparison
from smtassert.search.evidence import Attack, Stall
from smtassert.search.parts import WHOLE, Part
from smtassert.search.shortcuts import CLAUSES, Shortcuts
from smtassert.syntax.assertions import Assertion
from smtassert.syntax.terms import NONCE, LogicVar, Name, Term

if TYPE_CHECKING:
    from smtassert.check.absorption import Absorption

# The searches over runs are imported where they are used, so that a check of logic alone is quick.


def check_goal(protocol: Protocol, goal: goals.Goal, budget: Budget, part: Part = WHOLE) -> Outcome:
    """The verdict on a goal. That of a part other than part 0 means nothing."""
    try:
        with spending(budget):
            outcome = _decide(protocol, goal, part)
    except UndecidedError as error:
        outcome = Outcome(protocol, goal, UNKNOWN, reason=_cut_short(error, budget))
    outcome = replace(outcome, states=budget.states)
    is_about_runs = not isinstance(goal, goals.Derivable | goals.Executable)
    if outcome.verdict == HOLDS and is_about_runs and part.number == 0:
        outcome = _with_caveats(outcome, budget)
        outcome = replace(outcome, warnings=(*outcome.warnings, *_vacuity(protocol, goal, budget)))
    if outcome.verdict == FAILS and is_about_runs and part.number == 0:
        outcome = replace(outcome, notes=(*outcome.notes, *_assumptions(outcome, budget)))
    is_underivable = isinstance(goal, goals.Derivable) and outcome.verdict == FAILS
    if is_underivable or (outcome.verdict == HOLDS and is_about_runs):
        warnings = (*_weakenings(protocol), *about_subjects(protocol, goal), *outcome.warnings)
        outcome = replace(outcome, warnings=warnings)
    return outcome


def ask(
    protocol: Protocol,
    agent: Name,
    reading: Assertion | Term,
    unknowns: tuple[LogicVar, ...],
    budget: Budget,
    *,
    communicable: bool = False,
    after: Run | None = None,
) -> QueryOutcome:
    """Whether the agent derives something at the start, or `after` a run."""
    forbidden = protocol.local_rules if communicable else frozenset()
    sequent = Sequent(_knowledge(protocol, agent, after), reading, forbidden)
    warnings = (*_weakenings(protocol), *about_unknowns(protocol, unknowns, after))
    asked = QueryOutcome(protocol, agent, reading, unknowns, UNKNOWN, run=after, warnings=warnings)
    try:
        with spending(budget):
            answer = prove(sequent, solver=Z3)
    except UndecidedError as error:
        return replace(asked, reason=str(error))
    if answer.verdict == HOLDS:
        weakened = about_values(protocol, sequent.knowledge, reading, unknowns)
        asked = replace(asked, warnings=(*warnings, *weakened))
    return replace(asked, verdict=answer.verdict, answer=answer, reason=answer.reason)


def ask_over_runs(
    protocol: Protocol,
    agent: Name,
    reading: Assertion | Term,
    unknowns: tuple[LogicVar, ...],
    budget: Budget,
    *,
    communicable: bool = False,
) -> QueryOutcome:
    """Whether the agent derives something in some run."""
    goal = goals.NeverDerivable(name="query", what=reading, agent=agent, communicable=communicable)
    outcome = check_goal(protocol, goal, budget)
    asked = QueryOutcome(protocol, agent, reading, unknowns, UNKNOWN, None, outcome.reason, True)
    caveats = [caveat.message for caveat in outcome.caveats]
    warnings = (*about_unknowns(protocol, unknowns), *outcome.warnings, *caveats)
    asked = replace(asked, warnings=warnings)
    if isinstance(attack := outcome.evidence, Attack):
        weakened = about_values(protocol, attack.run.state.knowledge[agent], reading, unknowns)
        asked = replace(asked, warnings=(*warnings, *weakened))
        return replace(asked, verdict=HOLDS, answer=attack.answer, run=attack.run)
    return replace(asked, verdict=FAILS) if outcome.verdict == HOLDS else asked


def ask_leaks(
    protocol: Protocol, agent: Name, budget: Budget, *, after: Run | None = None
) -> LeakOutcome:
    """The leaks to an agent at the start, or `after` a run."""
    knowledge = _knowledge(protocol, agent, after)
    try:
        with spending(budget):
            found = find_leaks(knowledge, solver=Z3)
    except UndecidedError as error:
        found = Leaks(undecided=(str(error),))
    is_plain = not found.absurd and not found.undecided
    warnings = _private_values(protocol, budget, lambda: knowledge) if is_plain else ()
    return LeakOutcome(protocol, agent, found, warnings=(*_weakenings(protocol), *warnings))


def ask_leaks_over_runs(protocol: Protocol, agent: Name, budget: Budget) -> LeakOutcome:
    from smtassert.search.reachability import leaks_in_runs

    try:
        with spending(budget):
            found, runs = leaks_in_runs(protocol, agent)
    except UndecidedError as error:
        return LeakOutcome(protocol, agent, Leaks(undecided=(_cut_short(error, budget),)), True)
    outcome = LeakOutcome(protocol, agent, found, True, runs)
    if found.leaks or found.undecided:
        return outcome
    if protocol.is_unbounded and protocol.seal and not found.absurd:
        cause = "each count of 'any' was read as 1"
        return replace(outcome, found=replace(found, undecided=(cause,)))
    goal = goals.Executable(name="leaks")

    def at_the_end() -> Knowledge:
        furthest = _decide(protocol, goal, WHOLE).evidence
        run = furthest.run if isinstance(furthest, Stall) else furthest
        return _knowledge(protocol, agent, run if isinstance(run, Run) else None)

    pinned = _private_values(protocol, budget, at_the_end)
    return replace(
        outcome, warnings=(*_weakenings(protocol), *pinned, *_vacuity(protocol, goal, budget))
    )


def ask_honest_run(protocol: Protocol, budget: Budget) -> Outcome:
    """A run that finishes every session, with as little of the intruder in it as can be."""
    return check_goal(protocol, goals.Executable(name="an honest run"), budget)


def compare(first: Run, second: Run, budget: Budget) -> Comparison:
    """Whether the intruder can tell two given runs apart."""
    from smtassert.search.equivalence.confirmation import compare_runs

    try:
        with spending(budget):
            return compare_runs(first, second)
    except UndecidedError as error:
        return Comparison(UNKNOWN, (first, second), notice=str(error))


def check_core(reduced: Absorption) -> None:
    """Raises `ProofError` if the core's sides differ, and `UndecidedError` if that is left open."""
    from smtassert.analysis.bystanders import proved_by

    if proved_by(reduced, _search) is None:
        raise ProofError("the goal fails in the core: the intruder can tell its two sides apart")


def exported_clauses(outcome: Outcome, seconds: float, memory: int | None) -> ClosedSet | None:
    """Evidence for a safety goal that holds by a search, if the clauses prove it too."""
    from smtassert.search.horn.proofs import attempts

    most, protocol, goal = bounds.SECONDS_FOR_EXPORTED_CLAUSES, outcome.protocol, outcome.goal
    with suppress(UndecidedError), spending(Budget(min(seconds or most, most), memory)):
        if Shortcuts(protocol, goal).features <= CLAUSES.fragment:
            return next((r for r in attempts(protocol, goal) if isinstance(r, ClosedSet)), None)
    return None


def _decide(protocol: Protocol, goal: goals.Goal, part: Part) -> Outcome:
    """A method with evidence goes first, if the search would be long or could not end."""
    is_large = len(protocol.sessions) >= bounds.FEWEST_SESSIONS_FOR_PROOF
    if isinstance(goal, goals.SafetyGoal | goals.PrivacyGoal) and (
        protocol.is_unbounded or is_large
    ):
        from smtassert.analysis.any_count import decide_any, prove_large

        if protocol.is_unbounded:
            return decide_any(protocol, goal, _search)
        if outcome := prove_large(protocol, goal, _search):
            return outcome
    return _search(protocol, goal, part)


def _search(protocol: Protocol, goal: goals.Goal, part: Part = WHOLE) -> Outcome:
    """The verdict for the protocol's finite sessions."""
    if isinstance(goal, goals.Derivable):
        forbidden = protocol.local_rules if goal.communicable else frozenset()
        answer = prove(Sequent(_initial(protocol, goal.agent), goal.what, forbidden), solver=Z3)
        return Outcome(protocol, goal, answer.verdict, answer, answer.reason)
    from smtassert.search.reachability import find_attack, find_complete_run

    if isinstance(goal, goals.Executable):
        run = find_complete_run(protocol)
        if isinstance(run, Stall):
            return Outcome(protocol, goal, FAILS, run)
        return Outcome(protocol, goal, HOLDS, run, warnings=tuple(about_partners(run)))
    shortcuts = Shortcuts(protocol, goal)
    if isinstance(goal, goals.PrivacyGoal):
        from smtassert.search.equivalence.search import look_alike

        comparison = look_alike(sides(protocol, goal), shortcuts, part)
        outcome = Outcome(protocol, goal, comparison.verdict, comparison)
    else:
        attack = find_attack(protocol, goal, shortcuts, part)
        outcome = Outcome(protocol, goal, HOLDS if attack is None else FAILS, attack)
    return replace(outcome, shortcuts=shortcuts.names_taken() * (outcome.verdict == HOLDS))


def _with_caveats(outcome: Outcome, budget: Budget) -> Outcome:
    from smtassert.advice.caveats import caveats_of

    def holds(protocol: Protocol, goal: goals.Goal) -> bool:
        other = _decide(protocol, goal, WHOLE)
        if other.verdict == UNKNOWN:
            raise BoundReached(other.reason)
        return other.verdict == HOLDS

    with spending(budget):
        caveats, notes = caveats_of(outcome.protocol, outcome.goal, holds)
    return replace(outcome, caveats=caveats, notes=(*outcome.notes, *notes))


def _assumptions(outcome: Outcome, budget: Budget) -> list[str]:
    from smtassert.analysis.denials import assumed_by

    assert isinstance(outcome.evidence, Attack | Comparison)
    try:
        with spending(budget), share(bounds.SECONDS_FOR_COUNTER_MODELS):
            assumed = assumed_by(outcome.evidence)
    except UndecidedError:
        return ["the attack was not held to counter-models in the time for that; `verify` does so"]
    except ProofError as error:
        raise InternalError(f"an attack that the search found is refused: {error}") from error
    return [f"the attack assumes, with no counter-model, that {each}" for each in assumed]


def _vacuity(protocol: Protocol, goal: goals.Goal, budget: Budget) -> tuple[str, ...]:
    from smtassert.advice.vacuity import vacuity

    return vacuity(protocol, goal, budget)


@cached(2**3)
def _initial(protocol: Protocol, agent: Name) -> Knowledge:
    """One object for all the goals of an agent, which then share its deduction and its sealing."""
    return initial_knowledge(protocol, agent)


def _weakenings(protocol: Protocol) -> tuple[str, ...]:
    return tuple(map(str, protocol.weakenings))


def _private_values(
    protocol: Protocol, budget: Budget, knowledge: Callable[[], Knowledge]
) -> tuple[str, ...]:
    declared = protocol.signature.names.values()
    if all(name.sort != NONCE or name in protocol.constants for name in declared):
        return ()
    try:
        with spending(budget):
            return tuple(about_private_values(protocol, knowledge()))
    except UndecidedError as error:
        return (f"could not finish looking for values that are pinned to a private name: {error}",)


def _knowledge(protocol: Protocol, agent: Name, after: Run | None) -> Knowledge:
    return initial_knowledge(protocol, agent) if after is None else after.state.knowledge[agent]


def _cut_short(error: UndecidedError, budget: Budget) -> str:
    return f"{error}, after {budget.states:,} states" if budget.states else str(error)
