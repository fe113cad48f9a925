"""The leaks to an agent in any run."""

from __future__ import annotations

from collections.abc import Iterator

from smtassert.analysis.outcomes import LeakOutcome
from smtassert.analysis.reachability.grounding import ground_run, shortened
from smtassert.analysis.reachability.reductions import Concern
from smtassert.analysis.reachability.search import Search
from smtassert.analysis.reachability.sequents import EQUALITY, theory_topics, topics
from smtassert.analysis.reachability.sketches import Sketch
from smtassert.budget import BudgetExceeded
from smtassert.kernel.proof import Knowledge, Sequent
from smtassert.protocol.model import Protocol
from smtassert.protocol.runs import Run
from smtassert.prover import derivable, find_leaks
from smtassert.prover.answers import Leak, Leaks
from smtassert.syntax.assertions import Assertion
from smtassert.syntax.terms import Name


def leaks_in_runs(protocol: Protocol, agent: Name) -> LeakOutcome:
    """Each leak, up to the numbering of equal sessions, with a short run after which it holds."""
    search = _LeakSearch(protocol, agent)
    found: dict[Assertion, tuple[Leak, Run]] = {}
    try:
        for leak, run in search.leaks():
            found.setdefault(leak.assertion, (leak, run))
    except BudgetExceeded as error:
        search.bounds.doubt(f"{error}, so not every run was tried")
    leaks = [(leak, run) for leak, run in found.values() if leak.kind != "narrowing"]
    leaked = {leak.term for leak, _ in leaks}
    narrowings = [leak for leak, _ in found.values() if leak.term not in leaked]
    summary = Leaks(
        tuple(leak for leak, _ in leaks),
        tuple(narrowings),
        tuple(search.bounds.doubts),
        search.absurd,
    )
    return LeakOutcome(protocol, agent, summary, True, tuple(run for _, run in leaks))


class _LeakSearch(Search):
    def __init__(self, protocol: Protocol, agent: Name) -> None:
        # A leak ends when its term is opened, so learning more can hide one.
        super().__init__(protocol, Concern(reader=agent, is_fragile=True))
        self._agent = agent
        self.absurd = False

    def leaks(self) -> Iterator[tuple[Leak, Run]]:
        sketched: set[Assertion] = set()
        told: set[Assertion] = set()
        for sketch, knowledge in self._new_knowledge():
            found = {leak.assertion for leak in self._found_in(knowledge)}
            if found <= sketched:
                continue
            sketched |= found
            # What is told comes from a replayed run, with made names as the user sees them.
            run = ground_run(sketch)
            for leak in self._found_in(run.state.knowledge[self._agent]):
                if leak.assertion not in told:
                    told.add(leak.assertion)
                    yield self._with_short_run(leak, run)

    def _new_knowledge(self) -> Iterator[tuple[Sketch, Knowledge]]:
        protocol, claims = self.steps.protocol, self.steps.claims
        stated = [*protocol.initial_knowledge(self._agent).assertions]
        stated += [a.assertion for s in protocol.sessions for a in s.role.actions if a.assertion]
        if EQUALITY not in theory_topics(protocol.theory).union(*map(topics, stated)):
            return
        seen: set[Knowledge] = set()
        for sketch, _ in self.broadly():
            for case in claims.grounding(sketch, self._agent):
                knowledge = claims.holdings.of(case, self._agent, None).knowledge()
                if knowledge not in seen:
                    seen.add(knowledge)
                    yield case, knowledge

    def _found_in(self, knowledge: Knowledge) -> tuple[Leak, ...]:
        found = find_leaks(knowledge)
        self.absurd = self.absurd or found.absurd
        for reason in found.undecided:
            self.bounds.doubt(reason)
        return (*found.leaks, *found.narrowings)

    def _with_short_run(self, leak: Leak, run: Run) -> tuple[Leak, Run]:
        def still_leaks(shorter: Run) -> bool:
            knowledge = shorter.state.knowledge[self._agent]
            is_held = knowledge.sealer.deduction.derives(leak.term)
            return is_held and derivable(Sequent(knowledge, leak.assertion))

        short = shortened(run, still_leaks)
        again = self._found_in(short.state.knowledge[self._agent])
        return next(
            ((each, short) for each in again if each.assertion is leak.assertion), (leak, run)
        )
