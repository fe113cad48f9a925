"""Deciding `X ⊢ t`.

    held    t is in X                          public  t is a numeral or a variable
    build   from the arguments, a constructor  add     from terms, their sum

and every rule of the algebra. Opening what one has built gives nothing new (`locality`). So X is
first taken apart as far as it goes, and a term is derivable exactly when it can be built from the
pieces. A `Var` is treated as a name.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, MutableMapping
from typing import Any, NamedTuple

from smtassert.algebra.matching import instances
from smtassert.algebra.sums import cover, is_addend
from smtassert.algebra.table import STANDARD, Algebra, Instance, applied
from smtassert.algebra.triggers import Trigger
from smtassert.budget import cached, checkpoint
from smtassert.check.kernel.layers import extension
from smtassert.syntax.terms import LogicVar, Term, is_buildable, is_numeral, is_sum


class Origin(NamedTuple):
    """The last rule of a term's derivation, as a proof calls it, and its premises."""

    rule: str
    premises: tuple[Term, ...] = ()


_HELD, _PUBLIC = Origin("held"), Origin("public")
# Keys of the index other than a term, under which are the instances that wait for that term.
_ADDENDS, _WAITING_FOR_ANYTHING = "addends", "waiting"


class Deduction:
    """What follows from a set of terms: these, and all that `base` had.

    The premises of each of the `pieces` are earlier pieces. So following a term's origin there, or
    else its `building`, never goes round in a circle.
    """

    def __init__(
        self, terms: Iterable[Term], base: Deduction | None = None, algebra: Algebra = STANDARD
    ) -> None:
        self.algebra: Algebra = base.algebra if base else algebra
        self.pieces: MutableMapping[Term, Origin] = extension(base.pieces) if base else {}
        # True of a piece that was built on the way to another, and has not been taken apart.
        self._is_step: MutableMapping[Term, bool] = extension(base._is_step) if base else {}
        # Linked lists, newest first, which a later deduction can lengthen without copying.
        self._index: MutableMapping[Any, Any] = extension(base._index) if base else {}
        self._built: dict[Term, Origin | None] = {}
        self._triggers = _by_symbol(self.algebra)
        self._due: dict[Instance, None] = {} if base else dict.fromkeys(self._triggers.always)
        for term in terms:
            self._add(term, _HELD)
        while self._due:
            due, self._due = self._due, {}
            for instance in due:
                checkpoint()
                self._try(instance)

    def derives(self, term: Term) -> bool:
        return term in self.pieces or self.building(term) is not None

    def building(self, term: Term) -> Origin | None:
        """How to make the term out of smaller ones, whether or not it is held as well."""
        if term not in self._built:
            self._built[term] = self._build(term)
        return self._built[term]

    def addends(self) -> Iterator[Term]:
        """The sums and ballots that are held or taken out of what is held."""
        return iter(self._filed(_ADDENDS))

    def _build(self, term: Term) -> Origin | None:
        if isinstance(term, LogicVar) or is_numeral(term):
            return _PUBLIC
        if is_buildable(term) and all(map(self.derives, term.children)):
            return Origin("build", term.children)
        if is_sum(term) and (parts := cover(term, self.addends(), self.derives)):
            return Origin("add", parts)
        if term.head in self.algebra.building:
            for rule, premises, _ in self.algebra.constructions(term):
                if all(map(self.derives, premises)):
                    return Origin(rule.step, premises)
        return None

    def _try(self, instance: Instance) -> None:
        rule, premises, conclusion = instance
        for premise in premises:
            if not self.derives(premise):
                for key in dict.fromkeys(self._lacking(premise, set())):
                    self._file(key, instance)
                return
        if conclusion not in self.pieces:
            for premise in premises:
                self._keep(premise)
        self._add(conclusion, Origin(rule.step, premises))

    def _lacking(self, term: Term, seen: set[Term]) -> Iterator[Any]:
        """For a term that is not derivable: it stays so until one of these becomes a piece."""
        seen.add(term)
        yield _WAITING_FOR_ANYTHING if is_sum(term) else term
        ways = [instance.premises for instance in self.algebra.constructions(term)]
        for needs in [term.children, *ways] if is_buildable(term) else ways:
            missing = next(need for need in needs if not self.derives(need))
            if missing not in seen:
                yield from self._lacking(missing, seen)

    def _keep(self, term: Term) -> None:
        """Record how a premise is built, before what it leads to offers another way."""
        if term not in self.pieces and (origin := self.building(term)):
            for premise in origin.premises:
                self._keep(premise)
            self.pieces[term], self._is_step[term] = origin, True

    def _add(self, term: Term, origin: Origin) -> None:
        if term not in self.pieces:
            self.pieces[term] = origin
        elif self._is_step.get(term):
            self._is_step[term] = False
        else:
            return
        self._built.clear()
        for key in (term, _WAITING_FOR_ANYTHING):
            if self._index.get(key):
                self._due.update(dict.fromkeys(self._filed(key)))
                self._index[key] = None
        if is_addend(term):
            self._file(_ADDENDS, term)
        symbol = _symbol(term)
        if symbol in self._triggers.single:
            for instance in _fired(self.algebra, term):
                self._due[instance] = None
        if symbol in self._triggers.joint:
            self._file((symbol,), term)
            for trigger, place in self._triggers.joint[symbol]:
                self._join(trigger, place, term)

    def _join(self, trigger: Trigger, place: int, term: Term) -> None:
        """Fire a trigger that needs several pieces, with a new one at `place`."""
        if not trigger.conclusion.free and trigger.conclusion in self.pieces:
            return
        found = list(instances([(trigger.held[place], term)]))
        for pattern in (*trigger.held[:place], *trigger.held[place + 1 :]):
            pieces = self._filed((_symbol(pattern),)) if found else []
            found = [v for known in found for p in pieces for v in instances([(pattern, p)], known)]
        self._due.update(dict.fromkeys(applied(trigger, found)))

    def _file(self, key: Any, item: Any) -> None:
        self._index[key] = (item, self._index.get(key))

    def _filed(self, key: Any) -> list[Any]:
        items, link = [], self._index.get(key)
        while link:
            item, link = link
            items.append(item)
        return items[::-1]


class _TriggerIndex(NamedTuple):
    """Triggers that need no piece, one piece and several, by the symbols of those pieces."""

    always: list[Instance]
    single: dict[Any, list[Trigger]]
    joint: dict[Any, list[tuple[Trigger, int]]]


def _symbol(term: Term) -> Any:
    """What a held pattern shares with all that match it: its symbol, or its sort for a leaf."""
    return term.head if term.op else getattr(term, "sort", None)


@cached(2**6)
def _by_symbol(algebra: Algebra) -> _TriggerIndex:
    index = _TriggerIndex([], {}, {})
    for trigger in algebra.triggers:
        if not trigger.held:
            index.always.extend(applied(trigger, [{}]))
        elif len(trigger.held) == 1:
            index.single.setdefault(_symbol(trigger.held[0]), []).append(trigger)
        else:
            for place, pattern in enumerate(trigger.held):
                index.joint.setdefault(_symbol(pattern), []).append((trigger, place))
    return index


@cached(2**15)
def _fired(algebra: Algebra, piece: Term) -> tuple[Instance, ...]:
    return tuple(
        instance
        for trigger in _by_symbol(algebra).single[_symbol(piece)]
        for instance in applied(trigger, instances([(trigger.held[0], piece)]))
    )
