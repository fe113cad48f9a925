"""Reading a schema for a command."""

from __future__ import annotations

from smtassert import schema
from smtassert.cli import console
from smtassert.protocol.model import Protocol


def load(path: str) -> Protocol:
    """The protocol in the file, whose warnings go to standard error."""
    protocol = schema.load(path)
    for warning in protocol.warnings:
        console.warn(warning)
    return protocol
