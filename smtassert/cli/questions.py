"""`query`, `leaks` and `run`: one question about one file."""

from __future__ import annotations

from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager

from smtassert import report, schema
from smtassert.analysis import questions
from smtassert.analysis.outcomes import LeakOutcome, Outcome, QueryOutcome
from smtassert.api.display import warnings_on, with_notes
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
    answer, protocol = outcome.answer, outcome.protocol
    proof = answer.proof if answer else None
    if options.smtlib and answer:
        from smtassert.prover import smtlib

        write_text(options.smtlib, smtlib(answer.sequent))
    elif options.smtlib:
        console.warn(f"{printable(options.smtlib)} was not written: no sequent was settled")
    if proof is None:
        for path in filter(None, (options.proof, options.latex)):
            console.warn(f"{printable(path)} was not written: there is no proof")
        return
    if options.proof:
        write_text(options.proof, schema.export_proof(proof, protocol))
    if options.latex:
        write_text(options.latex, report.latex(proof, protocol.show))
