"""Deduction and static equivalence on ground terms, by saturation.

A recipe is a handle (an int), `("name", term)`, `("apply", rule, *recipes)` or a constructor over
recipes. A rule is a tuple of premises and a conclusion.
"""

from collections import Counter
from functools import cached_property
from itertools import combinations

from .terms import (
    AGENT,
    BALLOT,
    BLIND,
    ENC,
    INTRUDER,
    INV,
    PAIR,
    SK,
    SUM,
    is_made,
    is_numeral,
    make,
    matches,
    matches_all,
    substitute,
    subterms,
    summands,
    total,
    variables,
)

_X, _Y, _Z, _SIGNER = "?*x", "?*y", "?*z", (SK, "?@A")
# Numerals that no schema has.
STAND_IN = "#99900"
_HEIGHT = 12
_HALVES = [(((PAIR, _X, _Y),), _X), (((PAIR, _X, _Y),), _Y)]
_BUILT_IN = [
    (((ENC, _X, _Y), (INV, _Y)), _X),
    (((BLIND, _X, _Y), _Y), _X),
    (((BALLOT, _X, _Y, _Z), (INV, _Z)), _X),
    (((ENC, (BLIND, _X, _Y), _SIGNER), _Y), (ENC, _X, _SIGNER)),
]


def _size(term):
    return sum(1 for _ in subterms(term))


class Rules:
    def __init__(self, declared):
        self.building = [
            (premises, conclusion)
            for premises, conclusion in declared
            if variables(conclusion) and all(_size(p) < _size(conclusion) for p in premises)
        ]
        self.all = [
            (rule, variables(*rule[0]), {t[0] for p in rule[0] for t in subterms(p)})
            for rule in (*_BUILT_IN, *declared)
        ]


class Frame:
    """Names that stand for themselves, and a list of terms. Equal lists give the same object."""

    def __init__(self, rules, names, terms=(), shorter=None):
        self.rules, self.names, self.terms = rules, names, terms
        self._shorter, self._longer, self._values = shorter, {}, {}

    def extended(self, *terms):
        frame = self
        for term in terms:
            if term not in frame._longer:
                frame._longer[term] = Frame(self.rules, self.names, (*frame.terms, term), frame)
            frame = frame._longer[term]
        return frame

    @cached_property
    def analysis(self):
        return Analysis(self, self._shorter and self._shorter.analysis)

    def recipe(self, term):
        return self.analysis.recipe(term)

    def derives(self, term):
        return self._is_plain(term) or self.recipe(term) is not None

    def _is_plain(self, term):
        if term in self.names or term in self.terms:
            return True
        return type(term) is tuple and "!" not in term[0] and all(map(self._is_plain, term[1:]))

    def value(self, recipe):
        """The term that a recipe gives, or None where it is undefined."""
        if type(recipe) is int:
            return self.terms[recipe] if recipe < len(self.terms) else None
        if recipe[0] == "name":
            return recipe[1]
        is_rule = recipe[0] == "apply"
        arguments = [self.value(part) for part in recipe[1 + is_rule :]]
        if None in arguments:
            return None
        if not is_rule:
            return make(recipe[0], arguments)
        premises, conclusion = recipe[1]
        found = matches_all(premises, arguments, {})
        return substitute(conclusion, found[0]) if found else None

    def looks_like(self, other):
        """Static equivalence, given that it holds without the last term of each."""
        return self is other or (self._passes_tests_of(other) and other._passes_tests_of(self))

    def _passes_tests_of(self, other):
        return all(
            (value := self.value(left)) is not None
            and (left is right or value == self.value(right))
            for left, right in other.analysis.tests
        )


