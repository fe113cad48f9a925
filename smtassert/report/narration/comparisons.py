"""Two runs side by side, and what the intruder notices between them."""

from __future__ import annotations

import re
from collections.abc import Iterator
from difflib import SequenceMatcher
from itertools import zip_longest

from smtassert.protocol.comparisons import Comparison, Separator
from smtassert.protocol.runs import Run
from smtassert.prover.answers import FAILS, HOLDS
from smtassert.report.document import Block, Item, Listing, Move, Paragraph, Section, TwinRow, Twins
from smtassert.report.narration.answers import answer_blocks, undecided
from smtassert.report.narration.runs import Narrator, actors, lifelines
from smtassert.report.spans import Line, Span, Writer, joined, prose, quiet, spelt, words
from smtassert.syntax.nodes import walk
from smtassert.syntax.terms import INTRUDER, Atom

_SIDES = ("first", "second")
_MOST_SESSIONS_IN_CAPTION = 4
_TOKEN = re.compile(r"[^\W_][\w']*|.")


def comparison_blocks(comparison: Comparison) -> Iterator[Block]:
    alone = comparison.alone if comparison.verdict == FAILS else None
    runs = comparison.runs
    narrators = [
        Narrator(run, explain=side == alone, as_view=True) for side, run in enumerate(runs)
    ]
    say = narrators[0].say
    if comparison.verdict == FAILS:
        yield from _noticed(comparison, say)
    if comparison.verdict == HOLDS:
        lead = "The network steps of a run and of its twin, which look alike to the intruder:"
    elif alone is None:
        lead = "The network steps of the two runs:"
    else:
        which = "A shortest run" if comparison.is_shortest else "A run"
        lead = f"{which} that has no twin, on the {_SIDES[alone]} side:"
        yield from narrators[alone].blocks(lead, is_drawn=False)
        lead = f"Its network steps, beside the closest run of the {_SIDES[1 - alone]} side:"
    views = [_view(narrator) for narrator in narrators]
    if any(views):
        telling = None if comparison.verdict == HOLDS else comparison.agreed
        rows = [_row(pair, n == telling) for n, pair in enumerate(zip_longest(*views))]
        yield Twins(say(lead), _captions(runs, say), lifelines(*runs), tuple(rows))
    if comparison.verdict == HOLDS:
        yield from _sealed(runs[0], say)
        if comparison.notice:
            yield Paragraph(prose(comparison.notice), is_warning=True)
    elif comparison.verdict != FAILS:
        yield undecided(comparison.notice)
    elif comparison.separator:
        yield from _test(comparison.separator, say)


def _sealed(run: Run, say: Writer) -> Iterator[Block]:
    seal = run.state.knowledge[INTRUDER].sealer.seal
    seen = [p for e in run.network_events for p in (e.term, e.assertion) if p]
    if atoms := [node for node in walk(*map(seal, seen)) if isinstance(node, Atom)]:
        sentence = "On the first side, the intruder cannot see into {}."
        yield Paragraph(quiet(say(sentence, say.series(atoms))))


def _noticed(comparison: Comparison, say: Writer) -> Iterator[Block]:
    noticed = [Item(prose(comparison.notice))] if comparison.notice else []
    if comparison.obstacle and comparison.alone is not None:
        other = 1 - comparison.alone
        obstacle = prose(comparison.obstacle.describe(comparison.runs[other].protocol))
        noticed.append(Item(say("On the {} side, {}.", _SIDES[other], obstacle)))
    if noticed:
        yield Listing(say("What the intruder notices:"), tuple(noticed))


def _test(separator: Separator, say: Writer) -> Iterator[Block]:
    handles = [
        say("{} stands for the term of network step {}.", slot, message + 1)
        if message is not None
        else say("{} stands for {}, which the intruder held at the start.", slot, terms[0])
        for slot, message, terms, _ in separator.handles
    ]
    test = Item(say.formula(separator.test), notes=tuple(handles))
    yield Listing(say("This test tells the runs apart:"), (test,))
    for side, answer in zip(_SIDES, separator.answers, strict=True):
        instance = [Paragraph(say("There it reads {}", answer.sequent.goal))] if handles else []
        blocks = (*instance, *answer_blocks(answer, say))
        yield Section(say("The test on the {} side", side), blocks, answer.verdict)


def _view(narrator: Narrator) -> list[Move]:
    return [move._replace(notes=()) for move in narrator.moves if move.number]


def _captions(runs: tuple[Run, Run], say: Writer) -> tuple[Line, Line]:
    """What sets each side's sessions apart, if a few values do."""
    first, second = (run.protocol.sessions for run in runs)
    alike = [(s.role.name, s.agent) for s in first] == [(s.role.name, s.agent) for s in second]
    differing = [i for i in range(len(first)) if alike and first[i].values != second[i].values]
    if not 0 < len(differing) <= _MOST_SESSIONS_IN_CAPTION:
        return say("first side"), say("second side")
    names = actors(runs[0].protocol)
    captions = []
    for side, here, there in zip(_SIDES, (first, second), (second, first), strict=True):
        own = {i: [v for v in here[i].values if v not in there[i].values] for i in differing}
        parts = [say("{} has {}", names[i], say.bindings(own[i])) for i in differing if own[i]]
        captions.append(say("{} side: {}", side, joined(parts, "; ") or "those values are open"))
    return captions[0], captions[1]


def _row(pair: tuple[Move | None, ...], is_telling: bool) -> TwinRow:
    left, right = pair
    if left is None or right is None:
        return TwinRow((left, right), differs=True, is_telling=is_telling)
    differs = (left.agent, left.verb, left.contents) != (right.agent, right.verb, right.contents)
    if left.forwards and right.forwards and len(left.contents) > 1 and not is_telling:
        # A long message that both sides merely pass on has been seen above.
        left, right = (
            m._replace(contents=(words(f"message {m.forwards}"),)) for m in (left, right)
        )
        return TwinRow((left, right), differs, is_telling)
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
