"""A run as numbered steps: who does what, and how the intruder comes by each message."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from itertools import count

from smtassert.protocol import roles
from smtassert.protocol.model import Protocol
from smtassert.protocol.runs import Run
from smtassert.protocol.states import Event
from smtassert.report.document import Block, Item, Lifeline, Listing, Move, Paragraph, Story
from smtassert.report.narration.intruder import Intruder
from smtassert.report.spans import Line, Writer, words
from smtassert.syntax.nodes import Node
from smtassert.syntax.terms import AGENT, INTRUDER

_VERBS = {
    roles.SEND: "sends",
    roles.ANONYMOUS_SEND: "sends anonymously",
    roles.RECEIVE: "receives",
    roles.CONFIRM: "confirms",
    roles.DENY: "denies",
    roles.INSERT: "inserts",
    roles.PHASE: "enters the phase",
}


class Narrator:
    """Tells a run. With `explain`, each step has notes, for which the prover may be asked.

    With `as_view`, only the network steps are numbered, as they are where runs are compared.
    """

    def __init__(self, run: Run, *, explain: bool, as_view: bool = False) -> None:
        self.run, self.say = run, Writer(run.protocol.show)
        self.actors = actors(run.protocol)
        self.intruder = Intruder(run, self.say)
        self._explain = explain
        self._links: dict[tuple[Node | None, ...], list[int]] = {}
        numbers = count(1)
        self.moves = tuple(
            self._move(next(numbers) if event.on_network or not as_view else 0, event)
            for event in run.events
        )

    def blocks(self, lead: str, summary: Line = (), *, is_drawn: bool = True) -> Iterator[Block]:
        if not self.moves:
            yield Paragraph(self.say("{} no step is taken.", lead))
            return
        if self._explain:
            yield self._cast()
        yield Story(words(lead), lifelines(self.run), self.moves, summary, is_drawn)

    def session(self, index: int) -> Line:
        """`B as responder`."""
        return self.say("{} as {}", self.actors[index], self.run.protocol.sessions[index].role.name)

    def _cast(self) -> Listing:
        say, state, items = self.say, self.run.state, []
        for index, session in enumerate(state.protocol.sessions):
            if not state.positions[index]:
                continue
            line = self.session(index)
            if not state.protocol.is_honest(session.agent):
                line = say("{} (compromised)", line)
            values = state.values[index].items()
            peers = [(v, value) for v, value in values if v.sort == AGENT and v is not roles.ID]
            if given := [(v, value) for v, value in session.values if v.sort != AGENT]:
                line = say("{}, with {}", line, say.bindings(given))
            if peers:
                named = [say("{} (its {})", agent, variable) for variable, agent in peers]
                line = say("{}, who believes it talks to {}", line, say.series(named))
            items.append(Item(line))
        is_numbered = any(move.actor != move.agent for move in self.moves)
        lead = "Sessions (# gives the session's number):" if is_numbered else "Sessions:"
        return Listing(say(lead), tuple(items))

    def _move(self, number: int, event: Event) -> Move:
        say, protocol = self.say, self.run.protocol
        action = protocol.sessions[event.session].role.actions[event.position]
        agent, verb = event.agent.text, _VERBS[event.kind]
        ends = ("", "")
        if event.kind in roles.SENDS:
            ends = (agent, (event.peer or INTRUDER).text)
        elif event.on_network:
            ends = (INTRUDER.text, agent)
        if event.peer:
            verb += (
                f" privately {'from' if event.kind == roles.RECEIVE else 'to'} {event.peer.text}:"
            )
        contents = [say.formula(part) for part in (event.term, event.assertion) if part]
        if sent := self._sent_privately(number, event):
            contents = [say("message {}", sent)] if len(contents) > 1 else contents
        is_delivery = event.on_network and event.kind == roles.RECEIVE
        forwards = self.intruder.forwarded_from(event) if is_delivery else 0
        notes = tuple(self._notes(event, action, is_delivery)) if self._explain else ()
        if event.on_network and not is_delivery:
            self.intruder.see(event, number)
        return Move(
            number,
            event.kind,
            agent,
            self.actors[event.session],
            f"at once {verb}" if action.atomic else verb,
            tuple(contents or [words(action.name, "code")]),
            *ends,
            is_private=event.peer is not None,
            is_forged=is_delivery and not forwards,
            forwards=forwards,
            notes=notes,
        )

    def _sent_privately(self, number: int, event: Event) -> int:
        """For a private receive, the step that sent the very same, or else 0."""
        message = (event.term, event.assertion)
        if event.peer and event.kind == roles.SEND:
            self._links.setdefault((event.agent, event.peer, *message), []).append(number)
            return 0
        waiting = self._links.get((event.peer, event.agent, *message))
        return waiting.pop(0) if waiting else 0

    def _notes(self, event: Event, action: roles.Action, is_delivery: bool) -> Iterator[Line]:
        say, values = self.say, self.run.state.values[event.session]
        if fresh := [values[variable] for variable in action.fresh]:
            yield say("{} {} fresh.", say.series(fresh), "is" if len(fresh) == 1 else "are")
        if is_delivery:
            yield from self.intruder.deliver(event)


def actors(protocol: Protocol) -> list[str]:
    """Each session's name: its agent's, with the session's number if the agent has several."""
    sessions = Counter(session.agent for session in protocol.sessions)
    return [
        session.agent.text + (f"#{number}" if sessions[session.agent] > 1 else "")
        for number, session in enumerate(protocol.sessions, 1)
    ]


def lifelines(*runs: Run) -> tuple[Lifeline, ...]:
    """The agents that act, in the order of their sessions, around the intruder."""
    played: dict[str, dict[str, None]] = {}
    honest = {}
    for run in runs:
        protocol = run.protocol
        for session, position in zip(protocol.sessions, run.state.positions, strict=True):
            if position:
                played.setdefault(session.agent.text, {})[session.role.name] = None
                honest[session.agent.text] = protocol.is_honest(session.agent)
    for peer in [event.peer for run in runs for event in run.events if event.peer]:
        played.setdefault(peer.text, {})
    played.pop(INTRUDER.text, None)
    lines = [Lifeline(name, ", ".join(played[name]), honest.get(name, True)) for name in played]
    lines.insert((len(lines) + 1) // 2, Lifeline(INTRUDER.text, "intruder", is_honest=False))
    return tuple(lines)
