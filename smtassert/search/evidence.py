"""Ground runs that show why a goal about runs fails."""

from __future__ import annotations

from dataclasses import dataclass

from smtassert.check.runs.breaches import Breach
from smtassert.check.runs.runs import Run
from smtassert.check.runs.states import Obstacle
from smtassert.prover.answers import Answer


@dataclass(frozen=True)
class Attack:
    """A run from which no step can be dropped. `answer` proves the breach's sequent, if any."""

    run: Run
    breach: Breach
    answer: Answer | None = None


@dataclass(frozen=True)
class Stall:
    """A run that gets as far as any, and why each unfinished session stops there."""

    run: Run
    obstacles: tuple[Obstacle, ...]
