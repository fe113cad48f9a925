"""Reading a schema for a command, and choosing among its goals."""

from __future__ import annotations

import unicodedata
from argparse import Namespace
from collections.abc import Sequence

from smtassert import schema
from smtassert.api.checks import Checker
from smtassert.api.variants import Variant
from smtassert.cli import console
from smtassert.errors import InputError, did_you_mean
from smtassert.model.goals import Goal
from smtassert.model.protocols import Protocol

_MOST_GOALS_LISTED = 10


def load(path: str, options: Namespace, *, is_asked: bool = False) -> Protocol:
    """The protocol in the file, as the options vary it. Its warnings go to standard error.

    If it `is_asked` one question, those that the answer will carry are left to that.
    """
    variant = Variant(options.corrupt or (), options.sessions, options.untyped)
    protocol = variant.of(schema.load(path))
    for warning in protocol.warnings:
        if not is_asked or options.json or warning not in protocol.weakenings:
            console.warn(warning)
    return protocol


def checker_for(options: Namespace) -> Checker:
    limits = options.timeout, options.memory, options.jobs, options.cluster
    return Checker(*limits, options.solver, options.without or (), progress=True)


def named(goals: Sequence[Goal], names: Sequence[str] | None) -> list[Goal]:
    """The goals with these names, or all of them if none is given."""
    wanted = {*map(_normal, names or ())}
    return [goal for goal in goals if not names or _normal(goal.name) in wanted]


def require_goals(names: Sequence[str], goals: Sequence[Goal]) -> None:
    known = [_normal(goal.name) for goal in goals]
    if missing := [name for name in map(_normal, names) if name not in known]:
        listed = [f"'{name}'" for name in known[:_MOST_GOALS_LISTED]]
        listed += ["..."] * (len(known) > len(listed))
        listing = f"; the goals are {', '.join(listed)}" if known else ""
        hints = [did_you_mean(name, known) or listing for name in missing]
        raise InputError(*map("there is no goal '{}'{}".format, missing, hints))


def _normal(name: str) -> str:
    return unicodedata.normalize("NFKC", name)
