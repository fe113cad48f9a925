"""The messages that the intruder tries.

Listing every recipe would not get past depth two. So a message is drawn to fit a *shape*: what a
session will match it against, or what would make a term that it later sends equal to another.
Whatever the shape leaves open is any recipe of up to two constructors.
"""

from itertools import chain, islice

from .assertions import is_closed, terms_of
from .frames import STAND_IN
from .protocols import flattened
from .steps import fresh_name
from .terms import (
    AGENT,
    BALLOT,
    ENC,
    ID,
    INTRUDER,
    INV,
    KEY,
    KEY_PAIR,
    PAIR,
    PK,
    SHK,
    SK,
    SUM,
    TERM,
    has_sort,
    make,
    substitute,
    subterms,
    unifier,
    variables,
)

_MADE = ["#n_I1", "#n_I2", "$k_I1", "^e_I1"]
_LAZY = {AGENT: INTRUDER, KEY: "$k_I1", KEY_PAIR: "^e_I1"}
_MOST_WAYS = 30


def _compound_parts(term):
    plain = (PAIR, PK, SK, SHK, INV)
    return [part for part in subterms(term) if type(part) is tuple and part[0] not in plain]


def _fresh_values(actions, session):
    own = [action for action in flattened(actions) if action.kind != "collect"]
    return {v: fresh_name(v, session) for action in own for v in action.fresh}


class Messages:
    """An intruder who `is_lazy` only fits each pattern, and makes up whatever that leaves open."""

    def __init__(self, system, random, is_lazy=False):
        self._system, self._random, self._is_lazy = system, random, is_lazy
        self._shapes, self._ways, self._pools, self._last = {}, {}, {}, {}
        model, targets = system.model, {}
        for index in system.running:
            session = system.sessions[index]
            known = {ID: session.agent or ID} | session.values
            known |= _fresh_values(session.actions, index)
            for action in flattened(session.actions):
                for term in filter(None, (action.carried, action.pattern)):
                    term = substitute(term, known)
                    term = substitute(term, {v: f"{v}'" for v in variables(term)})
                    targets |= dict.fromkeys(_compound_parts(term))
                    if action.kind in ("read", "collect") or action.peer:
                        targets[term] = None
        stated = [*model.first_facts(model.agents), *chain(*model.calculus.theory)]
        spelt = [part for each in stated for term in terms_of(each) for part in subterms(term)]
        for term in (*system.frame.terms, *filter(is_closed, spelt)):
            targets |= dict.fromkeys(_compound_parts(term))
        for (premises, _), _, _ in model.rules.all[3:]:
            for term in premises:
                term = substitute(term, {v: f"{v}''" for v in variables(term)})
                targets |= dict.fromkeys(_compound_parts(term))
        self._targets = [term for term in targets if type(term) is tuple]
        heads = {(t[0], len(t) - 1) for t in self._targets if "!" not in t[0]}
        self._constructors = sorted({(PAIR, 2), (ENC, 2), *heads})
        self._names = sorted(system.frame.names, key=repr)

    def draw(self, state, session, action, loyalty):
        """A recipe, or None if the message that was drawn cannot be derived."""
        choose, frame = self._random.choice, state.frame
        shapes = self._shapes_for(state, session, action)
        shape = shapes[0][0] if self._is_lazy else choose(choose(shapes))
        if (frame, shape) not in self._ways:
            ways = islice(frame.analysis.supplies([shape], {}, frame.analysis.towers), _MOST_WAYS)
            self._ways[frame, shape] = [substitute(shape, values) for values in ways]
        if not self._ways[frame, shape]:
            return None
        shape = choose(self._ways[frame, shape])
        values = {}
        for variable in variables(shape):
            if self._is_lazy:
                made = f"#n_I{session + 1}{variable[2:]}"
                values[variable] = _LAZY.get(variable[1], made)
                continue
            # Attacks often say one thing twice, so a variable tends to keep its last value.
            name = variable.rstrip("'")
            last = self._last.get(name)
            if not last or self._random.random() > loyalty or not frame.derives(last):
                self._last[name] = self._any(frame, variable[1], 2)
            values[variable] = self._last[name]
        message = substitute(shape, values)
        # Deduction takes a stand-in to mean any value, so it skips the rules for a term with one.
        plain = {part: "#7" for part in subterms(message) if str(part).startswith(STAND_IN)}
        return frame.recipe(substitute(message, plain) if plain else message)

    def _any(self, frame, sort, depth):
        random = self._random
        if sort == TERM and depth and random.random() < 0.12:
            head, arity = random.choice(self._constructors)
            return make(head, [self._any(frame, TERM, depth - 1) for _ in range(arity)])
        if (frame, sort) not in self._pools:
            held = [*frame.analysis.pieces, *frame.terms]
            ballots = [term for term in frame.analysis.pieces if term[0] == BALLOT]
            odd = [make(SUM, [a, b]) for a in ballots for b in ballots] + [*frame.analysis.built]
            public = self._system.model.constants
            pools = (held, held, public, _MADE[:2], [*_MADE, *self._names], odd)
            pools = ([t for t in p if has_sort(t, sort)] for p in pools)
            self._pools[frame, sort] = [pool for pool in pools if pool]
        return random.choice(random.choice(self._pools[frame, sort]))

    def _shapes_for(self, state, session, action):
        """Those from patterns and those from sent terms, apart, so that each kind has its turn."""
        progress = state.sessions[session]
        key = (session, id(action), progress.values)
        if key not in self._shapes:
            if action.kind == "post":
                values, ahead = {ID: self._system.sessions[session].agent}, [action]
            else:
                ahead = self._system.remaining(session, progress)[1:]
                values = _fresh_values(ahead, session) | dict(progress.values)
            matched, aimed = {substitute(action.carried, values): None}, {}
            self._look_ahead(action.carried, ahead, values, matched, aimed)
            kinds = [[*matched], [*matched][-1:], [s for s in aimed if s not in matched]]
            self._shapes[key] = [kind for kind in kinds if kind]
        return self._shapes[key]

    def _look_ahead(self, message, actions, values, matched, aimed):
        for action in actions:
            self._look_ahead(message, action.otherwise or (), values, matched, aimed)
            if action.kind == "match":
                if (values := unifier(action.term, action.pattern, values)) is None:
                    return
                matched[substitute(message, values)] = None
            elif action.carried:
                term = substitute(action.carried, values)
                for part in (term, *_compound_parts(term)) if variables(term) else ():
                    for target in self._targets:
                        if part[0] == target[0] and (found := unifier(part, target, values)):
                            aimed[substitute(message, found)] = None
