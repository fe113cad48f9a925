"""Immutable terms and assertions, substitution, parsing and printing."""

from smtassert.syntax.nodes import Node
from smtassert.syntax.printer import show

Node.printer = show
