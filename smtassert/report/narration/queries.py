"""The answer to a query, and the leaks that were found."""

from __future__ import annotations

from collections.abc import Iterator

from smtassert.analysis.outcomes import LeakOutcome, QueryOutcome
from smtassert.model.verdicts import FAILS, UNKNOWN
from smtassert.report.document import Badge, Block, Listing, Paragraph, Section
from smtassert.report.narration.answers import answer_blocks, leak_section, leak_title, undecided
from smtassert.report.narration.coverage import coverage
from smtassert.report.narration.proofs import few
from smtassert.report.narration.runs import Narrator
from smtassert.report.narration.verdicts import answer_badge, warnings
from smtassert.report.spans import Writer, counted, mention, subject

_MOST_LEAKS_EXPLAINED = 10


def query_section(outcome: QueryOutcome) -> Section:
    say, answer = Writer(outcome.protocol.show), outcome.answer
    blocks: list[Block] = [*warnings(outcome)]
    if outcome.unknowns:
        verb = "is" if len(outcome.unknowns) == 1 else "are"
        sentence = "{} {} not declared, so the query is read as {}"
        blocks.append(Paragraph(say(sentence, say.series(outcome.unknowns), verb, outcome.reading)))
    if outcome.run and outcome.run.steps:
        blocks += Narrator(outcome.run, explain=outcome.over_runs).blocks("After this run:")
    if answer:
        blocks += answer_blocks(answer, say)
    elif outcome.verdict == UNKNOWN:
        blocks.append(undecided(outcome.reason))
    if outcome.over_runs and outcome.verdict == FAILS:
        blocks.append(coverage(outcome.protocol, say))
    where = " in some run" if outcome.over_runs else ""
    how = " without local rules" if answer and answer.sequent.forbidden else ""
    title = say("{} derives {}{}{}", subject(outcome.agent), outcome.reading, how, where)
    return Section(title, tuple(blocks), answer_badge(outcome))


def leak_blocks(outcome: LeakOutcome) -> Iterator[Block]:
    say, found = Writer(outcome.protocol.show), outcome.found
    blocks: list[Block] = [*warnings(outcome)]
    blocks += [undecided(f"there may be more, as {reason}") for reason in found.undecided]
    if not found.leaks and not found.undecided:
        blocks.append(_what_counts_as_a_leak(outcome, say))
        blocks += [coverage(outcome.protocol, say)] if outcome.over_runs else []
    title = say("Leaks to {}{}", mention(outcome.agent), " in any run" if outcome.over_runs else "")
    yield Section(title, tuple(blocks), _leaks_badge(outcome))
    for index, leak in enumerate(found.leaks):
        is_explained = index < _MOST_LEAKS_EXPLAINED
        runs = [run for run in outcome.runs[index : index + 1] if run.steps and is_explained]
        story = [b for run in runs for b in Narrator(run, explain=True).blocks("After this run:")]
        yield leak_section(leak, say, *story, protocol=outcome.protocol, detail=is_explained)
    if found.narrowings:
        items = few([leak_title(narrowing, say) for narrowing in found.narrowings])
        yield Listing(say("Narrowed to several values, which is no leak:"), items)


def _leaks_badge(outcome: LeakOutcome) -> Badge:
    found = outcome.found
    if found.leaks:
        return Badge(f"{len(found.leaks):,} found", "bad")
    if found.undecided:
        return Badge(UNKNOWN, "open")
    if not outcome.protocol.seal:
        return Badge("nothing is sealed, so nothing counts as one", "open")
    if number := len(warnings(outcome)):
        return Badge(f"none, with {counted(number, 'warning')}", "qualified")
    return Badge("none", "good")


def _what_counts_as_a_leak(outcome: LeakOutcome, say: Writer) -> Paragraph:
    if not outcome.protocol.seal:
        return Paragraph(say("Use a query to see what {} learns.", mention(outcome.agent)))
    sentence = "A leak ties a sealed term to a value that {} knows, or to another sealed term."
    return Paragraph(say(sentence, mention(outcome.agent)))
