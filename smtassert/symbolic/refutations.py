"""Showing that a claim fails in every instance, without splitting the node on each of them."""

from __future__ import annotations

from dataclasses import replace

from smtassert.algebra.unification import Binding
from smtassert.protocol.knowledge import learn
from smtassert.symbolic.distinctions import Distinctions
from smtassert.symbolic.gains import gains, relevant_terms
from smtassert.symbolic.holdings import EQUALITY, SENT, Holding, theory_topics, topics
from smtassert.symbolic.models import Axioms, FactModel, collapsed, relaxed, signatures, sources
from smtassert.symbolic.sequents import Claim, Sequents
from smtassert.symbolic.systems import System
from smtassert.symbolic.unknowns import closed_terms, unbounded_in, unknowns_in
from smtassert.syntax.assertions import Assertion, Rule
from smtassert.syntax.nodes import walk
from smtassert.syntax.terms import AGENT, KEY, NONCE, SK, Name, apply, has_sort, is_numeral


class Refutations:
    def __init__(self, sequents: Sequents, distinctions: Distinctions) -> None:
        self._sequents, self._distinctions = sequents, distinctions
        self._protocol = protocol = sequents.protocol
        self._theory_topics = theory_topics(protocol.theory)
        self._axioms = Axioms(protocol)
        # A rule would not apply to the collapsed names, and what it gives would not be collapsed.
        rules = protocol.algebra.deductions
        parts = [premise for rule in rules for premise in rule.premises]
        parts += [rule.conclusion for rule in rules if not is_numeral(rule.conclusion)]
        self._rules_have_names = any(isinstance(node, Name) for node in walk(*parts))

    def is_plain(self, claim: Claim, holding: Holding) -> bool:
        """Whether neither an equality nor a rule can help, so that `sources` misses no proof."""
        found = frozenset().union(self._theory_topics, *map(topics, holding.facts))
        return EQUALITY not in found and self._theory_topics.isdisjoint(topics(claim.what))

    def sources(self, system: System, claim: Claim, holding: Holding) -> list[Binding] | None:
        """Bindings of which the claim needs one, or None if there is no such list."""
        assert isinstance(claim.what, Assertion)
        is_plain = self.is_plain(claim, holding)
        if not is_plain and self._axioms.have_equality:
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

    def fails_always(self, system: System, claim: Claim, holding: Holding) -> bool:
        if unknowns_in(*holding.facts):
            return self._fails_collapsed(system, claim, holding)
        return self.fails_relaxed(system, claim, holding)

    def fails_relaxed(self, system: System, claim: Claim, holding: Holding) -> bool:
        """Whether the claim fails even with its unknowns quantified, and with all it could gain.

        The facts must be ground.
        """
        assert isinstance(claim.what, Assertion)
        weaker = relaxed(claim.what, holding.knowledge.sealer)
        if weaker is None:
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
        if claim.may_lie and self._protocol.corrupt_inserts:
            knowledge = replace(knowledge, granted=self._protocol.corrupt_predicates)
            claim = claim._replace(purpose="goal")
        return not self._sequents.may_follow(knowledge, claim)

    def _fails_collapsed(self, system: System, claim: Claim, holding: Holding) -> bool:
        """Whether the claim fails even if all the names that the intruder has are one."""
        parts, known = (claim.what, *holding.facts, *self._sequents.theory), holding.start
        if (
            self._axioms.have_equality
            or self._rules_have_names
            or unbounded_in(*parts, *holding.terms)
            or self._sequents.has_sums(*parts)
            or (claim.may_lie and self._protocol.corrupt_inserts)
        ):
            return False
        self._distinctions.consulted += 1
        pieces = self._distinctions.frames.pieces(system.frame)
        spelt = [t for part in (*parts, *holding.terms, *known.terms) for t in closed_terms(part)]
        own = [term for term in spelt if isinstance(term, Name) and term.sort in (NONCE, KEY)]
        names = frozenset(filter(pieces.derives, own))
        theory = [
            Rule(rule.variables, collapsed(rule.premise, names), collapsed(rule.conclusion, names))
            for rule in known.theory
        ]
        terms = tuple([collapsed(term, names) for term in (*known.terms, *holding.terms)])
        facts = tuple([collapsed(fact, names) for fact in holding.facts])
        knowledge = learn(replace(known, terms=(), theory=tuple(theory)), terms, facts)
        weaker = claim._replace(what=collapsed(claim.what, names))
        return not self._sequents.may_follow(knowledge, weaker)
