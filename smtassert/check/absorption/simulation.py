"""Whether the intruder, given an agent's knowledge, can play one of its sessions.

The role is walked once with a new name for each variable. What is derivable from those names is
derivable, by the same recipe, from any values in their place.

A test of shape is safe if the terms that one recipe gives in two twins always have the same shape.
A term's *shape* is the term with each name replaced by its sort. Constructors and rules take terms
of equal shapes to terms of equal shapes, so it is enough that the messages have them. Twins have
the same labels, and so they do if all the messages that can bear one label have one shape.
"""

from __future__ import annotations

from collections.abc import Hashable
from itertools import combinations

from smtassert.check.absorption.partition import Partition, actions_of, label
from smtassert.check.kernel.deduction import Deduction
from smtassert.check.runs.knowledge import initial_knowledge
from smtassert.model.actions import Action, Match, Message, Post, Receive, Record, Send
from smtassert.model.protocols import Label, Protocol
from smtassert.model.roles import Session
from smtassert.syntax.nodes import Node, walk
from smtassert.syntax.substitution import spelt_terms, substitute
from smtassert.syntax.terms import (
    AGENT,
    BALLOT,
    ENCRYPT,
    INTRUDER,
    KEY_OPERATORS,
    KEY_PAIR,
    PAIR,
    PK,
    SHK,
    SK,
    TERM,
    Name,
    Term,
    Var,
    apply,
    inverse,
    is_buildable,
    is_commutative,
)


def generic_names(session: Session) -> dict[Var, Name]:
    """A new name for each variable that the session does not have from its start."""
    # Half a key pair stands for any term, since nothing opens with it in place of its inverse.
    return {
        variable: Name(f"?{variable.name}", KEY_PAIR if variable.sort == TERM else variable.sort)
        for variable in session.role.variables
        if variable not in session.given
    }


def known_at_the_start(protocol: Protocol, session: Session) -> list[Term]:
    """The agent's terms, with what it has of each agent that a generic name may stand for."""
    assert session.agent is not None
    terms = [*initial_knowledge(protocol, session.agent).terms, *dict(session.values).values()]
    for other in (name for name in generic_names(session).values() if name.sort == AGENT):
        terms += [other, apply(PK, other), apply(SHK, session.agent, other)]
    return terms


