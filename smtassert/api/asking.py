"""Reading a caller's agent and query, with a word on names that may not mean what they seem to."""

from __future__ import annotations

import re
from collections.abc import Sequence

from smtassert import schema
from smtassert.api import arguments
from smtassert.errors import did_you_mean
from smtassert.protocol import model
from smtassert.syntax.terms import Name, Var

# Unknowns are usually spelt `x` or `y2`, which is near enough to any short name.
_PLAINLY_AN_UNKNOWN = re.compile(r".[0-9']*")


def read_agent(protocol: model.Protocol, agent: str) -> Name:
    return schema.read_agent(protocol, arguments.checked("agent", agent, str))


def unknown_hints(
    protocol: model.Protocol, unknowns: Sequence[Var], run_names: Sequence[Name] = ()
) -> list[str]:
    """A line for each unknown that looks like a slip, since it would make a query weaker."""
    variables = {slot.name for role in protocol.roles for slot in role.variables}
    names = [*protocol.signature.names, *[name.text for name in run_names]]
    hints = []
    for text in [unknown.head for unknown in unknowns]:
        near = "" if _PLAINLY_AN_UNKNOWN.fullmatch(text) else did_you_mean(text, names)
        if text in protocol.fresh_names:
            hints.append(f"{text} is a fresh name only in a run; here it stands for any term.")
        elif text in variables:
            hints.append(
                f"{text} stands for any term here, not for the role's variable{near or '.'}"
            )
        elif near:
            hints.append(f"{text} stands for any term here{near}")
    return hints
