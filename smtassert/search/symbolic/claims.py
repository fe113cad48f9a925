"""Whether an agent derives a term or an assertion, once that is the same in all instances.

The prover is asked about the generic instance. A proof there carries over to every instance,
unless it uses that an unknown is a name, or differs from another name. A failure carries over once
the node has been split on each equality that could matter. For a name these are finitely many. A
term of any size may leave the answer open.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from itertools import chain
from typing import Any, NamedTuple, TypeVar

from smtassert.algebra.sums import is_addend
from smtassert.algebra.unification import RecipeVar, may_be_sum, unbounded_in, unknowns_in
from smtassert.bounds import MOST_FRAMES_CACHED
from smtassert.check.kernel.deduction import Deduction
from smtassert.check.runs.states import Values
from smtassert.model.actions import terms_in, vars_in
from smtassert.model.protocols import Protocol
from smtassert.search.symbolic.distinctions import Distinctions
from smtassert.search.symbolic.frames import Terms
from smtassert.search.symbolic.gains import (
    gains,
    held_values,
    namings,
    relevant_terms,
    teaching_values,
)
from smtassert.search.symbolic.generic import generic
from smtassert.search.symbolic.holdings import Holding, SystemHoldings, topics
from smtassert.search.symbolic.models import is_witness, signatures
from smtassert.search.symbolic.refinement import restricts
from smtassert.search.symbolic.refutations import Refutations
from smtassert.search.symbolic.resealing import containments, within
from smtassert.search.symbolic.sequents import Claim, NoAnswerError, Sequents
from smtassert.search.symbolic.systems import SearchNode, System
from smtassert.syntax.assertions import Assertion, Eq, conjuncts
from smtassert.syntax.nodes import Node, walk
from smtassert.syntax.substitution import substitute, unquantified
from smtassert.syntax.terms import INTRUDER, TERM, Name, Term, Var, order

T = TypeVar("T")

_INSIDE_TERMS = ("exists_intro", "congruence", "injectivity", "substitution", "theory")

IN_ASSERTION = "reaches an assertion"
IN_TERMS = "may tell an agent more than its role expects"


class Decision(NamedTuple):
    """The answer in the generic instance, or None if the prover has none.

    `exception` says why it may differ in another. The agent would then have the `gains`.
    """

    holds: bool | None
    exception: str = ""
    gains: Terms = ()


class Claims:
    """Decides claims in the systems of one protocol.

    `open_questions` counts the times that a step went on though it may wait in some instance.
    """

    def __init__(self, protocol: Protocol, distinctions: Distinctions) -> None:
        self.holdings = SystemHoldings(protocol, distinctions.shortcuts)
        self.sequents = Sequents(protocol)
        self._distinctions, self._frames = distinctions, distinctions.frames
        self._answers: dict[Hashable, Any] = {}
        self.open_questions = 0
        self._refutations = Refutations(self.sequents, distinctions)

    def decide(self, node: SearchNode, system: System, claim: Claim) -> Decision:
        """Raises `Split` while the answer differs between instances that can be told apart."""
        # A conjunction holds if each part does, and its ground parts are the quickest to fail.
        parts = conjuncts(claim.what) if isinstance(claim.what, Assertion) else [claim.what]
        whole = Decision(True)
        for part in sorted(parts, key=lambda part: part.has_vars):
            try:
                holds, exception, more = self._decide(node, system, claim._replace(what=part))
            except NoAnswerError as error:
                self._distinctions.cutoffs.add(str(error))
                return Decision(None)
            if not holds and not exception:
                return Decision(False)
            whole = Decision(
                whole.holds and holds, whole.exception or exception, whole.gains + more
            )
        return whole

    def question(self, node: SearchNode, system: System, claim: Claim) -> str:
        """All that the answer depends on, so that systems which ask alike are answered alike."""
        # What was guessed follows from the rest, in each instance for which the guess stands.
        system = system._replace(learnt=tuple(p for p in system.learnt if p not in system.guessed))
        holding, protocol = self.holdings.of(system, claim), self.sequents.protocol
        terms = sorted({*holding.start.terms, *holding.terms}, key=order)
        levels = [node.levels[u] for u in unknowns_in(claim.what, *terms, *holding.facts)]
        lies = (sorted(protocol.corrupt_predicates), protocol.corrupt_inserts) * claim.may_lie
        return repr((claim, terms, holding.facts, system.frame[: max(levels)], lies))

    def deliverable(self, system: System, pattern: Assertion) -> list[Values]:
        """Values for some of the pattern's variables. Whatever can be delivered extends one."""
        # The intruder need not know the new values, which may lie within a ciphertext.
        holding = self.holdings.of(system, Claim(INTRUDER, pattern, "message"))
        key = (pattern, holding)
        return self._kept(key, lambda: self._deliverable(system, pattern, holding))

    def _deliverable(self, system: System, pattern: Assertion, holding: Holding) -> list[Values]:
        new = [var for var in vars_in([pattern]) if not isinstance(var, RecipeVar)]
        apart = {var: RecipeVar(f"new {var.name}", var.sort) for var in new}
        claim = Claim(INTRUDER, substitute(pattern, apart), "message")
        bindings = self._refutations.sources(system, claim, holding)
        old = set(unknowns_in(pattern, *holding.facts))
        options: dict[frozenset[tuple[Var, Term]], None] = {}
        for binding in [{}] if bindings is None else bindings:
            values = {var: binding.get(unknown, unknown) for var, unknown in apart.items()}
            fixed = [(var, term) for var, term in values.items() if old.issuperset(term.free)]
            if not any(is_witness(part) for _, term in fixed for part in unquantified(term)):
                options[frozenset(fixed)] = None
        least = [each for each in options if not any(other < each for other in options)]
        is_open = any(len(each) < len(new) for each in least)
        for part in conjuncts(substitute(pattern, apart)) if is_open else ():
            if self._refutations.fails_relaxed(system, claim._replace(what=part), holding):
                return []
        return [{var: dict(each)[var] for var in new if var in dict(each)} for each in least]

    def settled_knowledge(self, node: SearchNode, system: System, agent: Name) -> Holding:
        """What bears on the agent's equalities, once it has one shape in all instances."""
        holding = self.holdings.of(system, Claim(agent, Eq(agent, agent)))
        distinctions = self._distinctions
        facts, theory = holding.facts, self.sequents.theory
        distinctions.settle_keys(node, system, *facts, *holding.terms)
        terms = relevant_terms((*facts, *theory), distinctions.setting.agents)
        possible = gains(distinctions, system, holding, terms)
        involved = (*facts, *(holding.terms if possible else ()))
        self._name(node, system, involved, self._at_hand(system, holding))
        if agent is INTRUDER:
            self._ask_for(node, system, possible)
        wide = unbounded_in(*(facts if agent is INTRUDER else involved))
        distinctions.ask(node, system, held_values(self._frames, node, system, wide, facts))
        for unknown in wide:
            distinctions.cutoffs.add(distinctions.about(system, unknown, IN_ASSERTION))
        return holding

    def _decide(self, node: SearchNode, system: System, claim: Claim) -> Decision:
        holding = self.holdings.of(system, claim)
        return self._kept((claim, holding), lambda: self._decided(node, system, claim, holding))

    def _kept(self, key: Hashable, work: Callable[[], T]) -> T:
        """Most states share most answers. One is kept if it owes nothing else to its node."""
        found: T | None = self._answers.get(key)
        if found is None:
            consulted = self._distinctions.consulted
            found = work()
            if len(self._answers) > MOST_FRAMES_CACHED:
                self._answers.clear()
            if consulted == self._distinctions.consulted:
                self._answers[key] = found
        return found

    def _decided(
        self, node: SearchNode, system: System, claim: Claim, holding: Holding
    ) -> Decision:
        sequent = (claim.what, *holding.facts)
        self._distinctions.settle_keys(node, system, *sequent, *holding.terms)
        rules = self.sequents.rules(holding.knowledge, claim._replace(what=generic(claim.what)))
        if not unknowns_in(*sequent, *holding.terms):
            return Decision(rules is not None)
        if isinstance(claim.what, Term):
            return (
                Decision(True)
                if rules is not None
                else self._by_terms(node, system, claim, holding, "")
            )
        is_opaque = rules is not None and rules.isdisjoint(_INSIDE_TERMS)
        resealed = "" if is_opaque else self._settle_sums(node, system, claim, holding)
        if rules is not None:
            return Decision(True, self._proved(node, system, claim, holding, rules) or resealed)
        exception = self._unproved(node, system, claim, holding) if unknowns_in(*sequent) else ""
        if exception is None:
            return Decision(False, resealed)
        return self._by_terms(node, system, claim, holding, exception or resealed)

    def _settle_sums(self, node: SearchNode, system: System, claim: Claim, holding: Holding) -> str:
        """Split until the agent sees each sum as made of the same terms, or say why it may not."""
        parts = (claim.what, *holding.facts, *self.sequents.theory)
        if not self.sequents.has_sums(*parts):
            return ""
        distinctions, base = self._distinctions, self._frames.base(system.frame)
        sums = list(filter(may_be_sum, terms_in(walk(*parts))))
        # Through a term variable, the agent may be handed any sum that the intruder has or makes.
        is_open = claim.agent is not INTRUDER and bool(unbounded_in(*holding.terms))
        around = walk(*holding.start.terms, *holding.terms, *system.frame * is_open)
        addends = list(filter(is_addend, terms_in(around)))
        own = holding.knowledge.deduction
        distinctions.ask(node, system, containments(base, own, addends, sums))
        terms = within(sums, addends) + [t for whole in sums * is_open for t in unquantified(whole)]
        possible = gains(distinctions, system, holding, terms)
        reason = self._settle_gains(node, system, holding, possible, parts) if possible else ""
        wide = unbounded_in(*addends)
        return reason or (distinctions.about(system, wide[0], IN_ASSERTION) if wide else "")

    def _proved(
        self,
        node: SearchNode,
        system: System,
        claim: Claim,
        holding: Holding,
        rules: frozenset[str],
    ) -> str:
        """Split on the unknowns that the proof depends on. Why it may still fail, if it may."""
        sequent, distinctions = (claim.what, *holding.facts), self._distinctions
        if "absurd" in rules:
            self._name(node, system, sequent)
        uses_names = "absurd" in rules or ("reflexivity" in rules and claim.purpose != "check")
        # So may an instance of an insert that is more than granted predicates, by its sorts.
        lies = self.sequents.protocol.corrupt_predicates
        typed = [
            part
            for part in self.sequents.inserts(claim)
            if not topics(part) <= lies or signatures(part)
        ]
        uses_names |= any(var.sort != TERM for var in vars_in(typed))
        sums = [term for part in sequent for term in unquantified(part) if may_be_sum(term)]
        for unknown in unbounded_in(*(sequent if uses_names else sums)):
            distinctions.ask(node, system, held_values(self._frames, node, system, [unknown], ()))
            return distinctions.about(system, unknown, IN_ASSERTION)
        return ""

    def _unproved(
        self, node: SearchNode, system: System, claim: Claim, holding: Holding
    ) -> str | None:
        """Split on the unknowns of the sequent. None if it then fails whatever terms the agent has.

        Otherwise why the unknowns may still matter, if they may.
        """
        sequent, distinctions = (claim.what, *holding.facts), self._distinctions
        bindings = self._refutations.sources(system, claim, holding)
        if bindings is not None and all(map(restricts, bindings)):
            distinctions.ask(node, system, bindings)
            return None
        if self._refutations.fails_relaxed(system, claim, holding):
            return None
        distinctions.ask(node, system, bindings or ())
        if bindings is not None and self._refutations.lists_every_proof(claim, holding):
            return ""
        wide, parts = unbounded_in(*sequent), (*sequent, *self.sequents.inserts(claim))
        self._name(node, system, sequent, parts)
        distinctions.ask(node, system, held_values(self._frames, node, system, wide, parts))
        return distinctions.about(system, wide[0], IN_ASSERTION) if wide else ""

    def _by_terms(
        self, node: SearchNode, system: System, claim: Claim, holding: Holding, exception: str
    ) -> Decision:
        """Split on whether the unknowns give the agent terms that would make the claim follow."""
        distinctions, sequents = self._distinctions, self.sequents
        parts = (claim.what, *holding.facts, *sequents.theory, *sequents.inserts(claim))
        terms = (
            [claim.what]
            if isinstance(claim.what, Term)
            else relevant_terms(parts, distinctions.setting.agents)
        )
        level = max(node.levels[unknown] for unknown in unknowns_in(*parts, *holding.terms))
        possible = gains(distinctions, system, holding, terms, level)
        if not possible or not (exception or self._may_follow(claim, holding, possible)):
            return Decision(False, exception)
        reason = self._settle_gains(node, system, holding, possible, parts)
        if exception or not reason:
            return Decision(False, exception)
        return Decision(False, reason, self._needed(claim, holding, possible))

    def _settle_gains(
        self,
        node: SearchNode,
        system: System,
        holding: Holding,
        possible: Terms,
        parts: Sequence[Node],
    ) -> str:
        """Split on whether the agent has these terms. Why it still may, if it may."""
        if holding.agent is INTRUDER:
            self._ask_for(node, system, possible)
            return ""
        involved = (*possible, *holding.terms)
        self._name(node, system, involved, (*parts, *self._at_hand(system, holding)))
        if not (wide := unbounded_in(*involved)):
            return ""
        # These are only tries for an attack. One of them could contradict an earlier guess.
        if not any(system.assumed.values()):
            lessons = teaching_values(self._frames, node, system, holding, possible)
            held = held_values(self._frames, node, system, wide, involved)
            self._distinctions.ask(node, system, chain(lessons, held))
        return self._distinctions.about(system, wide[0], IN_TERMS)

    def _name(
        self, node: SearchNode, system: System, holders: Sequence[Node], parts: Sequence[Node] = ()
    ) -> None:
        rules = self._distinctions.setting.rules
        self._distinctions.ask(node, system, namings(holders, (*holders, *parts, *rules)))

    def _at_hand(self, system: System, holding: Holding) -> Sequence[Node]:
        """What the agent derives unaided: its initial terms, and every numeral."""
        return (*holding.start.terms, *self._distinctions.setting.numerals(system.terms()))

    def _ask_for(self, node: SearchNode, system: System, terms: Terms) -> None:
        solver = self._distinctions.solver(system)
        bindings = (binding for term in terms for binding in solver.deriving(system.frame, [term]))
        self._distinctions.ask(node, system, bindings)

    def _may_follow(self, claim: Claim, holding: Holding, more: Terms) -> bool:
        if isinstance(claim.what, Term) or self.sequents.has_sums(claim.what, *holding.facts):
            return True
        ground = claim._replace(what=generic(claim.what))
        return self.sequents.may_follow(holding.given(more), ground)

    def _needed(self, claim: Claim, holding: Holding, possible: Terms) -> Terms:
        """The gains without any one of which the claim fails."""
        if isinstance(claim.what, Term):
            return possible
        found, own = [], holding.knowledge.deduction
        for gain in possible:
            others = tuple(other for other in possible if other is not gain)
            is_implied = Deduction(map(generic, others), own).derives(generic(gain))
            if not is_implied and not self._may_follow(claim, holding, others):
                found.append(gain)
        return tuple(found)
