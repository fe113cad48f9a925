"""The step relation over ground runs, which every reported run is replayed by.

Each action has one function, in `messages`, `local` or `boards`. Here they are put together into
steps. Nothing here searches or takes a short cut.
"""

from __future__ import annotations

from collections.abc import Collection
from typing import assert_never

from smtassert.check.runs import boards, local, messages
from smtassert.check.runs.states import Event, Obstacle, State, Step, Values
from smtassert.check.runs.turns import Choice, Result, Turn, bind, give
from smtassert.errors import StepError
from smtassert.model import actions
from smtassert.model.actions import DEADLINE, Post
from smtassert.model.roles import ID
from smtassert.syntax.assertions import Assertion
from smtassert.syntax.nodes import walk
from smtassert.syntax.substitution import substitute
from smtassert.syntax.terms import INTRUDER, Atom, Name, Term, Var, has_sort, is_numeral

# The obstacles of a guard that does not pass. At any other, its else-branch must wait too.
_FAILURES = ("underivable", "derivable", "unmatched", "present")


def attempt(state: State, step: Step) -> tuple[State, tuple[Event, ...]] | Obstacle:
    """The state after a step and the step's events, or what blocks it.

    Raises `StepError` for an ill-formed step, and `BoundReached` if the prover cannot tell.
    """
    if step.deadline:
        return _pass_deadline(state, step.deadline)
    if not 0 <= step.session < len(state.protocol.sessions):
        raise StepError(f"there is no session {step.session + 1}")
    _check_values(state, step)
    if step.entitlement is not None:
        outcome = _take_entitlement(state, step, step.entitlement)
        return outcome if isinstance(outcome, Obstacle) else (outcome[0], (outcome[1],))
    _check_form(state, step)
    return _take_actions(state, step)


def _take_actions(state: State, step: Step) -> tuple[State, tuple[Event, ...]] | Obstacle:
    session, choice = step.session, Choice(dict(step.choices), step.taken)
    state = start(state, session, choice.values)
    if state.is_over(session):
        return Turn(state, session).blocked("late")
    events: list[Event] = []
    while not events or goes_on(state, session):
        outcome = perform(state, session, choice)
        if isinstance(outcome, Obstacle):
            return outcome
        state, event = outcome
        events.append(event)
    if step.otherwise not in (None, next((e.position for e in events if e.failed), None)):
        return Obstacle(session, step.otherwise, "passes", state.agent(session))
    sources = [event.source for event in events]
    if not all(place in sources for place in step.taken):
        return Obstacle(session, events[0].position, "mischosen", state.agent(session))
    return state, tuple(events)


def start(state: State, session: int, values: Values) -> State:
    """Before a session's first step: binds its open parameters to these values, and notes it."""
    if state.positions[session] > 0:
        return state
    written = state.protocol.sessions[session]
    state = bind(state, session, {v: values[v] for v in open_parameters(state, session)})
    if written.agent is None:
        state = give(state, state.agent(session), tuple(value for _, value in written.values))
    return state._replace(started=(*state.started, session))


def open_parameters(state: State, session: int) -> list[Var]:
    if state.positions[session] > 0:
        return []
    return [v for v in state.role(session).parameters if v not in state.values[session]]


def perform(state: State, session: int, choice: Choice = Choice()) -> Result:  # noqa: B008
    """One action of a session that has started. A guard that fails leads to its else-branch."""
    turn, else_of = Turn(state, session, choice), state.role(session).else_of
    outcome, position = _row(turn), turn.position + 1
    if isinstance(outcome, Obstacle):
        if turn.position not in else_of or outcome.cause not in _FAILURES:
            return outcome
        outcome, position = (state, _failure(turn)), else_of[turn.position]
    state, event = outcome
    positions = (*state.positions[:session], position, *state.positions[session + 1 :])
    return state._replace(positions=positions), event


def goes_on(state: State, session: int) -> bool:
    """Whether the session's next action is atomic with the one that it has just taken."""
    action = state.role(session).at(state.positions[session])
    return action is not None and action.atomic


