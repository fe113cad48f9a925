"""Deduction on random rule sets, against a closure that tries every instance."""

import os
from collections import Counter
from random import Random

import naive_closure as naive
from declared import declare, proof_of

from smtassert.check.kernel.checker import check
from smtassert.check.kernel.proof import Knowledge
from smtassert.errors import InputError
from smtassert.syntax.reader import Reader
from smtassert.syntax.terms import ENCRYPT, PAIR

CASES = int(os.environ.get("SMTASSERT_RULE_SETS", "60"))
MOST_VALUES = 11


def plain(term):
    if not term.op:
        return term.text
    symbol = {PAIR: "pair", ENCRYPT: "enc"}.get(term.op, term.op)
    return naive.put((symbol, *map(plain, term.children)), {})


def compare(seed, counts):
    random = Random(seed)
    rules = [naive.random_rule(random) for _ in range(random.randint(1, 4))]
    try:
        protocol = declare(naive.FUNCTIONS, "; ".join(map(naive.rule_text, rules)))
    except InputError:
        counts["refused"] += 1
        return
    counts["accepted"] += 1
    reader, held = Reader(protocol.signature), naive.random_held(random, rules)
    parts = list(dict.fromkeys(part for term in held for part in naive.subterms(term)))
    values = ["0", *sorted(parts, key=lambda part: len(naive.text(part)))[:MOST_VALUES]]
    follows = naive.closure(rules, held, values)

    # Terms come one at a time, and a deduction is sometimes worked out in between.
    known = Knowledge(algebra=protocol.algebra)
    for term in held:
        known = known.extended([reader.term(naive.text(term))], ())
        if random.random() < 0.5:
            assert known.deduction.derives(known.terms[0])

    sample = random.sample(sorted(follows, key=repr), min(len(follows), 15))
    for asked in dict.fromkeys([*parts, *sample, "prize", "c", "m"]):
        term = reader.term(naive.text(asked))
        if not known.deduction.derives(term):
            assert not naive.can_make(asked, follows), f"seed {seed}: {term!r} is missed"
            counts["not derivable"] += 1
            continue
        proof = proof_of(known, term)
        check(proof)
        for rule, conclusion, places, *_ in proof.steps:
            premises = [plain(proof.steps[place].conclusion) for place in places]
            assert naive.can_make(plain(conclusion), {*held, *premises}) or naive.is_use(
                rules, premises, plain(conclusion)
            ), f"seed {seed}: {conclusion!r} does not follow by {rule}"
        counts["by a declared rule" if "deduce" in [s.rule for s in proof.steps] else "plain"] += 1


def test_deduction_misses_nothing_and_makes_nothing_up():
    counts = Counter()
    for seed in range(CASES):
        compare(seed, counts)
    print(dict(counts))
    assert min(counts["accepted"], counts["refused"]) > 0
    assert min(counts["by a declared rule"], counts["not derivable"]) > CASES
