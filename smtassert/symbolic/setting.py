"""What a search knows before it starts: the intruder's names, the agents, and how deep to look."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from smtassert.algebra.rules import BUILDING, REWRITING, DeductionRule
from smtassert.budget import checkpoint
from smtassert.errors import UndecidedError
from smtassert.protocol.model import Protocol
from smtassert.protocol.roles import CONFIRM, DENY, SENDS
from smtassert.symbolic.frames import Frames, Terms
from smtassert.syntax.nodes import Node, walk
from smtassert.syntax.terms import (
    AGENT,
    INTRUDER,
    KEY,
    NONCE,
    TERM,
    Name,
    Slot,
    Term,
    Var,
    is_basic,
)


class BoundsReached:
    """Why a search that found no attack may have missed one."""

    def __init__(self) -> None:
        self.reasons: dict[str, None] = {}

    def add(self, reason: str) -> None:
        self.reasons[reason] = None

    def insist_on_none(self) -> None:
        for reason in self.reasons:
            raise UndecidedError(reason)


class Setting:
    """`asked` is what the question adds to the patterns of the `sides`.

    With `compares`, the question can tell two values apart, as a `deny` can.
    """

    def __init__(
        self, sides: Sequence[Protocol], asked: Sequence[Node] = (), *, compares: bool = True
    ) -> None:
        self.sides = tuple(sides)
        self.asked = tuple(asked)
        first = sides[0]
        written = [node for side in sides for node in _written(side)]
        written += [part for rule in first.algebra.deductions for part in rule.premises]
        written += [rule.conclusion for rule in first.algebra.deductions]
        self.written = mentioned = set(walk(*written, *asked))
        idle = [a for a in first.honest_agents if a not in mentioned and _is_plain(first, a)]
        # Agents that nothing tells apart are interchangeable, and a run can name only so many.
        needed = 1 + max(map(_agents_named, sides)) + sum(isinstance(n, Var) for n in mentioned)
        self.idle, dropped = tuple(idle[:needed]), set(idle[needed:])
        self.agents = _likeliest_first(first, [a for a in first.agents if a not in dropped])
        self.initial: list[Terms] = []
        for side in sides:
            terms = side.initial_knowledge(INTRUDER, parameters=True).terms
            self.initial.append(tuple(t for t in terms if dropped.isdisjoint((t, *t.children))))
        self.frames = Frames(first.algebra, filter(is_basic, self.initial[0]))
        compares = compares or any(map(_compares, sides))
        self.depths = {
            rule.name: max(_depth(rule, side, asked, compares) for side in sides)
            for rule in first.algebra.rules
            if rule.kind in (BUILDING, REWRITING)
        }

    def start(self, side: int) -> Terms:
        """The frame at the start: the initial terms that are no names."""
        return tuple(term for term in self.initial[side] if not is_basic(term))

    def agents_beside(self, terms: Iterable[Term]) -> Sequence[Name]:
        """The agents, with one that is new to these terms standing for all such."""
        if len(self.idle) < 2:
            return self.agents
        named = set(walk(*terms))
        spare = {agent for agent in self.idle if agent not in named}
        spare.discard(next((agent for agent in self.idle if agent in spare), INTRUDER))
        return [agent for agent in self.agents if agent not in spare]


def spelt_outside_roles(protocol: Protocol) -> list[Node]:
    """What the theory, the knowledge and the sessions spell out."""
    found: list[Node] = [side for r in protocol.theory for side in (r.premise, r.conclusion)]
    for holdings in dict.fromkeys((protocol.common, *protocol.holdings.values())):
        found += (*holdings.terms, *holdings.assertions)
    for session in protocol.sessions:
        found += [value for _, value in session.values]
        found += [session.agent] if session.agent else []
    return found


def _written(protocol: Protocol) -> list[Node]:
    """All that the file spells out, apart from its list of agents."""
    found = spelt_outside_roles(protocol)
    for role in dict.fromkeys(session.role for session in protocol.sessions):
        checkpoint()
        for action in role.action_at.values():
            found += (*action.parts, *([action.private] if action.private else ()))
    return found


def _is_plain(protocol: Protocol, agent: Name) -> bool:
    return protocol.holdings.get(agent, protocol.common) == protocol.common


def _agents_named(protocol: Protocol) -> int:
    roles = [session.role for session in protocol.sessions]
    count = sum(variable.sort not in (NONCE, KEY) for role in roles for variable in role.variables)
    return count + sum(len(action.variables) for action in protocol.entitlements.values())


def _likeliest_first(protocol: Protocol, agents: list[Name]) -> tuple[Name, ...]:
    """What looks most like an honest run comes first, so that it is found first."""
    players = {session.agent for session in protocol.sessions}
    return tuple(sorted(agents, key=lambda a: (not protocol.is_honest(a), a not in players)))


def _compares(protocol: Protocol) -> bool:
    return any(board.keyed for board in protocol.boards.values()) or any(
        action.kind in (DENY, CONFIRM) or action.otherwise is not None or action.absent
        for session in protocol.sessions
        for action in session.role.action_at.values()
    )


def _depth(rule: DeductionRule, protocol: Protocol, asked: Sequence[Node], compares: bool) -> int:
    """How often in a row the rule is worth applying to make up a value for a term variable.

    Each use adds a layer, and nothing takes a layer off but a pattern that spells it. So beyond
    one layer for each such place, further ones only make a value differ from others. If the rule
    has an argument of the intruder's choosing, one layer does that. Otherwise, and for unblinding,
    whose layers each give a signature, it takes one for each variable that may be compared.
    """
    first = rule.premises[0]
    longer, shorter = (first, rule.conclusion)[:: 1 if rule.kind == REWRITING else -1]
    layers = {part.head for part in walk(*longer.children) if part.children}
    layers -= {part.head for part in walk(shorter) if rule.kind == REWRITING}
    actions = [a for session in protocol.sessions for a in session.role.action_at.values()]
    places = [*asked, *spelt_outside_roles(protocol), *[p for a in actions for p in a.parts]]
    places += [premise for other in protocol.algebra.deductions for premise in other.premises]
    depth = sum(_count(place, layers) for place in places)
    if rule.kind == BUILDING:
        depth += sum(other.kind == BUILDING for other in protocol.algebra.rules)
        is_fresh_each_time = not set(rule.conclusion.free) <= set(first.free)
        roles = [session.role for session in protocol.sessions if not is_fresh_each_time]
        return depth + sum(variable.sort == TERM for role in roles for variable in role.variables)
    patterns = [a.pattern or a.term for a in actions if compares and a.kind not in SENDS]
    signed = [part for p in patterns if p for part in walk(p) if part.head == first.head]
    contents = [
        part.children[0] for part in signed if part.children[1].head == first.children[1].head
    ]
    return (
        depth + 1 + sum(isinstance(c, Slot) and c.sort not in (NONCE, KEY, AGENT) for c in contents)
    )


def _count(node: Node, symbols: set[object]) -> int:
    if not symbols or not node.children:
        return 0
    return (node.head in symbols) + sum(_count(child, symbols) for child in node.children)
