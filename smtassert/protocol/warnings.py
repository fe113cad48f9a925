"""Warnings for an answer that may mean less than it seems to."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence

from smtassert.errors import did_you_mean
from smtassert.protocol.model import Protocol
from smtassert.protocol.roles import ID, Session
from smtassert.protocol.runs import Run
from smtassert.syntax.nodes import walk
from smtassert.syntax.terms import AGENT, INTRUDER, Name, Var

# Unknowns are usually spelt `x` or `y2`, which is near enough to any short name.
_PLAINLY_AN_UNKNOWN = re.compile(r".[0-9']*")
_MOST_SESSIONS_NAMED = 3


def about_unknowns(
    protocol: Protocol, unknowns: Sequence[Var], after: Run | None = None
) -> Iterator[str]:
    """A line for each unknown of a query that looks like a slip, since it makes it weaker."""
    variables = {slot.name for role in protocol.roles for slot in role.variables}
    names = [*protocol.signature.names]
    if after and unknowns:
        bound = walk(*[value for values in after.state.values for value in values.values()])
        names += [*protocol.fresh_names, *[n.text for n in bound if isinstance(n, Name)]]
    for text in [unknown.head for unknown in unknowns]:
        is_plain = _PLAINLY_AN_UNKNOWN.fullmatch(text)
        near = did_you_mean(text, [n for n in names if not is_plain or n == text.swapcase()])
        if text in protocol.fresh_names:
            yield f"{text} is a fresh name only in a run; here it stands for any term."
        elif text in variables:
            yield f"{text} stands for any term here, not for the role's variable{near or '.'}"
        elif near:
            yield f"{text} stands for any term here{near}"


def about_partners(run: Run) -> Iterator[str]:
    """A line if a complete run takes a dishonest partner where the file left an honest one open."""
    protocol = run.protocol
    honest = [i for i, session in enumerate(protocol.sessions) if _may_be_honest(protocol, session)]
    if len(honest) < 2:  # nobody is there to be an honest partner
        return
    # A compromised agent that plays a session is there to be somebody's partner.
    players = {session.agent for session in protocol.sessions}
    outsiders = {INTRUDER, *protocol.compromised} - players
    # A role with one honest session works, and may just have more sessions than partners.
    working = {protocol.sessions[i].role for i in honest if run.state.is_honest(i)}
    deals = [
        f"{protocol.session_label(index)} has {variable.name} = {protocol.show(value)}"
        for index in honest
        if protocol.sessions[index].role not in working
        for variable, value in run.state.values[index].items()
        if variable.sort == AGENT and value in outsiders
    ]
    if deals:
        named = ", ".join(deals[:_MOST_SESSIONS_NAMED]) + ", ..." * bool(
            deals[_MOST_SESSIONS_NAMED:]
        )
        yield (
            f"the run found finishes only with a dishonest partner: {named}; "
            "name honest partners in 'with' to see whether they finish, or where they stop"
        )


def _may_be_honest(protocol: Protocol, session: Session) -> bool:
    given = ((ID, session.agent), *session.values)
    return all(protocol.is_honest(value) for variable, value in given if variable.sort == AGENT)
