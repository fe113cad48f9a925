"""Persistent steps: those that a search may take at once, and try no other step beside.

A step that is enabled in every instance of a node is persistent if:

1. It disables no step of another session. It teaches its agent, or the intruder, nothing that a
   nonmonotone action may mind, and removes nothing from a board that another may read.
2. Nothing that others do first changes how it goes. They teach it nothing that it minds, change no
   board that it reads, and neither send nor take a message on a link that it receives from.
3. So a run that takes it later can take it first, and so can a run that never takes it, with all
   else unchanged. Some run through it shows whatever any run shows.

Step 1 takes for granted that learning takes no derivation away. The one exception, a sum that is
sealed anew, is watched for as the search goes, which then starts again with no partial order.

Comparing two sides session by session is `strict`, and asks for one thing more:

4. No step of another session owes anything to it, except through a link or a phase, which the
   labels record. The twin of the longer run then stays a run when the step is taken out again.
"""

from __future__ import annotations

from collections.abc import Iterator

from smtassert.algebra.sums import is_addend
from smtassert.check.runs.knowledge import initial_knowledge
from smtassert.check.twins.reach import has_merged, is_lie, unreached
from smtassert.model.actions import Receive, Send, assertions_in, terms_in
from smtassert.model.protocols import Protocol
from smtassert.model.roles import ID
from smtassert.search.reduction.effects import Effects, effects, on_boards, outlook, touches
from smtassert.search.symbolic.holdings import SENT, topics
from smtassert.search.symbolic.messages import delivered
from smtassert.search.symbolic.setting import Setting
from smtassert.search.symbolic.steps import SymbolicSteps
from smtassert.search.symbolic.systems import System
from smtassert.syntax.substitution import instance
from smtassert.syntax.terms import AGENT, INTRUDER, Term, has_sort


class Persistence:
    """A test for the steps of one side. The question may be nonmonotone in what `reader` knows."""

    def __init__(
        self, steps: SymbolicSteps, *, strict: bool = False, reader: Term | None = None
    ) -> None:
        self._steps, self._strict, self._reader = steps, strict, reader
        self._protocol = protocol = steps.protocol
        self._sessions = protocol.sessions
        self._sends_wait = strict and not _views_settle_sends(steps.distinctions.setting)
        self._effects = [effects(protocol, session) for session in self._sessions]
        self._outlooks = [outlook(protocol, session) for session in self._sessions]
        self._entitled = {p: on_boards(protocol, a) for p, a in protocol.entitlements.items()}
        self._running = [index for index in range(len(self._sessions)) if protocol.runs(index)]
        self._played: dict[Term | None, list[int]] = {}
        for index in self._running:
            self._played.setdefault(self._sessions[index].agent, []).append(index)

    def holds(self, system: System, session: int) -> bool:
        """Whether the session's next step is persistent, provided that it is enabled.

        Its parameters must be bound. A delivery counts, though only as far as its message is fixed.
        """
        role, values = self._sessions[session].role, system.values[session]
        for position in role.step(system.positions[session]):
            action, own = role.action_at[position], self._effects[session][position]
            peer, link = self._protocol.peer(action, values), action.footprint.link
            is_told = bool(action.footprint.shows) and peer is None
            if (
                self._teaches_others(system, session, own)
                or (is_told and self._is_overheard(system, session))
                or (self._sends_wait and (is_told or action.footprint.makes))
                or (self._strict and own.teaches and values[ID] is INTRUDER)
                or self._may_be_taught(system, session, own)
                or self._conflicts_on_a_board(system, session, own)
                or (link and instance(link, values).free)
                or (peer and isinstance(action, Receive) and self._has_rival(system, session, peer))
            ):
                return False
        return True

    def _others_of(self, system: System, agent: Term, session: int) -> Iterator[int]:
        """The other sessions that the agent plays, or still may, and that can still move."""
        anyone = self._played.get(None, ()) if self._protocol.is_honest(agent) else ()
        for other in (*self._played.get(agent, ()), *anyone):
            is_agents = system.values[other].get(ID, agent) is agent
            if other != session and is_agents and not self._steps.is_over(system, other):
                yield other

    def _ahead(self, system: System, session: int) -> Effects:
        return self._outlooks[session][system.positions[session]]

    def _teaches_others(self, system: System, session: int, own: Effects) -> bool:
        agent = system.values[session][ID]
        return own.teaches and (
            agent is self._reader
            or any(
                touches(own, self._ahead(system, other), only_nonmonotone=not self._strict)
                for other in self._others_of(system, agent, session)
            )
        )

    def _is_overheard(self, system: System, session: int) -> bool:
        """Whether a message matters to the sessions that the intruder plays."""
        return self._reader is INTRUDER or any(
            self._ahead(system, other).minds_learning(only_nonmonotone=not self._strict)
            for other in self._others_of(system, INTRUDER, session)
        )

    def _may_be_taught(self, system: System, session: int, own: Effects) -> bool:
        agent = system.values[session][ID]
        return own.minds_learning(only_nonmonotone=True) and (
            agent is INTRUDER
            or any(
                touches(self._ahead(system, other), own, only_nonmonotone=True)
                for other in self._others_of(system, agent, session)
            )
        )

    def _conflicts_on_a_board(self, system: System, session: int, own: Effects) -> bool:
        """A board that is closed no longer changes."""
        if all(board in system.closed for _, board in own.reads | own.adds):
            return False
        others = [o for o in self._running if o != session and not self._steps.is_over(system, o)]
        coming = [self._ahead(system, other) for other in others]
        coming += [each for place, each in self._entitled.items() if place not in system.spent]
        return any(
            own.reads & (other.adds | other.removes)
            or own.removes & (other.reads | other.adds)
            or (self._strict and own.adds & other.reads)
            for other in coming
        )

    def _has_rival(self, system: System, session: int, peer: Term) -> bool:
        """Whether another message may still come over the link, or another session take one."""
        agent = system.values[session][ID]
        for player, far_end, kind in ((peer, agent, Send), (agent, peer, Receive)):
            for index in self._others_of(system, player, session):
                for action in self._sessions[index].role.future(system.positions[index]):
                    if isinstance(action, kind) and (link := action.footprint.link):
                        end = instance(link, system.values[index])
                        if end is far_end or end.free:
                            return True
        return False


