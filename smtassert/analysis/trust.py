"""For each goal, the smallest coalitions of agents whose corruption breaks it."""

from __future__ import annotations

from dataclasses import dataclass

from smtassert.analysis.outcomes import Outcome
from smtassert.protocol.goals import Goal
from smtassert.protocol.model import Protocol
from smtassert.prover.answers import FAILS, UNKNOWN
from smtassert.syntax.terms import Name

# Agents in the file's order. The empty coalition is the file as it stands.
Coalition = tuple[Name, ...]


@dataclass(frozen=True)
class TrustRow:
    """`outcomes` has every coalition that was checked, smallest first, each on its own protocol.

    No coalition is checked that contains one which breaks the goal.
    """

    goal: Goal
    candidates: Coalition
    outcomes: dict[Coalition, Outcome]

    @property
    def broken_by(self) -> tuple[Coalition, ...]:
        return tuple(c for c, outcome in self.outcomes.items() if outcome.verdict == FAILS)

    @property
    def undecided(self) -> tuple[Coalition, ...]:
        return tuple(c for c, outcome in self.outcomes.items() if outcome.verdict == UNKNOWN)

    def is_smallest(self, coalition: Coalition) -> bool:
        """Whether the goal is known to hold for every proper part of one of `broken_by`."""
        return not any(set(other) < set(coalition) for other in self.undecided)

    def covered_by(self, coalition: Coalition) -> Coalition | None:
        """The smaller coalition that already breaks the goal, for which this one was skipped."""
        return next((other for other in self.broken_by if set(other) < set(coalition)), None)


@dataclass(frozen=True)
class TrustTable:
    """A row for each goal about runs, other than `executable`."""

    protocol: Protocol
    rows: tuple[TrustRow, ...]

    @property
    def coalitions(self) -> tuple[Coalition, ...]:
        """The columns: every coalition that was checked for some goal, smallest first."""
        checked = {coalition for row in self.rows for coalition in row.outcomes}
        position = self.protocol.agents.index
        return tuple(sorted(checked, key=lambda c: (len(c), [*map(position, c)])))
