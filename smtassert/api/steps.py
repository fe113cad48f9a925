"""Steps as a caller names them: a session's number, and values as text."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from smtassert import schema
from smtassert.api import arguments
from smtassert.api.display import DisplayedList
from smtassert.check.runs import states
from smtassert.errors import StepError, did_you_mean, printable
from smtassert.model import protocols as model
from smtassert.report.document import Block, Document, Item, Listing, Paragraph, warning
from smtassert.report.spans import Line, Writer, joined, spelt, words
from smtassert.schema.context import tidy
from smtassert.syntax.nodes import walk
from smtassert.syntax.terms import KEY, KEY_PAIR, NONCE, Name, Term

_MADE_NAME = re.compile(r"([nke])_I([0-9]{1,9})")
_MADE_SORTS = {"n": NONCE, "k": KEY, "e": KEY_PAIR}
_MOST_SHOWN = 40

# A step, and the events that it gives.
Taken = tuple[states.Step, tuple[states.Event, ...]]


@dataclass(frozen=True)
class Step:
    """A session's next step. `values` has what its patterns bind, and at first its open agents.

    In a corrupt agent's session, the intruder takes the `post` or `close` with the number `action`,
    by default the first that is left. With session 0 it lets the `deadline` of that name pass.
    `message` says what a step that smtassert gives you sends, receives or does.
    """

    session: int
    values: Mapping[str, str] = field(default_factory=dict, hash=False)
    action: int | str | None = None
    deadline: str = ""
    message: str = field(default="", compare=False)

    def __repr__(self) -> str:
        given = [(name, value) for name, value in vars(self).items() if value not in (None, "")]
        return f"Step({', '.join(f'{name}={value!r}' for name, value in given)})"


class Steps(DisplayedList[Step]):
    """The steps that are enabled at the end of a run. Any of them can be given to `Run.step`."""

    _title = "Enabled steps"

    def __init__(
        self, protocol: model.Protocol, taken: Sequence[Taken], undecided: Sequence[str]
    ) -> None:
        self._protocol, self._taken = protocol, taken
        self._items = tuple(spell(protocol, *each) for each in taken)
        self._undecided = tuple(dict.fromkeys(undecided))

    @property
    def undecided(self) -> tuple[str, ...]:
        """Why there may be more, such as a `term` variable. It is empty if the list is complete."""
        return self._undecided

    def _document(self) -> Document:
        items = [
            Item(
                self._headline(step),
                f"[{index}]",
                tuple(_action(self._protocol, e) for e in events),
            )
            for index, (step, events) in enumerate(self._taken[:_MOST_SHOWN])
        ]
        if hidden := len(self) - len(items):
            items.append(Item(words(f"... and {hidden:,} more", "quiet")))
        listing = Listing(words("Enabled steps:"), tuple(items))
        blocks: list[Block] = [listing if items else Paragraph(words("No enabled step was found."))]
        blocks += [warning(f"There may be more, as {reason}.") for reason in self._undecided]
        return Document(tuple(blocks))

    def _headline(self, step: states.Step) -> Line:
        if step.deadline:
            return words("the intruder")
        say, label = Writer(self._protocol.show), self._protocol.session_label(step.session)
        label = label if step.entitlement is None else f"the intruder, for {label}"
        return (
            say("{}, with {}", label, say.bindings(step.choices)) if step.choices else words(label)
        )


def _action(protocol: model.Protocol, event: states.Event) -> Line:
    say = Writer(protocol.show)
    parts = [say.formula(part) for part in (event.term, event.assertion) if part is not None]
    line = say("{} {}", event.kind, joined(parts, " with ") or event.name)
    if parts and event.name:
        line = say("{} ({})", line, event.name)
    return say("{}, which does not pass", line) if event.failed else line


def spell(protocol: model.Protocol, step: states.Step, events: Sequence[states.Event]) -> Step:
    values = {variable.name: protocol.show(value) for variable, value in step.choices}
    action: int | str | None = None
    if step.entitlement is not None:
        label = protocol.sessions[step.session].role.label(step.entitlement)
        action = int(label) if label.isdecimal() else label
    message = "; ".join(spelt(_action(protocol, event)) for event in events)
    return Step(step.session + 1, values, action, step.deadline, message)


def session_index(protocol: model.Protocol, session: int) -> int:
    if isinstance(session, bool) or not isinstance(session, int):
        raise arguments.refuse("session", "a session's number", session)
    count = len(protocol.sessions)
    if not 1 <= session <= count:
        known = f"they are numbered 1 to {count}" if count else "the protocol has none"
        raise StepError(f"there is no such session: {known}")
    return session - 1


def read_step(state: states.State, step: Step) -> states.Step:
    """The step relation checks that the values are the ones needed, and of the right sorts."""
    protocol = state.protocol
    if step.deadline:
        return states.Step(-1, deadline=tidy(arguments.checked("deadline", step.deadline, str)))
    index = session_index(protocol, step.session)
    role = protocol.sessions[index].role
    variables = {variable.name: variable for variable in role.variables}
    choices = []
    for key, value in arguments.checked("values", step.values, Mapping).items():
        name = tidy(arguments.checked("a variable's name", key, str))
        if name not in variables:
            hint = did_you_mean(name, variables)
            raise StepError(printable(f"the role {role.name} has no variable '{name}'{hint}"))
        term = _read_value(state, arguments.text(f"the value of {name}", value))
        choices.append((variables[name], term))
    return states.Step(index, tuple(choices), entitlement=_entitlement(state, index, step.action))


def _entitlement(state: states.State, session: int, action: int | str | None) -> int | None:
    protocol, role = state.protocol, state.role(session)
    label = protocol.session_label(session)
    if protocol.runs(session):
        if action is not None:
            raise StepError(f"{label} is not corrupt, so it takes its actions in order")
        return None
    left = {
        role.label(position): position
        for index, position in protocol.entitlements
        if index == session and (index, position) not in state.spent
    }
    if not left:
        raise StepError(f"{label} is corrupt: it does not run, and has no post or close left")
    if action is not None and str(action) not in left:
        raise StepError(f"of the corrupt {label}, only these actions are left: {', '.join(left)}")
    return next(iter(left.values())) if action is None else left[str(action)]


def _read_value(state: states.State, text: str) -> Term:
    protocol = state.protocol
    made = [
        protocol.made_name(_MADE_SORTS[letter], int(number))
        for letter, number in _MADE_NAME.findall(tidy(text))
    ]
    term = schema.read_term(protocol, text, [*protocol.fresh_names.values(), *made])
    if early := not_yet_made(state, *walk(term)):
        raise StepError(f"{early[0].text} is a fresh name that its session has not made yet")
    return term


def names_in(state: states.State) -> list[Name]:
    """The undeclared names that a run has brought in so far: fresh ones, and the intruder's own."""
    protocol = state.protocol
    posted = [entry.term for entries in state.boards.values() for entry in entries]
    bound = walk(*[value for values in state.values for value in values.values()], *posted)
    names = [node for node in bound if isinstance(node, Name)]
    return [name for name in names if name.text in protocol.fresh_names or protocol.is_made(name)]


def not_yet_made(state: states.State, *nodes: object) -> list[Name]:
    """Those of the nodes that are fresh names of steps still to come."""
    made, fresh = set(names_in(state)), state.protocol.fresh_names
    return [n for n in nodes if isinstance(n, Name) and n.text in fresh and n not in made]
