"""The bare question whether a sequent is derivable, which searches of runs ask again and again."""

from __future__ import annotations

from typing import Final, NamedTuple

from smtassert.budget import BudgetExceeded
from smtassert.errors import UndecidedError
from smtassert.kernel.proof import Knowledge, Sequent
from smtassert.prover.cases import Cases
from smtassert.prover.context import Context
from smtassert.prover.derivation import checked_proof
from smtassert.prover.splitting import OpenCase
from smtassert.prover.term_proofs import TermProofs
from smtassert.syntax.assertions import Assertion
from smtassert.syntax.nodes import Node
from smtassert.syntax.terms import Term

# The cache is bounded by the facts, terms and answers that it holds in all.
_MOST_KEPT: Final = 150_000

_Key = tuple[Knowledge, frozenset[str], bool]


class _Entry(NamedTuple):
    context: Context
    answers: dict[Node, bool]

    @property
    def weight(self) -> int:
        facts = self.context.facts
        return 20 + len(facts.known) + len(facts.equations.graph.classes) + len(self.answers)


class _Cache:
    """An entry is out while in use, so no other thread sees it, and a search cut short drops it."""

    def __init__(self) -> None:
        self._entries: dict[_Key, _Entry] = {}
        self._weight = 0

    def take(self, key: _Key) -> _Entry | None:
        entry = self._entries.pop(key, None)
        if entry:
            self._weight -= entry.weight
        return entry

    def keep(self, key: _Key, entry: _Entry) -> None:
        self._entries[key] = entry
        self._weight += entry.weight
        if self._weight > _MOST_KEPT:
            keys = list(self._entries)
            for oldest in keys[: len(keys) // 2 + 1]:
                self.take(oldest)


_cache = _Cache()


def derivable(sequent: Sequent) -> bool:
    """True once the kernel has checked a proof. Raises `UndecidedError` if a bound is reached."""
    knowledge, goal = sequent.knowledge, sequent.goal
    if isinstance(goal, Term):
        proved = TermProofs(knowledge.sealer.deduction).of(goal)
        if proved:
            checked_proof(sequent, proved)
        return proved is not None
    assert isinstance(goal, Assertion)
    key = (knowledge, sequent.forbidden, sequent.compares_atoms)
    context, answers = entry = _cache.take(key) or _Entry(Context(*key), {})
    answer = answers.get(goal)
    if answer is None:
        outcome = Cases(context).settle(knowledge.sealer.seal(goal))
        if not isinstance(outcome, OpenCase):
            checked_proof(sequent, outcome)
        elif outcome.doubt:
            raise UndecidedError(outcome.doubt)
        answer = answers[goal] = not isinstance(outcome, OpenCase)
    if not context.doubt:
        _cache.keep(key, entry)
    return answer


def decided(sequent: Sequent) -> bool | None:
    """Whether the sequent is derivable, or None if the prover reaches one of its bounds."""
    try:
        return derivable(sequent)
    except BudgetExceeded:
        raise
    except UndecidedError:
        return None
