"""A schema as the oracle holds it: sessions, each with its own tree of actions."""

import json
import re
from typing import NamedTuple

from .certificates import Certificates
from .frames import Frame, Rules
from .notation import Notation, OutOfScope, scope_of
from .terms import (
    EMPTY,
    ID,
    INTRUDER,
    INV,
    PK,
    SHK,
    SK,
    make,
    substitute,
    tupled,
    variables,
)

RECEIVES = ("receive", "anonymous_receive")


class Action(NamedTuple):
    """`fields` is as in the file. `fact` is the one predicate that an assertion may be."""

    kind: str
    fields: dict
    term: object = None
    pattern: object = None
    fact: object = None
    peer: object = None
    fresh: tuple = ()
    into: object = None
    otherwise: tuple | None = None


class Session(NamedTuple):
    """`agent` is None for `*`. `values` is what `with` gives."""

    role: str
    agent: str | None
    values: dict
    actions: tuple


def flattened(actions):
    for action in actions:
        yield action
        yield from flattened(action.otherwise or ())


def parameters(actions, bound=()):
    """The variables that some path uses before an action binds them."""
    bound, found = set(bound), {}
    for action in actions:
        is_receive, local = action.kind in RECEIVES, {*action.fresh}
        if action.kind == "collect":
            local.update(variables(action.pattern))
        used = filter(None, (action.peer, action.fact, None if is_receive else action.term))
        found |= dict.fromkeys(v for v in variables(*used) if v not in bound | local)
        found |= dict.fromkeys(parameters(action.otherwise or (), bound))
        if action.kind == "collect":
            bound.add(action.into)
        elif not action.fields.get("absent"):
            bound.update(local, variables(*filter(None, (action.term, action.pattern))))
    return list(found)


class Model:
    """What both sides of a comparison share."""

    def __init__(self, schema):
        known = schema.get("knowledge", {})
        if schema.keys() & {"theory", "use", "calculus"}:
            raise OutOfScope("another calculus, or shipped primitives")
        self.notation = notation = Notation(schema)
        self._certificates = Certificates(schema, notation)
        declared = [notation.deduction(text) for text in schema.get("deductions", ())]
        self.rules = Rules([*declared, *self._certificates.rules])
        self.boards = schema.get("boards", {})
        self.agents = [*(f"@{name}" for name in schema.get("agents", ()) if name != "I"), INTRUDER]
        self.corrupt = [f"@{name}" for name in schema.get("corrupt", ())]
        lost = [f"@{name}" for name in schema.get("compromised", ())]
        self.dishonest = [INTRUDER, *self.corrupt, *lost]
        self.honest = [agent for agent in self.agents if agent not in self.dishonest]
        numerals = dict.fromkeys(re.findall(r"\b\d+\b", json.dumps(schema.get("roles", {}))))
        self.constants = [f"#{name}" for name in (*schema.get("constants", ()), *numerals)]
        self.constants += [EMPTY] * bool(self.boards)
        self.scopes, self._roles = {}, {}
        for name, role in schema.get("roles", {}).items():
            self.scopes[name] = scope = scope_of(role.get("variables", {}))
            self._roles[name] = self._actions(role["actions"], scope)
        self._given = {
            agent: [notation.term(text) for text in entry.get("terms", ())]
            + [self._certificates.term(text) for text in entry.get("assertions", ())]
            for agent, entry in known.items()
        }
        # What a privacy goal tells the intruder.
        self.revealed = []
        self._frames = {}

    def sessions(self, written):
        sessions = []
        for entry in written:
            if entry.get("count") == "any" or entry["agent"] == "I":
                raise OutOfScope("any number of sessions, or the intruder's own")
            role, agent = entry["role"], None if entry["agent"] == "*" else "@" + entry["agent"]
            given = entry.get("with", {}).items()
            values = {self.scopes[role][name]: self.notation.term(text) for name, text in given}
            sessions += [Session(role, agent, values, self._roles[role])] * entry.get("count", 1)
        return sessions

    def first_frame(self, agents, sessions):
        """What these agents know between them at the start."""
        terms = [*self.agents, *self.constants, *((PK, agent) for agent in self.agents)]
        terms += [*self._given.get("*", ()), *self.revealed * (INTRUDER in agents)]
        for agent in agents:
            terms += [(SK, agent), *(make(SHK, [agent, other]) for other in self.agents)]
            terms += self._given.get(agent[1:], ())
            terms += [value for s in sessions if s.agent == agent for value in s.values.values()]
        basic = frozenset(t for t in terms if type(t) is str or t[0] in (PK, SK, SHK, INV))
        if basic not in self._frames:
            self._frames[basic] = Frame(self.rules, basic)
        return self._frames[basic].extended(*dict.fromkeys(t for t in terms if t not in basic))

    def _actions(self, written, scope):
        return tuple(self._action(fields, scope) for fields in written)

    def _action(self, fields, scope):
        kind = fields["action"]
        term, pattern, peer = (
            self.notation.term(fields[field], scope) if field in fields else None
            for field in ("term", "pattern", "private")
        )
        fact = None
        if kind in ("insert", "confirm", "deny", "event"):
            fact = self.notation.term(fields["assertion"], scope)
            if self._certificates.speaks_of(fact[0]):
                raise OutOfScope("a check of a certificate")
        elif "assertion" in fields and not term:
            raise OutOfScope("a certificate without a term")
        elif "assertion" in fields:
            term = tupled([term, self._certificates.term(fields["assertion"], scope)])
        parts = term, pattern, fact, peer
        fresh = tuple(scope[name] for name in fields.get("fresh", ()))
        otherwise = self._actions(fields["else"], scope) if "else" in fields else None
        return Action(kind, fields, *parts, fresh, scope.get(fields.get("into")), otherwise)


def sides(model, sessions, goal):
    """The two lists of sessions that a privacy goal compares."""
    if goal["kind"] == "indistinguishable":
        return sessions, model.sessions(goal["sessions"])
    scope = model.scopes[goal["role"]]
    vote = scope[goal["parameter"]]
    first, second = (
        [i for i, s in enumerate(sessions) if (s.role, s.agent) == (goal["role"], f"@{agent}")]
        for agent in goal["agents"]
    )
    left, right = list(sessions), list(sessions)
    for i, j in zip([*first, *second], [*second, *first], strict=True):
        right[i] = left[i]._replace(values={**left[i].values, vote: left[j].values[vote]})
    model.revealed = [left[i].values[vote] for i in sorted((*first, *second))]
    for i in first if goal["kind"] == "receipt_freeness" else ():
        fake = {scope[v]: model.notation.term(t, scope) for v, t in goal.get("fake", {}).items()}
        right[i] = _with_receipt(right[i], {vote: left[i].values[vote], **fake})
        left[i] = _with_receipt(left[i], {})
    return left, right


def _with_receipt(session, fake):
    own = [*session.values, *(v for action in session.actions for v in action.fresh)]
    heard = [a.term for a in session.actions if a.kind == "receive" and a.peer]
    receipt = [
        Action("send", {"atomic": index > 0}, substitute(term, fake))
        for index, term in enumerate([tupled([v for v in own if v != ID]), *heard])
    ]
    return session._replace(actions=(*session.actions, *receipt))
