"""Whom one must trust."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

from smtassert import report
from smtassert.analysis.trust import Coalition, TrustRow, TrustTable
from smtassert.api import arguments
from smtassert.api.display import Displayed, Exports, with_notes
from smtassert.api.results import GoalResult, goal_position
from smtassert.errors import InputError
from smtassert.report.document import Document


class Trust(Displayed):
    """For each goal about runs, the smallest coalitions whose corruption makes it fail."""

    def __init__(self, table: TrustTable, notes: Sequence[str] = ()) -> None:
        self._table, self._notes = table, notes

    @property
    def goals(self) -> tuple[str, ...]:
        """The names of the goals that have a row."""
        return tuple(row.goal.name for row in self._table.rows)

    def broken_by(self, goal: str) -> list[list[str]]:
        """The coalitions that break the goal. A part of one may too, if that part is undecided."""
        return _spelt(self._row(goal).broken_by)

    def undecided(self, goal: str) -> list[list[str]]:
        """The coalitions for which the verdict is `unknown`."""
        return _spelt(self._row(goal).undecided)

    def result(self, goal: str, *agents: str) -> GoalResult:
        """One cell of the table: the verdict with these agents corrupt, and any attack."""
        row, protocol = self._row(goal), self._table.protocol
        named = {arguments.agent(protocol, agent) for agent in agents}
        coalition = tuple(agent for agent in protocol.agents if agent in named)
        if coalition in row.outcomes:
            return GoalResult(row.outcomes[coalition], self._notes)
        smaller = row.covered_by(coalition)
        if smaller is None:
            cause = f"the candidates were {_spelt([row.candidates])[0]}"
        else:
            cause = f"the goal fails already for {_spelt([smaller])[0]}"
        raise InputError(f"that coalition was not checked: {cause}")

    def to_dict(self) -> dict[str, Any]:
        """What `trust --json` prints."""
        return report.as_json(self._table)

    def _row(self, goal: str) -> TrustRow:
        return self._table.rows[goal_position(goal, self.goals)]

    def _document(self) -> Document:
        return with_notes(self._notes, report.narrate(self._table), self._table.protocol.warnings)

    def _exports(self) -> Exports:
        return super()._exports() | {"html": lambda: report.trust_page(self._table)}


def _spelt(coalitions: Iterable[Coalition]) -> list[list[str]]:
    return [[agent.text for agent in coalition] for coalition in coalitions]
