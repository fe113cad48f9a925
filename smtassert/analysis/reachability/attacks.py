"""Searching for a run that breaks `secret`, `agreement` or `never_derivable`."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

from smtassert.analysis.outcomes import WHOLE, Attack, Part
from smtassert.analysis.reachability.claims import Claim
from smtassert.analysis.reachability.grounding import ground_run, shortened
from smtassert.analysis.reachability.reductions import ALL, Concern, Reductions
from smtassert.analysis.reachability.search import Search
from smtassert.analysis.reachability.sequents import instance
from smtassert.analysis.reachability.sketches import Sketch
from smtassert.errors import InternalError
from smtassert.protocol.breaches import SafetyGoal, breach
from smtassert.protocol.goals import Agreement, NeverDerivable, Secret
from smtassert.protocol.model import Protocol
from smtassert.prover import prove
from smtassert.syntax.nodes import Node, walk
from smtassert.syntax.terms import INTRUDER, Term

_SKETCHES_BETWEEN_CHECKS = 8


def find_attack(
    protocol: Protocol, goal: SafetyGoal, part: Part = WHOLE, reductions: Reductions = ALL
) -> Attack | None:
    """An attack in this part of the search. Raises `UndecidedError` if one may have been missed."""
    search = _AttackSearch(protocol, goal, reductions)
    sketch = next(search.attacks(part), None)
    if sketch is None:
        search.bounds.insist_on_exactness()
        return None
    run = shortened(ground_run(sketch), lambda run: breach(run.state, goal) is not None)
    found = breach(run.state, goal)
    if found is None:
        raise InternalError(f"a run that the search found does not break '{goal.name}'")
    return Attack(run, found, prove(found.sequent) if found.sequent else None)


class _AttackSearch(Search):
    def __init__(self, protocol: Protocol, goal: SafetyGoal, reductions: Reductions) -> None:
        asked: list[Node] = []
        if isinstance(goal, Agreement):
            concern = Concern(role=goal.role, agreement=goal)
        elif isinstance(goal, Secret):
            concern, asked = Concern(role=goal.role), [goal.term]
        else:
            concern, asked = Concern(reader=goal.agent), [goal.what]
        # A question about one session's fresh value tells that session from its equals.
        if not set(protocol.fresh_names.values()).isdisjoint(walk(*asked)):
            reductions = replace(reductions, symmetry=False)
        super().__init__(protocol, concern, asked, reductions)
        self._goal = goal
        self._has_role = concern.role is not None
        self._victims = [i for i, s in enumerate(protocol.sessions) if s.role is concern.role]

    def is_hopeless(self, sketch: Sketch) -> bool:
        return self._has_role and not any(
            sketch.is_honest(victim) and victim not in sketch.stopped for victim in self._victims
        )

    def attacks(self, part: Part) -> Iterator[Sketch]:
        is_lasting = not isinstance(self._goal, Agreement)
        for count, (sketch, following) in enumerate(self.broadly(part)):
            # What is derivable now still is after a step that narrows nothing, and is seen there.
            # Looking now and then all the same finds an attack long before the runs end.
            may_wait = (
                is_lasting and self.reductions.late_checks and count % _SKETCHES_BETWEEN_CHECKS
            )
            if not (may_wait and any(after.is_as_general_as(sketch) for after in following)):
                yield from self._breaking(sketch)

    def _breaking(self, sketch: Sketch) -> Iterator[Sketch]:
        goal, intruder = self._goal, self.steps.intruder
        if isinstance(goal, Agreement):
            yield from self._unpartnered(sketch, goal, self._victims)
        elif isinstance(goal, NeverDerivable):
            if goal.agent is INTRUDER and isinstance(goal.what, Term):
                yield from intruder.deriving(sketch, [goal.what])
            else:
                forbidden = sketch.protocol.local_rules if goal.communicable else frozenset()
                claim = Claim(goal.agent, goal.what, None, forbidden)
                yield from self.steps.claims.meeting(sketch, claim)
        elif goal.role is None:
            yield from intruder.deriving(sketch, [goal.term])
        else:
            for victim in self._victims:
                for done in self._finishing(sketch, victim):
                    yield from intruder.deriving(done, [instance(goal.term, done.values[victim])])

    def _finishing(self, sketch: Sketch, session: int) -> Iterator[Sketch]:
        """The ways for an honest session to end, if it has only trailing steps left."""
        if not sketch.is_honest(session) or sketch.positions[session] < self.schedule.ends[session]:
            return
        if sketch.is_finished(session):
            yield sketch
        else:
            for after in self.steps.of(sketch, session):
                yield from self._finishing(after, session)

    def _unpartnered(self, sketch: Sketch, goal: Agreement, left: list[int]) -> Iterator[Sketch]:
        # Unknowns that all differ give the fewest partners, so nothing needs narrowing.
        if self._lacks_partner(sketch, goal):
            yield sketch
        for at, session in enumerate(left):
            if not sketch.is_finished(session):
                for done in self._finishing(sketch, session):
                    yield from self._unpartnered(
                        done, goal, left[at + 1 :] if goal.injective else []
                    )

    def _lacks_partner(self, sketch: Sketch, goal: Agreement) -> bool:
        needed = Counter(
            tuple([sketch.values[session].get(own) for own, _ in goal.on])
            for session in self._victims
            if sketch.is_finished(session) and sketch.is_honest(session)
        )
        if not needed:
            return False
        offered = Counter(
            tuple([sketch.values[index].get(theirs) for _, theirs in goal.on])
            for index, session in enumerate(sketch.protocol.sessions)
            if session.role is goal.partner and sketch.positions[index] > 0
        )
        return any(offered[key] < (n if goal.injective else 1) for key, n in needed.items())
