"""Guesses at which session of one side plays the part of which session of the other."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from itertools import chain, islice, permutations

from smtassert.protocol.roles import Session
from smtassert.protocol.states import State

_MOST_PERMUTATIONS = 24
Likeness = Callable[[Session], Hashable]

# A session most often stands for the one that equals it, or the one that its agent plays, or the
# one that has its parameters.
_LIKENESSES: Sequence[Sequence[Likeness]] = (
    (
        lambda s: (s.role.name, s.agent, s.values),
        lambda s: (s.role.name, s.agent),
        lambda s: s.agent,
        lambda s: None,
    ),
    (lambda s: (s.role.name, s.agent, s.values), lambda s: (s.role.name, s.values), lambda s: None),
)


def pairings(
    states: tuple[State, State], lefts: Sequence[int], rights: Sequence[int]
) -> Iterator[dict[int, int]]:
    """One-to-one maps from `lefts` to `rights`, likeliest first, that keep the actions' kinds."""
    outlines = [
        {session: _outline(state, session) for session in sessions}
        for state, sessions in zip(states, (lefts, rights), strict=True)
    ]
    if sorted(outlines[0].values()) != sorted(outlines[1].values()):
        return
    likely = [_by_likeness(states, outlines, likenesses) for likenesses in _LIKENESSES]
    others = chain.from_iterable(
        _shuffles(likely[0], [left for left in lefts if outlines[0][left] == outline])
        for outline in dict.fromkeys(outlines[0].values())
    )
    tried: list[list[tuple[Hashable, ...]]] = []
    for pairing in chain(likely, islice(others, _MOST_PERMUTATIONS)):
        partners = [pairing[left] for left in lefts]
        # Exchanging equal sessions that have done nothing yet makes no new guess.
        guess = [
            (states[1].protocol.sessions[right], states[1].positions[right] and right)
            for right in partners
        ]
        if guess not in tried:
            tried.append(list(guess))
            yield pairing


def _outline(state: State, session: int) -> tuple[tuple[str, bool, str], ...]:
    actions = state.protocol.sessions[session].role.actions[state.positions[session] :]
    return tuple((action.kind, action.atomic, action.name) for action in actions)


def _by_likeness(
    states: tuple[State, State],
    outlines: Sequence[Mapping[int, Hashable]],
    order: Sequence[Likeness],
) -> dict[int, int]:
    left_sessions, right_sessions = (state.protocol.sessions for state in states)
    pairing: dict[int, int] = {}
    for likeness in order:
        free: dict[Hashable, list[int]] = {}
        taken = set(pairing.values())
        for right, outline in outlines[1].items():
            if right not in taken:
                free.setdefault((outline, likeness(right_sessions[right])), []).append(right)
        for left, outline in outlines[0].items():
            alike = free.get((outline, likeness(left_sessions[left])))
            if left not in pairing and alike:
                pairing[left] = alike.pop(0)
    return pairing


def _shuffles(pairing: dict[int, int], group: Sequence[int]) -> Iterator[dict[int, int]]:
    for partners in islice(permutations([pairing[left] for left in group]), 1, None):
        yield {**pairing, **dict(zip(group, partners, strict=True))}
