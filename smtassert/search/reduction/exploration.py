"""The walk over the graph of nodes, which passes over those that add nothing."""

from __future__ import annotations

import random
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from itertools import chain, islice, takewhile, tee

from smtassert.bounds import STATES_BREADTH_FIRST
from smtassert.budget import count_state
from smtassert.search.parts import WHOLE, Part
from smtassert.search.reduction.symmetry import Key, Keys
from smtassert.search.shortcuts import SUBSUMPTION, Shortcuts
from smtassert.search.symbolic.systems import SearchNode

Following = Callable[[SearchNode], Iterable[SearchNode]]

_SECONDS_BETWEEN_EXCHANGES = 0.02
_STATES_PER_SHARE = 400
# A node may be followed by more nodes than can be listed.
_MOST_REORDERED = 256


class Visited:
    """The keys of some nodes. One also stands for those whose unknowns were chosen from less."""

    def __init__(self, shortcuts: Shortcuts) -> None:
        self._shortcuts = shortcuts
        self._met: dict[bytes, list[frozenset[int]]] = {}

    def __contains__(self, key: Key) -> bool:
        met = self._met.get(key.digest, ())
        return key.choices in met or (
            any(key.choices <= other for other in met) and self._shortcuts.take(SUBSUMPTION)
        )

    def add(self, key: Key) -> bool:
        """Record the key, and say whether it is new."""
        if key in self:
            return False
        self._met.setdefault(key.digest, []).append(key.choices)
        return True


class Exploration:
    """`is_clear` says that the search has found nothing so far, not even a bound."""

    def __init__(
        self,
        following: Following,
        keys: Keys,
        part: Part = WHOLE,
        is_clear: Callable[[], bool] = lambda: False,
    ) -> None:
        self._following, self._keys, self._part, self._is_clear = following, keys, part, is_clear
        self._met, self._finished = Visited(keys.shortcuts), Visited(keys.shortcuts)
        self._news: list[Key] = []
        self._next_exchange = 0.0
        self.is_breadth_first = True

    def nodes(self, roots: Iterable[SearchNode]) -> Iterator[SearchNode]:
        """Each node that adds something, before those that follow it. Short runs come first."""
        roots, again = tee(roots)
        waiting: deque[Iterable[SearchNode]] = deque([roots])
        count = 0
        while waiting and count < STATES_BREADTH_FIRST and self._part.number == 0:
            for node in waiting.popleft():
                if (key := self._keys.of(node)) not in self._finished and self._met.add(key):
                    count_state()
                    yield node
                    self._exchange()
                    waiting.append(self._after(node, key))
                    count += 1
        self.is_breadth_first = False
        probes = self._random_walks(again)
        for count, node in enumerate(self._depth_first(chain.from_iterable(waiting))):
            yield node
            # The share falls as the search goes on, so that a goal that holds pays little.
            if self._part.number == 0 and count % (3 + count // _STATES_PER_SHARE) == 0:
                yield from islice(probes, 1)

    def _random_walks(self, roots: Iterable[SearchNode]) -> Iterator[SearchNode]:
        """Long runs from all over the graph, where depth first stays with its first choices."""
        chance, starts = random.Random(0), list(islice(roots, _MOST_REORDERED))
        while starts:
            following = starts
            while following:
                yield (node := chance.choice(following))
                following = list(islice(self._following(node), _MOST_REORDERED))

    def _after(self, node: SearchNode, key: Key) -> Iterator[SearchNode]:
        """What follows the node, until another part has finished it."""
        following = () if key in self._finished else self._following(node)
        yield from takewhile(lambda _: key not in self._finished, following)

    def _depth_first(self, roots: Iterable[SearchNode]) -> Iterator[SearchNode]:
        """A node is finished once all that follows it is, or is subsumed by a node on the way here.

        Other parts can then pass over it. They still come to those on the way, which are not.
        """
        stack: list[tuple[Key | None, Iterator[SearchNode]]] = [
            (None, self._in_own_order(roots, 0))
        ]
        entered = Visited(self._keys.shortcuts)
        while stack:
            key, rest = stack[-1]
            node = next(rest, None)
            if node is None:
                stack.pop()
                if key and self._part.exchange and self._is_clear():
                    self._news.append(key)
            elif (later := self._keys.of(node)) not in self._finished and entered.add(later):
                count_state()
                yield node
                stack.append((later, self._in_own_order(self._following(node), len(stack))))
            if self._exchange():
                done = (at for at, (key, _) in enumerate(stack) if key and key in self._finished)
                del stack[next(done, len(stack)) :]

    def _in_own_order(self, nodes: Iterable[SearchNode], depth: int) -> Iterator[SearchNode]:
        """Parts start from different ends, so that they meet late."""
        number = self._part.number
        if number == 0:
            return iter(nodes)
        rest = iter(nodes)
        listed = list(islice(rest, _MOST_REORDERED))[:: -1 if number % 2 else 1]
        start = (number // 2) * (depth + 1) % max(1, len(listed))
        return chain(listed[start:], listed[:start], rest)

    def _exchange(self) -> bool:
        """Whether other parts have finished nodes since the last look."""
        if self._part.exchange is None or time.monotonic() < self._next_exchange:
            return False
        theirs = self._part.exchange([tuple(key) for key in self._news])
        self._news, self._next_exchange = [], time.monotonic() + _SECONDS_BETWEEN_EXCHANGES
        for record in theirs:
            self._finished.add(Key(*record))
        return bool(theirs)