class Analysis:
    """`pieces` has a recipe for each term that is derived other than by building it.

    `tests` has the pairs of recipes with one value that the frame's last term brings, and `built`
    a sample of what building rules give.
    """

    def __init__(self, frame, earlier):
        self._frame, self._found = frame, []
        self.pieces = dict(earlier.pieces) if earlier else {}
        self.built = dict(earlier.built) if earlier else {}
        self._applied = set(earlier._applied) if earlier else set()
        self._earlier = earlier
        size = len(self.pieces) if earlier else -1
        if frame.terms:
            self._note(frame.terms[-1], len(frame.terms) - 1)
        self._has_grown = size < len(self.pieces)
        while size < len(self.pieces):
            size = len(self.pieces)
            self._apply_rules()

    @cached_property
    def tests(self):
        tests = list(self._found)
        for piece, recipe in self.pieces.items() if self._has_grown else ():
            tests += [(recipe, other) for other in self._ways_to_build(piece)]
            if piece not in self._earlier.pieces:
                tests += self._tests_of_inverse(piece, recipe)
        ballots = [piece for piece in self.pieces if piece[0] == BALLOT]
        for pair in combinations(ballots, 2):
            tests += self._tests_of_padding(*pair)
        for pair in combinations([piece for piece in self.pieces if piece[0] == SUM], 2):
            tests += self._tests_of_sums(*pair)
        return tests

    def _tests_of_sums(self, first, second):
        """Two sums may be made equal in the same way as two ballots."""
        sides = []
        for own, other in ((first, second), (second, first)):
            lacking = Counter(summands(other)) - Counter(summands(own))
            sides.append(
                (SUM, self.pieces[own], self.recipe(total(["#n_I1", *lacking.elements()])))
            )
        return [tuple(sides)] * (None not in (*sides[0], *sides[1]))

    def _tests_of_padding(self, first, second):
        """Two ballots may be made equal by adding to each what only the other has."""
        sides = []
        for own, other in ((first, second), (second, first)):
            lacking = [Counter(summands(other[i])) - Counter(summands(own[i])) for i in (1, 2)]
            padding = (BALLOT, *(total(["#n_I1", *each.elements()]) for each in lacking), own[3])
            sides.append((SUM, self.pieces[own], self.recipe(padding)))
        return [tuple(sides)] * (first[3] == second[3] and None not in (*sides[0], *sides[1]))

    def _tests_of_inverse(self, piece, recipe):
        """Which key opens what is encrypted under this one."""
        key = self.recipe(make(INV, [piece]))
        test = ("apply", _BUILT_IN[0], (ENC, ("name", INTRUDER), recipe), key)
        return [] if key is None else [(test, test)]

    def recipe(self, term):
        if term in self.pieces:
            return self.pieces[term]
        if term in self._frame.names or is_numeral(term) or self._makes(term):
            return ("name", term)
        return next(self._ways_to_build(term), None)

    def _makes(self, term):
        """Only the intruder has its own fresh values."""
        return is_made(term) and (SK, INTRUDER) in self._frame.names

    @cached_property
    def towers(self):
        """Some of what building rules give when they are repeated on their own results."""
        found, layer = {}, list(self.built)
        for _ in range(_HEIGHT):
            higher = [
                substitute(conclusion, dict.fromkeys(variables(conclusion), "#7") | values)
                for term in layer[:2]
                for premises, conclusion in self._frame.rules.building
                for first in matches(premises[0], term, {})
                for values in self.supplies(premises[1:], first)
            ]
            layer = [term for term in higher if term not in found and self.recipe(term) is not None]
            found |= dict.fromkeys(layer)
        return list(found)

    def supplies(self, patterns, values, more=()):
        """Each way to have the patterns' constructors be built, or matched by terms at hand.

        What is left open may be anything derivable, and nothing is yet known to be derivable.
        `more` has further terms to take as at hand.
        """
        if not patterns:
            yield values
            return
        pattern, *rest = patterns
        if type(pattern) is str or pattern[0] == INV or not variables(substitute(pattern, values)):
            yield from self.supplies(rest, values, more)
            return
        for term in [t for t in (*self.pieces, *self.built, *more) if t[0] == pattern[0]]:
            for found in matches(pattern, term, values):
                yield from self.supplies(rest, found, more)
        yield from self.supplies(rest if "!" in pattern[0] else [*pattern[1:], *rest], values, more)

    def _note(self, term, recipe):
        known = self.recipe(term)
        self._found.append((recipe, recipe if known is None else known))
        if known is None and term[0] == PAIR:
            for half, rule in zip(term[1:], _HALVES, strict=True):
                self._note(half, ("apply", rule, recipe))
        elif known is None:
            self.pieces[term] = recipe

    def _apply_rules(self):
        heads = {piece[0] for piece in self.pieces if type(piece) is tuple}
        for rule, unknowns, mentioned in self._frame.rules.all:
            if heads.isdisjoint(mentioned) and len(mentioned) > 1 and rule in _BUILT_IN:
                continue
            for values in list(self.supplies(rule[0], {})):
                key = (id(rule), *values.items())
                if key not in self._applied and self._apply(rule, unknowns, values):
                    self._applied.add(key)

    def _apply(self, rule, unknowns, values):
        # What no term at hand fixes is a new value, since whatever holds of it holds of any other.
        new = {v: INTRUDER if v[1] == AGENT else f"{STAND_IN}{i}" for i, v in enumerate(unknowns)}
        if any(STAND_IN in repr(value) for value in values.values()):
            return True
        values = new | values
        recipes = self._recipes([substitute(premise, values) for premise in rule[0]])
        if recipes is None:
            return False
        term, recipe = substitute(rule[1], values), ("apply", rule, *recipes)
        if rule in self._frame.rules.building:
            self.built[term] = None
            self._found.append((recipe, recipe))
        else:
            self._note(term, recipe)
        return True

    def _recipes(self, terms):
        recipes = []
        for term in terms:
            recipes.append(self.recipe(term))
            if recipes[-1] is None:
                return None
        return recipes

    def _ways_to_build(self, term):
        if type(term) is str:
            return
        if "!" not in term[0] and (recipes := self._recipes(term[1:])) is not None:
            yield (term[0], *recipes)
        for rule in self._frame.rules.building:
            for values in matches(rule[1], term, {}):
                recipes = self._recipes([substitute(premise, values) for premise in rule[0]])
                if recipes is not None:
                    yield ("apply", rule, *recipes)
        for piece, recipe in list(self.pieces.items()) if term[0] in (SUM, BALLOT) else ():
            if (rest := _without(term, piece)) and (other := self.recipe(rest)) is not None:
                yield (SUM, recipe, other)


def _without(whole, part):
    """What must be added to `part` to give `whole`, if anything does."""
    if whole[0] == part[0] == BALLOT:
        votes, randomness = _minus(whole[1], part[1]), _minus(whole[2], part[2])
        return whole[3] == part[3] and votes and randomness and (BALLOT, votes, randomness, part[3])
    return part[0] == SUM and _minus(whole, part)


def _minus(whole, part):
    many, few = Counter(summands(whole)), Counter(summands(part))
    return few < many and total((many - few).elements())
