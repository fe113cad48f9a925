"""The bare question whether a sequent is derivable, which searches of runs ask again and again.

Answers are cached, and so is each recent knowledge once taken apart, for its goals to share.
"""

from __future__ import annotations

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from smtassert.bounds import MOST_ANSWERS_CACHED, MOST_FACTS_CACHED
from smtassert.budget import cached, on_release
from smtassert.check.kernel.proof import Knowledge, Proof, Sequent
from smtassert.check.runs.derivability import use_prover
from smtassert.errors import BoundReached
from smtassert.prover.cases.analysis import Cases
from smtassert.prover.cases.context import CaseContext
from smtassert.prover.cases.splits import OpenCase
from smtassert.prover.derivation import checked_proof
from smtassert.prover.premises import selected
from smtassert.prover.solvers import solver_in_force, term_proofs
from smtassert.syntax.assertions import Assertion
from smtassert.syntax.terms import Term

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
    """Recent contexts. One is out while in use, so no thread shares it and an error drops it."""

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


def proof_of(sequent: Sequent) -> Proof | None:
    """A proof that the kernel has checked, or None. Raises `BoundReached` if a bound is reached."""
    knowledge, goal, solver = sequent.knowledge, sequent.goal, solver_in_force()
    if isinstance(goal, Term):
        proved = term_proofs(knowledge, solver).of(goal)
        return checked_proof(sequent, proved) if proved else None
    assert isinstance(goal, Assertion)
    # A proof from some of the assertions is a proof from all.
    fewer = selected(knowledge, goal, sequent.forbidden)
    answer = _answer(Sequent(fewer, goal, sequent.forbidden, sequent.compares_atoms), solver)
    if isinstance(answer, str):
        raise BoundReached(answer)
    return answer


@cached(MOST_ANSWERS_CACHED)
def _answer(sequent: Sequent, solver: str) -> Proof | str | None:
    """The proof, None if there is no proof, or why that is undecided."""
    assert isinstance(sequent.goal, Assertion)
    with cached_context(sequent, solver) as entry:
        outcome = entry.cases.settle(sequent.knowledge.sealer.seal(sequent.goal))
    if isinstance(outcome, OpenCase):
        return outcome.bound_met or None
    return checked_proof(sequent, outcome)


use_prover(proof_of)


def rules_used(sequent: Sequent) -> frozenset[str] | None:
    proof = proof_of(sequent)
    return None if proof is None else proof.rules


def derivable(sequent: Sequent) -> bool:
    """True once the kernel has checked a proof. Raises `BoundReached` if a bound is reached."""
    return proof_of(sequent) is not None


def decided(sequent: Sequent) -> bool | None:
    """Whether the sequent is derivable, or None if the prover reaches one of its bounds."""
    try:
        return derivable(sequent)
    except BoundReached:
        return None
