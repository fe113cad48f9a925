"""A protocol: everything that a schema declares."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import assert_never

from smtassert.algebra.table import STANDARD, Algebra
from smtassert.budget import checkpoint
from smtassert.errors import Problem
from smtassert.model.actions import (
    Action,
    Close,
    Collect,
    Confirm,
    Deny,
    Entitlement,
    Insert,
    Match,
    Phase,
    Post,
    Read,
    Receive,
    Record,
    Send,
)
from smtassert.model.calculus import LOCAL_RULES
from smtassert.model.goals import Goal, Indistinguishable
from smtassert.model.roles import ID, Role, Session, SessionGroup
from smtassert.model.untyped import Widening, widened
from smtassert.syntax.assertions import Assertion, Pred, Rule
from smtassert.syntax.nodes import Node, walk
from smtassert.syntax.printer import Abbreviation, Printer
from smtassert.syntax.reader import Signature
from smtassert.syntax.terms import (
    AGENT,
    INTRUDER,
    KEY,
    KEY_PAIR,
    NONCE,
    Name,
    Term,
    Var,
    is_numeral,
)

# The list, and the sum, of no terms. It is a constant of each file that has a `collect`.
EMPTY = Name("empty", NONCE)

# A session, and the position of one of its actions.
Place = tuple[int, int]

# A visible step's kind, and its agent, board or deadline unless it is anonymous.
Label = tuple[str, Term | str | None]

_MADE_PREFIXES = {NONCE: "n", KEY: "k", KEY_PAIR: "e"}


@dataclass(frozen=True)
class Board:
    keyed: bool = False
    secret: bool = False


@dataclass(frozen=True)
class Holdings:
    """What a schema's `knowledge` gives an agent."""

    terms: tuple[Term, ...] = ()
    assertions: tuple[Assertion, ...] = ()


