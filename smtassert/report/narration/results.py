"""From any result to the document that explains it."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import TypeAlias

from smtassert.analysis.outcomes import LeakOutcome, Outcome, QueryOutcome
from smtassert.kernel.proof import Knowledge, Proof
from smtassert.protocol.comparisons import Comparison
from smtassert.protocol.evidence import Attack, Stall
from smtassert.protocol.goals import Derivable, Executable, Goal
from smtassert.protocol.model import Protocol
from smtassert.protocol.runs import Run
from smtassert.prover.answers import FAILS, HOLDS, UNKNOWN, Answer, CounterCase, Leak
from smtassert.report.document import (
    Block,
    Document,
    Listing,
    Paragraph,
    Section,
    Standing,
    Table,
)
from smtassert.report.narration import answers
from smtassert.report.narration.attacks import attack_blocks, stall_blocks
from smtassert.report.narration.comparisons import comparison_blocks
from smtassert.report.narration.proofs import few, proof_blocks
from smtassert.report.narration.protocols import coverage, declarations, protocol_section, statement
from smtassert.report.narration.runs import Narrator
from smtassert.report.spans import Writer, counted, mention, prose, subject, words
from smtassert.syntax.assertions import Rule
from smtassert.syntax.nodes import Node
from smtassert.syntax.printing import Printer

Evidence: TypeAlias = Answer | Run | Stall | Attack | Comparison
Result: TypeAlias = Outcome | Sequence[Outcome] | QueryOutcome | LeakOutcome
Thing: TypeAlias = (
    Result | Evidence | Protocol | Proof | CounterCase | Leak | Knowledge | Node | Rule
)

_MOST_LEAKS_EXPLAINED = 10
_LONGEST_RUN_IN_PASSING = 10


def narrate(thing: Thing, *, show: Printer | None = None, detail: bool = True) -> Document:
    """Explain a result. `show` prints the formulas of things that have no protocol.

    Without `detail`, a result has its verdict, reason and warnings, and no evidence.
    """
    return Document(tuple(_blocks(thing, Writer(show), detail)))


def narrate_unfinished(
    file: str, outcomes: Sequence[Outcome], unchecked: Sequence[Goal]
) -> Document:
    """The verdicts of a check that was stopped, and the goals that it did not settle."""
    return Document(tuple(_verdicts(outcomes, unchecked, file)))


def narrate_verified_proof(proof: Proof, show: Printer | None = None) -> Document:
    """What a proof that the kernel accepted proves, and from what."""
    blocks = tuple(answers.verified_proof_blocks(proof, Writer(show)))
    return Document((Section(words("The proof"), blocks, "valid", "good"),))


def narrate_verified_attack(goal: Goal, attack: Attack) -> Document:
    """An attack that was replayed, and the goal that it breaks."""
    protocol = attack.run.protocol
    say = Writer(protocol.show)
    blocks = (
        Paragraph(
            say("Every step was replayed. The run breaks this goal: {}.", statement(goal, say))
        ),
        Section(say("The protocol that it was replayed in"), tuple(declarations(protocol, say))),
        *attack_blocks(attack, goal),
    )
    title = say('The attack on "{}"', prose(goal.name))
    return Document((Section(title, blocks, "valid", "good"),))


def _blocks(thing: Thing, say: Writer, detail: bool) -> Iterator[Block]:
    match thing:
        case Outcome():
            yield _outcome(thing, detail)
        case QueryOutcome():
            yield _query(thing, detail)
        case LeakOutcome():
            yield from _leaks(thing, detail)
        case Protocol():
            yield protocol_section(thing)
        case Answer():
            blocks = tuple(answers.answer_blocks(thing, say)) if detail else ()
            title = say.formula(thing.sequent.goal)
            yield Section(title, blocks, thing.verdict, _standing(thing.verdict))
        case Comparison():
            blocks = tuple(comparison_blocks(thing)) if detail else ()
            yield Section(
                say("The runs look alike"), blocks, thing.verdict, _standing(thing.verdict)
            )
        case Run():
            yield from Narrator(thing, explain=detail).blocks("Run:")
        case Stall():
            yield from stall_blocks(thing)
        case Attack():
            yield from attack_blocks(thing, None)
        case Proof():
            yield from proof_blocks(thing, say)
        case CounterCase():
            yield from answers.counter_case_blocks(thing, say)
        case Leak():
            yield answers.leak_section(thing, say, detail=detail)
        case Knowledge():
            yield from answers.knowledge_blocks(thing, say)
        case Node() | Rule():
            yield Paragraph(words(say.show(thing), "code"))
        case _:
            yield from _verdicts(thing)


def _standing(verdict: str, expected: str = HOLDS) -> Standing:
    return "open" if verdict == UNKNOWN else "good" if verdict == expected else "bad"


def _verdict(outcome: Outcome) -> str:
    """The verdict, in capitals if it is a surprise."""
    if outcome.verdict == UNKNOWN:
        return UNKNOWN
    if outcome.verdict == outcome.goal.expect:
        return HOLDS if outcome.verdict == HOLDS else "fails, as expected"
    return "FAILS" if outcome.verdict == FAILS else "HOLDS, but was expected to fail"


def _verdicts(
    outcomes: Sequence[Outcome], unchecked: Sequence[Goal] = (), file: str = ""
) -> Iterator[Block]:
    standings = [_standing(outcome.verdict, outcome.goal.expect) for outcome in outcomes]
    rows = [
        (prose(o.goal.name), words(o.goal.kind, "quiet"), words(_verdict(o), standing))
        for o, standing in zip(outcomes, standings, strict=True)
    ]
    rows += [
        (prose(g.name), words(g.kind, "quiet"), words("not checked", "open")) for g in unchecked
    ]
    if rows:
        yield Table(("goal", "kind", "verdict"), tuple(rows))
    for outcome in outcomes:
        if outcome.verdict == UNKNOWN:
            yield answers.undecided(f'for "{outcome.goal.name}", {_why_unknown(outcome)}')
    counts = Counter(standings)
    names: dict[Standing, str] = {"good": "as expected", "bad": "not as expected", "open": UNKNOWN}
    parts = [f"{counts[standing]} {name}" for standing, name in names.items() if counts[standing]]
    parts += [f"{len(unchecked)} not checked"] if unchecked else []
    if len(rows) == counts["good"]:
        parts = ["as expected" if len(rows) == 1 else "all as expected"]
    if warnings := sum(len(outcome.warnings) for outcome in outcomes):
        parts.append(f"with {counted(warnings, 'warning')}")
    summary = f"{counted(len(rows), 'goal')}, {', '.join(parts)}." if rows else "No goals."
    files = {outcome.protocol.file for outcome in outcomes}
    file = files.pop() if len(files) == 1 else file
    yield Paragraph(words(f"{file}: {summary}" if file else summary, "strong"))


def _why_unknown(outcome: Outcome) -> str:
    evidence = outcome.evidence
    return outcome.reason or (evidence.notice if isinstance(evidence, Comparison) else "")


def _warnings(outcome: Outcome | QueryOutcome | LeakOutcome) -> list[Block]:
    blocks: list[Block] = [] if outcome.protocol.seal else [answers.UNSEALED]
    return blocks + [Paragraph(prose(warning), is_warning=True) for warning in outcome.warnings]


def _outcome(outcome: Outcome, detail: bool) -> Section:
    goal, evidence = outcome.goal, outcome.evidence
    blocks = _warnings(outcome)
    if detail:
        blocks += _explanation(outcome)
    elif isinstance(evidence, Answer) and evidence.absurd:
        blocks.append(answers.ABSURD)
    is_told = detail and isinstance(evidence, Answer | Comparison)
    if outcome.verdict == UNKNOWN and not is_told:
        blocks.append(answers.undecided(_why_unknown(outcome)))
    standing = _standing(outcome.verdict, goal.expect)
    return Section(prose(goal.name), tuple(blocks), _verdict(outcome), standing)


def _explanation(outcome: Outcome) -> Iterator[Block]:
    goal, evidence, say = outcome.goal, outcome.evidence, Writer(outcome.protocol.show)
    if goal.description:
        yield Paragraph(prose(goal.description, "quiet"))
    if isinstance(goal, Derivable):
        who, verdict = goal.agent, outcome.verdict
        yield Paragraph(answers.claim(who, goal.what, verdict, say, communicable=goal.communicable))
    elif outcome.verdict == HOLDS and not isinstance(goal, Executable):
        yield Paragraph(say("{}.", statement(goal, say)))
        yield coverage(outcome.protocol, say, goal)
    match evidence:
        case Answer():
            yield from answers.answer_blocks(evidence, say)
        case Run():
            narrator, length = Narrator(evidence, explain=False), len(evidence.events)
            summary = say(
                "A run of {} steps finishes every session. `smtassert run` prints it.", length
            )
            is_long = length > _LONGEST_RUN_IN_PASSING
            yield from narrator.blocks(
                "This run finishes every session:", summary if is_long else ()
            )
            yield coverage(outcome.protocol, say, goal)
        case Stall():
            yield from stall_blocks(evidence)
        case Attack():
            yield from attack_blocks(evidence, goal)
        case Comparison():
            yield from comparison_blocks(evidence)


def _query(outcome: QueryOutcome, detail: bool) -> Section:
    say, answer = Writer(outcome.protocol.show), outcome.answer
    blocks = _warnings(outcome)
    if outcome.unknowns:
        verb = "is" if len(outcome.unknowns) == 1 else "are"
        sentence = "{} {} not declared, so the query is read as {}"
        blocks.append(Paragraph(say(sentence, say.series(outcome.unknowns), verb, outcome.reading)))
    if detail and outcome.run and outcome.run.steps:
        blocks += Narrator(outcome.run, explain=outcome.over_runs).blocks("After this run:")
    if answer and (detail or answer.verdict == UNKNOWN):
        blocks += answers.answer_blocks(answer, say)
    elif outcome.verdict == UNKNOWN:
        blocks.append(answers.undecided(outcome.reason))
    elif answer and answer.absurd:
        blocks.append(answers.ABSURD)
    if detail and outcome.over_runs and outcome.verdict == FAILS:
        blocks.append(coverage(outcome.protocol, say))
    where = " in some run" if outcome.over_runs else ""
    how = " without local rules" if answer and answer.sequent.forbidden else ""
    title = say("{} derives {}{}{}", subject(outcome.agent), outcome.reading, how, where)
    return Section(title, tuple(blocks), outcome.verdict, _standing(outcome.verdict))


def _leaks(outcome: LeakOutcome, detail: bool) -> Iterator[Block]:
    say, found = Writer(outcome.protocol.show), outcome.found
    blocks = _warnings(outcome) + [answers.ABSURD] * found.absurd
    blocks += [answers.undecided(f"there may be more, as {reason}") for reason in found.undecided]
    if detail and not found.leaks and not found.undecided:
        blocks.append(_what_counts_as_a_leak(outcome, say))
        blocks += [coverage(outcome.protocol, say)] if outcome.over_runs else []
    title = say("Leaks to {}{}", mention(outcome.agent), " in any run" if outcome.over_runs else "")
    if found.leaks:
        yield Section(title, tuple(blocks), f"{len(found.leaks):,} found", "bad")
    elif found.undecided:
        yield Section(title, tuple(blocks), UNKNOWN, "open")
    elif not outcome.protocol.seal:
        yield Section(title, tuple(blocks), "nothing is sealed, so nothing counts as one", "open")
    else:
        yield Section(title, tuple(blocks), "none", "good")
    for index, leak in enumerate(found.leaks):
        is_explained = detail and index < _MOST_LEAKS_EXPLAINED
        runs = [run for run in outcome.runs[index : index + 1] if run.steps and is_explained]
        story = [b for run in runs for b in Narrator(run, explain=True).blocks("After this run:")]
        yield answers.leak_section(
            leak, say, *story, protocol=outcome.protocol, detail=is_explained
        )
    if found.narrowings:
        items = few([answers.leak_title(narrowing, say) for narrowing in found.narrowings])
        yield Listing(say("Narrowed to several values, which is no leak:"), items)


def _what_counts_as_a_leak(outcome: LeakOutcome, say: Writer) -> Paragraph:
    if not outcome.protocol.seal:
        return Paragraph(say("Use a query to see what {} learns.", mention(outcome.agent)))
    sentence = "A leak ties a sealed term to a value that {} knows, or to another sealed term."
    return Paragraph(say(sentence, mention(outcome.agent)))
