"""The table of shortcuts: all that a search may leave out, and where that loses nothing.

A shortcut is on only if every feature of the question is in its fragment. Its argument is in the
module that the row names, with any condition on a single step or term. With one switched off, a
search takes longer or says `unknown`, and no verdict is reversed.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Final, NamedTuple

from smtassert.errors import InputError, did_you_mean
from smtassert.model.features import FORMAT_1, Features, features
from smtassert.model.goals import Goal
from smtassert.model.protocols import Protocol


class Shortcut(NamedTuple):
    name: str
    does: str
    argued_in: str
    fragment: Features


TABLE: Final[dict[str, Shortcut]] = {}


def _row(name: str, does: str, argued_in: str, *outside: str) -> Shortcut:
    """The argument covers format 1, but for the features `outside`."""
    return TABLE.setdefault(name, Shortcut(name, does, argued_in, FORMAT_1.difference(outside)))


# The order of steps
PERSISTENT = _row("persistent", "takes an independent step at once", "search.reduction.persistence")
POSTPONED = _row(
    "postponed", "joins a receive or a check to its next step", "search.reachability.schedule"
)
TRAILING = _row(
    "trailing", "leaves a session's last steps to the end", "search.reachability.schedule"
)
# Nodes that stand for others
SYMMETRY = _row("symmetry", "takes equal sessions in one order", "search.reduction.symmetry")
SUBSUMPTION = _row(
    "subsumption", "drops a node that an earlier one covers", "search.reduction.symmetry"
)
IDLE_AGENTS = _row(
    "idle_agents", "lets a few unmentioned agents stand for all", "search.symbolic.setting"
)
ONE_ORDER = _row(
    "one_order", "gives a shuffle one order", "search.symbolic.shuffles", "Assertion.Sent"
)
SHARED_DELIVERIES = _row(
    "shared_deliveries", "solves a receive once for many nodes", "search.symbolic.deliveries"
)
# What an agent derives
OWN_PAST = _row(
    "own_past", "takes what a session learnt itself as derived", "search.symbolic.holdings"
)
RELEVANCE = _row("relevance", "drops the facts that no proof can use", "prover.premises")
FACT_MODEL = _row("fact_model", "refutes a claim in a model of the facts", "search.symbolic.models")
RELAXATION = _row(
    "relaxation", "refutes a claim with its unknowns quantified", "search.symbolic.refutations"
)
# Comparing two sides
EQUAL_SIDES = _row(
    "equal_sides", "takes the same sessions to look alike", "search.equivalence.search"
)
BY_SESSION = _row(
    "by_session", "answers each session by one partner", "search.equivalence.by_session"
)
TWIN_REDUCTIONS = _row(
    "twin_reductions", "skips runs in the ground search for a twin", "check.twins.reductions"
)
# Many sessions
CLAUSES = _row("clauses", "tries Horn clauses before a long finite search", "check.clauses.closure")
ABSORPTION = _row(
    "absorption", "lets the intruder play the bystanders", "check.absorption", "Protocol.seal"
)

_switched_off: ContextVar[frozenset[str]] = ContextVar("without", default=frozenset())


def named(names: Iterable[str]) -> frozenset[str]:
    """The names of these shortcuts, where `all` stands for every one."""
    chosen = list(names)
    for name in chosen:
        if name not in (*TABLE, "all"):
            hint = did_you_mean(name, TABLE) or f"; choose among all, {', '.join(TABLE)}"
            raise InputError(f"there is no shortcut '{name}'{hint}")
    return frozenset(TABLE if "all" in chosen else chosen)


@contextmanager
def without(names: Iterable[str]) -> Iterator[None]:
    """In the block, no search takes these shortcuts."""
    token = _switched_off.set(named(names))
    try:
        yield
    finally:
        _switched_off.reset(token)


def switched_off() -> frozenset[str]:
    return _switched_off.get()


class Shortcuts:
    """Those that one search may take, and the names of those that it has `taken`."""

    def __init__(self, protocol: Protocol, goal: Goal | None = None) -> None:
        self.features, off = features(protocol, goal), switched_off()
        self.on = {n for n, row in TABLE.items() if n not in off and self.features <= row.fragment}
        self.taken: set[str] = set()

    def allow(self, shortcut: Shortcut) -> bool:
        return shortcut.name in self.on

    def take(self, shortcut: Shortcut) -> bool:
        """Whether it is on. Ask this last, once it is known to apply."""
        if shortcut.name in self.on:
            self.taken.add(shortcut.name)
        return shortcut.name in self.on

    def give_up(self, *shortcuts: Shortcut) -> bool:
        """Switch these off for a search that begins again, and say whether any was on."""
        dropped = self.on.intersection(shortcut.name for shortcut in shortcuts)
        self.on -= dropped
        self.taken -= dropped
        return bool(dropped)

    def names_taken(self) -> tuple[str, ...]:
        return tuple(name for name in TABLE if name in self.taken)
