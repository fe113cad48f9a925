"""The steps of a sketch: the step relation again, with what is received left unknown."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Sequence
from functools import lru_cache
from itertools import product

from smtassert.analysis.reachability.bounds import Bounds
from smtassert.analysis.reachability.claims import Claim, Claims
from smtassert.analysis.reachability.intruder import Intruder
from smtassert.analysis.reachability.sketches import Place, Sketch, carried, instance
from smtassert.analysis.reachability.unifying import may_unify
from smtassert.analysis.reachability.unknowns import is_unbounded, unknown_for
from smtassert.kernel.deduction import Deduction
from smtassert.protocol import roles
from smtassert.protocol.model import Protocol
from smtassert.protocol.roles import Role
from smtassert.protocol.states import Event, Values
from smtassert.syntax.nodes import Node, walk
from smtassert.syntax.substitution import substitute
from smtassert.syntax.terms import AGENT, BALLOT, ENCRYPT, INTRUDER, INV, SYMMETRIC, Slot, Term

_MOST_DELIVERIES_KEPT = 10_000


class Steps:
    """The steps of one protocol's sketches. `asked` is what the question adds to its patterns."""

    def __init__(
        self, protocol: Protocol, asked: Sequence[Node] = (), *, is_lenient: bool = False
    ) -> None:
        self.protocol = protocol
        self.bounds = Bounds(protocol, asked, is_lenient=is_lenient)
        self.intruder = Intruder(protocol, self.bounds, asked)
        self.claims = Claims(protocol, self.intruder)
        self.asked = tuple(asked)
        self._deliveries: dict[Hashable, list[tuple[Values, tuple[Slot, ...]]]] = {}
        self._can_build: dict[tuple[Place, tuple[Term, ...]], bool] = {}

    def of(self, sketch: Sketch, session: int, *, forwarding: bool = False) -> Iterator[Sketch]:
        """The sketches after the session's next step.

        With `forwarding`, the intruder only delivers messages as some other session sent them.
        """
        end = self.protocol.sessions[session].role.block(sketch.positions[session]).stop
        for chosen in self.with_parameters(sketch, session):
            started = chosen._replace(steps=(*sketch.steps, session))
            yield from self._until(started, session, end, forwarding)

    def with_parameters(self, sketch: Sketch, session: int) -> list[Sketch]:
        """The sketch with each choice of the session's open parameters."""
        wanted = self.protocol.sessions[session].role.parameters
        return self.choosing(sketch, session, wanted)

    def builds_alone(self, place: Place, values: Values) -> bool:
        """Whether the session can make a send's terms from its own past, whatever it received."""
        agents = {v: value for v, value in values.items() if v.sort == AGENT}
        key = (
            place,
            tuple([agents.get(v, v) for v in self.protocol.sessions[place.session].role.variables]),
        )
        if key not in self._can_build:
            session = self.protocol.sessions[place.session]
            actions = session.role.actions[: place.position + 1]
            held = [
                t
                for action in actions[:-1]
                if action.kind == roles.RECEIVE
                for t in carried(action)
            ]
            held += [variable for action in actions for variable in action.fresh]
            known = {**dict(session.values), **agents}
            start = self.claims.holdings.start(session.agent).sealer.deduction
            deduction = Deduction([substitute(term, known) for term in held], start)
            sent = [substitute(term, known) for term in carried(actions[-1])]
            self._can_build[key] = all(map(deduction.derives, sent))
        return self._can_build[key]

    def acting(self, sketch: Sketch, session: int, *, forwarding: bool = False) -> Iterator[Sketch]:
        """The sketches after the session's next action, which may be only part of a step."""
        before = sketch.positions
        positions = (*before[:session], before[session] + 1, *before[session + 1 :])
        for done in self._doing(sketch, sketch.next_place(session), forwarding):
            yield done._replace(positions=positions)

    def _until(self, sketch: Sketch, session: int, end: int, forwarding: bool) -> Iterator[Sketch]:
        for after in self.acting(sketch, session, forwarding=forwarding):
            if after.positions[session] == end:
                yield after
            else:
                yield from self._until(after, session, end, forwarding)

    def _doing(self, sketch: Sketch, place: Place, forwarding: bool) -> Iterator[Sketch]:
        action, agent = sketch.action(place), self.protocol.sessions[place.session].agent
        if action.kind in roles.SENDS:
            yield from self._sending(sketch, place)
        elif action.kind == roles.RECEIVE:
            for chosen in self.choosing(sketch, place.session, action.variables):
                if chosen.peer(place):
                    yield from self._taking_from_link(chosen, place)
                else:
                    for hinted in self._forwarded(chosen, place) if forwarding else [chosen]:
                        yield from self._delivering(hinted, place)
        elif action.kind == roles.PHASE:
            if not sketch.late_for(action.name):
                yield sketch
        elif action.kind == roles.INSERT or action.assertion is None:
            yield sketch
        else:
            denied = action.kind == roles.DENY
            claim = Claim(
                agent, action.assertion, place.session, compares_atoms=True, denied=denied
            )
            yield from self.claims.meeting(sketch, claim)

    def choosing(self, sketch: Sketch, session: int, variables: Sequence[Slot]) -> list[Sketch]:
        unbound = [variable for variable in variables if variable not in sketch.values[session]]
        if not unbound:
            return [sketch]
        choices = product(*[self._options(session, variable) for variable in unbound])
        return [sketch.with_values(session, dict(zip(unbound, c, strict=True))) for c in choices]

    def _options(self, session: int, variable: Slot) -> Sequence[Term]:
        played = self.protocol.sessions[session]
        if variable.sort == AGENT:
            # What looks most like an honest run comes first, so that it is found first.
            players = {
                other.agent for other in self.protocol.sessions if other.role is not played.role
            }
            return sorted(
                self.protocol.agents,
                key=lambda a: (not self.protocol.is_honest(a), a is played.agent, a not in players),
            )
        # What opens a term depends on its key, so that much of a key is settled at once.
        if is_unbounded(variable) and variable in _used_as_keys(played.role, self.asked):
            return [unknown_for(variable, session, SYMMETRIC), *self.bounds.asymmetric_keys]
        return [unknown_for(variable, session)]

    def _sending(self, sketch: Sketch, place: Place) -> Iterator[Sketch]:
        action, (session, _) = sketch.action(place), place
        agent = self.protocol.sessions[session].agent
        cases = [sketch.with_fresh_values(place)]
        needed: list[Node] = []
        if not self.builds_alone(place, sketch.values[session]):
            needed += carried(action)
        needed += [action.assertion] if action.assertion else []
        for pattern in needed:
            claim = Claim(agent, pattern, session, self.protocol.local_rules)
            cases = [met for case in cases for met in self.claims.meeting(case, claim)]
        for case in cases:
            if case.peer(place):
                yield case._replace(links=(*case.links, place))
            else:
                # The intruder also keeps the fresh values of a session that it plays itself.
                learnt = (*carried(action), *(action.fresh if agent is INTRUDER else ()))
                message = tuple([instance(term, case.values[session]) for term in learnt])
                yield case._replace(heard=(*case.heard, message), origins=(*case.origins, place))

    def _delivering(self, sketch: Sketch, place: Place) -> Iterator[Sketch]:
        action, values = sketch.action(place), sketch.values[place.session]
        terms = [instance(term, values) for term in carried(action)]
        if action.assertion is None:
            return self.intruder.deriving(sketch, terms)
        claim = Claim(INTRUDER, action.assertion, place.session, self.protocol.local_rules)
        found = self._delivering_claim(sketch, terms, claim)
        return found if sketch.levels else self._remembered(sketch, place, claim, found)

    def _delivering_claim(
        self, sketch: Sketch, terms: list[Term], claim: Claim
    ) -> Iterator[Sketch]:
        if self.claims.may_meet(sketch, claim):
            for derived in self.intruder.deriving(sketch, terms):
                yield from self.claims.meeting(derived, claim)

    def _remembered(
        self, sketch: Sketch, place: Place, claim: Claim, found: Iterator[Sketch]
    ) -> Iterator[Sketch]:
        """Where the past is ground, what can be delivered depends on little of it."""
        holding = self.claims.holdings.of(sketch, INTRUDER, claim.pattern)
        own = tuple(sketch.values[place.session].items())
        key = place, own, frozenset([*holding.terms, *holding.facts]), tuple(sketch.fresh_names())
        if key not in self._deliveries:
            if len(self._deliveries) > _MOST_DELIVERIES_KEPT:
                self._deliveries.clear()
            self._deliveries[key] = [(d.values[place.session], tuple(d.levels)) for d in found]
        for values, unknowns in self._deliveries[key]:
            levels = dict.fromkeys(unknowns, len(sketch.heard))
            yield sketch.with_values(place.session, values)._replace(levels=levels)

    def _taking_from_link(self, sketch: Sketch, place: Place) -> Iterator[Sketch]:
        received = sketch.event(place)
        for at, link in enumerate(sketch.links):
            sent = sketch.event(link)
            if (sent.agent, sent.peer) == (received.peer, received.agent):
                rest = sketch._replace(links=(*sketch.links[:at], *sketch.links[at + 1 :]))
                yield from self._arriving(rest, link, place)

    def _forwarded(self, sketch: Sketch, place: Place) -> Iterator[Sketch]:
        """The narrowings in which a receive reads another session's message, new ones first."""
        wanted = sketch.event(place).term
        fitting = [
            origin
            for origin, message in zip(sketch.origins, sketch.heard, strict=True)
            if origin.session != place.session
            and (wanted is None or (message and may_unify(wanted, message[0])))
        ]
        if len(fitting) > 1:
            past = [
                sketch.event(p) for p in sketch.past() if sketch.action(p).kind == roles.RECEIVE
            ]
            fitting.sort(key=lambda origin: _times_read(sketch.event(origin), past))
        for origin in fitting:
            yield from self._arriving(sketch, origin, place)

    def _arriving(self, sketch: Sketch, origin: Place, place: Place) -> Iterator[Sketch]:
        """The narrowings in which a receive reads a sent message. It may leave a part unread."""
        sent, received = sketch.event(origin), sketch.event(place)
        read = [(received.term, sent.term), (received.assertion, sent.assertion)]
        if all(found or not wanted for wanted, found in read):
            pairs = [(wanted, found) for wanted, found in read if wanted and found]
            yield from self.intruder.equating(sketch, *pairs)


def _times_read(sent: Event, receives: list[Event]) -> int:
    terms, assertions = (None, sent.term), (None, sent.assertion)
    return sum(event.term in terms and event.assertion in assertions for event in receives)


@lru_cache(maxsize=2**8)
def _used_as_keys(role: Role, asked: tuple[Node, ...]) -> frozenset[Term]:
    nodes = walk(*asked, *[part for action in role.actions for part in action.parts])
    keyed = [n for n in nodes if isinstance(n, Term) and n.op in (ENCRYPT, BALLOT, INV)]
    return frozenset(term.children[-1] for term in keyed)
