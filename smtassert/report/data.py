"""Results as JSON. Every formula is written in full, in the notation that a query takes."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

from smtassert.analysis.outcomes import LeakOutcome, Outcome, QueryOutcome
from smtassert.analysis.trust import Coalition, TrustRow, TrustTable
from smtassert.check.kernel.proof import Proof
from smtassert.check.runs.runs import Run
from smtassert.check.runs.states import Event
from smtassert.model.actions import DEADLINE, BoardAction
from smtassert.model.goals import Derivable, Goal, Indistinguishable, ReceiptFreeness
from smtassert.model.protocols import Protocol
from smtassert.model.roles import Session, SessionGroup
from smtassert.model.verdicts import FAILS, HOLDS
from smtassert.prover.answers import Answer, CounterCase, Leak
from smtassert.report.narration import attacks, comparisons
from smtassert.report.narration.coverage import covered_sessions, sorts
from smtassert.report.narration.proof_names import ProofNames
from smtassert.report.narration.runs import Narrator
from smtassert.report.narration.verdicts import warnings, why_unknown
from smtassert.report.spans import Writer, spelt
from smtassert.search.comparisons import Comparison
from smtassert.search.evidence import Attack, Stall
from smtassert.syntax.nodes import Node
from smtassert.syntax.printer import Printer

Json = dict[str, Any]

_LARGEST_REPEATED = 200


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
            data |= _answer(evidence, protocol.show)
        case Run():
            data["run"] = _run(evidence)
        case Stall():
            data["run"] = _run(evidence.run)
            data["obstacles"] = [obstacle.describe(protocol) for obstacle in evidence.obstacles]
        case Attack():
            narrator = Narrator(evidence.run, explain=True)
            data["summary"] = spelt(attacks.achievement(narrator, evidence, goal))
            data["attack"] = _attack(evidence, goal, narrator)
            data |= _counts(evidence.run.protocol)
        case Comparison():
            say = Writer(protocol.show)
            if evidence.verdict == FAILS:
                data["summary"] = spelt(comparisons.achievement(evidence, goal, say))
                data |= _counts(evidence.runs[0].protocol)
                if isinstance(goal, ReceiptFreeness):
                    data["notes"].append(spelt(comparisons.faking_only(goal, say)))
            data |= _comparison(evidence, protocol.show)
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
        data["run"] = _run(outcome.run)
    return data | (_answer(answer, show) if answer else {})


def _leaks(outcome: LeakOutcome) -> Json:
    show, found = outcome.protocol.show, outcome.found
    leaks = [_leak(leak, show) for leak in found.leaks]
    for leak, run in zip(leaks, outcome.runs, strict=False):
        leak["run"] = _run(run)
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


# Runs, attacks and comparisons


def _run(run: Run, narrator: Narrator | None = None) -> list[Json]:
    steps = [{"step": n} | _event(event, run) for n, event in enumerate(run.events, 1)]
    for step, move in zip(steps, narrator.moves if narrator else (), strict=False):
        if notes := (*move.forgery, *move.notes):
            step["notes"] = [*map(spelt, notes)]
    return steps


def _event(event: Event, run: Run) -> Json:
    if event.kind == DEADLINE:
        return {"agent": event.agent.text, "action": event.kind, "name": event.name}
    show, role = run.protocol.show, run.state.role(event.session)
    action = role.action_at[event.position]
    parts = {"term": event.term, "assertion": event.assertion, "private": event.peer}
    details = {
        "board" if isinstance(action, BoardAction) else "name": event.name,
        "entries": [show(entry.term) for entry in event.entries],
        "failed": event.failed,
        "in_else": role.guard_of(event.position) is not None,
        "as": event.is_entitlement and run.state.agent(event.session).text,
    }
    return {
        "session": event.session + 1,
        "agent": event.agent.text,
        "role": role.name,
        "action": event.kind,
        **{key: show(part) for key, part in parts.items() if part is not None},
        **{key: value for key, value in details.items() if value},
    }


def _attack(attack: Attack, goal: Goal, narrator: Narrator) -> Json:
    show = narrator.say.show
    data: Json = {
        "steps": _run(attack.run, narrator),
        "breach": " ".join(map(spelt, attacks.breach_lines(narrator, attack, goal))),
    }
    if miscount := attack.breach.miscount:
        data["miscount"] = {
            "kind": miscount.kind,
            "cast": {v.agent.text: [*map(show, v.votes)] for v in miscount.voters if v.is_honest},
            "verified": [voter.agent.text for voter in miscount.voters if voter.verified],
            "counted": [*map(show, miscount.counted)],
            "dropped": [voter.agent.text for voter in miscount.dropped],
            "added": [*map(show, miscount.added)],
        }
    return data | (_answer(attack.answer, show) if attack.answer else {})


def _comparison(comparison: Comparison, show: Printer) -> Json:
    data: Json = {"runs": [_run(run) for run in comparison.runs]}
    if comparison.alone is not None:
        data["run_without_twin"] = comparison.alone + 1
        data["is_shortest"] = comparison.is_shortest
        if comparison.obstacle:
            other = comparison.runs[1 - comparison.alone].protocol
            data["obstacles"] = [comparison.obstacle.describe(other)]
    if test := comparison.test:
        data["recipe_test"] = {
            "test": test.text,
            "handles": {show(h.var): [*map(show, h.terms)] for h in test.handles},
            "passes": [test.passes(side) for side in (0, 1)],
        }
    if comparison.deliveries:
        data["recipes"] = [{"visible_step": n + 1, "recipe": r} for n, r in comparison.deliveries]
    if comparison.further_tests:
        data["further_tests"] = [*comparison.further_tests]
    if separator := comparison.separator:
        data["test"] = {
            "assertion": show(separator.test),
            "handles": {show(h.var): [*map(show, h.terms)] for h in separator.handles},
            "answers": [{"verdict": a.verdict, **_answer(a, show)} for a in separator.answers],
        }
    return data


# Proofs and counter-cases


def _answer(answer: Answer, show: Printer) -> Json:
    if answer.counter_case:
        return {"counter_case": _counter_case(answer.counter_case, show)}
    if answer.proof is None:
        return {}
    names = ProofNames(answer.proof)
    return {
        "certificates": [*map(show, answer.certificates)],
        "proof": _steps(answer.proof, names, show),
        "witnesses": {name: show(names(term)) for name, term in answer.witnesses},
    }


def _steps(proof: Proof, names: ProofNames, show: Printer) -> list[Json]:
    # Each of n cases may conclude a disjunction of n parts, which is written out only once.
    first: dict[Node, int] = {}
    steps: list[Json] = []
    for number, step in enumerate(proof.steps, 1):
        data: Json = {"rule": step.rule}
        if declared := names.deduction(step.rule, step.conclusion):
            data["deduction"] = str(declared)
        earlier = first.setdefault(step.conclusion, number)
        if earlier == number:
            data["conclusion"] = show(names(step.conclusion))
        elif step.conclusion.size <= _LARGEST_REPEATED:
            data["conclusion"] = steps[earlier - 1]["conclusion"]
        else:
            data["same_conclusion_as"] = earlier
        steps.append(data | {"premises": [premise + 1 for premise in step.premises]})
    return steps


def _counter_case(case: CounterCase, show: Printer) -> Json:
    return {
        "choices": [{"of": show(whole), "case": show(part)} for whole, part in case.choices],
        "equalities": [*map(show, case.equalities)],
        "unmet": [*map(show, case.unmet)],
        "missing_keys": [*map(show, case.missing_keys)],
        "missing_terms": [*map(show, case.missing_terms)],
        "local_rules": list(case.local_rules),
    }
