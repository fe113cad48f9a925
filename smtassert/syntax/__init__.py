"""Immutable terms and assertions, substitution, parsing and printing."""

from smtassert.syntax.nodes import Node
from smtassert.syntax.printing import show

Node.printer = show
