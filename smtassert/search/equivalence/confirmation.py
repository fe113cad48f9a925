"""Deciding, on the ground, a run that the symbolic search proposes, or two given runs."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace

from smtassert import bounds
from smtassert.algebra.recipes import Handle, Recipe, Test, evaluate
from smtassert.budget import BudgetExceeded, share
from smtassert.check.runs.moves import moves
from smtassert.check.runs.runs import Run, replay
from smtassert.check.runs.states import Step
from smtassert.check.twins import find_twin, observers
from smtassert.check.twins.views import View
from smtassert.errors import BoundReached, StepError, UndecidedError
from smtassert.model.actions import POST, Collect, Post
from smtassert.model.protocols import Protocol
from smtassert.model.verdicts import FAILS, HOLDS, UNKNOWN
from smtassert.search.comparisons import Comparison
from smtassert.search.equivalence.explanation import (
    Suspect,
    aligned_frames,
    explain,
    notice,
    with_separator,
)
from smtassert.search.equivalence.notation import Notation
from smtassert.search.equivalence.recipe_tests import TestFinder
from smtassert.search.shortcuts import TWIN_REDUCTIONS, Shortcuts
from smtassert.search.symbolic.static import recipe_for
from smtassert.syntax.terms import BALLOT, Atom, Term, is_sum, order


def confirm(sides: tuple[Protocol, Protocol], alone: int, run: Run) -> Comparison | None:
    """None if this run of `sides[alone]` has a twin, and else an attack that is no longer.

    Raises `BoundReached` if a twin may have been missed.
    """
    judge = _Judge(sides, alone, run)
    suspect = judge.tried(run)
    if suspect.closest.is_twin:
        return None
    if suspect.closest.cutoff:
        raise BoundReached(suspect.closest.cutoff)
    return judge.attack(suspect)


def example(sides: tuple[Protocol, Protocol], run: Run) -> Comparison:
    """A run of the first side beside its twin, to show with a `holds`.

    Where no twin is found in time, the empty runs serve. Where there is none, this is the attack.
    """
    with suppress(UndecidedError):
        judge = _Judge(sides, 0, run)
        with share(bounds.SECONDS_FOR_AN_EXAMPLE):
            suspect = judge.tried(run)
        if suspect.closest.is_twin:
            twin = replay(sides[1], suspect.closest.steps)
            return Comparison(HOLDS, (run, twin), suspect.closest.agreed)
        if not suspect.closest.cutoff:
            return judge.attack(suspect)
    return Comparison(HOLDS, (Run.start(sides[0]), Run.start(sides[1])))


def compare_runs(first: Run, second: Run) -> Comparison:
    """The paper's Definition 3, with recipes: `holds` for twins, and `fails` only with a test."""
    runs = (first, second)
    sides = [run.protocol for run in runs]
    both = observers(sides)
    traces = [own.prefixes(run.network_events) for own, run in zip(both, runs, strict=True)]
    same = [left.looks_like(right) for left, right in zip(*traces, strict=False)]
    is_equal = traces[0][-1].looks_like(traces[1][-1])
    differing = len(same) if is_equal or all(same) else same.index(False)
    # Each run may spell the intruder's own values in its own way, so only handles name them.
    names = sorted(both[0].viewer.names & both[1].viewer.names, key=order)
    finder = TestFinder(sides, names)
    test = None
    if sides[0].algebra == sides[1].algebra and finder(*aligned_frames(traces, len(same))):
        for step in range(len(same)):
            frames = aligned_frames(traces, step)
            if found := finder(*frames):
                notation = Notation(sides, len(both[0].held), first.network_events)
                test, differing = notation.test(found, frames), min(step, differing)
                break
    if is_equal and test is None:
        laws = [_hidden_law(own[-1].view, side) for own, side in zip(traces, sides, strict=True)]
        return Comparison(HOLDS, runs, len(same) - 1, next(filter(None, laws), ""))
    comparison = Comparison(UNKNOWN, runs, differing - 1, notice(runs, differing), test=test)
    comparison = with_separator(comparison)
    return replace(
        comparison, verdict=FAILS if comparison.test or comparison.separator else UNKNOWN
    )


