"""Showing that a claim fails in every instance, without splitting the node on each of them."""

from __future__ import annotations

from dataclasses import replace

from smtassert.algebra.unification import Binding, unknowns_in
from smtassert.search.shortcuts import FACT_MODEL, RELAXATION
from smtassert.search.symbolic.distinctions import Distinctions
from smtassert.search.symbolic.gains import gains, relevant_terms
from smtassert.search.symbolic.holdings import EQUALITY, SENT, Holding, theory_topics, topics
from smtassert.search.symbolic.models import Axioms, FactModel, relaxed, signatures, sources
from smtassert.search.symbolic.sequents import Claim, Sequents
from smtassert.search.symbolic.systems import System
from smtassert.syntax.assertions import Assertion
from smtassert.syntax.terms import AGENT, SK, Name, apply, has_sort


class Refutations:
    """The two tests that need no split, for the claims of one protocol."""

    def __init__(self, sequents: Sequents, distinctions: Distinctions) -> None:
        self._sequents, self._distinctions = sequents, distinctions
        self._protocol = protocol = sequents.protocol
        self._theory_topics = theory_topics(protocol)
        self._axioms, self._shortcuts = Axioms(protocol), distinctions.shortcuts

    def lists_every_proof(self, claim: Claim, holding: Holding) -> bool:
        """Whether an instance gains a proof only where one of the `sources` holds.

        A proof that uses no equality matches parts of the claim with parts of facts. The model
        makes the same matches, unless it takes a part as true without looking at it.
        """
        signers = [part.children[0] for part in signatures(claim.what)]
        lies = self._protocol.corrupt_predicates if claim.may_lie else frozenset()
        return (
            self._is_plain(claim, holding)
            and lies.isdisjoint(topics(claim.what))
            and all(isinstance(signer, Name) for signer in signers)
            and not any(map(signatures, self._sequents.theory))
            and not self._sequents.inserts(claim)
        )

    def _is_plain(self, claim: Claim, holding: Holding) -> bool:
        """Whether neither an equality nor a rule of the theory can help."""
        found = frozenset().union(self._theory_topics, *map(topics, holding.facts))
        return EQUALITY not in found and self._theory_topics.isdisjoint(topics(claim.what))

    def sources(self, system: System, claim: Claim, holding: Holding) -> list[Binding] | None:
        """Bindings of which the claim needs one, or None if there is no such list."""
        assert isinstance(claim.what, Assertion)
        is_plain = self._is_plain(claim, holding)
        if (not is_plain and self._axioms.have_equality) or not self._shortcuts.take(FACT_MODEL):
            return None
        free = self._theory_topics - {EQUALITY}
        if claim.may_lie or not is_plain:
            free |= self._protocol.corrupt_predicates
        model = FactModel(holding.facts, free)
        if not is_plain:
            model = FactModel(self._axioms.of(system, claim.what), free | {SENT})
        agents = [part.children[0] for part in signatures(claim.what)]
        keys = [apply(SK, a) for a in agents if isinstance(a, Name) and has_sort(a, AGENT)]
        keys = [key for key in keys if not holding.knowledge.deduction.derives(key)]
        if keys and not any(map(signatures, self._sequents.theory)):
            possible = gains(self._distinctions, system, holding, keys)
            signers = frozenset(key.children[0] for key in keys if key not in possible)
            signed = [part for fact in holding.facts for part in signatures(fact)]
            model = model._replace(signers=signers, signed=tuple(dict.fromkeys(signed)))
        return sources(claim.what, model)

    def fails_relaxed(self, system: System, claim: Claim, holding: Holding) -> bool:
        """Whether the claim fails even with its unknowns quantified, and with all it could gain.

        Each instance of the claim implies that one, and more terms take no proof away.
        """
        assert isinstance(claim.what, Assertion)
        weaker = relaxed(claim.what, holding.knowledge.sealer)
        if weaker is None or unknowns_in(*holding.facts):
            return False
        parts = (weaker, *holding.facts, *self._sequents.theory)
        terms = (
            relevant_terms(parts, self._distinctions.setting.agents)
            if unknowns_in(*holding.terms)
            else ()
        )
        possible = gains(self._distinctions, system, holding, terms)
        if possible and self._sequents.has_sums(*parts):
            return False
        knowledge, claim = holding.given(possible), claim._replace(what=weaker)
        if self._sequents.inserts(claim):
            knowledge = replace(knowledge, granted=self._protocol.corrupt_predicates)
            claim = claim._replace(purpose="goal")
        return not self._sequents.may_follow(knowledge, claim) and self._shortcuts.take(RELAXATION)
