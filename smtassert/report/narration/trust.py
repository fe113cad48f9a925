"""Goals against coalitions of corrupt agents, and the attack behind each cell that has one."""

from __future__ import annotations

import shlex
from collections.abc import Iterator, Sequence
from dataclasses import replace
from zlib import crc32

from smtassert.analysis.trust import Coalition, TrustRow, TrustTable
from smtassert.model.protocols import Protocol
from smtassert.model.verdicts import FAILS, UNKNOWN
from smtassert.report.document import (
    Badge,
    Block,
    Commands,
    Fold,
    Item,
    Listing,
    Paragraph,
    Section,
    Table,
)
from smtassert.report.narration import verdicts
from smtassert.report.narration.answers import undecided
from smtassert.report.narration.outcomes import outcome_section
from smtassert.report.spans import Line, Writer, joined, linked, prose, quiet, words

# With more coalitions than this, those of several agents get a column only if something breaks.
_MOST_COLUMNS = 8

_say = Writer()


def trust_blocks(table: TrustTable, *, is_page: bool = False) -> Iterator[Block]:
    """A page has the attacks open. A notebook folds them, and a terminal has their commands."""
    if not table.rows:
        yield Paragraph(_say("No goal is about runs, so corruption changes none."))
        return
    columns = _columns(table)
    rows = [
        (prose(row.goal.name), *[_cell(table, row, coalition) for coalition in columns])
        for row in table.rows
    ]
    yield Table(("corrupt:", *map(_title, columns)), tuple(rows), "matrix")
    yield Paragraph(quiet(joined(_key(table, columns), " ")))
    candidates = dict.fromkeys(agent.text for row in table.rows for agent in row.candidates)
    lead = _say("Whom one must trust, among {}:", _say.series([*candidates]) or "nobody")
    yield Listing(lead, tuple(Item(_finding(row)) for row in table.rows))
    yield from _reservations(table)
    attacks = [(row, coalition) for row in table.rows for coalition in row.broken_by]
    if attacks and table.protocol.file:
        commands = tuple(_command(table.protocol, *attack) for attack in attacks)
        yield Commands(_say("To print each attack:"), commands)
    for row, coalition in attacks:
        section = _attack(table, row, coalition)
        yield section if is_page else Fold(_say("The attack on {}", section.title), (section,), ())


def _columns(table: TrustTable) -> Sequence[Coalition]:
    if len(table.coalitions) <= _MOST_COLUMNS:
        return table.coalitions
    notable = {c for row in table.rows for c in (*row.broken_by, *row.undecided)}
    return [c for c in table.coalitions if len(c) < 2 or c in notable]


def _title(coalition: Coalition) -> str:
    return "+".join(agent.text for agent in coalition) or "nobody"


def _anchor(table: TrustTable, row: TrustRow, coalition: Coalition) -> str:
    """Two tables in one notebook must not share an anchor."""
    identity = (table.protocol.source, table.protocol.corrupt, row.goal.name, _title(coalition))
    return f"attack-{crc32(ascii(identity).encode()):08x}"


def _cell(table: TrustTable, row: TrustRow, coalition: Coalition) -> Line:
    outcome = row.outcomes.get(coalition)
    if outcome is None:
        smaller = row.covered_by(coalition) if set(coalition) <= set(row.candidates) else None
        if smaller is None:
            return ()
        return linked(words(f"see {_title(smaller)}", "quiet"), _anchor(table, row, smaller))
    if outcome.verdict == FAILS:
        return linked(words("ATTACK", "bad"), _anchor(table, row, coalition))
    if outcome.verdict == UNKNOWN:
        return words("undecided", "open")
    return words("holds*", "qualified") if outcome.is_qualified else words("holds", "good")


