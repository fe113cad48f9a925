"""Reading the agent that a caller asks about."""

from __future__ import annotations

from smtassert import schema
from smtassert.api import arguments
from smtassert.protocol import model
from smtassert.syntax.terms import Name


def read_agent(protocol: model.Protocol, agent: str) -> Name:
    return schema.read_agent(protocol, arguments.checked("agent", agent, str))