def _views_settle_sends(setting: Setting) -> bool:
    """Whether twins stay twins when one send is taken out of both. That needs, on both sides:

    1. The intruder proves a received assertion from what the view shows, and from lies that are
       the same on both sides. So it plays no session, a corrupt agent inserts only predicates,
       and the assertion does not speak of `sent`.
    2. Each value that a receive binds is an agent, or has a recipe.
    3. No term of an assertion has merged into a sum with quantified variables.
    4. If declared rules can give what a view leaves sealed, then recipes reach all of the view.
       There is no ballot, and an assertion spells only what it reveals or what is public.
    """
    sides, start = setting.sides, initial_knowledge(setting.sides[0], INTRUDER)
    actions = [action for side in sides for action in side.actions]
    receives = [a for a in actions if isinstance(a, Receive) and a.assertion]
    lies = {(side.corrupt_predicates, frozenset(side.corrupt_inserts)) for side in sides}
    is_played = any(session.agent is INTRUDER for side in sides for session in side.sessions)
    only_lies = all(is_lie(claim) for side in sides for claim in side.corrupt_inserts)
    stated = assertions_in(part for action in actions for part in action.parts)
    stated += (*start.assertions, *sides[0].theory_parts)

    def is_reached(side: Protocol) -> bool:
        running = [session for at, session in enumerate(side.sessions) if side.runs(at)]
        return not unreached(side, start, running)

    return (
        not (receives and (len(lies) > 1 or is_played or not only_lies))
        and all(SENT not in topics(part) for action in receives for part in action.parts)
        and all(has_sort(v, AGENT) for action in receives for v in delivered(action, {})[1:])
        and not any(map(has_merged, stated))
        and (
            not sides[0].algebra.deductions
            or (not any(map(is_addend, terms_in(setting.written))) and all(map(is_reached, sides)))
        )
    )