def _key(table: TrustTable, columns: Sequence[Coalition]) -> Iterator[Line]:
    protocol = table.protocol
    on_top = _say(", on top of {}", _say.series(protocol.corrupt)) if protocol.corrupt else ()
    yield _say("Each column has the agents that are corrupt{}.", on_top)
    yield _say(
        "The verdicts are for {}.",
        "any number of sessions" if protocol.is_unbounded else "these sessions",
    )
    if any(o.is_qualified for row in table.rows for o in row.outcomes.values()):
        yield _say("A * marks a caveat or a warning.")
    if any(row.covered_by(c) is not None for row in table.rows for c in columns):
        yield _say("A coalition is skipped if part of it has an attack.")
    if any(set(c) - set(row.candidates) for row in table.rows for c in columns):
        yield _say("A blank has an agent who is no candidate for that goal.")
    if hidden := len(table.coalitions) - len(columns):
        yield _say("{} larger coalitions break nothing new, and have no column.", hidden)


def _finding(row: TrustRow) -> Line:
    name = words(f"{row.goal.name}:", "strong")
    if () in row.broken_by:
        return _say("{} it fails with no further agent corrupt.", name)
    coalitions = [
        _title(c) + ("" if row.is_smallest(c) else " (perhaps by fewer)") for c in row.broken_by
    ]
    among = _say.series([agent.text for agent in row.candidates])
    if coalitions:
        line = _say("it fails with {} corrupt", _say.series(coalitions, "or"))
        if not row.undecided:
            line = _say("{}, and otherwise it holds", line)
    elif row.undecided:
        line = _say("no attack was found")
    elif len(row.candidates) == 1:
        line = _say("it holds with or without {} corrupt", among)
    else:
        line = (
            _say("no coalition of {} breaks it", among) if among else _say("no candidate is left")
        )
    marked = [coalition for coalition, outcome in row.outcomes.items() if outcome.is_qualified]
    if () in marked:
        line = _say("{}, but see the caveat or warning", line)
    elif marked:
        smallest = [_title(c) for c in marked if not any({*part} < {*c} for part in marked)]
        line = _say("{}, but see the caveat or warning for {}", line, _say.series(smallest))
    if row.undecided:
        line = _say("{}; undecided for {}", line, _say.series([*map(_title, row.undecided)]))
    return _say("{} {}.", name, line)


def _reservations(table: TrustTable) -> Iterator[Block]:
    """Each caveat, warning and reason for `undecided` once, with the first cell that has it."""
    told: set[Paragraph] = set()
    for row in table.rows:
        for coalition, outcome in row.outcomes.items():
            found = [*verdicts.caveats(outcome), *verdicts.warnings(outcome)]
            found += [undecided(verdicts.why_unknown(outcome))] * (outcome.verdict == UNKNOWN)
            where = _say('(first for "{}", with {} corrupt)', row.goal.name, _title(coalition))
            for paragraph in found:
                if paragraph not in told:
                    told.add(paragraph)
                    yield replace(paragraph, line=_say("{} {}", paragraph.line, quiet(where)))


def _command(protocol: Protocol, row: TrustRow, coalition: Coalition) -> Line:
    corrupt = [agent.text for agent in row.outcomes[coalition].protocol.corrupt]
    arguments = ["smtassert", "check", protocol.file, "--goal", row.goal.name]
    arguments += ["--corrupt", ",".join(corrupt)] if corrupt else []
    arguments += ["--untyped"] if protocol.is_untyped else []
    pairs = zip(protocol.session_groups, protocol.counts or (), strict=False)
    sizes = [str(count) for group, count in pairs if group.count is None]
    return words(shlex.join([*arguments, *(["--sessions", sizes[0]] if sizes else [])]), "code")


def _attack(table: TrustTable, row: TrustRow, coalition: Coalition) -> Section:
    section = outcome_section(row.outcomes[coalition])
    assert section.badge is not None
    title = _say('"{}", with {} corrupt', section.title, _title(coalition))
    # What the file expects is said of the file's own corruption only.
    badge = Badge(section.badge.text, section.badge.standing)
    return Section(title, section.blocks, badge, _anchor(table, row, coalition))
