"""Terms as plain values.

A name is a string whose first character gives its sort, and a variable is "?" before a name. Any
other term is a tuple of a head and arguments. A head has "!" if it is private, and "~" if the order
of its arguments does not matter.
"""

from itertools import permutations, product

AGENT, NONCE, KEY, KEY_PAIR, TERM = "@#$^*"
SORTS = {"agent": AGENT, "nonce": NONCE, "key": KEY, "key_pair": KEY_PAIR, "term": TERM}
PK, SK, SHK, INV, SUM = "!pk", "!sk", "!~shk", "!inv", "~sum"
PAIR, ENC, BLIND, BALLOT = "pair", "enc", "blind", "ballot"
INTRUDER, EMPTY, ID = "@I", "#empty", "?@id"


class OutOfScope(Exception):
    """The oracle does not model this, or cannot be sure of its answer."""


def is_variable(term):
    return term[0] == "?"


def is_made(term):
    """Whether this is one of the intruder's own fresh values, or the inverse of one."""
    return "_I" in (term[1] if term[0] == INV else term)


def is_numeral(term):
    return term[0] == NONCE and term[1:].isdigit()


def is_basic(term):
    return type(term) is not tuple or term[0] in (PK, SK, SHK, INV)


def has_sort(term, sort):
    return sort == TERM or term[0] == sort or (sort == KEY_PAIR and term[0] == PK)


def inverse(term):
    head = term[0]
    if head in (PK, SK):
        return (SK if head == PK else PK, term[1])
    if head == INV:
        return term[1]
    return (INV, term) if head in (KEY_PAIR, "?") else term


def summands(term):
    return term[1:] if term[0] == SUM else (term,)


def total(terms):
    """The sum in normal form: flat, sorted, and with one ballot for each key."""
    parts, ballots = [], {}
    for part in (part for term in terms for part in summands(term)):
        (ballots.setdefault(part[3], []) if part[0] == BALLOT else parts).append(part)
    for key, same in ballots.items():
        parts.append((BALLOT, total([b[1] for b in same]), total([b[2] for b in same]), key))
    if len(parts) < 2:
        return parts[0] if parts else EMPTY
    return (SUM, *sorted(parts, key=repr))


def tupled(terms):
    return terms[0] if len(terms) == 1 else (PAIR, terms[0], tupled(terms[1:]))


def make(head, arguments):
    if head == INV:
        return inverse(arguments[0])
    if "~" in head:
        return total(arguments) if head == SUM else (head, *sorted(arguments, key=repr))
    return (head, *arguments)


def substitute(term, values):
    if type(term) is not tuple:
        return values.get(term, term)
    return make(term[0], [substitute(part, values) for part in term[1:]])


def subterms(term):
    yield term
    if type(term) is tuple:
        for part in term[1:]:
            yield from subterms(part)


def variables(*terms):
    return list({part: None for term in terms for part in subterms(term) if is_variable(part)})


def matches(pattern, term, values):
    """Each extension of `values` that makes the pattern this ground term."""
    if type(pattern) is str:
        if pattern[0] == "?" and pattern not in values:
            return [{**values, pattern: term}] if has_sort(term, pattern[1]) else []
        return [values] if values.get(pattern, pattern) == term else []
    head = pattern[0]
    if head == INV:
        return matches(pattern[1], inverse(term), values)
    if head == SUM:
        return _matches_sum(pattern, term, values)
    if head != term[0] or len(pattern) != len(term):
        return []
    if "~" not in head:
        return matches_all(pattern[1:], term[1:], values)
    orders = dict.fromkeys(permutations(term[1:]))
    return [found for order in orders for found in matches_all(pattern[1:], order, values)]


def _matches_sum(pattern, term, values):
    """Deals the summands out to the pattern's in every way."""
    if all(variable in values for variable in variables(pattern)):
        return [values] * (substitute(pattern, values) == term)
    parts, hands = summands(term), range(len(pattern) - 1)
    if len(parts) > 5 or any(part[0] == BALLOT and part[2][0] == SUM for part in parts):
        raise OutOfScope("a pattern that splits a long sum, or a sum of ballots")
    deals = {
        tuple(total([p for p, to in zip(parts, deal, strict=True) if to == h]) for h in hands): None
        for deal in product(hands, repeat=len(parts))
        if len(set(deal)) == len(hands)
    }
    return [found for deal in deals for found in matches_all(pattern[1:], deal, values)]


def matches_all(patterns, terms, values):
    found = [values]
    for pattern, term in zip(patterns, terms, strict=True):
        found = [more for each in found for more in matches(pattern, term, each)]
    return found


def unifier(left, right, values):
    """An extension of `values` that makes the two the same as written, or None.

    It only suggests messages to try, so it may ignore the laws.
    """
    left, right = substitute(left, values), substitute(right, values)
    if left == right:
        return values
    for variable, term in ((left, right), (right, left)):
        fits = has_sort(term[1:] if is_variable(term) else term, variable[1])
        if is_variable(variable) and fits and variable not in subterms(term):
            one = {variable: term}
            return {**{v: substitute(value, one) for v, value in values.items()}, **one}
    if type(left) is str or left[0] != right[0] or len(left) != len(right):
        return None
    for pair in zip(left[1:], right[1:], strict=True):
        if (values := unifier(*pair, values)) is None:
            return None
    return values
