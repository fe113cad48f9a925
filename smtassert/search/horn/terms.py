"""The terms of the saturation, packed for speed, with their unification and matching.

A variable is an integer, and an application is a tuple of an integer and its arguments. The low
bits of either integer are a set of sorts, so a term fits a variable if it has no bit that the
variable lacks. The kernel has terms and algorithms of its own, and trusts none of these.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any, Final

from smtassert.check.clauses.horn import SORTS, Symbol, Tree

# An `int` or a tuple. The hot loops test which by hand, so a union would only add casts.
Packed = Any
Bindings = dict[int, Packed]

SORT_BITS: Final = (1 << len(SORTS)) - 1
COMMUTATIVE: Final = SORT_BITS + 1
SHIFT: Final = len(SORTS) + 1


def _bits(sort: str) -> int:
    below = [_bits(other) for other, above in SORTS.items() if above == sort]
    return 1 << list(SORTS).index(sort) | sum(below)


BITS: Final = {sort: _bits(sort) for sort in SORTS}
_SORT_OF: Final = {bits: sort for sort, bits in BITS.items()}


class Codec:
    """Between the kernel's terms and packed ones."""

    def __init__(self, symbols: Mapping[str, Symbol]) -> None:
        self.codes = {
            name: number << SHIFT | symbol.is_commutative * COMMUTATIVE | BITS[symbol.sort]
            for number, (name, symbol) in enumerate(symbols.items())
        }
        self._names = list(symbols)

    def packed(self, tree: Tree) -> Packed:
        if isinstance(tree, str):
            sort, number = tree.split()
            return int(number) << SHIFT | BITS[sort]
        return (self.codes[tree[0]], *map(self.packed, tree[1:]))

    def unpacked(self, term: Packed) -> Any:
        if type(term) is int:
            return f"{_SORT_OF[term & SORT_BITS]} {term >> SHIFT}"
        return (self._names[term[0] >> SHIFT], *map(self.unpacked, term[1:]))


def substituted(term: Packed, bindings: Bindings) -> Packed:
    """With the arguments of commutative symbols in order, so that equal terms are equal tuples."""
    if type(term) is int:
        return substituted(bindings[term], bindings) if term in bindings else term
    if len(term) == 1:
        return term
    parts = [term[0]]
    for part in term[1:]:
        parts.append(
            part if type(part) is int and part not in bindings else substituted(part, bindings)
        )
    if term[0] & COMMUTATIVE and hash(parts[1]) > hash(parts[2]):
        return (parts[0], parts[2], parts[1])
    return tuple(parts)


def renumbered(term: Packed, numbers: dict[int, int], first: int) -> Packed:
    """With variables numbered from `first`, in the order in which `numbers` meets them."""
    if type(term) is int:
        if term not in numbers:
            numbers[term] = first + len(numbers) << SHIFT | term & SORT_BITS
        return numbers[term]
    if len(term) == 1:
        return term
    return (term[0], *[renumbered(part, numbers, first) for part in term[1:]])


def variables(term: Packed) -> set[int]:
    found, stack = set(), [term]
    while stack:
        term = stack.pop()
        if type(term) is int:
            found.add(term)
        else:
            stack += term[1:]
    return found


def measure(*terms: Packed) -> tuple[int, int]:
    """The set of the terms' symbols as bits, and how many symbols they have."""
    symbols, size, stack = 0, 0, list(terms)
    while stack:
        term = stack.pop()
        if type(term) is not int:
            symbols |= 1 << (term[0] >> SHIFT)
            size += 1
            stack += term[1:]
    return symbols, size


def unifiers(left: Packed, right: Packed) -> Iterator[Bindings]:
    found: Bindings = {}
    undecided: list[Any] = []
    if not _unify(left, right, found, undecided):
        return iter(())
    return _both_ways(undecided, found, _unify)


def matchers(pattern: Packed, term: Packed, bindings: Bindings) -> list[Bindings]:
    """The extensions of `bindings` that make the pattern the term, which stays as it is."""
    found = bindings.copy()
    undecided: list[Any] = []
    if not _match(pattern, term, found, undecided):
        return []
    return list(_both_ways(undecided, found, _match)) if undecided else [found]


def _both_ways(undecided: list[Any], bindings: Bindings, solve: Any) -> Iterator[Bindings]:
    """Commutative terms wait until last, when most clashes have shown and most orders are fixed."""
    if not undecided:
        yield bindings
        return
    (left, right), earlier = undecided[-1], None
    for first, second in (right[1:], right[:0:-1]):
        found, rest = bindings.copy(), undecided[:-1]
        is_solved = solve(left[1], first, found, rest) and solve(left[2], second, found, rest)
        if is_solved and (found, rest) != earlier:
            earlier = found.copy(), rest
            yield from _both_ways(rest, found, solve)


def _unify(left: Packed, right: Packed, bindings: Bindings, undecided: list[Any]) -> bool:
    while type(left) is int and left in bindings:
        left = bindings[left]
    while type(right) is int and right in bindings:
        right = bindings[right]
    if type(left) is int:
        if type(right) is int:
            if left & ~right & SORT_BITS == 0:
                left, right = right, left
            elif right & ~left & SORT_BITS:
                return False
            if left != right:
                bindings[left] = right
            return True
        left, right = right, left
    if type(right) is int:
        if left[0] & ~right & SORT_BITS or _occurs(right, left, bindings):
            return False
        bindings[right] = left
        return True
    if left[0] != right[0]:
        return False
    if left[0] & COMMUTATIVE:
        undecided.append((left, right))
        return True
    for index in range(len(left) - 1, 0, -1):
        if not _unify(left[index], right[index], bindings, undecided):
            return False
    return True


def _occurs(variable: int, term: Packed, bindings: Bindings) -> bool:
    stack = [term]
    while stack:
        term = stack.pop()
        if type(term) is not int:
            stack += term[1:]
        elif term == variable:
            return True
        elif term in bindings:
            stack.append(bindings[term])
    return False


def _match(pattern: Packed, term: Packed, bindings: Bindings, undecided: list[Any]) -> bool:
    if type(pattern) is int:
        if pattern in bindings:
            return bool(bindings[pattern] == term)
        bindings[pattern] = term
        return not (term if type(term) is int else term[0]) & ~pattern & SORT_BITS
    if type(term) is int or pattern[0] != term[0]:
        return False
    if pattern[0] & COMMUTATIVE:
        undecided.append((pattern, term))
        return True
    for index in range(len(pattern) - 1, 0, -1):
        if not _match(pattern[index], term[index], bindings, undecided):
            return False
    return True
