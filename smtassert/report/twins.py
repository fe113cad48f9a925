"""Two runs side by side, and what the intruder notices between them."""

from __future__ import annotations

import re
from collections.abc import Iterator
from difflib import SequenceMatcher
from itertools import zip_longest

from smtassert.analysis.outcomes import Comparison, Separator
from smtassert.protocol.runs import Run
from smtassert.prover.answers import FAILS, HOLDS
from smtassert.report.document import Block, Item, Listing, Move, Paragraph, Section, TwinRow, Twins
from smtassert.report.logic import answer_blocks, undecided
from smtassert.report.spans import Line, Span, Writer, joined, prose, spelt
from smtassert.report.stories import Teller, actors, lifelines

SIDES = ("left", "right")
_MOST_SESSIONS_IN_CAPTION = 4
_TOKEN = re.compile(r"[^\W_][\w']*|.")


def comparison_blocks(comparison: Comparison) -> Iterator[Block]:
    alone = comparison.alone if comparison.verdict == FAILS else None
    tellers = [Teller(run, explain=side == alone) for side, run in enumerate(comparison.runs)]
    say = tellers[0].say
    views = [_view(teller) for teller in tellers]
    if comparison.verdict == HOLDS:
        lead = say("A run beside its twin. The intruder cannot tell what differs between them:")
    elif alone is None:
        lead = say("The network steps of the two runs:")
    else:
        yield from tellers[alone].blocks("This run has no twin:")
        lead = say(
            "Its network steps ({}), beside the closest run of the other side:", SIDES[alone]
        )
    if any(views):
        telling = None if comparison.verdict == HOLDS else comparison.agreed
        rows = [_row(pair, n == telling) for n, pair in enumerate(zip_longest(*views))]
        captions = _captions(comparison.runs, say)
        yield Twins(lead, captions, lifelines(*comparison.runs), tuple(rows))
    if comparison.verdict == FAILS:
        yield from _difference(comparison, views, say)
    elif comparison.verdict != HOLDS:
        yield undecided(comparison.notice)


def _difference(comparison: Comparison, views: list[list[Move]], say: Writer) -> Iterator[Block]:
    noticed = [Item(prose(comparison.notice))] if comparison.notice else []
    if comparison.obstacle and comparison.alone is not None:
        other = 1 - comparison.alone
        obstacle = prose(comparison.obstacle.describe(comparison.runs[other].protocol))
        noticed.append(Item(say("On the {}, {}", SIDES[other], obstacle)))
    if noticed:
        yield Listing(say("What the intruder notices:"), tuple(noticed))
    if comparison.separator:
        yield from _test(comparison.separator, views, say)


def _test(separator: Separator, views: list[list[Move]], say: Writer) -> Iterator[Block]:
    handles = []
    for slot, message, (left, right) in separator.handles:
        numbers = [view[message].number for view in views if message < len(view)]
        step = say.series(list(dict.fromkeys(numbers)), "or")
        if left is right:
            handles.append(say("{} is message {}: {}", slot, step, left))
        else:
            sentence = "{} is message {}: {} on the left, {} on the right"
            handles.append(say(sentence, slot, step, left, right))
    test = Item(say.formula(separator.test), notes=tuple(handles))
    yield Listing(say("This test tells the runs apart:"), (test,))
    by_verdict = sorted(zip(SIDES, separator.answers, strict=True), key=lambda p: not p[1].proof)
    for side, answer in by_verdict:
        instance = [Paragraph(say("There it reads {}", answer.sequent.goal))] if handles else []
        blocks = (*instance, *answer_blocks(answer, say))
        yield Section(say("The test on the {}", side), blocks, answer.verdict)


def _view(teller: Teller) -> list[Move]:
    moves = zip(teller.moves, teller.run.events, strict=True)
    return [move._replace(notes=()) for move, event in moves if event.on_network]


def _captions(runs: tuple[Run, Run], say: Writer) -> tuple[Line, Line]:
    """What sets each side's sessions apart, if a few values do."""
    first, second = (run.protocol.sessions for run in runs)
    alike = [(s.role.name, s.agent) for s in first] == [(s.role.name, s.agent) for s in second]
    differing = [i for i in range(len(first)) if alike and first[i].values != second[i].values]
    if not 0 < len(differing) <= _MOST_SESSIONS_IN_CAPTION:
        if first == second:
            return say("the first run"), say("the second run")
        return say("the first sessions"), say("the other sessions")
    names = actors(runs[0].protocol)
    captions = []
    for here, there in ((first, second), (second, first)):
        own = {i: [v for v in here[i].values if v not in there[i].values] for i in differing}
        parts = [say("{} with {}", names[i], say.bindings(own[i])) for i in differing if own[i]]
        captions.append(joined(parts, "; ") or say("with those values open"))
    return captions[0], captions[1]


def _row(pair: tuple[Move | None, ...], is_telling: bool) -> TwinRow:
    left, right = pair
    if left is None or right is None:
        return TwinRow((left, right), differs=True, is_telling=is_telling)
    differs = (left.agent, left.verb, left.contents) != (right.agent, right.verb, right.contents)
    return TwinRow((_marked(left, right), _marked(right, left)), differs, is_telling)


def _marked(move: Move, other: Move) -> Move:
    """The move, with what it does not share with the other marked as changed."""
    pairs = zip_longest(move.contents, other.contents[: len(move.contents)], fillvalue=())
    return move._replace(contents=tuple(_changes(own, theirs) for own, theirs in pairs))


def _changes(line: Line, other: Line) -> Line:
    own, theirs = (_TOKEN.findall(spelt(side)) for side in (line, other))
    if len(own) == len(theirs):
        pieces = [(token, token == twin) for token, twin in zip(own, theirs, strict=True)]
    else:
        edits = SequenceMatcher(None, own, theirs).get_opcodes()
        pieces = [("".join(own[i:j]), edit == "equal") for edit, i, j, _, _ in edits if i < j]
    spans: list[Span] = []
    for text, is_shared in pieces:
        span = Span(text, "code" if is_shared else "changed")
        if spans and spans[-1].style == span.style:
            span = Span(spans.pop().text + text, span.style)
        spans.append(span)
    return tuple(spans)
