"""From a sketch to a short ground run, by the step relation alone."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence

from smtassert.analysis.reachability.bounds import Bounds
from smtassert.analysis.reachability.sketches import Sketch
from smtassert.analysis.reachability.unknowns import generic, is_unbounded, made_for
from smtassert.budget import BudgetExceeded, checkpoint
from smtassert.errors import InternalError, UndecidedError
from smtassert.protocol.model import Protocol
from smtassert.protocol.runs import Run
from smtassert.protocol.states import Obstacle, Step
from smtassert.syntax.terms import INTRUDER, Name, Slot, Term

MOST_FALSE_LEADS = 50


class MisledError(Exception):
    """A lenient search found only sketches that stand for no run, so it shows nothing."""


def ground_run(sketch: Sketch) -> Run:
    """The sketch's run in which each unknown is a made name of its own."""
    outcome = _replayed(sketch)
    if isinstance(outcome, Obstacle):
        raise InternalError(
            f"a run that the search found stops: {outcome.describe(sketch.protocol)}"
        )
    return outcome


def _replayed(sketch: Sketch) -> Run | Obstacle:
    run = Run.start(sketch.protocol)
    names = _MadeNames(sketch.protocol)
    for session in sketch.steps:
        values = sketch.values[session]
        choices = [(v, names.renamed(generic(values[v]))) for v in run.state.unchosen(session)]
        outcome = run.attempt(Step(session, tuple(choices)))
        if isinstance(outcome, Obstacle):
            return outcome
        run = outcome
    return run


def first_run(
    sketches: Iterable[Sketch], bounds: Bounds, keeps: Callable[[Run], bool] = lambda _: True
) -> Run | None:
    """The ground run of the first sketch that the step relation can decide.

    After a waived check, that is the first that replays and that `keeps` accepts. Raises
    `MisledError` if there are only others.
    """
    false_leads = 0
    for sketch in sketches:
        try:
            if not bounds.has_waived:
                return ground_run(sketch)
            for instance in instances(sketch):
                if isinstance(run := _replayed(instance), Run) and keeps(run):
                    return run
            false_leads += 1
        except BudgetExceeded:
            raise
        except UndecidedError as error:
            bounds.doubt(str(error))
        if false_leads == MOST_FALSE_LEADS:
            break
    if false_leads:
        raise MisledError
    return None


def instances(sketch: Sketch) -> Iterator[Sketch]:
    """The sketch with made names for its unknowns, then with a name that all know for its terms.

    A waived check mostly asks for a value that the agent has not met, or for one that it has.
    """
    made: dict[Slot, Term] = {unknown: made_for(unknown) for unknown in sketch.levels}
    yield sketch.narrowed(made, {})
    if public := dict.fromkeys(filter(is_unbounded, made), INTRUDER):
        yield sketch.narrowed(made | public, {})


def replays(sketch: Sketch) -> bool:
    """Whether the step relation is sure that a ground sketch is a run."""
    try:
        return isinstance(_replayed(sketch), Run)
    except BudgetExceeded:
        raise
    except UndecidedError:
        return False


def shortened(run: Run, keeps: Callable[[Run], bool]) -> Run:
    """A run that `keeps` accepts and from which no step can be dropped."""
    while shorter := _one_shorter(run, keeps):
        run = shorter
    return _renumbered(run, keeps)


def _one_shorter(run: Run, keeps: Callable[[Run], bool]) -> Run | None:
    # A session's later steps need its earlier ones, so only a last step can go.
    last_steps = {step.session: at for at, step in enumerate(run.steps)}
    for at in sorted(last_steps.values(), reverse=True):
        prefix = Run(run.states[: at + 1], run.steps[:at], run.blocks[:at])
        if shorter := _continued(prefix, run.steps[at + 1 :], keeps):
            return shorter
    return None


def _renumbered(run: Run, keeps: Callable[[Run], bool]) -> Run:
    names = _MadeNames(run.protocol)
    steps = [
        Step(step.session, tuple((v, names.renamed(value)) for v, value in step.choices))
        for step in run.steps
    ]
    return (
        run
        if tuple(steps) == run.steps
        else _continued(Run.start(run.protocol), steps, keeps) or run
    )


def _continued(run: Run, steps: Sequence[Step], keeps: Callable[[Run], bool]) -> Run | None:
    try:
        for step in steps:
            checkpoint()
            outcome = run.attempt(step)
            if isinstance(outcome, Obstacle):
                return None
            run = outcome
        return run if keeps(run) else None
    except BudgetExceeded:
        raise
    except UndecidedError:
        return None


class _MadeNames:
    """Numbers the intruder's names as they are met."""

    def __init__(self, protocol: Protocol) -> None:
        self._protocol = protocol
        self._names: dict[Term, Name] = {}

    def renamed(self, term: Term) -> Term:
        if term.children:
            rebuilt: Term = term.rebuild([self.renamed(child) for child in term.children])
            return rebuilt
        if not isinstance(term, Name) or not self._protocol.is_made(term):
            return term
        if term not in self._names:
            number = 1 + sum(name.sort == term.sort for name in self._names.values())
            self._names[term] = self._protocol.made_name(term.sort, number)
        return self._names[term]
