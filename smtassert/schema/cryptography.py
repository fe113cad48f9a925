"""Warnings for cryptography written as in other tools, which here gives the intruder nothing."""

from __future__ import annotations

import re
from collections.abc import Container, Iterator

from smtassert.model.protocols import Protocol
from smtassert.schema.documents import Fault, shorten
from smtassert.syntax.assertions import Assertion, Eq, Exists, Pred, Rule, Sent, conjuncts
from smtassert.syntax.nodes import Node, walk
from smtassert.syntax.substitution import substitute
from smtassert.syntax.terms import LogicVar, Term, is_constructed

_KINDS = "(?:re|un|s|a|p|h|r|e|pk|pke|sym|asym|pub|hom|rand|det|prob|auth|blind|ring|group)?"
# What a word in a function's name suggests, and what to write instead.
_LOOKALIKES = (
    (
        "a cipher",
        rf"{_KINDS}(?:enc|dec|(?:en|de)?(?:cr|crypt|cipher|cypher))(?:s|a|ion|ed|text)?"
        r"|aes\d*|aead|rsa|elgamal|paillier|(?:un)?seal|(?:un|key)?wrap|secretbox",
        "write the built-in {m}_k or {m}_pk(A), take public_key_encryption under 'use', or open it "
        "under 'deductions'",
    ),
    (
        "a signature",
        rf"(?:{_KINDS}|check|verify)sig(?:n|ned|nature)?|ecdsa|eddsa|schnorr",
        "write the built-in {m}_sk(A), take signature under 'use', or say under 'deductions' "
        "what it shows",
    ),
    (
        "a commitment",
        r"(?:td|bit)?com(?:m|mit|mitment)?|pedersen",
        "take commitment under 'use', or open it under 'deductions'",
    ),
    (
        "exponentiation",
        r"(?:mod|g)?(?:exp|pow)(?:mod)?|power|(?:ec)?dh|x25519|scalarmult",
        "take diffie_hellman under 'use', or say under 'deductions' who gets the shared key",
    ),
    (
        "XOR",
        r"e?xor|oplus",
        "XOR's laws cannot be modelled; for a one-time pad write the built-in {m}_k, or give "
        "'deductions' for each way to take it apart",
    ),
)
# With one of these words the name is that of a key or a digest, which is rightly one-way.
_ONE_WAY = frozenset({"hash", "digest", "kdf", "prf", "mac"})
_ONE_WAY_ENDINGS = frozenset({"key", "sk", "vk", "id", "tag"})
_WORD = re.compile(r"[A-Z]?[a-z]+(?:25519)?|[A-Z]+(?![a-z])")
_KNOWS = re.compile(
    r"i?know(?:s|n|ledge)?|att(?:acker)?|adv(?:ersary)?|intruder|deriv(?:es|able)|ku?"
)


def cryptography_warnings(protocol: Protocol) -> Iterator[Fault]:
    rules = protocol.algebra.deductions
    terms = [term for rule in rules for term in (*rule.premises, rule.conclusion)]
    ruled = {node.op for node in walk(*terms) if isinstance(node, Term)}
    for name, symbol in protocol.signature.functions.items():
        if name not in ruled and symbol.arity and (lookalike := _lookalike(name)):
            kind, remedy = lookalike
            cause = f"'{name}' is named like {kind} but has no deduction, so it is one-way"
            yield Fault(("functions", name), f"{cause}, like a hash; {remedy}")
    for index, rule in enumerate(protocol.theory):
        if claim := _law_of_terms(rule):
            yield Fault(
                ("theory", index),
                f"a theory derives assertions and never terms, so {shorten(protocol.show(claim))} "
                "gives the intruder no message; say what opens or builds a term under "
                "'deductions', or take a primitive under 'use'",
            )


def with_hint(fault: Fault, functions: Container[str]) -> Fault:
    """A fault in the theory, with advice if what stands there looks like a law of terms."""
    text = fault.expression or ""
    is_about_terms = "}" in text or any(word in functions for word in re.findall(r"\w+", text))
    if fault.path[:1] != ("theory",) or not is_about_terms or "did you mean" in fault.message:
        return fault
    hint = "a theory derives assertions; a rule that opens or builds terms goes under 'deductions'"
    return fault._replace(message=f"{fault.message}; {hint}")


def _lookalike(name: str) -> tuple[str, str] | None:
    words = [word.lower() for word in _WORD.findall(name)]
    if not _ONE_WAY.isdisjoint(words) or not _ONE_WAY_ENDINGS.isdisjoint(words[-1:]):
        return None
    for kind, spelling, remedy in _LOOKALIKES:
        if any(re.fullmatch(spelling, word) for word in (*words, name.lower())):
            return kind, remedy
    return None


def _law_of_terms(rule: Rule) -> Assertion | None:
    """A part of the conclusion that reads as an equation of a primitive, or as opening a term."""
    premises = list(conjuncts(rule.premise))
    named: dict[Node, Term] = {}
    for sides in [premise.children for premise in premises if isinstance(premise, Eq)]:
        for side, other in (sides, sides[::-1]):
            if isinstance(side, LogicVar) and other.children and side not in other.free:
                named.setdefault(side, other)
    premises = [substitute(premise, named) for premise in premises]
    body = rule.conclusion.children[0] if isinstance(rule.conclusion, Exists) else rule.conclusion
    for claim in conjuncts(body):
        spelt = substitute(claim, named)
        if isinstance(claim, Eq) and claim.children[0] is claim.children[1]:
            is_law = _is_taken_out(claim.children[0], premises)  # `m = m` is meant as "has m"
        elif isinstance(spelt, Eq):
            is_law = _is_equation(*spelt.children) or _is_equation(*spelt.children[::-1])
        else:
            is_law = _is_opening(spelt, premises)
        if is_law:
            return claim
    return None


def _is_equation(left: Term, right: Term) -> bool:
    """Whether `left` is said to reduce to a part of itself, or to a rearrangement of its parts."""
    if left is right or not is_constructed(left):
        return False
    if right in walk(*left.children) or (_lookalike(left.op) and "dec" in left.op.lower()):
        return True
    leaves = [{n for n in walk(side) if not n.children} for side in (left, right)]
    return left.op == right.op and leaves[0] == leaves[1]


def _is_taken_out(term: Term, premises: list[Assertion]) -> bool:
    wholes = [n for n in walk(*premises) if isinstance(n, Term) and is_constructed(n)]
    return any(term in whole.children for whole in wholes)


def _is_opening(claim: Assertion, premises: list[Assertion]) -> bool:
    """Whether a predicate stands for having a term: it goes from a term and its key to a part."""
    if not isinstance(claim, Pred | Sent) or not claim.children:
        return False
    *subject, part = claim.children
    alike = [p for p in premises if type(p) is type(claim) and p.head == claim.head]
    had = [p.children[-1] for p in alike if list(p.children[:-1]) == subject]
    if isinstance(claim, Pred) and _KNOWS.fullmatch(claim.head.lower()):
        return any(n.children for n in (part, *had)) and bool(had)
    return any(
        part in whole.children and any(key in walk(*whole.children) for key in had) for whole in had
    )
