"""The contexts of recent knowledge, so that its goals share the work of taking it apart."""

from __future__ import annotations

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from smtassert.bounds import MOST_FACTS_CACHED
from smtassert.budget import on_release
from smtassert.check.kernel.proof import Knowledge, Sequent
from smtassert.prover.cases.analysis import Cases
from smtassert.prover.cases.context import CaseContext

_Key = tuple[Knowledge, frozenset[str], bool, str]


@dataclass
class CachedContext:
    cases: Cases
    # Whether the knowledge is absurd, once it has been asked, and whether that was abandoned.
    absurdity: tuple[bool, bool] | None = None

    @property
    def weight(self) -> int:
        facts = self.cases.context.facts
        held = len(facts.known) + len(facts.equations.graph.classes) + len(facts.assumptions)
        return 20 + len(facts.knowledge.terms) + held


class _Cache:
    """An entry is out while in use, so no other thread sees it, and a search cut short drops it."""

    def __init__(self) -> None:
        self._entries: dict[_Key, tuple[CachedContext, int]] = {}
        self._weight = 0
        self._lock = threading.RLock()

    def take(self, key: _Key) -> CachedContext | None:
        with self._lock:
            entry, weight = self._entries.pop(key, (None, 0))
            self._weight -= weight
        return entry

    def keep(self, key: _Key, entry: CachedContext) -> None:
        with self._lock:
            weight = entry.weight
            if self._entries.setdefault(key, (entry, weight))[0] is entry:
                self._weight += weight
            # The newest stays whatever its size, or each of its goals would build it again.
            while self._weight > MOST_FACTS_CACHED and len(self._entries) > 1:
                self.take(next(iter(self._entries)))

    def clear(self) -> None:
        with self._lock:
            self._entries.clear()
            self._weight = 0


_cache = _Cache()
on_release(_cache.clear)


@contextmanager
def cached_context(sequent: Sequent, solver: str) -> Iterator[CachedContext]:
    """The entry for the left of the sequent. What the block learns there is taken back."""
    key = (sequent.knowledge, sequent.forbidden, sequent.compares_atoms, solver)
    entry = _cache.take(key)
    if entry is None:
        entry = CachedContext(Cases(CaseContext.of(*key[:3]), solver))
        entry.cases.context.facts.index()
    trail = entry.cases.context.facts.trail
    mark = trail.mark()
    yield entry
    trail.undo(mark)
    _cache.keep(key, entry)
