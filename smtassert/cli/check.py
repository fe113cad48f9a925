"""`check`: the goals of several files."""

from __future__ import annotations

import json
from argparse import Namespace
from collections import deque
from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass, field
from typing import Any

from smtassert import report
from smtassert.analysis.outcomes import Outcome
from smtassert.api.display import warnings_on
from smtassert.api.exports import export_of
from smtassert.api.files import write_text
from smtassert.cli import console
from smtassert.cli.destinations import check_destinations
from smtassert.cli.exports import Exporter
from smtassert.cli.inputs import checker_for, load, named, require_goals
from smtassert.cli.status import Status, of_verdict, worst
from smtassert.errors import InputError, Problem
from smtassert.model.goals import Goal
from smtassert.model.protocols import Protocol


@dataclass
class _File:
    """A file's `protocol`, with the `goals` to check and the `outcomes` so far, or its `error`."""

    path: str
    protocol: Protocol | None = None
    error: InputError | None = None
    goals: Sequence[Goal] = ()
    outcomes: list[Outcome] = field(default_factory=list)
    transcript: report.Transcript = field(default_factory=report.Transcript)

    @property
    def is_done(self) -> bool:
        return len(self.outcomes) == len(self.goals)

    @property
    def unchecked(self) -> list[Goal]:
        return [goal for goal in self.goals if all(o.goal is not goal for o in self.outcomes)]

    def status(self, is_strict: bool) -> Status:
        if self.protocol is None:
            return Status.BAD_INPUT
        statuses = [of_verdict(o.verdict, o.goal.expect) for o in self.outcomes]
        if is_strict and (
            self.protocol.warnings
            or not self.protocol.goals
            or any(outcome.caveats or warnings_on(outcome) for outcome in self.outcomes)
        ):
            return Status.FAILURE
        return worst(statuses)


def check(options: Namespace) -> Status:
    if options.files.count("-") > 1:
        raise InputError("standard input can be read only once")
    check_destinations([options.report], options.files)
    files = [_open(path, options) for path in options.files]
    if options.goal and (loaded := [file.protocol for file in files if file.protocol]):
        require_goals(options.goal, [goal for protocol in loaded for goal in protocol.goals])
    exporter = Exporter(options.export, options.timeout, options.memory) if options.export else None
    _decide(files, options, exporter)
    if options.report and any(file.protocol for file in files):
        write_text(options.report, _page(files))
    if exporter and exporter.has_failed:
        return Status.BAD_INPUT
    return worst(file.status(options.strict) for file in files)


def _open(path: str, options: Namespace) -> _File:
    try:
        protocol = load(path, options)
    except InputError as error:
        console.error(error)
        return _File(path, error=error)
    if not protocol.goals:
        console.warn(Problem("it has no goals to check; 'query' and 'leaks' need none", path))
    return _File(path, protocol, goals=named(protocol.goals, options.goal))


def _decide(files: Sequence[_File], options: Namespace, exporter: Exporter | None) -> None:
    """Check the goals and print each as it is settled. If that stops early, print what there is."""
    printer = _Printer(files, options)
    checker = checker_for(options)
    goals = [(file.protocol, goal) for file in files if file.protocol for goal in file.goals]
    try:
        with checker.working(), closing(checker.outcomes(goals)) as outcomes:
            for outcome in outcomes:
                checker.progress.clear()
                printer.add(outcome)
                if exporter:
                    exporter.export(outcome)
    except InputError:
        printer.lists_unbegun_files = False  # the error is the whole answer
        raise
    finally:
        printer.finish()


class _Printer:
    """Prints each goal as it comes, and a file's table or JSON object once the file is done."""

    def __init__(self, files: Sequence[_File], options: Namespace) -> None:
        self._open = deque(files)
        self._options = options
        self._has_printed = False
        self.lists_unbegun_files = True

    def add(self, outcome: Outcome) -> None:
        while self._open[0].protocol is not outcome.protocol:
            self._close_file()
        file = self._open[0]
        file.outcomes.append(outcome)
        if self._options.json or self._options.quiet:
            caveats = [f"caveat {caveat.code}: {caveat.message}" for caveat in outcome.caveats]
            told = {*map(str, outcome.protocol.warnings)}
            for warning in [each for each in (*outcome.warnings, *caveats) if each not in told]:
                console.warn(Problem(warning, file.path, path=outcome.goal.name))
        else:
            self._show(file.transcript.add(outcome))
        if file.is_done:
            self._close_file()

    def finish(self) -> None:
        while self._open:
            self._close_file()

    def _close_file(self) -> None:
        file = self._open.popleft()
        if self._options.json:
            console.show_json(_as_json(file))
        elif not file.is_done and (file.outcomes or self.lists_unbegun_files):
            self._show(report.narrate_unfinished(file.path, file.outcomes, file.unchecked))
        elif file.outcomes:
            self._show(report.narrate(file.outcomes))

    def _show(self, document: report.Document) -> None:
        if self._has_printed:
            console.say()
        self._has_printed = True
        console.show(document)


def _as_json(file: _File) -> dict[str, Any]:
    result: dict[str, Any] = {"file": file.path}
    result["goals"] = [_goal_as_json(outcome) for outcome in file.outcomes]
    if file.error:
        result["errors"] = [str(problem) for problem in file.error.problems]
    if file.protocol and file.protocol.warnings:
        result["warnings"] = [str(problem) for problem in file.protocol.warnings]
    if not file.is_done:
        result["unchecked"] = [goal.name for goal in file.unchecked]
    return result


def _goal_as_json(outcome: Outcome) -> dict[str, Any]:
    """An attack comes twice: told under `attack`, and under `export` as `verify` takes it."""
    result = report.as_json(outcome)
    if (export := export_of(outcome)) and export.kind == "attack":
        result["export"] = json.loads(export.text())
    return result


def _page(files: Sequence[_File]) -> str:
    return report.check_page([(file.protocol, file.outcomes) for file in files if file.protocol])
