"""Small files that declare primitives, and what follows in them, each with a checked proof."""

from smtassert.check.kernel.checker import check
from smtassert.check.kernel.proof import Knowledge, Proof, ProofStep, Sequent
from smtassert.schema import from_dict
from smtassert.syntax.reader import Reader

NAMES = {
    "agents": ["A", "B"],
    "constants": ["ok"],
    "nonces": ["a", "b", "c", "d", "m", "n", "r", "s", "prize"],
    "key_pairs": ["e"],
}


def split(texts):
    return [text.strip() for text in texts.split(";") if text.strip()]


def symbols(text):
    """From "f/2 !p/1 ~c/2", where `!` is private and `~` commutative."""
    return {
        name.lstrip("!~"): {"arity": int(arity), "private": "!" in name, "commutative": "~" in name}
        for name, arity in (word.split("/") for word in text.split())
    }


def declare(functions="", rules="", **fields):
    return from_dict(
        {**NAMES, "functions": symbols(functions), "deductions": split(rules), **fields}
    )


def knowledge(protocol, held):
    """Only these terms, with no agent's name or public key."""
    terms = map(Reader(protocol.signature).term, split(held))
    return Knowledge(tuple(terms), algebra=protocol.algebra)


def proof_of(known, goal):
    deduction, steps, places = known.deduction, [], {}

    def place(term):
        if term not in places:
            rule, premises = deduction.pieces.get(term) or deduction.building(term)
            steps.append(ProofStep(rule, term, tuple([place(premise) for premise in premises])))
            places[term] = len(steps) - 1
        return places[term]

    place(goal)
    return Proof(Sequent(known, goal), tuple(steps))


def derived(protocol, held, asked):
    """Those of the asked terms that follow, as they were written."""
    known, found = knowledge(protocol, held), []
    for text in split(asked):
        term = Reader(protocol.signature).term(text)
        if known.deduction.derives(term):
            check(proof_of(known, term))
            found.append(text)
    return found
