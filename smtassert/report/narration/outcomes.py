"""The verdict on a goal with its evidence, alone or among those of a whole file."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

from smtassert.analysis.outcomes import Outcome
from smtassert.check.runs.runs import Run
from smtassert.model.goals import Derivable, Executable
from smtassert.model.protocols import Protocol
from smtassert.model.verdicts import HOLDS, UNKNOWN
from smtassert.prover.answers import Answer
from smtassert.report.document import (
    Block,
    Document,
    Fold,
    Item,
    Listing,
    Paragraph,
    ProofListing,
    Section,
    warning,
)
from smtassert.report.narration import verdicts
from smtassert.report.narration.answers import answer_blocks, claim, undecided
from smtassert.report.narration.attacks import attack_blocks, stall_blocks
from smtassert.report.narration.comparisons import comparison_blocks
from smtassert.report.narration.coverage import coverage, statement
from smtassert.report.narration.protocols import protocol_section
from smtassert.report.narration.runs import Narrator
from smtassert.report.spans import Line, Writer, counted, linked, prose, quiet, words
from smtassert.search.comparisons import Comparison
from smtassert.search.evidence import Attack, Stall

Checked = tuple[Protocol, Sequence[Outcome]]

_LONGEST_RUN_IN_PASSING = 10


def outcome_section(outcome: Outcome, *, is_brief: bool = False) -> Section:
    """With `is_brief`, a page folds all that is not an attack."""
    blocks: list[Block] = [*verdicts.caveats(outcome), *verdicts.warnings(outcome)]
    blocks += _explanation(outcome, is_brief)
    if outcome.verdict == UNKNOWN and not isinstance(outcome.evidence, Answer | Comparison):
        blocks.append(undecided(verdicts.why_unknown(outcome)))
    blocks += [Paragraph(prose(note, "quiet")) for note in outcome.notes]
    return Section(prose(outcome.goal.name), tuple(blocks), verdicts.badge(outcome))


def _explanation(outcome: Outcome, is_brief: bool) -> Iterator[Block]:
    goal, evidence, say = outcome.goal, outcome.evidence, Writer(outcome.protocol.show)
    about = [Paragraph(prose(goal.description, "quiet"))] if goal.description else []
    if isinstance(evidence, Answer) and isinstance(goal, Derivable):
        how = claim(goal.agent, goal.what, outcome.verdict, say, communicable=goal.communicable)
        yield from (*about, Paragraph(how))
        blocks = tuple(answer_blocks(evidence, say))
        summary = say("The proof" if evidence.proof else "Why not")
        yield from [Fold(summary, blocks)] if is_brief and outcome.verdict != UNKNOWN else blocks
    elif outcome.verdict == HOLDS:
        yield from (*about, *_assurance(outcome, say, is_brief))
    else:
        told = [*_breach(outcome)]
        yield from (*told[:1], *about, *told[1:])


def _breach(outcome: Outcome) -> Iterator[Block]:
    match outcome.evidence:
        case Stall() as stall:
            yield from stall_blocks(stall)
        case Attack() as attack:
            yield from attack_blocks(attack, outcome.goal)
        case Comparison() as comparison:
            yield from comparison_blocks(comparison, outcome.goal)


def _assurance(outcome: Outcome, say: Writer, is_brief: bool) -> Iterator[Block]:
    """What holds, of which sessions, and an example of a run."""
    goal, evidence = outcome.goal, outcome.evidence
    if not isinstance(goal, Executable):
        yield Paragraph(say("{}.", statement(goal, say)))
    if isinstance(evidence, Run):
        length = counted(len(evidence.events), "step")
        blocks = Narrator(evidence, explain=False).blocks("This run finishes every session:")
        summary = say("A run of {} finishes every session", length)
        instead = say("{}. `smtassert run` prints it.", summary)
        yield Fold(summary, tuple(blocks), instead if _is_long(evidence) else None)
    covered: list[Block] = [coverage(outcome.protocol, say, goal, unbounded=outcome.unbounded)]
    if outcome.certificate:
        items = tuple(Item(prose(line)) for line in outcome.certificate.summary)
        covered.append(Listing(say("Its certificate, which `--export` writes:"), items))
    yield from [Fold(say("What the verdict covers"), tuple(covered))] if is_brief else covered
    if isinstance(evidence, Comparison) and (example := tuple(comparison_blocks(evidence, goal))):
        instead = quiet(say("`--report` draws a run beside its twin."))
        yield Fold(
            say("A run and its twin"), example, instead if _is_long(evidence.runs[0]) else None
        )


def _is_long(run: Run) -> bool:
    return len(run.events) > _LONGEST_RUN_IN_PASSING


class Transcript:
    """The goals of one file, told in turn. A proof that was told before is referred back to."""

    def __init__(self) -> None:
        self._proofs: dict[ProofListing, Line] = {}

    def add(self, outcome: Outcome) -> Document:
        return Document((self.section(outcome),))

    def section(self, outcome: Outcome, anchor: str = "", *, is_brief: bool = False) -> Section:
        section = outcome_section(outcome, is_brief=is_brief)
        name = linked(words(f'"{outcome.goal.name}"'), anchor)
        return replace(section, blocks=self._once(section.blocks, name), anchor=anchor)

    def _once(self, blocks: Sequence[Block], name: Line) -> tuple[Block, ...]:
        told: list[Block] = []
        for block in blocks:
            if isinstance(block, Fold):
                block = replace(block, blocks=self._once(block.blocks, name))
            elif isinstance(block, ProofListing) and self._proofs.setdefault(block, name) != name:
                block = Paragraph(Writer()("The proof is that of {}.", self._proofs[block]))
            told.append(block)
        return tuple(told)


def check_blocks(files: Sequence[Checked]) -> Iterator[Block]:
    """The summaries, then the goals with the attacks first, and then the models."""
    sections: list[tuple[int, Section]] = []
    for number, (protocol, outcomes) in enumerate(files, 1):
        anchors = [f"goal-{number}-{place}" for place in range(1, len(outcomes) + 1)]
        blocks = (*verdicts.summary(outcomes, anchors=anchors), *file_warnings(protocol))
        yield from [Section(_name(protocol), blocks)] if files[1:] else blocks
        transcript = Transcript()
        for outcome, anchor in sorted(
            zip(outcomes, anchors, strict=True), key=lambda p: _rank(p[0])
        ):
            section = transcript.section(outcome, anchor, is_brief=True)
            title = (*_name(protocol), *words(": "), *section.title) if files[1:] else section.title
            sections.append((_rank(outcome), replace(section, title=title)))
    yield from [section for _, section in sorted(sections, key=lambda pair: pair[0])]
    for protocol, _ in files:
        yield model_fold(protocol)


def file_warnings(protocol: Protocol) -> list[Paragraph]:
    return [warning(str(problem)) for problem in protocol.warnings]


def model_fold(protocol: Protocol) -> Fold:
    return Fold((*words("The model: "), *_name(protocol)), (protocol_section(protocol),))


def _name(protocol: Protocol) -> Line:
    return prose(protocol.name or protocol.file or "the protocol")


def _rank(outcome: Outcome) -> int:
    """How soon a reader should come to it."""
    urgent = (
        verdicts.is_attack(outcome),
        verdicts.is_surprise(outcome) or isinstance(outcome.evidence, Stall),
        outcome.verdict == UNKNOWN,
        outcome.is_qualified,
        True,
    )
    return urgent.index(True)
