"""Runs, attacks and comparisons."""

from __future__ import annotations

from smtassert.check.runs.runs import Run
from smtassert.check.runs.states import Event
from smtassert.model.actions import DEADLINE, BoardAction
from smtassert.model.goals import Goal
from smtassert.report.data.answers import Json, answer_data
from smtassert.report.narration import attacks
from smtassert.report.narration.runs import Narrator
from smtassert.report.spans import spelt
from smtassert.search.comparisons import Comparison
from smtassert.search.evidence import Attack
from smtassert.syntax.printer import Printer


def run_data(run: Run, narrator: Narrator | None = None) -> list[Json]:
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


def attack_data(attack: Attack, goal: Goal, narrator: Narrator) -> Json:
    show = narrator.say.show
    data: Json = {
        "steps": run_data(attack.run, narrator),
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
    return data | (answer_data(attack.answer, show) if attack.answer else {})


def comparison_data(comparison: Comparison, show: Printer) -> Json:
    data: Json = {"runs": [run_data(run) for run in comparison.runs]}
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
            "answers": [{"verdict": a.verdict, **answer_data(a, show)} for a in separator.answers],
        }
    return data
