"""Narrowing a sketch until an agent's claim is derivable, or is not, in all of its runs.

The prover takes ground sequents only. So the unknowns of the claim, and of the facts that bear on
it, are given values. An unknown that is only in the agent's terms stays open if the answer is the
same with the least and with the most that it could give the agent. A lenient search gives no
value to a term variable here, and lets the claim pass.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from itertools import combinations
from typing import NamedTuple

from smtassert.algebra.sums import components
from smtassert.algebra.table import opening_keys
from smtassert.analysis.reachability.intruder import Intruder
from smtassert.analysis.reachability.sequents import (
    Holding,
    Holdings,
    has_sum,
    relaxed,
    theory_topics,
)
from smtassert.analysis.reachability.sketches import Sketch, instance
from smtassert.analysis.reachability.sources import (
    has_no_equality,
    has_witness,
    is_ruled_out,
    needs,
    sources,
)
from smtassert.analysis.reachability.unknowns import generic, is_unbounded, unknowns_in
from smtassert.budget import BudgetExceeded
from smtassert.errors import UndecidedError
from smtassert.kernel.deduction import Deduction
from smtassert.kernel.proof import Knowledge, Sequent
from smtassert.kernel.sealing import Sealer
from smtassert.protocol.model import Protocol
from smtassert.prover import derivable
from smtassert.syntax.assertions import Assertion, Says, conjuncts
from smtassert.syntax.nodes import Node, walk
from smtassert.syntax.terms import INTRUDER, SK, Name, Slot, Term, apply

_MOST_GAINS_COMBINED = 5
_IN_ASSERTION = "reaches an assertion"
_IN_TERMS = "may tell an agent more than its role expects"


class Claim(NamedTuple):
    """That `agent` derives `pattern`, or if `denied` that it does not.

    The pattern's variables are those of `session`. The rest is as in a sequent.
    """

    agent: Name
    pattern: Node
    session: int | None = None
    forbidden: frozenset[str] = frozenset()
    compares_atoms: bool = False
    denied: bool = False

    def within(self, sketch: Sketch) -> Node:
        return instance(self.pattern, {} if self.session is None else sketch.values[self.session])


class Claims:
    """Settles claims in the sketches of one protocol.

    `met_overlapping_sums` says that some claim that failed might have held with less knowledge.
    """

    def __init__(self, protocol: Protocol, intruder: Intruder) -> None:
        self.holdings = Holdings(protocol)
        self.met_overlapping_sums = False
        self._protocol = protocol
        self._intruder = intruder
        self._theory = [
            side for rule in protocol.theory for side in (rule.premise, rule.conclusion)
        ]
        self._theory_topics = theory_topics(protocol.theory)

    def meeting(self, sketch: Sketch, claim: Claim) -> Iterator[Sketch]:
        """The most general narrowings in which the claim is met."""
        what = claim.within(sketch)
        if what.is_term or not (what.has_slots or sketch.levels):
            return self._settling(sketch, claim)
        facts = self.holdings.of(sketch, claim.agent, what).facts
        if not (unknowns_in(what, *facts) and has_no_equality(facts, self._theory_topics)):
            return self._settling(sketch, claim)
        if is_ruled_out(what, facts, self._theory_topics):
            return iter([sketch] if claim.denied else [])
        wanted = [need for need in needs(claim.pattern) if not has_witness(need)]
        return self._matching(sketch, claim, [] if claim.denied else wanted)

    def may_meet(self, sketch: Sketch, claim: Claim) -> bool:
        """False only if no narrowing meets the claim, whatever its unknowns are."""
        what = claim.within(sketch)
        holding = self.holdings.of(sketch, claim.agent, what)
        return not isinstance(what, Assertion) or self._may_hold(sketch, claim, what, holding)

    def grounding(self, sketch: Sketch, agent: Name) -> Iterator[Sketch]:
        """The narrowings in which no unknown bears on the equalities that the agent derives."""
        holding = self.holdings.of(sketch, agent, None)
        unknowns = unknowns_in(*holding.facts)
        if not unknowns and self._gains(sketch, agent, holding, holding.facts):
            unknowns = unknowns_in(*holding.terms)
        if not unknowns:
            yield sketch
        else:
            for case in self._intruder.cases(sketch, unknowns[0], _IN_ASSERTION):
                yield from self.grounding(case, agent)

    def _matching(self, sketch: Sketch, claim: Claim, wanted: list[Assertion]) -> Iterator[Sketch]:
        """Unify each need with its sources, so that a term variable is not bounded needlessly."""
        if not wanted:
            yield from self._settling(sketch, claim)
            return
        need = claim._replace(pattern=wanted[0]).within(sketch)
        assert isinstance(need, Assertion)
        pairs = sources(
            need, self.holdings.of(sketch, claim.agent, need).facts, self._theory_topics
        )
        cases = (case for pair in pairs or () for case in self._intruder.equating(sketch, pair))
        for case in [sketch] if pairs is None else cases:
            yield from self._matching(case, claim, wanted[1:])

    def _settling(self, sketch: Sketch, claim: Claim) -> Iterator[Sketch]:
        what = claim.within(sketch)
        holding = self.holdings.of(sketch, claim.agent, what)
        if what.is_term and self._derives(holding.knowledge(), generic(what), claim):
            yield sketch
            return
        unknowns = unknowns_in(*holding.facts)
        if not unknowns and what.has_slots:
            if isinstance(what, Term):
                yield from self._deriving_term(sketch, claim, what, holding)
                return
            assert isinstance(what, Assertion)
            if not claim.denied and not self._may_hold(sketch, claim, what, holding):
                return
            unknowns = unknowns_in(what)
        if not unknowns:
            try:
                answer = self._answer(sketch, claim, what, holding)
            except _Undecided as error:
                self._intruder.bounds.doubt(str(error))
                return
            if answer is not None:
                yield from [sketch] if answer != claim.denied else []
                return
            yield from self._gaining(sketch, claim, what, holding)
        else:
            yield from self._splitting(sketch, claim, unknowns[0], _IN_ASSERTION)

    def _gaining(
        self, sketch: Sketch, claim: Claim, what: Node, holding: Holding
    ) -> Iterator[Sketch]:
        """Settle a ground claim that depends on what the unknowns add to the agent's terms."""
        gains = self._gains(sketch, claim.agent, holding, (what, *holding.facts))
        least = holding.knowledge()
        if claim.agent is INTRUDER and not claim.denied and not self._derives(least, what, claim):
            for gain in gains:
                for case in self._intruder.deriving(sketch, [gain]):
                    yield from self._settling(case, claim)
            return
        unknown = min(unknowns_in(*holding.terms), key=is_unbounded)
        yield from self._splitting(sketch, claim, unknown, _IN_TERMS)
        if is_unbounded(unknown) and not self._intruder.bounds.is_lenient:
            frame = self._intruder.frame(sketch.heard[: sketch.levels[unknown]])
            if parcel := frame.parcel(least.sealer.deduction, gains):
                for case in self._intruder.binding(sketch, {unknown: parcel}):
                    yield from self._settling(case, claim)

    def _splitting(self, sketch: Sketch, claim: Claim, unknown: Slot, why: str) -> Iterator[Sketch]:
        bounds = self._intruder.bounds
        if bounds.is_lenient and is_unbounded(unknown):
            # Only what the intruder can derive may stay unknown.
            unchosen = [u for u in unknowns_in(claim.within(sketch)) if u not in sketch.levels]
            if not unchosen:
                bounds.has_waived = True
                yield sketch
                return
            unknown = unchosen[0]
        for case in self._intruder.cases(sketch, unknown, why):
            yield from self._settling(case, claim)

    def _deriving_term(
        self, sketch: Sketch, claim: Claim, term: Term, holding: Holding
    ) -> Iterator[Sketch]:
        if self._may_derive(sketch, claim.agent, holding, term):
            unknown = min(unknowns_in(term), key=is_unbounded)
            yield from self._splitting(sketch, claim, unknown, _IN_TERMS)

    def _answer(self, sketch: Sketch, claim: Claim, what: Node, holding: Holding) -> bool | None:
        """Whether the ground claim is derivable, or None if that depends on the agent's terms."""
        nodes = (what, *holding.facts)
        least = self._derives(holding.knowledge(), what, claim)
        gains = self._gains(sketch, claim.agent, holding, nodes)
        if not gains:
            return least
        # More terms take no proof away, unless they open an atom that was compared with itself,
        # or change what a sum is made of.
        roots = (*nodes, *self._theory)
        keys = _opening_keys(roots) if claim.compares_atoms else []
        opens = any(key in gains for key in keys)
        if any(map(has_sum, roots)) or (opens and len(gains) > _MOST_GAINS_COMBINED):
            return None
        sizes = range(1 if opens else len(gains), len(gains) + 1)
        extras = (extra for size in sizes for extra in combinations(gains, size))
        is_fixed = all(self._derives(holding.knowledge(e), what, claim) == least for e in extras)
        return least if is_fixed else None

    def _may_hold(self, sketch: Sketch, claim: Claim, what: Assertion, holding: Holding) -> bool:
        """Try the ground conjuncts, and the first other one with its unknowns quantified."""
        if unknowns_in(*holding.facts):
            return True
        least = holding.knowledge()
        chosen = [generic(u) for u in sketch.levels] if claim.agent is INTRUDER else []
        sealer = Sealer(Deduction(chosen, least.sealer.deduction), least.seal)
        for part in conjuncts(what):
            weaker = relaxed(part, sealer) if part.has_slots else part
            with suppress(_Undecided):
                if weaker and self._answer(sketch, claim, weaker, holding) is False:
                    return False
            if part.has_slots:
                break
        return True

    def _gains(
        self, sketch: Sketch, agent: Name, holding: Holding, nodes: tuple[Node, ...]
    ) -> list[Term]:
        """The terms that matter to a sequent, and that only some values of the unknowns give."""
        if not unknowns_in(*holding.terms):
            return []
        roots = (*nodes, *self._theory)
        inner = [term for term in walk(*roots) if isinstance(term, Term)]
        has_says = any(isinstance(node, Says) for node in walk(*roots))
        signing = [apply(SK, signer) for signer in self._protocol.agents if has_says]
        deduction = holding.knowledge().sealer.deduction
        return [
            term
            for term in dict.fromkeys([*inner, *_opening_keys(roots), *signing])
            if not term.free
            and not deduction.derives(term)
            and self._may_derive(sketch, agent, holding, term)
        ]

    def _may_derive(self, sketch: Sketch, agent: Name, holding: Holding, term: Term) -> bool:
        """The intruder chose every unknown, so it and the agent together have all the agent may."""
        if agent is not INTRUDER:
            sketch = sketch._replace(heard=(*sketch.heard, holding.start.terms, holding.terms))
        return next(self._intruder.deriving(sketch, [term]), None) is not None

    def _derives(self, knowledge: Knowledge, what: Node, claim: Claim) -> bool:
        if isinstance(what, Term):
            return knowledge.sealer.deduction.derives(what)
        try:
            found = derivable(Sequent(knowledge, what, claim.forbidden, claim.compares_atoms))
        except BudgetExceeded:
            raise
        except UndecidedError as error:
            shown = self._protocol.show(claim.pattern)
            raise _Undecided(f"whether {claim.agent.text} derives {shown}: {error}") from None
        if not found and any(map(has_sum, (what, *knowledge.assertions, *self._theory))):
            self.met_overlapping_sums |= _has_overlapping_sums(knowledge)
        return found


class _Undecided(Exception):
    """One sequent is left open. The search goes on elsewhere."""


def _opening_keys(nodes: tuple[Node, ...]) -> list[Term]:
    ground = [term for term in walk(*nodes) if isinstance(term, Term) and not term.free]
    return [key for term in ground for key in opening_keys(term) or ()]


def _has_overlapping_sums(knowledge: Knowledge) -> bool:
    """Whether a sum might be made of held terms in two ways, and so be sealed in two ways."""
    deduction = knowledge.sealer.deduction
    whole = [held for held in deduction.addends() if deduction.building(held) is None]
    uses = Counter(component for held in whole for component in components(held))
    return any(count > 1 and not deduction.derives(part) for (_, part), count in uses.items())
