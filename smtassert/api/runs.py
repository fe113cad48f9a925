"""A run: stepping it by hand, and asking what an agent knows at its end."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import accumulate

from smtassert import report, schema
from smtassert.analysis import questions
from smtassert.analysis.moves import Moves
from smtassert.api import arguments
from smtassert.api.asking import read_agent
from smtassert.api.display import Displayed, Exports, with_notes
from smtassert.api.evidence import Expression, Knowledge
from smtassert.api.leaks import Leaks
from smtassert.api.results import QueryResult, Result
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
from smtassert.errors import InputError, UndecidedError
from smtassert.protocol import runs
from smtassert.report.document import Document
from smtassert.syntax.nodes import walk


class Run(Displayed):
    """A sequence of steps. It never changes: `step` gives a longer run. It exports as `svg`.

    Sessions count from 1, in the schema's order. The fresh value of `na` in session 2 is `na_2`.
    The intruder's own nonces are `n_I1`, `n_I2` and so on, and its keys `k_I1`, `k_I2`.
    """

    _title = "Run"

    def __init__(
        self, run: runs.Run, notes: Sequence[str] = (), warnings: Sequence[str] = ()
    ) -> None:
        self._run, self._protocol, self._notes = run, run.protocol, notes
        self._warnings = tuple(warnings)

    @property
    def warnings(self) -> tuple[str, ...]:
        """Doubts about the run that `honest_run` found, such as a dishonest partner."""
        return self._warnings

    @property
    def steps(self) -> tuple[Step, ...]:
        """The steps so far. Atomic actions share a step."""
        return tuple(spell(self._protocol, step) for step in self._run.steps)

    @property
    def finished(self) -> bool:
        """Whether every session has taken all its actions."""
        return all(map(self._run.state.is_finished, range(len(self._protocol.sessions))))

    def step(
        self,
        session: int | Step,
        values: Mapping[str, str] | None = None,
        *,
        timeout: float = DEFAULT_SECONDS,
        memory: int | None = None,
    ) -> Run:
        """The run with a session's next step added. Raises `StepError`, with why, if it is blocked.

        `values` gives the variables that the step receives, and in a session's first step its open
        agent parameters. A `Step` brings its own.
        """
        if isinstance(session, Step):
            if values is not None:
                raise InputError("a Step has its own values; give a session's number instead")
            values, session = session.values, session.session
        step = read_step(self._run.state, session, {} if values is None else values)
        with spending(arguments.budget(timeout, memory)):
            return Run(self._run.then(step), self._notes)

    def enabled(
        self,
        session: int | None = None,
        *,
        timeout: float = DEFAULT_SECONDS,
        memory: int | None = None,
    ) -> Steps:
        """The steps that one session, or any, can take next, up to the intruder's own names."""
        protocol, moves = self._protocol, Moves(self._protocol)
        every = range(len(protocol.sessions))
        indices = every if session is None else [session_index(protocol, session)]
        taken: list[Taken] = []
        try:
            with spending(arguments.budget(timeout, memory)):
                for index in indices:
                    taken += [(m.step, m.events) for m in moves.of(self._run.state, index)]
        except UndecidedError as error:
            return Steps(protocol, taken, [*moves.doubts, str(error)])
        return Steps(protocol, taken, moves.doubts)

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
        who = read_agent(self._protocol, agent)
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
            read_agent(protocol, agent),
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
        who, budget = read_agent(self._protocol, agent), arguments.budget(timeout, memory)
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
