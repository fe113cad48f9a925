"""Guesses at which session of one side plays the part of which session of the other.

A pair is a session of the first side with its partner on the second. Sessions of one role may
change partners at a barrier, since all that they do before it precedes all that they do after it.
That is how voters who cast anonymously trade their votes.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator, Sequence
from itertools import chain, islice, permutations, product

from smtassert.bounds import MOST_MATCHINGS
from smtassert.model.actions import RECEIVE, SEND, BoardAction
from smtassert.model.protocols import Protocol
from smtassert.model.roles import Role, Session

# For each session of the second side, its pair from the start and from each of its barriers on.
Matching = tuple[tuple[int, ...], ...]
Likeness = Callable[[Session], Hashable]

# A session most often stands for the one that equals it, or the one that its agent plays, or the
# one that has its parameters.
_BY_AGENT: Sequence[Likeness] = (
    lambda s: (s.role.name, s.agent, s.values),
    lambda s: (s.role.name, s.agent),
    lambda s: s.agent,
    lambda s: None,
)
_BY_VALUES: Sequence[Likeness] = (_BY_AGENT[0], lambda s: (s.role.name, s.values), *_BY_AGENT[1:])


def matchings(sides: Sequence[Protocol]) -> Iterator[Matching]:
    """The likeliest first. The first side's sessions are their own pairs."""
    lefts, rights = ([i for i in range(len(s.sessions)) if s.runs(i)] for s in sides)
    phases = [
        {i: _phases(s.sessions[i].role) for i in own}
        for s, own in zip(sides, (lefts, rights), strict=True)
    ]
    if sorted(phases[0].values()) != sorted(phases[1].values()):
        return
    likely = [_paired(sides, phases, likenesses) for likenesses in (_BY_AGENT, _BY_VALUES)]
    stages = 1 + max((len(s.role.barriers) for s in sides[1].sessions), default=0)
    guesses = sorted(
        product((0, 1), repeat=min(stages, 4)), key=lambda g: _misfits(sides[1], likely, g)
    )
    staged = ([likely[guess[min(stage, 3)]] for stage in range(stages)] for guess in guesses)
    others = ([shuffled] * stages for shuffled in _shuffles(sides, phases, likely[0]))
    tried = set()
    for maps in islice(chain(staged, others), MOST_MATCHINGS):
        matching = tuple(
            tuple(maps[stage].get(index, -1) for stage in range(len(session.role.barriers) + 1))
            for index, session in enumerate(sides[1].sessions)
        )
        roles = [
            {sides[0].sessions[pair].role.name for pair in pairs if pair >= 0} for pairs in matching
        ]
        is_whole = all(len(names) <= 1 for names in roles)
        if (
            is_whole
            and (key := tuple(sorted(zip(matching, _kinds(sides[1]), strict=True)))) not in tried
        ):
            tried.add(key)
            yield matching


def _phases(role: Role) -> tuple[str, ...]:
    return tuple(role.phases)


def _kinds(side: Protocol) -> list[int]:
    firsts: dict[Session, int] = {}
    return [firsts.setdefault(session, index) for index, session in enumerate(side.sessions)]


def _paired(
    sides: Sequence[Protocol],
    phases: Sequence[dict[int, tuple[str, ...]]],
    order: Sequence[Likeness],
) -> dict[int, int]:
    """From each session of the second side to its pair."""
    pairs: dict[int, int] = {}
    for likeness in order:
        free: dict[Hashable, list[int]] = {}
        taken = set(pairs.values())
        for left, names in phases[0].items():
            if left not in taken:
                free.setdefault((names, likeness(sides[0].sessions[left])), []).append(left)
        for right, names in phases[1].items():
            alike = free.get((names, likeness(sides[1].sessions[right])))
            if right not in pairs and alike:
                pairs[right] = alike.pop(0)
    return pairs


def _misfits(side: Protocol, likely: Sequence[dict[int, int]], guess: Sequence[int]) -> int:
    """The stages in which partners trade places though they show their names, or do not."""
    count = 0
    for index in [index for index, pair in likely[0].items() if likely[1][index] != pair]:
        role = side.sessions[index].role
        ends = [0, *role.barriers, len(role.actions)]
        for stage, by_values in enumerate(guess[: len(ends) - 1]):
            actions = role.actions[ends[stage] : ends[stage + 1]]
            is_named = any(a.kind in (SEND, RECEIVE) or isinstance(a, BoardAction) for a in actions)
            count += is_named == bool(by_values)
    return count


def _shuffles(
    sides: Sequence[Protocol], phases: Sequence[dict[int, tuple[str, ...]]], pairs: dict[int, int]
) -> Iterator[dict[int, int]]:
    """Other ways to pair the sessions that one agent plays."""
    groups: dict[Hashable, list[int]] = {}
    for right, names in phases[1].items():
        groups.setdefault((names, sides[1].sessions[right].agent), []).append(right)
    for group in groups.values():
        for partners in islice(permutations([pairs[right] for right in group]), 1, None):
            yield {**pairs, **dict(zip(group, partners, strict=True))}
