"""Caveats about certificates: who is taken to tell the truth, and what is taken to stay hidden."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from smtassert.advice.caveats.players import Decide, Finding, Player, place_of, players
from smtassert.check.runs.knowledge import initial_knowledge
from smtassert.model.actions import Action, Insert, Send, assertions_in
from smtassert.model.goals import Secret
from smtassert.model.protocols import Protocol
from smtassert.syntax.assertions import Assertion, Pred, Says, revealed
from smtassert.syntax.nodes import Node, walk
from smtassert.syntax.substitution import canonical
from smtassert.syntax.terms import AGENT, INTRUDER, LogicVar, Name, Term, Var, is_basic


def truthful(protocol: Protocol) -> Iterator[Finding]:
    """A signer whom the intruder controls still says only what is derivable."""
    actions = [action for role in protocol.roles for action in role.action_at.values()]
    inserted = [action.assertion for action in actions if isinstance(action, Insert)]
    own = [claim for agent in protocol.agents for claim in protocol.own_assertions(agent)]
    words = predicates(inserted) | predicates(own) - predicates(protocol.common.assertions)
    # What a corrupt agent may lie about, the intruder may lie about in anyone's name.
    words -= protocol.corrupt_predicates
    outlines = {*map(_outline, inserted)} - {*map(_outline, protocol.corrupt_inserts)}
    for player in players(protocol) if words or outlines else ():
        for position, action in player.role.action_at.items():
            accepted = walk(*assertions_in(action.footprint.matches))
            for claim in [node for node in accepted if isinstance(node, Says)]:
                signer, body = player.ground(claim.children[0]), claim.children[1]
                used = sorted(predicates([body]) & words)
                if (who := _dishonest(player, signer)) and (used or _outline(body) in outlines):
                    what = f"'{used[0]}'" if used else "it"
                    name = protocol.show(signer) if signer in protocol.compromised else "a signer"
                    yield Finding(
                        place_of(player.role, position),
                        f"{player.role.name} accepts {protocol.show(claim)}, where {who}, and yet "
                        f"is taken never to lie about {what}",
                        f"make {name} 'corrupt' to let it lie and insert at will",
                    )


def predicates(assertions: Iterable[Assertion]) -> set[str]:
    return {node.head for node in walk(*assertions) if isinstance(node, Pred)}


def _dishonest(player: Player, signer: Term) -> str:
    protocol = player.protocol
    if isinstance(signer, LogicVar) or signer in player.variables:
        return f"{player.show(signer)} may be the intruder"
    if signer is INTRUDER:
        return "the signer is the intruder"
    is_compromised = signer in protocol.compromised and signer not in protocol.corrupt
    return f"{protocol.show(signer)} is compromised" if is_compromised else ""


def _outline(assertion: Assertion) -> object:
    """The assertion without its values, which two roles spell with different variables."""

    def outline(node: Node) -> object:
        if isinstance(node, Term) and not any(isinstance(v, LogicVar) for v in node.free):
            return None
        return type(node), node.head, *map(outline, node.children)

    return outline(canonical(assertion))


def spelt_secret(protocol: Protocol, decide: Decide) -> Iterator[Finding]:
    """A certificate names a value in the open, and the intruder does not get it from there."""
    is_secret: dict[Secret, bool] = {}
    for player in players(protocol):
        for position, action in player.role.action_at.items():
            for name in _spelt(player, action):
                term = player.restored(name)
                assert isinstance(term, Term)
                role = player.role if isinstance(term, Var) else None
                goal = Secret(name="spelt_secret", term=term, role=role)
                if goal not in is_secret:
                    is_secret[goal] = decide(protocol, goal)
                if is_secret[goal]:
                    yield Finding(
                        place_of(player.role, position),
                        f"the assertion spells out {player.show(name)}, which the intruder is "
                        "taken not to learn, though a real certificate would show it",
                        "hide it under 'exists'",
                    )
                    break


def _spelt(player: Player, action: Action) -> list[Name]:
    """The nonces and keys that a sent assertion has unsealed, and its message does not give."""
    if not isinstance(action, Send) or not action.assertion or not player.is_on_network(action):
        return []
    claim = player.ground(action.assertion)
    carried = [*revealed(claim), *([player.ground(action.term)] if action.term else [])]
    start = initial_knowledge(player.protocol, INTRUDER, parameters=True)
    seen = start.extended([*player.public_names(), *carried], ())
    found: dict[Name, None] = {}
    stack: list[Node] = [seen.sealer.seal(claim)]
    while stack:
        node = stack.pop()
        if isinstance(node, Name):
            found[node] = None
        elif not (isinstance(node, Term) and is_basic(node)):  # sk(A) says whose, not what, it is
            stack += reversed(node.children)
    return [name for name in found if name.sort != AGENT and not seen.deduction.derives(name)]
