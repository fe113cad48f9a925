"""The leaks to an agent in any run."""

from __future__ import annotations

from collections.abc import Iterator

from smtassert.budget import BudgetExceeded
from smtassert.check.kernel.proof import Knowledge, Sequent
from smtassert.check.runs.knowledge import initial_knowledge
from smtassert.check.runs.runs import Run
from smtassert.model.goals import GoalFootprint
from smtassert.model.protocols import Protocol
from smtassert.prover import derivable, find_leaks
from smtassert.prover.answers import Leak, Leaks
from smtassert.search.reachability.attacks import first_run
from smtassert.search.reachability.schedule import Concern
from smtassert.search.reachability.search import Search
from smtassert.search.shortcuts import Shortcuts
from smtassert.search.symbolic.distinctions import in_each_case
from smtassert.search.symbolic.holdings import EQUALITY, topics
from smtassert.search.symbolic.replay import shortened
from smtassert.search.symbolic.systems import SearchNode
from smtassert.syntax.assertions import Assertion
from smtassert.syntax.terms import Name


def leaks_in_runs(protocol: Protocol, agent: Name) -> tuple[Leaks, tuple[Run, ...]]:
    """Each leak, up to the numbering of equal sessions, and a short run after which it holds."""
    search = _LeakSearch(protocol, agent)
    found: dict[Assertion, tuple[Leak, Run]] = {}
    try:
        for leak, run in search.leaks():
            found.setdefault(leak.assertion, (leak, run))
    except BudgetExceeded as error:
        search.cutoffs.add(f"{error}, so not every run was tried")
    leaks = [(leak, run) for leak, run in found.values() if leak.kind != "narrowing"]
    leaked = {leak.term for leak, _ in leaks}
    narrowings = [leak for leak, _ in found.values() if leak.term not in leaked]
    undecided = tuple(search.cutoffs.reasons)
    summary = Leaks(tuple(leak for leak, _ in leaks), tuple(narrowings), undecided, search.absurd)
    return summary, tuple(run for _, run in leaks)


class _LeakSearch(Search):
    def __init__(self, protocol: Protocol, agent: Name) -> None:
        # A leak ends when its term is opened, so learning more can hide one.
        concern = Concern(GoalFootprint((agent,), reader=agent), is_nonmonotone=True)
        super().__init__(protocol, concern, Shortcuts(protocol))
        self._agent = agent
        self.absurd = False

    def leaks(self) -> Iterator[tuple[Leak, Run]]:
        met: set[Assertion] = set()
        told: set[Assertion] = set()
        for node, knowledge in self._new_knowledge():
            found = {leak.assertion for leak in self._found_in(knowledge)}
            # What is told comes from a replayed run, with made names as the user sees them.
            if found <= met or (run := first_run(self, [node], lambda _: True)) is None:
                continue
            met |= found
            for leak in self._found_in(run.state.knowledge[self._agent]):
                if leak.assertion not in told:
                    told.add(leak.assertion)
                    yield self._with_short_run(leak, run)

    def _new_knowledge(self) -> Iterator[tuple[SearchNode, Knowledge]]:
        protocol = self.protocol
        stated = [part for action in protocol.actions for part in action.parts]
        stated += (*initial_knowledge(protocol, self._agent).assertions, *protocol.theory_parts)
        if not any(EQUALITY in topics(part) for part in stated):
            return

        def knowledge_in(case: SearchNode) -> tuple[SearchNode, Knowledge]:
            holding = self.steps.claims.settled_knowledge(case, case.systems[0], self._agent)
            return case, holding.knowledge

        seen: set[Knowledge] = set()
        for node in self.broadly():
            for case, knowledge in in_each_case(node, knowledge_in):
                if knowledge not in seen:
                    seen.add(knowledge)
                    yield case, knowledge

    def _found_in(self, knowledge: Knowledge) -> tuple[Leak, ...]:
        found = find_leaks(knowledge)
        self.absurd = self.absurd or found.absurd
        for reason in found.undecided:
            self.cutoffs.add(reason)
        return (*found.leaks, *found.narrowings)

    def _with_short_run(self, leak: Leak, run: Run) -> tuple[Leak, Run]:
        def still_leaks(shorter: Run) -> bool:
            knowledge = shorter.state.knowledge[self._agent]
            is_held = knowledge.deduction.derives(leak.term)
            return is_held and derivable(Sequent(knowledge, leak.assertion))

        short = shortened(run, still_leaks)
        again = self._found_in(short.state.knowledge[self._agent])
        return next(
            ((each, short) for each in again if each.assertion is leak.assertion), (leak, run)
        )
