"""`query`, `leaks` and `run`: one question about one file."""

from __future__ import annotations

from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager

from smtassert import report, schema
from smtassert.analysis import questions
from smtassert.analysis.outcomes import LeakOutcome, Outcome, QueryOutcome
from smtassert.api.display import warnings_on, with_notes
from smtassert.api.evidence import answer_exports
from smtassert.api.files import write_text
from smtassert.api.progress import Progress
from smtassert.budget import Budget
from smtassert.check.runs.runs import Run
from smtassert.cli import console
from smtassert.cli.destinations import check_destinations
from smtassert.cli.inputs import load
from smtassert.cli.status import Status, of_verdict
from smtassert.errors import InputError, Problem, printable

Asked = QueryOutcome | LeakOutcome | Outcome


def query(options: Namespace) -> Status:
    protocol = load(options.file, options, is_asked=True)
    agent = schema.read_agent(protocol, options.agent)
    reading, unknowns = schema.read_query(protocol, options.expression)
    check_destinations([options.proof, options.latex, options.smtlib], [options.file])
    ask = questions.ask_over_runs if options.runs else questions.ask
    with _budget(options, "the query") as budget:
        outcome = ask(protocol, agent, reading, unknowns, budget, communicable=options.communicable)
    _show(outcome, options)
    _export(outcome, options)
    return _strictly(of_verdict(outcome.verdict), outcome, options)


def leaks(options: Namespace) -> Status:
    protocol = load(options.file, options, is_asked=True)
    agent = schema.read_agent(protocol, options.agent)
    ask = questions.ask_leaks_over_runs if options.runs else questions.ask_leaks
    with _budget(options, "looking for leaks") as budget:
        outcome = ask(protocol, agent, budget)
    _show(outcome, options)
    if outcome.found.leaks:
        return Status.FAILURE
    status = Status.UNKNOWN if outcome.found.undecided else Status.SUCCESS
    return _strictly(status, outcome, options)


def run(options: Namespace) -> Status:
    protocol = load(options.file, options)
    if not protocol.sessions:
        raise InputError(Problem("there is nothing to run: it has no sessions", protocol.file))
    with _budget(options, "looking for an honest run") as budget:
        outcome = questions.ask_honest_run(protocol, budget)
    if isinstance(outcome.evidence, Run) and not options.json:
        console.show(with_notes((), report.narrate(outcome.evidence), outcome.warnings))
    else:
        _show(outcome, options)
    return _strictly(of_verdict(outcome.verdict), outcome, options)


def _strictly(status: Status, outcome: Asked, options: Namespace) -> Status:
    return Status.FAILURE if options.strict and warnings_on(outcome) else status


@contextmanager
def _budget(options: Namespace, task: str) -> Iterator[Budget]:
    with Progress(options.timeout) as progress:
        yield Budget(
            options.timeout,
            options.memory,
            lambda budget: progress.update(task, budget.elapsed, budget.states),
        )


def _show(outcome: Asked, options: Namespace) -> None:
    if options.json:
        console.show_json(report.as_json(outcome))
    else:
        console.show(report.narrate(outcome))


def _export(outcome: QueryOutcome, options: Namespace) -> None:
    exports = answer_exports(outcome.protocol, outcome.answer)
    for format, path in (("smt2", options.smtlib), ("json", options.proof), ("tex", options.latex)):
        if path and format in exports:
            write_text(path, exports[format]())
        elif path:
            cause = "no sequent was settled" if format == "smt2" else "there is no proof"
            console.warn(f"{printable(path)} was not written: {cause}")
