"""Verdicts on goals, queries and comparisons, with their evidence."""

from __future__ import annotations

import unicodedata
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Literal, NoReturn, overload

from smtassert import report, schema
from smtassert.analysis.outcomes import Attack, Comparison, Outcome, QueryOutcome, Stall
from smtassert.api import arguments
from smtassert.api.display import Displayed, Exports, with_notes
from smtassert.api.evidence import Expression, Proof, answer_exports, proof_of
from smtassert.errors import InputError, did_you_mean, printable
from smtassert.protocol import model, runs
from smtassert.prover.answers import UNKNOWN, Answer
from smtassert.report.document import Document

if TYPE_CHECKING:
    from smtassert.api.runs import Run

_MOST_GOALS_LISTED = 10


class Result(Displayed):
    """A verdict with its evidence. It has no truth value, since `unknown` is not `fails`."""

    _title = "Result"

    def __init__(
        self,
        protocol: model.Protocol,
        outcome: Outcome | QueryOutcome | Comparison,
        evidence: Answer | runs.Run | Stall | Attack | Comparison | None,
        notes: Sequence[str] = (),
    ) -> None:
        self._protocol, self._outcome, self._evidence = protocol, outcome, evidence
        self._notes = notes

    @property
    def verdict(self) -> Literal["holds", "fails", "unknown"]:
        """One of the strings `holds`, `fails` and `unknown`."""
        return self._outcome.verdict

    @property
    def reason(self) -> str:
        """Why the verdict is `unknown`. It is empty otherwise."""
        if self.verdict != UNKNOWN:
            return ""
        notice = self._evidence.notice if isinstance(self._evidence, Comparison) else ""
        return notice if isinstance(self._outcome, Comparison) else self._outcome.reason or notice

    @property
    def proof(self) -> Proof | None:
        """The proof of what is derived, be it the query, the secret or a separating test."""
        return proof_of(self._protocol, self._answer())

    @property
    def run(self) -> Run | None:
        """The attack, the complete run, the run that gets furthest, or the first of two runs."""
        return self._run(0)

    @property
    def twin(self) -> Run | None:
        """The run beside `run` in a comparison: its twin, or the closest that there is."""
        return self._run(1)

    def __bool__(self) -> NoReturn:
        raise InputError("a result is neither true nor false; test its .verdict")

    def __eq__(self, other: object) -> bool:
        # A quiet False would let `result != "fails"` pass whatever the verdict.
        if isinstance(other, str | bool):
            raise InputError(f"a result never equals {other!r}; compare its .verdict")
        return self is other

    __hash__ = object.__hash__

    def _answer(self) -> Answer | None:
        match self._evidence:
            case Answer():
                return self._evidence
            case Attack(answer=answer):
                return answer
            case Comparison(separator=separator) if separator:
                return next(answer for answer in separator.answers if answer.proof)
        return None

    def _runs(self) -> tuple[runs.Run, ...]:
        match self._evidence:
            case runs.Run():
                return (self._evidence,)
            case Attack(run=run) | Stall(run=run):
                return (run,)
            case Comparison(runs=pair, alone=alone):
                return pair[::-1] if alone == 1 else pair
        return ()

    def _run(self, index: int) -> Run | None:
        from smtassert.api.runs import Run

        found = self._runs()
        return Run(found[index], self._notes) if index < len(found) else None

    def _document(self) -> Document:
        return with_notes(self._notes, report.narrate(self._outcome))

    def _exports(self) -> Exports:
        exports = super()._exports() | answer_exports(self._protocol, self._answer())
        if found := self._runs():
            exports["svg"] = lambda: report.chart(found[0])
        return exports


class GoalResult(Result):
    """The verdict on a goal. With an attack, its `json` export is the attack, for `verify`."""

    _outcome: Outcome

    def __init__(self, outcome: Outcome, notes: Sequence[str] = ()) -> None:
        super().__init__(outcome.protocol, outcome, outcome.evidence, notes)
        self._title = outcome.goal.name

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
        """Doubts about the verdict, such as a role that never finishes, and about the schema."""
        return (*self.to_dict()["warnings"], *map(str, self._protocol.warnings))

    def to_dict(self) -> dict[str, Any]:
        """The goal as `check --json` prints it."""
        return report.as_json(self._outcome)

    def _document(self) -> Document:
        return with_notes(self._notes, report.narrate(self._outcome), self._protocol.warnings)

    def _exports(self) -> Exports:
        exports, attack = super()._exports(), self._evidence
        if isinstance(attack, Attack):
            exports["json"] = lambda: schema.export_attack(attack, self._outcome.goal)
        return exports


class QueryResult(Result):
    """Whether an agent derives a term or an assertion."""

    _outcome: QueryOutcome

    def __init__(self, outcome: QueryOutcome, notes: Sequence[str] = ()) -> None:
        super().__init__(outcome.protocol, outcome, outcome.answer, notes)

    @property
    def warnings(self) -> tuple[str, ...]:
        """Doubts about the verdict, such as a misspelt name or an action that never happens."""
        return tuple(self.to_dict()["warnings"])

    @property
    def reading(self) -> Expression:
        """The query as it was read, with its unknowns quantified."""
        return Expression(self._protocol.show(self._outcome.reading))

    @property
    def unknowns(self) -> tuple[str, ...]:
        """The undeclared names in the query, each of which stands for some term."""
        return tuple(unknown.head for unknown in self._outcome.unknowns)

    def to_dict(self) -> dict[str, Any]:
        """What `query --json` prints."""
        return report.as_json(self._outcome)

    def _runs(self) -> tuple[runs.Run, ...]:
        return () if self._outcome.run is None else (self._outcome.run,)

    def _document(self) -> Document:
        # Whoever asks about a given run has it already, and need not be told it again.
        told = self._outcome if self._outcome.over_runs else replace(self._outcome, run=None)
        return with_notes(self._notes, report.narrate(told))


class Results(Displayed, Sequence[GoalResult]):
    """One result for each goal, by position or by name. It shows as the table of verdicts."""

    def __init__(
        self, protocol: model.Protocol, outcomes: Sequence[Outcome], notes: Sequence[str] = ()
    ) -> None:
        self._protocol, self._outcomes, self._notes = protocol, outcomes, notes
        self._results = tuple(GoalResult(outcome, notes) for outcome in outcomes)

    @property
    def as_expected(self) -> bool:
        """Whether every verdict is the goal's `expect`. An `unknown` never is."""
        return all(result.verdict == result.expected for result in self)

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
        def documents() -> list[Document]:
            details = [report.narrate(outcome) for outcome in self._outcomes]
            return [self._document(), report.narrate(self._protocol), *details]

        def text() -> str:
            parts = [report.as_text(document).rstrip("\n") for document in documents()]
            return "\n\n".join(parts) + "\n"

        title = self._protocol.name or "Verdicts"
        return {"txt": text, "html": lambda: report.page(title, documents())}


def goal_position(name: str, names: Sequence[str]) -> int:
    wanted = unicodedata.normalize("NFKC", arguments.checked("a goal's name", name, str))
    known = [unicodedata.normalize("NFKC", each) for each in names]
    if wanted in known:
        return known.index(wanted)
    listed = [f"'{each}'" for each in known[:_MOST_GOALS_LISTED]]
    listed += ["..."] * (len(known) > len(listed))
    hint = did_you_mean(wanted, known) or (f"; the goals are {', '.join(listed)}" if known else "")
    raise InputError(printable(f"there is no goal '{wanted}'{hint}"))
