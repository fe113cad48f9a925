"""When a delivery can wait until its session next moves, with no other session the wiser.

A delivery adds to what its agent knows, and so may matter to that agent's other sessions. All that
is delivered is derivable by the intruder. So a check that comes out the same with the agent's own
knowledge, and with the intruder's and every key added, comes out the same whatever is delivered.
"""

from __future__ import annotations

from collections import Counter

from smtassert.kernel.proof import Knowledge, Sequent
from smtassert.protocol.knowledge import learn
from smtassert.protocol.model import Protocol
from smtassert.protocol.roles import CONFIRM, DENY, ID, INSERT, PHASE, RECEIVE, SENDS, Session
from smtassert.protocol.states import Obstacle, State
from smtassert.protocol.steps import perform
from smtassert.prover import decided
from smtassert.syntax.assertions import Assertion
from smtassert.syntax.nodes import Node
from smtassert.syntax.terms import INTRUDER, Name, Term, inverse


class Postponement:
    def __init__(self, protocol: Protocol) -> None:
        counts = Counter(session.agent for session in protocol.sessions)
        self._protocol = protocol
        self._hurried = {
            session.agent
            for session in protocol.sessions
            if counts[session.agent] > 1 and _checks_as_it_chooses(session)
        }
        self._all_names: Knowledge | None = None

    def allows(self, state: State, session: int) -> bool:
        """Whether the session's next step is deliveries alone, and brings it to no barrier."""
        chosen, actions = self._protocol.sessions[session], state.next_actions(session)
        following = chosen.role.actions[state.positions[session] + len(actions) :][:1]
        return (
            chosen.agent not in self._hurried
            and all(action.kind == RECEIVE and not action.private for action in actions)
            and all(action.kind != PHASE for action in following)
        )

    def is_unnoticed(self, state: State, session: int) -> bool:
        """Whether the session's next step is enabled, or not, whatever is postponed for others."""
        agent = self._protocol.sessions[session].agent
        if not any(
            other.agent is agent and index != session and self._may_postpone(state, index)
            for index, other in enumerate(self._protocol.sessions)
        ):
            return True
        actions = state.next_actions(session)
        if all(action.kind in (RECEIVE, INSERT) for action in actions):
            return True
        for action in actions:
            outcome = perform(state, session)
            is_blocked = isinstance(outcome, Obstacle)
            if action.kind in (CONFIRM, DENY):
                claim = action.message(state.values[session])[1]
                if not self._is_settled(state, agent, claim, is_blocked == (action.kind == DENY)):
                    return False
            if isinstance(outcome, Obstacle):
                return action.kind not in SENDS or self._is_settled(
                    state, agent, outcome.what, False
                )
            state = outcome[0]
        return True

    def _may_postpone(self, state: State, session: int) -> bool:
        return not state.is_finished(session) and self.allows(state, session)

    def _is_settled(self, state: State, agent: Name, what: Node | None, is_derived: bool) -> bool:
        """Whether no delivery changes whether the agent derives this."""
        if not isinstance(what, Assertion):
            return False
        own, theirs = state.knowledge[agent], state.knowledge[INTRUDER]
        if is_derived:
            return decided(Sequent(own, what)) is True
        most = learn(self._every_name(), theirs.terms, (*own.assertions, *theirs.assertions))
        return decided(Sequent(most, what)) is False

    def _every_name(self) -> Knowledge:
        if self._all_names is None:
            protocol = self._protocol
            names: list[Term] = [*protocol.signature.names.values(), *protocol.makers]
            for agent in protocol.agents:
                names += protocol.initial_knowledge(agent).terms
            terms = (*names, *map(inverse, names))
            self._all_names = learn(Knowledge(terms, (), protocol.theory, seal=False))
        return self._all_names


def _checks_as_it_chooses(session: Session) -> bool:
    """Whether a step that receives, or picks an agent, also does something that can be blocked."""
    role, fixed = session.role, {ID, *dict(session.values)}
    for position, action in enumerate(role.actions):
        kinds = {role.actions[index].kind for index in role.block(position)}
        chooses = RECEIVE in kinds or (position == 0 and not fixed.issuperset(role.parameters))
        if not action.atomic and chooses and not kinds <= {RECEIVE, INSERT}:
            return True
    return False
