"""What the caveats share: a place at which one applies, and a session read without running it."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import NamedTuple, TypeVar

from smtassert.budget import checkpoint
from smtassert.model.actions import Receive, Send
from smtassert.model.goals import Goal
from smtassert.model.protocols import Protocol
from smtassert.model.roles import ID, Role, Session
from smtassert.syntax.nodes import Node
from smtassert.syntax.substitution import substitute
from smtassert.syntax.terms import AGENT, NONCE, PK, TERM, Name, Term, Var, apply

# Whether a goal of a finite protocol holds. It raises `BoundReached` if it cannot tell.
Decide = Callable[[Protocol, Goal], bool]
N = TypeVar("N", bound=Node)


class Finding(NamedTuple):
    place: str
    cause: str
    remedy: str


def place_of(role: Role, position: int) -> str:
    parts = [f"[{part}]" if isinstance(part, int) else f".{part}" for part in role.path(position)]
    return f"roles.{role.name}{''.join(parts)}"


class Player:
    """An agent in a session. A name of its own stands for each variable that `with` leaves open."""

    def __init__(self, protocol: Protocol, session: Session, agent: Name) -> None:
        self.protocol, self.role, self.agent = protocol, session.role, agent
        self.given: dict[Var, Term] = {**session.given, ID: agent}
        self.variables: dict[Node, Var] = {
            self._stand_in(v): v for v in self.role.variables if v not in self.given
        }
        self._values = self.given | {v: self._stand_in(v) for v in self.variables.values()}

    def ground(self, node: N) -> N:
        result: N = substitute(node, self._values)  # type: ignore[assignment]
        return result

    def public_names(self) -> list[Term]:
        """The stand-ins for agents, and their public keys."""
        agents = [self._values[v] for v in self.variables.values() if v.sort == AGENT]
        return [*agents, *[apply(PK, agent) for agent in agents]]

    def is_on_network(self, action: Send | Receive) -> bool:
        """Whether a message may go by the network, as one on a link with a dishonest end does."""
        if action.private is None:
            return True
        peer = self.ground(action.private)
        return peer in self.variables or not all(map(self.protocol.is_honest, (peer, self.agent)))

    def show(self, node: Node) -> str:
        return self.protocol.show(self.restored(node))

    def restored(self, node: Node) -> Node:
        """The node with the variables back in place."""
        if not node.children:
            return self.variables.get(node, node)
        result: Node = node.rebuild([*map(self.restored, node.children)])
        return result

    def _stand_in(self, variable: Var) -> Name:
        # No file can spell this name. An untyped variable is still meant for what it was.
        sort = self.role.declared_sorts.get(variable, variable.sort)
        return Name(f"?{variable.name}", NONCE if sort == TERM else sort)


def players(protocol: Protocol) -> Iterator[Player]:
    """Each different way in which a session that runs is played."""
    for session in dict.fromkeys(protocol.sessions):
        for agent in protocol.honest_agents if session.agent is None else (session.agent,):
            if agent not in protocol.corrupt:
                checkpoint()
                yield Player(protocol, session, agent)
