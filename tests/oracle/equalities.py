"""What equalities between terms imply, by congruence and injectivity."""

from itertools import combinations

from .assertions import ATOM
from .terms import OutOfScope, is_basic, subterms

WITNESS = "'"


def parts_of(term):
    """Its subterms, where a basic name such as `pk(A)` has no inside."""
    yield term
    for part in () if is_basic(term) else term[1:]:
        yield from parts_of(part)


class Equalities:
    def __init__(self, pairs):
        terms = list({part: None for pair in pairs for side in pair for part in parts_of(side)})
        self._class = {term: number for number, term in enumerate(terms)}
        compound = [term for term in terms if not is_basic(term)]
        pending = list(pairs)
        while pending:
            for left, right in pending:
                old, new = self._class[left], self._class[right]
                self._class = {t: new if n == old else n for t, n in self._class.items()}
            implied = (pair for two in combinations(compound, 2) for pair in self._implied(*two))
            pending = [(s, t) for s, t in implied if self._class[s] != self._class[t]]
        self._by_parts = {self._signature(term): self._class[term] for term in compound}
        names = [t for t in terms if is_basic(t) and t[0] not in (ATOM, WITNESS)]
        self.is_absurd = len({self._class[name] for name in names}) < len(names)

    def normal(self, value):
        """The same for two terms or assertions just when substitution makes one of the other."""
        if not self._class or is_basic(value):
            return self._class.get(value, value)
        if any("~" in part[0] for part in subterms(value) if not is_basic(part)):
            raise OutOfScope("a commutative function beside an equality")
        signature = (value[0], *map(self.normal, value[1:]))
        return self._by_parts.get(signature, signature)

    def mentions(self, term):
        return type(self.normal(term)) is int

    def _signature(self, term):
        return (term[0], *(self._class[part] for part in term[1:]))

    def _implied(self, left, right):
        if left[0] != right[0]:
            return []
        if "~" in left[0]:
            raise OutOfScope("a commutative function in an equality")
        if self._class[left] == self._class[right]:
            return zip(left[1:], right[1:], strict=True)
        return [(left, right)] * (self._signature(left) == self._signature(right))
