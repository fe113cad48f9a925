"""The methods for any number of sessions, which large finite files try too."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from itertools import combinations

from smtassert import bounds
from smtassert.analysis.bystanders import absorb, absorb_if_large
from smtassert.analysis.outcomes import Outcome, Search
from smtassert.budget import BudgetExceeded, checkpoint, share
from smtassert.check.clauses.horn import ClosedSet
from smtassert.errors import BoundReached, UndecidedError
from smtassert.model.goals import Goal, PrivacyGoal, SafetyGoal
from smtassert.model.protocols import Protocol
from smtassert.model.sides import sides
from smtassert.model.verdicts import FAILS, HOLDS
from smtassert.search.equivalence.search import example_of
from smtassert.search.evidence import Attack
from smtassert.search.horn.derivations import Scenario
from smtassert.search.horn.proofs import attempts, quick_proof
from smtassert.search.horn.scenarios import attack_by
from smtassert.search.shortcuts import CLAUSES, Shortcuts


def decide_any(protocol: Protocol, goal: SafetyGoal | PrivacyGoal, search: Search) -> Outcome:
    """The verdict for every count: a proof first, and else an attack at some size.

    Raises `BoundReached`, with what stopped the proof and the sizes that were settled.
    """
    sizes = SizeSearch(protocol, goal, search)
    obstacles = []
    try:
        try:
            if isinstance(goal, PrivacyGoal):
                return replace(absorb(protocol, goal, search), unbounded=True)
            return _by_clauses(protocol, goal, sizes)
        except BoundReached as error:
            obstacles.append(str(error))
        if broken := sizes.attack(sizes.growing(), bounds.SHARE_FOR_GROWING_SIZES):
            return broken
    except BudgetExceeded as error:
        obstacles.append(str(error))
    cause = f"no proof for any number of sessions: {', and '.join(obstacles)}"
    raise BoundReached("; ".join([cause, *sizes.summary()]))


def prove_large(
    protocol: Protocol, goal: SafetyGoal | PrivacyGoal, search: Search
) -> Outcome | None:
    """A `holds` for a finite protocol, if it is proved at once. It claims its counts only."""
    if not isinstance(goal, PrivacyGoal):
        proof = Shortcuts(protocol, goal).allow(CLAUSES) and quick_proof(protocol, goal)
        return (
            Outcome(protocol, goal, HOLDS, certificate=proof, shortcuts=(CLAUSES.name,))
            if proof
            else None
        )
    if (outcome := absorb_if_large(protocol, goal, search)) is None:
        return None
    example = example_of(sides(protocol, goal))
    if example.verdict != HOLDS:
        return Outcome(protocol, goal, example.verdict, example)
    return replace(outcome, evidence=example)


def _by_clauses(protocol: Protocol, goal: SafetyGoal, sizes: SizeSearch) -> Outcome:
    tried: set[Scenario] = set()
    for number, result in enumerate(attempts(protocol, goal)):
        if isinstance(result, ClosedSet):
            return Outcome(protocol, goal, HOLDS, unbounded=True, certificate=result)
        derivation = result
        # Most breaches are real, so look for the run before paying for more precision.
        for scenario in (derivation.fewest, derivation.most) if derivation.is_consistent else ():
            if scenario not in tried and (
                number or len(scenario.sessions) <= bounds.LARGEST_FIRST_SCENARIO
            ):
                tried.add(scenario)
                if attack := _attack_by(scenario, sizes.protocol_for(scenario.counts), goal):
                    return Outcome(protocol, goal, FAILS, attack)
    suggested = sizes.suggested(derivation.fewest.counts, derivation.most.counts)
    if broken := sizes.attack(suggested, bounds.SHARE_FOR_SUGGESTED_SIZES):
        return broken
    raise BoundReached("the Horn clauses derive a breach, for which no run was found")


def _attack_by(scenario: Scenario, protocol: Protocol, goal: SafetyGoal) -> Attack | None:
    try:
        with share(bounds.MOST_SECONDS_A_STAGE, bounds.SHARE_FOR_A_SCENARIO):
            return attack_by(scenario, protocol, goal)
    except UndecidedError:
        checkpoint()
        return None


# A count for each entry of `sessions`. Only those that say `any` are read.
Size = tuple[int, ...]


class SizeSearch:
    """A search for an attack at one size after another. No number of sizes proves a goal.

    The runs of a `fails` are of the protocol at one size.
    """

    def __init__(self, protocol: Protocol, goal: Goal, search: Search) -> None:
        self._protocol, self._goal, self._search = protocol, goal, search
        self._settled: list[Size] = []
        self._unsettled: dict[Size, str] = {}
        self._too_large: list[Size] = []

    def suggested(self, fewest: Mapping[int, int], most: Mapping[int, int]) -> list[Size]:
        """From one session of each group that a derivation uses, up to the most that it needs."""
        largest = min(max(most.values(), default=1), bounds.MOST_SUGGESTED_COUNT)
        sizes = [{n: min(most[n], count) for n in most} for count in range(1, largest + 1)]
        return sorted(map(self._size, [*sizes, fewest]), key=sum)

    def protocol_for(self, counts: Mapping[int, int]) -> Protocol:
        return self._protocol.with_counts(self._size(counts))

    def growing(self) -> Iterator[Size]:
        """Further agents cost most and are needed least, so their count grows at half the rate.

        A session can also hide an attack, so each size is first tried with some counts at 0.
        """
        groups = list(enumerate(self._protocol.session_groups))
        for count in range(bounds.MOST_GROWING_COUNT + 1):
            for newcomers in range(max(count - 1, 0) // 2, count // 2 + 1):
                counts = {n: newcomers if g.new_agents else count for n, g in groups}
                present = [n for n, group in groups if group.count is None and counts[n]]
                # All subsets would leave no time for larger counts: keep or drop at most two.
                widths = [k for k in range(len(present) + 1) if min(k, len(present) - k) <= 2]
                for kept in (subset for k in widths for subset in combinations(present, k)):
                    yield self._size({n: counts[n] * (n in kept) for n in counts})

    def attack(self, sizes: Iterable[Size], fraction: float) -> Outcome | None:
        """The first attack at one of these sizes, within a fraction of the time limit."""
        size: Size = ()
        try:
            with share(bounds.MOST_SECONDS_A_STAGE, fraction):
                for size in sizes:
                    if self._is_worth_trying(size) and (broken := self._attack_at(size)):
                        return broken
        except BudgetExceeded:
            checkpoint()
            self._too_large.append(size)
            self._unsettled[size] = "its share of the time or the memory ran out"
        return None

    def summary(self) -> list[str]:
        """The largest sizes without an attack, and the first that was not settled."""
        largest = [s for s in self._settled if not any(_is_below(s, t) for t in self._settled)]
        parts = [f"there is no attack with {_described(self._protocol, s)}" for s in largest]
        for size, cause in list(self._unsettled.items())[:1]:
            parts.append(f"the search with {_described(self._protocol, size)} is open: {cause}")
        return parts

    def _size(self, counts: Mapping[int, int]) -> Size:
        """A derivation does not count a corrupt agent's sessions, which only entitle it."""
        protocol, largest = self._protocol, bounds.MOST_SUGGESTED_COUNT
        return tuple(
            min(counts.get(n, int(group.agent in protocol.corrupt)), largest)
            if group.count is None
            else group.count
            for n, group in enumerate(protocol.session_groups)
        )

    def _is_worth_trying(self, size: Size) -> bool:
        is_new = size not in self._settled and size not in self._unsettled
        return is_new and not any(_is_below(other, size) for other in self._too_large)

    def _attack_at(self, size: Size) -> Outcome | None:
        protocol = self._protocol.with_counts(size)
        (goal,) = replace(self._protocol, goals=(self._goal,)).with_counts(size).goals
        try:
            outcome = self._search(protocol, goal)
        except BoundReached as error:
            self._unsettled[size] = str(error)
            return None
        if outcome.verdict == HOLDS:
            self._settled.append(size)
            return None
        return replace(outcome, protocol=self._protocol, goal=self._goal)


def _described(protocol: Protocol, size: Size) -> str:
    """The counts that stand for `any`, by role: `2 initiator and 1 responder sessions`."""
    counts: Counter[str] = Counter()
    for group, count in zip(protocol.session_groups, size, strict=True):
        if group.count is None:
            counts[group.role.name] += count
    *first, last = [f"{count} {role}" for role, count in counts.items()]
    noun = "session" if not first and last.startswith("1 ") else "sessions"
    return f"{', '.join(first)}{' and ' if first else ''}{last} {noun} for 'any'"


def _is_below(size: Size, other: Size) -> bool:
    return size != other and all(a <= b for a, b in zip(size, other, strict=True))
