"""What a question comes back with. Every run in here has been replayed, and all of it pickles."""

from __future__ import annotations

import typing
from dataclasses import dataclass

from smtassert.advice.findings import Caveat
from smtassert.check.runs.runs import Run
from smtassert.model.goals import Goal
from smtassert.model.protocols import Protocol
from smtassert.model.verdicts import Verdict
from smtassert.prover.answers import Answer, Leaks
from smtassert.search.comparisons import Comparison
from smtassert.search.evidence import Attack, Stall
from smtassert.syntax.nodes import Node
from smtassert.syntax.terms import LogicVar, Name

# The reason for an `unknown` on a goal that Ctrl-C left unsettled.
INTERRUPTED = "the check was interrupted"


class Certificate(typing.Protocol):
    """Evidence for a `holds` about runs, which was checked without a search over runs."""

    @property
    def summary(self) -> tuple[str, ...]:
        """What was checked, in sentences."""


@dataclass(frozen=True)
class Outcome:
    """The verdict on one goal. `reason` says why it is `unknown`, and how far the search got.

    The evidence is an `Answer` for `derivable`, a `Run` or a `Stall` for `executable`, a
    `Comparison` for `anonymity` and `indistinguishable`, and an `Attack` if any other goal fails.
    """

    protocol: Protocol
    goal: Goal
    verdict: Verdict
    evidence: Answer | Run | Stall | Attack | Comparison | None = None
    reason: str = ""
    warnings: tuple[str, ...] = ()
    states: int = 0
    caveats: tuple[Caveat, ...] = ()
    # What was given up after the verdict was settled, such as the search for a caveat.
    notes: tuple[str, ...] = ()
    # Whether this is a `holds` for every count of a file that says `any`.
    unbounded: bool = False
    certificate: Certificate | None = None
    # The names of the shortcuts that a `holds` rests on.
    shortcuts: tuple[str, ...] = ()

    @property
    def is_qualified(self) -> bool:
        """Whether this is a `holds` that says less than it seems to, and is marked so."""
        return self.verdict == "holds" and bool(self.warnings or self.caveats)


# Settles a goal of a finite protocol, or raises `UndecidedError`.
Search = typing.Callable[[Protocol, Goal], Outcome]


@dataclass(frozen=True)
class QueryOutcome:
    """`reading` is the query with its `unknowns` quantified.

    With `over_runs`, it holds if the agent derives it in some run, and `run` is such a run.
    Otherwise `run` is the run that it was asked after, if any.
    """

    protocol: Protocol
    agent: Name
    reading: Node
    unknowns: tuple[LogicVar, ...]
    verdict: Verdict
    answer: Answer | None = None
    reason: str = ""
    over_runs: bool = False
    run: Run | None = None
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True)
class LeakOutcome:
    """With `over_runs`, `runs` has for each of `found.leaks` a run after which it holds."""

    protocol: Protocol
    agent: Name
    found: Leaks
    over_runs: bool = False
    runs: tuple[Run, ...] = ()
    warnings: tuple[str, ...] = ()
