"""When the end of a ground run breaks a goal about runs."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import count
from typing import NamedTuple, assert_never

from smtassert.algebra.matching import matches
from smtassert.budget import checkpoint
from smtassert.check.kernel.proof import Sequent
from smtassert.check.runs.assignment import Assignment
from smtassert.check.runs.derivability import derivable
from smtassert.check.runs.states import State
from smtassert.check.runs.verifiability import Miscount, miscount
from smtassert.errors import BoundReached
from smtassert.model.goals import (
    Agreement,
    Correspondence,
    NeverDerivable,
    SafetyGoal,
    Secret,
    Verifiability,
)
from smtassert.model.roles import Role
from smtassert.syntax.assertions import And, Assertion, Eq, Exists, Or, conjuncts
from smtassert.syntax.substitution import instantiate, substitute
from smtassert.syntax.terms import INTRUDER, TERM, Term, Var


class Breach(NamedTuple):
    """The finished, honest `sessions` at fault, and what is derivable that should not be.

    For an agreement, `sessions` all have `values`, and `partners` are too few for them. For a
    correspondence, `events` make the rule's premise true, and `wanted` does not follow, or follows
    only from `supports`, which are too few. For verifiability, `sessions` has the tally.
    """

    sessions: tuple[int, ...] = ()
    sequent: Sequent | None = None
    values: tuple[Term, ...] = ()
    partners: tuple[int, ...] = ()
    events: tuple[Assertion, ...] = ()
    wanted: Assertion | None = None
    supports: tuple[Assertion, ...] = ()
    miscount: Miscount | None = None


def breach(state: State, goal: SafetyGoal) -> Breach | None:
    match goal:
        case Agreement():
            return _unpartnered(state, goal)
        case Correspondence():
            return _unsupported(goal, state.events, state.protocol.is_honest)
        case Verifiability():
            wrong = miscount(state, goal)
            return wrong and Breach((wrong.tally,), miscount=wrong)
        case NeverDerivable():
            forbidden = state.protocol.local_rules if goal.communicable else frozenset()
            claims = [Breach((), Sequent(state.knowledge[goal.agent], goal.what, forbidden))]
        case Secret():
            known, role = state.knowledge[INTRUDER], goal.role
            claims = (
                [Breach((), Sequent(known, goal.term))]
                if role is None
                else [
                    Breach((i,), Sequent(known, substitute(goal.term, state.values[i])))
                    for i in finished_honest(state, role)
                ]
            )
        case _:
            assert_never(goal)
    return next((claim for claim in claims if claim.sequent and derivable(claim.sequent)), None)


def finished_honest(state: State, role: Role) -> list[int]:
    return [
        index
        for index, session in enumerate(state.protocol.sessions)
        if session.role is role and state.is_finished(index) and state.is_honest(index)
    ]


def _unpartnered(state: State, goal: Agreement) -> Breach | None:
    # Partners are those with equal values, so sessions compete only within one group.
    groups: dict[tuple[Term, ...], list[int]] = {}
    for index in finished_honest(state, goal.role):
        groups.setdefault(tuple(state.values[index][own] for own, _ in goal.on), []).append(index)
    for values, sessions in groups.items():
        partners = tuple(
            index
            for index, session in enumerate(state.protocol.sessions)
            if session.role is goal.partner
            and state.positions[index] > 0
            and tuple(state.values[index].get(theirs) for _, theirs in goal.on) == values
        )
        if len(partners) < (len(sessions) if goal.injective else 1):
            return Breach(tuple(sessions), None, values, partners)
    return None


def _unsupported(
    goal: Correspondence, events: Sequence[Assertion], is_honest: Callable[[Term], bool]
) -> Breach | None:
    """How the rule is false of the events that a run has recorded, if it is."""
    rule = goal.rule
    unknowns = {variable: Var(variable.head, TERM) for variable in rule.variables}
    premises = list(conjuncts(substitute(rule.premise, unknowns)))
    claims: dict[int, list[Assertion]] = {}
    for places, values in _occurrences(premises, events, {}):
        if all(is_honest(values[unknowns[variable]]) for variable in goal.honest):
            wanted = substitute(substitute(rule.conclusion, unknowns), values)
            if not _is_true([wanted], events, count()):
                return Breach(events=tuple(events[place] for place in places), wanted=wanted)
            claims.setdefault(places[0], []).append(wanted)
    return _shared_support(claims, events) if goal.injective else None


def _occurrences(
    patterns: Sequence[Assertion], events: Sequence[Assertion], values: Mapping[Var, Term]
) -> Iterator[tuple[tuple[int, ...], Mapping[Var, Term]]]:
    """Each way to match every pattern with some event: the events' places, and the values."""
    if not patterns:
        yield (), values
        return
    for place, event in enumerate(events):
        for found in matches(patterns[0], event, values) if event.head == patterns[0].head else ():
            for places, more in _occurrences(patterns[1:], events, found):
                yield (place, *places), more


def _is_true(parts: list[Assertion], events: Sequence[Assertion], numbers: Iterator[int]) -> bool:
    """Whether some values of the variables make all the parts true."""
    checkpoint()
    for index, part in enumerate(parts):
        rest = [*parts[:index], *parts[index + 1 :]]
        if isinstance(part, And):
            return _is_true([*part.children, *rest], events, numbers)
        if isinstance(part, Or):
            return any(_is_true([case, *rest], events, numbers) for case in part.children)
        if isinstance(part, Exists):
            witnesses = [Var(str(next(numbers)), TERM) for _ in part.head]
            return _is_true([instantiate(part, witnesses), *rest], events, numbers)
    patterns = [part for part in parts if not isinstance(part, Eq)]
    equalities = [part for part in parts if isinstance(part, Eq)]
    return any(_are_equal(equalities, values) for _, values in _occurrences(patterns, events, {}))


def _are_equal(equalities: Sequence[Assertion], values: Mapping[Var, Term]) -> bool:
    """A variable is left only where the event that it stands in is in another case of an `or`."""
    for index, equality in enumerate(equalities):
        known, other = sorted(substitute(equality, values).children, key=lambda t: t.has_vars)
        if not known.has_vars:
            rest = [*equalities[:index], *equalities[index + 1 :]]
            return any(_are_equal(rest, found) for found in matches(other, known, values))
    if equalities:
        raise BoundReached("a case of the rule equates terms that no event gives a value")
    return True


def _shared_support(
    claims: Mapping[int, Sequence[Assertion]], events: Sequence[Assertion]
) -> Breach | None:
    """Some events that cannot each have a support of their own."""
    supports = {
        place: [
            other
            for other, event in enumerate(events)
            if any(_is_true([claim], [event], count()) for claim in wanted)
        ]
        for place, wanted in claims.items()
    }
    assignment = Assignment(supports)
    for place, wanted in claims.items():
        tried: set[int] = set()
        if not assignment.serve(place, tried):
            rivals = sorted([place, *[assignment.owners[support] for support in tried]])
            shared = tuple(events[support] for support in sorted(tried))
            return Breach(
                events=tuple(events[r] for r in rivals), wanted=wanted[0], supports=shared
            )
    return None
