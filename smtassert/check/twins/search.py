"""Following a lone run's visible steps on the other side, in every way that it can take them."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import chain
from typing import NamedTuple

from smtassert.algebra.recipes import Recipe, Test
from smtassert.budget import count_state
from smtassert.check.runs.moves import Move, moves
from smtassert.check.runs.states import Event, Obstacle, State, Step, Values, initial_state
from smtassert.check.runs.steps import attempt, open_parameters
from smtassert.check.twins.deliveries import TwinDeliveries
from smtassert.check.twins.reductions import Identities, is_harmless, is_local, movers
from smtassert.check.twins.shuffles import orders
from smtassert.check.twins.traces import Observer, Trace
from smtassert.check.twins.views import label
from smtassert.errors import BoundReached, StepError
from smtassert.model.actions import DEADLINE, Collect, Message, Post
from smtassert.model.protocols import Label
from smtassert.syntax.terms import Term

# Offers a test that passes on just one of two frames. It is not trusted: the test is run.
TestSource = Callable[[Sequence[Term], Sequence[Term]], Test | None]


class Closest(NamedTuple):
    """The `steps` of the other side's run that agrees with the lone run on most visible steps.

    Unless it `is_twin`, it has a visible step beyond those `agreed` if any such run has one with
    the right label, and `test` is what ruled that step out, if its view did not. `tests` are all
    that ruled out a run. A `cutoff` says why a twin may have been missed.
    """

    is_twin: bool
    steps: tuple[Step, ...]
    agreed: int
    test: Test | None = None
    tests: tuple[Test, ...] = ()
    cutoff: str = ""


class _Node(NamedTuple):
    state: State
    trace: Trace
    steps: tuple[Step, ...] = ()


def find_twin(
    lone: Sequence[Trace],
    recipes: Mapping[int, Recipe],
    other: Observer,
    tests: TestSource,
    *,
    reduces: bool = True,
) -> Closest:
    """Look on the `other` side for a twin of the run that has these traces, one for each prefix.

    `recipes` gives the term of each delivery, by its visible step. Twins have equal views and pass
    the same tests after every step, so any one recipe for a delivery is as good as another.
    """
    if lone[0].view.key != other.start.view.key:
        return Closest(False, (), -1)
    return _Search(lone, recipes, other, tests, reduces).run()


def separates(test: Test, first: Sequence[Term], second: Sequence[Term]) -> bool:
    return test.passes(first) != test.passes(second)


def listing(tests: Sequence[Test]) -> TestSource:
    """A source that has these tests only."""
    return lambda first, second: next((t for t in tests if separates(t, first, second)), None)


class _Search:
    def __init__(
        self,
        lone: Sequence[Trace],
        recipes: Mapping[int, Recipe],
        other: Observer,
        tests: TestSource,
        reduces: bool,
    ) -> None:
        self._reduces = reduces
        self._lone, self._events, self._source = lone, lone[-1].events, tests
        self._start = _Node(initial_state(other.protocol), other.start)
        self._deliveries = TwinDeliveries(lone, recipes, other.protocol)
        self._cutoffs = self._deliveries.cutoffs
        self._tests: dict[Test, None] = {}
        self._closest, self._closeness = Closest(False, (), 0), (0, 0, 0)

    def run(self) -> Closest:
        identities = Identities(self._start.state)
        visited: set[Hashable] = set()
        stack: list[Iterator[_Node]] = [iter([self._start])]
        while stack:
            if (node := next(stack[-1], None)) is None:
                stack.pop()
            elif len(node.trace.events) == len(self._events):
                return Closest(True, node.steps, len(self._events))
            elif (identity := identities.of(node.state, node.trace)) not in visited:
                count_state()
                visited.add(identity)
                self._note(Closest(False, node.steps, len(node.trace.events)), 0)
                stack.append(self._successors(node))
        return self._closest._replace(
            tests=tuple(self._tests), cutoff=next(iter(self._cutoffs), "")
        )

    def _successors(self, node: _Node) -> Iterator[_Node]:
        state, wanted = node.state, self._events[len(node.trace.events)]
        sessions = []
        everyone = [
            session for session in range(len(state.positions)) if not state.is_over(session)
        ]
        for session in movers(state) if self._reduces else everyone:
            if self._reduces and is_local(state, session):
                local = self._moves(node, session)
                if (first := next(local, None)) is None:
                    continue
                if is_harmless(state, session, first.events):
                    yield from self._followed(node, chain([first], local))
                    return
                sessions.append(session)
            elif _may_be_next(state, session, wanted):
                sessions.append(session)
        yield from self._followed(node, self._intruder_moves(node, wanted))
        for session in sorted(sessions, key=lambda session: session != wanted.session):
            yield from self._followed(node, self._moves(node, session))

    def _moves(self, node: _Node, session: int) -> Iterator[Move]:
        def deliver(state: State, events: Sequence[Event], pattern: Message) -> Iterable[Values]:
            trace = self._agreeing(node.trace, events)
            if trace is None or not self._is_next(trace, _label(state, session)):
                return ()
            return self._deliveries.values(trace, pattern)

        def shuffled(
            state: State, action: Collect, items: Sequence[Term]
        ) -> Iterable[Sequence[Term]]:
            return orders(self._lone[-1], node.trace, state, session, action.into, items)

        try:
            yield from moves(node.state, session, deliver, shuffled if self._reduces else None)
        except BoundReached as error:
            self._cutoffs.append(str(error))

    def _intruder_moves(self, node: _Node, wanted: Event) -> Iterator[Move]:
        """The deadline, or the corrupt agents' posts and closes, that look like `wanted`."""
        state = node.state
        steps = [Step(-1, deadline=wanted.name)] if wanted.kind == DEADLINE else []
        offered = set()
        for (session, position), action in state.protocol.entitlements.items():
            is_alike = (action.kind, action.board) == label(wanted)
            if is_alike and (session, position) not in state.spent and action not in offered:
                offered.add(action)
                term = action.term if isinstance(action, Post) else None
                options = self._deliveries.values(node.trace, (term, None))
                steps += [Step(session, tuple(v.items()), entitlement=position) for v in options]
        for step in steps:
            with suppress(StepError):  # the other side may have no such deadline
                if not isinstance(outcome := attempt(state, step), Obstacle):
                    yield Move(step, *outcome)

    def _followed(self, node: _Node, found: Iterable[Move]) -> Iterator[_Node]:
        for move in found:
            steps = (*node.steps, move.step)
            if trace := self._agreeing(node.trace, move.events, steps):
                yield _Node(move.state, trace, steps)

    def _agreeing(
        self, trace: Trace, events: Sequence[Event], steps: tuple[Step, ...] = ()
    ) -> Trace | None:
        """The trace after these events, if it agrees with the lone run's after each of them."""
        began = len(trace.events)
        for event in (event for event in events if event.on_network):
            done, test = len(trace.events), None
            if self._is_next(trace, label(event)):
                before, trace = trace, trace.after(event)
                is_alike, test = self._compared(self._lone[done + 1], before, trace)
                if is_alike:
                    continue
            elif done == began:
                return None
            if steps:
                self._note(Closest(False, steps, done, test), 2 if test else 1)
            return None
        return trace

    def _is_next(self, trace: Trace, wanted: Label | None) -> bool:
        done = len(trace.events)
        return done < len(self._events) and label(self._events[done]) == wanted

    def _compared(self, lone: Trace, before: Trace, trace: Trace) -> tuple[bool, Test | None]:
        """Whether two traces whose prefixes agree do so too, and else any test that was needed."""
        if not self._deliveries.fits(before, trace.events[-1].term):
            return False, None
        is_equal = lone.looks_like(trace)
        unsure = None if is_equal else lone.ambiguous_sum or trace.ambiguous_sum
        if not is_equal and (unsure is None or len(lone.frame) != len(trace.frame)):
            return False, None
        if len(trace.frame) > len(before.frame) and lone.frame != trace.frame:
            test = self._source(lone.frame, trace.frame)
            if test is not None and separates(test, lone.frame, trace.frame):
                self._tests[test] = None
                return False, test
        if unsure is not None:
            shown = self._start.state.protocol.show(unsure)
            self._cutoffs.append(f"the intruder can build the sum {shown} in two ways")
        return is_equal, None

    def _note(self, run: Closest, likeness: int) -> None:
        """Of runs that agree as far, one with the next step is closer, or else a longer one."""
        closeness = run.agreed, likeness, 0 if likeness else len(run.steps)
        if closeness > self._closeness:
            self._closest, self._closeness = run, closeness


def _label(state: State, session: int) -> Label | None:
    action = state.role(session).action_at[state.positions[session]]
    return state.protocol.label(action, state.values[session])


def _may_be_next(state: State, session: int, wanted: Event) -> bool:
    """False if the session's next step surely begins with a visible action of another label."""
    is_known = not open_parameters(state, session)
    return not is_known or _label(state, session) in (None, label(wanted))
