"""The reference: every ground run, found by trying every value on the step relation."""

from functools import partial
from itertools import product

from smtassert.check.runs.breaches import breach, finished_honest
from smtassert.check.runs.moves import intruder_moves, moves
from smtassert.check.runs.states import Step, initial_state
from smtassert.check.twins.views import Viewer
from smtassert.model.actions import vars_in
from smtassert.model.goals import NeverDerivable, Secret
from smtassert.syntax.assertions import And
from smtassert.syntax.nodes import walk
from smtassert.syntax.terms import (
    AGENT,
    INTRUDER,
    NONCE,
    PAIR,
    TERM,
    Name,
    Term,
    apply,
    has_sort,
    tuple_of,
)


class TooManyError(Exception):
    """The protocol has more runs than are worth listing."""


def reachable_states(protocol, most_attempts):
    """Exact without term variables. Those take the terms at hand and a few pairs."""
    return [state for state, _ in _runs(protocol, most_attempts, lambda _: ())]


def all_views(protocol, most_attempts):
    """The key of each run's view, with its number of visible steps."""
    viewer, views = Viewer(protocol), {}
    for _, seen in _runs(protocol, most_attempts, lambda seen: seen):
        terms = viewer.start
        for event in seen:
            terms = viewer.learnt(terms, event)
        views[viewer.view(seen, terms).key] = len(seen)
    return views


def is_exact(*protocols):
    """Whether the listing tries every value that matters."""
    roles = [session.role for protocol in protocols for session in protocol.sessions]
    actions = [action for role in roles for action in role.action_at.values()]
    made = {action.into for action in actions}
    return all(v.sort != TERM or v in made for role in roles for v in role.variables)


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
    for agent in protocol.agents:
        claim = And.of(nameable(state.knowledge[agent].assertions))
        goals.append(NeverDerivable(name="all assertions", what=claim, agent=agent))
    return goals


def can_complete(states):
    return any(all(map(state.is_finished, range(len(state.positions)))) for state in states)


def is_vacuous(states, role):
    sessions = range(len(states[0].positions))
    all_finish = all(any(state.is_finished(session) for state in states) for session in sessions)
    return not all_finish or not any(finished_honest(state, role) for state in states)


def _runs(protocol, most_attempts, remembered):
    """States with their visible events. Runs that agree in what is `remembered` count once."""
    found, met, attempts = [(initial_state(protocol), ())], set(), iter(range(most_attempts))

    def attempted(options):
        for option in options:
            if next(attempts, None) is None:
                raise TooManyError
            yield option

    for state, seen in found:
        for _, after, events in attempted(_moves(state, attempted)):
            longer = (*seen, *[event for event in events if event.on_network])
            if (key := (_key(after), remembered(longer))) not in met:
                met.add(key)
                found.append((after, longer))
    return found


def _key(state):
    values = tuple(frozenset(bound.items()) for bound in state.values)
    boards = tuple(map(frozenset, state.boards.values()))
    others = state.links, state.spent, state.closed, state.passed, state.started
    return state.positions, values, boards, *map(frozenset, others)


def _moves(state, attempted):
    def deliveries(session, now, _, position):
        message = now.role(session).at(position).message(now.values[session])
        return attempted(_choices(now, session, vars_in(message)))

    for session in range(len(state.positions)):
        yield from moves(state, session, partial(deliveries, session))
    posts = [
        Step(session, tuple(values.items()), entitlement=position)
        for (session, position), action in state.protocol.entitlements.items()
        if action.term and (session, position) not in state.spent
        for values in attempted(_choices(state, session, vars_in([action.term])))
    ]
    yield from intruder_moves(state, posts)


def _choices(state, session, variables):
    for values in product(*[_values(state, session, v, variables) for v in variables]):
        yield dict(zip(variables, values, strict=True))


def _values(state, session, variable, chosen_with):
    protocol = state.protocol
    if variable.sort == AGENT:
        return protocol.agents
    bound = [value for values in state.values for value in values.values()]
    new = [_made(protocol, session, other) for other in chosen_with if other.sort != AGENT]
    new = new[: new.index(_made(protocol, session, variable)) + 1]
    names = [*protocol.signature.names.values(), *protocol.constants]
    held = walk(*state.knowledge[INTRUDER].terms, *[link.term for link in state.links if link.term])
    found = [*names, *walk(*bound), *new, *held]
    found += [apply(PAIR, protocol.agents[0], new[-1]), apply(PAIR, new[-1], new[-1])]
    return [t for t in dict.fromkeys(found) if isinstance(t, Term) and has_sort(t, variable.sort)]


def _made(protocol, session, variable):
    number = 100 * session + protocol.sessions[session].role.variables.index(variable)
    return protocol.made_name(NONCE if variable.sort == TERM else variable.sort, number)
