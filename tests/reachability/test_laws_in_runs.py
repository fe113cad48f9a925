"""Blinding, sums and ballots, where term variables are near."""

import pytest
from reachability.shorthand import agreement, role, secret
from reachability.small_cases import ENCRYPTER, SIGNER, case, verdicts_of

CASES = [
    case(
        "six signatures",
        "holds",
        "first A, first A, first A, second B, second B, second B",
        first=SIGNER,
        second=role("nonce n", "send n | fresh n", "receive {n, t}_sk(A)", "send s"),
        b_has="s",
    ),
    case(
        "six signatures, live",
        "holds holds",
        "first A, first A, first A, second B, second B, second B",
        secret("s"),
        agreement("second", "first", ""),
        first=SIGNER,
        second=role("nonce n", "send n | fresh n", "receive {n}_sk(A)"),
    ),
    case(
        "six signatures, term",
        "holds",
        "first A, first A, first A, second B, second B, second B",
        first=SIGNER,
        second=role("term n", "receive {n}_sk(A)", "send h(n)"),
    ),
    case(
        "blinded in with",
        "fails",
        "first A, second B u=deep",
        first=SIGNER,
        second=role("term u", "receive {c}_sk(A)", "receive {u}_sk(A)", "send s"),
        b_has="s",
        fields={"definitions": {"deep": "blind(blind(blind(c,d),d),d)"}},
    ),
    case(
        "blinded in knowledge",
        "fails",
        "first A, second B",
        first=role("term x", "receive {x}_k", "send {x}_sk(id)"),
        second=role("", "receive {c}_sk(A)", "send s"),
        b_has="s",
        i_has="{blind(blind(blind(c,d),d),d)}_k",
    ),
    case(
        "blinded in knowledge, late",
        "fails",
        "first A, second B",
        first=role(
            "term x",
            "receive x",
            "send {x}_sk(id)",
            "receive {d}_shk(A,B)",
            "receive {x}_k",
            "send s",
        ),
        second=role("", "receive {c}_sk(A)", "send {d}_shk(A,B)"),
        i_has="{blind(blind(blind(c,d),d),d)}_k",
    ),
    case(
        "blind before nonce",
        "holds",
        "first A, second B",
        first=role("term x", "receive x", "phase one", "send {x}_sk(id)"),
        second=role("nonce n", "phase one", "send n | fresh n", "receive {n}_sk(A)", "send s"),
        b_has="s",
    ),
    case(
        "ticket beside tally",
        "holds",
        "first A, second A",
        first=ENCRYPTER,
        second=role("", "receive sum(ballot(t,k2,pk(A)), ballot(s,k2,pk(A)))", "send s"),
        i_has="ballot(t,k2,pk(A))",
    ),
    case(
        "oracle feeds sum",
        "fails",
        "first A, second A",
        first=ENCRYPTER,
        second=role("", "receive sum(t, k2, {h(c)}_k)", "send s"),
        i_has="sum(t,k2)",
    ),
    case(
        "oracle feeds sum twice",
        "holds",
        "first A, second A",
        first=ENCRYPTER,
        second=role("", "receive sum(t, k2, {c}_k, {d}_k)", "send s"),
        i_has="sum(t,k2)",
    ),
    case(
        "ballot other key",
        "holds",
        "second A",
        second=role("term v r", "receive ballot(v, r, pk(id))", "send v"),
        i_has="ballot(s,k2,pk(B))",
    ),
    case(
        "ballot nested",
        "fails",
        "second A",
        secret("sum(s,s)"),
        second=role("term v r w", "receive ballot(ballot(v, w, pk(id)), r, pk(id))", "send v"),
        i_has="ballot(ballot(s,k2,pk(A)),k2,pk(A))",
    ),
    case(
        "ballot gives no randomness",
        "holds fails",
        "second A",
        secret("s"),
        secret("t"),
        second=role("", "send ballot(t, s, pk(I))"),
        a_has="s t",
    ),
]


@pytest.mark.parametrize(("written", "expected"), CASES)
def test_the_intruder_uses_each_law_as_far_as_it_goes(written, expected):
    assert verdicts_of(written) == expected
