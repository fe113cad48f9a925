"""A run, and the answers about one. An answer may hold a run, so they share a module."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import accumulate
from typing import Any, Literal, NoReturn

from smtassert import report, schema
from smtassert.analysis import questions
from smtassert.analysis.outcomes import LeakOutcome, Outcome, QueryOutcome
from smtassert.api import arguments
from smtassert.api.deliveries import Enabled
from smtassert.api.display import Displayed, DisplayedList, Exports, with_notes
from smtassert.api.evidence import (
    Expression,
    Knowledge,
    Proof,
    answer_exports,
    expressions,
    proof_of,
)
from smtassert.api.steps import (
    Step,
    Steps,
    Taken,
    names_in,
    not_yet_made,
    read_step,
    session_index,
    spell,
)
from smtassert.budget import DEFAULT_SECONDS, spending
from smtassert.check.runs import runs
from smtassert.errors import InputError, UndecidedError
from smtassert.model import protocols as model
from smtassert.model.verdicts import UNKNOWN
from smtassert.prover import answers
from smtassert.prover.answers import Answer
from smtassert.report.document import Document
from smtassert.report.narration.answers import leak_section
from smtassert.report.spans import Writer
from smtassert.search.comparisons import Comparison
from smtassert.search.diagnosis import extended
from smtassert.search.evidence import Attack, Stall
from smtassert.syntax.nodes import walk


class Run(Displayed):
    """A sequence of steps. It never changes: `step` gives a longer run. It exports as `svg`.

    Sessions count from 1, in the schema's order. The fresh value of `na` in session 2 is `na_2`.
    The intruder's own nonces are `n_I1`, `n_I2`, its keys `k_I1`, and its key pairs `e_I1`.
    """

    _title = "Run"

    def __init__(
        self, run: runs.Run, notes: Sequence[str] = (), warnings: Sequence[str] = ()
    ) -> None:
        self._run, self._protocol, self._notes = run, run.protocol, notes
        self._warnings = tuple(warnings)

    @property
    def warnings(self) -> tuple[str, ...]:
        """What is odd about the run that `honest_run` found, such as a dishonest partner."""
        return self._warnings

    @property
    def steps(self) -> tuple[Step, ...]:
        """The steps so far. Atomic actions share a step."""
        return tuple(map(partial(spell, self._protocol), self._run.steps, self._run.blocks))

    @property
    def finished(self) -> bool:
        """Whether every session that is not a corrupt agent's has taken all its actions."""
        running = filter(self._protocol.runs, range(len(self._protocol.sessions)))
        return all(map(self._run.state.is_finished, running))

    def step(
        self,
        session: int | Step,
        values: Mapping[str, str] | None = None,
        *,
        timeout: float = DEFAULT_SECONDS,
        memory: int | None = None,
    ) -> Run:
        """The run with a session's next step added. Raises `StepError`, with why, if it is blocked.

        `values` gives the variables that the step's patterns bind, and in a session's first step
        its open agent parameters. A `Step` brings its own.
        """
        if not isinstance(session, Step):
            session = Step(session, {} if values is None else values)
        elif values is not None:
            raise InputError("a Step has its own values; give a session's number instead")
        step = read_step(self._run.state, session)
        with spending(arguments.budget(timeout, memory)):
            return Run(extended(self._run, step), self._notes)

    def enabled(
        self,
        session: int | None = None,
        *,
        timeout: float = DEFAULT_SECONDS,
        memory: int | None = None,
    ) -> Steps:
        """The steps that one session, or any, can take next, up to the intruder's own names."""
        protocol, enabled = self._protocol, Enabled(self._run.state)
        index = None if session is None else session_index(protocol, session)
        taken: list[Taken] = []
        try:
            with spending(arguments.budget(timeout, memory)):
                taken.extend((move.step, move.events) for move in enabled.moves(index))
        except UndecidedError as error:
            return Steps(protocol, taken, [*enabled.undecided, str(error)])
        return Steps(protocol, taken, enabled.undecided)

    def upto(self, number: int) -> Run:
        """The run as far as the action with this number in its own display. 0 gives the start."""
        run = self._run
        ends = [0, *accumulate(map(len, run.blocks))]
        if arguments.whole_number("number", number, 0) > ends[-1]:
            raise InputError(f"the run ends at action {ends[-1]}")
        if number not in ends:
            raise InputError(f"action {number + 1} is atomic, so no run ends at action {number}")
        count = ends.index(number)
        shorter = runs.Run(run.states[: count + 1], run.steps[:count], run.blocks[:count])
        return Run(shorter, self._notes)

    def values(self, session: int) -> dict[str, Expression]:
        """The variables that a session has bound so far."""
        bound = self._run.state.values[session_index(self._protocol, session)]
        return {v.name: Expression(self._protocol.show(value)) for v, value in bound.items()}

    def knowledge(self, agent: str = "I") -> Knowledge:
        """What the agent holds at the end of the run."""
        who = arguments.agent(self._protocol, agent)
        return Knowledge(self._protocol, self._run.state.knowledge[who])

    def query(
        self,
        text: str,
        *,
        agent: str = "I",
        communicable: bool = False,
        timeout: float = DEFAULT_SECONDS,
        memory: int | None = None,
    ) -> QueryResult:
        """Whether the agent derives a term or an assertion at the end of the run."""
        protocol, state = self._protocol, self._run.state
        # A later fresh name is still that name. As an unknown it would match any term, and hold.
        names = [*protocol.fresh_names.values(), *names_in(state)]
        reading, unknowns = schema.read_query(protocol, arguments.text("the query", text), names)
        outcome = questions.ask(
            protocol,
            arguments.agent(protocol, agent),
            reading,
            unknowns,
            arguments.budget(timeout, memory),
            communicable=arguments.checked("communicable", communicable, bool),
            after=self._run,
        )
        early = not_yet_made(state, *walk(reading))
        hints = [f"{name.text} is not made yet at this point of the run." for name in early]
        return QueryResult(replace(outcome, warnings=(*hints, *outcome.warnings)), self._notes)

    def leaks(
        self, *, agent: str = "I", timeout: float = DEFAULT_SECONDS, memory: int | None = None
    ) -> Leaks:
        """What the agent derives about sealed terms at the end of the run."""
        who, budget = arguments.agent(self._protocol, agent), arguments.budget(timeout, memory)
        return Leaks(questions.ask_leaks(self._protocol, who, budget, after=self._run), self._notes)

    def compare(
        self, other: Run, *, timeout: float = DEFAULT_SECONDS, memory: int | None = None
    ) -> Result:
        """Whether the two runs look alike to the intruder (the paper's Definition 3).

        It `fails` with a test that the intruder derives after one run and not after the other.
        """
        theirs = arguments.checked("other", other, Run)._protocol
        if theirs.seal != self._protocol.seal:
            raise InputError("two runs can be compared only if both seal or neither does")
        comparison = questions.compare(self._run, other._run, arguments.budget(timeout, memory))
        return Result(self._protocol, comparison, comparison, self._notes)

    def _document(self) -> Document:
        return with_notes((), report.narrate(self._run), self._warnings)

    def _exports(self) -> Exports:
        return super()._exports() | {"svg": lambda: report.chart(self._run)}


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

    def _run(self, index: int) -> Run | None:
        found = self._runs()
        return Run(found[index], self._notes) if index < len(found) else None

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


