"""Short ways to state two sides, and runs of them."""

from declarations import NAMES

from smtassert.algebra.matching import matches
from smtassert.check.runs.moves import moves
from smtassert.check.runs.runs import Run
from smtassert.check.runs.states import Step
from smtassert.model.sides import sides
from smtassert.schema import from_dict
from smtassert.search.equivalence.confirmation import compare_runs, confirm
from smtassert.syntax.reader import Reader


def act(kind, term=None, assertion=None, **fields):
    action = {"action": kind, "term": term, "assertion": assertion, **fields}
    return {name.rstrip("_"): value for name, value in action.items() if value is not None}


def send(term=None, assertion=None, **fields):
    return act("send", term, assertion, **fields)


def receive(term=None, assertion=None, **fields):
    return act("receive", term, assertion, **fields)


def role(*actions, **variables):
    return {"variables": variables, "actions": list(actions)}


def session(text, **values):
    """Written as "agent role"."""
    return {**dict(zip(("agent", "role"), text.split(), strict=True)), "with": values}


def comparing(roles, left, right, **fields):
    """The schema whose goal is that these sessions look alike."""
    left, right = ([session(s) if isinstance(s, str) else s for s in own] for own in (left, right))
    goal = {"name": "alike", "kind": "indistinguishable", "sessions": right}
    return {**NAMES, **fields, "roles": roles, "sessions": left, "goals": [goal]}


def sides_of(schema):
    protocol = from_dict(schema)
    return sides(protocol, protocol.goals[-1])


def played(protocol, *script):
    """Each item is a session's number from 0, with the term delivered to it if any, or a step."""
    run = Run.start(protocol)
    made = [protocol.made_name(sort, n) for sort in ("nonce", "key") for n in (1, 2)]
    scope = {**protocol.fresh_names, **{name.text: name for name in made}}
    for item in script:
        if not isinstance(item, Step):
            index, *texts = item if isinstance(item, tuple) else (item,)
            terms = [Reader(protocol.signature).term(text, scope) for text in texts]
            item = _step(run.state, index, terms)
        run = run.then(item)
    return run


def _step(state, index, terms):
    protocol = state.protocol
    for place, action in protocol.entitlements.items():
        if place[0] == index and place not in state.spent:
            values = next(matches(action.term, terms[0])) if terms else {}
            return Step(index, tuple(values.items()), entitlement=place[1])

    def deliver(state, events, message):
        pattern, _ = message
        return matches(pattern, terms[sum(e.is_delivery for e in events)]) if pattern else [{}]

    return next(moves(state, index, deliver)).step


def judged(schema, *script, alone=0):
    both = sides_of(schema)
    return confirm(both, alone, played(both[alone], *script))


def message_lists(first, second, **fields):
    """The schema in which A sends the one list or the other."""
    roles = {
        name: role(*[send(message) if isinstance(message, str) else message for message in own])
        for name, own in (("first", first), ("second", second))
    }
    return comparing(roles, ["A first"], ["A second"], **fields)


def judged_lists(first, second, **fields):
    return judged(message_lists(first, second, **fields), *[0] * len(first))


def compared_lists(first, second, **fields):
    both = zip(sides_of(message_lists(first, second, **fields)), (first, second), strict=True)
    return compare_runs(*[played(side, *[0] * len(own)) for side, own in both])
