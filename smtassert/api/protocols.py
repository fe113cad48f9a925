"""A protocol: changed copies of it, and the questions that it answers."""

from __future__ import annotations

import dataclasses
import json
from collections.abc import Iterable, Mapping, Sequence
from contextlib import closing
from typing import Any, TypedDict, Unpack, overload

from smtassert import report, schema
from smtassert.analysis import questions
from smtassert.analysis.outcomes import Outcome
from smtassert.analysis.trust import TrustSearch, goals_to_break
from smtassert.api import arguments, assumptions
from smtassert.api.checks import Checker, completed, keeping
from smtassert.api.display import Displayed, Exports, with_notes
from smtassert.api.evidence import Expression, Knowledge
from smtassert.api.results import GoalResult, Results, Trust, goal_position
from smtassert.api.runs import Leaks, QueryResult, Run
from smtassert.api.variants import AS_WRITTEN, Variant, read_agents
from smtassert.budget import DEFAULT_SECONDS
from smtassert.check.runs import runs
from smtassert.check.runs.knowledge import initial_knowledge
from smtassert.errors import InputError, Problem, StepError, UndecidedError
from smtassert.model import protocols as model
from smtassert.model.goals import Goal
from smtassert.model.verdicts import UNKNOWN
from smtassert.report.document import Document
from smtassert.schema.context import tidy
from smtassert.syntax.terms import INTRUDER


class _Options(TypedDict, total=False):
    timeout: float
    memory: int | None
    jobs: int
    cluster: str | None
    solver: str
    without: Iterable[str]
    strict: bool
    progress: bool