@dataclass(frozen=True, eq=False)
class Protocol:
    """`agents` ends with the intruder, and `constants` has the file's numerals too.

    `session_groups` are the sessions as the file gives them, and `sessions` are finitely many of
    them. `common` is what `knowledge` gives to all, and each agent's `holdings` start with it.

    `source` is the schema as JSON text. With `counts`, `corrupt` and `is_untyped`, it is enough to
    load the same protocol again. `warnings` are about the file as written.
    """

    name: str = ""
    description: str = ""
    signature: Signature = field(default_factory=Signature)
    abbreviations: tuple[Abbreviation, ...] = ()
    agents: tuple[Name, ...] = (INTRUDER,)
    constants: tuple[Name, ...] = ()
    theory: tuple[Rule, ...] = ()
    seal: bool = True
    local_rules: frozenset[str] = LOCAL_RULES
    holdings: Mapping[Name, Holdings] = field(default_factory=dict)
    compromised: tuple[Name, ...] = ()
    roles: tuple[Role, ...] = ()
    sessions: tuple[Session, ...] = ()
    goals: tuple[Goal, ...] = ()
    file: str = ""
    source: str = "{}"
    warnings: tuple[Problem, ...] = ()
    # Those of them that leave the intruder weaker than the file suggests. Answers repeat these.
    weakenings: tuple[Problem, ...] = ()
    common: Holdings = Holdings()
    corrupt: tuple[Name, ...] = ()
    boards: Mapping[str, Board] = field(default_factory=dict)
    session_groups: tuple[SessionGroup, ...] = ()
    new_agents: tuple[Name, ...] = ()
    counts: tuple[int, ...] | None = None
    is_untyped: bool = False
    algebra: Algebra = STANDARD

    def __post_init__(self) -> None:
        if not self.session_groups:
            groups = tuple(SessionGroup(s.role, s.agent, s.values) for s in self.sessions)
            object.__setattr__(self, "session_groups", groups)

    @cached_property
    def show(self) -> Printer:
        """Prints with the file's definitions folded."""
        return Printer(self.abbreviations)

    @cached_property
    def deadlines(self) -> tuple[str, ...]:
        """Those of the sessions' roles, be they corrupt agents' sessions."""
        return tuple({a.name: None for a in self.actions if isinstance(a, Phase) and a.deadline})

    @cached_property
    def actions(self) -> tuple[Action, ...]:
        """Those of each role that a session plays."""
        roles = dict.fromkeys(session.role for session in self.sessions)
        return tuple(action for role in roles for action in role.action_at.values())

    @cached_property
    def theory_parts(self) -> tuple[Assertion, ...]:
        """The premise and the conclusion of each rule of the theory."""
        return tuple(side for rule in self.theory for side in (rule.premise, rule.conclusion))

    @cached_property
    def rule_parts(self) -> tuple[Node, ...]:
        """The same, with those of the declared deductions."""
        declared = [part for r in self.algebra.deductions for part in (*r.premises, r.conclusion)]
        return (*self.theory_parts, *declared)

    @cached_property
    def spelt_outside_roles(self) -> tuple[Node, ...]:
        """What the knowledge and the sessions spell out."""
        found: list[Node] = []
        for holdings in dict.fromkeys((self.common, *self.holdings.values())):
            found += (*holdings.terms, *holdings.assertions)
        for session in self.sessions:
            found += [value for _, value in session.values]
            found += [session.agent] if session.agent else []
        return tuple(found)

    # Variants

    def with_sessions(self, sessions: tuple[Session, ...]) -> Protocol:
        """The `counts` are those of the file's groups, so where there are any, the groups stay."""
        groups = () if self.counts is None else self.session_groups
        return replace(self, sessions=sessions, session_groups=groups)

    def with_corrupt(self, agents: Iterable[Name]) -> Protocol:
        """The protocol with these agents corrupt, on top of those that are."""
        corrupt = dict.fromkeys(a for a in (*self.corrupt, *agents) if a is not INTRUDER)
        return replace(self, corrupt=tuple(corrupt))

    @property
    def is_unbounded(self) -> bool:
        return self.counts is None and any(group.count is None for group in self.session_groups)

    def with_counts(self, counts: int | Sequence[int]) -> Protocol:
        """The finite protocol that reads each `any` as this count, or as its group's count.

        A sequence has a count for every group, though only those for `any` are read.
        """
        groups = self.session_groups
        given = [counts] * len(groups) if isinstance(counts, int) else counts
        pairs = list(zip(groups, given, strict=True))
        chosen = [count for group, count in pairs if group.count is None]
        declared = {t: n for t, n in self.signature.names.items() if n not in self.new_agents}
        base = replace(self, signature=replace(self.signature, names=declared))
        sessions, new_agents = base._expanded(groups, chosen)
        goals = list(self.goals)
        for index, goal in enumerate(goals):
            if isinstance(goal, Indistinguishable) and goal.session_groups:
                compared, agents = base._expanded(goal.session_groups, chosen)
                goals[index] = replace(goal, sessions=compared)
                new_agents = max(new_agents, agents, key=len)
        old_agents = [agent for agent in self.agents[:-1] if agent not in self.new_agents]
        names = {**declared, **{agent.text: agent for agent in new_agents}}
        return replace(
            self,
            signature=replace(self.signature, names=names),
            agents=(*old_agents, *new_agents, INTRUDER),
            new_agents=new_agents,
            sessions=sessions,
            goals=tuple(goals),
            counts=tuple(n if g.count is None else g.count for g, n in pairs) if chosen else None,
        )

    def _expanded(
        self, groups: Sequence[SessionGroup], chosen: Sequence[int]
    ) -> tuple[tuple[Session, ...], tuple[Name, ...]]:
        """The sessions of these groups, and the new agents who play some of them."""
        sessions: list[Session] = []
        agents: list[Name] = []
        counts = iter(chosen)
        for group in groups:
            for _ in range(next(counts) if group.count is None else group.count):
                if group.new_agents:
                    agents.append(self._undeclared(f"Agent{len(agents) + 1}", AGENT))
                agent = agents[-1] if group.new_agents else group.agent
                sessions.append(Session(group.role, agent, group.values))
        return tuple(sessions), tuple(agents)

    def untyped(self) -> Protocol:
        """The protocol in which a pattern or a corrupt post takes any term for a nonce or key."""
        if self.is_untyped:
            return self
        widening = Widening(self.roles)
        return replace(
            self,
            roles=tuple(map(widening.role, self.roles)),
            sessions=tuple(map(widening.session, self.sessions)),
            session_groups=tuple(map(widening.session, self.session_groups)),
            goals=tuple(map(widening.goal, self.goals)),
            is_untyped=True,
        )

    # Honest, compromised and corrupt agents

    def is_honest(self, agent: Term) -> bool:
        return agent is not INTRUDER and agent not in self.compromised and agent not in self.corrupt

    @cached_property
    def honest_agents(self) -> tuple[Name, ...]:
        return tuple(filter(self.is_honest, self.agents))

    def runs(self, session: int) -> bool:
        """False for a corrupt agent's session, which only says what the agent is entitled to."""
        return self.sessions[session].agent not in self.corrupt

    def is_over(self, session: int, position: int, passed: Iterable[str]) -> bool:
        """Whether a session has no further step from here, once these deadlines have passed."""
        role = self.sessions[session].role
        is_late = any(role.is_short_of(deadline, position) for deadline in passed)
        return is_late or role.at(position) is None or not self.runs(session)

    def are_honest(self, values: Mapping[Var, Term]) -> bool:
        """Whether all the agent variables that a session has bound are honest agents."""
        return all(self.is_honest(value) for var, value in values.items() if var.sort == AGENT)

    def awaited(self, barrier: str, positions: Sequence[int]) -> int | None:
        """The first session that holds the barrier shut."""
        short = (
            i for i, s in enumerate(self.sessions) if s.role.is_short_of(barrier, positions[i])
        )
        return next(filter(self.runs, short), None)

    def action(self, place: Place) -> Action:
        return self.sessions[place[0]].role.action_at[place[1]]

    def peer(self, action: Action, values: Mapping[Var, Term]) -> Name | None:
        """The other end of the action's link, if both ends are known to be honest."""
        link = action.footprint.link
        peer = values.get(link) if isinstance(link, Var) else link
        if not isinstance(peer, Name) or ID not in values:
            return None
        return peer if self.is_honest(peer) and self.is_honest(values[ID]) else None

    def label(self, action: Action, values: Mapping[Var, Term]) -> Label | None:
        """What the intruder sees of a session's action beside its message, or None if nothing."""
        match action:
            case Send() | Receive():
                agent = None if action.is_anonymous else values.get(ID)
                return None if self.peer(action, values) else (action.kind, agent)
            case Post() | Close():
                return (action.kind, action.board) if self.is_seen(action.board) else None
            case Confirm() | Deny() | Match() | Insert() | Record() | Read() | Collect() | Phase():
                return None
            case _:
                assert_never(action)

    def is_seen(self, board: str) -> bool:
        """Whether the intruder sees what is posted on the board, and when it closes."""
        return not self.boards[board].secret or any(
            isinstance(action, Read | Collect) and action.board == board
            for action in self._corrupt_actions.values()
        )

    @cached_property
    def entitlements(self) -> dict[Place, Entitlement]:
        """Each `post` and `close` that the intruder may take once, with `id` put in.

        It chooses all the variables that are left, so none is fresh.
        """
        found: dict[Place, Entitlement] = {}
        for place, action in self._corrupt_actions.items():
            if isinstance(action, Entitlement):
                action = replace(action, fresh=()) if isinstance(action, Post) else action
                action = action.renamed(widened(action.variables) if self.is_untyped else {})
                found[place] = replace(action, atomic=False)
        return found

    @cached_property
    def corrupt_inserts(self) -> tuple[Assertion, ...]:
        """What corrupt agents' sessions insert, with `id` put in. The intruder picks the rest."""
        actions = self._corrupt_actions.values()
        return tuple({action.assertion: None for action in actions if isinstance(action, Insert)})

    @cached_property
    def corrupt_predicates(self) -> frozenset[str]:
        """The predicates on which the intruder may lie when it makes a message."""
        own = map(self.own_assertions, self.corrupt)
        nodes = walk(*self.corrupt_inserts, *[claim for claims in own for claim in claims])
        return frozenset(node.head for node in nodes if isinstance(node, Pred))

    def own_assertions(self, agent: Name) -> tuple[Assertion, ...]:
        """Those of the agent's own entry in `knowledge`."""
        return self.holdings.get(agent, self.common).assertions[len(self.common.assertions) :]

    @cached_property
    def _corrupt_actions(self) -> dict[Place, Action]:
        return {
            (index, position): action.renamed({ID: session.agent})
            for index, session in enumerate(self.sessions)
            if session.agent is not None and not self.runs(index)
            for position, action in session.role.action_at.items()
        }

    # Names

    def fresh_name(
        self, session: int, variable: Var, origin: Place | None = None, position: int = 0
    ) -> Name:
        """The value of a session's fresh variable: `na_1` for `na` in the first session.

        The `collect` at `position` makes one for each entry, which was posted at `origin`. That is
        `na_1e2` for the protocol's second post, and `na_1e2c2` if an earlier collect made `na`.
        """
        checkpoint()
        role = self.sessions[session].role
        text = f"{variable.name}_{session + 1}"
        if origin is not None:
            repeats = sum(
                isinstance(a, Collect) and variable in a.fresh for a in role.past(position)
            )
            text += f"e{self.posts[origin]}" + (f"c{repeats + 1}" if repeats else "")
        return self._undeclared(text, role.declared_sorts.get(variable, variable.sort))

    @cached_property
    def posts(self) -> dict[Place, int]:
        """Every `post` of every session, numbered from 1."""
        places = [
            (index, position)
            for index, session in enumerate(self.sessions)
            for position, action in session.role.action_at.items()
            if isinstance(action, Post)
        ]
        return {place: number for number, place in enumerate(places, 1)}

    def made_name(self, sort: str, number: int) -> Name:
        """A nonce, key or key pair of the intruder's own making: `n_I1`, `k_I1`, `e_I1`."""
        sort = sort if sort in _MADE_PREFIXES else NONCE
        return self._undeclared(f"{_MADE_PREFIXES[sort]}_I{number}", sort)

    def is_made(self, name: Name) -> bool:
        """Whether the name is neither the file's nor a session's, so the intruder may make it."""
        return (
            name.sort in _MADE_PREFIXES
            and not is_numeral(name)
            and name.text not in self._declared
            and name.text not in self.fresh_names
        )

    @cached_property
    def makers(self) -> dict[Name, Place]:
        """For each fresh value, its session and an action that makes it."""
        return {
            self.fresh_name(index, variable, origin, position): (index, position)
            for index, session in enumerate(self.sessions)
            for position, action in session.role.action_at.items()
            for variable in action.footprint.makes
            for origin in (self.posts if action.footprint.are_local else [None])
        }

    @cached_property
    def fresh_names(self) -> dict[str, Name]:
        """The fresh values of all sessions, by their spelling."""
        return {name.text: name for name in self.makers}

    def session_label(self, session: int) -> str:
        chosen = self.sessions[session]
        agent = "any agent" if chosen.agent is None else chosen.agent.text
        return f"session {session + 1} ({agent} as {chosen.role.name})"

    @cached_property
    def _declared(self) -> frozenset[str]:
        return frozenset(self.signature.declared())

    def _undeclared(self, text: str, sort: str) -> Name:
        while text in self._declared:
            text += "'"
        return Name(text, sort)
