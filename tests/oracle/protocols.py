"""A schema as the oracle holds it: sessions, each with its own tree of actions."""

import json
import re
from typing import NamedTuple

from .assertions import SENT, revealed
from .frames import Frame, Rules
from .notation import Notation, scope_of
from .sequents import LOCAL_RULES, Calculus, derives
from .terms import (
    EMPTY,
    ID,
    INTRUDER,
    PK,
    SHK,
    SK,
    OutOfScope,
    is_basic,
    make,
    substitute,
    subterms,
    tupled,
    variables,
)

RECEIVES = ("receive", "anonymous_receive")
MESSAGES = (*RECEIVES, "send", "anonymous_send")


class Action(NamedTuple):
    """`fields` is as in the file, and `fact` is its assertion."""

    kind: str
    fields: dict
    term: object = None
    pattern: object = None
    fact: object = None
    peer: object = None
    fresh: tuple = ()
    into: object = None
    otherwise: tuple | None = None

    @property
    def carried(self):
        return carried(self.term, self.fact) if self.kind in MESSAGES else self.term


def carried(term, assertion):
    """All the terms of a message as one: its own, and those that its assertion reveals."""
    return tupled([term or INTRUDER, *revealed(assertion)]) if assertion else term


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
        used = filter(None, (action.peer, *(() if is_receive else (action.fact, action.term))))
        found |= dict.fromkeys(v for v in variables(*used) if v not in bound | local)
        found |= dict.fromkeys(parameters(action.otherwise or (), bound))
        if action.kind == "collect":
            bound.add(action.into)
        elif not action.fields.get("absent"):
            bound.update(
                local, variables(*filter(None, (action.term, action.pattern, action.fact)))
            )
    return list(found)


class Model:
    """What both sides of a comparison share."""

    def __init__(self, schema):
        known = schema.get("knowledge", {})
        if "use" in schema or schema.get("format", 1) != 1:
            raise OutOfScope("shipped primitives, or a later format")
        self.notation = notation = Notation(schema)
        self.rules = Rules([notation.deduction(text) for text in schema.get("deductions", ())])
        options = schema.get("calculus", {})
        theory = tuple(map(notation.rule, schema.get("theory", ())))
        self.calculus = Calculus(theory, options.get("seal", True))
        self.local_rules = tuple(options.get("local_rules", LOCAL_RULES))
        self.theory_has_sent = any(p[0] == SENT for r in theory for s in r for p in subterms(s))
        self.has_sent = bool(re.search(r"\bsent\b", json.dumps(schema)))
        self.boards = schema.get("boards", {})
        self.agents = [*(f"@{name}" for name in schema.get("agents", ()) if name != "I"), INTRUDER]
        self.corrupt = [f"@{name}" for name in schema.get("corrupt", ())]
        lost = [f"@{name}" for name in schema.get("compromised", ())]
        self.dishonest = [INTRUDER, *self.corrupt, *lost]
        self.honest = [agent for agent in self.agents if agent not in self.dishonest]
        written = [schema.get(field) for field in ("roles", "knowledge", "theory", "goals")]
        numerals = dict.fromkeys([*re.findall(r"\b\d+\b", json.dumps(written)), "7"])
        self.constants = [f"#{name}" for name in (*schema.get("constants", ()), *numerals)]
        self.constants += [EMPTY] * bool(self.boards)
        self.nonces = [f"#{name}" for name in schema.get("nonces", ())]
        self.scopes, self.roles = {}, {}
        for name, role in schema.get("roles", {}).items():
            self.scopes[name] = scope = scope_of(role.get("variables", {}))
            self.roles[name] = self._actions(role["actions"], scope)
        self._given = {a: list(map(notation.term, e.get("terms", ()))) for a, e in known.items()}
        self.facts = {
            agent: list(map(notation.assertion, entry.get("assertions", ())))
            for agent, entry in known.items()
        }
        said = [a.fact for r in self.roles.values() for a in flattened(r) if a.kind in MESSAGES]
        self.has_assertions = any((*said, *self.first_facts(self.dishonest), *theory))
        # Without sealing a view shows more than recipes do.
        self.has_assertions |= not self.calculus.seals
        # What a privacy goal tells the intruder.
        self.revealed = []
        self._frames, self._answers = {}, {}

    def derives(self, frame, facts, goal, **options):
        """`options` are fields of a `Calculus`."""
        key = frame, frozenset(facts), goal, self.calculus._replace(**options)
        if key not in self._answers:
            self._answers[key] = derives(key[3], *key[:3])
        return self._answers[key]

    def first_facts(self, agents):
        owners = ("*", *(agent[1:] for agent in agents))
        return tuple({fact: None for owner in owners for fact in self.facts.get(owner, ())})

    def sessions(self, written):
        sessions = []
        for entry in written:
            if entry.get("count") == "any" or "agent" not in entry:
                raise OutOfScope("counts that are not written out")
            role, agent = entry["role"], None if entry["agent"] == "*" else "@" + entry["agent"]
            given = entry.get("with", {}).items()
            values = {self.scopes[role][name]: self.notation.term(text) for name, text in given}
            sessions += [Session(role, agent, values, self.roles[role])] * entry.get("count", 1)
        return sessions

    def first_frame(self, agents, sessions):
        """What these agents know between them at the start."""
        terms = [*self.agents, *self.constants, *((PK, agent) for agent in self.agents)]
        terms += [*self._given.get("*", ()), *self.revealed * (INTRUDER in agents)]
        for agent in agents:
            terms += [(SK, agent), *(make(SHK, [agent, other]) for other in self.agents)]
            terms += self._given.get(agent[1:], ())
            terms += [value for s in sessions if s.agent == agent for value in s.values.values()]
        basic = frozenset(filter(is_basic, terms))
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
        fact = (
            self.notation.assertion(fields["assertion"], scope) if "assertion" in fields else None
        )
        if fact and kind in ("post", "read", "collect"):
            raise OutOfScope("an assertion on a board")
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
    heard = [(a.term, a.fact) for a in session.actions if a.kind == "receive" and a.peer]
    parts = [(tupled([v for v in own if v != ID]), None), *heard]
    receipt = [
        Action(
            "send",
            {"atomic": i > 0},
            term and substitute(term, fake),
            None,
            fact and substitute(fact, fake),
        )
        for i, (term, fact) in enumerate(parts)
    ]
    return session._replace(actions=(*session.actions, *receipt))
