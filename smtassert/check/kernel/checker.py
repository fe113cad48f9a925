"""Checking a proof: each step by its rule, and each assumption discharged."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from weakref import WeakValueDictionary

from smtassert.budget import cached, checkpoint
from smtassert.check.kernel.proof import Knowledge, Proof, ProofStep, Sequent
from smtassert.check.kernel.rules import RULES
from smtassert.errors import ProofError
from smtassert.model.calculus import EXISTS_ELIM, OR_ELIM
from smtassert.syntax.assertions import And, Assertion, Exists, Or
from smtassert.syntax.nodes import Node, walk
from smtassert.syntax.substitution import canonical, instantiate, same
from smtassert.syntax.terms import Atom, NotAKeyError, Term

Assumptions = frozenset[Assertion]

# By identity. A proof is immutable, and a prover offers the same one for many states of a search.
_accepted: WeakValueDictionary[int, Proof] = WeakValueDictionary()


def check_proves(proof: Proof, sequent: Sequent) -> None:
    """As `check`, for this sequent. A proof from some of its assertions is a proof from all."""
    used = proof.sequent.knowledge.assertions
    fewer = replace(sequent, knowledge=replace(sequent.knowledge, assertions=used))
    if proof.sequent != fewer or not set(used).issubset(sequent.knowledge.assertions):
        raise ProofError("it is a proof of another sequent")
    if _accepted.get(id(proof)) is not proof:
        check(proof)


def check(proof: Proof) -> None:
    """Return if the proof proves its sequent, and otherwise raise `ProofError`."""
    sequent, steps = proof.sequent, proof.steps
    _check_knowledge(sequent.knowledge)
    _check_plain(sequent.goal)
    if not steps:
        raise ProofError("the proof has no steps")
    open_at: list[Assumptions] = []
    for position, step in enumerate(steps):
        checkpoint()
        try:
            if not all(0 <= premise < position for premise in step.premises):
                raise ProofError("its premises must be earlier steps")
            premises = [steps[premise].conclusion for premise in step.premises]
            _check_step(sequent, step, premises)
            open_at.append(_assumptions(step, premises, [open_at[i] for i in step.premises]))
        except (ProofError, NotAKeyError) as error:
            raise ProofError(
                f"step {position + 1} ({step.rule}) does not give {step.conclusion!r}: {error}"
            ) from None
    if open_at[-1]:
        raise ProofError(f"the assumption {min(map(repr, open_at[-1]))} is never discharged")
    if not _concludes(steps[-1].conclusion, sequent):
        raise ProofError(
            f"the last step gives {steps[-1].conclusion!r}, "
            f"which is not the goal {sequent.goal!r} as sealed"
        )
    _accepted[id(proof)] = proof


@cached(2**6)
def _check_knowledge(knowledge: Knowledge) -> None:
    # With no free variable here, the side condition of exists_elim concerns the assumptions only.
    for node in (*knowledge.terms, *knowledge.assertions):
        _check_plain(node)
    for rule in knowledge.theory:
        _check_plain(Exists.of(rule.variables, And.of([rule.premise, rule.conclusion])))


@cached(2**14)
def _check_plain(node: Node) -> None:
    if node.free:
        raise ProofError(f"the sequent has the free variable {node.free[0]!r}")
    # Only the kernel seals. An atom handed to it could pass for a term that it is not.
    for part in walk(node):
        if isinstance(part, Atom):
            raise ProofError(f"the sequent has {part!r} sealed already")


def _check_step(sequent: Sequent, step: ProofStep, premises: Sequence[Node]) -> None:
    if step.rule not in RULES:
        raise ProofError("there is no such rule")
    if step.rule in sequent.forbidden:
        raise ProofError("the rule is local, and the sequent asks for a communicable proof")
    if not all(isinstance(term, Term) for term in step.terms):
        raise ProofError("a witness must be a term")
    rule = RULES[step.rule]
    if not rule(sequent, step, premises):
        found = "; ".join(map(repr, premises)) or "none"
        raise ProofError(f"the rule gives {rule.__doc__}, and the premises are: {found}")


def _assumptions(step: ProofStep, premises: Sequence[Node], used: list[Assumptions]) -> Assumptions:
    """The assumptions that a valid step rests on, given those that each premise `used`."""
    match step.rule, (*premises, step.conclusion):
        case "assume", [Assertion() as assumption]:
            return frozenset({canonical(assumption)})
        case rule, [Or(children=cases), *_] if rule == OR_ELIM:
            for position, case in enumerate(cases, 1):
                used[position] -= {canonical(case)}
        case rule, [Exists() as quantified, *_] if rule == EXISTS_ELIM:
            used[1] -= {canonical(instantiate(quantified, step.terms))}
            witnesses = set(step.terms)
            if not all(witnesses.isdisjoint(assumption.free) for assumption in used[1]):
                raise ProofError("a witness occurs in another open assumption")
    return used[0] if len(used) == 1 else frozenset().union(*used)


def _concludes(conclusion: Node, sequent: Sequent) -> bool:
    if not isinstance(sequent.goal, Assertion):
        return conclusion is sequent.goal
    sealed_goal = sequent.knowledge.sealer.seal(sequent.goal)
    return isinstance(conclusion, Assertion) and same(conclusion, sealed_goal)
