"""The prover's answers: proofs and counter-cases."""

from __future__ import annotations

from typing import Any

from smtassert.check.kernel.proof import Proof
from smtassert.prover.answers import Answer, CounterCase
from smtassert.report.narration.proof_names import ProofNames
from smtassert.syntax.nodes import Node
from smtassert.syntax.printer import Printer

Json = dict[str, Any]

_LARGEST_REPEATED = 200


def answer_data(answer: Answer, show: Printer) -> Json:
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
