"""Every step that can come next in a run, and the ground messages that the intruder can deliver.

Values are proposed from what the intruder holds or can build, and the step relation has the last
word. The intruder's own names differ only in where they recur, so one new name stands for all.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from smtassert.algebra.matching import matches
from smtassert.budget import cached, checkpoint
from smtassert.check.kernel.proof import Knowledge, Sequent
from smtassert.check.runs.knowledge import learn
from smtassert.check.runs.moves import Move, intruder_moves, moves
from smtassert.check.runs.states import Event, State, Step, Values
from smtassert.check.runs.turns import with_inverses
from smtassert.model.actions import Collect, Message, Post
from smtassert.model.protocols import Protocol
from smtassert.prover import decided
from smtassert.syntax.assertions import Assertion, Exists, conjuncts, revealed
from smtassert.syntax.nodes import Node
from smtassert.syntax.substitution import substitute
from smtassert.syntax.terms import (
    AGENT,
    BALLOT,
    INTRUDER,
    INV,
    KEY,
    KEY_PAIR,
    NONCE,
    PAIR,
    SUM,
    TERM,
    LogicVar,
    Name,
    Term,
    Var,
    has_sort,
    is_constructed,
    is_sum,
)


class Enabled:
    """The moves that are enabled in a state. `undecided` says why they may not be all."""

    def __init__(self, state: State) -> None:
        self._state, self._protocol = state, state.protocol
        self.undecided: list[str] = []

    def moves(self, session: int | None) -> Iterator[Move]:
        """Those of one session or of all, and what the intruder may do in a corrupt one's place."""
        sessions = range(len(self._protocol.sessions)) if session is None else [session]
        for index in sessions:
            yield from self._own_moves(index)
        posts = [
            Step(index, tuple(values.items()), entitlement=position)
            for (index, position), action in self._protocol.entitlements.items()
            if isinstance(action, Post)
            if index in sessions and (index, position) not in self._state.spent
            for values in self._supplies(self._state, index, (action.term, None))
        ]
        for move in intruder_moves(self._state, posts):
            if session in (None, move.step.session):
                yield move

    def _own_moves(self, session: int) -> Iterator[Move]:
        def deliver(state: State, _: tuple[Event, ...], message: Message) -> Iterable[Values]:
            return self._supplies(state, session, message)

        return moves(self._state, session, deliver, self._one_order)

    def _supplies(self, state: State, session: int, message: Message) -> Iterable[Values]:
        found = deliveries(self._protocol, state.knowledge[INTRUDER], *message)
        role = state.role(session)
        self.undecided += [
            f"the term variable {var.name} of {role.name} was tried with a few values only"
            for var in found.bounded
        ]
        return found.options

    def _one_order(
        self, _: State, __: Collect, terms: tuple[Term, ...]
    ) -> Iterable[Sequence[Term]]:
        if len(set(terms)) > 1:
            self.undecided.append("a shuffle is listed in one order only")
        return [terms]


class Deliveries(NamedTuple):
    """Values for a pattern's variables. Each of the `bounded` variables could take others too."""

    options: tuple[Values, ...]
    bounded: tuple[Var, ...]


@cached(2**12)
def deliveries(
    protocol: Protocol, knowledge: Knowledge, term: Term | None, assertion: Assertion | None
) -> Deliveries:
    finder = _Finder(protocol, knowledge, term, assertion)
    needed = [*([] if term is None else [term]), *(revealed(assertion) if assertion else ())]
    options = {frozenset(found.items()): found for found in finder.solve(needed, {})}
    return Deliveries(tuple(options.values()), tuple(finder.bounded))


