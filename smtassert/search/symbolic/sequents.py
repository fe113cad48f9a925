"""Putting a claim to the prover, which takes ground sequents only."""

from __future__ import annotations

from typing import Literal, NamedTuple

from smtassert.algebra.unification import may_be_sum
from smtassert.budget import cached
from smtassert.check.kernel.proof import Knowledge, Sequent
from smtassert.check.runs.corruption import message_sequent
from smtassert.errors import BoundReached
from smtassert.model.protocols import Protocol
from smtassert.prover import Z3, derivable, rules_used, solver_in_force
from smtassert.search.symbolic.resealing import may_reseal
from smtassert.syntax.assertions import Assertion
from smtassert.syntax.nodes import Node, walk
from smtassert.syntax.terms import INTRUDER, Name, Term

Purpose = Literal["message", "check", "goal", "communicable goal"]


class Claim(NamedTuple):
    """That `agent` derives `what`: for a message, in a check, with all rules or with the shared."""

    agent: Name
    what: Node
    purpose: Purpose = "goal"

    @property
    def may_lie(self) -> bool:
        return self.agent is INTRUDER and self.purpose == "message"


class NoAnswerError(Exception):
    """The prover left one sequent open. The search goes on elsewhere."""


class Sequents:
    """`met_resealed_sums` says that a claim that failed might have held with less knowledge."""

    def __init__(self, protocol: Protocol) -> None:
        self.protocol = protocol
        self.theory = protocol.theory_parts
        self.met_resealed_sums = False

    def rules(self, knowledge: Knowledge, claim: Claim) -> frozenset[str] | None:
        """The rules of a proof of the ground claim, or None if there is no proof."""
        agent, what, purpose = claim
        if not isinstance(what, Assertion):
            assert isinstance(what, Term)
            if solver_in_force() == Z3:
                return frozenset() if derivable(Sequent(knowledge, what)) else None
            return frozenset() if knowledge.deduction.derives(what) else None
        try:
            if purpose == "message":
                sequent = message_sequent(self.protocol, agent, knowledge, what)
            elif purpose == "communicable goal":
                sequent = Sequent(knowledge, what, self.protocol.local_rules)
            else:
                sequent = Sequent(knowledge, what, compares_atoms=purpose == "check")
            rules = rules_used(sequent)
        except BoundReached as error:
            shown = self.protocol.show(what)
            raise NoAnswerError(f"whether {agent.text} derives {shown}: {error}") from None
        if rules is None and self.has_sums(what, *knowledge.assertions):
            self.met_resealed_sums |= may_reseal(knowledge, (what, *self.theory))
        return rules

    def inserts(self, claim: Claim) -> tuple[Assertion, ...]:
        """What corrupt agents insert, if instances of that may help with the claim."""
        return self.protocol.corrupt_inserts if claim.may_lie else ()

    def may_follow(self, knowledge: Knowledge, claim: Claim) -> bool:
        try:
            return self.rules(knowledge, claim) is not None
        except NoAnswerError:
            return True

    def has_sums(self, *parts: Node) -> bool:
        """More terms take no proof away, unless they change what a sum is made of."""
        return any(map(_has_sum, (*parts, *self.theory)))


@cached(2**14)
def _has_sum(part: Node) -> bool:
    return any(map(may_be_sum, walk(part)))
