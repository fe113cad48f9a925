"""The clauses for sessions: one row for each kind of action, as in the step relation.

`at(context, session, values)` says that a session got as far as some position. The values are those
that its variables have when the run ends, and any will do for a variable that is never bound. A
session has one list of values, which is a record. A fresh name is a function of its session alone.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial
from typing import assert_never

from smtassert.bounds import MOST_SESSIONS_NAMED
from smtassert.check.clauses.abstraction import assertions, records
from smtassert.check.clauses.abstraction.vocabulary import SORTS, Scope, Vocabulary, assumed_at
from smtassert.check.clauses.horn import EQUAL, KNOWS, RECORD, Clause, Fact, Tree
from smtassert.model import actions
from smtassert.model.protocols import EMPTY
from smtassert.model.roles import ID, Role, SessionGroup
from smtassert.syntax.assertions import Assertion, revealed
from smtassert.syntax.terms import INTRUDER, INV, KEY_PAIR, Term

# One way to take an action: what it needs, and what it gives.
Way = tuple[list[Fact], list[Fact]]


def session_clauses(words: Vocabulary) -> Iterator[Clause]:
    protocol = words.protocol
    played: dict[Role, list[SessionGroup]] = {}
    for index, group in enumerate(protocol.session_groups):
        if group.agent not in protocol.corrupt:
            played.setdefault(group.role, []).append(group)
            for session in _sessions(words, index):
                yield from _start(words, group, session)
    for role, groups in played.items():
        for position, action in role.action_at.items():
            yield from _Action(words, groups, position).passed()
            if isinstance(action, actions.Collect):
                yield from _Action(words, groups, position).collected(action)
            if position in role.else_of:
                yield from _Action(words, groups, position).failed()


def at(scope: Scope, role: Role, position: int, times: list[Tree], session: Tree) -> Fact:
    words = scope.words
    context = words.node("times", *times)
    return words.node(f"{role.name} at {position}", context, session, _values(scope, role))


def _values(scope: Scope, role: Role) -> Fact:
    """The role's variables, and which way each guard with an else-branch went."""
    variables = [*role.variables, *map(records.outcome, role.else_of)]
    return scope.words.node(f"values of {role.name}", *map(scope.term, variables))


def _sessions(words: Vocabulary, index: int) -> list[Fact]:
    """A constant for each of a few sessions. More than that are taken for any number."""
    protocol = words.protocol
    count = protocol.counts[index] if protocol.counts else protocol.session_groups[index].count
    if count is not None and count <= (MOST_SESSIONS_NAMED if protocol.is_unbounded else 1):
        sessions = [words.node(f"session {index + 1}.{n + 1}") for n in range(count)]
    else:
        sessions = [words.node(f"session {index + 1}", words.variable("any"))]
    words.groups.update({session[0]: index for session in sessions})
    return sessions


def _start(words: Vocabulary, group: SessionGroup, session: Fact) -> Iterator[Clause]:
    scope = Scope(words)
    scope.values = {variable: scope.term(value) for variable, value in group.values}
    if group.new_agents:
        scope.values[ID] = words.new_agent(session)
    else:
        scope.values[ID] = words.name(group.agent) if group.agent else words.variable("honest")
    times: list[Tree] = [words.variable("any") for _ in words.phases]
    record = (RECORD, session, _values(scope, group.role))
    yield from scope.clauses([record], [at(scope, group.role, 0, times, session)])
    for observer in words.observers:
        if group.agent is None and words.protocol.is_honest(observer):
            context = words.context(words.name(observer))
            yield from scope.clauses(
                [], [(KNOWS, context, scope.values[v]) for v, _ in group.values]
            )


