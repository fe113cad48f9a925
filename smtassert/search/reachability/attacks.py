"""Searching for a run that breaks a goal about one run."""

from __future__ import annotations

from collections.abc import Callable, Iterable

from smtassert.bounds import MOST_FALSE_LEADS
from smtassert.check.runs.breaches import breach
from smtassert.check.runs.runs import Run
from smtassert.errors import InternalError
from smtassert.model.goals import SafetyGoal
from smtassert.model.protocols import Protocol
from smtassert.prover import prove
from smtassert.search.evidence import Attack
from smtassert.search.parts import WHOLE, Part
from smtassert.search.reachability.breaches import BreachSearch
from smtassert.search.reachability.search import Search
from smtassert.search.shortcuts import Shortcuts
from smtassert.search.symbolic.replay import ground_runs, shortened
from smtassert.search.symbolic.systems import SearchNode

NO_REPLAY = "the search proposed a run that the replay does not confirm"


def find_attack(
    protocol: Protocol, goal: SafetyGoal, shortcuts: Shortcuts, part: Part = WHOLE
) -> Attack | None:
    """A replayed attack, if there is one. Raises `BoundReached` if one may have been missed."""

    def breaks(run: Run) -> bool:
        return breach(run.state, goal) is not None

    search = BreachSearch(protocol, goal, shortcuts)
    run = first_run(
        search, (n for node in search.broadly(part) for n in search.breaking(node)), breaks
    )
    if run is None:
        search.cutoffs.insist_on_none()
        return None
    run = shortened(run, breaks)
    found = breach(run.state, goal)
    if found is None:
        raise InternalError(f"a run that the search found does not break '{goal.name}'")
    return Attack(run, found, prove(found.sequent) if found.sequent else None)


def first_run(
    search: Search, nodes: Iterable[SearchNode], keeps: Callable[[Run], bool]
) -> Run | None:
    """The first ground run of these nodes that `keeps` accepts. Any before it count as a bound."""
    for _, node in zip(range(MOST_FALSE_LEADS), nodes, strict=False):
        (system,) = node.systems
        for run in filter(keeps, ground_runs(search.protocol, node, system)):
            return run
        search.cutoffs.add(system.guess or NO_REPLAY)
    return None
