"""The terms of a protocol as terms of clauses.

The map is one to one and keeps every constructor but `sum`, so terms are equal exactly when their
images are. That is why this file names constructors: `sk(A)` is spelt `inv(pk(A))`, and a sum,
which nothing opens, becomes a constant that everyone knows.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from functools import cached_property
from itertools import count
from typing import Final

from smtassert.check.clauses import horn as clauses
from smtassert.check.clauses.horn import DIFFERENT, EQUAL, KNOWS, RECORD, Clause, Fact, Symbol, Tree
from smtassert.check.runs.knowledge import initial_knowledge
from smtassert.errors import BoundReached
from smtassert.model.actions import Confirm, Insert, Receive
from smtassert.model.goals import Agreement, Correspondence, NeverDerivable, Secret
from smtassert.model.protocols import Protocol
from smtassert.model.roles import Role
from smtassert.syntax import terms
from smtassert.syntax.assertions import And, Assertion, Eq, Exists, Or, Says, Sent
from smtassert.syntax.nodes import Node, walk
from smtassert.syntax.terms import INTRUDER, App, Name, Term, Var

ProvableGoal = NeverDerivable | Secret | Agreement | Correspondence

SORTS: Final = {
    terms.AGENT: "agent",
    terms.NONCE: "nonce",
    terms.KEY: "key",
    terms.KEY_PAIR: "public",
    terms.TERM: "term",
}
_KEY_SORTS: Final = {terms.PK: "public", terms.INV: "private"}


class Vocabulary:
    """The symbols of one protocol and goal, which are entered as they are first used."""

    def __init__(self, protocol: Protocol, goal: ProvableGoal) -> None:
        self.protocol, self.goal = protocol, goal
        self.symbols = {name: Symbol("any", 2) for name in (KNOWS, RECORD, DIFFERENT, EQUAL)}
        self.groups: dict[str, int] = {}
        self.numerals: dict[Name, None] = {}
        self.phases = list(dict.fromkeys(name for role in protocol.roles for name in role.phases))
        # The agents whose terms matter. The others are taken to derive whatever they send.
        self.observers = [INTRUDER]
        if isinstance(goal, NeverDerivable) and goal.agent is not INTRUDER:
            self.observers.append(goal.agent)
        self._numbers = count()
        for symbol in protocol.algebra.symbols:
            if symbol.name not in (terms.SUM, terms.SK):
                sort = _KEY_SORTS.get(symbol.name, "compound")
                entry = Symbol(sort, symbol.arity, not symbol.private, symbol.commutative)
                self.symbols[_spelling(symbol.name)] = entry

    def variable(self, sort: str) -> str:
        return f"{sort} {next(self._numbers)}"

    def node(self, name: str, *arguments: Tree, sort: str = "any") -> Fact:
        """A predicate, or a symbol that no one can build, over these arguments."""
        symbol = self.symbols.setdefault(name, Symbol(sort, len(arguments)))
        assert symbol.arity == len(arguments), name
        return (name, *arguments)

    def function(self, op: str, *arguments: Tree) -> Fact:
        """A symbol of the algebra over these arguments."""
        if op == terms.SK:
            return self.function(terms.INV, self.function(terms.PK, *arguments))
        return (_spelling(op), *arguments)

    def name(self, name: Name) -> Fact:
        if name in self.protocol.new_agents:
            return self.new_agent(self.variable("any"))
        if terms.is_numeral(name):
            self.numerals[name] = None
        elif name is not INTRUDER and self.protocol.signature.names.get(name.text) is not name:
            raise BoundReached(f"Horn clauses do not name the fresh value {name.text}")
        sort = SORTS[name.sort]
        if name.sort == terms.AGENT:
            sort = "honest" if self.protocol.is_honest(name) else "dishonest"
        return self.node(constant(name)[0], sort=sort)

    def new_agent(self, session: Tree) -> Fact:
        return self.node("new agent", session, sort="honest")

    def context(self, holder: Tree, times: Iterable[Tree] | None = None) -> Fact:
        """Who knows, and for each phase `before` it has passed or else `whenever`.

        With no `times`, the context stands for each of them.
        """
        times = [self.variable("any") for _ in self.phases] if times is None else times
        return self.node("context", holder, *times)

    def at_the_end(self, agent: Name) -> Fact:
        return self.context(self.name(agent), [self.node("whenever") for _ in self.phases])

    @cached_property
    def has_logic(self) -> bool:
        """Whether all that agents assume can be made true with `=` read as identity.

        If not, someone's knowledge may be absurd, and every assertion is taken to be derivable.
        """
        protocol = self.protocol
        assumed = [rule.conclusion for rule in protocol.theory]
        assumed += [c for a in protocol.agents for c in initial_knowledge(protocol, a).assertions]
        for role in protocol.roles:
            assumed += [claim for p in role.positions if (claim := assumed_at(role, p))]
        return all(map(_needs_no_equality, assumed))

    @cached_property
    def mentions_sent(self) -> bool:
        nodes: list[Node] = [rule.premise for rule in self.protocol.theory]
        nodes += [p for r in self.protocol.roles for a in r.action_at.values() for p in a.parts]
        nodes += [self.goal.what] if isinstance(self.goal, NeverDerivable) else []
        return any(isinstance(node, Sent) for node in walk(*nodes))


class Scope:
    """The variables of some clauses. `conditions` define those that stand for computed terms."""

    def __init__(self, words: Vocabulary) -> None:
        self.words = words
        self.values: dict[Term, Tree] = {}
        self.conditions: list[Fact] = []

    def term(self, term: Term, bound: Mapping[Term, Tree] | None = None) -> Tree:
        """`bound` gives the quantified variables that are in scope."""
        words = self.words
        if isinstance(term, Name):
            return words.name(term)
        if not isinstance(term, App):
            if bound and term in bound:
                return bound[term]
            if term not in self.values:
                sort = term.sort if isinstance(term, Var) else terms.TERM
                self.values[term] = words.variable(SORTS[sort])
            return self.values[term]
        if term.op == terms.SUM:
            value = words.variable("compound")
            self.conditions.append((KNOWS, words.context(words.node("nobody")), value))
            return value
        arguments = [self.term(argument, bound) for argument in term.children]
        if term.op == terms.INV and not terms.has_sort(term.children[0], terms.KEY_PAIR):
            value = words.variable("term")
            self.conditions.append(words.node("inverse", *arguments, value))
            return value
        return words.function(term.op, *arguments)

    def clauses(self, hypotheses: Iterable[Fact], conclusions: Iterable[Fact]) -> Iterator[Clause]:
        premises, results = list(hypotheses), list(conclusions)
        return (Clause((*premises, *self.conditions), result) for result in results)


def constant(name: Name) -> Fact:
    return (f"name {name.text}",)


def assumed_at(role: Role, position: int) -> Assertion | None:
    """What the action inserts, unless the session has already confirmed or received it."""
    action = role.action_at[position]
    if not isinstance(action, Insert):
        return None
    shown = [a.assertion for a in role.past(position) if isinstance(a, Confirm | Receive)]
    return None if action.assertion in shown else action.assertion


def _needs_no_equality(claim: Node) -> bool:
    if isinstance(claim, And | Exists | Says):
        return all(_needs_no_equality(part) for part in claim.children if not part.is_term)
    if isinstance(claim, Or):
        return any(map(_needs_no_equality, claim.children))
    return not isinstance(claim, Eq)


def _spelling(op: str) -> str:
    return {terms.PAIR: clauses.PAIR, terms.ENCRYPT: "encryption"}.get(op, f"function {op}")
