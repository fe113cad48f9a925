"""Derivations as the search builds them, and their way into a proof that the kernel checks."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any, Final

from smtassert.budget import checkpoint
from smtassert.check.kernel.checker import check
from smtassert.check.kernel.proof import Proof, ProofStep, Sequent
from smtassert.errors import InternalError, ProofError
from smtassert.syntax.assertions import Assertion
from smtassert.syntax.names import is_name
from smtassert.syntax.nodes import Node
from smtassert.syntax.terms import Atom, LogicVar, Term

# The search's own variables are spelt `wanted name#number`, which no user can write.
_MARK: Final = "#"
HOLE: Final = LogicVar(f"z{_MARK}")


def new_variable(wanted: LogicVar, number: str) -> LogicVar:
    return LogicVar(f"{wanted_name(wanted)}{_MARK}{number}")


def wanted_name(variable: Term) -> str:
    name: str = variable.head.partition(_MARK)[0].rstrip("'")
    return name if is_name(name) else "x"


class Derivation:
    """A rule over its premises' derivations. `rests_on` has a bit for each open assumption."""

    __slots__ = ("conclusion", "premises", "rests_on", "rule", "template", "terms")

    def __init__(
        self,
        rule: str,
        conclusion: Node,
        premises: Sequence[Derivation] = (),
        terms: Sequence[Term] = (),
        template: Assertion | None = None,
    ) -> None:
        self.rule = rule
        self.conclusion: Any = conclusion
        self.premises = premises
        self.terms = tuple(terms)
        self.template = template
        self.rests_on = 0
        for premise in premises:
            self.rests_on |= premise.rests_on


def assumption(assertion: Assertion, rests_on: int) -> Derivation:
    assumed = Derivation("assume", assertion)
    assumed.rests_on = rests_on
    return assumed


def unsealed(node: Any) -> Any:
    if isinstance(node, Atom):
        return node.head
    return node.rebuild([unsealed(child) for child in node.children]) if node.children else node


def in_order(root: Derivation) -> Iterator[Derivation]:
    """Each derivation under `root` once, after its premises."""
    seen = {root}
    stack = [(root, iter(root.premises))]
    while stack:
        for premise in stack[-1][1]:
            if premise not in seen:
                seen.add(premise)
                stack.append((premise, iter(premise.premises)))
                break
        else:
            yield stack.pop()[0]


def checked_proof(sequent: Sequent, root: Derivation) -> Proof:
    """The derivation as a list of steps with no step twice, once the kernel has accepted it."""
    positions: dict[Derivation, int] = {}
    steps: dict[ProofStep, int] = {}
    for node in in_order(root):
        checkpoint()
        premises = tuple([positions[premise] for premise in node.premises])
        step = ProofStep(node.rule, node.conclusion, premises, node.terms, node.template)
        positions[node] = steps.setdefault(step, len(steps))
    proof = Proof(sequent, tuple(steps))
    try:
        check(proof)
    except ProofError as error:
        raise InternalError(f"the kernel refused the prover's own proof: {error}") from error
    return proof
