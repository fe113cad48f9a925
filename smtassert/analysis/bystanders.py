"""Proving a privacy goal by absorbing bystanders: choosing them, and searching the core.

The choice is a guess. `check.absorption` checks that it is sound, and a poor one only makes the
core fail.
"""

from __future__ import annotations

from functools import cache

from smtassert import bounds
from smtassert.analysis.outcomes import Outcome, Search
from smtassert.budget import checkpoint, share
from smtassert.check.absorption import Absorption, absorption, required_bystanders
from smtassert.errors import BoundReached, ProofError, UndecidedError
from smtassert.model.goals import Indistinguishable, PrivacyGoal
from smtassert.model.protocols import Protocol
from smtassert.model.verdicts import HOLDS, UNKNOWN
from smtassert.search.shortcuts import ABSORPTION, Shortcuts, switched_off
from smtassert.syntax.nodes import Node, walk
from smtassert.syntax.terms import INTRUDER, Name


def absorb(protocol: Protocol, goal: PrivacyGoal, search: Search) -> Outcome:
    """A `holds` for every count. Raises `BoundReached`, with what is in the way."""
    if ABSORPTION.name in switched_off():
        raise BoundReached(f"the shortcut '{ABSORPTION.name}' is switched off")
    required = required_bystanders(protocol)
    try:
        least = absorption(protocol, goal, required)
    except ProofError as error:
        raise BoundReached(f"the intruder cannot play the further sessions: {error}") from None
    most = _with_all_bystanders(protocol, goal, required)
    is_worth_trying = most and most.bystanders != least.bystanders
    found = _proved_at_once(most, search) if most and is_worth_trying else None
    if outcome := found or proved_by(least, search):
        return outcome
    raise BoundReached("the goal fails if the intruder plays the further sessions")


def absorb_if_large(protocol: Protocol, goal: PrivacyGoal, search: Search) -> Outcome | None:
    """The same for a finite protocol, if many sessions are absorbed and the core holds at once."""
    is_long = len(protocol.sessions) >= bounds.FEWEST_SESSIONS_FOR_ABSORPTION
    if not is_long or not Shortcuts(protocol, goal).allow(ABSORPTION):
        return None
    most = _with_all_bystanders(protocol, goal, ())
    absorbed = [s for s in protocol.sessions if most and s.agent in most.bystanders]
    is_large = len(absorbed) >= bounds.FEWEST_SESSIONS_ABSORBED
    return _proved_at_once(most, search) if most and is_large else None


def proved_by(reduced: Absorption, search: Search) -> Outcome | None:
    """The `holds` of the whole protocol, if the two sides of the core look alike."""
    first, second = reduced.core
    core = search(first, Indistinguishable(name=reduced.goal.name, sessions=second.sessions))
    if core.verdict == UNKNOWN:
        raise BoundReached(core.reason or "the search of the core is open")
    taken = (*core.shortcuts, ABSORPTION.name)
    whole = Outcome(reduced.protocol, reduced.goal, HOLDS, certificate=reduced, shortcuts=taken)
    return whole if core.verdict == HOLDS else None


def _proved_at_once(reduced: Absorption, search: Search) -> Outcome | None:
    try:
        with share(bounds.SECONDS_FOR_A_GUESSED_CORE):
            return proved_by(reduced, search)
    except UndecidedError:
        checkpoint()
        return None


def _with_all_bystanders(
    protocol: Protocol, goal: PrivacyGoal, required: tuple[Name, ...]
) -> Absorption | None:
    """Absorb each agent that can be absorbed, and that seems to share no secret with the rest."""

    @cache
    def tried(*agents: Name) -> Absorption | None:
        checkpoint()
        try:
            return absorption(protocol, goal, (*required, *agents))
        except ProofError:
            return None

    playing = dict.fromkeys(session.agent for session in protocol.sessions)
    left_out = (None, INTRUDER, *required, *protocol.corrupt, *getattr(goal, "agents", ()))
    chosen = [agent for agent in playing if agent and agent not in left_out]
    while True:
        relied_on = _relied_on(protocol, (*required, *chosen))
        kept = [agent for agent in chosen if relied_on.isdisjoint(_secrets(protocol, agent))]
        if kept == chosen:
            if whole := tried(*chosen):
                return whole
            kept = [agent for agent in chosen if tried(agent)]
        if kept == chosen:
            return None
        chosen = kept


def _relied_on(protocol: Protocol, bystanders: tuple[Name, ...]) -> set[Node]:
    """What the other sessions mention."""
    others = [s for s in protocol.sessions if s.agent not in (*bystanders, *protocol.corrupt)]
    actions = [a for role in {s.role for s in others} for a in role.action_at.values()]
    values = [value for session in others for _, value in session.values]
    return set(walk(*values, *[part for action in actions for part in action.parts]))


def _secrets(protocol: Protocol, agent: Name) -> list[Node]:
    """What the intruder would gain from the agent, whose name stands for its keys."""
    if not protocol.is_honest(agent):
        return []
    held = [*protocol.holdings.get(agent, protocol.common).terms]
    held += [value for s in protocol.sessions if s.agent is agent for _, value in s.values]
    public = {*protocol.constants, *protocol.agents, *protocol.common.terms}
    return [agent, *[term for term in held if term not in public]]
