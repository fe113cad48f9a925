"""Whether two views with assertions are equal up to a renaming, given frames that look alike."""

from itertools import permutations

from .assertions import ATOM, BOUND, is_assertion, sealed
from .terms import OutOfScope, inverse, is_basic, is_made, is_numeral


def are_equal(model, first, second):
    """Each is a frame, the intruder's initial assertions, and what each visible step said."""
    if first == second:
        return True
    if len(first[1]) != len(second[1]):
        return False
    if len(first[1]) > 4:
        raise OutOfScope("too many initial assertions to pair")
    ours = _View(model, *first)
    return any(
        ours.is_like(_View(model, second[0], order, second[2])) for order in permutations(second[1])
    )


class _View:
    """`numbers` counts the atoms and the names that no test may use, in order of appearance."""

    def __init__(self, model, frame, initial, said):
        self.frame, self.numbers, self.asserted = frame, {}, {}
        calculus = model.calculus
        stated = [*initial, *(side for rule in calculus.theory for side in rule)]
        self.shape = [self._shape(each, calculus, True) for each in stated]
        heard = sum(not step.is_delivery for step in said)
        given = frame.terms[: len(frame.terms) - heard]
        self.shape += [self._shape(term, calculus, False) for term in given]
        for step in said:
            counts = model.theory_has_sent and step.sender is not None
            self.shape.append(step.term and self._shape(step.term, calculus, counts))
            self.shape.append(step.assertion and self._shape(step.assertion, calculus, True))

    def is_like(self, other):
        if self.shape != other.shape:
            return False
        for ours, theirs in zip(self.numbers, other.numbers, strict=True):
            if ours in self.asserted:
                if (ours[0] == ATOM) != (theirs[0] == ATOM):
                    return False
                if not (self._gives(ours, other, theirs) and other._gives(theirs, self, ours)):
                    return False
        return True

    def _gives(self, name, other, counterpart):
        recipe = self.frame.recipe(getattr(name, "term", name))
        return recipe is None or other.frame.value(recipe) == getattr(
            counterpart, "term", counterpart
        )

    def _shape(self, value, calculus, is_asserted):
        return self._renamed(sealed(value, self.frame) if calculus.seals else value, is_asserted)

    def _renamed(self, value, is_asserted):
        if not is_basic(value):
            if "~" in value[0] and not is_assertion(value):
                raise OutOfScope("a commutative function in a view with assertions")
            return (value[0], *(self._renamed(part, is_asserted) for part in value[1:]))
        names = self.frame.names
        if value[0] in (BOUND, "?") or value in names or inverse(value) in names:
            return value
        if value[0] != ATOM and (is_made(value) or is_numeral(value)):
            return value
        if is_asserted:
            self.asserted[value] = None
        # The two halves of a key pair stay together.
        other_half = self.numbers.get(inverse(value)) if inverse(value) != value else None
        return self.numbers.setdefault(value, (len(self.numbers), other_half))
