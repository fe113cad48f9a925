"""Deciding whether two lists of sessions look alike."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import islice, permutations

from smtassert.bounds import MOST_FALSE_LEADS, MOST_SUSPECTS, MOST_UNORDERED_PARAMETERS
from smtassert.check.runs.runs import Run
from smtassert.errors import BoundReached, UndecidedError
from smtassert.model.protocols import Protocol
from smtassert.model.verdicts import HOLDS
from smtassert.search.comparisons import Comparison
from smtassert.search.equivalence.by_session import BySession
from smtassert.search.equivalence.confirmation import confirm, example
from smtassert.search.equivalence.matchings import matchings
from smtassert.search.equivalence.traces import Traces
from smtassert.search.equivalence.transitions import OrderMattersError, Transitions, lone
from smtassert.search.parts import WHOLE, Part
from smtassert.search.reachability.completion import example_run
from smtassert.search.reduction.exploration import Exploration
from smtassert.search.shortcuts import (
    BY_SESSION,
    EQUAL_SIDES,
    IDLE_AGENTS,
    ONE_ORDER,
    PERSISTENT,
    Shortcuts,
)
from smtassert.search.symbolic.replay import ground_runs
from smtassert.search.symbolic.setting import Setting
from smtassert.search.symbolic.systems import SearchNode
from smtassert.syntax.terms import is_basic

Sides = tuple[Protocol, Protocol]


def look_alike(sides: Sides, shortcuts: Shortcuts, part: Part = WHOLE) -> Comparison:
    """`holds` with an example, or `fails` with a run that has no twin. Raises `BoundReached`."""
    # The order of the sessions decides only how their fresh values are spelt.
    if Counter(sides[0].sessions) == Counter(sides[1].sessions) and shortcuts.take(EQUAL_SIDES):
        return example_of(sides, part)
    setting = Setting(sides, shortcuts)
    is_alike_at_first = setting.initial[0] == setting.initial[1]
    if not is_alike_at_first and (attack := confirm(sides, 0, Run.start(sides[0]))):
        return attack
    try:
        found = _by_sessions(setting, part) if shortcuts.allow(BY_SESSION) else None
        return found or _by_traces(setting, part)
    except OrderMattersError:
        shortcuts.give_up(ONE_ORDER)
        return _by_traces(setting, part)


def _by_sessions(setting: Setting, part: Part) -> Comparison | None:
    sides, searches = (setting.sides[0], setting.sides[1]), []
    for matching in matchings(sides):
        transitions = Transitions(setting)
        search = _Search(BySession(transitions, matching), part)
        first = next(search.suspects, None)
        if first is not None:
            searches.append((search, first))
        elif not search.met_resealed_sums and setting.shortcuts.take(BY_SESSION):
            transitions.cutoffs.insist_on_none()
            return example_of(sides, part)
    # The run at which a matching breaks is often an attack.
    for search, first in searches:
        if attack := search.attack(first):
            return attack
    for search, _ in searches[:2]:
        for suspect in islice(search.suspects, MOST_SUSPECTS):
            if attack := search.attack(suspect):
                return attack
    return None


def _by_traces(setting: Setting, part: Part) -> Comparison:
    shortcuts = setting.shortcuts
    shortcuts.taken &= {IDLE_AGENTS.name}  # nothing else of an earlier attempt is relied on
    transitions = Transitions(setting)
    search = _Search(Traces(transitions), part)
    for suspect in islice(search.suspects, MOST_FALSE_LEADS):
        if attack := search.attack(suspect):
            is_shortest = search.exploration.is_breadth_first and not transitions.cutoffs.reasons
            return replace(attack, is_shortest=is_shortest)
        guess = suspect.systems[0].guess
        if not guess and ONE_ORDER.name in shortcuts.taken:
            raise OrderMattersError
        transitions.cutoffs.add(guess or "the search found no twin for a run that has one")
    if search.met_resealed_sums and shortcuts.give_up(PERSISTENT):
        return _by_traces(setting, part)
    transitions.cutoffs.insist_on_none()
    return example_of((setting.sides[0], setting.sides[1]), part)


class _Search:
    """A walk over one graph. Its `suspects` are the nodes in which only one side has a run."""

    def __init__(self, graph: BySession | Traces, part: Part) -> None:
        self._graph, self._transitions, self._has_suspects = graph, graph.transitions, False
        self.exploration = Exploration(graph.following, graph.keys, part, self._is_clear)
        self.suspects = self._suspects()

    @property
    def met_resealed_sums(self) -> bool:
        return any(steps.claims.sequents.met_resealed_sums for steps in self._transitions.steps)

    def _is_clear(self) -> bool:
        return not (
            self._has_suspects or self._transitions.cutoffs.reasons or self.met_resealed_sums
        )

    def _suspects(self) -> Iterator[SearchNode]:
        for node in self.exploration.nodes(self._graph.roots(self._start())):
            if lone(node):
                self._has_suspects = True
                yield node

    def _start(self) -> SearchNode:
        """The intruder's initial terms are a set, so those that differ may stand in any order."""
        setting = self._transitions.setting
        frames = [setting.start(side) for side in (0, 1)]
        common = tuple(term for term in frames[0] if term in frames[1])
        own = [[term for term in frame if term not in common] for frame in frames]
        names = [set(filter(is_basic, terms)) for terms in setting.initial]
        if (
            names[0] != names[1]
            or len(own[0]) != len(own[1])
            or len(own[0]) > MOST_UNORDERED_PARAMETERS
        ):
            raise BoundReached(
                "the intruder starts with other terms on each side: other names, or more than "
                f"the bound of {MOST_UNORDERED_PARAMETERS} other terms, or not equally many"
            )
        return SearchNode(
            tuple(
                steps.start((*common, *order))
                for steps, terms in zip(self._transitions.steps, own, strict=True)
                for order in permutations(terms)
            )
        )

    def attack(self, suspect: SearchNode) -> Comparison | None:
        """No reduction is trusted with a `fails`: the other side is searched for this very run."""
        system, sides = lone(suspect), self._transitions.setting.sides
        assert system is not None
        with self._transitions.cutoffs.noting():
            for run in ground_runs(sides[system.side], suspect, system):
                if found := confirm((sides[0], sides[1]), system.side, run):
                    return found
        return None


def example_of(sides: Sides, part: Part = WHOLE) -> Comparison:
    """A run that goes far, beside its twin. Out of time, the empty runs serve."""
    with suppress(UndecidedError):
        if part.number == 0:
            return example(sides, example_run(sides[0]))
    return Comparison(HOLDS, (Run.start(sides[0]), Run.start(sides[1])))
