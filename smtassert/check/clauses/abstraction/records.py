"""The given facts that a step makes true: its events, partners, one-time checks and distinctions.

That a key has one value is the uniqueness axiom of Cheval, Cortier and Turuani, "A Little More
Conversation, a Little Less Action, a Lot More Satisfaction: Global States in ProVerif" (2018).
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import takewhile

from smtassert.check.clauses.abstraction.vocabulary import Scope, Vocabulary
from smtassert.check.clauses.horn import DIFFERENT, RECORD, Fact, Tree
from smtassert.model.actions import Confirm, Deny, Insert, Match, Record
from smtassert.model.goals import Agreement, Correspondence
from smtassert.model.roles import ID, Role, SessionGroup
from smtassert.syntax.assertions import Assertion, Eq, Exists, Or, Pred, conjuncts
from smtassert.syntax.nodes import walk
from smtassert.syntax.terms import AGENT, NONCE, LogicVar, Term, Var, has_sort


def of_step(scope: Scope, groups: list[SessionGroup], position: int, session: Tree) -> list[Fact]:
    """For an action that is taken, and for those that are then sure to follow in the same step."""
    role = groups[0].role
    sure = takewhile(lambda p: p not in role.else_of, role.block(position)[1:])
    found: list[Fact] = []
    for later in (position, *sure):
        action = role.action_at[later]
        found += _partner(scope, groups, (*role.before(later), later), session)
        if isinstance(action, Record) and _is_awaited(scope.words, action):
            found.append((RECORD, place(scope.words, later, session), event(scope, action)))
        elif isinstance(action, Insert):
            found += _one_time_checks(scope, role, later, session, action.assertion)
        elif isinstance(action, Deny):
            found += _distinctions(scope, role, later, action.assertion)
    return found


def of_failure(
    scope: Scope, groups: list[SessionGroup], position: int, session: Tree
) -> list[Fact]:
    role = groups[0].role
    action = role.action_at[position]
    refuted = action.assertion if isinstance(action, Confirm) else None
    if isinstance(action, Match) and not role.binds(position):
        refuted = Eq(action.term, action.pattern)
    partner = _partner(scope, groups, role.before(position), session)
    return [*partner, *_distinctions(scope, role, position, refuted)]


def outcome(guard: int) -> Var:
    """A further variable of a session, for which way a guard went. No file can spell it."""
    return Var(f"guard {guard}", NONCE)


def place(words: Vocabulary, position: int, session: Tree) -> Fact:
    return words.node(f"action {position}", session)


def event(scope: Scope, action: Record) -> Fact:
    assert isinstance(action.assertion, Pred)
    arguments = map(scope.term, action.assertion.children)
    return scope.words.node(f"predicate {action.assertion.head}", *arguments)


def bound_after(role: Role, path: Sequence[int]) -> set[Var]:
    """The variables that every session of the role has bound, once it has taken these actions."""
    binders = [p for p in path if not role.action_at[p].footprint.are_local]
    return {*role.parameters, *(variable for p in binders for variable in role.binds(p))}


def _partner(
    scope: Scope, groups: list[SessionGroup], path: Sequence[int], session: Tree
) -> list[Fact]:
    """The session has taken a step, and has bound the variables of the agreement."""
    words, goal, role = scope.words, scope.words.goal, groups[0].role
    if not isinstance(goal, Agreement) or goal.partner is not role:
        return []
    theirs = [variable for _, variable in goal.on]
    unbound = set(theirs) - bound_after(role, path)
    if not all(unbound <= dict(group.values).keys() for group in groups):
        return []
    agreed = words.node("agreed", *map(scope.term, theirs))
    return [(RECORD, words.node("partner", session), agreed)]


def _is_awaited(words: Vocabulary, action: Record) -> bool:
    wanted = walk(words.goal.rule.conclusion) if isinstance(words.goal, Correspondence) else ()
    return any(isinstance(node, Pred) and node.head == action.assertion.head for node in wanted)


def _one_time_checks(
    scope: Scope, role: Role, position: int, session: Tree, inserted: Assertion
) -> Iterator[Fact]:
    """An agent that denies a fact and inserts it in one step never passes that denial again."""
    for earlier in role.before(position):
        action = role.action_at[earlier]
        if not isinstance(action, Deny) or position not in role.block(earlier):
            continue
        for denied in _disjuncts(action.assertion):
            hidden = denied.head if isinstance(denied, Exists) else ()
            body = denied.children[0] if hidden else denied
            if isinstance(body, Pred) and any(_fills(f, body) for f in conjuncts(inserted)):
                shown = {n: t for n, t in enumerate(body.children) if t not in hidden}
                name = f"once {body.head} {list(shown)}"
                key = scope.words.node(name, *map(scope.term, (ID, *shown.values())))
                yield (RECORD, key, session)


def _fills(fact: Assertion, body: Pred) -> bool:
    """Whether the fact is the body with a term for each variable, and each stands once, alone."""
    hidden = [term for term in body.children if isinstance(term, LogicVar)]
    return (
        isinstance(fact, Pred)
        and fact.head == body.head
        and len(hidden) == len(set(hidden))
        and all(t is u or t in hidden for t, u in zip(body.children, fact.children, strict=True))
    )


def _distinctions(
    scope: Scope, role: Role, position: int, refuted: Assertion | None
) -> Iterator[Fact]:
    """An agent that cannot equate two terms, and surely derives one, has two different terms."""
    # A collect's fresh variables are unbound afterwards, so a later pattern may bind them.
    earlier = [action.footprint for action in role.past(position)]
    made = [variable for each in earlier if not each.are_local for variable in each.makes]

    def is_derived(term: Term) -> bool:
        return has_sort(term, AGENT) or term in made or term in scope.words.protocol.constants

    for part in _disjuncts(refuted):
        if isinstance(part, Eq) and any(map(is_derived, part.children)):
            yield (DIFFERENT, *map(scope.term, part.children))


def _disjuncts(claim: Assertion | None) -> Sequence[Assertion]:
    if claim is None:
        return ()
    return claim.children if isinstance(claim, Or) else (claim,)
