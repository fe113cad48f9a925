"""The ways in which a model can be kinder to a protocol than the world is.

A `holds` about runs carries each that applies. Nothing here changes a verdict.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from weakref import WeakKeyDictionary

from smtassert.advice.caveats.certificates import spelt_secret, truthful
from smtassert.advice.caveats.goals import patient_barrier, unpinned_peer, vacuous
from smtassert.advice.caveats.patterns import blind_check, typed_ballot
from smtassert.advice.caveats.players import Decide, Finding
from smtassert.advice.findings import Caveat, first_few
from smtassert.bounds import CAVEAT_SECONDS
from smtassert.budget import share
from smtassert.errors import UndecidedError
from smtassert.model.goals import Goal, Indistinguishable
from smtassert.model.protocols import Protocol

_MOST_PLACES_NAMED = 3

# The caveats that all goals of a protocol share, unless a search for one was abandoned.
_of_sessions: WeakKeyDictionary[Protocol, list[Caveat | str]] = WeakKeyDictionary()


def caveats_of(
    protocol: Protocol, goal: Goal, decide: Decide
) -> tuple[tuple[Caveat, ...], tuple[str, ...]]:
    """The caveats of a goal that holds, and a note for each whose search was abandoned."""
    # It has one session for each `any`, which has to do for the searches here.
    finite = protocol.with_counts(1) if protocol.is_unbounded else protocol
    found = _of_sessions.get(protocol)
    if found is None:
        found = [*_about_sessions(finite, decide)]
    if all(isinstance(each, Caveat) for each in found):
        _of_sessions[protocol] = found
    if isinstance(goal, Indistinguishable):
        found = [*found, *_about_sessions(finite.with_sessions(goal.sessions), decide)]
    found = [
        *found,
        *_look("patient_barrier", lambda: patient_barrier(finite, goal, decide)),
        *_look("unpinned_peer", lambda: unpinned_peer(finite, goal)),
        *_look("vacuous", lambda: vacuous(finite, goal)),
    ]
    caveats: dict[str, Caveat] = {}
    for each in found:
        if isinstance(each, Caveat):
            caveats.setdefault(each.code, each)
    notes = dict.fromkeys(each for each in found if isinstance(each, str))
    return tuple(caveats.values()), tuple(notes)


def _about_sessions(protocol: Protocol, decide: Decide) -> Iterator[Caveat | str]:
    yield from _look("truthful", lambda: truthful(protocol))
    yield from _look("typed_ballot", lambda: typed_ballot(protocol))
    yield from _look("blind_check", lambda: blind_check(protocol))
    yield from _look("spelt_secret", lambda: spelt_secret(protocol, decide))


def _look(code: str, find: Callable[[], Iterable[Finding]]) -> list[Caveat | str]:
    """One caveat for all the places found. With none found in time, a note that says so."""
    by_place: dict[str, Finding] = {}
    try:
        with share(CAVEAT_SECONDS):
            for finding in find():
                by_place.setdefault(finding.place, finding)
    except UndecidedError as error:
        if not by_place:
            return [f"The search for the caveat {code} was abandoned: {error}."]
    if not by_place:
        return []
    (place, cause, remedy), *others = by_place.values()
    if others:
        cause += f" (likewise at {first_few([each.place for each in others], _MOST_PLACES_NAMED)})"
    return [Caveat(code, place, cause, remedy)]
