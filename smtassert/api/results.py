"""Verdicts on goals: one, those of a file, and those under each coalition of corrupt agents."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any, NoReturn, overload

from smtassert import report
from smtassert.advice.findings import Caveat
from smtassert.analysis.outcomes import Outcome
from smtassert.analysis.trust import Coalition, TrustRow, TrustTable
from smtassert.api import arguments
from smtassert.api.checks import normal_name, why_no_goal
from smtassert.api.display import Displayed, DisplayedList, Exports, warnings_on, with_notes
from smtassert.api.exports import Export, best_export, export_of, may_get_clauses
from smtassert.api.runs import Result
from smtassert.errors import InputError, printable
from smtassert.model import protocols as model
from smtassert.report.document import Document


class GoalResult(Result):
    """The verdict on a goal. Its `json` export is its proof, attack or certificate."""

    _outcome: Outcome

    def __init__(self, outcome: Outcome, notes: Sequence[str] = (), strict: bool = False) -> None:
        super().__init__(outcome.protocol, outcome, outcome.evidence, notes)
        self._title, self._is_strict = outcome.goal.name, strict

    @property
    def name(self) -> str:
        """The goal's name."""
        return self._outcome.goal.name

    @property
    def kind(self) -> str:
        """The goal's kind, as a schema spells it."""
        return self._outcome.goal.kind

    @property
    def expected(self) -> str:
        """The goal's `expect`: `holds` or `fails`."""
        return self._outcome.goal.expect

    @property
    def warnings(self) -> tuple[str, ...]:
        """About the verdict, such as a role that never finishes, and about the schema."""
        return warnings_on(self._outcome)

    @property
    def caveats(self) -> tuple[Caveat, ...]:
        """The ways in which a `holds` rests on a model that is kinder than the world."""
        return self._outcome.caveats

    @property
    def unbounded(self) -> bool:
        """Whether this is a `holds` that covers any number of sessions."""
        return self._outcome.unbounded

    @property
    def shortcuts(self) -> tuple[str, ...]:
        """The names of those that a `holds` rests on. `check` can switch each off."""
        return self._outcome.shortcuts

    @property
    def as_expected(self) -> bool:
        """Whether the verdict is the goal's `expect`, and if `strict`, with nothing against it."""
        if self._is_strict and (self.caveats or self.warnings):
            return False
        return self.verdict == self.expected

    def to_dict(self) -> dict[str, Any]:
        """The goal as `check --json` prints it."""
        return report.as_json(self._outcome)

    def _document(self) -> Document:
        unsaid = [w for w in self._protocol.warnings if str(w) not in self._outcome.warnings]
        return with_notes(self._notes, report.narrate(self._outcome), unsaid)

    def _exports(self) -> Exports:
        exports = super()._exports()
        if export := export_of(self._outcome):
            exports["json"] = export.text
        elif may_get_clauses(self._outcome):
            exports["json"] = self._clauses_text
        return exports

    @property
    def formats(self) -> tuple[str, ...]:
        """Those that can be written. For a safety goal that holds, this tries the clauses."""
        return tuple(f for f in self._exports() if f != "json" or isinstance(self._best, Export))

    @cached_property
    def _best(self) -> Export | str:
        return best_export(self._outcome)

    def _clauses_text(self) -> str:
        if isinstance(self._best, str):
            raise InputError(f"this GoalResult has no 'json' format: {self._best}")
        return self._best.text()


class Results(DisplayedList[GoalResult]):
    """One result for each goal, by position or by name. It shows as the table of verdicts."""

    def __init__(
        self,
        protocol: model.Protocol,
        outcomes: Sequence[Outcome],
        notes: Sequence[str] = (),
        strict: bool = False,
    ) -> None:
        self._protocol, self._outcomes, self._notes = protocol, outcomes, notes
        self._items = tuple(GoalResult(outcome, notes, strict) for outcome in outcomes)

    @property
    def as_expected(self) -> bool:
        """Whether every result is. An `unknown` never is."""
        return all(result.as_expected for result in self)

    def to_dict(self) -> dict[str, Any]:
        """The goals as `check --json` prints them."""
        return report.as_json(self._outcomes)

    @overload
    def __getitem__(self, key: int | str) -> GoalResult: ...
    @overload
    def __getitem__(self, key: slice) -> Sequence[GoalResult]: ...
    def __getitem__(self, key: int | str | slice) -> GoalResult | Sequence[GoalResult]:
        if isinstance(key, int | slice):
            return self._items[key]
        return self._items[goal_position(key, [result.name for result in self._items])]

    def __contains__(self, item: object) -> bool:
        if isinstance(item, str):
            return any(item == result.name for result in self._items)
        return any(item is result for result in self._items)

    def __bool__(self) -> NoReturn:
        raise InputError("results are neither true nor false; test .as_expected, or len()")

    def _document(self) -> Document:
        return with_notes(self._notes, report.narrate(self._outcomes), self._protocol.warnings)

    def _exports(self) -> Exports:
        protocol, outcomes = self._protocol, self._outcomes

        def document() -> Document:
            return with_notes(self._notes, report.narrate_check(protocol, outcomes))

        return {
            "txt": lambda: report.as_text(document()) + "\n",
            "html": lambda: report.page(protocol.name or "Verdicts", [document()]),
        }


def goal_position(name: str, names: Sequence[str]) -> int:
    if cause := why_no_goal(arguments.checked("a goal's name", name, str), names):
        raise InputError(printable(cause))
    return [*map(normal_name, names)].index(normal_name(name))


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
