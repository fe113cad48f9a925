"""The reference: every ground run, found by trying every value on the step relation."""

from itertools import product

from smtassert.protocol.breaches import breach, finished_honest
from smtassert.protocol.goals import NeverDerivable, Secret
from smtassert.protocol.states import Obstacle, Step, initial_state
from smtassert.protocol.steps import attempt
from smtassert.syntax.assertions import And
from smtassert.syntax.nodes import walk
from smtassert.syntax.terms import (
    AGENT,
    INTRUDER,
    KEY,
    NONCE,
    PAIR,
    TERM,
    Name,
    Term,
    apply,
    tuple_of,
)


class TooManyError(Exception):
    """The protocol has more runs than are worth listing."""


def reachable_states(protocol, most_attempts):
    """Exact without term variables. Those take the terms at hand and a few pairs."""
    start = initial_state(protocol)
    states, seen, attempts = [start], set(), 0
    for state in states:
        for session in range(len(protocol.sessions)):
            for step in () if state.is_finished(session) else _steps(state, session):
                attempts += 1
                if attempts > most_attempts:
                    raise TooManyError
                outcome = attempt(state, step)
                if not isinstance(outcome, Obstacle) and _key(outcome[0]) not in seen:
                    seen.add(_key(outcome[0]))
                    states.append(outcome[0])
    return states


def is_broken(states, goal):
    return any(breach(state, goal) for state in states)


def goals_broken_by(state):
    """Goals that ask for all that a state has at once, so that few other runs break them."""
    protocol = state.protocol

    def nameable(nodes):
        return [
            node
            for node in nodes
            if not any(isinstance(n, Name) and protocol.is_made(n) for n in walk(node))
        ]

    everything = tuple_of(nameable(state.knowledge[INTRUDER].terms))
    roles = [role for role in protocol.roles if finished_honest(state, role)]
    goals = [Secret(name="all terms", term=everything, role=role) for role in (None, *roles)]
    for agent, knowledge in state.knowledge.items():
        claim = And.of(nameable(knowledge.assertions))
        goals.append(NeverDerivable(name="all assertions", what=claim, agent=agent))
    return goals


def can_complete(states):
    return any(all(map(state.is_finished, range(len(state.positions)))) for state in states)


def is_vacuous(states, role):
    sessions = range(len(states[0].positions))
    all_finish = all(any(state.is_finished(session) for state in states) for session in sessions)
    return not all_finish or not any(finished_honest(state, role) for state in states)


def _key(state):
    return state.positions, tuple(frozenset(bound.items()) for bound in state.values), state.links


def _steps(state, session):
    variables = state.unchosen(session)
    for values in product(
        *[_values(state, session, variable, variables) for variable in variables]
    ):
        yield Step(session, tuple(zip(variables, values, strict=True)))


def _values(state, session, variable, chosen_with):
    protocol = state.protocol
    if variable.sort == AGENT:
        return protocol.agents
    bound = [value for values in state.values for value in values.values()]
    new = [_made(protocol, session, other) for other in chosen_with if other.sort != AGENT]
    new = new[: new.index(_made(protocol, session, variable)) + 1]
    names = [
        *protocol.signature.names.values(),
        *protocol.constants,
        *protocol.fresh_names.values(),
    ]
    found = [*names, *walk(*bound), *new]
    if variable.sort != TERM:
        return [n for n in dict.fromkeys(found) if isinstance(n, Name) and n.sort == variable.sort]
    found += walk(
        *state.knowledge[INTRUDER].terms, *[link.term for link in state.links if link.term]
    )
    found += [apply(PAIR, protocol.agents[0], new[-1]), apply(PAIR, new[-1], new[-1])]
    return [term for term in dict.fromkeys(found) if isinstance(term, Term)]


def _made(protocol, session, variable):
    number = 100 * session + protocol.sessions[session].role.variables.index(variable)
    return protocol.made_name(KEY if variable.sort == KEY else NONCE, number)
