"""What the intruder can communicate, where that is less than what is true in its model.

Without `strip`, a second model serves, which the clauses call the messenger's. In it `A says α` is
true if that very signature was given, or if α is true and the intruder has A's key. So what was
only signed cannot be said again in another name.

Without `exists_elim` too, and if no equality of composite terms is ever sent unsigned, `s = t` is
true in it only if the intruder derives each basic name of the two terms. Every rule that is left
keeps that so.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

from smtassert.check.clauses.abstraction.assertions import (
    Bound,
    Case,
    atom,
    cases,
    is_true,
    make_true,
)
from smtassert.check.clauses.abstraction.vocabulary import Scope, Vocabulary
from smtassert.check.clauses.horn import KNOWS, Fact, Tree
from smtassert.model.actions import Send
from smtassert.model.calculus import EXISTS_ELIM, STRIP
from smtassert.syntax.assertions import And, Assertion, Eq, Exists, Or, Says
from smtassert.syntax.nodes import Node, walk
from smtassert.syntax.terms import INTRUDER, SK, TERM, LogicVar, Term, Var, is_constructed


def has_messenger(words: Vocabulary) -> bool:
    """The intruder's inserts, and a theory that reads signatures, can do the work of `strip`."""
    protocol = words.protocol
    premises = walk(*[rule.premise for rule in protocol.theory])
    return (
        words.has_logic
        and STRIP in protocol.local_rules
        and not protocol.corrupt_inserts
        and all(group.agent is not INTRUDER for group in protocol.session_groups)
        and not any(isinstance(node, Says) for node in premises)
    )


def messenger(words: Vocabulary, times: list[Tree] | None = None) -> Fact:
    return words.context(words.node("the messenger"), times)


def overheard(scope: Scope, times: list[Tree], claim: Assertion | None, seen: Case) -> list[Fact]:
    """Conclusions that make a sent assertion true for the messenger, and what is seen of it."""
    if not has_messenger(scope.words):
        return []
    found = [] if claim is None else cases(scope, claim, lambda *leaf: [[atom(*leaf)]])
    atoms = [each for case in (seen, *found) for each in case]
    return make_true(scope, messenger(scope.words, times), atoms)


def communicable(scope: Scope, times: list[Tree], claim: Assertion | None) -> list[list[Fact]]:
    """Lists of hypotheses, of which one is true whenever the intruder communicates the claim."""
    if claim is None or not has_messenger(scope.words):
        return [[]]
    return cases(scope, claim, partial(_ways, times))


def _ways(times: list[Tree], scope: Scope, claim: Assertion, bound: Bound) -> list[list[Fact]]:
    words = scope.words
    intruder = words.context(words.name(INTRUDER), times)
    given = is_true(scope, messenger(words, times), [atom(scope, claim, bound)])
    if isinstance(claim, Says):
        signer, body = claim.children
        key = (KNOWS, intruder, words.function(SK, scope.term(signer, bound)))
        return [given, *[[key, *way] for way in cases(scope, body, partial(_ways, times), bound)]]
    if isinstance(claim, Eq) and _needs_its_names(words):
        names = [name for side in claim.children for name in _basic_names(side)]
        given += [(KNOWS, intruder, scope.term(name, bound)) for name in names]
    return [given]


def _needs_its_names(words: Vocabulary) -> bool:
    actions = [action for role in words.protocol.roles for action in role.action_at.values()]
    sent = [a.assertion for a in actions if isinstance(a, Send) and a.assertion]
    return EXISTS_ELIM in words.protocol.local_rules and not any(map(_has_unsigned_equality, sent))


def _has_unsigned_equality(claim: Node) -> bool:
    if isinstance(claim, And | Or | Exists):
        return any(map(_has_unsigned_equality, claim.children))
    # A basic name that stands beside `=` travels with the message, so the intruder derives it.
    return isinstance(claim, Eq) and not any(t in _basic_names(t) for t in claim.children)


def _basic_names(term: Term) -> Iterator[Term]:
    """The parts that are basic names, whatever the variables stand for."""
    if is_constructed(term):
        for argument in term.children:
            yield from _basic_names(argument)
    elif not any(
        isinstance(v, LogicVar) or (isinstance(v, Var) and v.sort == TERM) for v in term.free
    ):
        yield term
