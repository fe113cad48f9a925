"""Assertions as plain values: tuples like terms, headed by a connective or by "%" and a predicate.

A quantified variable is "&" and the number of quantifiers nested below it. Assertions that differ
in bound names only are then one value, and are matched as terms are.
"""

from .terms import (
    BALLOT,
    BLIND,
    ENC,
    PAIR,
    SUM,
    OutOfScope,
    inverse,
    is_basic,
    substitute,
    subterms,
)

AND, OR, EQUALS, EXISTS, SAYS, SENT = "and", "or", "=", "exists", "says", "sent"
BOUND, ATOM = "&", "°"


def is_assertion(value):
    return value[0] in (AND, OR, EQUALS, EXISTS, SAYS, SENT) or value[0][0] == "%"


def quantified(variable, body):
    below = [int(part[1][1:]) + 1 for part in subterms(body) if part[0] == EXISTS]
    bound = f"{BOUND}{max(below, default=0)}"
    return (EXISTS, bound, substitute(body, {variable: bound}))


def instance(assertion, witness):
    return substitute(assertion[2], {assertion[1]: witness})


def is_closed(term):
    """Whether it has no quantified variable, of an assertion or of a theory's rule."""
    return all(part[0] not in (BOUND, "?") for part in subterms(term))


def terms_of(assertion):
    """The terms that stand directly in it."""
    for part in assertion[1:]:
        yield from terms_of(part) if is_assertion(part) else [part]


def revealed(assertion):
    """The terms that travel with it. A role's variables count as the values that they will have."""

    def shown(term):
        if all(part[0] != BOUND for part in subterms(term)):
            return [term]
        return [*shown(term[1]), *shown(term[2])] if term[0] == PAIR else []

    return [each for term in terms_of(assertion) for each in shown(term)] if assertion else []


def sealed(value, frame):
    """The term or assertion with each outermost sealed term as an atom, which is a name."""
    if is_basic(value):
        return value
    head, parts = value[0], value[1:]
    if head == SUM or (head == BALLOT and SUM in (parts[0][0], parts[1][0])):
        raise OutOfScope("a sum beside assertions")
    if head != PAIR and not is_assertion(value) and is_closed(value):
        key = parts[-1] if head == BLIND else head in (ENC, BALLOT) and inverse(parts[-1])
        can_build = "!" not in head and all(map(frame.derives, parts))
        if not can_build and not (key and frame.derives(key)):
            return Atom(value)
    return (head, *(sealed(part, frame) for part in parts))


class Atom(str):
    def __new__(cls, term):
        atom = super().__new__(cls, ATOM + repr(term))
        atom.term = term
        return atom
