"""Verdicts on goals."""

from __future__ import annotations

import unicodedata
from collections.abc import Sequence
from functools import cached_property
from typing import Any, NoReturn, overload

from smtassert import report
from smtassert.advice.findings import Caveat
from smtassert.analysis.outcomes import Outcome
from smtassert.api import arguments
from smtassert.api.display import Displayed, Exports, warnings_on, with_notes
from smtassert.api.exports import Export, best_export, export_of, may_get_clauses
from smtassert.api.runs import Result
from smtassert.errors import InputError, did_you_mean, printable
from smtassert.model import protocols as model
from smtassert.report.document import Document

_MOST_GOALS_LISTED = 10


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


class Results(Displayed, Sequence[GoalResult]):
    """One result for each goal, by position or by name. It shows as the table of verdicts."""

    def __init__(
        self,
        protocol: model.Protocol,
        outcomes: Sequence[Outcome],
        notes: Sequence[str] = (),
        strict: bool = False,
    ) -> None:
        self._protocol, self._outcomes, self._notes = protocol, outcomes, notes
        self._results = tuple(GoalResult(outcome, notes, strict) for outcome in outcomes)

    @property
    def as_expected(self) -> bool:
        """Whether every result is. An `unknown` never is."""
        return all(result.as_expected for result in self)

    def to_dict(self) -> dict[str, Any]:
        """The goals as `check --json` prints them."""
        return report.as_json(self._outcomes)

    def __len__(self) -> int:
        return len(self._results)

    @overload
    def __getitem__(self, key: int | str) -> GoalResult: ...
    @overload
    def __getitem__(self, key: slice) -> Sequence[GoalResult]: ...
    def __getitem__(self, key: int | str | slice) -> GoalResult | Sequence[GoalResult]:
        if isinstance(key, int | slice):
            return self._results[key]
        return self._results[goal_position(key, [result.name for result in self._results])]

    def __contains__(self, item: object) -> bool:
        if isinstance(item, str):
            return any(item == result.name for result in self._results)
        return any(item is result for result in self._results)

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
    wanted = unicodedata.normalize("NFKC", arguments.checked("a goal's name", name, str))
    known = [unicodedata.normalize("NFKC", each) for each in names]
    if wanted in known:
        return known.index(wanted)
    listed = [f"'{each}'" for each in known[:_MOST_GOALS_LISTED]]
    listed += ["..."] * (len(known) > len(listed))
    hint = did_you_mean(wanted, known) or (f"; the goals are {', '.join(listed)}" if known else "")
    raise InputError(printable(f"there is no goal '{wanted}'{hint}"))
