"""Persistent steps: those that a search may take at once, and try no other step beside.

A step is persistent if it disables no step of another session, and nothing that other sessions do
first can change how it goes. A run that takes it later can then take it first, and a run that never
takes it can too, with all else unchanged. So some run through it shows whatever any run shows.

Learning a term or an assertion takes no derivation away. It can therefore stop only a `deny`, or
the else-branch of a guard that asks for a derivation. Call these fragile. The one exception, sums
that overlap, is watched for as the search goes, which then starts again with no partial order.

Comparing two sides session by session asks for more. The twin of the longer run must stay a run
when the step is taken out of it again, so no step of another session may owe anything to it, except
through a link or a phase, which the labels record. That is what `strict` adds.
"""

from __future__ import annotations

from collections.abc import Iterator

from smtassert.algebra.sums import components
from smtassert.algebra.unification import is_unbounded
from smtassert.check.runs.knowledge import initial_knowledge
from smtassert.model.roles import CLOSE, ID, POST, READ, RECEIVES, SENDS, Action
from smtassert.search.reduction.effects import (
    MINDS_POSTS,
    TEACHES,
    Effects,
    effects,
    is_fragile,
    is_needy,
    outlook,
    step_positions,
    touches,
)
from smtassert.search.symbolic.holdings import SENT, topics
from smtassert.search.symbolic.messages import delivered, peer
from smtassert.search.symbolic.steps import SymbolicSteps
from smtassert.search.symbolic.systems import System
from smtassert.search.symbolic.unknowns import closed_terms, instance
from smtassert.syntax.assertions import revealed
from smtassert.syntax.nodes import walk
from smtassert.syntax.terms import AGENT, INTRUDER, Term, has_sort, is_constructed, is_sum


