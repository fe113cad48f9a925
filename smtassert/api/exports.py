"""A goal's evidence as a file for `verify`."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

from smtassert import schema
from smtassert.analysis.outcomes import Outcome
from smtassert.model.verdicts import FAILS
from smtassert.prover.answers import Answer
from smtassert.search.comparisons import Comparison
from smtassert.search.evidence import Attack


class Export(NamedTuple):
    kind: str
    text: Callable[[], str]


def export_of(outcome: Outcome) -> Export | None:
    """The proof, the attack or the certificate, if the outcome has one."""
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