class _Finder:
    """A backtracking search for the values under which the intruder can deliver a message."""

    def __init__(
        self,
        protocol: Protocol,
        knowledge: Knowledge,
        term: Term | None,
        assertion: Assertion | None,
    ) -> None:
        self.bounded: dict[Var, None] = {}
        self._protocol = protocol
        self._knowledge = knowledge
        self._pieces = knowledge.sealer.deduction.pieces
        self._made = [p for p in self._pieces if isinstance(p, Name) and protocol.is_made(p)]
        self._claims = list(conjuncts(assertion)) if assertion else []
        parts = [part for part in (term, assertion) if part is not None]
        self._vars = [v for part in parts for v in part.free if isinstance(v, Var)]

    def solve(self, needed: Sequence[Term], values: Values) -> Iterator[Values]:
        """The extensions of `values` under which the intruder may derive the `needed` terms."""
        checkpoint()
        knowledge = self._knowing(values)
        terms = _unpaired([substitute(term, values) for term in needed])
        if not all(term.has_vars or knowledge.sealer.deduction.derives(term) for term in terms):
            return
        if not all(self._is_possible(knowledge, claim, values) for claim in self._claims):
            return
        terms = sorted((term for term in terms if term.has_vars), key=self._rank)
        if terms and self._rank(terms[0]) == 0:
            yield from self._held_or_built(terms[0], terms[1:], values)
            return
        unbound = [v for node in (*terms, *self._vars) for v in node.free if v not in values]
        if not unbound:
            yield values
            return
        var = next(v for v in unbound if isinstance(v, Var))
        for value in self._domain(var, values, is_known=var in terms):
            yield from self.solve(terms, {**values, var: value})

    def _rank(self, term: Term) -> int:
        """0 for a term that can be matched against what is held. Others wait, sums the longest."""
        # A rule may build a term whose arguments the intruder does not have.
        if term.head in self._knowledge.algebra.building:
            return 1
        if is_sum(term) or (term.op == BALLOT and any(t.op == SUM for t in term.children[:2])):
            return 2
        return 0 if is_constructed(term) else 1

    def _held_or_built(self, term: Term, rest: list[Term], values: Values) -> Iterator[Values]:
        for piece in self._pieces:
            if piece.op == term.op:
                for extended in matches(term, piece, values):
                    yield from self.solve(rest, extended)
        if _may_be_sum(term) and any(piece.op == BALLOT for piece in self._pieces):
            # Sums of held ballots fit here too, and have no bound.
            self.bounded |= {v: None for v in term.free if isinstance(v, Var) and v.sort == TERM}
        yield from self.solve([*term.children, *rest], values)

    def _domain(self, var: Var, values: Values, *, is_known: bool) -> list[Term]:
        """A variable that is not `is_known` need not be derivable, so may be any name there is."""
        protocol = self._protocol
        if var.sort == AGENT:
            return list(protocol.agents)
        made = [*self._made, *self._new_names(values)]
        terms: list[Term] = [*self._pieces, *made]
        if not is_known:
            terms += [*protocol.signature.names.values(), *protocol.fresh_names.values()]
        for sort in (NONCE, KEY, KEY_PAIR):
            terms.append(protocol.made_name(sort, 1 + sum(name.sort == sort for name in made)))
        if var.sort == TERM:
            self.bounded[var] = None
        return [term for term in dict.fromkeys(terms) if has_sort(term, var.sort)]

    def _new_names(self, values: Values) -> tuple[Name, ...]:
        names = [value for value in values.values() if isinstance(value, Name)]
        new = [n for n in names if n not in self._pieces and self._protocol.is_made(n)]
        return tuple(dict.fromkeys(new))

    def _knowing(self, values: Values) -> Knowledge:
        new = self._new_names(values)
        return learn(self._knowledge, with_inverses(new)) if new else self._knowledge

    def _is_possible(self, knowledge: Knowledge, claim: Assertion, values: Values) -> bool:
        """False only if no values for the other variables make the claim communicable."""
        if self._protocol.corrupt:  # a lie or an insert may give the claim and nothing weaker
            return True
        weaker = _hidden(substitute(claim, values))
        local_rules = self._protocol.local_rules
        return weaker is None or decided(Sequent(knowledge, weaker, local_rules)) is not False


def _unpaired(terms: list[Term]) -> list[Term]:
    found: dict[Term, None] = {}
    stack = terms[::-1]
    while stack:
        term = stack.pop()
        if term.op == PAIR:
            stack += reversed(term.children)
        else:
            found[term] = None
    return list(found)


def _may_be_sum(term: Term) -> bool:
    if term.op == BALLOT:
        return all(map(_may_be_sum, term.children[:2]))
    if term.op == INV:
        return _may_be_sum(term.children[0])
    return term.op == SUM or (isinstance(term, Var) and term.sort == TERM)


@cached(2**14)
def _hidden(claim: Assertion) -> Assertion | None:
    """The claim with the parts that hold variables under `exists`, which each instance implies.

    A part is hidden whole, since an instance of it may be sealed. There is no such claim if a
    `Var` stands in a sum beside a quantified variable, where the laws of sums may move it.
    """
    witnesses: dict[Node, LogicVar] = {}

    def hide(node: Node) -> Node:
        if not node.has_vars:
            return node
        if isinstance(node, Term) and all(isinstance(v, Var) for v in node.free):
            return witnesses.setdefault(node, LogicVar(f"?{len(witnesses)}"))
        if isinstance(node, Term) and is_sum(node):
            return node
        hidden: Node = node.rebuild([hide(child) for child in node.children])
        return hidden

    body = hide(claim)
    if body.has_vars or not isinstance(body, Assertion):
        return None
    return Exists.of(list(witnesses.values()), body)
