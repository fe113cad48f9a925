"""Which steps a search may leave out or take at once, and why no attack is lost.

Every argument here rests on one fact. Learning a term or an assertion takes no derivation away,
with two exceptions: a `deny` may then fail, and so may a `confirm` that compared an atom which has
since been opened. Call these actions fragile. A third exception, sums that overlap, is watched
for as the search goes, which then starts again without these reductions.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

from smtassert.analysis.reachability.relaying import is_echo, relayed_variables
from smtassert.analysis.reachability.sequents import EQUALITY, SENT, theory_topics, topics
from smtassert.analysis.reachability.sketches import Place, Sketch
from smtassert.analysis.reachability.steps import Steps
from smtassert.analysis.reachability.unknowns import unknown_for
from smtassert.budget import count_state
from smtassert.protocol.goals import Agreement
from smtassert.protocol.roles import CONFIRM, DENY, ID, INSERT, PHASE, RECEIVE, SENDS, Action, Role
from smtassert.syntax.nodes import walk
from smtassert.syntax.substitution import substitute
from smtassert.syntax.terms import AGENT, INTRUDER, Name, Slot

_MOST_CHOICES_TRIED = 256


@dataclass(frozen=True)
class Reductions:
    """Each can be switched off, and the answer must stay the same."""

    eager: bool = True
    joining: bool = True
    trailing: bool = True
    symmetry: bool = True
    subsumption: bool = True
    late_checks: bool = True
    relaying: bool = True


ALL = Reductions()


@dataclass(frozen=True)
class Concern:
    """What a question looks at.

    It reads the knowledge of `reader`, and may be put off by more of it if `is_fragile`. It needs
    the sessions of `role`, or else `every_step`, to finish. `agreement` is its goal, if it is one.
    With `only_forwarding` it is about runs in which the intruder passes messages on unchanged.
    """

    reader: Name | None = None
    is_fragile: bool = False
    role: Role | None = None
    every_step: bool = False
    agreement: Agreement | None = None
    only_forwarding: bool = False


class Schedule:
    """Says which sessions step next."""

    def __init__(self, steps: Steps, concern: Concern, reductions: Reductions) -> None:
        self._steps, self._concern, self._reductions = steps, concern, reductions
        self._sessions = sessions = steps.protocol.sessions
        self._theory_has_equality = EQUALITY in theory_topics(steps.protocol.theory)
        self._colleagues = [
            [j for j, other in enumerate(sessions) if other.agent is session.agent and j != i]
            for i, session in enumerate(sessions)
        ]
        self._played_by_intruder = [i for i, s in enumerate(sessions) if s.agent is INTRUDER]
        self._last_fragile = [
            max((p for p, a in enumerate(s.role.actions) if self._is_fragile(a)), default=-1)
            for s in sessions
        ]
        self._twins = [
            [j for j in range(i) if sessions[j] == session] for i, session in enumerate(sessions)
        ]
        self._needy: dict[int, bool] = {}
        self._spots_relays = reductions.relaying and not self._speaks_of_sending()
        self.ends = [self._end(session) for session in range(len(sessions))]

    def movers(self, sketch: Sketch) -> Iterator[int]:
        """The sessions whose next steps are to be tried."""
        for session, position in enumerate(sketch.positions):
            may_go = position < self.ends[session] and session not in sketch.stopped
            if may_go and (position or not self._waits_for_twin(sketch, session)):
                yield session

    def idle_unknowns(self) -> frozenset[Slot]:
        """The unknowns that nothing will narrow, so that it is all one when they were chosen.

        No replay reaches a variable that is only relayed. That leaves the question, and an agent
        who could use what the value holds.
        """
        asked = set(walk(*self._steps.asked))
        return frozenset(
            unknown_for(variable, index)
            for index, session in enumerate(self._sessions if self._spots_relays else ())
            for variable in relayed_variables(session.role)
            if variable.sort != AGENT and variable not in asked and not self._may_be_used(index)
        )

    def settled(self, sketch: Sketch) -> Iterator[Sketch]:
        """Sketches that stand for this one, and in which no step can be taken at once."""
        stack = [sketch]
        while stack:
            sketch = stack.pop()
            hastened = self._hastened(sketch) if self._reductions.eager else None
            if hastened is None:
                yield sketch
            else:
                count_state()
                stack.extend(reversed(hastened))

    def stepped(self, sketch: Sketch, session: int, *, forwarding: bool) -> Iterator[Sketch]:
        """The sketches after the session's next step, and after a quiet one its next too."""
        is_quiet = self._reductions.joining and self._is_quiet(sketch, session, forwarding)
        for after in self._steps.of(sketch, session, forwarding=forwarding):
            yield from self.stepped(after, session, forwarding=forwarding) if is_quiet else [after]

    def _is_quiet(self, sketch: Sketch, session: int, forwarding: bool) -> bool:
        """Whether the search need not stop between the session's next two steps.

        A receive that matters to no other session can wait until its own session goes on, and can
        be left out if that never happens.
        """
        role, start = self._sessions[session].role, sketch.positions[session]
        end = role.block(start).stop
        if end >= self.ends[session] or any(a.kind != RECEIVE for a in role.actions[start:end]):
            return False
        # Forwarding is only a first guess, which is best checked at once.
        if forwarding:
            return role.actions[end].kind in (CONFIRM, DENY)
        is_needed = self._concern.every_step or self._is_read(session)
        return not is_needed and role.actions[end].kind not in (PHASE, *SENDS)

    def _hastened(self, sketch: Sketch) -> list[Sketch] | None:
        """Take a step at once if waiting gives it no new way to go, and it disables nothing.

        A run that takes it later can take it first instead, and a run that never takes it can too.
        Neither changes what the other sessions can do, and the question sees the same or more.
        """
        for session in self.movers(sketch):
            role = self._sessions[session].role
            places = [Place(session, at) for at in role.block(sketch.positions[session])]
            receives = [place for place in places if sketch.action(place).kind == RECEIVE]
            if any(self._must_wait(sketch, place) for place in receives):
                continue
            if any(variable not in sketch.values[session] for variable in role.parameters):
                # The parameters of a session that has not started can be chosen at any time.
                return self._steps.with_parameters(sketch, session)
            if not all(self._is_harmless(sketch, place) for place in places):
                continue
            if any(map(sketch.peer, receives)):
                found = self._only_way(sketch, session) if len(places) == 1 else None
            else:
                found = self._every_way(sketch, session, receives)
            if found and self._makes_partner(sketch, found[0], session):
                # An attack on agreement may need this very step not to happen: now or never.
                return [*found, sketch._replace(stopped=sketch.stopped | {session})]
            if found:
                return found
        return None

    def _must_wait(self, sketch: Sketch, place: Place) -> bool:
        if self._concern.only_forwarding and not sketch.peer(place):
            return True
        return _may_receive_more(sketch, place)

    def _only_way(self, sketch: Sketch, session: int) -> list[Sketch] | None:
        """The step, if just one private message fits and it narrows nothing."""
        found = list(self._steps.of(sketch, session))
        return found if len(found) == 1 and found[0].is_as_general_as(sketch) else None

    def _every_way(
        self, sketch: Sketch, session: int, receives: list[Place]
    ) -> list[Sketch] | None:
        """The step with each choice of the agents it receives, if all go and narrow nothing."""
        named = [v for place in receives for v in sketch.action(place).variables if v.sort == AGENT]
        found = []
        for chosen in self._steps.choosing(sketch, session, list(dict.fromkeys(named))):
            outcomes = self._steps.of(chosen, session)
            after = next((each for each in outcomes if each.is_as_general_as(sketch)), None)
            if after is None:
                return None
            found.append(after)
        return found

    def _is_harmless(self, sketch: Sketch, place: Place) -> bool:
        """Whether the action can disable no step of another session."""
        action, learners = sketch.action(place), []
        if action.kind in SENDS and not sketch.peer(place):
            learners.append(INTRUDER)
        # The agent learns its fresh values too, but no other session has met those yet.
        if action.kind in (RECEIVE, INSERT):
            learners.append(self._sessions[place.session].agent)
        if any(self._is_touchy(sketch, learner, place.session) for learner in learners):
            return False
        peer = sketch.peer(place) if action.kind == RECEIVE else None
        # Another session of the agent might want the same private message.
        return peer is None or not any(
            rival.kind == RECEIVE
            for other in self._colleagues[place.session]
            for rival in _link_actions_left(sketch, other, peer)
        )

    def _makes_partner(self, before: Sketch, after: Sketch, session: int) -> bool:
        goal = self._concern.agreement
        if goal is None or self._sessions[session].role is not goal.partner:
            return False
        was, is_now = (
            sketch.positions[session] > 0 and all(v in sketch.values[session] for _, v in goal.on)
            for sketch in (before, after)
        )
        return is_now and not was

    def _waits_for_twin(self, sketch: Sketch, session: int) -> bool:
        """Equal sessions that have not started are interchangeable, so only the first starts."""
        if not self._reductions.symmetry:
            return False
        return any(
            sketch.positions[twin] == 0
            and twin not in sketch.stopped
            and sketch.values[twin] == sketch.values[session]
            for twin in self._twins[session]
        )

    def _is_touchy(self, sketch: Sketch, agent: Name, mover: int) -> bool:
        """Whether more knowledge could still stop some other session of the agent."""
        if self._concern.is_fragile and agent is self._concern.reader:
            return True
        others = self._played_by_intruder if agent is INTRUDER else self._colleagues[mover]
        return any(
            sketch.positions[other] <= self._last_fragile[other]
            and other != mover
            and other not in sketch.stopped
            for other in others
        )

    def _is_fragile(self, action: Action) -> bool:
        return action.kind == DENY or (action.kind == CONFIRM and self._compares(action))

    def _compares(self, action: Action) -> bool:
        claim = action.assertion
        return self._theory_has_equality or (claim is not None and EQUALITY in topics(claim))

    def _end(self, session: int) -> int:
        """Where a session's steps stop mattering to any other session.

        What is left sends no news, reaches no phase, and teaches its agent nothing that is used.
        Leaving it out disables no one. If the question needs the session to finish, those steps
        come last of all, where they are still enabled unless they are fragile or use a link.
        """
        played, concern = self._sessions[session], self._concern
        actions = played.role.actions
        if concern.every_step or not self._reductions.trailing:
            return len(actions)
        is_read = self._is_read(session)
        must_finish = played.role is concern.role
        echoes = [p for p in range(len(actions)) if self._spots_relays and is_echo(played.role, p)]
        end = 0
        for position, action in enumerate(actions):
            if action.kind == PHASE:
                end = max(end, position)
            elif (
                (action.kind in SENDS and position not in echoes)
                or (is_read and action.kind in (RECEIVE, INSERT))
                or (must_finish and (self._is_fragile(action) or action.private is not None))
            ):
                end = played.role.block(position).stop
        return end

    def _speaks_of_sending(self) -> bool:
        protocol = self._steps.protocol
        claims = [a.assertion for s in self._sessions for a in s.role.actions if a.assertion]
        found = [theory_topics(protocol.theory), *map(topics, [*claims, *self._steps.asked])]
        return any(SENT in each for each in found)

    def _may_be_used(self, session: int) -> bool:
        """Whether any check or send of the session's agent may depend on what it learns."""
        team = [self._sessions[index] for index in (session, *self._colleagues[session])]
        denies = any(action.kind == DENY for played in team for action in played.role.actions)
        return denies or self._is_read(session) or self._is_needy(session)

    def _is_read(self, session: int) -> bool:
        """Whether what the session learns may serve the question or another session."""
        is_watched = self._sessions[session].agent in (self._concern.reader, INTRUDER)
        return is_watched or any(map(self._is_needy, self._colleagues[session]))

    def _is_needy(self, session: int) -> bool:
        """Whether the session might use what other sessions of its agent learn."""
        if session not in self._needy:
            twins = self._twins[session]
            self._needy[session] = self._is_needy(twins[0]) if twins else self._needs(session)
        return self._needy[session]

    def _needs(self, session: int) -> bool:
        played = self._sessions[session]
        for position, action in enumerate(played.role.actions):
            if action.kind == CONFIRM or (action.kind == DENY and self._compares(action)):
                return True
            place = Place(session, position)
            if action.kind in SENDS and (action.assertion or not self._always_builds(place)):
                return True
        return False

    def _always_builds(self, place: Place) -> bool:
        played, agents = self._sessions[place.session], self._steps.protocol.agents
        given = {ID: played.agent, **dict(played.values)}
        chosen = [v for v in played.role.variables if v.sort == AGENT and v not in given]
        return len(agents) ** len(chosen) <= _MOST_CHOICES_TRIED and all(
            self._steps.builds_alone(place, {**given, **dict(zip(chosen, choice, strict=True))})
            for choice in product(agents, repeat=len(chosen))
        )


def _may_receive_more(sketch: Sketch, place: Place) -> bool:
    """Whether waiting could give a receive a message that it cannot have now."""
    action, bound = sketch.action(place), sketch.values[place.session]
    if action.private is not None and substitute(action.private, bound).free:
        return True
    peer = sketch.peer(place)
    if peer is None:
        return any(v not in bound and v.sort != AGENT for v in action.variables)
    agent = sketch.protocol.sessions[place.session].agent
    return any(
        send.kind in SENDS
        and (send.term is not None or action.term is None)
        and (send.assertion is not None or action.assertion is None)
        for index, session in enumerate(sketch.protocol.sessions)
        if session.agent is peer
        for send in _link_actions_left(sketch, index, agent)
    )


def _link_actions_left(sketch: Sketch, session: int, peer: Name) -> Iterator[Action]:
    """The actions ahead of a session that may use its link with `peer`."""
    for action in sketch.protocol.sessions[session].role.actions[sketch.positions[session] :]:
        if action.private is not None:
            other_end = substitute(action.private, sketch.values[session])
            if other_end is peer or other_end.free:
                yield action
