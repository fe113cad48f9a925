"""A protocol in words, and what a verdict about its runs covers."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence

from smtassert.protocol import goals
from smtassert.protocol.model import Holdings, Protocol
from smtassert.protocol.roles import ID, Action, Role, Session
from smtassert.report.document import Block, Item, Listing, Paragraph, Section, Table
from smtassert.report.narration.answers import UNSEALED
from smtassert.report.narration.proofs import few
from smtassert.report.spans import (
    Line,
    Writer,
    counted,
    joined,
    mention,
    prose,
    quiet,
    subject,
    words,
)
from smtassert.syntax.printing import Printer
from smtassert.syntax.terms import AGENT, KEY, KEY_PAIR, NONCE, TERM

_SORTS = {AGENT: "any agent", NONCE: "any nonce", KEY: "any key", TERM: "any term"}


def sorts(sessions: Sequence[Session]) -> dict[str, list[str]]:
    """By sort, the variables whose values the intruder has a say in."""
    found: dict[str, dict[str, None]] = {sort: {} for sort in _SORTS}
    for session in sessions:
        role = session.role
        fixed = {ID, *dict(session.values), *(v for action in role.actions for v in action.fresh)}
        for variable in role.variables:
            if variable not in fixed:
                found[variable.sort][variable.name] = None
    return {sort: list(names) for sort, names in found.items() if names}


def coverage(protocol: Protocol, say: Writer, goal: goals.Goal | None = None) -> Listing:
    items = [Item(_sessions(protocol.sessions, say), "sessions")]
    sessions = protocol.sessions
    if isinstance(goal, goals.Indistinguishable):
        items.append(Item(_sessions(goal.sessions, say), "against"))
        sessions += goal.sessions
    ranges = [
        say("{} for {}", _SORTS[sort], say.series([words(name, "code") for name in names]))
        for sort, names in sorts(sessions).items()
    ]
    items += [
        Item(joined(ranges, "; ") or say("no variable is open"), "sorts"),
        Item(say.series(protocol.compromised) or say("none"), "compromised"),
        Item(_local_rules(protocol, say), "local rules"),
    ]
    return Listing(say("The verdict covers exactly:"), tuple(items))


def statement(goal: goals.Goal, say: Writer) -> Line:
    """What a goal asks for."""
    match goal:
        case goals.Derivable():
            how = " without local rules" if goal.communicable else ""
            return say("{} derives {}{}", subject(goal.agent), goal.what, how)
        case goals.NeverDerivable():
            return say("In no run does {} derive {}", mention(goal.agent), goal.what)
        case goals.Secret(role=Role(name=name)):
            sentence = (
                "In no run does the intruder derive the {} of a finished, honest session of {}"
            )
            return say(sentence, goal.term, name)
        case goals.Secret():
            return say("In no run does the intruder derive {}", goal.term)
        case goals.Agreement():
            line = say(
                "Each finished, honest session of {} has {} session of {}",
                goal.role.name,
                "its own" if goal.injective else "a",
                goal.partner.name,
            )
            shared = say.series([own for own, _ in goal.on])
            return say("{} that agrees on {}", line, shared) if shared else line
        case goals.Anonymity():
            sentence = "The intruder cannot tell if {} and {} swap the {} of their {} sessions"
            return say(sentence, *[a.text for a in goal.agents], goal.parameter, goal.role.name)
        case goals.Indistinguishable():
            return say("The intruder cannot tell the file's sessions from the goal's")
    return say("Some run finishes every session")


def protocol_section(protocol: Protocol) -> Section:
    say = Writer(protocol.show)
    blocks: list[Block] = [Paragraph(prose(protocol.description))] if protocol.description else []
    blocks += declarations(protocol, say)
    blocks += [_role(role, say) for role in protocol.roles]
    if protocol.goals:
        rows = [
            (prose(goal.name), statement(goal, say), words(goal.expect)) for goal in protocol.goals
        ]
        blocks.append(Table(("goal", "asks", "expected"), tuple(rows)))
    return Section(prose(protocol.name or "Protocol"), tuple(blocks))


def declarations(protocol: Protocol, say: Writer) -> Iterator[Block]:
    """What a protocol assumes, apart from its roles."""
    names = protocol.signature.names.values()
    facts = [
        ("agents", say.series(protocol.agents)),
        ("compromised", say.series(protocol.compromised)),
        ("constants", say.series(protocol.constants)),
        (
            "nonces",
            say.series([n for n in names if n.sort == NONCE and n not in protocol.constants]),
        ),
        ("keys", say.series([name for name in names if name.sort in (KEY, KEY_PAIR)])),
        ("local rules", _local_rules(protocol, say)),
    ]
    yield Listing((), tuple(Item(line, label) for label, line in facts if line))
    if not protocol.seal:
        yield UNSEALED
    if protocol.sessions:
        numbered = enumerate(protocol.sessions, 1)
        items = [Item(_sessions([session], say), f"{number}.") for number, session in numbered]
        yield Listing(say("Sessions:"), tuple(items))
    definitions = []
    for position, defined in enumerate(protocol.abbreviations):
        others = [*protocol.abbreviations[:position], *protocol.abbreviations[position + 1 :]]
        body = Writer(Printer(others)).formula(defined.body)
        parameters = ", ".join(parameter.name for parameter in defined.parameters)
        name = f"{defined.name}({parameters})" if parameters else defined.name
        definitions.append(Item(say("{} is {}", words(name, "code"), body)))
    if definitions:
        yield Listing(say("Definitions:"), tuple(definitions))
    if protocol.theory:
        yield Listing(say("Theory:"), tuple(Item(say.formula(rule)) for rule in protocol.theory))
    yield from _holdings(protocol, say)


def _holdings(protocol: Protocol, say: Writer) -> Iterator[Block]:
    held = [protocol.holdings.get(agent, Holdings()) for agent in protocol.agents]
    known = [dict.fromkeys((*own.terms, *own.assertions)) for own in held]
    common = {item: None for item in known[0] if known[1:] and all(item in own for own in known)}
    groups = [("Every agent", list(common))]
    for agent, own in zip(protocol.agents, known, strict=True):
        groups.append((subject(agent), [item for item in own if item not in common]))
    for who, items in groups:
        if items:
            yield Listing(say("{} knows:", who), few([*map(say.formula, items)]))


def _role(role: Role, say: Writer) -> Section:
    blocks: list[Block] = [Paragraph(prose(role.description))] if role.description else []
    if declared := [say("{} ({})", v, v.sort) for v in role.variables if v is not ID]:
        blocks.append(Paragraph(quiet(say("Variables: {}", joined(declared, ", ")))))
    rows = [
        (words(str(number)), _doing(action, say), _content(action, say))
        for number, action in enumerate(role.actions, 1)
    ]
    blocks.append(Table(("", "action", "content"), tuple(rows)))
    return Section(say("Role {}", role.name), tuple(blocks))


def _doing(action: Action, say: Writer) -> Line:
    parts = [words(action.kind.replace("_", " "))]
    parts += [say("private with {}", action.private)] if action.private else []
    parts += [say("fresh {}", say.series(action.fresh))] if action.fresh else []
    parts += [say("atomic")] if action.atomic else []
    return joined(parts, ", ")


def _content(action: Action, say: Writer) -> Line:
    line = joined(map(say.formula, action.parts), " with ") or words(action.name, "code")
    if action.description:
        return say("{} {}", line, prose(f"({action.description})", "quiet"))
    return line


def _local_rules(protocol: Protocol, say: Writer) -> Line:
    return say.series([words(rule, "code") for rule in sorted(protocol.local_rules)]) or say("none")


def _sessions(sessions: Sequence[Session], say: Writer) -> Line:
    lines = []
    for session, count in Counter(sessions).items():
        line = say("{} as {}", session.agent.text, session.role.name)
        details = [say.bindings(session.values)] if session.values else []
        details += [words(counted(count, "session"))] if count > 1 else []
        lines.append(say("{} ({})", line, joined(details, ", ")) if details else line)
    return joined(lines, "; ") or say("none")
