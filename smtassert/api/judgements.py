"""What the results of goals, queries and comparisons share."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Literal, NoReturn

from smtassert import report
from smtassert.analysis.outcomes import Outcome, QueryOutcome
from smtassert.api.display import Displayed, Exports, with_notes
from smtassert.api.evidence import Proof, answer_exports, proof_of
from smtassert.check.runs import runs
from smtassert.errors import InputError
from smtassert.model import protocols as model
from smtassert.model.verdicts import UNKNOWN
from smtassert.prover.answers import Answer
from smtassert.report.document import Document
from smtassert.search.comparisons import Comparison
from smtassert.search.evidence import Attack, Stall


class Judgement(Displayed):
    """All of a `Result` but its runs."""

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

    def _document(self) -> Document:
        return with_notes(self._notes, report.narrate(self._outcome))

    def _exports(self) -> Exports:
        exports = super()._exports() | answer_exports(self._protocol, self._answer())
        if found := self._runs():
            drawn = self._outcome if isinstance(self._outcome, Outcome | Comparison) else found[0]
            exports["svg"] = lambda: report.chart(drawn)
        return exports
