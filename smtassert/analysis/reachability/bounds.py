"""The values to try for an unknown that cannot stay open, and what that leaves out."""

from __future__ import annotations

from collections.abc import Iterable
from functools import cached_property

from smtassert.analysis.reachability.sketches import Sketch
from smtassert.analysis.reachability.unknowns import is_made, is_unbounded, made_for, source
from smtassert.errors import UndecidedError
from smtassert.protocol.model import Protocol
from smtassert.syntax.nodes import Node, walk
from smtassert.syntax.terms import INTRUDER, KEY, Name, Slot, Term, Var, has_sort, inverse

_MOST_DOUBTS_TOLD = 3


class Bounds:
    """`doubts` says, in order, each way in which the search has fallen short of every run.

    A search that `is_lenient` waives a check that it could settle only by bounding a term variable.
    It then misses no run, but once it `has_waived`, not all of its sketches stand for runs.
    """

    def __init__(
        self, protocol: Protocol, asked: Iterable[Node] = (), *, is_lenient: bool = False
    ) -> None:
        self.is_lenient = is_lenient
        self.has_waived = False
        self._protocol = protocol
        self._asked = tuple(asked)
        self.doubts: dict[str, None] = {}

    def doubt(self, reason: str) -> None:
        self.doubts[reason] = None

    def doubt_values_of(self, unknown: Slot, why: str) -> None:
        variable, session = source(unknown)
        role = self._protocol.sessions[session].role.name
        self.doubt(f"the term variable {variable} of {role} {why}, so not every term was tried")

    def insist_on_exactness(self) -> None:
        if self.doubts:
            raise UndecidedError("; ".join(list(self.doubts)[:_MOST_DOUBTS_TOLD]))

    def candidates(self, sketch: Sketch, unknown: Slot, why: str) -> list[Term]:
        """For a nonce or a key, every value up to renaming. For a term, the terms at hand."""
        values = [value for bound in sketch.values for value in bound.values()]
        if not is_unbounded(unknown):
            names = (*self._names, *sketch.fresh_names(), *filter(is_made, walk(*values)))
            fitting = [n for n in names if isinstance(n, Name) and n.sort == unknown.sort]
            return list(dict.fromkeys([made_for(unknown), *fitting]))
        self.doubt_values_of(unknown, why)
        parts = [sketch.event(place) for place in sketch.past()]
        seen: list[Node] = [part for e in parts for part in (e.term, e.assertion) if part]
        for index, session in enumerate(self._protocol.sessions):
            if not sketch.is_finished(index) and sketch.values[index].keys() >= set(
                session.role.actions[sketch.positions[index]].variables
            ):
                event = sketch.event(sketch.next_place(index))
                seen += [part for part in (event.term, event.assertion) if part]
        found = [made_for(unknown), made_for(unknown, KEY), *walk(*values, *seen), *self._written]
        return [
            term
            for term in dict.fromkeys(found)
            if isinstance(term, Term)
            and not any(inner is unknown or isinstance(inner, Var) for inner in term.free)
            and has_sort(term, unknown.sort)
        ]

    @cached_property
    def asymmetric_keys(self) -> list[Term]:
        """Every term that is not its own inverse."""
        known = [self._protocol.initial_knowledge(agent).terms for agent in self._protocol.agents]
        terms = [*self._protocol.signature.names.values(), *(t for terms in known for t in terms)]
        keys = [key for t in terms if inverse(t) is not t for key in (t, inverse(t))]
        return list(dict.fromkeys(keys))

    @cached_property
    def _names(self) -> list[Term]:
        protocol = self._protocol
        written = [term for term in self._written if isinstance(term, Name)]
        declared = protocol.signature.names.values()
        return [*protocol.constants, *declared, *written]

    @cached_property
    def _written(self) -> list[Term]:
        """The ground terms that the file or the question spells out, or that the intruder has."""
        protocol = self._protocol
        roots: list[Node] = [*self._asked, *protocol.initial_knowledge(INTRUDER).terms]
        roots += [p for s in protocol.sessions for action in s.role.actions for p in action.parts]
        roots += [n for held in protocol.holdings.values() for n in (*held.terms, *held.assertions)]
        roots += [side for rule in protocol.theory for side in (rule.premise, rule.conclusion)]
        ground = [term for term in walk(*roots) if isinstance(term, Term) and not term.free]
        # A question may name a fresh value, which no one can choose before it is made.
        return [term for term in ground if protocol.makers.keys().isdisjoint(walk(term))]
