"""Whether a rule is true of the events that a run has recorded."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import count
from typing import NamedTuple

from smtassert.algebra.matching import matches
from smtassert.budget import checkpoint
from smtassert.check.runs.assignment import Assignment
from smtassert.errors import BoundReached
from smtassert.model.goals import Correspondence
from smtassert.syntax.assertions import And, Assertion, Eq, Exists, Or, conjuncts
from smtassert.syntax.substitution import instantiate, substitute
from smtassert.syntax.terms import TERM, Term, Var


class Unsupported(NamedTuple):
    """The `events` make the rule's premise true, but `wanted` is not true of the run.

    For an injective rule it may be that only the `supports`, which are too few, make it true.
    """

    events: tuple[Assertion, ...]
    wanted: Assertion
    supports: tuple[Assertion, ...] = ()


def unsupported(
    goal: Correspondence, events: Sequence[Assertion], is_honest: Callable[[Term], bool]
) -> Unsupported | None:
    rule = goal.rule
    unknowns = {variable: Var(variable.head, TERM) for variable in rule.variables}
    premises = list(conjuncts(substitute(rule.premise, unknowns)))
    claims: dict[int, list[Assertion]] = {}
    for places, values in _occurrences(premises, events, {}):
        if all(is_honest(values[unknowns[variable]]) for variable in goal.honest):
            wanted = substitute(substitute(rule.conclusion, unknowns), values)
            if not _is_true([wanted], events, count()):
                return Unsupported(tuple(events[place] for place in places), wanted)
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
) -> Unsupported | None:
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
            return Unsupported(tuple(events[rival] for rival in rivals), wanted[0], shared)
    return None
