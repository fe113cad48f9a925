"""What each goal about single runs looks for in a state: a breach, or the end of every session."""

from collections import Counter
from itertools import product

from .assertions import EXISTS, instance
from .protocols import flattened
from .terms import AGENT, BALLOT, EMPTY, ID, PAIR, OutOfScope, matches, substitute, summands, total


def sought(system, goal):
    """A predicate on states."""
    if goal["kind"] not in _KINDS:
        raise OutOfScope(goal["kind"])
    return _KINDS[goal["kind"]](system, goal)


def _executable(system, goal):
    return lambda state: all(system.is_finished(state, i) for i in system.running)


def _of_role(system, role):
    return [i for i in system.running if system.sessions[i].role == role]


def _honest_and_finished(system, state, role):
    """The values of each such session."""
    done = [
        state.sessions[i].values for i in _of_role(system, role) if system.is_finished(state, i)
    ]
    return [
        dict(values)
        for values in done
        if all(value in system.model.honest for v, value in values if v[1] == AGENT)
    ]


def _secret(system, goal):
    role = goal.get("role")
    term = system.model.notation.term(goal["term"], system.model.scopes.get(role))

    def is_breached(state):
        sessions = _honest_and_finished(system, state, role) if role else [{}]
        return any(state.frame.derives(substitute(term, values)) for values in sessions)

    return is_breached


def _never_derivable(system, goal):
    model, agent = system.model, "@" + goal.get("agent", "I")
    if "term" in goal:
        term = model.notation.term(goal["term"])
        return lambda state: system.knowledge(state, agent)[0].derives(term)
    claim = model.notation.assertion(goal["assertion"])
    forbidden = model.local_rules if goal.get("communicable") else ()
    return lambda state: model.derives(*system.knowledge(state, agent), claim, forbidden=forbidden)


def _agreement(system, goal):
    scopes = system.model.scopes
    on = [(scopes[goal["role"]][own], scopes[goal["with"]][v]) for own, v in goal["on"].items()]

    def is_breached(state):
        started = [i for i in _of_role(system, goal["with"]) if i in state.started]
        partners = [
            [i for i in started if all((v, own[u]) in state.sessions[i].values for u, v in on)]
            for own in _honest_and_finished(system, state, goal["role"])
        ]
        return not _is_served(partners, goal.get("injective"))

    return is_breached


def _is_served(options, is_injective):
    if not is_injective:
        return all(options)
    return any(len(set(choice)) == len(choice) for choice in product(*options))


def _correspondence(system, goal):
    premise, conclusion = system.model.notation.rule(goal["rule"])
    honest = [f"?*{name}" for name in goal.get("honest", ())]
    dishonest = system.model.dishonest

    def is_breached(state):
        witnesses = [
            [used for _, used in _solutions(conclusion, state.events, values)]
            for values, _ in _solutions(premise, state.events, {})
            if not any(values[variable] in dishonest for variable in honest)
        ]
        return not _is_served(witnesses, goal.get("injective"))

    return is_breached


def _solutions(formula, events, values):
    """Each way to make it true: values, and the events used. Equalities come after events."""
    head, *parts = formula
    if head == EXISTS:
        own = f"?*{parts[0]}"
        found = _solutions(instance(formula, own), events, values)
        return [({v: t for v, t in each.items() if v != own}, used) for each, used in found]
    if head == "or":
        return [found for part in parts for found in _solutions(part, events, values)]
    if head == "and":
        return [
            (final, (*used, *more))
            for first, used in _solutions(parts[0], events, values)
            for final, more in _solutions(parts[1], events, first)
        ]
    if head == "=":
        return [(values, ())] * (substitute(parts[0], values) == substitute(parts[1], values))
    return [(v, (i,)) for i, event in enumerate(events) for v in matches(formula, event, values)]


def _verifiability(system, goal):
    scopes, honest = system.model.scopes, system.model.honest
    vote, result = scopes[goal["role"]][goal["parameter"]], scopes[goal["tally"]][goal["result"]]
    voters = dict.fromkeys(s.agent for s in system.sessions if s.role == goal["role"])
    free = sum(voter not in honest for voter in voters)
    tally = flattened(system.model.roles[goal["tally"]])
    sums = {action.into for action in tally if action.fields.get("as") == "sum"}

    def options(state, voter):
        own = [i for i in state.started if system.sessions[i][:2] == (goal["role"], voter)]
        finished = [place for place, i in enumerate(own) if system.is_finished(state, i)]
        values = [dict(state.sessions[i].values) for i in own]
        cast = [[each[vote]] for each in values[max(finished, default=0) :] if vote in each]
        return cast if finished else [[], *cast]

    def is_right(state, value):
        listed = _entries(value)
        if listed is not None and sums and not sums <= {result}:
            raise OutOfScope("a list that may have been made as a sum")
        for choice in product(*(options(state, voter) for voter in voters if voter in honest)):
            votes = [vote for votes in choice for vote in votes]
            if result in sums and value == EMPTY and EMPTY in votes:
                raise OutOfScope("whether the sum `empty` has the vote `empty`")
            if listed is not None and result not in sums:
                cast, counted = Counter(votes), Counter(listed)
            elif total(votes) == value:
                return True
            elif free and any(part[0] == BALLOT for part in summands(value)):
                raise OutOfScope("votes that are ballots, beside a voter who is not honest")
            else:
                cast = Counter(part for vote in votes for part in summands(vote))
                counted = Counter(summands(value))
            if cast <= counted and (counted - cast).total() <= free:
                return True
        return False

    def is_breached(state):
        tallies = [dict(state.sessions[i].values) for i in _of_role(system, goal["tally"])]
        results = [
            values[result] for values in tallies if values[ID] in honest and result in values
        ]
        return not all(is_right(state, each) for each in results)

    return is_breached


def _entries(result):
    """None if it is no list."""
    listed, rest = [], result
    while rest[0] == PAIR:
        listed.append(rest[1])
        rest = rest[2]
    return listed if rest == EMPTY else None


_KINDS = {
    "executable": _executable,
    "secret": _secret,
    "derivable": _never_derivable,
    "never_derivable": _never_derivable,
    "agreement": _agreement,
    "correspondence": _correspondence,
    "verifiability": _verifiability,
}
