"""`trust`: the smallest coalitions that break each goal of one file."""

from __future__ import annotations

from argparse import Namespace

from smtassert import report
from smtassert.analysis.trust import TrustSearch, TrustTable, goals_to_break
from smtassert.api.files import write_text
from smtassert.api.variants import read_agents
from smtassert.cli import console
from smtassert.cli.destinations import check_destinations
from smtassert.cli.exports import Exporter
from smtassert.cli.inputs import checker_for, load, named, require_goals
from smtassert.cli.status import Status
from smtassert.errors import Problem
from smtassert.model.verdicts import FAILS


def trust(options: Namespace) -> Status:
    check_destinations([options.report], [options.file])
    protocol = load(options.file, options)
    require_goals(options.goal or (), protocol.goals)
    goals = goals_to_break(named(protocol.goals, options.goal), is_chosen=bool(options.goal))
    if not goals:
        console.warn(Problem("it has no goal that corruption could break", protocol.file))
    among = None if options.among is None else read_agents(protocol, options.among)
    search = TrustSearch(protocol, goals, among)
    exporter = Exporter(options.export) if options.export else None
    checker = checker_for(options)
    try:
        with checker.working():
            for coalition, outcome in search.run(checker.outcomes):
                if exporter and outcome.verdict == FAILS:
                    exporter.export(outcome, [agent.text for agent in coalition])
    except KeyboardInterrupt:
        _show(search.table(), options)
        raise
    table = search.table()
    _show(table, options)
    if options.report:
        write_text(options.report, report.trust_page(table))
    if exporter and exporter.has_failed:
        return Status.BAD_INPUT
    return Status.UNKNOWN if any(row.undecided for row in table.rows) else Status.SUCCESS


def _show(table: TrustTable, options: Namespace) -> None:
    if options.json:
        warnings = [str(warning) for warning in table.protocol.warnings]
        console.show_json({"file": options.file, **report.as_json(table), "warnings": warnings})
    else:
        console.show(report.narrate(table))
