"""Caveats about patterns, which let a role check more than a real agent could."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence

from smtassert.advice.caveats.players import Finding, Player, place_of, players
from smtassert.algebra.matching import instances
from smtassert.algebra.rules import BUILDING, OPENING
from smtassert.check.kernel.deduction import Deduction
from smtassert.check.runs.knowledge import initial_knowledge
from smtassert.model.actions import Action, Confirm, Match, Receive, terms_in, vars_in
from smtassert.model.protocols import Protocol
from smtassert.syntax.assertions import revealed
from smtassert.syntax.nodes import Node, walk
from smtassert.syntax.substitution import substitute
from smtassert.syntax.terms import (
    AGENT,
    BALLOT,
    NONCE,
    SHK,
    Name,
    Term,
    apply,
    inverse,
    is_basic,
)


def typed_ballot(protocol: Protocol) -> Iterator[Finding]:
    """A sort refuses a sum of ballots, which only ballots have and no agent could tell from one."""
    for player in players(protocol):
        role = player.role
        for position, action in role.action_at.items():
            if not (isinstance(action, Receive) and action.term and player.is_on_network(action)):
                continue
            typed = [v for v in role.binds(position) if v.sort == NONCE and v not in player.given]
            for ballot in walk(action.term):
                if not isinstance(ballot, Term) or ballot.op != BALLOT:
                    continue
                parts = [part for part in ballot.children[:2] if part in typed]
                if not parts or player.ground(ballot) in _stated(player):
                    continue
                # A link is the network only if its other end is dishonest. That end gains nothing
                # by a sum which the role just keeps.
                if action.private is None or _is_passed_on(player, position, parts):
                    yield Finding(
                        place_of(role, position),
                        f"the sort of {protocol.show(parts[0])} keeps a sum of ballots out of "
                        f"{protocol.show(ballot)}, though a real agent could not tell it from one",
                        "require a certificate about the ballot, or check with --untyped",
                    )


def _is_passed_on(player: Player, position: int, variables: Sequence[Term]) -> bool:
    shown = vars_in(part for a in player.role.future(position) for part in a.footprint.shows)
    return any(variable in shown for variable in variables)


def _stated(player: Player) -> set[Node]:
    """The terms in the assertions that the role receives or confirms."""
    actions = player.role.action_at.values()
    claims = [a.assertion for a in actions if isinstance(a, Receive | Confirm) and a.assertion]
    return set(walk(*map(player.ground, claims)))


def blind_check(protocol: Protocol) -> Iterator[Finding]:
    """A pattern compares what its agent can neither open nor rebuild."""
    for player in players(protocol):
        role, reader, told = player.role, _PatternReader(player), set()
        for position in [p for p, action in role.action_at.items() if _pattern(action)]:
            for part, inside in reader.blind_parts(position):
                if part not in told:
                    told.add(part)
                    what = f"{player.show(inside)} inside " if inside is not part else ""
                    yield Finding(
                        place_of(role, position),
                        f"the pattern compares {what}{player.show(part)}, which "
                        f"{player.agent.text} can neither open nor rebuild",
                        f"give {player.agent.text} the key, or require a certificate about it",
                    )


def _pattern(action: Action) -> Term | None:
    return next(iter(terms_in(action.footprint.matches)), None)


class _PatternReader:
    """A reader of all the patterns up to an action as one, with what the agent then knows.

    Where the agent cannot see, a pattern may only name things: each by a variable of its own.
    """

    def __init__(self, player: Player) -> None:
        self._player, role = player, player.role
        footprints = [action.footprint for action in role.action_at.values()]
        made = [player.ground(v) for each in footprints for v in each.makes]
        own = [*role.parameters, *[v for each in footprints for v in each.gathers], *player.given]
        values: list[Term] = [*map(player.ground, own), *made]
        peers = [n for n in player.variables if isinstance(n, Name) and n.sort == AGENT]
        keys = [*map(inverse, made), *[apply(SHK, player.agent, peer) for peer in peers]]
        start = initial_knowledge(player.protocol, player.agent, parameters=True)
        self._start = start.extended([*values, *keys, *player.public_names()], ()).deduction
        self._held = set(walk(*start.terms))
        self._bound = set(player.variables) - set(values)
        self._stated = _stated(player)
        for match in [a for a in role.action_at.values() if isinstance(a, Match)]:
            term, pattern = map(player.ground, match.parts)
            self._stated.update(walk(pattern) if term in self._stated else ())

    def blind_parts(self, position: int) -> Iterator[tuple[Term, Term]]:
        """Each part that is compared blindly, with a name in it that makes it a comparison."""
        player, role = self._player, self._player.role
        actions = [a for a in role.past(position) if not a.footprint.are_local]
        actions.append(role.action_at[position])
        patterns = [player.ground(pattern) for a in actions if (pattern := _pattern(a))]
        claims = [a.assertion for a in actions if isinstance(a, Receive) and a.assertion]
        carried = [*patterns, *[t for claim in claims for t in revealed(player.ground(claim))]]
        known = Deduction(carried, self._start)
        hidden: dict[Term, list[Term]] = {}
        stack = patterns[::-1]
        while stack:
            part = stack.pop()
            if part not in hidden:
                shown, hidden[part] = self._look_into(part, known)
                stack += reversed(shown)
        uses = Counter(name for names in hidden.values() for name in names)
        for part, names in hidden.items():
            for name in names if part not in self._stated else ():
                if name not in self._bound or uses[name] > 1 or known.derives(name):
                    yield part, name
                    break

    def _look_into(self, part: Term, known: Deduction) -> tuple[list[Term], list[Term]]:
        """The parts that the agent gets out of this one, and the names that it cannot check."""
        if self._start.derives(part):
            return [], []
        if is_basic(part):
            # One half of a key pair is checked with the other.
            is_paired = inverse(part) is not part and known.derives(inverse(part))
            is_named = all(n in self._bound for n in walk(part) if isinstance(n, Name))
            return [], [] if is_named or is_paired or part in self._held else [part]
        if origin := known.building(part):
            return [p for p in origin.premises if p in part.children], []
        shown, checked = _opened(part, known)
        keys = known.algebra.keys(part)
        for child in part.children:  # A ciphertext may say which public key it is under.
            if known.derives(child) and not {*walk(child, inverse(child))}.isdisjoint(keys):
                checked.add(child)
        names, stack = [], list(part.children[::-1])
        while stack:
            inner = stack.pop()
            if inner not in shown and inner not in checked and inverse(inner) not in checked:
                names += [] if inner.children else [inner]
                stack += inner.children[::-1]
        return shown, names


def _opened(part: Term, known: Deduction) -> tuple[list[Term], set[Node]]:
    """What the rules that apply to a term take out of it, and all that is in their keys."""
    shown: list[Term] = []
    checked: set[Node] = set()
    for rule in known.algebra.rules:
        for index, premise in enumerate(rule.premises if rule.kind != BUILDING else ()):
            for values in instances([(premise, part)]) if premise.head == part.head else ():
                keys = [substitute(p, values) for i, p in enumerate(rule.premises) if i != index]
                if all(map(known.derives, keys)):
                    checked.update(walk(*keys))
                    if rule.kind == OPENING and index == 0:
                        shown.append(substitute(rule.conclusion, values))
    return shown, checked
