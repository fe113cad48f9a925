"""For each kind of goal, what a search must watch, and in which cases of a node the goal is broken.

The ground `breach` has the last word. It is asked about the generic instance, in which the fewest
values are equal, so that partners, supporting events and matching votes are scarcest.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import product
from typing import assert_never

from smtassert.algebra.unification import Binding, is_unbounded, unknowns_in
from smtassert.check.runs.breaches import breach
from smtassert.check.runs.knowledge import Knowledges
from smtassert.check.runs.states import State, Step
from smtassert.model.actions import Record
from smtassert.model.goals import (
    Agreement,
    Correspondence,
    NeverDerivable,
    SafetyGoal,
    Secret,
    Verifiability,
)
from smtassert.model.protocols import EMPTY, Protocol
from smtassert.model.roles import Role
from smtassert.search.reachability.schedule import Concern
from smtassert.search.reachability.search import Search
from smtassert.search.shortcuts import Shortcuts
from smtassert.search.symbolic.deducibility import UNDER_SUM
from smtassert.search.symbolic.distinctions import in_each_case
from smtassert.search.symbolic.generic import generic
from smtassert.search.symbolic.holdings import topics
from smtassert.search.symbolic.sequents import Claim, Purpose
from smtassert.search.symbolic.systems import SearchNode, System
from smtassert.syntax import nodes
from smtassert.syntax.assertions import Assertion, conjuncts
from smtassert.syntax.substitution import instance, substitute
from smtassert.syntax.terms import (
    INTRUDER,
    NONCE,
    PAIR,
    TERM,
    Name,
    Term,
    Var,
    has_sort,
    is_sum,
    summands,
    total,
    tuple_of,
)


class BreachSearch(Search):
    """A search for the nodes that break one goal."""

    def __init__(self, protocol: Protocol, goal: SafetyGoal, shortcuts: Shortcuts) -> None:
        super().__init__(protocol, _concern(protocol, goal), shortcuts, goal.name)
        self._goal, self._victims = goal, _sessions_of(protocol, goal.footprint.victims)

    def breaking(self, node: SearchNode) -> Iterator[SearchNode]:
        """The cases of the node, or of one that only finishes sessions, that break the goal."""
        match goal := self._goal:
            case Agreement():
                yield from self._unpartnered(node, goal, self._victims)
            case NeverDerivable():
                purpose: Purpose = "communicable goal" if goal.communicable else "goal"
                yield from self._deriving(node, goal.agent, goal.what, None, purpose)
            case Secret(role=None):
                yield from self._deriving(node, INTRUDER, goal.term, None, "goal")
            case Secret():
                for victim in self._victims:
                    for done in self._finishing(node, victim):
                        yield from self._deriving(done, INTRUDER, goal.term, victim, "goal")
            case Correspondence() | Verifiability():
                excluded = [term for each in node.disequations for _, term in each.values]
                broken = partial(self._broken_by_values, excluded)
                yield from filter(None, in_each_case(node, broken))
            case _:
                assert_never(goal)

    def _deriving(
        self,
        node: SearchNode,
        agent: Name,
        pattern: nodes.Node,
        session: int | None,
        purpose: Purpose,
    ) -> Iterator[SearchNode]:
        def deriving(case: SearchNode) -> SearchNode | None:
            (system,) = case.systems
            what = pattern if session is None else instance(pattern, system.values[session])
            self.distinctions.settle_keys(case, system, what)
            self.distinctions.saturate(case, system)
            claim = Claim(agent, what, purpose)
            holds, exception, _ = self.steps.claims.decide(case, system, claim)
            if exception:
                return case.only(system._replace(guess=system.guess or exception))
            return case if holds else None

        return filter(None, in_each_case(node, deriving))

    def _finishing(self, node: SearchNode, session: int) -> Iterator[SearchNode]:
        """The ways for an honest session to finish, if it has only trailing steps left."""
        (system,) = node.systems
        if not self.protocol.are_honest(system.values[session]) or self.schedule.matters(
            system, session
        ):
            return
        if self.steps.is_finished(system, session):
            yield node
        elif not self.steps.is_over(system, session):
            for after in filter(None, self.schedule.stepped(node, Step(session))):
                yield from self._finishing(after, session)

    def _unpartnered(
        self, node: SearchNode, goal: Agreement, left: Sequence[int]
    ) -> Iterator[SearchNode]:
        (system,) = node.systems
        has_victim = any(self.steps.is_finished(system, victim) for victim in self._victims)
        if has_victim and breach(self._state(system), goal):
            yield node
        for at, session in enumerate(left):
            if not self.steps.is_finished(system, session):
                for done in self._finishing(node, session):
                    yield from self._unpartnered(
                        done, goal, left[at + 1 :] if goal.injective else []
                    )

    def _broken_by_values(self, excluded: Sequence[Term], node: SearchNode) -> SearchNode | None:
        """The run has ruled out that unknowns have the `excluded` values."""
        (system,) = node.systems
        goal = self._goal
        if isinstance(goal, Verifiability):
            tallies = [system.values[index] for index in _sessions_of(self.protocol, goal.tally)]
            results = [values[goal.result] for values in tallies if goal.result in values]
            if not results:
                return None
        if breach(self._state(system), goal):
            return node
        if isinstance(goal, Correspondence):
            self.distinctions.ask(node, system, self._premises(system, goal))
        elif isinstance(goal, Verifiability):
            self.distinctions.ask(node, system, self._stuffings(system, results, goal, excluded))
        return None

    def _premises(self, system: System, goal: Correspondence) -> Iterator[Binding]:
        """The bindings under which more of the events make the rule's premise true."""
        variables = {v: Var(v.head, TERM) for v in goal.rule.variables}
        patterns = list(conjuncts(substitute(goal.rule.premise, variables)))
        events = self._events(system)
        fitting = [[event for event in events if event.head == p.head] for p in patterns]
        for chosen in product(*fitting) if any(event.has_vars for event in events) else ():
            yield from self.distinctions.solver(system).unifiers(zip(patterns, chosen, strict=True))

    def _stuffings(
        self, system: System, results: Sequence[Term], goal: Verifiability, excluded: Sequence[Term]
    ) -> Iterator[Binding]:
        """An unknown in a result may end a list, be the rest of one, or be a sum of too many votes.

        Lists that are longer than any excluded value are ruled out all alike, or none is.
        """
        most = len(_sessions_of(self.protocol, goal.role)) + 2
        longest = most + max((term.depth for term in excluded), default=0)
        entries = [Var(f"entry {number}", TERM) for number in range(longest)]
        too_many = total([Var(f"vote {number}", NONCE) for number in range(most)])
        for result in results:
            tail = result
            while tail.op == PAIR:  # a list is nested pairs
                tail = tail.children[1]
            for unknown in unknowns_in(*filter(is_unbounded, summands(result))):
                yield {unknown: too_many}
                if any(map(is_sum, nodes.walk(*excluded))):
                    self.cutoffs.add(self.distinctions.about(system, unknown, UNDER_SUM))
            if isinstance(tail, Var):
                rests = [tuple_of([*entries[:length], EMPTY]) for length in range(longest + 1)]
                yield from ({tail: rest} for rest in rests if has_sort(rest, tail.sort))

    def _events(self, system: System) -> list[Assertion]:
        return [
            instance(action.assertion, system.values[index])
            for index in system.started
            for action in self.protocol.sessions[index].role.past(system.positions[index])
            if isinstance(action, Record)
        ]

    def _state(self, system: System) -> State:
        """The generic instance, as far as a goal that asks for no derivation reads it."""
        values = tuple({v: generic(t) for v, t in bound.items()} for bound in system.values)
        is_recorded = isinstance(self._goal, Correspondence)
        events = tuple(map(generic, self._events(system))) if is_recorded else ()
        knowledge = Knowledges(self.protocol)
        return State(
            self.protocol,
            system.positions,
            values,
            knowledge,
            events=events,
            started=system.started,
        )


