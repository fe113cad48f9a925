"""What a search knows before it starts: the intruder's names, the agents, and how deep to look."""

from __future__ import annotations

from collections.abc import Container, Iterable, Iterator, Sequence
from itertools import count

from smtassert.check.runs.knowledge import initial_knowledge
from smtassert.model.protocols import Protocol
from smtassert.search.shortcuts import IDLE_AGENTS, Shortcuts
from smtassert.search.symbolic.frames import Frames, Terms
from smtassert.search.symbolic.repetitions import depths
from smtassert.syntax.nodes import Node, walk
from smtassert.syntax.terms import (
    INTRUDER,
    KEY,
    NONCE,
    LogicVar,
    Name,
    Term,
    is_basic,
    is_numeral,
)


class Setting:
    """`asked` is what the question adds to the patterns of the `sides`.

    With `compares`, the question can tell two values apart, as a `deny` can.

    Agents that the file never mentions are `idle`. Exchanging two of them maps runs to runs, and a
    run has a place for only so many, so the rest are left out.
    """

    def __init__(
        self,
        sides: Sequence[Protocol],
        shortcuts: Shortcuts,
        asked: Sequence[Node] = (),
        *,
        compares: bool = True,
    ) -> None:
        self.sides, self.shortcuts, self.asked = tuple(sides), shortcuts, tuple(asked)
        first = sides[0]
        self.rules = first.rule_parts
        spelt = [node for side in sides for node in _written(side)]
        self.written = mentioned = set(walk(*spelt, *self.rules, *asked))
        idle = [a for a in first.honest_agents if a not in mentioned and _is_plain(first, a)]
        idle = idle if idle[1:] and shortcuts.take(IDLE_AGENTS) else []
        needed = (
            1 + max(map(_agents_named, sides)) + sum(isinstance(n, LogicVar) for n in mentioned)
        )
        self.idle, dropped = tuple(idle[:needed]), set(idle[needed:])
        self.agents = _likeliest_first(first, [a for a in first.agents if a not in dropped])
        self.initial: list[Terms] = []
        for side in sides:
            start = initial_knowledge(side, INTRUDER, parameters=True)
            # A test may name whatever basic term the intruder derives at the start.
            opened = [t for t in start.deduction.pieces if is_basic(t) and not is_numeral(t)]
            terms = dict.fromkeys((*start.terms, *opened))
            self.initial.append(tuple(t for t in terms if dropped.isdisjoint((t, *t.children))))
        self.frames = Frames(first.algebra, filter(is_basic, self.initial[0]))
        self.depths = depths(sides, asked, shortcuts.features, compares=compares)

    def start(self, side: int) -> Terms:
        """The frame at the start: the initial terms that are no names."""
        return tuple(term for term in self.initial[side] if not is_basic(term))

    def numerals(self, terms: Iterable[Term]) -> list[Node]:
        """Those in the terms, and one that is new to them and the file, to stand for all such."""
        used = list(filter(is_numeral, walk(*terms)))
        return [*used, next(new_numerals({*used, *self.written}))]

    def agents_beside(self, terms: Iterable[Term]) -> Sequence[Name]:
        """The agents, with one that is new to these terms standing for all such."""
        if len(self.idle) < 2:
            return self.agents
        named = set(walk(*terms))
        spare = {agent for agent in self.idle if agent not in named}
        spare.discard(next((agent for agent in self.idle if agent in spare), INTRUDER))
        return [agent for agent in self.agents if agent not in spare]


def new_numerals(used: Container[Node]) -> Iterator[Name]:
    return (numeral for number in count() if (numeral := Name(str(number), NONCE)) not in used)


def _written(protocol: Protocol) -> list[Node]:
    """What the knowledge, the sessions and their roles spell out."""
    parts = [part for action in protocol.actions for part in (*action.parts, action.footprint.link)]
    return [*protocol.spelt_outside_roles, *filter(None, parts)]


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
