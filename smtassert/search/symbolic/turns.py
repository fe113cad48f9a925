"""One action about to be taken in one system: what each row of the step relation is given."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple, TypeVar

from smtassert.check.runs.states import Values
from smtassert.model.actions import Action, vars_in
from smtassert.model.protocols import Place, Protocol
from smtassert.model.roles import ID, Role
from smtassert.search.shortcuts import OWN_PAST
from smtassert.search.symbolic.claims import Claims
from smtassert.search.symbolic.distinctions import Distinctions
from smtassert.search.symbolic.holdings import made
from smtassert.search.symbolic.sequents import Claim
from smtassert.search.symbolic.systems import PastAction, SearchNode, System
from smtassert.syntax import nodes
from smtassert.syntax.substitution import instance
from smtassert.syntax.terms import INTRUDER, PAIR, Name, Term

N = TypeVar("N", bound=nodes.Node)


class Side(NamedTuple):
    """One protocol in one search. The shuffles at `one_order` take one order only."""

    protocol: Protocol
    distinctions: Distinctions
    claims: Claims
    one_order: frozenset[tuple[Role, int]]
    self_sufficient: Sequence[frozenset[int]]


class SymbolicTurn(NamedTuple):
    """`node` has the system as it was before the action, so that a split can start it again."""

    side: Side
    node: SearchNode
    system: System
    session: int
    position: int
    action: Action

    @property
    def role(self) -> Role:
        return self.side.protocol.sessions[self.session].role

    @property
    def place(self) -> Place:
        return self.session, self.position

    @property
    def agent(self) -> Name:
        agent = self.system.values[self.session][ID]
        assert isinstance(agent, Name)
        return agent

    @property
    def has_else(self) -> bool:
        return self.position in self.role.else_of

    @property
    def peer(self) -> Name | None:
        return self.side.protocol.peer(self.action, self.system.values[self.session])

    def filled(self, pattern: N) -> N:
        return instance(pattern, self.system.values[self.session])

    def on(self, system: System) -> SymbolicTurn:
        return self._replace(system=system)

    def with_values(self, values: Values) -> SymbolicTurn:
        turn = self.on(self.system.with_values(self.session, values))
        if self.node.levels:
            parts = map(turn.filled, self.action.parts)
            self.side.distinctions.settle_keys(self.node, self.system, *parts)
        return turn

    def with_fresh(self) -> SymbolicTurn:
        name = self.side.protocol.fresh_name
        return self.with_values({v: name(self.session, v) for v in self.action.footprint.makes})

    def answers(self, claim: Claim) -> list[tuple[bool, SymbolicTurn]]:
        """Whether the claim holds. If that is open, the system also goes on as if otherwise.

        No run is then missed, and the replay refuses any that is made up.
        """
        claims, distinctions = self.side.claims, self.side.distinctions
        holds, exception, gains = claims.decide(self.node, self.system, claim)
        if holds is None:
            return []
        if not exception:
            return [(holds, self)]
        system, more = self.system, [(self.session, gain) for gain in gains]
        guessed = system._replace(
            learnt=(*system.learnt, *more), guessed=system.guessed.union(more)
        )
        guessed = guessed._replace(guess=system.guess or exception)
        both = [(holds, self), (not holds, self.on(guessed))]
        if distinctions.is_single:
            claims.open_questions += not self.has_else
            return both
        question = claims.question(self.node, system, claim)
        return [both[distinctions.is_exception(self.node, system, question, exception)]]

    def deriving(self, terms: list[Term]) -> list[tuple[bool, SymbolicTurn]]:
        """Whether the agent derives the terms that the action needs."""
        is_own = self.position in self.side.self_sufficient[self.session]
        if is_own and self.side.distinctions.shortcuts.take(OWN_PAST):
            return [(True, self)]
        found = [(True, self)]
        for term in [part for whole in terms for part in _components(whole)]:
            claim = Claim(self.agent, term)
            found = [a for ok, turn in found for a in (turn.answers(claim) if ok else [(ok, turn)])]
        return found

    def told(self, *terms: Term) -> SymbolicTurn:
        """After a visible action."""
        frame, seen = (*self.system.frame, *terms), (*self.system.seen, self.place)
        return self.on(self.system._replace(frame=frame, seen=seen)).kept(self.fresh_values())

    def fresh_values(self) -> list[Term]:
        """Those that the intruder makes here and something uses, in the order of first use."""
        if self.agent is not INTRUDER:
            return []
        used = vars_in(
            [part for action in self.role.future(self.position) for part in action.parts]
        )
        wanted = (*used, *self.action.footprint.makes) if self.side.distinctions.is_single else used
        return made(
            self.filled(v) for v in dict.fromkeys(wanted) if v in self.action.footprint.makes
        )

    def kept(self, terms: Sequence[Term]) -> SymbolicTurn:
        """The intruder's frame gets what is new among the terms, if it plays the session."""
        if self.agent is not INTRUDER:
            return self
        base = self.side.distinctions.frames.base(self.system.frame)
        new = [term for term in terms if not base.derives(term)]
        return self.on(self.system._replace(frame=(*self.system.frame, *new)))

    def done(self, *, failed: bool = False, source: Place | None = None) -> System:
        """The system after the action, or after a guard that has failed."""
        system, session, role = self.system, self.session, self.role
        assert system.move is not None
        position = role.else_of[self.position] if failed else self.position + 1
        following = role.at(position)
        return system._replace(
            positions=(*system.positions[:session], position, *system.positions[session + 1 :]),
            past=PastAction(system.past, system.move, self.position, failed, source),
            move=system.move if following and following.atomic else None,
            inbox=None,
        )

    def failed(self) -> list[System]:
        return [self.done(failed=True)] if self.has_else else []


def _components(term: Term) -> list[Term]:
    """A pair is derived just when its halves are, and those make the plainer questions."""
    return [c for half in term.children for c in _components(half)] if term.op == PAIR else [term]
