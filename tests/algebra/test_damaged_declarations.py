"""Declarations that mostly parse give a protocol that works, or a clear error, and nothing else."""

import os
import re
from collections import Counter
from random import Random

from declared import NAMES, proof_of

from smtassert.check.kernel.proof import Knowledge
from smtassert.errors import InputError
from smtassert.schema import export_proof, from_dict
from smtassert.schema.catalogue import primitives
from smtassert.syntax.substitution import substitute
from smtassert.syntax.terms import AGENT, INTRUDER

CASES = int(os.environ.get("SMTASSERT_DECLARATIONS", "150"))
TERMS = [
    *["m", "k", "r", "x", "a", "ok", "A", "7", "e", "inv(e)", "inv(k)", "pk(A)", "sk(k)", "pk(m)"],
    *["(m, r)", "{m}_k", "sum(r, m)", "ballot(m, r, k)", "blind(m, r)", "shk(A, B)", "shk(A, k)"],
    *["own(m, r)", "own(k, k)", "own(inv(m), m)", "nil", "twice(m)"],
]
SCRAPS = [*"(),:#^'", "", "=>", " and ", "m = m", "forall ", "exists x: ", "p(m)", " XOR ", "id"]
ODD = [None, True, -1, 1.5, 2.0, 10**30, "2", "", [], {}, [1], {"arity": 2, "private": 1}]


def damaged_rule(random, rule):
    for _ in range(random.randint(1, 2)):
        start = rule.find(":") + 1
        places = [*re.finditer(r"\b\w\b(?!\()|\w+\([^()]*\)", rule[start:])]
        if random.random() < 0.1 or not places:
            at = random.randint(0, len(rule))
            rule = rule[:at] + random.choice(SCRAPS) + rule[at + random.randrange(2) :]
        elif random.random() < 0.25:
            rule = rule.replace(" =>", f", {random.choice(TERMS)} =>")
        else:
            first, last = random.choice(places).span()
            rule = rule[: start + first] + random.choice(TERMS) + rule[start + last :]
    return rule


def damaged_file(random):
    chosen = random.sample(list(primitives().values()), 3)
    functions = {name: f for primitive in chosen[:2] for name, f in primitive.functions.items()}
    flags = {flag: random.random() < 0.3 for flag in ("private", "commutative")}
    functions |= {"own": {"arity": 2, **flags}, "nil": 0}
    rules = list(dict.fromkeys(rule for primitive in chosen[:2] for rule in primitive.deductions))
    rules = [re.sub("^forall .*?:", "forall m, r, k, s, x, y, c, d, v, n:", rule) for rule in rules]
    place = random.randrange(len(rules))
    rules[place] = damaged_rule(random, rules[place])
    data = {"functions": functions, "deductions": rules}
    if functions.keys().isdisjoint(chosen[2].functions) or random.random() < 0.05:
        data["use"] = [chosen[2].name]
    if random.random() < 0.1:
        part = random.choice([data, functions, functions["own"]])
        part[random.choice(list(part))] = random.choice(ODD)
    return {**NAMES, **data, "predicates": {"p": 1}, "definitions": {"twice(t)": "(t, t)"}}


def try_out(data, counts):
    try:
        protocol = from_dict(data)
    except InputError as error:
        assert all(problem.message for problem in error.problems)
        counts["refused rule" if "is refused" in str(error) else "other error"] += 1
        return
    counts["loaded"] += 1
    names = protocol.signature.names
    for rule in protocol.algebra.deductions:
        values = {v: INTRUDER if v.sort == AGENT else names["prize"] for v in rule.variables}
        *held, goal = [substitute(term, values) for term in (*rule.premises, rule.conclusion)]
        known = Knowledge((*held, *protocol.algebra.public), algebra=protocol.algebra)
        assert known.deduction.derives(goal), f"{rule} is accepted and not applied"
    if protocol.algebra.deductions:
        assert "deductions" in export_proof(proof_of(known, goal), protocol)


def test_damaged_declarations_load_or_are_refused():
    counts = Counter()
    for seed in range(CASES):
        try_out(damaged_file(Random(seed)), counts)
    print(dict(counts))
    assert min(counts["loaded"], counts["refused rule"], counts["other error"]) > CASES / 20
