"""Reading a schema for a command, and choosing among its goals."""

from __future__ import annotations

from argparse import Namespace
from collections.abc import Sequence

from smtassert import schema
from smtassert.api.checks import Checker, normal_name, why_no_goal
from smtassert.api.variants import Variant
from smtassert.cli import console
from smtassert.errors import InputError
from smtassert.model.goals import Goal
from smtassert.model.protocols import Protocol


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
    wanted = {*map(normal_name, names or ())}
    return [goal for goal in goals if not names or normal_name(goal.name) in wanted]


def require_goals(names: Sequence[str], goals: Sequence[Goal]) -> None:
    known = [goal.name for goal in goals]
    if causes := [cause for name in names if (cause := why_no_goal(name, known))]:
        raise InputError(*causes)
