"""Deciding `X ⊢ t`.

    held     t is in X                          public   t is a numeral or a variable
    build    from the arguments, a constructor  split    from a pair, either half
    open     from {m}_k, blind(m, b) or ballot(m, r, k) and its opening key, m
    add      from terms, their sum
    unblind  from {blind(m, b)}_sk(A) and b, {m}_sk(A)

Opening what one has built gives nothing new. So X is first taken apart as far as it goes, and a
term is derivable exactly when it can be built from the pieces.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from smtassert.budget import checkpoint
from smtassert.kernel.summing import cover
from smtassert.syntax.terms import (
    BALLOT,
    BLIND,
    ENCRYPT,
    PAIR,
    SK,
    SUM,
    Term,
    Var,
    apply,
    inverse,
    is_constructed,
    is_numeral,
    is_sum,
)


class Origin(NamedTuple):
    """The last rule of a term's derivation, and its premises."""

    rule: str
    premises: tuple[Term, ...] = ()


_HELD, _PUBLIC = Origin("held"), Origin("public")


def opening_key(term: Term) -> Term | None:
    """What gives the first argument of a ground term, if anything does."""
    if term.op in (ENCRYPT, BALLOT):
        return inverse(term.children[-1])
    return term.children[1] if term.op == BLIND else None


def unblinded(term: Term) -> tuple[Term, Term] | None:
    """For `{blind(m, b)}_sk(A)`: `b`, and the `{m}_sk(A)` that it gives."""
    if term.op == ENCRYPT and term.children[0].op == BLIND and term.children[1].op == SK:
        message, factor = term.children[0].children
        return factor, apply(ENCRYPT, message, term.children[1])
    return None


class Deduction:
    """What follows from a set of terms: these, and all that `base` had.

    The premises of each of the `pieces` are earlier pieces. So following a term's origin there, or
    else its `building`, never goes round in a circle.
    """

    def __init__(self, terms: Iterable[Term], base: Deduction | None = None) -> None:
        self.pieces: dict[Term, Origin] = dict(base.pieces) if base else {}
        self._addends: list[Term] = list(base._addends) if base else []
        # Each is a key, the term that it would give, and how.
        self._locked: list[tuple[Term, Term, Origin]] = list(base._locked) if base else []
        self._built: dict[Term, Origin | None] = {}
        found = [(term, _HELD) for term in terms]
        while found:
            checkpoint()
            for term, origin in found:
                self._add(term, origin)
            self._built.clear()
            locked, self._locked, found = self._locked, [], []
            for lock in locked:
                if self.derives(lock[0]):
                    self._keep(lock[0])
                    found.append(lock[1:])
                else:
                    self._locked.append(lock)

    def _add(self, term: Term, origin: Origin) -> None:
        if term in self.pieces:
            return
        self.pieces[term] = origin
        if term.op in (SUM, BALLOT):
            self._addends.append(term)
        if term.op == PAIR:
            for half in term.children:
                self._add(half, Origin("split", (term,)))
        if key := opening_key(term):
            self._locked.append((key, term.children[0], Origin("open", (term, key))))
        if unblinding := unblinded(term):
            self._locked.append((*unblinding, Origin("unblind", (term, unblinding[0]))))

    def _keep(self, key: Term) -> None:
        """Record how a key is built, before what it opens offers another way."""
        if key not in self.pieces and (origin := self.building(key)):
            for premise in origin.premises:
                self._keep(premise)
            self.pieces[key] = origin

    def derives(self, term: Term) -> bool:
        return term in self.pieces or self.building(term) is not None

    def building(self, term: Term) -> Origin | None:
        """How to make the term out of smaller ones, whether or not it is held as well."""
        if term not in self._built:
            self._built[term] = self._build(term)
        return self._built[term]

    def _build(self, term: Term) -> Origin | None:
        if isinstance(term, Var) or is_numeral(term):
            return _PUBLIC
        if not is_constructed(term):
            return None
        for argument in term.children:
            if not self.derives(argument):
                parts = cover(term, self._addends, self.derives) if is_sum(term) else None
                return Origin("add", parts) if parts else None
        return Origin("build", term.children)

    def addends(self) -> Iterator[Term]:
        """The sums and ballots that are held or taken out of what is held."""
        return iter(self._addends)
