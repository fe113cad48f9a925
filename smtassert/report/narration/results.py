"""From any result to the document that explains it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TypeAlias

from smtassert.analysis.outcomes import Certificate, LeakOutcome, Outcome, QueryOutcome
from smtassert.analysis.trust import TrustTable
from smtassert.check.kernel.proof import Knowledge, Proof
from smtassert.check.runs.runs import Run
from smtassert.model.goals import Goal
from smtassert.model.protocols import Protocol
from smtassert.model.verdicts import FAILS, HOLDS
from smtassert.prover.answers import CounterCase
from smtassert.report.document import Badge, Block, Document, Item, Listing, Paragraph, Section
from smtassert.report.narration import answers, verdicts
from smtassert.report.narration.attacks import attack_blocks
from smtassert.report.narration.comparisons import comparison_blocks
from smtassert.report.narration.coverage import coverage, statement
from smtassert.report.narration.outcomes import check_blocks, outcome_section
from smtassert.report.narration.proofs import proof_blocks
from smtassert.report.narration.protocols import declarations, protocol_section
from smtassert.report.narration.queries import leak_blocks, query_section
from smtassert.report.narration.runs import Narrator
from smtassert.report.narration.trust import trust_blocks
from smtassert.report.spans import Writer, prose, words
from smtassert.search.comparisons import Comparison
from smtassert.search.evidence import Attack
from smtassert.syntax.nodes import Node
from smtassert.syntax.printer import Printer

Evidence: TypeAlias = Run | Attack | Comparison | Proof | CounterCase
Result: TypeAlias = Outcome | Sequence[Outcome] | QueryOutcome | LeakOutcome | TrustTable
Thing: TypeAlias = Result | Evidence | Protocol | Knowledge | Node


def narrate(thing: Thing, *, show: Printer | None = None) -> Document:
    """Explain a result. `show` prints the formulas of things that have no protocol."""
    return Document(tuple(_blocks(thing, Writer(show))))


def narrate_check(protocol: Protocol, outcomes: Sequence[Outcome]) -> Document:
    """The summary, each goal with the attacks first, and the model."""
    return Document(tuple(check_blocks([(protocol, outcomes)])))


def narrate_unfinished(
    file: str, outcomes: Sequence[Outcome], unchecked: Sequence[Goal]
) -> Document:
    """The verdicts of a check that was stopped, and the goals that it did not settle."""
    return Document(tuple(verdicts.summary(outcomes, unchecked, file)))


def narrate_verified_proof(proof: Proof, show: Printer | None = None) -> Document:
    """What a proof that the kernel accepted proves, and from what."""
    blocks = tuple(answers.verified_proof_blocks(proof, Writer(show)))
    return Document((Section(words("The proof"), blocks, Badge("valid", "good")),))


def narrate_verified_attack(goal: Goal, attack: Attack | Comparison) -> Document:
    """An attack that was replayed, and the goal that it breaks."""
    if isinstance(attack, Attack):
        protocol, (headline, *told) = attack.run.protocol, attack_blocks(attack, goal)
    else:
        protocol, (headline, *told) = attack.runs[0].protocol, comparison_blocks(attack, goal)
    say = Writer(protocol.show)
    sentence = "Every step was replayed. The run breaks this goal: {}."
    blocks = (
        headline,
        Paragraph(say(sentence, statement(goal, say))),
        Section(say("The protocol that it was replayed in"), tuple(declarations(protocol, say))),
        *told,
    )
    title = say('The attack on "{}"', prose(goal.name))
    return Document((Section(title, blocks, Badge("valid", "bad")),))


def narrate_verified_certificate(
    protocol: Protocol, goal: Goal, certificate: Certificate
) -> Document:
    """A certificate that was checked, and the goal and sessions that it is about."""
    say = Writer(protocol.show)
    blocks = (
        Paragraph(say("{}.", statement(goal, say))),
        Listing(say("What was checked:"), tuple(Item(prose(s)) for s in certificate.summary)),
        coverage(protocol, say, goal, unbounded=protocol.is_unbounded),
    )
    title = say('The evidence for "{}"', prose(goal.name))
    return Document((Section(title, blocks, Badge("valid", "good")),))


def _blocks(thing: Thing, say: Writer) -> Iterator[Block]:
    match thing:
        case Outcome():
            yield outcome_section(thing)
        case QueryOutcome():
            yield query_section(thing)
        case LeakOutcome():
            yield from leak_blocks(thing)
        case TrustTable():
            yield from trust_blocks(thing)
        case Protocol():
            yield protocol_section(thing)
        case Comparison():
            blocks = tuple(comparison_blocks(thing))
            badges = {HOLDS: Badge(HOLDS, "good"), FAILS: Badge(FAILS, "bad")}
            badge = badges.get(thing.verdict, Badge(thing.verdict, "open"))
            yield Section(say("The runs look alike"), blocks, badge)
        case Run():
            yield from Narrator(thing, explain=True).blocks("Run:")
        case Attack():
            yield from attack_blocks(thing, None)
        case Proof():
            yield from proof_blocks(thing, say)
        case CounterCase():
            yield from answers.counter_case_blocks(thing, say)
        case Knowledge():
            yield from answers.knowledge_blocks(thing, say)
        case Node():
            yield Paragraph(words(say.show(thing), "code"))
        case _:
            yield from verdicts.summary(thing)