class Simulation:
    """The intruder playing one session. `faults` say why it cannot.

    With `tests_shapes`, a pattern also asks for a sort, or for the shape of an unopened term.
    With `binds_terms`, a pattern has a variable that takes any term.
    """

    def __init__(self, protocol: Protocol, session: Session) -> None:
        self._protocol, self._role = protocol, session.role
        self._given, self._names = session.given, generic_names(session)
        self.faults: list[str] = []
        self.tests_shapes = self.binds_terms = False
        # The intruder can try each agent in turn, so it is as if it knew which one is meant.
        waiting = [(0, Deduction(known_at_the_start(protocol, session), algebra=protocol.algebra))]
        for position, known in waiting:  # the list grows as the role is walked
            if (action := self._role.at(position)) and not self.faults:
                if position in self._role.else_of:
                    waiting.append((self._role.else_of[position], known))
                waiting.append((position + 1, self._after(position, action, known)))

    def _after(self, position: int, action: Action, known: Deduction) -> Deduction:
        fresh = action.footprint.makes
        halves = [inverse(self._names[v]) for v in fresh if v.sort == KEY_PAIR]
        known = Deduction([*[self._names[v] for v in fresh], *halves], known)
        used = [] if isinstance(action, Record) else spelt_terms(*action.parts)
        if isinstance(action, Match):
            self._require(position, [action.term], known)
            known = self._matched(position, [action.pattern], known)
        elif isinstance(action, Receive):
            known = self._matched(position, [*action.carried], known)
        self._require(position, used, known)
        return known

    def _require(self, position: int, terms: list[Term], known: Deduction) -> None:
        for term in terms:
            if not known.derives(self._named(term)):
                self._refuse(position, f"uses {self._protocol.show(term)}, which it may not derive")

    def _matched(self, position: int, patterns: list[Term], known: Deduction) -> Deduction:
        """Take the patterns apart with tests that the intruder can make too.

        Pairs and ciphertexts are the terms that opening checks in full.
        """
        new = [v for v in self._role.binds(position) if v not in self._given]
        unchecked = list(patterns)
        while unchecked:
            for piece in unchecked:
                named = self._named(piece)
                if known.derives(named):
                    parts: tuple[Term, ...] = ()
                elif isinstance(piece, Var) and piece in new:
                    self.tests_shapes |= piece.sort != TERM
                    self.binds_terms |= piece.sort == TERM
                    parts, known = (), Deduction([named], known)
                elif piece.op == PAIR:
                    parts = piece.children
                elif piece.op == ENCRYPT and known.derives(inverse(named.children[1])):
                    parts = piece.children[:1]
                else:
                    continue
                break
            else:
                piece, parts = unchecked[0], ()
                if not self._is_opaque(piece, new):
                    shown = self._protocol.show(piece)
                    self._refuse(position, f"checks {shown}, which it can neither open nor rebuild")
                self.tests_shapes = True
                known = Deduction([self._named(piece)], known)
            unchecked.remove(piece)
            unchecked += parts
        return Deduction(map(self._named, patterns), known)

    def _is_opaque(self, piece: Term, new: list[Var]) -> bool:
        """Whether the piece asks for a shape only, and the role never uses its parts alone."""
        leaves, waiting = [], [piece]
        while waiting:
            term = waiting.pop()
            if isinstance(term, Var) and term in new and term.sort != AGENT:
                leaves.append(term)
            elif is_buildable(term) and not is_commutative(term) and term.op != BALLOT:
                waiting += term.children  # no law gives it another spelling
            else:
                return False

        def is_used_apart(node: Node) -> bool:
            return node is not piece and (node in leaves or any(map(is_used_apart, node.children)))

        parts = [part for action in self._role.action_at.values() for part in action.parts]
        return len(set(leaves)) == len(leaves) and not any(map(is_used_apart, parts))

    def _named(self, term: Term) -> Term:
        return substitute(term, {**self._names, **self._given})

    def _refuse(self, position: int, fault: str) -> None:
        self.faults.append(f"action {self._role.label(position)} of {self._role.name} {fault}")


def shape_fault(case: Partition) -> str:
    """Why the shapes may differ in the core, or nothing if they cannot."""
    start = initial_knowledge(case.sides[0], INTRUDER, parameters=True).terms
    messages: dict[Label, dict[Message, None]] = {}
    for session, _, action in actions_of(case.core_sessions):
        if isinstance(action, Send | Post):
            own = action.renamed(session.given)
            sent = own.term, own.assertion if isinstance(own, Send) else None
            messages.setdefault(label(session, action), {})[sent] = None
    parts = [part for alike in messages.values() for message in alike for part in message if part]
    for node in walk(*start, *parts):
        if _has_no_one_shape(node):
            return f"the core has {case.protocol.show(node)}, whose shape is not fixed"
    for alike in messages.values():
        for one, other in combinations(alike, 2):
            if _shapes(one) != _shapes(other) and not _are_told_apart(one[0], other[0]):
                shown = [
                    case.protocol.show(next(filter(None, message))) for message in (one, other)
                ]
                return f"the core's messages {shown[0]} and {shown[1]} may look alike"
    return ""


def _has_no_one_shape(node: Node) -> bool:
    if isinstance(node, Var):
        return node.sort == TERM
    # The laws reorder these, or merge them if keys that may be sealed are equal.
    if not isinstance(node, Term) or node.op in KEY_OPERATORS:
        return False
    return node.op == BALLOT or is_commutative(node)


def _shapes(message: Message) -> Hashable:
    return tuple(part and tuple(map(_shape, spelt_terms(part))) for part in message)


def _shape(term: Term) -> Hashable:
    if isinstance(term, Name | Var):
        return term.sort
    return term.op, *map(_shape, term.children)


def _are_told_apart(one: Term | None, other: Term | None) -> bool:
    """Whether splitting pairs and reading signatures, as any intruder can, tells them apart."""
    if one is None or other is None:
        return one is not other
    if one.op == other.op == PAIR:
        return any(map(_are_told_apart, one.children, other.children))
    if PAIR in (one.op, other.op):
        return True
    is_signed = any(t.op == ENCRYPT and t.children[1].op == SK for t in (one, other))
    return is_signed and one.op != other.op
