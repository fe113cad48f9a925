"""Searching for a run that breaks `secret`, `agreement` or `never_derivable`."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import combinations_with_replacement, islice

from smtassert.analysis.outcomes import WHOLE, Part
from smtassert.analysis.reachability.claims import Claim
from smtassert.analysis.reachability.grounding import MisledError, first_run, shortened
from smtassert.analysis.reachability.reductions import ALL, Concern, Reductions
from smtassert.analysis.reachability.search import Search
from smtassert.analysis.reachability.sketches import Sketch, instance
from smtassert.errors import InternalError
from smtassert.protocol.breaches import breach
from smtassert.protocol.evidence import Attack
from smtassert.protocol.goals import Agreement, NeverDerivable, SafetyGoal, Secret
from smtassert.protocol.model import Protocol
from smtassert.protocol.roles import Session
from smtassert.protocol.runs import Run
from smtassert.prover import prove
from smtassert.syntax.nodes import Node, walk
from smtassert.syntax.terms import INTRUDER, Term

_SKETCHES_PER_CHECK = 8
_SKETCHES_BEFORE_PROBES = 300
_SKETCHES_PER_PROBE = 4
_LARGEST_TEAM = 4


def find_attack(
    protocol: Protocol, goal: SafetyGoal, part: Part = WHOLE, reductions: Reductions = ALL
) -> Attack | None:
    """An attack in this part of the search. Raises `UndecidedError` if one may have been missed."""

    def breaks(run: Run) -> bool:
        return breach(run.state, goal) is not None

    def searched(part: Part, *, is_lenient: bool) -> Run | None:
        search, prober = (_AttackSearch(protocol, goal, reductions, is_lenient) for _ in range(2))
        run = first_run(filter(None, _interleaved(search, prober, part)), search.bounds, breaks)
        if run is None:
            search.bounds.insist_on_exactness()
        return run

    try:
        run = searched(part, is_lenient=True)
    except MisledError:
        # The other parts may not have been misled, and have then left this search out.
        run = searched(WHOLE, is_lenient=False)
    if run is None:
        return None
    run = shortened(run, breaks)
    found = breach(run.state, goal)
    if found is None:
        raise InternalError(f"a run that the search found does not break '{goal.name}'")
    return Attack(run, found, prove(found.sequent) if found.sequent else None)


def _interleaved(
    search: _AttackSearch, prober: _AttackSearch, part: Part
) -> Iterator[Sketch | None]:
    """All of the search and, while it lasts, probes of few sessions for a share of the effort."""
    probes = prober.findings_among_few(part)
    for found in search.findings(part):
        yield found
        share = (search.effort - _SKETCHES_BEFORE_PROBES) // _SKETCHES_PER_PROBE
        for probed in probes if prober.effort < share else ():
            search.bounds.has_waived |= prober.bounds.has_waived
            yield probed
            if prober.effort >= share:
                break


def _teams(sessions: Sequence[Session], size: int) -> Iterator[set[int]]:
    """The sets of so many sessions, taking equal sessions in order."""
    equals: dict[Session, list[int]] = {}
    for index, session in enumerate(sessions):
        equals.setdefault(session, []).append(index)
    for kinds in combinations_with_replacement(equals, size):
        team = {index for kind, n in Counter(kinds).items() for index in equals[kind][:n]}
        if len(team) == size:
            yield team


class _AttackSearch(Search):
    def __init__(
        self, protocol: Protocol, goal: SafetyGoal, reductions: Reductions, is_lenient: bool
    ) -> None:
        asked: list[Node]
        if isinstance(goal, Agreement):
            concern = Concern(role=goal.role, agreement=goal)
            asked = [variable for pair in goal.on for variable in pair]
        elif isinstance(goal, Secret):
            concern, asked = Concern(role=goal.role), [goal.term]
        else:
            concern, asked = Concern(reader=goal.agent), [goal.what]
        # A question about one session's fresh value tells that session from its equals.
        if not set(protocol.fresh_names.values()).isdisjoint(walk(*asked)):
            reductions = replace(reductions, symmetry=False)
        super().__init__(protocol, concern, asked, reductions, is_lenient=is_lenient)
        self._goal = goal
        self._has_role = concern.role is not None
        self._victims = [i for i, s in enumerate(protocol.sessions) if s.role is concern.role]

    def is_hopeless(self, sketch: Sketch) -> bool:
        return self._has_role and not any(
            sketch.is_honest(victim) and victim not in sketch.stopped for victim in self._victims
        )

    def findings(self, part: Part, idle: frozenset[int] = frozenset()) -> Iterator[Sketch | None]:
        """For each sketch of the walk, an attack or None."""
        is_lasting = not isinstance(self._goal, Agreement)
        for count, (sketch, following) in enumerate(self.broadly(part, idle)):
            # What is derivable now still is after a step that narrows nothing, and is seen there.
            # Looking now and then all the same finds an attack long before the runs end.
            may_wait = is_lasting and self.reductions.late_checks and count % _SKETCHES_PER_CHECK
            if may_wait and any(after.is_as_general_as(sketch) for after in following):
                yield None
            else:
                yield next(self._breaking(sketch), None)

    def findings_among_few(self, part: Part) -> Iterator[Sketch | None]:
        """The same for each small team of sessions. Most attacks need few, and are soon met so."""
        sessions = self.steps.protocol.sessions
        everyone = frozenset(range(len(sessions)))
        sizes = range(1, min(len(sessions), _LARGEST_TEAM + 1))
        teams = (team for size in sizes for team in _teams(sessions, size))
        for team in islice(teams, part.number, None, part.total):
            yield None
            yield from self.findings(WHOLE, everyone - team)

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
