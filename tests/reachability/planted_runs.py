"""Random protocols written around a run, so that the run is known however deep its terms are."""

import random
from dataclasses import replace

from reachability.shorthand import protocol, role

from smtassert.check.runs.knowledge import initial_knowledge
from smtassert.check.runs.runs import Run
from smtassert.check.runs.states import Step
from smtassert.model.roles import CONFIRM, DENY, ID, INSERT, RECEIVE, SEND, Action, Role, Session
from smtassert.syntax.assertions import Eq, Pred
from smtassert.syntax.substitution import substitute
from smtassert.syntax.terms import (
    BALLOT,
    BLIND,
    ENCRYPT,
    INTRUDER,
    KEY,
    NONCE,
    PAIR,
    PK,
    SK,
    SUM,
    TERM,
    Name,
    Slot,
    apply,
    is_constructed,
)

_EMPTY = protocol(
    {"idle": role("", "send c")},
    "idle A",
    agents=["A", "B"],
    constants=["c", "d"],
    nonces=["s", "t"],
    keys=["k", "j"],
    key_pairs=["e"],
    knowledge={"A": {"terms": ["s", "k", "j", "e"]}, "B": {"terms": ["t", "k", "inv(e)"]}},
)


def planted_run(seed, actions=12):
    """A run that finishes every session of its protocol."""
    planter = _Planter(random.Random(seed))
    for _ in range(actions):
        planter.add_action()
    return planter.run


class _Planter:
    def __init__(self, rng):
        self.rng = rng
        self.operators = [PAIR, ENCRYPT, ENCRYPT, ENCRYPT, "h"]
        self.operators += [op for op in (BLIND, BALLOT, SUM) if rng.random() < 0.2]
        self.kinds = [SEND, RECEIVE] * 3 + ([CONFIRM, DENY, INSERT] if rng.random() < 0.3 else [])
        self.agents = [rng.choice(_EMPTY.agents[:2]) for _ in range(rng.randint(2, 4))]
        self.history = []
        self.values = [{} for _ in self.agents]
        self.run = self.replayed([])

    def add_action(self):
        session = self.rng.randrange(len(self.agents))
        kind, chosen = self.rng.choice(self.kinds), {}
        if kind == RECEIVE:
            action = Action(kind, self.pattern(self.delivery(), self.values[session], chosen))
        elif kind == SEND:
            action = Action(kind, self.own_term(session))
        else:
            term = self.own_term(session)
            twin = self.pattern(substitute(term, self.values[session]), self.values[session], None)
            is_equality = kind == CONFIRM and self.rng.random() < 0.7
            action = Action(kind, None, Eq(term, twin) if is_equality else Pred("p", term))
        history = [*self.history, (action, Step(session, tuple(chosen.items())))]
        if run := self.replayed(history):
            self.run, self.history = run, history
            self.values[session] |= chosen

    def replayed(self, history):
        sessions = []
        for index, agent in enumerate(self.agents):
            actions = tuple(action for action, step in history if step.session == index)
            variables = dict.fromkeys([ID, *[v for action in actions for v in action.variables]])
            sessions.append(Session(Role(f"r{index}", tuple(variables), actions), agent))
        roles = tuple(session.role for session in sessions)
        run = Run.start(replace(_EMPTY, roles=roles, sessions=tuple(sessions)))
        for _, step in history:
            run = run.attempt(step)
            if not isinstance(run, Run):
                return None
        return run

    def built(self, leaves, keys, depth):
        rng = self.rng
        if depth == 0 or rng.random() < 0.2:
            return rng.choice(leaves)
        op = rng.choice(self.operators)
        parts = [self.built(leaves, keys, rng.randrange(depth)) for _ in range(3)]
        key = rng.choice(keys) if rng.random() < 0.7 else parts[2]
        arguments = {"h": parts[:1], ENCRYPT: [parts[0], key], BALLOT: [*parts[:2], key]}
        return apply(op, *arguments.get(op, parts[:2]))

    def own_term(self, session):
        agent, variables = self.agents[session], list(self.values[session])
        names = [*_EMPTY.holdings[agent].terms, *_EMPTY.constants]
        keys = [*_EMPTY.holdings[agent].terms, apply(SK, agent), apply(SK, agent)]
        keys += [apply(PK, self.rng.choice(_EMPTY.agents)), *variables]
        return self.built([*names, *variables * 4], keys, 2)

    def delivery(self):
        """Mostly made of what the intruder has learnt."""
        pieces = list(self.run.state.knowledge[INTRUDER].sealer.deduction.pieces)
        start = initial_knowledge(_EMPTY, INTRUDER).terms
        learnt = [piece for piece in pieces if piece not in start]
        leaves = [*learnt * 4, *_EMPTY.constants, self.rng.choice(start)]
        return self.built(leaves, pieces, self.rng.choice([0, 1, 2, 3]))

    def pattern(self, term, bound, chosen):
        """The term with variables for some parts. New ones go into `chosen`, if there is one."""
        rng, known = self.rng, {**bound, **(chosen or {})}
        same = [variable for variable, value in known.items() if value is term]
        if same and rng.random() < 0.6:
            return rng.choice(same)
        if chosen is not None and len(known) < 3 and rng.random() < 0.3:
            is_typed = isinstance(term, Name) and term.sort in (NONCE, KEY) and rng.random() < 0.4
            variable = Slot(f"x{len(known)}", term.sort if is_typed else TERM)
            chosen[variable] = term
            return variable
        if not is_constructed(term):
            return term
        return term.rebuild([self.pattern(child, bound, chosen) for child in term.children])
