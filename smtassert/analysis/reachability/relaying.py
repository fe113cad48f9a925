"""What a role only passes on in the clear, as it does a ticket meant for someone else.

Where no assertion can speak of what was sent, this tells the intruder nothing and binds nothing.
"""

from __future__ import annotations

from smtassert.protocol.roles import RECEIVE, SENDS, Action, Role
from smtassert.syntax.terms import AGENT, PAIR, Slot, Term


def is_echo(role: Role, position: int) -> bool:
    """Whether the action sends the intruder only agents and what it has itself delivered."""
    action = role.actions[position]
    if action.kind not in SENDS or action.fresh or not _is_plain(action):
        return False
    receives = [a for a in role.actions[:position] if a.kind == RECEIVE and _is_plain(a)]
    delivered = {field for receive in receives for field in _fields(receive.term)}
    return all(
        field in delivered or (isinstance(field, Slot) and field.sort == AGENT)
        for field in _fields(action.term)
    )


def relayed_variables(role: Role) -> list[Slot]:
    """The variables that only ever stand in the clear, in terms on the network."""
    buried: set[Term] = set()
    for action in role.actions:
        if _is_plain(action):
            buried.update(v for field in _fields(action.term) if field.children for v in field.free)
        else:
            buried.update(action.variables)
    return [variable for variable in role.variables if variable not in buried]


def _is_plain(action: Action) -> bool:
    return action.private is None and action.assertion is None


def _fields(term: Term | None) -> list[Term]:
    if term is None:
        return []
    return [f for half in term.children for f in _fields(half)] if term.op == PAIR else [term]
