"""Searching one side for a run with the same view as a given run of the other."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import product
from typing import NamedTuple

from smtassert.analysis.equivalence.hidden_laws import doubt_about_reading
from smtassert.analysis.equivalence.sides import Side, Trace
from smtassert.budget import count_state
from smtassert.protocol.roles import ANONYMOUS_SEND, RECEIVE, Message
from smtassert.protocol.states import Event
from smtassert.protocol.views import View, label, replace_leaves, unsealed
from smtassert.syntax.nodes import walk
from smtassert.syntax.terms import KEY, NONCE, Name

_MOST_NAMES_RETYPED = 6


class Twin(NamedTuple):
    """The `closest` run agrees on `agreed` network steps. If not `found`, a `doubt` leaves it open.

    Unless found, `closest` has one step more than was agreed if any run takes one of that kind.
    """

    found: bool
    closest: Trace
    agreed: int
    doubt: str = ""


def find_twin(events: Sequence[Event], own: Side, other: Side) -> Twin:
    """Follow these network steps on the `other` side.

    The view of a run settles the views of its prefixes, so a twin agrees at every step.
    """
    traces = own.prefixes(events)
    views = [own.view(trace) for trace in traces]
    if other.view(other.start).key != views[0].key:
        return Twin(False, other.start, -1)
    doubts_before = len(other.moves.doubts)
    best = Twin(False, other.start, 0)
    stack, visited = [other.unseen_closure(other.start)], set()
    while stack:
        trace = next(stack[-1], None)
        if trace is None:
            stack.pop()
            continue
        done, view = len(trace.seen), other.view(trace)
        # The future depends on the past only through the state and the renaming so far.
        identity = (other.key(trace.state), view.leaves, trace.pending, done)
        if view.key != views[done].key:
            best = max(best, Twin(False, trace, done - 1), key=_closeness)
        elif done == len(events) and not trace.pending:
            return Twin(True, trace, done)
        elif identity not in visited:
            count_state()
            visited.add(identity)
            best = max(best, Twin(False, trace, done), key=_closeness)
            if done < len(events):
                only = carried_over(own, traces[done + 1], views[done], other, view)
                stack.append(_followers(other, trace, events[done], only))
    doubts = other.moves.doubts[doubts_before:]
    doubts += [doubt_about_reading(own, trace) for trace in traces[: best.agreed + 2]]
    return best._replace(doubt=next(filter(None, doubts), ""))


def _closeness(twin: Twin) -> tuple[int, int]:
    return twin.agreed, len(twin.closest.seen)


def candidates(side: Side, trace: Trace, event: Event) -> list[int]:
    """The sessions whose step could look like `event`, with its own session's number first."""
    sessions = side.protocol.sessions
    fitting = [
        session
        for session in side.movers(trace.state)
        if event.kind == ANONYMOUS_SEND or sessions[session].agent is event.agent
    ]
    return sorted(fitting, key=lambda session: session != event.session)


def _followers(
    side: Side, trace: Trace, event: Event, only: Sequence[Message] | None
) -> Iterator[Trace]:
    sessions = [
        session
        for session in candidates(side, trace, event)
        if any(action.kind == event.kind for action in trace.state.next_actions(session))
    ]
    if only is None or trace.pending:
        following = side.seen_next(trace, sessions)
    else:
        following = (t for session in sessions for t in side.delivered(trace, session, only))
    for follower in following:
        if label(follower.seen[-1]) == label(event):
            yield from side.unseen_closure(follower)


def carried_over(
    own: Side, trace: Trace, before: View, other: Side, other_before: View
) -> list[Message] | None:
    """The only messages that can look like the trace's last, if that is a delivery.

    The renaming so far fixes the message, up to the sorts of the names that the intruder makes
    for it. Asking for just these keeps the search exact under a `term` variable of any size.
    """
    event, sealer = trace.seen[-1], trace.terms.sealer
    # Leaves that occur in sums only may be renamed in more ways than one.
    if event.kind != RECEIVE or not before.is_rigid:
        return None
    renaming = dict(zip(before.leaves, other_before.leaves, strict=True))
    parts = [part and sealer.seal(part) for part in (event.term, event.assertion)]
    new = [name for name in own.viewer.made_names(event) if name not in renaming]
    leaves = own.viewer.leaves(*filter(None, parts))
    if len(new) > _MOST_NAMES_RETYPED or not all(t in renaming or t in new for t in leaves):
        return None
    # A new name that the message does not reveal looks like any secret.
    if not set(new) <= set(walk(*event.carried)):
        return None
    messages: list[Message] = []
    for sorts in product((NONCE, KEY), repeat=len(new)):
        made = [t for t in other_before.leaves if isinstance(t, Name) and other.protocol.is_made(t)]
        for name, sort in zip(new, sorts, strict=True):
            made.append(other.protocol.made_name(sort, 1 + sum(t.sort == sort for t in made)))
            renaming[name] = made[-1]
        term, assertion = [
            replace_leaves(part, lambda leaf: unsealed(renaming.get(leaf, leaf))) if part else None
            for part in parts
        ]
        messages.append((term, assertion))
    return messages
