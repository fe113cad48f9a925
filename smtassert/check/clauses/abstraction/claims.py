"""The clauses that conclude `goal` where a goal may be broken, and the events that it requires."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Final, assert_never

from smtassert.check.clauses.abstraction import assertions, records
from smtassert.check.clauses.abstraction.sessions import at
from smtassert.check.clauses.abstraction.vocabulary import Scope, Vocabulary
from smtassert.check.clauses.horn import EQUAL, GOAL, KNOWS, RECORD, Clause, Fact, Tree
from smtassert.errors import BoundReached
from smtassert.model.goals import Agreement, Correspondence, NeverDerivable, Secret
from smtassert.model.roles import Role
from smtassert.syntax.assertions import Assertion
from smtassert.syntax.nodes import walk
from smtassert.syntax.terms import AGENT, INTRUDER, Term

Clauses = tuple[Clause, ...]

# Every term but an agent who is not honest.
_NOT_SKIPPED: Final = ("honest", "nonce", "key", "compound", "public", "private")


def claim_clauses(words: Vocabulary) -> tuple[Clauses, Clauses]:
    """The clauses, and the requirements."""
    match goal := words.goal:
        case Agreement():
            return _agreement(words, goal)
        case Correspondence():
            return tuple(_premises(words, goal)), tuple(_conclusions(words, goal))
        case Secret() | NeverDerivable():
            return _secrecy(words, goal), ()
        case _:
            assert_never(goal)


def _secrecy(words: Vocabulary, goal: Secret | NeverDerivable) -> Clauses:
    scope, session = Scope(words), words.variable("any")
    if isinstance(goal, Secret):
        known = (KNOWS, words.at_the_end(INTRUDER), scope.term(goal.term))
        ways = [[known, *(_finished(scope, goal.role, session) if goal.role else [])]]
    elif isinstance(goal.what, Term):
        ways = [[(KNOWS, words.at_the_end(goal.agent), scope.term(goal.what))]]
    elif words.has_logic:
        context = words.at_the_end(goal.agent)
        ways = [assertions.is_true(scope, context, c) for c in assertions.cases(scope, goal.what)]
    else:
        raise BoundReached("an agent assumes an equality, which may make its knowledge absurd")
    return tuple(c for way in ways for c in scope.clauses(way, [words.node(GOAL, session)]))


def _finished(scope: Scope, role: Role, session: Tree) -> list[Fact]:
    """The session is finished, and the agents in the variables that it has bound are honest."""
    words, end = scope.words, len(role.actions)
    bound = records.bound_after(role, range(end))
    agents = [scope.term(v) for v in role.variables if v.sort == AGENT and v in bound]
    times: list[Tree] = [words.node("whenever") for _ in words.phases]
    honest = [(EQUAL, agent, words.variable("honest")) for agent in agents]
    return [*honest, at(scope, role, end, times, session)]


def _agreement(words: Vocabulary, goal: Agreement) -> tuple[Clauses, Clauses]:
    scope, session = Scope(words), words.variable("any")
    agreed = words.node("agreed", *[scope.term(own) for own, _ in goal.on])
    breach = scope.clauses(
        _finished(scope, goal.role, session), [words.node(GOAL, session, agreed)]
    )
    partner = (RECORD, words.node("partner", words.variable("any")), agreed)
    return tuple(breach), (Clause((partner,), (GOAL, session, agreed)),)


def _premises(words: Vocabulary, goal: Correspondence) -> Iterator[Clause]:
    scope = Scope(words)
    (events,) = assertions.cases(scope, goal.rule.premise)
    happened = [words.node("happened", words.variable("any"), event) for event in events]
    honest = [words.node("not skipped", scope.term(variable)) for variable in goal.honest]
    conclusion = words.node(GOAL, happened[0][1], *map(scope.term, goal.rule.variables))
    yield from scope.clauses([*happened, *honest], [conclusion])
    for sort in _NOT_SKIPPED:
        yield Clause((), words.node("not skipped", words.variable(sort)))


def _conclusions(words: Vocabulary, goal: Correspondence) -> Iterator[Clause]:
    scope = Scope(words)
    conclusion = words.node(GOAL, words.variable("any"), *map(scope.term, goal.rule.variables))
    for case in assertions.cases(scope, goal.rule.conclusion):
        if scope.conditions or _names_a_new_agent(words, goal.rule.conclusion):
            raise BoundReached("Horn clauses cannot tell the rule's sums or new agents apart")
        wanted = [a if a[0] == EQUAL else (RECORD, words.variable("any"), a) for a in case]
        yield Clause(tuple(wanted), conclusion)


def _names_a_new_agent(words: Vocabulary, claim: Assertion) -> bool:
    return any(node in words.protocol.new_agents for node in walk(claim))
