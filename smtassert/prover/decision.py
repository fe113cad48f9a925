"""The bare question whether a sequent is derivable, which searches of runs ask again and again."""

from __future__ import annotations

from typing import NamedTuple

from smtassert.bounds import MOST_FACTS_CACHED
from smtassert.budget import BudgetExceeded
from smtassert.errors import UndecidedError
from smtassert.kernel.proof import Knowledge, Sequent
from smtassert.prover.cases.analysis import Cases
from smtassert.prover.cases.context import Context
from smtassert.prover.cases.splits import OpenCase
from smtassert.prover.derivation import Derivation, checked_proof
from smtassert.prover.terms.proofs import TermProofs
from smtassert.syntax.assertions import Assertion
from smtassert.syntax.nodes import Node
from smtassert.syntax.terms import Term

_Key = tuple[Knowledge, frozenset[str], bool]


class _Entry(NamedTuple):
    context: Context
    answers: dict[Node, frozenset[str] | None]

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
        if self._weight > MOST_FACTS_CACHED:
            keys = list(self._entries)
            for oldest in keys[: len(keys) // 2 + 1]:
                self.take(oldest)


_cache = _Cache()


def rules_used(sequent: Sequent) -> frozenset[str] | None:
    """The rules of a proof that the kernel has checked, or None if the sequent is not derivable.

    Raises `UndecidedError` if a bound is reached.
    """
    knowledge, goal = sequent.knowledge, sequent.goal
    if isinstance(goal, Term):
        proved = TermProofs(knowledge.sealer.deduction).of(goal)
        return _rules(sequent, proved) if proved else None
    assert isinstance(goal, Assertion)
    key = (knowledge, sequent.forbidden, sequent.compares_atoms)
    context, answers = entry = _cache.take(key) or _Entry(Context(*key), {})
    if goal not in answers:
        outcome = Cases(context).settle(knowledge.sealer.seal(goal))
        if isinstance(outcome, OpenCase) and outcome.doubt:
            raise UndecidedError(outcome.doubt)
        answers[goal] = None if isinstance(outcome, OpenCase) else _rules(sequent, outcome)
    if not context.doubt:
        _cache.keep(key, entry)
    return answers[goal]


def _rules(sequent: Sequent, derivation: Derivation) -> frozenset[str]:
    return frozenset(step.rule for step in checked_proof(sequent, derivation).steps)


def derivable(sequent: Sequent) -> bool:
    """True once the kernel has checked a proof. Raises `UndecidedError` if a bound is reached."""
    return rules_used(sequent) is not None


def decided(sequent: Sequent) -> bool | None:
    """Whether the sequent is derivable, or None if the prover reaches one of its bounds."""
    try:
        return derivable(sequent)
    except BudgetExceeded:
        raise
    except UndecidedError:
        return None
