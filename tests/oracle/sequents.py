"""Whether an agent derives an assertion: open every hypothesis, then try every term as a witness.

Witnesses are the terms at hand and one new variable. That is enough unless an equality ties one
quantified variable to another, as in `exists x, y: x = (y, y)`.
"""

from itertools import product
from typing import NamedTuple

from .assertions import (
    AND,
    ATOM,
    EQUALS,
    EXISTS,
    OR,
    SAYS,
    instance,
    is_closed,
    sealed,
    terms_of,
)
from .equalities import WITNESS, Equalities, parts_of
from .terms import AGENT, SK, OutOfScope, is_basic, substitute, subterms, variables

LOCAL_RULES = ("or_elim", "exists_elim", "strip")
_MOST_FACTS = 40


class Calculus(NamedTuple):
    """`granted` has the predicates of which every instance is given."""

    theory: tuple = ()
    seals: bool = True
    forbidden: tuple = ()
    granted: frozenset = frozenset()
    compares: bool = False


def derives(calculus, frame, facts, goal):
    if goal in facts:
        return True
    sequent = _Sequent(calculus, frame, facts, goal)
    if sequent.is_proved():
        return True
    if any(p[0] == EQUALS and not any(map(is_closed, p[1:])) for p in subterms(goal)):
        raise OutOfScope("a witness that may appear nowhere")
    # Hiding a witness and opening it again gives it reflexivity, in ways that are not tried.
    heads = {part[0] for part in subterms(goal)}
    sequent.is_generous = True
    if heads >= {EXISTS, EQUALS} and sequent.is_proved():
        raise OutOfScope("a witness that may not equal itself")
    return False


class _Sequent:
    def __init__(self, calculus, frame, facts, goal):
        def seal(value):
            return sealed(value, frame) if calculus.seals else value

        self._calculus, self._frame, self.is_generous = calculus, frame, False
        self._facts, self._goal = [seal(fact) for fact in sorted(facts, key=repr)], seal(goal)
        self._theory = [tuple(map(seal, rule)) for rule in calculus.theory]
        self._witnesses, self._compared = 0, set()
        if calculus.compares and any(part[0] == EQUALS for part in subterms(goal)):
            terms = [part for t in terms_of(goal) for part in parts_of(t) if is_closed(part)]
            held = filter(frame.derives, (*terms, *frame.analysis.pieces))
            self._compared = {part for term in held for part in parts_of(seal(term))}

    def is_proved(self):
        return self._follows([], self._facts, [], set())

    def _follows(self, facts, new, cases, applied):
        facts, new, cases, applied = list(facts), list(new), list(cases), set(applied)
        while True:
            self._open(new, facts, cases)
            case = _Case(self, facts)
            if case.equalities.is_absurd or case.has(self._goal):
                return True
            for number, (premise, conclusion) in enumerate(self._theory):
                unknowns = variables(premise)
                for terms in product(case.terms, repeat=len(unknowns)):
                    values = dict(zip(unknowns, terms, strict=True))
                    if (number, terms) not in applied and case.has(substitute(premise, values)):
                        applied.add((number, terms))
                        new.append(substitute(conclusion, values))
            if not new:
                break
        return bool(cases) and all(
            self._follows(facts, [side], cases[1:], applied) for side in cases[0][1:]
        )

    def _open(self, new, facts, cases):
        forbidden = self._calculus.forbidden
        while new:
            if (fact := new.pop()) in facts:
                continue
            facts.append(fact)
            if len(facts) > _MOST_FACTS or len(cases) > 6:
                raise OutOfScope("too many facts")
            if fact[0] == AND:
                new += fact[1:]
            elif fact[0] == SAYS and "strip" not in forbidden:
                new.append(fact[2])
            elif fact[0] == OR and "or_elim" not in forbidden:
                cases.append(fact)
            elif fact[0] == EXISTS and "exists_elim" not in forbidden:
                self._witnesses += 1
                new.append(instance(fact, f"{WITNESS}{self._witnesses}"))

    def terms_at_hand(self, facts):
        every = (*facts, self._goal, *(premise for premise, _ in self._theory))
        parts = {part: None for each in every for t in terms_of(each) for part in parts_of(t)}
        return [WITNESS, *filter(is_closed, parts), *self.signers()]

    def signers(self):
        agents = sorted(name for name in self._frame.names if name[0] == AGENT)
        return [agent for agent in agents if self._frame.derives((SK, agent))]

    def is_reflexive(self, term):
        if self.is_generous or term[0] == WITNESS or term in self._compared:
            return True
        return is_basic(term) and term[0] != ATOM and self._frame.derives(term)

    def is_granted(self, assertion):
        return assertion[0] in self._calculus.granted


class _Case:
    """What the introduction rules make of these facts."""

    def __init__(self, sequent, facts):
        self._sequent, self.terms = sequent, list(dict.fromkeys(sequent.terms_at_hand(facts)))
        self.equalities = Equalities([fact[1:] for fact in facts if fact[0] == EQUALS])
        self._facts = set(map(self.equalities.normal, facts))

    def has(self, goal):
        head, normal = goal[0], self.equalities.normal
        if normal(goal) in self._facts or self._sequent.is_granted(goal):
            return True
        if head in (AND, OR):
            return (all if head == AND else any)(map(self.has, goal[1:]))
        if head == EXISTS:
            return any(self.has(instance(goal, term)) for term in self.terms)
        if head == SAYS:
            return normal(goal[1]) in map(normal, self._sequent.signers()) and self.has(goal[2])
        return head == EQUALS and normal(goal[1]) == normal(goal[2]) and self._is_own(goal[1])

    def _is_own(self, term):
        """Whether `term = term`."""
        if self.equalities.mentions(term) or self._sequent.is_reflexive(term):
            return True
        return not is_basic(term) and all(map(self._is_own, term[1:]))
