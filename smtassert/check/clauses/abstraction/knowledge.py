"""The clauses for what agents know at the start, how they deduce, and what corruption allows."""

from __future__ import annotations

from collections.abc import Iterator

from smtassert.check.clauses.abstraction import assertions
from smtassert.check.clauses.abstraction.vocabulary import Scope, Vocabulary
from smtassert.check.clauses.horn import EQUAL, KNOWS, Clause, Tree
from smtassert.check.runs.knowledge import initial_knowledge
from smtassert.model.actions import Post
from smtassert.syntax.terms import BALLOT, INTRUDER, INV, PK, SHK, SK


def knowledge_clauses(words: Vocabulary) -> Iterator[Clause]:
    yield from _deduction(words)
    yield from _initial_terms(words)
    yield from _entitlements(words)
    if words.has_logic:
        yield from _logic(words)


def numeral_clauses(words: Vocabulary) -> Iterator[Clause]:
    """Once all other clauses are made. A query may have numerals that the file does not."""
    for numeral in [n for n in words.numerals if n not in words.protocol.constants]:
        yield Clause((), (KNOWS, words.variable("any"), words.name(numeral)))


def _deduction(words: Vocabulary) -> Iterator[Clause]:
    """Building is left to the kernel, which does it for each buildable symbol."""
    context, anything = words.variable("any"), words.variable("any")
    yield Clause((), (EQUAL, anything, anything))
    symmetric, public = words.variable("symmetric"), words.variable("public")
    private = words.function(INV, public)
    for key, inverse in (symmetric, symmetric), (public, private), (private, public):
        yield Clause((), words.node("inverse", key, inverse))
    for rule in words.protocol.algebra.rules:
        scope = Scope(words)
        premises = [(KNOWS, context, scope.term(premise)) for premise in rule.premises]
        yield from scope.clauses(premises, [(KNOWS, context, scope.term(rule.conclusion))])
    # Everyone knows every sum, even one that the law of ballots spells as a ballot.
    votes, randomness = words.variable("compound"), words.variable("compound")
    ballot = words.function(BALLOT, votes, randomness, words.variable("term"))
    yield Clause(((KNOWS, context, votes), (KNOWS, context, randomness)), (KNOWS, context, ballot))
    yield Clause((), (KNOWS, context, words.node("a sum", anything, sort="compound")))


def _initial_terms(words: Vocabulary) -> Iterator[Clause]:
    agent, accomplice, number = map(words.variable, ("agent", "dishonest", "any"))
    # The intruder's own names. Numerals that the file does not mention are among them.
    made = [words.node(f"made {sort}", number, sort=sort) for sort in ("nonce", "key", "public")]
    common: list[Tree] = [agent, words.function(PK, agent), *made, words.function(INV, made[-1])]
    for term in common:
        yield Clause((), (KNOWS, words.variable("any"), term))
    for key in words.function(SK, accomplice), words.function(SHK, accomplice, agent):
        yield Clause((), (KNOWS, words.context(words.name(INTRUDER)), key))
    for observer in words.observers:
        for known in initial_knowledge(words.protocol, observer, parameters=True).terms:
            scope = Scope(words)
            yield from scope.clauses(
                [], [(KNOWS, words.context(words.name(observer)), scope.term(known))]
            )


def _entitlements(words: Vocabulary) -> Iterator[Clause]:
    """The intruder may post for a corrupt agent. That it may do so only once is forgotten."""
    for action in words.protocol.entitlements.values():
        if isinstance(action, Post):
            scope, context = Scope(words), words.context(words.name(INTRUDER))
            entry = scope.term(action.term)
            posted = words.node(f"board {action.board}", context, entry)
            yield from scope.clauses([(KNOWS, context, entry)], [posted])


def _logic(words: Vocabulary) -> Iterator[Clause]:
    protocol, context = words.protocol, words.variable("any")
    signer = words.variable("agent")
    signature = words.node(assertions.SIGNED, signer, words.variable("any"))
    key = (KNOWS, context, words.function(SK, signer))
    yield Clause((key,), words.node("holds", context, signature))
    holders = [(agent, words.context(words.name(agent))) for agent in protocol.agents]
    holders.append((INTRUDER, assertions.messenger(words)))
    for agent, holder in holders:
        for claim in initial_knowledge(protocol, agent).assertions:
            scope = Scope(words)
            yield from scope.clauses([], assertions.assume(scope, holder, claim))
    for rule in protocol.theory:
        scope = Scope(words)
        conclusions = assertions.assume(scope, context, rule.conclusion)
        for case in assertions.cases(scope, rule.premise):
            premises = assertions.is_true_but_for_signatures(scope, context, case)
            yield from scope.clauses(premises, conclusions)
    # Lies are for messages only. Letting the intruder believe them too can only cost a proof.
    for name in sorted(protocol.corrupt_predicates):
        arguments = [words.variable("term") for _ in range(protocol.signature.predicates[name])]
        lie = words.node(f"predicate {name}", *arguments)
        for liar in words.context(words.name(INTRUDER)), assertions.messenger(words):
            yield Clause((), words.node("holds", liar, lie))