class Protocol(Displayed):
    """A loaded schema. It never changes: `replace` and the `with_` methods give copies.

    A `timeout` is in seconds, for each goal or question, and `memory` is in megabytes. For either,
    0 is no limit. Reaching a limit gives `unknown`.
    """

    def __init__(
        self,
        protocol: model.Protocol,
        assumed: Mapping[str, Any] | None = None,
        variant: Variant = AS_WRITTEN,
    ) -> None:
        self._written, self._assumed, self._variant = protocol, assumed, variant
        self._protocol = variant.of(protocol)
        self._notes = (assumptions.describe(assumed),) if assumed else ()
        self._title = protocol.name or "Protocol"

    @property
    def name(self) -> str:
        """The schema's `name`."""
        return self._protocol.name

    @property
    def goals(self) -> tuple[str, ...]:
        """The names of the goals."""
        return tuple(goal.name for goal in self._protocol.goals)

    @property
    def warnings(self) -> tuple[str, ...]:
        """What the schema probably does not mean, such as a cipher that nobody can open."""
        return tuple(str(warning) for warning in self._protocol.warnings)

    def to_dict(self) -> dict[str, Any]:
        """The schema as a new dict, to be changed at will and given to `from_dict`."""
        data: dict[str, Any] = json.loads(self._protocol.source)
        return data

    def replace(self, /, **fields: Any) -> Protocol:
        """A copy with other values for these fields of the schema. `None` removes a field."""
        stated = assumptions.without(self.to_dict(), self._assumed or {})
        data = {field: value for field, value in (stated | fields).items() if value is not None}
        assumed = None if self._assumed is None else assumptions.declarations(data)
        protocol = schema.from_dict(assumptions.extended(data, assumed or {}))
        return Protocol(protocol, assumed, self._variant)

    def with_knowledge(
        self, *, terms: Iterable[str] = (), certificates: Iterable[str] = (), agent: str = "I"
    ) -> Protocol:
        """A copy in which the agent, or every agent for `*`, also starts with these."""
        knowledge = self.to_dict().get("knowledge", {})
        owner = tidy(arguments.checked("agent", agent, str))
        if owner != "*" and self._assumed is None:
            arguments.agent(self._protocol, owner)
        entry = knowledge.setdefault(next((k for k in knowledge if tidy(k) == owner), owner), {})
        for field, given in (
            ("terms", arguments.texts("terms", terms)),
            ("assertions", arguments.texts("certificates", certificates)),
        ):
            if given:
                entry[field] = list(dict.fromkeys([*entry.get(field, ()), *given]))
        return self.replace(knowledge=knowledge)

    def with_compromised(self, *agents: str) -> Protocol:
        """A copy in which these agents are compromised as well."""
        added = [arguments.agent(self._protocol, agent) for agent in agents]
        compromised = dict.fromkeys((*self._protocol.compromised, *added))
        return self.replace(compromised=[agent.text for agent in compromised])

    def with_corrupt(self, *agents: str) -> Protocol:
        """A copy in which these agents are corrupt as well."""
        added = [arguments.agent(self._written, agent) for agent in agents]
        corrupt = dict.fromkeys((*self._written.corrupt, *added))
        return self.replace(corrupt=[agent.text for agent in corrupt if agent is not INTRUDER])

    def with_count(self, count: int) -> Protocol:
        """A copy that reads each `"count": "any"` as this number, here and in its own copies."""
        variant = dataclasses.replace(
            self._variant, count=arguments.whole_number("count", count, 0)
        )
        return Protocol(self._written, self._assumed, variant)

    def untyped(self) -> Protocol:
        """A copy whose patterns take any term for a nonce or a key, as do those of its copies."""
        return Protocol(
            self._written, self._assumed, dataclasses.replace(self._variant, is_untyped=True)
        )

    def with_calculus(
        self, *, seal: bool | None = None, local_rules: Iterable[str] | None = None
    ) -> Protocol:
        """A copy with sealing on or off, or with other local rules."""
        calculus = self.to_dict().get("calculus") or {}
        if seal is not None:
            calculus["seal"] = arguments.checked("seal", seal, bool)
        if local_rules is not None:
            calculus["local_rules"] = arguments.texts("local_rules", local_rules)
        return self.replace(calculus=calculus)

    @overload
    def check(self, goal: None = None, **options: Unpack[_Options]) -> Results: ...
    @overload
    def check(self, goal: str | Mapping[str, Any], **options: Unpack[_Options]) -> GoalResult: ...
    def check(
        self,
        goal: str | Mapping[str, Any] | None = None,
        *,
        timeout: float = DEFAULT_SECONDS,
        memory: int | None = None,
        jobs: int = 1,
        cluster: str | None = None,
        solver: str = "native",
        without: Iterable[str] = (),
        strict: bool = False,
        progress: bool = True,
    ) -> Results | GoalResult:
        """One result for each goal, or the result for one goal: a name, or a dict as in a file.

        With `strict`, a result that has a caveat or a warning is not `as_expected`. `without`
        names shortcuts to switch off, or `all`. After Ctrl-C, the `KeyboardInterrupt` has the
        `results` so far.
        """
        checker = Checker(timeout, memory, jobs, cluster, solver, without, progress)
        arguments.checked("strict", strict, bool)
        protocol, goals = self._with_goal(goal)
        done: list[Outcome] = []

        def results() -> Results:
            return Results(protocol, completed(protocol, goals, done), self._notes, strict)

        outcomes = checker.outcomes([(protocol, each) for each in goals])
        with keeping(results), checker.working(), closing(outcomes):
            done.extend(outcomes)
        return results() if goal is None else results()[0]

    def trust(
        self,
        goal: str | Mapping[str, Any] | None = None,
        *,
        among: Iterable[str] | None = None,
        timeout: float = DEFAULT_SECONDS,
        memory: int | None = None,
        jobs: int = 1,
        cluster: str | None = None,
        solver: str = "native",
        without: Iterable[str] = (),
        progress: bool = True,
    ) -> Trust:
        """For each goal about runs, or this one, the smallest coalitions that make it fail.

        They are chosen `among` the honest agents that play a session, but for a goal's `agents`.
        """
        checker = Checker(timeout, memory, jobs, cluster, solver, without, progress)
        protocol, goals = self._with_goal(goal)
        agents = None if among is None else read_agents(protocol, arguments.texts("among", among))
        search = TrustSearch(protocol, goals_to_break(goals, is_chosen=goal is not None), agents)
        with keeping(lambda: Trust(search.table(), self._notes)), checker.working():
            for _ in search.run(checker.outcomes):
                pass
        return Trust(search.table(), self._notes)

    def _with_goal(
        self, goal: str | Mapping[str, Any] | None
    ) -> tuple[model.Protocol, Sequence[Goal]]:
        """The protocol to check, and the goals of it that the caller means."""
        protocol = self._protocol
        if goal is None:
            return protocol, protocol.goals
        if not isinstance(goal, Mapping):
            return protocol, [protocol.goals[goal_position(goal, self.goals)]]
        # The other goals stay, or names that only they use would be called unused.
        stated = self.to_dict().get("goals", [])
        others = [g for g, name in zip(stated, self.goals, strict=True) if name != goal.get("name")]
        protocol = self.replace(goals=[*others, goal])._protocol
        return protocol, protocol.goals[-1:]

    def query(
        self,
        text: str,
        *,
        agent: str = "I",
        communicable: bool = False,
        any_run: bool = False,
        timeout: float = DEFAULT_SECONDS,
        memory: int | None = None,
    ) -> QueryResult:
        """Whether the agent derives a term or an assertion: at the start, or in `any_run`.

        An undeclared name in an assertion is an unknown. `communicable` bars the local rules.
        """
        protocol = self._protocol
        who = arguments.agent(protocol, agent)
        reading, unknowns = schema.read_query(protocol, arguments.text("the query", text))
        over_runs = arguments.checked("any_run", any_run, bool)
        outcome = (questions.ask_over_runs if over_runs else questions.ask)(
            protocol,
            who,
            reading,
            unknowns,
            arguments.budget(timeout, memory),
            communicable=arguments.checked("communicable", communicable, bool),
        )
        return QueryResult(outcome, self._notes)

    def leaks(
        self,
        *,
        agent: str = "I",
        any_run: bool = False,
        timeout: float = DEFAULT_SECONDS,
        memory: int | None = None,
    ) -> Leaks:
        """What the agent derives about sealed terms: at the start, or in `any_run`."""
        who = arguments.agent(self._protocol, agent)
        over_runs = arguments.checked("any_run", any_run, bool)
        ask = questions.ask_leaks_over_runs if over_runs else questions.ask_leaks
        return Leaks(ask(self._protocol, who, arguments.budget(timeout, memory)), self._notes)

    def knowledge(self, agent: str = "I") -> Knowledge:
        """What the agent holds at the start, without its sessions' parameters."""
        protocol = self._protocol
        return Knowledge(protocol, initial_knowledge(protocol, arguments.agent(protocol, agent)))

    def parse(self, text: str) -> Expression:
        """A term or an assertion as `query` reads it."""
        reading, _ = schema.read_query(self._protocol, arguments.text("the expression", text))
        return Expression(self._protocol.show(reading))

    def start(self) -> Run:
        """The run with no steps, from which to step by hand."""
        return Run(runs.Run.start(self._protocol), self._notes)

    def honest_run(self, *, timeout: float = DEFAULT_SECONDS, memory: int | None = None) -> Run:
        """A run that finishes every session, with as little of the intruder in it as can be.

        Raises `StepError` if there is none, and `UndecidedError` if a limit is reached.
        """
        protocol = self._protocol
        if not protocol.sessions:
            raise InputError(Problem("there is nothing to run: it has no sessions", protocol.file))
        outcome = questions.ask_honest_run(protocol, arguments.budget(timeout, memory))
        if isinstance(outcome.evidence, runs.Run):
            return Run(outcome.evidence, self._notes, outcome.warnings)
        if outcome.verdict == UNKNOWN:
            raise UndecidedError(outcome.reason)
        raise StepError(str(GoalResult(outcome)))

    def _document(self) -> Document:
        return with_notes(self._notes, report.narrate(self._protocol), self.warnings)

    def _exports(self) -> Exports:
        text = json.dumps(self.to_dict(), indent=2, ensure_ascii=False) + "\n"
        return super()._exports() | {"json": lambda: text}