def _row(turn: Turn) -> Result:
    match action := turn.action:
        case actions.Send():
            return messages.send(turn, action)
        case actions.Receive():
            return messages.receive(turn, action)
        case actions.Confirm() | actions.Deny():
            return local.check(turn, action)
        case actions.Match():
            return local.match(turn, action)
        case actions.Insert():
            return local.insert(turn, action)
        case actions.Record():
            return local.record(turn, action)
        case actions.Phase():
            return local.phase(turn, action)
        case actions.Post():
            return boards.post(turn, action)
        case actions.Read():
            return boards.read(turn, action)
        case actions.Close():
            return boards.written(turn.state, turn.event())
        case actions.Collect():
            return boards.collect(turn, action)
        case _:
            assert_never(action)


def _failure(turn: Turn) -> Event:
    """It shows what the guard asked about: its assertion, its term, or a read's pattern."""
    asked = turn.filled(turn.action.parts[0])
    if isinstance(asked, Assertion):
        return turn.event(None, asked, failed=True)
    assert isinstance(asked, Term)
    return turn.event(asked, failed=True)


def _pass_deadline(state: State, name: str) -> tuple[State, tuple[Event, ...]]:
    if name not in state.protocol.deadlines:
        raise StepError(f"there is no deadline '{name}'")
    if name in state.passed:
        raise StepError(f"the deadline '{name}' has passed already")
    event = Event(-1, -1, DEADLINE, INTRUDER, name=name)
    return state._replace(passed=state.passed | {name}), (event,)


def _take_entitlement(state: State, step: Step, position: int) -> Result:
    protocol, place = state.protocol, (step.session, position)
    label, action = protocol.session_label(step.session), protocol.entitlements.get(place)
    if action is None:
        raise StepError(f"{label} entitles the intruder to no such post or close")
    if place in state.spent:
        return Obstacle(*place, "spent", INTRUDER)
    _check_choices(label, step, action.variables, action.variables)
    term = substitute(action.term, dict(step.choices)) if isinstance(action, Post) else None
    is_hidden = not protocol.is_seen(action.board)
    event = Event(*place, action.kind, INTRUDER, term, name=action.board, is_hidden=is_hidden)
    supplied = messages.supply(state._replace(spent=state.spent | {place}), event)
    if isinstance(supplied, Obstacle):
        return supplied
    return boards.written(supplied, event._replace(is_entitlement=True))


def _check_form(state: State, step: Step) -> None:
    protocol, session = state.protocol, step.session
    label, role = protocol.session_label(session), state.role(session)
    if not protocol.runs(session):
        raise StepError(f"{label} does not run, as its agent is corrupt")
    if state.is_finished(session):
        raise StepError(f"{label} has finished")
    if role.at(state.positions[session]) is None:
        raise StepError(f"{label} has ended in an else-branch")
    positions, needed = role.step(state.positions[session]), open_parameters(state, session)
    if step.otherwise is not None and not (
        step.otherwise in positions and step.otherwise in role.else_of
    ):
        raise StepError(f"{label} has no such guard with an 'else' in this step")
    bound = [variable for position in positions for variable in role.chosen_at(position)]
    allowed = [*needed, *[variable for variable in bound if variable not in state.values[session]]]
    _check_choices(label, step, needed, allowed)
    if not protocol.is_honest(agent := dict(step.choices).get(ID, ID)):
        raise StepError(f"{label} is played by an honest agent, and {agent!r} is not one")


def _check_choices(
    label: str, step: Step, needed: Collection[Var], allowed: Collection[Var]
) -> None:
    given = {variable for variable, _ in step.choices}
    if len(given) < len(step.choices) or not set(needed) <= given <= set(allowed):
        names = ", ".join(sorted({variable.name for variable in allowed})) or "nothing"
        raise StepError(f"{label} needs values for exactly: {names}")


def _check_values(state: State, step: Step) -> None:
    for variable, value in step.choices:
        if value.free or not has_sort(value, variable.sort):
            raise StepError(f"{variable.name} takes a ground {variable.sort}, not {value!r}")
        for node in walk(value):
            if isinstance(node, Atom) or (isinstance(node, Name) and not _is_known(state, node)):
                raise StepError(f"{node!r} is not a name of this protocol")


def _is_known(state: State, name: Name) -> bool:
    protocol = state.protocol
    known = protocol.signature.names.get(name.text) or protocol.fresh_names.get(name.text)
    return name in (known, INTRUDER) or is_numeral(name) or protocol.is_made(name)
