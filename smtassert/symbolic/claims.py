"""Whether an agent derives a term or an assertion, once that is the same in all instances.

The prover takes ground sequents, so it is asked about the generic instance. A proof there carries
over to every instance, unless it uses that an unknown is a name, or differs from another name. A
failure carries over once the node has been split on each equality that could matter. For a name
these are finitely many. A term of any size may leave the answer open.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Literal, NamedTuple

from smtassert.algebra.sums import components
from smtassert.algebra.table import opening_keys
from smtassert.algebra.unification import Binding, Unknown, is_unbounded, unifiers
from smtassert.budget import BudgetExceeded, cached
from smtassert.errors import UndecidedError
from smtassert.kernel.deduction import Deduction
from smtassert.kernel.proof import Knowledge, Sequent
from smtassert.protocol.corruption import message_sequent
from smtassert.protocol.model import Protocol
from smtassert.protocol.roles import slots
from smtassert.prover import derivable, rules_used, solver_in_force
from smtassert.symbolic import static
from smtassert.symbolic.distinctions import Distinctions, restricts
from smtassert.symbolic.frames import Terms
from smtassert.symbolic.holdings import (
    EQUALITY,
    SENT,
    Holding,
    Holdings,
    made,
    theory_topics,
    topics,
)
from smtassert.symbolic.sources import Axioms, Facts, relaxed, sources
from smtassert.symbolic.systems import Node, System
from smtassert.symbolic.unknowns import generic, unbounded_in, unknowns_in
from smtassert.syntax import nodes
from smtassert.syntax.assertions import Assertion, Eq, Says, conjuncts
from smtassert.syntax.substitution import substitute
from smtassert.syntax.terms import (
    INTRUDER,
    SK,
    Name,
    Slot,
    Term,
    Var,
    apply,
    has_sort,
    is_sum,
    tuple_of,
)

IN_ASSERTION = "reaches an assertion"
IN_TERMS = "may tell an agent more than its role expects"


class Claim(NamedTuple):
    """That `agent` derives `what`: for a message, in a check, with all rules or with the shared."""

    agent: Name
    what: nodes.Node
    purpose: Literal["message", "check", "goal", "communicable goal"] = "goal"


class Decision(NamedTuple):
    """The answer in the generic instance, or None if the prover has none.

    `exception` says why it may differ in another. The agent would then have the `gains`.
    """

    holds: bool | None
    exception: str = ""
    gains: Terms = ()


class _NoAnswer(Exception):
    """The prover left one sequent open. The search goes on elsewhere."""


class Claims:
    """Decides claims in the systems of one protocol.

    `met_overlapping_sums` says that some claim that failed might have held with less knowledge.
    """

    def __init__(self, protocol: Protocol, distinctions: Distinctions) -> None:
        self.holdings = Holdings(protocol)
        self.met_overlapping_sums = False
        self._protocol, self._distinctions = protocol, distinctions
        self._theory = [side for r in protocol.theory for side in (r.premise, r.conclusion)]
        self._theory_topics = theory_topics(protocol.theory)
        self._axioms = Axioms(protocol)

    def decide(self, node: Node, system: System, claim: Claim) -> Decision:
        """Raises `Split` while the answer differs between instances that can be told apart."""
        # A conjunction holds if each part does, and its ground parts are the quickest to fail.
        parts = conjuncts(claim.what) if isinstance(claim.what, Assertion) else [claim.what]
        whole = Decision(True)
        for part in sorted(parts, key=lambda part: part.has_slots):
            try:
                holds, exception, gains = self._decide(node, system, claim._replace(what=part))
            except _NoAnswer as error:
                self._distinctions.bounds.add(str(error))
                return Decision(None)
            if not holds and not exception:
                return Decision(False)
            whole = Decision(
                whole.holds and holds, whole.exception or exception, (*whole.gains, *gains)
            )
        return whole

    def may_deliver(self, system: System, pattern: Assertion) -> bool:
        """False only if the intruder can deliver no instance, whatever the new variables are."""
        apart = {
            slot: Unknown(f"new {slot.name}", slot.sort)
            for slot in slots([pattern])
            if type(slot) is Slot
        }
        claims = [
            Claim(INTRUDER, part, "message") for part in conjuncts(substitute(pattern, apart))
        ]
        # The intruder may know none of the new values, and must not be given them here.
        return not any(
            self._is_refuted(
                system, claim, self.holdings.of(system, INTRUDER, claim.what), apart.values()
            )
            for claim in claims
        )

    def _decide(self, node: Node, system: System, claim: Claim) -> Decision:
        holding = self.holdings.of(system, claim.agent, claim.what)
        rules = self._rules(holding.knowledge(), generic(claim.what), claim)
        if rules is not None:
            return self._proved(node, system, claim, holding, rules)
        if not unknowns_in(claim.what, *holding.facts, *holding.terms):
            return Decision(False)
        return self._unproved(node, system, claim, holding)

    def settled_knowledge(self, node: Node, system: System, agent: Name) -> Knowledge:
        """What bears on the agent's equalities, once it has one shape in all instances."""
        holding = self.holdings.of(system, agent, None)
        facts, ask = holding.facts, self._distinctions.ask
        claim = Claim(agent, Eq(INTRUDER, INTRUDER))
        gains = self._gains(system, claim, holding) if facts else ()
        involved = (*facts, *(holding.terms if gains else ()))
        ask(node, system, self._namings(involved, (*involved, *holding.start.terms, *self._theory)))
        if agent is INTRUDER:
            solver = self._distinctions.solver(system)
            ask(node, system, (b for gain in gains for b in solver.deriving(system.frame, [gain])))
        wide = unbounded_in(*(facts if agent is INTRUDER else involved))
        ask(node, system, self._held_values(node, system, wide, facts))
        for unknown in wide:
            self._distinctions.bounds.add(self._distinctions.about(system, unknown, IN_ASSERTION))
        return holding.knowledge()

    def _proved(
        self, node: Node, system: System, claim: Claim, holding: Holding, rules: frozenset[str]
    ) -> Decision:
        sequent = (claim.what, *holding.facts)
        if claim.what.is_term or not unknowns_in(*sequent):
            return Decision(True)
        if "absurd" in rules:
            self._distinctions.ask(node, system, self._namings(sequent, sequent))
        uses_names = "absurd" in rules or ("reflexivity" in rules and claim.purpose != "check")
        sums = [term for part in sequent for term in closed_terms(part) if is_sum(term)]
        for unknown in unbounded_in(*(sequent if uses_names else sums)):
            self._distinctions.ask(node, system, self._held_values(node, system, [unknown], ()))
            return Decision(True, self._distinctions.about(system, unknown, IN_ASSERTION))
        return Decision(True)

    def _unproved(self, node: Node, system: System, claim: Claim, holding: Holding) -> Decision:
        what, ask = claim.what, self._distinctions.ask
        sequent = (what, *holding.facts)
        exception = ""
        if isinstance(what, Assertion) and unknowns_in(*sequent):
            found = frozenset().union(self._theory_topics, *map(topics, holding.facts))
            is_plain = EQUALITY not in found and self._theory_topics.isdisjoint(topics(what))
            bindings = self._sources(system, claim, holding.facts if is_plain else None)
            if bindings == [] or (not is_plain and self._is_refuted(system, claim, holding)):
                return Decision(False)
            ask(node, system, bindings or ())
            if bindings and all(map(restricts, bindings)):
                return Decision(False)
            if not is_plain or bindings is None:
                ask(node, system, self._namings(sequent, (*sequent, *self._theory)))
                wide = unbounded_in(*sequent)
                ask(node, system, self._held_values(node, system, wide, sequent))
                exception = self._distinctions.about(system, wide[0], IN_ASSERTION) if wide else ""
        gains = self._gains(system, claim, holding)
        if not exception and not self._may_follow(
            holding.knowledge(gains), generic(what), claim, gains
        ):
            return Decision(False)
        if claim.agent is INTRUDER:
            solver = self._distinctions.solver(system)
            ask(node, system, (b for gain in gains for b in solver.deriving(system.frame, [gain])))
        elif gains:
            involved = (*gains, *holding.terms)
            ask(node, system, self._namings(involved, (*involved, *holding.start.terms)))
            if wide := unbounded_in(*involved):
                ask(node, system, self._parcels(node, system, holding, gains, wide))
                reason = exception or self._distinctions.about(system, wide[0], IN_TERMS)
                return Decision(
                    False, reason, () if exception else self._needed(claim, holding, gains)
                )
        return Decision(False, exception)

    def _sources(self, system: System, claim: Claim, own: Facts | None) -> list[Binding] | None:
        """The bindings that the claim needs: by the agent's `own` facts, or else by the axioms."""
        assert isinstance(claim.what, Assertion)
        free = self._theory_topics - {EQUALITY}
        if own is None or (claim.agent is INTRUDER and claim.purpose == "message"):
            free |= self._protocol.corrupt_predicates
        if own is not None:
            return sources(claim.what, own, free)
        if self._axioms.have_equality:
            return None
        return sources(claim.what, self._axioms.of(system, claim.what), free | {SENT})

    def _is_refuted(
        self, system: System, claim: Claim, holding: Holding, lacking: Iterable[Term] = ()
    ) -> bool:
        """Whether the claim fails even with its unknowns quantified, and with all it could gain."""
        assert isinstance(claim.what, Assertion)
        if unknowns_in(*holding.facts):
            return False
        without = set(made(lacking))
        holding = holding._replace(terms=tuple(t for t in holding.terms if t not in without))
        weaker = relaxed(claim.what, holding.knowledge().sealer)
        if weaker is None:
            return False
        claim = claim._replace(what=weaker)
        gains = self._gains(system, claim, holding)
        knowledge = holding.knowledge(gains)
        is_lying = claim.agent is INTRUDER and claim.purpose == "message"
        if is_lying and self._protocol.corrupt_inserts:
            knowledge = replace(knowledge, granted=self._protocol.corrupt_predicates)
            claim = claim._replace(purpose="goal")
        return not self._may_follow(knowledge, weaker, claim, gains)

    def _may_follow(
        self, knowledge: Knowledge, what: nodes.Node, claim: Claim, gains: Terms
    ) -> bool:
        # More terms take no proof away, unless they change what a sum is made of.
        if gains and any(map(_has_sum, (what, *knowledge.assertions, *self._theory))):
            return True
        try:
            return self._rules(knowledge, what, claim) is not None
        except _NoAnswer:
            return True

    def _needed(self, claim: Claim, holding: Holding, gains: Terms) -> Terms:
        """The gains without any one of which the claim fails."""
        what, deduction = generic(claim.what), holding.knowledge().deduction
        if isinstance(claim.what, Term):
            return (claim.what,)
        return tuple(
            gain
            for gain in gains
            for others in [tuple(g for g in gains if g is not gain)]
            if not Deduction(map(generic, others), deduction).derives(generic(gain))
            and not self._may_follow(holding.knowledge(others), what, claim, others)
        )

    def _gains(self, system: System, claim: Claim, holding: Holding) -> Terms:
        """The terms that matter to the sequent, and that the agent derives in some instances only."""
        roots = (claim.what, *holding.facts, *self._theory)
        terms = [term for root in roots for term in closed_terms(root)]
        terms += [key for term in terms for key in opening_keys(term) or ()]
        if isinstance(claim.what, Term):
            terms = [claim.what]
        elif any(map(_has_says, roots)):
            terms += [apply(SK, agent) for agent in self._distinctions.setting.agents]
        deduction = holding.knowledge().deduction
        is_open = bool(unknowns_in(*holding.terms))
        lacking = [
            term
            for term in dict.fromkeys(terms)
            if (is_open or term.has_slots) and not deduction.derives(generic(term))
        ]
        if not lacking:
            return ()
        # The intruder chose every unknown, so it and the agent together have all the agent may.
        frames, frame = self._distinctions.frames, system.frame
        solver = self._distinctions.solver(system)
        if claim.agent is not INTRUDER:
            frame = tuple(dict.fromkeys((*frame, *holding.start.terms, *holding.terms)))
            unlockings = static.unlockings(solver, frames, frame)
            if frames.pieces(frame).is_open and next(unlockings, None) is not None:
                return tuple(lacking)
        return tuple(t for t in lacking if next(solver.deriving(frame, [t]), None) is not None)

    def _namings(
        self, holders: Sequence[nodes.Node], parts: Sequence[nodes.Node]
    ) -> Iterator[Binding]:
        """That an unknown name in `holders` is some name in `parts`."""
        names = [t for part in parts for t in closed_terms(part) if not t.children]
        for unknown in unknowns_in(*holders):
            for name in dict.fromkeys(names) if not is_unbounded(unknown) else ():
                if name is not unknown and has_sort(name, unknown.sort):
                    yield from unifiers([(unknown, name)])

    def _held_values(
        self, node: Node, system: System, wide: Sequence[Unknown], parts: Sequence[nodes.Node]
    ) -> Iterator[Binding]:
        """That an unknown term is one that the intruder held, or one that stands in `parts`."""
        for unknown in wide:
            frames = self._distinctions.frames
            held = frames.pieces(system.frame[: node.levels[unknown]]).heard
            spelt = [term for part in parts for term in closed_terms(part)]
            for term in dict.fromkeys((*spelt, *held, *frames.names)):
                if unknown not in term.free and has_sort(term, unknown.sort):
                    yield {unknown: term}

    def _parcels(
        self, node: Node, system: System, holding: Holding, gains: Terms, wide: Sequence[Unknown]
    ) -> Iterator[Binding]:
        """That an unknown term hands the agent just what it needs for some or all of the gains."""
        own, frames = holding.knowledge().deduction, self._distinctions.frames

        def gained(parcel: Sequence[Term]) -> list[Term]:
            deduction = Deduction(map(generic, parcel), own)
            return [gain for gain in gains if deduction.derives(generic(gain))]

        for unknown in wide:
            pieces = frames.pieces(system.frame[: node.levels[unknown]])
            everything = [*frames.names, *pieces.basic, *pieces.rigid]
            everything = [term for term in everything if not own.derives(generic(term))]
            possible = gained(everything)
            for wanted in [*[[gain] for gain in possible], possible] if possible else ():
                parcel = everything
                for term in reversed(everything):
                    fewer = [other for other in parcel if other is not term]
                    parcel = fewer if set(wanted) <= set(gained(fewer)) else parcel
                if parcel and has_sort(value := tuple_of(parcel), unknown.sort):
                    yield {unknown: value}
        yield from self._held_values(node, system, wide, (*gains, *holding.terms))

    def _rules(self, knowledge: Knowledge, what: nodes.Node, claim: Claim) -> frozenset[str] | None:
        """The rules of a proof, or None if there is none."""
        if isinstance(what, Term):
            is_native = solver_in_force() == "native"
            found = (
                knowledge.deduction.derives(what)
                if is_native
                else derivable(Sequent(knowledge, what))
            )
            return frozenset() if found else None
        assert isinstance(what, Assertion)
        try:
            if claim.purpose == "message":
                sequent = message_sequent(self._protocol, claim.agent, knowledge, what)
            elif claim.purpose == "communicable goal":
                sequent = Sequent(knowledge, what, self._protocol.local_rules)
            else:
                sequent = Sequent(knowledge, what, compares_atoms=claim.purpose == "check")
            rules = rules_used(sequent)
        except BudgetExceeded:
            raise
        except UndecidedError as error:
            shown = self._protocol.show(what)
            raise _NoAnswer(f"whether {claim.agent.text} derives {shown}: {error}") from None
        if rules is None and any(map(_has_sum, (what, *knowledge.assertions, *self._theory))):
            self.met_overlapping_sums |= _has_overlapping_sums(knowledge)
        return rules


@cached(2**14)
def closed_terms(part: nodes.Node) -> Terms:
    terms = [term for term in nodes.walk(part) if isinstance(term, Term)]
    return tuple(t for t in terms if not any(isinstance(variable, Var) for variable in t.free))


@cached(2**14)
def _has_sum(part: nodes.Node) -> bool:
    return any(map(is_sum, nodes.walk(part)))


@cached(2**14)
def _has_says(part: nodes.Node) -> bool:
    return any(isinstance(node, Says) for node in nodes.walk(part))


def _has_overlapping_sums(knowledge: Knowledge) -> bool:
    """Whether a sum might be made of held terms in two ways, and so be sealed in two ways."""
    deduction = knowledge.deduction
    whole = [held for held in deduction.addends() if deduction.building(held) is None]
    uses = Counter(component for held in whole for component in components(held))
    return any(count > 1 and not deduction.derives(part) for (_, part), count in uses.items())
