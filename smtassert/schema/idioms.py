"""Advice for the words that other verifiers use where a schema has its own."""

from __future__ import annotations

_LINK = "a message goes to the network, unless 'private' names the agent at the other end"
_RULES = "write what a primitive gives away under 'deductions', or name a shipped one in 'use'"

# By the field that has the word as its value. Under "", the word is itself a field.
_ADVICE = {
    "": {
        "channel channels to from sender receiver recipient": _LINK,
        "equation equations reduc destructors": _RULES,
        "builtins": "'use' names shipped primitives, which 'smtassert primitives' lists",
        "table tables": "a table is a board with '\"secret\": true', declared under 'boards'",
        "events": "declare each event under 'predicates'",
        "queries lemmas": "list what to check under 'goals'",
    },
    "action": {
        "out output": "write 'send'",
        "in input": "write 'receive'",
        "new fresh": "list the variable under 'fresh', in the send or post that first uses it",
        "let decrypt": "'match' takes a 'term' apart by a 'pattern'",
        "if check verify": "'match' checks a term, and 'confirm' an assertion",
        "get lookup": "'read' takes an entry of a board",
        "sync barrier": "write 'phase'",
        "shuffle mix tally": "'collect' makes a sum or a shuffle of a board's entries",
    },
    "kind": {
        "privacy ballot_secrecy": "write 'anonymity'",
        "equivalence diff": "write 'indistinguishable'",
        "authentication": "write 'agreement' or 'correspondence'",
        "coercion_resistance": "the nearest is 'receipt_freeness'",
    },
}
_BY_WORD = {
    (field, word): advice
    for field, table in _ADVICE.items()
    for words, advice in table.items()
    for word in words.split()
}


def advice_on(word: str, field: str = "") -> str:
    """A clause to follow an unknown field, or an unknown value of `field`; or nothing."""
    advice = _BY_WORD.get((field, word.lower()))
    return f"; {advice}" if advice else ""