class QueryResult(Result):
    """Whether an agent derives a term or an assertion."""

    _outcome: QueryOutcome

    def __init__(self, outcome: QueryOutcome, notes: Sequence[str] = ()) -> None:
        super().__init__(outcome.protocol, outcome, outcome.answer, notes)

    @property
    def warnings(self) -> tuple[str, ...]:
        """About the query or the verdict, such as a misspelt name."""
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
        return None if self._run is None else Run(self._run)

    def _document(self) -> Document:
        protocol = self._protocol
        return Document((leak_section(self._leak, Writer(protocol.show), protocol=protocol),))


class Leaks(DisplayedList[Leak]):
    """The leaks that were found. It is false only if there is none and the search was complete."""

    _title = "Leaks"

    def __init__(self, outcome: LeakOutcome, notes: Sequence[str] = ()) -> None:
        self._outcome, self._notes = outcome, notes
        self._items = tuple(
            Leak(outcome.protocol, leak, outcome.runs[index] if outcome.runs else None)
            for index, leak in enumerate(outcome.found.leaks)
        )

    @property
    def undecided(self) -> tuple[str, ...]:
        """Why there may be more leaks. It is empty if the list is complete."""
        return self._outcome.found.undecided

    @property
    def warnings(self) -> tuple[str, ...]:
        """About the answer, such as a value that only looks hidden."""
        return tuple(self.to_dict()["warnings"])

    @property
    def narrowings(self) -> tuple[Leak, ...]:
        """Statements that narrow a sealed term to several values, which is no leak."""
        outcome = self._outcome
        return tuple(Leak(outcome.protocol, found, None) for found in outcome.found.narrowings)

    def to_dict(self) -> dict[str, Any]:
        """What `leaks --json` prints."""
        return report.as_json(self._outcome)

    def __bool__(self) -> bool:
        if self.undecided and not self._items:
            raise UndecidedError(f"no leak was found, but {self.undecided[0]}")
        return bool(self._items)

    def _document(self) -> Document:
        return with_notes(self._notes, report.narrate(self._outcome))
