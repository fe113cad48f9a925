"""A protocol in words: its declarations, sessions, roles and goals."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import assert_never

from smtassert.model import actions
from smtassert.model.actions import Action
from smtassert.model.protocols import Board, Protocol
from smtassert.model.roles import ID, Role, SessionGroup
from smtassert.report.document import Block, Item, Listing, Paragraph, Section, Table
from smtassert.report.narration.answers import UNSEALED
from smtassert.report.narration.coverage import group_line, local_rules, statement
from smtassert.report.narration.proof_names import deduction_line
from smtassert.report.narration.proofs import few
from smtassert.report.spans import Line, Writer, joined, prose, quiet, subject, words
from smtassert.syntax.printer import Printer
from smtassert.syntax.terms import KEY, KEY_PAIR, NONCE, Symbol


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
        ("corrupt", say.series(protocol.corrupt)),
        ("boards", say.series([_board(*item, say) for item in protocol.boards.items()])),
        ("constants", say.series(protocol.constants)),
        (
            "nonces",
            say.series([n for n in names if n.sort == NONCE and n not in protocol.constants]),
        ),
        ("keys", say.series([name for name in names if name.sort in (KEY, KEY_PAIR)])),
        ("functions", say.series([_function(f, say) for f in protocol.algebra.functions])),
        ("local rules", local_rules(protocol, say)),
    ]
    yield Listing((), tuple(Item(line, label) for label, line in facts if line))
    if not protocol.seal:
        yield UNSEALED
    if protocol.is_unbounded:
        items = [Item(group_line(group, say)) for group in protocol.session_groups]
    else:
        groups = [SessionGroup(s.role, s.agent, s.values) for s in protocol.sessions]
        items = [Item(group_line(group, say), f"{n}.") for n, group in enumerate(groups, 1)]
    if items:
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
    if rules := [Item(deduction_line(rule, say)) for rule in protocol.algebra.deductions]:
        yield Listing(say("Deductions:"), tuple(rules))
    if protocol.theory:
        yield Listing(say("Theory:"), tuple(Item(say.formula(rule)) for rule in protocol.theory))
    yield from _holdings(protocol, say)


def _holdings(protocol: Protocol, say: Writer) -> Iterator[Block]:
    held = [protocol.holdings.get(agent, protocol.common) for agent in protocol.agents]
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
    blocks.append(Listing((), tuple(_actions(role.actions, 0, say))))
    return Section(say("Role {}", role.name), tuple(blocks))


def _actions(line: Sequence[Action], depth: int, say: Writer) -> Iterator[Item]:
    """The main line is numbered, and each else-branch is indented under its guard."""
    for number, action in enumerate(line, 1):
        notes = (prose(action.description, "quiet"),) if action.description else ()
        yield Item(_action(action, say), "" if depth else f"{number}.", notes, depth)
        if isinstance(action, actions.Guard) and action.otherwise is not None:
            branch = "else, and then stop:" if action.otherwise else "else stop"
            yield Item(words(branch, "strong"), depth=depth + 1)
            yield from _actions(action.otherwise, depth + 2, say)


def _action(action: Action, say: Writer) -> Line:
    kind = words(action.kind.replace("_", " "), "strong")
    link, fresh = action.footprint.link, action.footprint.makes
    options = [say("private with {}", link)] if link else []
    options += [say("fresh {}", say.series(fresh))] if fresh else []
    flags = {
        "once the board is closed": isinstance(action, actions.Read) and action.closed,
        "passes if absent": isinstance(action, actions.Read) and action.absent,
        "a deadline": isinstance(action, actions.Phase) and action.deadline,
        "atomic": action.atomic,
    }
    options += [words(flag) for flag, is_set in flags.items() if is_set]
    line = say("{} {}", kind, _content(action, say))
    return say("{} {}", line, quiet(say("({})", joined(options, ", ")))) if options else line


def _content(action: Action, say: Writer) -> Line:
    parts = [*map(say.formula, action.parts)]
    match action:
        case (
            actions.Send()
            | actions.Receive()
            | actions.Confirm()
            | actions.Deny()
            | actions.Insert()
            | actions.Record()
        ):
            return joined(parts, " with ")
        case actions.Match():
            return joined(parts, " against ")
        case actions.Post() | actions.Read():
            return say("{} on {}", *parts, words(action.board, "code"))
        case actions.Close():
            return words(action.board, "code")
        case actions.Collect():
            how, board = "shuffle" if action.shuffle else "sum", words(action.board, "code")
            return say("{}: the {} of {} for each {} on {}", action.into, how, *parts, board)
        case actions.Phase():
            return words(action.name, "code")
        case _:
            assert_never(action)


def _function(symbol: Symbol, say: Writer) -> Line:
    kinds = ", ".join(["private"] * symbol.private + ["commutative"] * symbol.commutative)
    return say(
        "{}{}", words(f"{symbol.name}/{symbol.arity}", "code"), f" ({kinds})" if kinds else ""
    )


def _board(name: str, board: Board, say: Writer) -> Line:
    kinds = ", ".join(["keyed"] * board.keyed + ["secret"] * board.secret)
    return say("{}{}", words(name, "code"), f" ({kinds})" if kinds else "")
