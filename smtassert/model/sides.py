"""The two lists of sessions that a privacy goal compares."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

from smtassert.model.actions import Message, Receive, Send
from smtassert.model.goals import Indistinguishable, PrivacyGoal, ReceiptFreeness, Swap
from smtassert.model.protocols import Protocol
from smtassert.model.roles import Role, Session
from smtassert.syntax.substitution import substitute
from smtassert.syntax.terms import INTRUDER, Term, Var, order, tuple_of


def sides(protocol: Protocol, goal: PrivacyGoal) -> tuple[Protocol, Protocol]:
    """The goal holds if these look alike. The first has the file's sessions."""
    if isinstance(goal, Indistinguishable):
        return protocol, protocol.with_sessions(goal.sessions)
    protocol = _knowing_the_values(protocol, goal)
    swapped = goal.swapped(protocol.sessions)
    if not isinstance(goal, ReceiptFreeness):
        return protocol, protocol.with_sessions(swapped)
    left, right = list(protocol.sessions), list(swapped)
    for index, session in enumerate(protocol.sessions):
        if session.role is goal.role and session.agent is goal.agents[0]:
            lie = {goal.parameter: dict(session.values)[goal.parameter], **dict(goal.fake)}
            left[index] = _with_receipt(left[index], {})
            right[index] = _with_receipt(right[index], lie)
    return _with_roles_of(protocol, left), _with_roles_of(protocol, right)


def _knowing_the_values(protocol: Protocol, goal: Swap) -> Protocol:
    """The intruder holds them in one order on both sides, so it is not told which is whose."""
    values = {
        dict(session.values)[goal.parameter]
        for session in protocol.sessions
        if session.role is goal.role and session.agent in goal.agents
    }
    held = protocol.holdings.get(INTRUDER, protocol.common)
    new = sorted(values.difference(held.terms, protocol.constants, protocol.agents), key=order)
    if not new:
        return protocol
    held = replace(held, terms=(*held.terms, *new))
    return replace(protocol, holdings={**protocol.holdings, INTRUDER: held})


def _with_receipt(session: Session, lie: Mapping[Var, Term]) -> Session:
    """The session with one further step, in which it sends its receipt with the lie put in."""
    role = session.role
    footprints = [action.footprint for action in role.actions]
    fresh = [variable for each in footprints if not each.are_local for variable in each.makes]
    own = tuple_of([*dict(session.values), *fresh])
    receipt: list[Message] = [(substitute(own, lie), None)]
    receipt += [a.message(lie) for a in role.actions if isinstance(a, Receive) and a.private]
    sends = [
        Send(term=term, assertion=assertion, atomic=index > 0, is_receipt=True)
        for index, (term, assertion) in enumerate(receipt)
    ]
    return replace(session, role=replace(role, actions=(*role.actions, *sends)))


def _with_roles_of(protocol: Protocol, sessions: list[Session]) -> Protocol:
    roles: dict[Role, None] = dict.fromkeys((*protocol.roles, *[s.role for s in sessions]))
    return replace(protocol.with_sessions(tuple(sessions)), roles=tuple(roles))
