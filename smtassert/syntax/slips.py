"""Advice for notation that other tools and papers use, and this one does not."""

from __future__ import annotations

import re

TUPLE = "brackets make a tuple, as in (a, b)"

_ENCRYPTION = "an encryption is written {m}_k"
_NEGATION = "assertions have no negation; a role checks that one is not derivable with 'deny'"
_ORDER = "assertions have no order; list the values, as in 'x = 1 or x = 2', or declare a predicate"
_CALLEES = {
    "not": _NEGATION,
    **dict.fromkeys(("sign", "sig"), "a signature is written {m}_sk(A)"),
    **dict.fromkeys(("enc", "senc", "aenc", "encrypt"), _ENCRYPTION),
}
_LONGEST_LOOK_BACK = 20


def advice_at(text: str, offset: int) -> str:
    """A clause to follow the fault that the parser met at `offset`, or nothing."""
    before, rest = text[:offset].rstrip(), text[offset:]
    if re.match(r"[!~¬≠]|<>", rest) or re.search(r"(?i)\bnot$", before[-_LONGEST_LOOK_BACK:]):
        return f"; {_NEGATION}"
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
    if rest.startswith("=") and before.endswith("="):
        return "; equality is written with one '='"
    return ""


def advice_on_callee(name: str, suggestion: str) -> str:
    """A clause for an undeclared name that is given arguments."""
    if name.lower() in _CALLEES:
        return f"; {_CALLEES[name.lower()]}"
    return suggestion or "; declare it under 'functions' or 'predicates', with its arity"


def _is_open(text: str, openers: str, closers: str) -> bool:
    return sum(map(text.count, openers)) > sum(map(text.count, closers))
