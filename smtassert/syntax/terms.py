"""Terms, always in normal form.

The constructors apply the laws that make two spellings one term: the order of a commutative
symbol's arguments does not matter, `sum` is associative too, and ballots under one key add up.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import Any, Final, NamedTuple

from smtassert.syntax.nodes import Node
from smtassert.syntax.nodes import Term as Term

# Sorts. KEY_PAIR is the public half of a pair, or a `pk`. SYMMETRIC, any term that is its own
# inverse, belongs to the variables of a search only.
AGENT: Final = "agent"
NONCE: Final = "nonce"
KEY: Final = "key"
KEY_PAIR: Final = "key_pair"
TERM: Final = "term"
SYMMETRIC: Final = "symmetric"

# Constructors. Any other operator is a declared function, so the first two are spelt in a
# way that no name can be.
PAIR: Final = "(,)"
ENCRYPT: Final = "{}_"
BLIND: Final = "blind"
BALLOT: Final = "ballot"
SUM: Final = "sum"

# Operators that spell a basic name, and so are not constructors.
PK: Final = "pk"
SK: Final = "sk"
SHK: Final = "shk"
INV: Final = "inv"
KEY_OPERATORS: Final = frozenset({PK, SK, SHK, INV})


class Symbol(NamedTuple):
    """An operator. No one builds a `private` one from its arguments."""

    name: str
    arity: int
    private: bool = False
    commutative: bool = False


# `sum` takes two arguments or more, and has laws of its own.
BUILT_IN_SYMBOLS: Final = {
    symbol.name: symbol
    for symbol in (
        Symbol(PK, 1, private=True),
        Symbol(SK, 1, private=True),
        Symbol(SHK, 2, private=True, commutative=True),
        Symbol(INV, 1, private=True),
        Symbol(PAIR, 2),
        Symbol(ENCRYPT, 2),
        Symbol(BLIND, 2),
        Symbol(BALLOT, 3),
        Symbol(SUM, 2),
    )
}


class Name(Term):
    """An agent, nonce, key or key pair."""

    __slots__ = ("sort", "text")
    text: str
    sort: str

    def __new__(cls, text: str, sort: str) -> Name:
        return cls._intern((text, sort))

    def _complete(self) -> None:
        self.op = ""
        self.text, self.sort = self.head


class LogicVar(Term):
    """A variable of the logic: quantified, or the witness of an opened quantifier."""

    __slots__ = ()
    rank = "Variable"
    head: str

    def __new__(cls, name: str) -> LogicVar:
        return cls._intern(name)

    def _complete(self) -> None:
        self.op, self.free = "", (self,)


class Var(Term):
    """A variable of a role, a rule or a search: a place for a term yet to be chosen."""

    __slots__ = ("name", "sort")
    rank = "Pattern"
    name: str
    sort: str

    def __new__(cls, name: str, sort: str) -> Var:
        return cls._intern((name, sort))

    def _complete(self) -> None:
        self.op, self.free, self.has_vars = "", (self,), True
        self.name, self.sort = self.head


class Atom(Term):
    """A sealed term. It is a leaf: `head` says what it stands for, and no rule looks there."""

    __slots__ = ()
    head: Term

    def __new__(cls, term: Term) -> Atom:
        return cls._intern(term)


class App(Term):
    """A symbol over arguments. Make one with `apply`."""

    __slots__ = ()
    head: Symbol

    def _complete(self) -> None:
        self.op = self.head.name

    def rebuild(self, children: Sequence[Term]) -> Term:
        return apply(self.head, *children)


class NotAKeyError(ValueError):
    """`pk`, `sk`, `shk` or `inv` was applied to something that spells no basic name."""


INTRUDER: Final = Name("I", AGENT)
# Stands where any term would do: everyone knows it, so it equals itself, and it is its own inverse.
ANYTHING: Final = Name("0", NONCE)


def apply(symbol: Symbol | str, *args: Term) -> Term:
    """The term in normal form. A bare name is a built-in symbol, or else a plain function."""
    if isinstance(symbol, str):
        symbol = BUILT_IN_SYMBOLS.get(symbol) or _plain_symbol(symbol, len(args))
    op = symbol.name
    if op == SUM:
        return total(args)
    if op == INV:
        return inverse(args[0])
    if op in KEY_OPERATORS and not all(has_sort(arg, AGENT) for arg in args):
        raise NotAKeyError(f"the arguments of {op} must be agents")
    return App._intern(symbol, tuple(sorted(args, key=order)) if symbol.commutative else args)


_plain_symbol = lru_cache(maxsize=2**10)(Symbol)


def tuple_of(parts: Sequence[Term]) -> Term:
    """`(a, b, c)`, nested to the right."""
    result = parts[-1]
    for part in reversed(parts[:-1]):
        result = apply(PAIR, part, result)
    return result


def inverse(key: Term) -> Term:
    if key.op == PK:
        return apply(SK, *key.children)
    if key.op == SK:
        return apply(PK, *key.children)
    if key.op == INV:
        return key.children[0]
    if isinstance(key, LogicVar):
        raise NotAKeyError("inv takes a key that is not quantified")
    if isinstance(key, Name | Var) and key.sort in (KEY_PAIR, TERM):
        return pending_inverse(key)
    return key


def pending_inverse(key: Term) -> Term:
    """`inv(key)` as written. Substituting for its variable works the inverse out."""
    return App._intern(BUILT_IN_SYMBOLS[INV], (key,))


def total(terms: Iterable[Term]) -> Term:
    """The sum of one or more terms."""
    parts: list[Term] = []
    ballots_by_key: dict[Term, list[Term]] = {}
    for term in terms:
        for part in summands(term):
            if part.op == BALLOT:
                ballots_by_key.setdefault(part.children[2], []).append(part)
            else:
                parts.append(part)
    for key, ballots in ballots_by_key.items():
        votes = total(ballot.children[0] for ballot in ballots)
        randomness = total(ballot.children[1] for ballot in ballots)
        parts.append(apply(BALLOT, votes, randomness, key))
    if len(parts) == 1:
        return parts[0]
    return App._intern(BUILT_IN_SYMBOLS[SUM], tuple(sorted(parts, key=order)))


def summands(term: Term) -> tuple[Term, ...]:
    return term.children if term.op == SUM else (term,)


def is_sum(term: Node) -> bool:
    """Whether the term is a sum, be it one that the law of ballots spells as a ballot."""
    if not isinstance(term, App):
        return False
    if term.op == BALLOT:
        return is_sum(term.children[0]) and is_sum(term.children[1])
    return term.op == SUM


def is_basic(term: Term) -> bool:
    return isinstance(term, Name) or (term.op in KEY_OPERATORS and not term.free)


def is_constructed(term: Term) -> bool:
    """Whether the term applies a constructor, private or not, as opposed to spelling a name."""
    return isinstance(term, App) and term.op not in KEY_OPERATORS


def is_buildable(term: Term) -> bool:
    """Whether whoever has the term's arguments can build it."""
    return isinstance(term, App) and not term.head.private


