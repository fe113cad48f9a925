"""`check`: the goals of several files."""

from __future__ import annotations

import json
import unicodedata
from argparse import Namespace
from collections import deque
from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass, field
from typing import Any

from smtassert import report, schema
from smtassert.analysis.outcomes import Outcome
from smtassert.api.files import write_text
from smtassert.cli import console
from smtassert.cli.destinations import check_destinations
from smtassert.cli.exports import Exporter
from smtassert.cli.inputs import load
from smtassert.cli.progress import Progress
from smtassert.cli.status import Status, of_verdict, worst
from smtassert.errors import InputError, Problem, did_you_mean
from smtassert.jobs import check_all
from smtassert.protocol.evidence import Attack
from smtassert.protocol.goals import Goal
from smtassert.protocol.model import Protocol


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

    @property
    def status(self) -> Status:
        if self.error:
            return Status.BAD_INPUT
        return worst(of_verdict(o.verdict, o.goal.expect) for o in self.outcomes)


def check(options: Namespace) -> Status:
    if options.files.count("-") > 1:
        raise InputError("standard input can be read only once")
    check_destinations([options.report], options.files)
    files = [_open(path) for path in options.files]
    if options.goal:
        _select(files, options.goal)
    exporter = Exporter(options.export) if options.export else None
    _decide(files, options, exporter)
    if options.report and any(file.protocol for file in files):
        write_text(options.report, _page(files))
    if exporter and exporter.has_failed:
        return Status.BAD_INPUT
    return worst(file.status for file in files)


def _open(path: str) -> _File:
    try:
        protocol = load(path)
    except InputError as error:
        console.error(error)
        return _File(path, error=error)
    if not protocol.goals:
        console.warn(Problem("it has no goals to check; 'query' and 'leaks' need none", path))
    return _File(path, protocol, goals=protocol.goals)


def _select(files: Sequence[_File], names: Sequence[str]) -> None:
    """Keep only the named goals, each of which must be in some file."""
    known = [_normal(goal.name) for file in files for goal in file.goals]
    wanted = [_normal(name) for name in names]
    missing = [name for name in wanted if name not in known]
    if missing and any(file.protocol for file in files):
        listing = "; the goals are " + ", ".join(f"'{name}'" for name in known[:10])
        listing = listing + (", ..." if known[10:] else "") if known else ""
        raise InputError(
            *[
                f"there is no goal '{name}'{did_you_mean(name, known) or listing}"
                for name in missing
            ]
        )
    for file in files:
        file.goals = [goal for goal in file.goals if _normal(goal.name) in wanted]


def _normal(name: str) -> str:
    return unicodedata.normalize("NFKC", name)


def _decide(files: Sequence[_File], options: Namespace, exporter: Exporter | None) -> None:
    """Check the goals and print each as it is settled. If that stops early, print what there is."""
    printer = _Printer(files, options)
    progress = Progress(options.timeout)
    outcomes = check_all(
        [(file.protocol, goal) for file in files if file.protocol for goal in file.goals],
        options.timeout,
        options.memory,
        options.jobs,
        options.cluster,
        lambda goal, seconds, states: progress.update(goal.name, seconds, states),
    )
    try:
        with progress, closing(outcomes):
            for outcome in outcomes:
                progress.clear()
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
            for warning in outcome.warnings:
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
    if isinstance(outcome.evidence, Attack):
        result["export"] = json.loads(schema.export_attack(outcome.evidence, outcome.goal))
    return result


def _page(files: Sequence[_File]) -> str:
    return report.check_page([(file.protocol, file.outcomes) for file in files if file.protocol])
