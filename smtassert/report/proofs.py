"""A proof in words: the certificates that it uses, and its numbered lines."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cache

from smtassert.kernel.proof import Proof, Sequent
from smtassert.report.document import Block, Derivation, Inference, Item, Listing, Paragraph
from smtassert.report.naming import Naming, rule_in_words
from smtassert.report.outline import CASE, TAKE, Entry, outline
from smtassert.report.spans import Line, Writer, counted, joined, quiet, words
from smtassert.report.trees import plant
from smtassert.syntax.assertions import Assertion
from smtassert.syntax.nodes import Node, walk
from smtassert.syntax.terms import Atom, Term

_MOST_LINES = 80
_FIRST_LINES = 24
_LAST_LINES = 12
_LONGEST_CLAIM = 500
_MOST_BRANCHES = 200
_MOST_ITEMS = 12
_MOST_CITED = 8


def proof_blocks(
    proof: Proof, say: Writer, witnesses: Sequence[tuple[str, Term]] = ()
) -> Iterator[Block]:
    naming = Naming(proof)
    entries = outline(proof)
    if naming.certificates:
        labels = list(naming.certificates.values())
        yield listing(say("Certificates used:"), list(naming.certificates), say, labels)
    derivation = _derivation(proof, entries, naming, say)
    if witnesses:
        values = [(name, naming(term)) for name, term in witnesses]
        label = "Witness" if len(values) == 1 else "Witnesses"
        yield Paragraph(say("{}: {}", label, say.bindings(values)))
    yield derivation
    yield from sealed_note(proof.sequent, list(naming.certificates), say)


def listing(lead: Line, nodes: Sequence[Node], say: Writer, labels: Sequence[str] = ()) -> Listing:
    """The first few of `nodes`, one to a line."""
    shown = nodes if len(nodes) <= _MOST_ITEMS + 1 else nodes[:_MOST_ITEMS]
    items = [Item(say.formula(node), labels[i] if labels else "") for i, node in enumerate(shown)]
    if len(shown) < len(nodes):
        items.append(Item(words(f"... and {len(nodes) - len(shown):,} more", "quiet")))
    return Listing(lead, tuple(items))


def atoms(sequent: Sequent, others: Sequence[Node]) -> list[Atom]:
    """The sealed terms of the goal and of `others`. They print as any term does."""
    if not isinstance(sequent.goal, Assertion):
        return []
    sealed = [sequent.knowledge.sealer.seal(node) for node in (sequent.goal, *others)]
    return [node for node in walk(*sealed) if isinstance(node, Atom)]


def sealed_note(sequent: Sequent, others: Sequence[Node], say: Writer) -> Iterator[Block]:
    if sealed := atoms(sequent, others):
        yield Paragraph(quiet(say("Sealed, so no rule looks inside: {}", say.series(sealed))))


def _derivation(proof: Proof, entries: list[Entry], naming: Naming, say: Writer) -> Derivation:
    infer = cache(lambda entry: _inference(entry, naming, say))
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
    return Derivation(lead, lines, nearest, plant(proof, naming, say.show))


def _nearest(conclusion: Entry) -> list[Entry]:
    found = [conclusion]
    for entry in found:
        for premise in entry.premises:
            if len(found) < _MOST_BRANCHES and premise.number and premise not in found:
                found.append(premise)
    return found


def _inference(entry: Entry, naming: Naming, say: Writer) -> Inference:
    if entry.rule == TAKE:
        naming.introduce(entry.terms)
    claim = say.formula(naming(entry.conclusion), _LONGEST_CLAIM)
    if entry.rule == CASE:
        claim = say("case {}:", claim)
    elif entry.rule == TAKE:
        witnesses = joined([say.formula(naming(term)) for term in entry.terms], ", ")
        claim = say("take {} with {}", witnesses, claim)
    why = words(reason(entry, naming), "quiet")
    premises = tuple(premise.number for premise in entry.premises if premise.number)
    return Inference(entry.number, entry.depth, claim, why, premises)


def reason(entry: Entry, naming: Naming) -> str:
    """The rule that gives a line, and the lines and certificates that it is used on."""
    if entry.rule == "given":
        return naming.label(entry.conclusion)
    numbers = sorted(premise.number for premise in entry.premises if premise.number)
    labels = [naming.label(premise.conclusion) for premise in entry.premises if not premise.number]
    cited = [*dict.fromkeys(labels), *map(str, numbers)]
    if len(cited) > _MOST_CITED:
        cited[_MOST_CITED - 2 : -1] = ["..."]
    if entry.rule == CASE:
        return f"from {', '.join(cited)}"
    rule = rule_in_words("exists_elim" if entry.rule == TAKE else entry.rule)
    return f"{rule} on {', '.join(cited)}" if cited else rule
