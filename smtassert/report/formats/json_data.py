"""Results as JSON. Every formula is written in full, in the notation that a query takes."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from smtassert.analysis.outcomes import LeakOutcome, Outcome, QueryOutcome
from smtassert.kernel.proof import Proof
from smtassert.protocol.comparisons import Comparison
from smtassert.protocol.evidence import Attack, Stall
from smtassert.protocol.goals import Derivable, Goal, Indistinguishable
from smtassert.protocol.model import Protocol
from smtassert.protocol.roles import Session
from smtassert.protocol.runs import Run
from smtassert.prover.answers import HOLDS, Answer, CounterCase, Leak
from smtassert.report.document import Move
from smtassert.report.narration.answers import ABSURD, UNSEALED
from smtassert.report.narration.attacks import breach_lines
from smtassert.report.narration.proof_names import ProofNames
from smtassert.report.narration.protocols import sorts
from smtassert.report.narration.runs import Narrator
from smtassert.report.spans import spelt
from smtassert.syntax.nodes import Node
from smtassert.syntax.printing import Printer

Json = dict[str, Any]

_LARGEST_REPEATED = 200


def as_json(thing: Outcome | Sequence[Outcome] | QueryOutcome | LeakOutcome) -> Json:
    """The object that `--json` prints. Sessions, steps and premises are counted from 1."""
    match thing:
        case Outcome():
            return _outcome(thing)
        case QueryOutcome():
            return _query(thing)
        case LeakOutcome():
            return _leaks(thing)
    return {"goals": [_outcome(outcome) for outcome in thing]}


def _outcome(outcome: Outcome) -> Json:
    goal, evidence, protocol = outcome.goal, outcome.evidence, outcome.protocol
    answer = evidence.answer if isinstance(evidence, Attack) else evidence
    is_absurd = isinstance(answer, Answer) and answer.absurd
    notice = evidence.notice if isinstance(evidence, Comparison) else ""
    data: Json = {
        "name": goal.name,
        "kind": goal.kind,
        "verdict": outcome.verdict,
        "expected": goal.expect,
        "reason": outcome.reason or notice,
        "warnings": [*outcome.warnings, *_warnings(protocol, is_absurd)],
        "states": outcome.states,
    }
    if outcome.verdict == HOLDS and not isinstance(goal, Derivable):
        data["coverage"] = _coverage(protocol, goal)
    match evidence:
        case Answer():
            data |= _answer(evidence, protocol.show)
        case Run():
            data["run"] = _run(evidence)
        case Stall():
            data["run"] = _run(evidence.run)
            data["obstacles"] = [obstacle.describe(protocol) for obstacle in evidence.obstacles]
        case Attack():
            data["attack"] = _attack(evidence, goal)
        case Comparison():
            data |= _comparison(evidence, protocol.show)
    return data


def _query(outcome: QueryOutcome) -> Json:
    show, answer = outcome.protocol.show, outcome.answer
    data: Json = {
        "verdict": outcome.verdict,
        "agent": outcome.agent.text,
        "reading": show(outcome.reading),
        "unknowns": [*map(show, outcome.unknowns)],
        "reason": outcome.reason,
        "warnings": [
            *outcome.warnings,
            *_warnings(outcome.protocol, bool(answer and answer.absurd)),
        ],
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
        "warnings": [*outcome.warnings, *_warnings(outcome.protocol, found.absurd)],
    }


def _leak(leak: Leak, show: Printer) -> Json:
    return {
        "assertion": show(leak.assertion),
        "kind": leak.kind,
        "term": show(leak.term),
        "values": [*map(show, leak.values)],
        "certificates": [*map(show, leak.answer.certificates)],
    }


def _warnings(protocol: Protocol, is_absurd: bool) -> list[str]:
    return [spelt(UNSEALED.line)] * (not protocol.seal) + [spelt(ABSURD.line)] * is_absurd


def _coverage(protocol: Protocol, goal: Goal | None = None) -> Json:
    others = goal.sessions if isinstance(goal, Indistinguishable) else ()
    data: Json = {
        "sessions": [_session(session, protocol.show) for session in protocol.sessions],
        "sorts": sorts((*protocol.sessions, *others)),
        "compromised": [agent.text for agent in protocol.compromised],
        "local_rules": sorted(protocol.local_rules),
    }
    return data | ({"against": [_session(s, protocol.show) for s in others]} if others else {})


def _session(session: Session, show: Printer) -> Json:
    values = {variable.name: show(value) for variable, value in session.values}
    return {"role": session.role.name, "agent": session.agent.text, "with": values}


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


def _run(run: Run, moves: Sequence[Move] = ()) -> list[Json]:
    show, steps = run.protocol.show, []
    for number, event in enumerate(run.events, 1):
        role = run.protocol.sessions[event.session].role
        step: Json = {
            "step": number,
            "session": event.session + 1,
            "agent": event.agent.text,
            "role": role.name,
            "action": event.kind,
        }
        parts = {"term": event.term, "assertion": event.assertion, "private": event.peer}
        step |= {key: show(part) for key, part in parts.items() if part is not None}
        if phase := role.actions[event.position].name:
            step["name"] = phase
        if moves and moves[number - 1].notes:
            step["notes"] = [*map(spelt, moves[number - 1].notes)]
        steps.append(step)
    return steps


def _attack(attack: Attack, goal: Goal) -> Json:
    narrator = Narrator(attack.run, explain=True)
    data = {
        "steps": _run(attack.run, narrator.moves),
        "breach": " ".join(map(spelt, breach_lines(narrator, attack, goal))),
    }
    return data | (_answer(attack.answer, narrator.say.show) if attack.answer else {})


def _comparison(comparison: Comparison, show: Printer) -> Json:
    data: Json = {"runs": [_run(run) for run in comparison.runs]}
    if comparison.alone is not None:
        data["run_without_twin"] = comparison.alone + 1
        data["is_shortest"] = comparison.is_shortest
        if comparison.obstacle:
            other = comparison.runs[1 - comparison.alone].protocol
            data["obstacles"] = [comparison.obstacle.describe(other)]
    if separator := comparison.separator:
        data["test"] = {
            "assertion": show(separator.test),
            "handles": {show(h.slot): [*map(show, h.terms)] for h in separator.handles},
            "answers": [{"verdict": a.verdict, **_answer(a, show)} for a in separator.answers],
        }
    return data
