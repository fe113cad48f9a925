"""Changes to a protocol that are asked for beside its file, as `--untyped` asks for one."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from smtassert import schema
from smtassert.errors import InputError, Problem
from smtassert.limits import MAX_SESSIONS
from smtassert.model.protocols import Protocol
from smtassert.syntax.terms import Name


@dataclass(frozen=True)
class Variant:
    """The options that vary a protocol. `count`, if given, is how `"count": "any"` is read."""

    corrupt: Sequence[str] = ()
    count: int | None = None
    is_untyped: bool = False

    def of(self, protocol: Protocol) -> Protocol:
        if self.count is not None and protocol.is_unbounded:
            groups = protocol.session_groups
            if sum(self.count if g.count is None else g.count for g in groups) > MAX_SESSIONS:
                message = f"with so many for 'any', it is past the limit of {MAX_SESSIONS} sessions"
                raise InputError(Problem(message, protocol.file))
            protocol = protocol.with_counts(self.count)
        if self.corrupt:
            protocol = protocol.with_corrupt(read_agents(protocol, self.corrupt))
        return protocol.untyped() if self.is_untyped else protocol


AS_WRITTEN = Variant()


def read_agents(protocol: Protocol, names: Sequence[str]) -> list[Name]:
    try:
        return [schema.read_agent(protocol, name) for name in names]
    except InputError as error:
        raise InputError(*[Problem(p.message, protocol.file) for p in error.problems]) from None
