"""Advice for notation that other tools and papers use, and this one does not."""

from __future__ import annotations

import re

TUPLE = "brackets make a tuple, as in (a, b)"

_ENCRYPTION = "an encryption is written {m}_k"
_NEGATION = "assertions have no negation; a role checks that one is not derivable with 'deny'"
_ORDER = "assertions have no order; list the values, as in 'x = 1 or x = 2', or declare a predicate"
_TWO_SIDES = "an 'anonymity' or 'indistinguishable' goal gives the second side"
_XOR = "XOR cannot be modelled; a one-time pad that is used once can be written {m}_k"


def _shipped(primitive: str, gives: str) -> str:
    return f'"use": ["{primitive}"] gives {gives}'


_DIFFIE_HELLMAN = _shipped("diffie_hellman", "g(x) and dh(x, y)")
_RANDOMISED = _shipped("public_key_encryption", "a randomised penc(m, r, pk(A))")
_SIGNATURE = _shipped("signature", "sign(m, sk(A)), which hides m")
# What other tools call a primitive, and what to write here.
_ADVICE = {
    "not": _NEGATION,
    "xor": _XOR,
    "choice diff": _TWO_SIDES,
    "event": "an event is written as its predicate alone",
    "sign sig": f"a signature is written {{m}}_sk(A), and {_SIGNATURE}",
    "enc senc aenc encrypt penc": f"{_ENCRYPTION}, and {_RANDOMISED}",
    "dec sdec adec decrypt checksign getmess verify": (
        "a role opens or checks a term by matching it with a pattern, as in {m}_k; "
        "'smtassert primitives' lists what \"use\" adds"
    ),
    "commit": _shipped("commitment", "commit(m, r)"),
    "mac hmac": _shipped("mac", "mac(m, k)"),
    "exp dh": _DIFFIE_HELLMAN,
    "reenc renc reencrypt rerand rerandomised": _shipped(
        "reencryption", "penc(m, rerandomised(r, s), k)"
    ),
    "partial": _shipped("threshold_decryption", "partial(c, share(inv(e), 1))"),
    "pet": _shipped("plaintext_equivalence", "pet(c, d, inv(e))"),
    "dvp": _shipped("designated_verifier", "dvp(c, d, pk(V), n)"),
}
_CALLEES = {name: advice for names, advice in _ADVICE.items() for name in names.split()}
_LONGEST_LOOK_BACK = 20


def advice_at(text: str, offset: int) -> str:
    """A clause to follow the fault that the parser met at `offset`, or nothing."""
    before, rest = text[:offset].rstrip(), text[offset:]
    if re.match(r"[!~¬≠]|<>", rest) or re.search(r"(?i)\bnot$", before[-_LONGEST_LOOK_BACK:]):
        return f"; {_NEGATION}"
    if re.match(r"\^|\*\*", rest):
        return f"; there are no powers, but {_DIFFIE_HELLMAN}"
    if re.match(r"(?i)xor\b|[⊕⊻]", rest):
        return f"; {_XOR}"
    if quoted := re.match(r"""['"“](\w{1,40})['"”]""", rest):
        return f"; a constant has no quotes: write {quoted[1]}, and list it under 'constants'"
    if before.endswith("}") and re.match(r"(?i)(?!(?:and|or|says|sent)\b)[^\W_]|[({]", rest):
        return f"; {_ENCRYPTION}, with '_' before the key"
    if (
        re.match(r"[<>≤≥]", rest)
        and re.search(r"[\w')]$", before[-1:])
        and not _is_open(before, "<", ">")
    ):
        return f"; {_ORDER}"
    if rest.startswith(",") and not _is_open(before, "([{<", ")]}>"):
        return f"; {TUPLE}"
    if rest.startswith("=>") and before.endswith("="):
        return "; a rule is written forall x: a(x) => b(x)"
    if rest.startswith("=") and before.endswith(("(", ",")):
        return "; leave out the '=': a pattern compares every name and bound variable in it"
    if re.match(r"_\s*[,)}]", rest) and before.endswith(("(", ",", "{")):
        return "; there is no wildcard, so use a variable that occurs nowhere else"
    if rest.startswith("[") and re.search(r"\b(choice|diff)$", before[-_LONGEST_LOOK_BACK:]):
        return f"; {_TWO_SIDES}"
    if rest.startswith("=") and before.endswith("="):
        return "; equality is written with one '='"
    return ""


def advice_on_callee(name: str, suggestion: str) -> str:
    """A clause for an undeclared name that is given arguments."""
    declare = "declare it under 'functions' or 'predicates', with its arity"
    advice = _CALLEES.get(name.lower())
    if advice in (_NEGATION, _XOR):
        return f"; {advice}"
    return f"; {advice}; or {declare}" if advice else suggestion or f"; {declare}"


def _is_open(text: str, openers: str, closers: str) -> bool:
    return sum(map(text.count, openers)) > sum(map(text.count, closers))
