"""Saying what stops a session."""

from __future__ import annotations

from smtassert.analysis.reachability.claims import Claim
from smtassert.analysis.reachability.sketches import Place, Sketch, carried
from smtassert.analysis.reachability.steps import Steps
from smtassert.errors import InternalError
from smtassert.protocol.roles import DENY, PHASE, RECEIVE, SENDS
from smtassert.protocol.runs import diagnose
from smtassert.protocol.states import Obstacle, State
from smtassert.syntax.nodes import Node
from smtassert.syntax.substitution import substitute
from smtassert.syntax.terms import AGENT, INTRUDER


def obstacle_of(steps: Steps, sketch: Sketch, state: State, session: int) -> Obstacle:
    """Why the session takes no step, with the agents that look most honest.

    `state` ends the sketch's ground run. What is not yet received keeps its variable's name.
    """
    role = sketch.protocol.sessions[session].role
    agents = [variable for variable in state.unchosen(session) if variable.sort == AGENT]
    sketch = steps.choosing(sketch, session, agents)[0]
    sketch = steps.with_parameters(sketch, session)[0]
    shown = {**state.values[session], **{v: sketch.values[session][v] for v in agents}}
    for position in role.block(sketch.positions[session]):
        shown |= {v: sketch.protocol.fresh_name(session, v) for v in role.actions[position].fresh}
        after = next(steps.acting(sketch, session), None)
        if after is None:
            obstacle = _blocking(steps, sketch, Place(session, position))
            what = obstacle.what and substitute(obstacle.what, shown)
            return diagnose(state, obstacle._replace(what=what))
        sketch = after
    raise InternalError(f"nothing stops {sketch.protocol.session_label(session)}")


def _blocking(steps: Steps, sketch: Sketch, place: Place) -> Obstacle:
    action, sessions = sketch.action(place), sketch.protocol.sessions
    agent = sessions[place.session].agent
    if action.kind == PHASE:
        return Obstacle(*place, "waiting", sessions[sketch.late_for(action.name)[0]].agent)
    if action.kind == DENY:
        return Obstacle(*place, "derivable", agent, action.assertion)
    if action.kind == RECEIVE and (peer := sketch.peer(place)):
        return Obstacle(*place, "waiting", peer, action.parts[0])
    missing: list[Node] = []
    if action.kind == RECEIVE:
        agent, chosen = INTRUDER, steps.choosing(sketch, place.session, action.variables)[0]
        for term in carried(action):
            wanted = substitute(term, chosen.values[place.session])
            missing += [] if any(steps.intruder.deriving(chosen, [wanted])) else [term]
    elif action.kind in SENDS:
        chosen = sketch.with_fresh_values(place)
        claims = [Claim(agent, term, place.session) for term in carried(action)]
        missing += [c.pattern for c in claims if not any(steps.claims.meeting(chosen, c))]
    return Obstacle(*place, "underivable", agent, missing[0] if missing else action.parts[-1])
