"""What certificates give away about sealed terms."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, overload

from smtassert import report
from smtassert.analysis.outcomes import LeakOutcome
from smtassert.api.display import Displayed, with_notes
from smtassert.api.evidence import Expression, Proof, expressions, proof_of
from smtassert.errors import UndecidedError
from smtassert.protocol import model, runs
from smtassert.prover import answers
from smtassert.report.document import Document
from smtassert.report.logic import leak_section
from smtassert.report.spans import Writer

if TYPE_CHECKING:
    from smtassert.api.runs import Run


class Leak(Displayed):
    """A derivable statement about what a sealed term contains."""

    _title = "Leak"

    def __init__(self, protocol: model.Protocol, leak: answers.Leak, run: runs.Run | None) -> None:
        self._protocol, self._leak, self._run = protocol, leak, run

    @property
    def term(self) -> Expression:
        """The sealed term."""
        return Expression(self._protocol.show(self._leak.term))

    @property
    def assertion(self) -> Expression:
        """The statement, as a query that holds. Only `Run.query` knows a run's fresh names."""
        return Expression(self._protocol.show(self._leak.assertion))

    @property
    def certificates(self) -> tuple[Expression, ...]:
        """A minimal set of certificates that gives it away."""
        return expressions(self._protocol, self._leak.answer.certificates)

    @property
    def proof(self) -> Proof | None:
        """The proof of the statement."""
        return proof_of(self._protocol, self._leak.answer)

    @property
    def run(self) -> Run | None:
        """With `any_run`, a run after which the statement is derivable."""
        from smtassert.api.runs import Run

        return None if self._run is None else Run(self._run)

    def _document(self) -> Document:
        return Document(
            (leak_section(self._leak, Writer(self._protocol.show), protocol=self._protocol),)
        )


class Leaks(Displayed, Sequence[Leak]):
    """The leaks that were found. It is false only if there is none and the search was complete."""

    _title = "Leaks"

    def __init__(self, outcome: LeakOutcome, notes: Sequence[str] = ()) -> None:
        self._outcome, self._notes = outcome, notes
        self._leaks = tuple(
            Leak(outcome.protocol, leak, outcome.runs[index] if outcome.runs else None)
            for index, leak in enumerate(outcome.found.leaks)
        )

    @property
    def undecided(self) -> tuple[str, ...]:
        """Why there may be more leaks. It is empty if the list is complete."""
        return self._outcome.found.undecided

    @property
    def warnings(self) -> tuple[str, ...]:
        """Doubts about the answer, such as an action that never happens."""
        return tuple(self.to_dict()["warnings"])

    @property
    def narrowings(self) -> tuple[Leak, ...]:
        """Statements that narrow a sealed term to several values, which is no leak."""
        outcome = self._outcome
        return tuple(Leak(outcome.protocol, found, None) for found in outcome.found.narrowings)

    def to_dict(self) -> dict[str, Any]:
        """What `leaks --json` prints."""
        return report.as_json(self._outcome)

    def __len__(self) -> int:
        return len(self._leaks)

    @overload
    def __getitem__(self, key: int) -> Leak: ...
    @overload
    def __getitem__(self, key: slice) -> Sequence[Leak]: ...
    def __getitem__(self, key: int | slice) -> Leak | Sequence[Leak]:
        return self._leaks[key]

    def __bool__(self) -> bool:
        if self.undecided and not self._leaks:
            raise UndecidedError(f"no leak was found, but {self.undecided[0]}")
        return bool(self._leaks)

    def _document(self) -> Document:
        return with_notes(self._notes, report.narrate(self._outcome))
