"""The tiny protocol of a seed, with one goal."""

import json
from itertools import islice
from random import Random

from . import goals, paths, plots
from .drafts import Draft, words
from .features import FEATURES
from .promise import promise_of
from .rewriting import is_well_formed, open_counts, tidied, written_out

SAFETY = ("secret", "never_derivable", "agreement", "correspondence", "verifiability")
_DRAFTS = 3
_MOST_ATTEMPTS = 5000


def schema_of(seed, required=(), kinds=None):
    """`required` names features to switch on, and `kinds` the kinds of goal to choose from."""
    random = Random(seed)
    weights = [weight for weight, _ in FEATURES.values()]
    drawn = random.choices(list(FEATURES), weights, k=random.choice((1, 2, 2, 2, 3, 3)))
    names = [name for name in FEATURES if name in (*drawn, *required)]
    attempts = filter(None, (_attempt(random, names) for _ in range(_MOST_ATTEMPTS)))
    fitting = (s for s in attempts if not kinds or s["goals"][0]["kind"] in kinds)
    best = (-1, None)
    for schema in islice(filter(is_well_formed, fitting), _DRAFTS):
        promise = promise_of(schema)
        best = max(best, (promise, schema), key=lambda pair: pair[0])
        if random.random() < promise:
            best = (promise, schema)
            break
    return {"name": f"seed {seed}: {', '.join(names)}", **best[1]}


def finite_schema_of(seed, kinds):
    """For tests of the searches that know no `any`."""
    schema = schema_of(seed, kinds=kinds)
    return written_out(schema, [1] * open_counts(schema))


def _attempt(random, names):
    draft = Draft(random)
    draft.steps += [paths.send] * 3 + [paths.receive] * 2
    draft.plots += [plots.free, plots.free, plots.service, plots.echo]
    draft.goals += goals.EVERYDAY
    for name in names:
        FEATURES[name][1](draft)
    draft.choice = draft.pick(*draft.choices)
    _cast(draft, draft.pick(*draft.plots)(draft))
    for twist in draft.session_twists:
        twist(draft.schema["sessions"])
    if goal := draft.pick(*draft.goals)(draft):
        # Through JSON, so that no two places share an object.
        return tidied(json.loads(json.dumps({**draft.schema, "goals": [goal]})))
    return None


def _cast(draft, cast):
    roles, sessions = {}, []
    given = [a["with"]["v"] for _, agents in cast for a in agents if isinstance(a, dict)]
    is_name = {*draft.choice, *given} <= {"a", "b", "s", "t", "0", "1", "2"}
    parameters = {"v": draft.pick("term", "nonce" if is_name else "term"), "P": "agent"}
    for number, (path, agents) in enumerate(cast, 1):
        used = {v: sort for v, sort in parameters.items() if v in words(path.actions)}
        roles[f"r{number}"] = {"variables": path.sorts | used, "actions": path.actions}
        for agent in agents:
            vote = draft.choice[len(sessions) % 2 if draft.chance(0.85) else 0]
            values = {"v": vote} if "v" in used else {}
            fields = agent if isinstance(agent, dict) else {"agent": agent}
            sessions.append({"role": f"r{number}", "with": values} | fields)
    draft.schema |= {"roles": roles, "sessions": sessions}
