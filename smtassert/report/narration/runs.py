"""A run as numbered moves: who does what, and how the intruder comes by each message."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import assert_never

from smtassert.check.runs.runs import Run
from smtassert.check.runs.states import Entry, Event, State, Values
from smtassert.model import actions
from smtassert.model.actions import CLOSE, DEADLINE, Action
from smtassert.model.protocols import Place
from smtassert.report.document import Arrow, Block, Chart, Listing, Paragraph, RunLine
from smtassert.report.narration.intruder import Intruder
from smtassert.report.narration.sessions import actors, board_lane, lanes, participants
from smtassert.report.spans import Line, Writer, mention, spelt, subject, words
from smtassert.syntax.substitution import substitute
from smtassert.syntax.terms import INTRUDER, Name

# A longer message that is merely passed on is called by its number.
_LONGEST_REPEATED = 44


class Narrator:
    """A run in words. With `explain`, it says how each delivery is made, and may ask the prover.

    With `as_view`, only the steps that the intruder sees are numbered, as they are where runs are
    compared. `recipes` then has the recipe of each delivery, by its number.
    """

    def __init__(
        self,
        run: Run,
        *,
        explain: bool,
        as_view: bool = False,
        recipes: Mapping[int, str] | None = None,
    ) -> None:
        self.run, self.say = run, Writer(run.protocol.show)
        self.actors = actors(run)
        self.intruder = Intruder(run, self.say)
        self._explain, self._recipes = explain, recipes or {}
        self._numbers: dict[Place, int] = {}
        self._latest: dict[tuple[Name, Name], Place] = {}
        moves, count = [], 0
        for before, block, after in zip(run.states, run.blocks, run.states[1:], strict=False):
            for event in block:
                is_counted = event.on_network or not as_view
                count += is_counted
                self._numbers[event.session, event.position] = count * is_counted
                moves.append(self._move(count * is_counted, event, before, after))
        self.moves = tuple(moves)

    def blocks(self, lead: str, ending: Listing | None = None) -> Iterator[Block]:
        if not self.moves:
            yield Paragraph(self.say("{} no step is taken.", lead))
            yield from [ending] if ending else []
            return
        if self._explain:
            yield from participants(self.run, self.say)
        yield Chart(words(lead), lanes(self.run), self.moves, ending=ending)

    def session(self, index: int) -> Line:
        """`B as responder`."""
        return self.say("{} as {}", self.actors[index], self.run.state.role(index).name)

    def _move(self, number: int, event: Event, before: State, after: State) -> RunLine:
        say = self.say
        if event.kind == DEADLINE:
            passes = say("{} pass", words(event.name, "code"))
            return RunLine(number, say("The intruder"), say("lets the deadline"), (passes,))
        role = after.role(event.session)
        action = role.action_at[event.position]
        contents = tuple(say.formula(part) for part in (event.term, event.assertion) if part)
        move = RunLine(number, words(self.actors[event.session]), (), contents, event.agent.text)
        move = self._told(move, event, action, before, after)
        if event.on_network and not event.is_delivery:
            self.intruder.see(event, number)
        if event.is_entitlement:
            return move._replace(actor=say("The intruder, as {},", self.actors[event.session]))
        how = "(else) " * (role.guard_of(event.position) is not None) + "at once " * action.atomic
        move = move._replace(verb=say("{}{}", how, move.verb))
        if event.failed:
            goes_on = isinstance(action, actions.Guard) and action.otherwise
            note = say("So {} {}.", move.actor, "takes the else branch" if goes_on else "stops")
            return move._replace(tone="refusal", notes=(*move.notes, note))
        return move._replace(notes=(*self._fresh(event, action), *move.notes))

    def _told(
        self, move: RunLine, event: Event, action: Action, before: State, after: State
    ) -> RunLine:
        match action:
            case actions.Send():
                return self._send(move, event, action)
            case actions.Receive():
                return self._receive(move, event, action)
            case actions.Post() | actions.Close():
                return self._write(move, event, before, after)
            case actions.Read():
                return self._read(move, event, action)
            case actions.Collect():
                return self._collect(move, event, action, after)
            case actions.Match():
                return self._match(move, event, action)
            case actions.Confirm():
                return move._replace(verb=words("cannot confirm" if event.failed else "confirms"))
            case actions.Deny():
                return move._replace(verb=words("cannot deny" if event.failed else "denies"))
            case actions.Insert():
                return move._replace(verb=words("inserts"))
            case actions.Record():
                return move._replace(verb=words("records the event"), tone="event")
            case actions.Phase():
                name = words(action.name, "code")
                return move._replace(verb=words("enters the phase"), contents=(name,))
            case _:
                assert_never(action)

    def _values(self, event: Event) -> Values:
        """The session's values, but for those that the event's own action binds."""
        state = self.run.state
        new = state.role(event.session).binds(event.position)
        given = dict(state.protocol.sessions[event.session].values)
        return {v: x for v, x in state.values[event.session].items() if v in given or v not in new}

    def _fresh(self, event: Event, action: Action) -> Iterator[Line]:
        if self._explain and (made := action.footprint.makes) and not action.footprint.are_local:
            fresh = [self.run.state.values[event.session][variable] for variable in made]
            yield self.say("{} {} fresh.", self.say.series(fresh), "are" if fresh[1:] else "is")

    def _match(self, move: RunLine, event: Event, action: actions.Match) -> RunLine:
        pattern = substitute(action.pattern, self._values(event))
        is_news = event.failed and pattern is not action.pattern
        return move._replace(
            verb=words("cannot match" if event.failed else "matches"),
            contents=(self.say("{} against {}", *move.contents, action.pattern),),
            notes=(self.say("The pattern stands for {}.", pattern),) * is_news,
        )

    # Messages

    def _send(self, move: RunLine, event: Event, action: actions.Send) -> RunLine:
        say, arrow = self.say, Arrow(move.lane, INTRUDER.text)
        if event.peer:
            self._latest[event.agent, event.peer] = event.session, event.position
            arrow = Arrow(move.lane, event.peer.text, "private")
            return move._replace(verb=say("sends privately to {}:", event.peer.text), arrow=arrow)
        if action.is_anonymous:
            arrow = arrow._replace(kind="anonymous")
            return move._replace(verb=say("sends anonymously"), arrow=arrow)
        if peer := self._open_link(event, action):
            culprit = event.agent if self.run.protocol.is_honest(peer) else peer
            note = say("{} is not honest, so the link is open.", subject(culprit))
            move = move._replace(notes=(note,) * self._explain)
            return move._replace(verb=say("sends to {}:", mention(peer)), arrow=arrow)
        verb = "hands over as its receipt:" if action.is_receipt else "sends"
        return move._replace(verb=say(verb), arrow=arrow)

    def _receive(self, move: RunLine, event: Event, action: actions.Receive) -> RunLine:
        say = self.say
        if event.peer:
            if event.source and (sent := self._numbers[event.source]) and _is_long(move):
                move = move._replace(contents=(say("message {}", sent),))
            elif event.source == self._latest[event.peer, event.agent] and _is_long(move):
                move = move._replace(contents=(say("its latest message"),))
            return move._replace(verb=say("receives privately from {}:", event.peer.text))
        verb, arrow = say("receives"), Arrow(INTRUDER.text, move.lane)
        if action.is_anonymous:
            verb, arrow = say("receives anonymously"), arrow._replace(kind="anonymous")
        elif peer := self._open_link(event, action):
            verb = say("receives as from {}:", mention(peer))
        move = move._replace(verb=verb, arrow=arrow)
        if not (sent := self.intruder.forwarded_from(event)):
            return self._forged(move, event, arrow)
        if _is_long(move):
            return move._replace(contents=(say("message {}, which the intruder forwards", sent),))
        return move._replace(
            notes=(say("The intruder forwards message {}.", sent),) * self._explain
        )

    def _forged(self, move: RunLine, event: Event, arrow: Arrow) -> RunLine:
        how = self.intruder.deliver(event, self._recipes.get(move.number)) if self._explain else ()
        return move._replace(arrow=arrow._replace(kind="forged"), forgery=tuple(how))

    def _open_link(self, event: Event, action: actions.Send | actions.Receive) -> Name | None:
        """The other end of a private link that one end, being dishonest, has opened."""
        peer = action.private and substitute(action.private, self._values(event))
        return peer if isinstance(peer, Name) else None

    # Boards

    def _write(self, move: RunLine, event: Event, before: State, after: State) -> RunLine:
        say, board = self.say, words(event.name, "code")
        arrow = Arrow(move.lane, board_lane(event.name), "private" if event.is_hidden else "open")
        if event.kind == CLOSE:
            arrow = arrow._replace(kind="forged") if event.is_entitlement else arrow
            return move._replace(verb=say("closes"), contents=(board,), arrow=arrow)
        move = move._replace(verb=say("posts on {}:", board), arrow=arrow)
        # Entries of a keyed board are pairs, whose first halves are their keys.
        gone = [
            entry for entry in before.boards[event.name] if entry not in after.boards[event.name]
        ]
        if replaced := [
            e for e in gone if event.term and e.term.children[0] is event.term.children[0]
        ]:
            move = move._replace(notes=(say("It replaces {}.", self._entries(replaced)),))
        return self._forged(move, event, arrow) if event.is_entitlement else move

    def _read(self, move: RunLine, event: Event, action: actions.Read) -> RunLine:
        board = words(event.name, "code")
        if action.absent != event.failed:
            return move._replace(verb=self.say("finds nothing on {} that matches", board))
        arrow = Arrow(board_lane(event.name), move.lane, "private")
        verb = "finds on {} an entry that matches" if action.absent else "reads on {}:"
        return move._replace(verb=self.say(verb, board), arrow=arrow)

    def _collect(
        self, move: RunLine, event: Event, action: actions.Collect, after: State
    ) -> RunLine:
        say, board = self.say, words(event.name, "code")
        assert event.term is not None
        notes = [say("It takes {}.", self._entries([*event.entries]))]
        if skipped := [entry for entry in after.boards[event.name] if entry not in event.entries]:
            notes.append(say("The pattern leaves out {}.", self._entries(skipped)))
        return move._replace(
            verb=say("collects and {} {}:", "shuffles" if action.shuffle else "sums", board),
            contents=(say.bindings([(action.into, event.term)]),),
            arrow=Arrow(board_lane(event.name), move.lane, "private"),
            notes=tuple(notes),
        )

    def _entries(self, entries: list[Entry]) -> Line:
        numbers = sorted(self._numbers[entry.origin] for entry in entries)
        if not all(numbers):
            return self.say.series([entry.term for entry in entries])
        noun = "the entries of steps" if numbers[1:] else "the entry of step"
        return self.say("{} {}", noun, self.say.series(numbers)) if numbers else words("no entry")


def _is_long(move: RunLine) -> bool:
    return len(move.contents) > 1 or len(spelt(move.contents[0])) > _LONGEST_REPEATED
