"""Who takes part in a run: their names, their lanes in a chart, and the list of them."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator

from smtassert.check.runs.runs import Run
from smtassert.model.actions import CLOSE, COLLECT, POST, READ
from smtassert.model.protocols import Protocol
from smtassert.model.roles import ID
from smtassert.report.document import Block, Fold, Item, Lane, Listing, Paragraph
from smtassert.report.spans import Line, Writer, counted, mention, quiet
from smtassert.syntax.terms import AGENT, INTRUDER, Name, Term

INTRUDER_LANE = Lane(INTRUDER.text, INTRUDER.text, "intruder", "hostile")

_MOST_UNFOLDED = 4


def actors(run: Run) -> list[str]:
    """Each session's name: its agent's, with the session's number if the agent has several."""
    agents = [values.get(ID) for values in run.state.values]
    sessions = Counter(agents)
    return [
        (agent.text if isinstance(agent, Name) else "*") + f"#{number}" * (sessions[agent] > 1)
        for number, agent in enumerate(agents, 1)
    ]


def allegiance(protocol: Protocol, agent: Term) -> str:
    """`corrupt`, `compromised`, or nothing."""
    if agent in protocol.corrupt:
        return "corrupt"
    return "compromised" if agent in protocol.compromised else ""


def board_lane(board: str) -> str:
    return f"board {board}"


def lanes(*runs: Run) -> tuple[Lane, ...]:
    """The agents that act, in the order of their sessions, around the intruder and the boards."""
    protocol = runs[0].protocol
    played: dict[Name, dict[str, None]] = {}
    events = [(run, event) for run in runs for event in run.events]
    for run, event in sorted(events, key=lambda pair: pair[1].session):
        if event.agent is not INTRUDER:
            played.setdefault(event.agent, {})[run.state.role(event.session).name] = None
    for _, event in events:
        if event.peer:
            played.setdefault(event.peer, {})
    agents = [
        Lane(
            agent.text,
            agent.text,
            ", ".join(filter(None, (*roles, allegiance(protocol, agent)))),
            "honest" if protocol.is_honest(agent) else "hostile",
        )
        for agent, roles in played.items()
    ]
    intruder = INTRUDER_LANE
    if corrupt := ", ".join(agent.text for agent in protocol.corrupt):
        intruder = intruder._replace(caption=f"intruder, with {corrupt}")
    used = {event.name for _, event in events if event.kind in (POST, READ, CLOSE, COLLECT)}
    boards = [
        Lane(board_lane(name), name, "board" if protocol.is_seen(name) else "secret board", "board")
        for name in protocol.boards
        if name in used
    ]
    middle = (len(agents) + 1) // 2
    return (*agents[:middle], intruder, *boards, *agents[middle:])


def setting(protocol: Protocol, say: Writer) -> Iterator[Block]:
    """The counts, corruption and sorts under which an attack was found, if they are not plain."""
    if protocol.counts is not None:
        counts = [
            say("{} of {}{}", counted(count, "session"), group.role.name, _player(group.agent))
            for group, count in zip(protocol.session_groups, protocol.counts, strict=True)
            if group.count is None
        ]
        yield Paragraph(say("Where the file allows any number, this takes {}.", say.series(counts)))
    if protocol.corrupt:
        names = say.series([agent.text for agent in protocol.corrupt])
        verb = "are" if protocol.corrupt[1:] else "is"
        yield Paragraph(say("{} {} corrupt.", names, verb))
    if protocol.is_untyped:
        yield Paragraph(quiet(say("Patterns take any term for a nonce or key (`--untyped`).")))


def participants(run: Run, say: Writer, beside: Run | None = None) -> Iterator[Block]:
    """The sessions that have taken a step, without any value that differs in the run `beside`."""
    state, names = run.state, actors(run)
    started = [index for index, position in enumerate(state.positions) if position]
    items = [Item(_part(run, index, names[index], say, beside or run)) for index in started]
    is_numbered = any("#" in names[index] for index in started)
    lead = say("Sessions (# gives the session's number):" if is_numbered else "Sessions:")
    listing = Listing(lead, tuple(items))
    # A chart's lanes already say who plays which role.
    says_more = any(span.style == "code" for item in items for span in item.line)
    if says_more and len(items) <= _MOST_UNFOLDED:
        yield listing
    elif items:
        yield Fold(say("The sessions that take part"), (listing,))


def _part(run: Run, index: int, name: str, say: Writer, beside: Run) -> Line:
    state, session = run.state, run.protocol.sessions[index]
    line = say("{} as {}", name, session.role.name)
    if side := allegiance(run.protocol, state.agent(index)):
        line = say("{} ({})", line, side)
    there = [pair for other in beside.protocol.sessions[index : index + 1] for pair in other.values]
    differing = {variable for variable, value in session.values if (variable, value) not in there}
    if given := [(v, x) for v, x in session.values if v.sort != AGENT and v not in differing]:
        line = say("{}, with {}", line, say.bindings(given))
    peers = [
        say("{} (its {})", agent, variable)
        for variable, agent in state.values[index].items()
        if variable.sort == AGENT and variable is not ID and variable not in differing
    ]
    return say("{}, who believes it talks to {}", line, say.series(peers)) if peers else line


def _player(agent: Name | None) -> str:
    return "" if agent is None else f" by {mention(agent)}"