def _sessions_of(protocol: Protocol, role: Role | None) -> list[int]:
    return [index for index, session in enumerate(protocol.sessions) if session.role is role]


def _concern(protocol: Protocol, goal: SafetyGoal) -> Concern:
    match goal:
        case Secret() | NeverDerivable():
            return Concern(goal.footprint)
        case Agreement():
            repairs = _binding(protocol, goal.partner, [theirs for _, theirs in goal.on])
            return Concern(goal.footprint, repairs=repairs)
        case Verifiability():
            voters = {i: protocol.sessions[i].agent for i in _sessions_of(protocol, goal.role)}
            groups = {
                tuple(i for i, other in voters.items() if other in (agent, None) or not agent): None
                for agent in voters.values()
            }
            repairs = _binding(protocol, goal.role, [goal.parameter], starts=True)
            return Concern(goal.footprint, False, repairs, tuple(g for g in groups if g[1:]))
        case Correspondence():
            return Concern(
                goal.footprint, repairs=_recording(protocol, topics(goal.rule.conclusion))
            )
        case _:
            assert_never(goal)


def _recording(protocol: Protocol, events: frozenset[str]) -> Callable[[System, System, int], bool]:
    """Whether a step records an event with one of these names."""

    def records(before: System, after: System, session: int) -> bool:
        earlier, later = (
            protocol.sessions[session].role.past(s.positions[session]) for s in (before, after)
        )
        return any(
            isinstance(a, Record) and a.assertion.head in events for a in later[len(earlier) :]
        )

    return records


def _binding(
    protocol: Protocol, role: Role, variables: Sequence[Var], *, starts: bool = False
) -> Callable[[System, System, int], bool]:
    """Whether a step is the one after which a session of the role has begun and has the values."""

    def is_bound(system: System, session: int) -> bool:
        return system.positions[session] > 0 and all(v in system.values[session] for v in variables)

    def binds(before: System, after: System, session: int) -> bool:
        if protocol.sessions[session].role is not role:
            return False
        is_first = starts and not before.positions[session]
        return is_first or (is_bound(after, session) and not is_bound(before, session))

    return binds
