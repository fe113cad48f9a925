"""Verdicts on goals, queries, leaks and coalitions."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from smtassert.analysis.outcomes import LeakOutcome, Outcome, QueryOutcome
from smtassert.analysis.trust import Coalition, TrustRow, TrustTable
from smtassert.check.runs.runs import Run
from smtassert.model.goals import Derivable, Goal, Indistinguishable, ReceiptFreeness
from smtassert.model.protocols import Protocol
from smtassert.model.roles import Session, SessionGroup
from smtassert.model.verdicts import FAILS, HOLDS
from smtassert.prover.answers import Answer, Leak
from smtassert.report.data.answers import Json, answer_data
from smtassert.report.data.runs import attack_data, comparison_data, run_data
from smtassert.report.narration import attacks, comparisons
from smtassert.report.narration.coverage import covered_sessions, sorts
from smtassert.report.narration.runs import Narrator
from smtassert.report.narration.verdicts import warnings, why_unknown
from smtassert.report.spans import Writer, spelt
from smtassert.search.comparisons import Comparison
from smtassert.search.evidence import Attack, Stall
from smtassert.syntax.printer import Printer


def as_json(thing: Outcome | Sequence[Outcome] | QueryOutcome | LeakOutcome | TrustTable) -> Json:
    """The object that `--json` prints. Sessions, steps and premises are counted from 1."""
    match thing:
        case Outcome():
            return _outcome(thing)
        case QueryOutcome():
            return _query(thing)
        case LeakOutcome():
            return _leaks(thing)
        case TrustTable():
            return {"goals": [_trust(row) for row in thing.rows]}
    return {"goals": [_outcome(outcome) for outcome in thing]}


def _outcome(outcome: Outcome) -> Json:
    goal, evidence, protocol = outcome.goal, outcome.evidence, outcome.protocol
    data: Json = {
        "name": goal.name,
        "kind": goal.kind,
        "verdict": outcome.verdict,
        "expected": goal.expect,
        "reason": why_unknown(outcome),
        "warnings": _warnings(outcome),
        "states": outcome.states,
        "caveats": _caveats(outcome),
        "unbounded": outcome.unbounded,
        "shortcuts": [*outcome.shortcuts],
        "notes": [*outcome.notes],
    }
    if outcome.verdict == HOLDS and not isinstance(goal, Derivable):
        data["coverage"] = _coverage(protocol, goal, outcome.unbounded)
    if outcome.certificate:
        data["certificate"] = [*outcome.certificate.summary]
    match evidence:
        case Answer():
            data |= answer_data(evidence, protocol.show)
        case Run():
            data["run"] = run_data(evidence)
        case Stall():
            data["run"] = run_data(evidence.run)
            data["obstacles"] = [obstacle.describe(protocol) for obstacle in evidence.obstacles]
        case Attack():
            narrator = Narrator(evidence.run, explain=True)
            data["summary"] = spelt(attacks.achievement(narrator, evidence, goal))
            data["attack"] = attack_data(evidence, goal, narrator)
            data |= _counts(evidence.run.protocol)
        case Comparison():
            say = Writer(protocol.show)
            if evidence.verdict == FAILS:
                data["summary"] = spelt(comparisons.achievement(evidence, goal, say))
                data |= _counts(evidence.runs[0].protocol)
                if isinstance(goal, ReceiptFreeness):
                    data["notes"].append(spelt(comparisons.faking_only(goal, say)))
            data |= comparison_data(evidence, protocol.show)
    return data


def _trust(row: TrustRow) -> Json:
    def names(coalitions: Iterable[Coalition]) -> list[list[str]]:
        return [[agent.text for agent in coalition] for coalition in coalitions]

    checked = [
        {
            "corrupt": names([coalition])[0],
            "verdict": outcome.verdict,
            "reason": why_unknown(outcome),
            "warnings": _warnings(outcome),
            "caveats": _caveats(outcome),
            "unbounded": outcome.unbounded,
        }
        for coalition, outcome in row.outcomes.items()
    ]
    return {
        "name": row.goal.name,
        "kind": row.goal.kind,
        "broken_by": names(row.broken_by),
        "undecided": names(row.undecided),
        "perhaps_not_smallest": names(c for c in row.broken_by if not row.is_smallest(c)),
        "among": names([row.candidates])[0],
        "checked": checked,
    }


def _query(outcome: QueryOutcome) -> Json:
    show, answer = outcome.protocol.show, outcome.answer
    data: Json = {
        "verdict": outcome.verdict,
        "agent": outcome.agent.text,
        "reading": show(outcome.reading),
        "unknowns": [*map(show, outcome.unknowns)],
        "reason": outcome.reason,
        "warnings": _warnings(outcome),
    }
    if outcome.over_runs:
        data["coverage"] = _coverage(outcome.protocol)
    if outcome.run:
        data["run"] = run_data(outcome.run)
    return data | (answer_data(answer, show) if answer else {})


def _leaks(outcome: LeakOutcome) -> Json:
    show, found = outcome.protocol.show, outcome.found
    leaks = [_leak(leak, show) for leak in found.leaks]
    for leak, run in zip(leaks, outcome.runs, strict=False):
        leak["run"] = run_data(run)
    return {
        "leaks": leaks,
        "narrowings": [_leak(narrowing, show) for narrowing in found.narrowings],
        "agent": outcome.agent.text,
        "undecided": list(found.undecided),
        "warnings": _warnings(outcome),
    }


def _leak(leak: Leak, show: Printer) -> Json:
    return {
        "assertion": show(leak.assertion),
        "kind": leak.kind,
        "term": show(leak.term),
        "values": [*map(show, leak.values)],
        "certificates": [*map(show, leak.answer.certificates)],
    }


def _warnings(outcome: Outcome | QueryOutcome | LeakOutcome) -> list[str]:
    return [spelt(warning.line) for warning in warnings(outcome)]


def _caveats(outcome: Outcome) -> list[Json]:
    return [{"code": caveat.code, "message": caveat.message} for caveat in outcome.caveats]


def _coverage(protocol: Protocol, goal: Goal | None = None, unbounded: bool = False) -> Json:
    own, others = covered_sessions(protocol, goal, unbounded=unbounded)
    against = goal.sessions if isinstance(goal, Indistinguishable) else ()
    data: Json = {
        "sessions": [_session(session, protocol.show) for session in protocol.sessions],
        "sorts": sorts(protocol, (*own, *others)),
        "compromised": [agent.text for agent in protocol.compromised],
        "local_rules": sorted(protocol.local_rules),
        "corrupt": [agent.text for agent in protocol.corrupt],
        "untyped": protocol.is_untyped,
    }
    if unbounded:
        data["any_number_of"] = [_session(g, protocol.show) for g in own if g.count is None]
    return data | ({"against": [_session(s, protocol.show) for s in against]} if against else {})


def _counts(protocol: Protocol) -> Json:
    """How many sessions an attack takes of each group that the file has any number of."""
    pairs = zip(protocol.session_groups, protocol.counts or (), strict=False)
    counts = [_session(g, protocol.show) | {"count": n} for g, n in pairs if g.count is None]
    return {"counts": counts} if counts else {}


def _session(session: Session | SessionGroup, show: Printer) -> Json:
    data = {
        "role": session.role.name,
        "agent": session.agent.text if session.agent else "*",
        "with": {variable.name: show(value) for variable, value in session.values},
    }
    is_new = isinstance(session, SessionGroup) and session.new_agents
    return data | ({"new_agents": True} if is_new else {})