class _Judge:
    """Judges one run, and the runs that are left when steps are dropped from it."""

    def __init__(self, sides: tuple[Protocol, Protocol], alone: int, run: Run) -> None:
        self._observers, self._alone = observers(sides), alone
        self._reduces = Shortcuts(sides[1 - alone]).allow(TWIN_REDUCTIONS)
        viewer = self._observers[alone].viewer
        made = [name for event in run.network_events for name in viewer.made_names(event)]
        self.tests = TestFinder(sides, [*sorted(viewer.names, key=order), *made])

    def tried(self, run: Run) -> Suspect:
        own, other = self._observers[self._alone], self._observers[1 - self._alone]
        traces = own.prefixes(run.network_events)
        # The other side may answer an honest post with a corrupt one, if a recipe gives it.
        boards = {a.board for a in other.protocol.entitlements.values() if isinstance(a, Post)}
        recipes: dict[int, Recipe] = {}
        for step, (event, before) in enumerate(zip(run.network_events, traces, strict=False)):
            if event.term and (event.is_delivery or (event.kind == POST and event.name in boards)):
                recipe = recipe_for(self.tests.algebra, self.tests.names, before.frame, event.term)
                # The search for recipes is not trusted either.
                if (
                    recipe
                    and own.is_recipe(recipe)
                    and evaluate(recipe, before.frame) is event.term
                ):
                    recipes[step] = recipe
        closest = find_twin(traces, recipes, other, self.tests, reduces=self._reduces)
        return Suspect(self._observers, self._alone, run, traces, recipes, closest)

    def attack(self, suspect: Suspect) -> Comparison:
        suspect = self._shrunk(suspect)
        step, traces = suspect.closest.agreed, suspect.traces
        actions = self._observers[1 - self._alone].protocol.actions
        may_shuffle = any(isinstance(action, Collect) and action.shuffle for action in actions)
        if may_shuffle and 0 <= step < len(traces) - 1 and (term := traces[-1].events[step].term):
            # A test on one item of a list would leave the reader to try the other orders.
            frame = traces[step].frame
            if recipe := recipe_for(self.tests.algebra, self.tests.names, frame, term):
                self.tests.prefer(Test(Handle(len(frame)), recipe))
        return explain(suspect, self.tests)

    def _shrunk(self, suspect: Suspect) -> Suspect:
        """Drop steps while the run stays without a twin, and while time lasts."""
        with suppress(BudgetExceeded), share(bounds.SECONDS_TO_SHRINK_AN_ATTACK):
            suspect = self._if_lone(_until_it_differs(suspect), suspect) or suspect
            # Whole sessions go first, and many at once: the fewer there are, the cheaper each try.
            sessions = list(dict.fromkeys(step.session for step in suspect.run.steps[::-1]))[1:]
            for size in (len(sessions), (len(sessions) + 1) // 2) if sessions[1:] else ():
                for start in range(0, len(sessions), size):
                    run, left_out = suspect.run, sessions[start : start + size]
                    shorter = _continued(_prefix(run, 0), run.steps, left_out)
                    suspect = self._if_lone(shorter, suspect) or suspect
            has_shrunk = True
            while has_shrunk:
                has_shrunk = False
                for cut in reversed(range(len(suspect.run.steps))):
                    if better := self._if_lone(_without_step(suspect.run, cut), suspect):
                        suspect, has_shrunk = better, True
        return suspect

    def _if_lone(self, run: Run, known: Suspect) -> Suspect | None:
        if len(run.steps) == len(known.run.steps):
            return None
        suspect = self.tried(run)
        return None if suspect.closest.is_twin or suspect.closest.cutoff else suspect


def _until_it_differs(suspect: Suspect) -> Run:
    """The run up to the first step that no run of the other side follows."""
    run, seen = suspect.run, 0
    for length, block in enumerate(run.blocks):
        if seen > suspect.closest.agreed:
            return _prefix(run, length)
        seen += sum(event.on_network for event in block)
    return run


def _prefix(run: Run, length: int) -> Run:
    return Run(run.states[: length + 1], run.steps[:length], run.blocks[:length])


def _without_step(run: Run, cut: int) -> Run:
    """The run without one step and the rest of its session."""
    if cut >= len(run.steps):
        return run
    step = run.steps[cut]
    is_own = step.entitlement is None and not step.deadline
    return _continued(_prefix(run, cut), run.steps[cut + 1 :], [step.session] * is_own)


def _continued(run: Run, steps: Sequence[Step], left_out: Iterable[int]) -> Run:
    """The run with these steps, but for some sessions' and those that are then blocked."""
    stopped = set(left_out)
    for step in steps:
        if step.session not in stopped:
            if longer := _then(run, step):
                run = longer
            elif step.entitlement is None:
                stopped.add(step.session)
    return run


def _then(run: Run, step: Step) -> Run | None:
    """The run with this step or, if it is a local one that has changed, with what it now is."""
    try:
        with suppress(StepError):
            if isinstance(longer := run.attempt(step), Run):
                return longer
        if step.entitlement is None and not step.deadline:
            for move in moves(run.state, step.session):
                return run.then(move.step)
    except BoundReached:
        pass
    return None


def _hidden_law(view: View, protocol: Protocol) -> str:
    """A warning if the law of ballots might tell apart what the view's atoms stand for."""
    by_randomness: dict[Term, Term] = {}
    for term in (leaf.head for leaf in view.leaves if isinstance(leaf, Atom)):
        shown = protocol.show(term)
        if is_sum(term):
            return f"the intruder sees the sealed sum {shown}, and atoms hide the laws of sum"
        if (
            term.op == BALLOT
            and (other := by_randomness.setdefault(term.children[1], term)) != term
        ):
            return (
                f"the intruder sees the sealed ballots {protocol.show(other)} and {shown}, "
                "and atoms hide their one randomness"
            )
    return ""
