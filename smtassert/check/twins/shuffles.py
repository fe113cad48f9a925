"""The orders of a shuffle that can give a twin, chosen by what the lone run shows."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence

from smtassert.algebra.table import opening_keys
from smtassert.budget import checkpoint
from smtassert.check.runs.states import State
from smtassert.check.twins.traces import Trace
from smtassert.model.actions import terms_in
from smtassert.model.protocols import EMPTY
from smtassert.syntax.substitution import substitute
from smtassert.syntax.terms import PAIR, TERM, Term, Var, is_numeral, tuple_of

_REST = Var("the rest of the list", TERM)


def orders(
    lone: Trace, trace: Trace, state: State, session: int, into: Var, items: Sequence[Term]
) -> Iterator[Sequence[Term]]:
    """The orders to try for the session's `collect`, after `trace` on the way to `lone`.

    If the session next uses the list in a visible message, that message must be one of the lone
    run's, which rules most orders out by their first items. One more order serves for the runs in
    which the message is never sent.
    """
    role, position = state.role(session), state.positions[session]
    uses = [p for p in role.ahead(position + 1) if into in role.action_at[p].variables]
    if not uses:
        yield items
        return
    shown, values = role.action_at[uses[0]], state.values[session]
    terms = terms_in(shown.footprint.shows)
    is_seen = not shown.footprint.link and state.protocol.label(shown, values)
    if not (is_seen and terms and set(uses) <= {*role.ahead(uses[0])}):
        yield from _arranged((), items, lambda _: True)
        return
    pattern = substitute(terms[0], values)
    later = lone.events[len(trace.events) :]
    messages = [event.term for event in later if event.kind == shown.kind and event.term]
    likeness = _Likeness(lone, trace)

    def may_be_shown(first: Sequence[Term]) -> bool:
        rest = _REST if len(first) < len(items) else EMPTY
        term = substitute(pattern, {into: tuple_of([*first, rest])})
        return any(likeness.allows(message, term) for message in messages)

    yield from _arranged((), items, may_be_shown)
    yield items


def _arranged(
    first: Sequence[Term], rest: Sequence[Term], is_viable: Callable[[Sequence[Term]], bool]
) -> Iterator[Sequence[Term]]:
    """The distinct orders that begin with `first`, and whose every beginning is viable."""
    checkpoint()
    if not rest:
        yield first
    for item in dict.fromkeys(rest):
        if is_viable(longer := (*first, item)):
            index = rest.index(item)
            yield from _arranged(longer, (*rest[:index], *rest[index + 1 :]), is_viable)


class _Likeness:
    """What twins must agree on, by the tests that need no search.

    These split pairs, read signatures, and compare the parts with known names and earlier parts.
    """

    def __init__(self, lone: Trace, trace: Trace) -> None:
        self._names = lone.viewer.names
        pairs = [(name, name) for name in self._names]
        for own, other in zip(lone.frame, trace.frame, strict=False):
            pairs += self._parts(own, other)
        self._ours, self._theirs = dict(pairs), {other: own for own, other in pairs}

    def allows(self, own: Term, other: Term) -> bool:
        """Whether some values for the variables of `other` may make it stand for `own`."""
        for ours, theirs in self._parts(own, other):
            if isinstance(theirs, Var):
                continue
            if theirs.has_vars:
                if theirs.op == PAIR and ours.op != PAIR:
                    return False
            elif (
                (ours.op == PAIR) != (theirs.op == PAIR)
                or self._ours.get(ours, ours if is_numeral(ours) else theirs) is not theirs
                or self._theirs.get(theirs, theirs if is_numeral(theirs) else ours) is not ours
            ):
                return False
        return True

    def _parts(self, own: Term, other: Term) -> Iterator[tuple[Term, Term]]:
        yield own, other
        keys = opening_keys(own)
        if own.head != other.head or keys is None or keys != opening_keys(other):
            return
        if self._names.issuperset(keys):
            opened = own.children[:1] if keys else own.children
            for ours, theirs in zip(opened, other.children, strict=False):
                yield from self._parts(ours, theirs)
