"""A goal's evidence as a file for `verify`."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from smtassert import schema
from smtassert.analysis.outcomes import Outcome
from smtassert.analysis.questions import exported_clauses
from smtassert.model.goals import Derivable, Executable, SafetyGoal
from smtassert.model.verdicts import FAILS, HOLDS, UNKNOWN
from smtassert.prover.answers import Answer
from smtassert.search.comparisons import Comparison
from smtassert.search.evidence import Attack


class Export(NamedTuple):
    kind: str
    text: Callable[[], str]


def export_of(outcome: Outcome) -> Export | None:
    """The proof, the attack or the evidence for a `holds`, if the outcome has one."""
    evidence, goal = outcome.evidence, outcome.goal
    if outcome.certificate is not None:
        return Export("certificate", lambda: schema.export_certificate(outcome))
    if isinstance(evidence, Comparison) and outcome.verdict == FAILS:
        return Export("attack", lambda: schema.export_comparison(evidence, goal))
    if isinstance(evidence, Attack):
        return Export("attack", lambda: schema.export_attack(evidence, goal))
    if isinstance(evidence, Answer) and (proof := evidence.proof):
        return Export("proof", lambda: schema.export_proof(proof, outcome.protocol))
    return None


def may_get_clauses(outcome: Outcome) -> bool:
    is_bare = outcome.verdict == HOLDS and outcome.certificate is None
    return is_bare and isinstance(outcome.goal, SafetyGoal)


def best_export(outcome: Outcome, seconds: float = 0, memory: int | None = None) -> Export | str:
    """The same, with clauses tried for a safety goal that holds. Or else why there is none."""
    if may_get_clauses(outcome):
        outcome = replace(outcome, certificate=exported_clauses(outcome, seconds, memory))
    if export := export_of(outcome):
        return export
    if outcome.verdict == UNKNOWN:
        return "the verdict is unknown"
    if isinstance(outcome.goal, Derivable):
        return "there is no proof, since it is not derivable"
    if isinstance(outcome.goal, Executable):
        return "whether a run finishes is neither a proof nor an attack"
    lacking = (
        "and no Horn clauses proved it" if may_get_clauses(outcome) else "which leaves no evidence"
    )
    return f"it holds by a search of all runs, {lacking}"