class Persistence:
    """The question may be put off by more knowledge of `touchy`, as a fragile action is."""

    def __init__(
        self, steps: SymbolicSteps, *, strict: bool = False, touchy: Term | None = None
    ) -> None:
        self._steps, self._strict, self._touchy = steps, strict, touchy
        protocol = steps.protocol
        self._sessions = protocol.sessions
        self._owes_to_sends = strict and _owes_to_sends(steps)
        self._effects = [effects(protocol, session) for session in self._sessions]
        self._outlooks = [outlook(protocol, session) for session in self._sessions]
        self._running = [index for index in range(len(self._sessions)) if protocol.runs(index)]
        self._played: dict[Term | None, list[int]] = {}
        for index in self._running:
            self._played.setdefault(self._sessions[index].agent, []).append(index)

    def holds(self, system: System, session: int) -> bool:
        """Whether the session's next step is persistent, provided that it is enabled.

        Its parameters must be bound. A delivery counts, though only as far as its message is fixed.
        """
        role, agent = self._sessions[session].role, system.values[session][ID]
        for position in step_positions(role, system.positions[session]):
            action, own = role.action_at[position], self._effects[session][position]
            other = peer(self._steps.side, system, (session, position))
            is_told = action.kind in (*SENDS, POST) and other is None
            if (
                self._is_felt(system, agent, session, own)
                or (is_told and self._is_overheard(system, session))
                or (self._owes_to_sends and (is_told or action.fresh))
                or (self._strict and TEACHES in own and agent is INTRUDER)
                or (is_fragile(own) and self._may_be_taught(system, agent, session, own))
                or (action.board and not self._leaves_board(system, session, action))
                or (action.private and instance(action.private, system.values[session]).free)
                or (other and action.kind in RECEIVES and self._has_rival(system, session, other))
            ):
                return False
        return True

    def is_unfelt(self, system: System, session: int) -> bool:
        """Whether a delivery to the session matters to no other, and owes nothing to its time."""
        agent = system.values[session][ID]
        owes_to_others = self._owes_to_sends or INTRUDER in self._played
        own = self._effects[session][system.positions[session]]
        return not owes_to_others and not self._is_felt(system, agent, session, own)

    def colleagues(self, system: System, agent: Term, session: int) -> Iterator[int]:
        """The other sessions that the agent plays, or still may, and that can still move."""
        anyone = self._played.get(None, ()) if self._steps.protocol.is_honest(agent) else ()
        for other in (*self._played.get(agent, ()), *anyone):
            is_agents = system.values[other].get(ID, agent) is agent
            if other != session and is_agents and not self._steps.is_over(system, other):
                yield other

    def _ahead(self, system: System, session: int) -> Effects:
        return self._outlooks[session][system.positions[session]]

    def _is_felt(self, system: System, agent: Term, session: int, own: Effects) -> bool:
        """Whether what an action teaches the agent matters to some other session."""
        return TEACHES in own and (
            agent is self._touchy
            or any(
                touches(own, self._ahead(system, other), only_fragile=not self._strict)
                for other in self.colleagues(system, agent, session)
            )
        )

    def _is_overheard(self, system: System, session: int) -> bool:
        """The same for a message, and the sessions that the intruder plays."""
        minds = is_needy if self._strict else is_fragile
        others = self.colleagues(system, INTRUDER, session)
        return self._touchy is INTRUDER or any(minds(self._ahead(system, o)) for o in others)

    def _may_be_taught(self, system: System, agent: Term, session: int, own: Effects) -> bool:
        return agent is INTRUDER or any(
            touches(self._ahead(system, other), own, only_fragile=True)
            for other in self.colleagues(system, agent, session)
        )

    def _leaves_board(self, system: System, session: int, action: Action) -> bool:
        """Whether the action commutes with all that others can still do with its board."""
        protocol, board = self._steps.protocol, action.board
        if board in system.closed:
            return True
        others = [o for o in self._running if o != session and not self._steps.is_over(system, o)]
        coming = set().union(*[self._ahead(system, other) for other in others])
        coming |= {
            (a.kind, a.board) for p, a in protocol.entitlements.items() if p not in system.spent
        }
        rivals = [POST]
        if action.kind == POST:
            is_keyed = protocol.boards[board].keyed
            rivals = [CLOSE, MINDS_POSTS, *([POST, READ] if is_keyed else [])]
        if action.kind in (POST, CLOSE) and self._strict:
            rivals.append(READ)
        return not any((kind, board) in coming for kind in rivals)

    def _has_rival(self, system: System, session: int, other: Term) -> bool:
        """Whether another message may still come over the link, or another session take one."""
        agent = system.values[session][ID]
        ends = ((other, agent, SENDS), (agent, other, RECEIVES))
        for player, far_end, kinds in ends:
            for index in self.colleagues(system, player, session):
                role = self._sessions[index].role
                for position in role.ahead(system.positions[index]):
                    action = role.action_at[position]
                    if action.private and action.kind in kinds:
                        end = instance(action.private, system.values[index])
                        if end is far_end or end.free:
                            return True
        return False


def _owes_to_sends(steps: SymbolicSteps) -> bool:
    """Whether the view of a run may fail to settle what holds once a send is taken out of it.

    What can be delivered owes more to a send than the view shows if a receive speaks of `sent`, or
    takes any value that exists by then. And a term within an assertion may be sealed on one side
    only without the send: a ballot that has merged into a sum with variables, or a term made from
    what a declared rule gives, unless it is revealed or known from the start.
    """
    protocol, frames = steps.protocol, steps.distinctions.frames
    actions = [a for session in protocol.sessions for a in session.role.action_at.values()]
    for action in actions:
        if action.kind in RECEIVES and action.assertion:
            hidden = [v for v in delivered(action, {})[1:] if not has_sort(v, AGENT)]
            if hidden or SENT in topics(action.assertion):
                return True
    start = frames.pieces(steps.distinctions.setting.start(steps.number))
    stated = [action.assertion for action in actions if action.assertion]
    stated += initial_knowledge(protocol, INTRUDER).assertions
    stated += [side for rule in protocol.theory for side in (rule.premise, rule.conclusion)]
    for claim in dict.fromkeys(stated):
        closed, shown = closed_terms(claim), set(walk(*revealed(claim)))
        sums = [t for t in walk(claim) if isinstance(t, Term) and is_sum(t) and t not in closed]
        unshown = [t for t in closed if t not in shown and (is_constructed(t) or is_unbounded(t))]
        if any(part in closed for term in sums for _, part in components(term)) or any(
            protocol.algebra.deductions and (t.has_slots or not start.derives(t)) for t in unshown
        ):
            return True
    return False