class _Action:
    """The clauses of the action at one position, for all the groups that play its role."""

    def __init__(self, words: Vocabulary, groups: list[SessionGroup], position: int) -> None:
        self.words, self.groups, self.position = words, groups, position
        self.role = role = groups[0].role
        self.action = role.action_at[position]
        self.scope, self.session = Scope(words), words.variable("any")
        self.agent = self.scope.term(ID)
        # What an action short of a phase needs, it needs before the phase has passed. What one
        # beyond it gives, no one has before. Any other action keeps the time of what it needs.
        self.earlier: list[Tree] = []
        self.later: list[Tree] = []
        for phase in words.phases:
            time: Tree = words.variable("any")
            if role.phases.get(phase) in (*role.before(position), position):
                time = words.node("whenever")
            self.earlier.append(words.node("before") if role.is_short_of(phase, position) else time)
            self.later.append(time)

    def passed(self) -> Iterator[Clause]:
        words, scope = self.words, self.scope
        made = [] if self.action.footprint.are_local else self._make(scope.values, "fresh")
        scope.values[records.outcome(self.position)] = words.node("passed", sort="nonce")
        done = records.of_step(scope, self.groups, self.position, self.session)
        learnt = [*made, *map(scope.term, self._received())]
        for needs, gives in self._ways():
            yield from self._clauses([*done, *needs], gives, self.position + 1, learnt)

    def failed(self) -> Iterator[Clause]:
        scope, action = self.scope, self.action
        scope.values[records.outcome(self.position)] = self.words.node("failed", sort="nonce")
        done = records.of_failure(scope, self.groups, self.position, self.session)
        for needs, _ in (
            self._derived(action.assertion) if isinstance(action, actions.Deny) else [([], [])]
        ):
            yield from self._clauses([*done, *needs], [], self.role.else_of[self.position], [])

    def collected(self, action: actions.Collect) -> Iterator[Clause]:
        """A `collect` gives any term that can be built from what it makes for the entries."""
        words, scope = self.words, self.scope
        new = self.role.binds(self.position)
        own: dict[Term, Tree] = {v: words.variable(SORTS[v.sort]) for v in new}
        made = self._make(own, "collected", words.variable("any"))
        entry, pile = scope.term(action.pattern, own), self._then(words.node("the collections"))
        needs = [words.node(f"board {action.board}", self._now(words.name(INTRUDER)), entry)]
        gives = [(KNOWS, pile, scope.term(action.term, own))]
        yield from self._clauses(needs, gives, self.position, [entry, *made])
        yield Clause((), (KNOWS, pile, words.name(EMPTY)))

    def _make(self, values: dict[Term, Tree], kind: str, *entry: Tree) -> list[Tree]:
        """Gives each fresh variable its name, and returns what the agent gets by making them."""
        made: list[Tree] = []
        for variable in self.action.footprint.makes:
            sort = self.role.declared_sorts.get(variable, variable.sort)
            label = f"{kind} {variable.name} of {self.role.name}"
            values[variable] = name = self.words.node(label, self.session, *entry, sort=SORTS[sort])
            made += [name, self.words.function(INV, name)] if sort == KEY_PAIR else [name]
        return made

    def _clauses(
        self, needs: list[Fact], gives: list[Fact], position: int, learnt: list[Tree]
    ) -> Iterator[Clause]:
        words, scope = self.words, self.scope
        needs = [at(scope, self.role, self.position, self.earlier, self.session), *needs]
        moved = at(scope, self.role, position, self.later, self.session)
        yield from scope.clauses(needs, [moved, *gives])
        for observer in words.observers:
            players = (observer, None) if words.protocol.is_honest(observer) else (observer,)
            if any(group.agent in players for group in self.groups):
                is_observer = (EQUAL, self.agent, words.name(observer))
                known = [(KNOWS, self._then(self.agent), term) for term in learnt]
                yield from scope.clauses([is_observer, *needs], known)

    def _ways(self) -> list[Way]:
        words, scope, intruder = self.words, self.scope, self.words.name(INTRUDER)
        match action := self.action:
            case actions.Send():
                return self._routed(action.private, partial(self._sends, action))
            case actions.Receive():
                return self._routed(action.private, partial(self._receives, action))
            case actions.Confirm():
                return self._derived(action.assertion)
            case actions.Insert():
                claim = assumed_at(self.role, self.position)
                return [([], assertions.assume(scope, self._then(self.agent), claim))]
            case actions.Record():
                place = records.place(words, self.position, self.session)
                return [([], [words.node("happened", place, records.event(scope, action))])]
            case actions.Deny() | actions.Close() | actions.Phase() | actions.Read(absent=True):
                return [([], [])]
            case actions.Collect():
                pile = self._now(words.node("the collections"))
                return [([(KNOWS, pile, scope.term(action.into))], [])]
            case actions.Match():
                return [([(EQUAL, scope.term(action.term), scope.term(action.pattern))], [])]
            case actions.Read():
                # A board is a set that only grows, so an entry that is replaced can still be read.
                entry = scope.term(action.pattern)
                return [([words.node(f"board {action.board}", self._now(intruder), entry)], [])]
            case actions.Post():
                entry, context = scope.term(action.term), self._then(intruder)
                seen = [(KNOWS, context, entry)] if words.protocol.is_seen(action.board) else []
                return [([], [words.node(f"board {action.board}", context, entry), *seen])]
            case _:
                assert_never(action)

    def _derived(self, claim: Assertion) -> list[Way]:
        context = self._now(self.agent)
        return [
            (assertions.is_true_but_for_signatures(self.scope, context, case), [])
            for case in assertions.message_cases(self.scope, claim)
        ]

    def _routed(self, link: Term | None, ways: Callable[[Tree | None], Iterator[Way]]) -> list[Way]:
        """A private action uses the link if both ends are honest, and the network if not."""
        if link is None:
            return list(ways(None))
        variable, peer = self.words.variable, self.scope.term(link)
        routes: list[tuple[list[Fact], Tree | None]] = [
            ([(EQUAL, self.agent, variable("honest")), (EQUAL, peer, variable("honest"))], peer),
            ([(EQUAL, self.agent, variable("dishonest"))], None),
            ([(EQUAL, peer, variable("dishonest"))], None),
        ]
        return [([*ends, *needs], gives) for ends, to in routes for needs, gives in ways(to)]

    def _sends(self, action: actions.Send, peer: Tree | None) -> Iterator[Way]:
        words, scope = self.words, self.scope
        medium = self._then(words.name(INTRUDER) if peer is None else words.node("the links"))
        if peer is None:
            gives = [(KNOWS, medium, scope.term(term)) for term in _carried(action)]
            parts = () if action.is_anonymous else action.parts
            seen = assertions.observed(scope, self.agent, parts)
            gives += assertions.make_true(scope, medium, seen)
            gives += assertions.overheard(scope, self.later, action.assertion, seen)
        else:
            origin = records.place(words, self.position, self.session)
            message = self._message(action, words.node("nothing"))
            gives = [words.node("link", medium, self.agent, peer, origin, *message)]
        for case in assertions.message_cases(scope, action.assertion):
            needs = assertions.is_true_but_for_signatures(scope, self._now(self.agent), case)
            yield needs, [*gives, *assertions.make_true(scope, medium, case)]

    def _receives(self, action: actions.Receive, peer: Tree | None) -> Iterator[Way]:
        words, scope = self.words, self.scope
        medium = self._now(words.name(INTRUDER) if peer is None else words.node("the links"))
        if peer is None:
            terms = [(KNOWS, medium, scope.term(term)) for term in _carried(action)]
            claims = assertions.communicable(scope, self.earlier, action.assertion)
            ways = assertions.both([terms], claims)
        else:
            origin, message = words.variable("any"), self._message(action, words.variable("any"))
            link = words.node("link", medium, peer, self.agent, origin, *message)
            ways = [[link, (RECORD, words.node("taken", origin), self.session)]]
        for case in assertions.message_cases(scope, action.assertion):
            believed = assertions.make_true(scope, self._then(self.agent), case)
            for needs in ways:
                yield [*needs, *assertions.is_true(scope, medium, case)], believed

    def _message(self, action: actions.Send | actions.Receive, missing: Tree) -> list[Tree]:
        parts = (action.term, action.assertion)
        return [missing if part is None else assertions.shape(self.scope, part) for part in parts]

    def _received(self) -> list[Term]:
        """The terms that the agent gets, other than its fresh ones."""
        action = self.action
        if isinstance(action, actions.Read) and not action.absent:
            return [action.pattern]
        return _carried(action) if isinstance(action, actions.Receive) else []

    def _now(self, holder: Tree) -> Fact:
        return self.words.context(holder, self.earlier)

    def _then(self, holder: Tree) -> Fact:
        return self.words.context(holder, self.later)


def _carried(action: actions.Send | actions.Receive) -> list[Term]:
    """Not `action.carried`, whose repeats would change the clauses of stored certificates."""
    term, claim = action.term, action.assertion
    return [*([term] if term else []), *(revealed(claim) if claim else ())]
