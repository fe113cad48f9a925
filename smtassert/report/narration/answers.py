"""The prover's answers in words: proofs, counter-cases and leaks."""

from __future__ import annotations

from collections.abc import Iterator

from smtassert.check.kernel.proof import Knowledge, Proof, Sequent
from smtassert.model.protocols import Protocol
from smtassert.model.verdicts import UNKNOWN
from smtassert.prover.answers import Answer, CounterCase, Leak, Leaks
from smtassert.report.document import Badge, Block, Item, Listing, Paragraph, Section, warning
from smtassert.report.narration.outline import normal
from smtassert.report.narration.proofs import few, proof_blocks, sealed_note
from smtassert.report.spans import Line, Writer, counted, prose, quiet, subject, words
from smtassert.syntax.nodes import Node, walk
from smtassert.syntax.terms import Name

_LONGEST_CHOICE = 200
_NARROW_IT = (
    " To settle it, write out the pattern that the variable stands for, or give it a narrower sort."
)

_ABSURD = warning(
    "The knowledge is absurd: it makes two distinct names equal, so everything follows."
)
_ABSURDITY_UNCHECKED = warning(
    "The check that the knowledge is not absurd was given up, so this may follow trivially."
)
UNSEALED = warning(
    'Sealing is off ("seal": false), so the rules reach inside ciphertexts that the agent '
    "cannot open. That gives away what they hold."
)


def claim(agent: Name, what: Node, verdict: str, say: Writer, *, communicable: bool) -> Line:
    """A sentence such as `A cannot derive k`."""
    verb = {"holds": "derives", "fails": "cannot derive"}.get(verdict, "may or may not derive")
    return say(
        "{} {} {}{}", subject(agent), verb, what, " without local rules" if communicable else ""
    )


def undecided(reason: str) -> Paragraph:
    advice = _NARROW_IT if "term variable" in reason else ""
    return Paragraph((*words("Undecided: "), *prose(f"{reason.rstrip('.')}.{advice}")))


def answer_warnings(found: Answer | Leaks) -> list[Paragraph]:
    if isinstance(found, Answer) and found.absurdity_unchecked:
        return [_ABSURDITY_UNCHECKED]
    return [_ABSURD] * found.absurd


def answer_blocks(answer: Answer, say: Writer) -> Iterator[Block]:
    if answer.proof:
        yield from proof_blocks(answer.proof, say, answer.witnesses)
    elif answer.counter_case:
        yield from counter_case_blocks(answer.counter_case, say, answer.sequent)
        yield from sealed_note(answer.sequent, (), say)
    elif answer.verdict == UNKNOWN:
        yield undecided(answer.reason)


def counter_case_blocks(
    case: CounterCase, say: Writer, sequent: Sequent | None = None
) -> Iterator[Block]:
    # The reader has just seen the goal, and needs only the parts of it that are at fault.
    goal = (sequent.goal, sequent.knowledge.sealer.seal(sequent.goal)) if sequent else ()
    unmet = [part for part in case.unmet if normal(part) not in map(normal, goal)]
    missing = [term for term in case.missing_terms if term not in goal]
    if case.choices or case.equalities:
        chosen = [
            say("{} {}", part, quiet(say("out of {}", say.formula(whole, _LONGEST_CHOICE))))
            for whole, part in case.choices
        ]
        lead = say("It does not follow in this case, which the certificates allow:")
        equalities = [say("so {}" if chosen else "{}", equality) for equality in case.equalities]
        yield Listing(lead, (*few(chosen), *few(equalities)))
    if unmet:
        lead = say("There nothing gives:" if case.choices or case.equalities else "Nothing gives:")
        yield Listing(lead, few([*map(say.formula, unmet)]))
    if missing:
        yield Paragraph(say("It cannot be built without {}.", say.series(missing)))
    if case.missing_keys:
        keys = say.series(case.missing_keys, "or")
        yield Paragraph(say("It would follow with the key {}.", keys))
    if case.local_rules:
        rules = say.series([words(rule, "code") for rule in case.local_rules])
        noun = "rule" if len(case.local_rules) == 1 else "rules"
        sentence = "It would follow with the local {} {}, so it is known but not communicable."
        yield Paragraph(say(sentence, noun, rules))
    causes = (case.choices, case.equalities, unmet, missing, case.missing_keys, case.local_rules)
    if not any(causes):
        yield Paragraph(say("Nothing that is known gives it."))


def leak_title(leak: Leak, say: Writer) -> Line:
    sentence = "{} has the same content as {}" if leak.kind == "same_content" else "{} contains {}"
    conjunction = "or" if leak.kind == "narrowing" else "and"
    return say(sentence, leak.term, say.series(leak.values, conjunction))


def leak_section(
    leak: Leak, say: Writer, *before: Block, protocol: Protocol | None = None, detail: bool = True
) -> Section:
    blocks: list[Block] = [*_stated(leak, say, protocol)]
    if detail:
        blocks += [*before, *answer_blocks(leak.answer, say)]
    is_leak = leak.kind != "narrowing"
    badge = Badge("leak", "bad") if is_leak else Badge("narrowed, which is no leak", "no")
    return Section(leak_title(leak, say), tuple(blocks), badge)


def _stated(leak: Leak, say: Writer, protocol: Protocol | None) -> Iterator[Paragraph]:
    names = [node for node in walk(leak.assertion) if isinstance(node, Name)]
    own = [n for n in names if protocol and (n in protocol.makers or protocol.is_made(n))]
    if not own:
        yield Paragraph(say("As a query: {}", leak.assertion))
        return
    yield Paragraph(say("At the end of the run: {}", leak.assertion))
    sentence = "Outside that run a query reads {} as any term, and so asks less."
    yield Paragraph(quiet(say(sentence, say.series(own))))


def knowledge_blocks(knowledge: Knowledge, say: Writer) -> Iterator[Block]:
    """All of it, with nothing left out."""
    terms = [", ".join(map(say.show, knowledge.terms)) or "none"]
    assertions = [*map(say.show, knowledge.assertions)]
    theory = [*map(say.show, knowledge.theory)]
    lists = {"Terms:": terms, "Assertions:": assertions, "Theory:": theory}
    lists["Deductions:"] = [*map(str, knowledge.algebra.deductions)]
    lists["Any instance of:"] = sorted(knowledge.granted)
    for lead, texts in lists.items():
        if texts:
            yield Listing(say(lead), tuple(Item(words(text, "code")) for text in texts))


def verified_proof_blocks(proof: Proof, say: Writer) -> Iterator[Block]:
    """The whole sequent, since a proof is worth no more than what it assumes."""
    sequent, knowledge = proof.sequent, proof.sequent.knowledge
    yield Paragraph(
        say("The kernel checked a proof, in {}, of:", counted(len(proof.steps), "step"))
    )
    yield Listing((), (Item(words(say.show(sequent.goal), "code")),))
    yield Paragraph(say("from this knowledge alone."))
    yield from knowledge_blocks(knowledge, say)
    yield from _conditions(sequent, say)
    yield from sealed_note(sequent, knowledge.assertions, say)


def _conditions(sequent: Sequent, say: Writer) -> Iterator[Block]:
    if sequent.forbidden:
        rules = say.series([words(rule, "code") for rule in sorted(sequent.forbidden)], "or")
        yield Paragraph(say("It does not use {}.", rules))
    if sequent.compares_atoms:
        yield Paragraph(say("As in confirm and deny, each term that is derived equals itself."))
    if not sequent.knowledge.seal:
        yield UNSEALED
