"""A proof in words: the certificates that it uses, and its numbered lines."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache

from smtassert.check.kernel.proof import Proof, Sequent
from smtassert.model.calculus import EXISTS_ELIM
from smtassert.report.document import Block, Inference, Item, Listing, Paragraph, ProofListing
from smtassert.report.narration.outline import CASE, TAKE, OutlineEntry, normal, outline
from smtassert.report.narration.proof_names import ProofNames, deduction_line
from smtassert.report.narration.trees import proof_trees
from smtassert.report.spans import Line, Writer, counted, joined, quiet, spelt, words
from smtassert.syntax.assertions import Assertion
from smtassert.syntax.nodes import Node, walk
from smtassert.syntax.terms import Atom, Term

_MOST_LINES = 80
_FIRST_LINES = 12
_LAST_LINES = 6
_LONGEST_CLAIM = 500
_LONGEST_REPEATED_GOAL = 40
_MOST_BRANCHES = 100
_MOST_ITEMS = 16
_MOST_CITED = 8


def proof_blocks(
    proof: Proof, say: Writer, witnesses: Sequence[tuple[str, Term]] = ()
) -> Iterator[Block]:
    names = ProofNames(proof)
    entries = outline(proof)
    names.introduce([term for entry in entries if entry.rule == TAKE for term in entry.terms])
    preamble: list[Listing | Paragraph] = []
    if names.certificates:
        items = few([*map(say.formula, names.certificates)], [*names.certificates.values()])
        preamble.append(Listing(say("Certificates used:"), items))
    if names.deductions:
        rules = [deduction_line(rule, say) for rule in names.deductions]
        preamble.append(Listing(say("Deductions used:"), few(rules, [*names.deductions.values()])))
    if witnesses:
        values = [(name, names(term)) for name, term in witnesses]
        label = "Witness" if len(values) == 1 else "Witnesses"
        preamble.append(Paragraph(say("{}: {}", label, say.bindings(values))))
    yield replace(_derivation(proof, entries, names, say), preamble=tuple(preamble))
    yield from sealed_note(proof.sequent, list(names.certificates), say)


def few(lines: Sequence[Line], labels: Sequence[str] = ()) -> tuple[Item, ...]:
    """The first few lines, and how many more there are."""
    shown = lines if len(lines) <= _MOST_ITEMS else lines[: _MOST_ITEMS // 2]
    items = [Item(line, labels[i] if labels else "") for i, line in enumerate(shown)]
    if len(shown) < len(lines):
        items.append(Item(words(f"... and {len(lines) - len(shown):,} more", "quiet")))
    return tuple(items)


def atoms(sequent: Sequent, others: Sequence[Node]) -> list[Atom]:
    """The sealed terms of the goal and of `others`. They print as any term does."""
    if not isinstance(sequent.goal, Assertion):
        return []
    sealed = [sequent.knowledge.sealer.seal(node) for node in (sequent.goal, *others)]
    return [node for node in walk(*sealed) if isinstance(node, Atom)]


def sealed_note(sequent: Sequent, others: Sequence[Node], say: Writer) -> Iterator[Block]:
    if sealed := atoms(sequent, others):
        yield Paragraph(quiet(say("Sealed, so no rule looks inside: {}", say.series(sealed))))


def _derivation(
    proof: Proof, entries: list[OutlineEntry], names: ProofNames, say: Writer
) -> ProofListing:
    goal = normal(proof.steps[-1].conclusion)
    infer = cache(
        lambda entry: _inference(entry, None if entry is entries[-1] else goal, names, say)
    )
    if len(entries) <= _MOST_LINES:
        lead, lines = say("Proof:"), tuple(map(infer, entries))
    else:
        lead = say("Proof, in {} checked by the kernel:", counted(len(proof.steps), "step"))
        cut = words(
            f"... {len(entries) - _FIRST_LINES - _LAST_LINES:,} lines are left out. "
            "--json prints every step, and `query --latex FILE` writes every line.",
            "quiet",
        )
        first, last = map(infer, entries[:_FIRST_LINES]), map(infer, entries[-_LAST_LINES:])
        lines = (*first, Inference(None, 0, cut), *last)
    nearest = tuple(map(infer, _nearest(entries[-1])))
    return ProofListing((), lead, lines, nearest, proof_trees(proof, names, say.show))


def _nearest(conclusion: OutlineEntry) -> list[OutlineEntry]:
    found = [conclusion]
    for entry in found:
        for premise in entry.premises:
            if len(found) < _MOST_BRANCHES and premise.number and premise not in found:
                found.append(premise)
    return found


def _inference(entry: OutlineEntry, goal: Node | None, names: ProofNames, say: Writer) -> Inference:
    """A line. If it repeats a long `goal`, it says just that."""
    claim = say.formula(names(entry.conclusion), _LONGEST_CLAIM)
    if entry.rule == CASE:
        claim = say("case {}:", claim)
    elif entry.rule == TAKE:
        witnesses = joined([say.formula(names(term)) for term in entry.terms], ", ")
        claim = say("take {} with {}", witnesses, claim)
    elif normal(entry.conclusion) is goal and len(spelt(claim)) > _LONGEST_REPEATED_GOAL:
        claim = say("the goal")
    why = words(reason(entry, names), "quiet")
    premises = tuple(premise.number for premise in entry.premises if premise.number)
    return Inference(entry.number, entry.depth, claim, why, premises)


def reason(entry: OutlineEntry, names: ProofNames) -> str:
    """The rule that gives a line, and the lines and certificates that it is used on."""
    if entry.rule == "given":
        return names.label(entry.conclusion)
    numbers = sorted(premise.number for premise in entry.premises if premise.number)
    labels = [names.label(premise.conclusion) for premise in entry.premises if not premise.number]
    cited = [*dict.fromkeys(labels), *map(str, numbers)]
    if len(cited) > _MOST_CITED:
        cited[_MOST_CITED - 2 : -1] = ["..."]
    if entry.rule == CASE:
        return f"from {', '.join(cited)}"
    rule = names.rule(EXISTS_ELIM if entry.rule == TAKE else entry.rule, entry.conclusion)
    return f"{rule} on {', '.join(cited)}" if cited else rule
