"""What a goal asks, and which sessions, sorts and agents a verdict on it covers."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from typing import assert_never

from smtassert.model import goals
from smtassert.model.protocols import Protocol
from smtassert.model.roles import ID, Role, Session, SessionGroup
from smtassert.report.document import Item, Listing
from smtassert.report.spans import Line, Writer, counted, joined, mention, quiet, subject, words
from smtassert.syntax.terms import AGENT, KEY, KEY_PAIR, NONCE, TERM

_SORTS = {AGENT: "agent", NONCE: "nonce", KEY: "key", KEY_PAIR: "key pair", TERM: "term"}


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
        case goals.ReceiptFreeness():
            sentence = (
                "The intruder cannot tell {}'s receipt from a fake, made after swapping {} with {}"
            )
            return say(sentence, goal.agents[0].text, goal.parameter, goal.agents[1].text)
        case goals.Correspondence():
            line = say("In every run the events satisfy {}", goal.rule)
            line = say("{}, for honest {}", line, say.series(goal.honest)) if goal.honest else line
            return say("{}, one to one", line) if goal.injective else line
        case goals.Verifiability():
            sentence = "The {} of {} drops no verified {} of a {}, and has no changed or added vote"
            return say(sentence, goal.result, goal.tally.name, goal.parameter, goal.role.name)
        case goals.Indistinguishable():
            return say("The intruder cannot tell the file's sessions from the goal's")
        case goals.Executable():
            return say("Some run finishes every session")
        case _:
            assert_never(goal)


def coverage(
    protocol: Protocol, say: Writer, goal: goals.Goal | None = None, *, unbounded: bool = False
) -> Listing:
    own, others = covered_sessions(protocol, goal, unbounded=unbounded)
    items = [Item(joined([group_line(g, say) for g in own], "; ") or say("none"), "sessions")]
    if others:
        items.append(Item(joined([group_line(g, say) for g in others], "; "), "against"))
    items.append(Item(_sorts_line(protocol, (*own, *others), say), "sorts"))
    items.append(Item(say.series(protocol.compromised) or say("none"), "compromised"))
    items += [Item(say.series(protocol.corrupt), "corrupt")] if protocol.corrupt else []
    items.append(Item(local_rules(protocol, say), "local rules"))
    extent = "any number of sessions, as follows" if unbounded else "exactly"
    return Listing(say("The verdict covers {}:", extent), tuple(items))


def covered_sessions(
    protocol: Protocol, goal: goals.Goal | None, *, unbounded: bool
) -> tuple[Sequence[SessionGroup], Sequence[SessionGroup]]:
    """The file's sessions, and any that the goal compares them with."""
    other = goal if isinstance(goal, goals.Indistinguishable) else None
    if unbounded:
        return protocol.session_groups, other.session_groups if other else ()
    return _grouped(protocol.sessions), _grouped(other.sessions if other else ())


def _grouped(sessions: Sequence[Session]) -> list[SessionGroup]:
    return [SessionGroup(s.role, s.agent, s.values, n) for s, n in Counter(sessions).items()]


def group_line(group: SessionGroup, say: Writer) -> Line:
    """`A as voter (v = yes, 2 sessions)`."""
    anyone = "a new agent each time" if group.new_agents else "any honest agent"
    line = say("{} as {}", group.agent.text if group.agent else anyone, group.role.name)
    details = [say.bindings(group.values)] if group.values else []
    if group.count != 1:
        count = "any number of sessions" if group.count is None else counted(group.count, "session")
        details.append(words(count))
    return say("{} ({})", line, joined(details, ", ")) if details else line


def local_rules(protocol: Protocol, say: Writer) -> Line:
    return say.series([words(rule, "code") for rule in sorted(protocol.local_rules)]) or say("none")


def sorts(protocol: Protocol, groups: Sequence[SessionGroup]) -> dict[str, list[str]]:
    """By sort, the variables whose values the intruder has a say in."""
    found: dict[str, dict[str, None]] = {sort: {} for sort in _SORTS}
    for group in groups:
        if group.agent not in protocol.corrupt:
            footprints = [action.footprint for action in group.role.action_at.values()]
            made = [v for each in footprints for v in (*each.makes, *each.gathers)]
            fixed = {ID, *dict(group.values), *made}
            for variable in group.role.variables:
                if variable not in fixed:
                    found[variable.sort][variable.name] = None
    for action in protocol.entitlements.values():
        for variable in action.variables:
            found[variable.sort][variable.name] = None
    return {sort: list(names) for sort, names in found.items() if names}


def _sorts_line(protocol: Protocol, groups: Sequence[SessionGroup], say: Writer) -> Line:
    found = sorts(protocol, groups)
    ranges = [
        say("any {} for {}", _SORTS[sort], say.series([words(name, "code") for name in names]))
        for sort, names in found.items()
    ]
    if protocol.is_untyped:
        flag = "with `--untyped`"
    elif found.keys() & {NONCE, KEY, KEY_PAIR}:
        flag = "`--untyped` tries any term for nonces and keys"
    else:
        flag = "`--untyped` would change nothing"
    return say("{} {}", joined(ranges, "; ") or "no variable is open", quiet(say("({})", flag)))