def is_commutative(term: Node) -> bool:
    """Whether the term has two arguments whose order does not matter. A sum is not counted."""
    return isinstance(term, App) and term.head.commutative


def argument_orders(term: Term) -> tuple[tuple[Term, ...], ...]:
    """The law of commutativity: each order in which the term's arguments may be written."""
    return (term.children, term.children[::-1]) if is_commutative(term) else (term.children,)


def is_injective(term: Term) -> bool:
    """Whether two such terms are equal only if their arguments are, place by place."""
    return is_constructed(term) and term.op != SUM and not term.head.commutative


def is_numeral(term: Node) -> bool:
    return isinstance(term, Name) and term.text.isdigit()


def vars_of(*nodes: Node) -> list[Var]:
    """Their free variables, without the logical ones."""
    return [var for node in nodes for var in node.free if isinstance(var, Var)]


def has_sort(term: Term, sort: str) -> bool:
    """Whether a variable of this sort may take the term."""
    if sort == TERM:
        return True
    if sort == SYMMETRIC:
        return inverse(term) is term
    if sort == KEY_PAIR and term.op == PK:
        return True
    return isinstance(term, Name | Var) and term.sort == sort


def order(term: Term) -> tuple[Any, ...]:
    """A sort key that depends on the term alone, never on its address."""
    key: tuple[Any, ...] | None = term.memo
    if key is None:
        if isinstance(term, App):
            key = ("App", term.op, *[order(child) for child in term.children])
        elif isinstance(term, Atom):
            key = ("Atom", order(term.head))
        else:
            text = term.head if isinstance(term, LogicVar) else term.head[0]
            key = (term.rank, len(text), term.head)
        term.memo = key
    return key
