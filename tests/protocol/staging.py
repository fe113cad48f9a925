"""Small protocols, and steps through them, in a few words."""

from smtassert import schema
from smtassert.check.kernel.proof import Sequent
from smtassert.check.runs.runs import Run
from smtassert.check.runs.states import Obstacle, Step
from smtassert.prover import derivable
from smtassert.search.diagnosis import diagnose, extended
from smtassert.syntax.reader import Reader
from smtassert.syntax.terms import KEY, KEY_PAIR, NONCE, Name

SORTS = {"a": "agent", "b": "agent", "x": "nonce", "y": "nonce", "j": "key", "e": "key_pair"}
SORTS |= {"t": "term", "u": "term"}
DECLARATIONS = {
    "agents": ["A", "B", "C"],
    "constants": ["c", "d"],
    "nonces": ["m", "n"],
    "keys": ["k"],
    "functions": {"h": 1},
    "predicates": {"p": 1, "q": 1},
    "goals": [{"name": "runs", "kind": "executable"}],
}


def act(action, term=None, assertion=None, **fields):
    given = {"action": action, "term": term, "assertion": assertion, **fields}
    return {field: value for field, value in given.items() if value is not None}


def local(action, assertion, **fields):
    return act(action, None, assertion, **fields)


def on_box(action, term=None, **fields):
    return act(action, term, board="box", **fields)


def or_else(guard, *actions):
    return {**guard, "else": list(actions)}


def collect(pattern, term, form="sum", **fields):
    return on_box("collect", term, pattern=pattern, into="t", **{"as": form}, **fields)


def role(*actions, variables=""):
    """The variables are letters, with the sorts in SORTS."""
    return {"variables": {name: SORTS[name] for name in variables}, "actions": list(actions)}


def start(roles=None, **fields):
    """The empty run. Without `sessions`, each role is named after the agent that plays it once."""
    fields.setdefault("sessions", [{"role": name, "agent": name} for name in roles])
    return Run.start(schema.from_dict({**DECLARATIONS, "roles": roles, **fields}))


def read(protocol, text):
    made = [protocol.made_name(sort, 1) for sort in (NONCE, KEY, KEY_PAIR)]
    scope = {**protocol.fresh_names, **{name.text: name for name in made}}
    return Reader(protocol.signature).expression(text, scope)


def step(run, session, **values):
    """Sessions count from 1, as in fresh names and messages."""
    variables = {var.name: var for var in run.protocol.sessions[session - 1].role.variables}
    choices = [(variables[name], read(run.protocol, text)) for name, text in values.items()]
    return Step(session - 1, tuple(choices))


def take(run, session, **values):
    return extended(run, step(run, session, **values))


def entitled(run, session, position, **values):
    """The intruder's step for a corrupt session. Positions count from 0."""
    action = run.protocol.entitlements[session - 1, position]
    variables = {var.name: var for var in action.variables}
    choices = [(variables[name], read(run.protocol, text)) for name, text in values.items()]
    return Step(session - 1, tuple(choices), entitlement=position)


def value(run, session, name):
    values = run.state.values[session - 1]
    return next((repr(term) for var, term in values.items() if var.name == name), None)


def take_all(run, *sessions):
    for session in sessions:
        run = take(run, session)
    return run


def blocked(run, session, **values):
    """The cause, the agent and the term or assertion that block a step, or None."""
    obstacle = run.attempt(step(run, session, **values))
    if not isinstance(obstacle, Obstacle):
        return None
    obstacle = diagnose(run.state, obstacle)
    return obstacle.cause, obstacle.agent.text, obstacle.what and repr(obstacle.what)


def derives(run, agent, text):
    knowledge = run.state.knowledge[Name(agent, "agent")]
    return derivable(Sequent(knowledge, read(run.protocol, text)))
