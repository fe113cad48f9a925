"""For each goal, the smallest coalitions of agents whose corruption breaks it."""

from __future__ import annotations

from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from itertools import combinations

from smtassert.analysis.outcomes import INTERRUPTED, Outcome
from smtassert.bounds import MOST_TRUST_CANDIDATES
from smtassert.errors import InputError, Problem
from smtassert.model.goals import Derivable, Executable, Goal, Indistinguishable, Swap
from smtassert.model.protocols import Protocol
from smtassert.model.verdicts import FAILS, UNKNOWN
from smtassert.syntax.terms import INTRUDER, Name

# Agents in the file's order. The empty coalition is the file as it stands.
Coalition = tuple[Name, ...]
Check = Callable[[Sequence[tuple[Protocol, Goal]]], Generator[Outcome, None, None]]


@dataclass(frozen=True)
class TrustRow:
    """`outcomes` has every coalition that was checked, smallest first, each on its own protocol.

    No coalition is checked that contains one which breaks the goal.
    """

    goal: Goal
    candidates: Coalition
    outcomes: dict[Coalition, Outcome]

    @property
    def broken_by(self) -> tuple[Coalition, ...]:
        return tuple(c for c, outcome in self.outcomes.items() if outcome.verdict == FAILS)

    @property
    def undecided(self) -> tuple[Coalition, ...]:
        return tuple(c for c, outcome in self.outcomes.items() if outcome.verdict == UNKNOWN)

    def is_smallest(self, coalition: Coalition) -> bool:
        """Whether the goal is known to hold for every proper part of one of `broken_by`."""
        return not any(set(other) < set(coalition) for other in self.undecided)

    def covered_by(self, coalition: Coalition) -> Coalition | None:
        """The smaller coalition that already breaks the goal, for which this one was skipped."""
        return next((other for other in self.broken_by if set(other) < set(coalition)), None)


@dataclass(frozen=True)
class TrustTable:
    """A row for each goal about runs, other than `executable`."""

    protocol: Protocol
    rows: tuple[TrustRow, ...]

    @property
    def coalitions(self) -> tuple[Coalition, ...]:
        """The columns: every coalition that was checked for some goal, smallest first."""
        checked = {coalition for row in self.rows for coalition in row.outcomes}
        return tuple(sorted(checked, key=lambda coalition: _rank(self.protocol, coalition)))


class TrustSearch:
    """Checks coalitions by size, so that those which contain one that breaks a goal are skipped.

    Nothing follows the other way: a goal may hold for a large coalition only because the sessions
    that it judges no longer run.
    """

    def __init__(
        self, protocol: Protocol, goals: Sequence[Goal], among: Sequence[Name] | None = None
    ) -> None:
        self._protocol = protocol
        self._variants: dict[Coalition, Protocol] = {(): protocol}
        self._rows = [TrustRow(goal, _candidates(protocol, goal, among), {}) for goal in goals]

    def run(self, check: Check) -> Iterator[tuple[Coalition, Outcome]]:
        """Each outcome as it is settled."""
        while due := [(row, coalition) for row in self._rows for coalition in _due(row)]:
            # One coalition's goals in turn, which share what is cached about its protocol.
            due.sort(key=lambda cell: _rank(self._protocol, cell[1]))
            cells = {(self._variant(c), id(row.goal)): (row, c) for row, c in due}
            with closing(check([(self._variant(c), row.goal) for row, c in due])) as outcomes:
                for outcome in outcomes:
                    row, coalition = cells[outcome.protocol, id(outcome.goal)]
                    row.outcomes[coalition] = outcome
                    yield coalition, outcome

    def table(self) -> TrustTable:
        """If the search was stopped, the coalitions that were next are undecided."""
        rows = []
        for row in self._rows:
            left = {
                c: Outcome(self._variant(c), row.goal, UNKNOWN, reason=INTERRUPTED)
                for c in _due(row)
            }
            cells = sorted((row.outcomes | left).items(), key=lambda c: _rank(self._protocol, c[0]))
            rows.append(replace(row, outcomes=dict(cells)))
        return TrustTable(self._protocol, tuple(rows))

    def _variant(self, coalition: Coalition) -> Protocol:
        if coalition not in self._variants:
            self._variants[coalition] = self._protocol.with_corrupt(coalition)
        return self._variants[coalition]


def goals_to_break(goals: Sequence[Goal], *, is_chosen: bool) -> list[Goal]:
    """Those that get a row. If the user chose the goals, any other is an error."""
    others = [goal for goal in goals if isinstance(goal, Derivable | Executable)]
    if others and is_chosen:
        name, kind = others[0].name, others[0].kind
        raise InputError(f"trust is for goals that an attack can break, and '{name}' is {kind}")
    return [goal for goal in goals if goal not in others]


def _rank(protocol: Protocol, coalition: Coalition) -> tuple[int, list[int]]:
    return len(coalition), [*map(protocol.agents.index, coalition)]


def _due(row: TrustRow) -> list[Coalition]:
    """The smallest coalitions that are neither checked nor skipped."""
    broken = [set(coalition) for coalition in row.broken_by]
    for size in range(len(row.candidates) + 1):
        unchecked = [c for c in combinations(row.candidates, size) if c not in row.outcomes]
        if due := [c for c in unchecked if not any(smaller <= set(c) for smaller in broken)]:
            return due
    return []


def _candidates(protocol: Protocol, goal: Goal, among: Sequence[Name] | None) -> Coalition:
    if among is None:
        others = goal.sessions if isinstance(goal, Indistinguishable) else ()
        playing = {session.agent for session in (*protocol.sessions, *others)}
        spared = (*protocol.new_agents, *(goal.agents if isinstance(goal, Swap) else ()))
        # A session with no agent is played by any honest one.
        among = [a for a in protocol.honest_agents if {a, None} & playing and a not in spared]
    already = (INTRUDER, *protocol.corrupt)
    candidates = tuple(a for a in protocol.agents if a in among and a not in already)
    if len(candidates) > MOST_TRUST_CANDIDATES:
        message = (
            f"the coalitions of {len(candidates)} agents are too many to check; "
            f"name at most {MOST_TRUST_CANDIDATES} to choose among"
        )
        raise InputError(Problem(message, protocol.file))
    return candidates
