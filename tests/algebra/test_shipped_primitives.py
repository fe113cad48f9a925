"""What each shipped primitive gives away, and what it hides."""

import json
from itertools import combinations

import pytest
from commanding import smtassert as command
from declared import NAMES, declare, derived, knowledge, split

import smtassert
from smtassert.errors import InputError
from smtassert.schema import from_dict
from smtassert.schema.catalogue import primitives
from smtassert.syntax.reader import Reader

C, AGAIN = "penc(m, r, e)", "penc(m, rerandomised(r, s), e)"
ONE, TWO, THREE = (f"share(inv(e), {number})" for number in (1, 2, 3))

# A primitive, the terms that are held, those that follow, and those that do not.
DEDUCTIONS = [
    ("commitment", "commit(m, r); commit(n, s); r", "m", "n; s"),
    ("commitment", "commit(m, r); m", "", "r"),
    ("signature", "sign(m, sk(A)); pk(A); n", "", "m; sk(A); sign(n, sk(A))"),
    ("signature", "m; sk(A)", "sign(m, sk(A))", "sign(m, sk(B))"),
    ("mac", "mac(m, a); mac(n, b); n; b; c", "mac(c, b)", "m; a; mac(n, a)"),
    ("public_key_encryption", f"{C}; e; r; penc(n, s, pk(A)); sk(A)", "n", "m; s"),
    ("reencryption", f"{C}; s", AGAIN, "m; r; rerandomised(r, s); penc(m, s, e)"),
    ("reencryption", f"{AGAIN}; s", "", C),
    ("reencryption", f"{AGAIN}; inv(e)", "m", "r; s"),
    ("diffie_hellman", "g(a); g(b); c", "dh(a, c); dh(c, b); dh(c, c)", "a; dh(a, b)"),
    ("threshold_decryption", f"{C}; {ONE}; partial({C}, {ONE})", "", "m; inv(e)"),
    ("threshold_decryption", f"{C}; {ONE}; {THREE}", f"m; inv(e); {TWO}", "r"),
    ("threshold_decryption", f"{C}; {THREE}; partial({C}, {TWO})", "m", "inv(e)"),
    (
        "threshold_decryption",
        f"{C}; partial({C}, {ONE}); partial({C}, {TWO}); penc(n, s, e)",
        "m",
        f"n; {ONE}; inv(e)",
    ),
    ("plaintext_equivalence", f"{C}; penc(m, s, e); pet({C}, penc(m, s, e), inv(e))", "", "m"),
    ("designated_verifier", f"{C}; s; pk(B); n", f"dvp({C}, {AGAIN}, pk(B), n)", "m"),
    ("designated_verifier", f"{C}; a; pk(B); n", "", f"dvp({C}, a, pk(B), n)"),
    ("designated_verifier", f"{C}; a; sk(B); n", f"dvp({C}, a, pk(B), n)", f"dvp({C}, a, e, n)"),
    ("designated_verifier", f"dvp({C}, {AGAIN}, pk(B), n); sk(B)", "", "m; s; n"),
]

# A primitive, premises that pass its test, and premises that do not.
TESTS = [
    ("signature", "sign(m, sk(A)); m; pk(A)", "sign(m, sk(A)); n; pk(A)"),
    ("signature", "sign(m, inv(e)); m; e", "sign(m, sk(A)); m; pk(B)"),
    (
        "plaintext_equivalence",
        f"pet({C}, penc(m, s, e), inv(e)); {C}; penc(m, s, e)",
        f"pet({C}, penc(n, s, e), inv(e)); {C}; penc(n, s, e)",
    ),
    ("designated_verifier", "dvp(a, b, pk(B), n); a; b; pk(B)", "dvp(a, b, pk(B), n); a; c; pk(B)"),
]


def test_every_primitive_is_tried():
    assert {name for name, *_ in DEDUCTIONS} == set(primitives())


@pytest.mark.parametrize("with_the_rest", [False, True])
@pytest.mark.parametrize(("name", "held", "given", "hidden"), DEDUCTIONS)
def test_what_it_gives_and_hides(name, held, given, hidden, with_the_rest):
    protocol = declare(use=list(primitives()) if with_the_rest else [name])
    assert derived(protocol, held, f"{given}; {hidden}") == split(given)


@pytest.mark.parametrize(("name", "passing", "failing"), TESTS)
def test_what_its_test_tells(name, passing, failing):
    protocol = declare(use=[name])
    passed = Reader(protocol.signature).term("1")
    assert protocol.algebra.rule_for(knowledge(protocol, passing).terms, passed)
    assert not protocol.algebra.rule_for(knowledge(protocol, failing).terms, passed)


def pet(first, second):
    both = f"penc({first}, r, e), penc({second}, s, e)"
    return f"({both}, pet({both}, inv(e)))"


def dvp(plaintext):
    both = f"penc(0, r, e), penc({plaintext}, rerandomised(r, s), e)"
    return f"({both}, dvp({both}, pk(I), n))"


def partials(plaintext, *shares):
    ciphertext = f"penc({plaintext}, r, e)"
    return f"({ciphertext}, {', '.join(f'partial({ciphertext}, {s})' for s in shares)})"


@pytest.mark.parametrize(
    ("name", "first", "second", "verdict"),
    [
        ("commitment", "commit(0, r)", "commit(1, r)", "holds"),
        ("signature", "sign(0, sk(A))", "sign(1, sk(A))", "fails"),
        ("signature", "sign(r, sk(A))", "sign(r, inv(e))", "holds"),
        ("plaintext_equivalence", pet(0, 0), pet(0, 1), "fails"),
        ("plaintext_equivalence", pet(0, 0), pet(1, 1), "holds"),
        ("designated_verifier", dvp(0), dvp(1), "holds"),
        ("threshold_decryption", partials(0, ONE), partials(1, ONE), "holds"),
        ("threshold_decryption", partials(0, ONE, THREE), partials(1, ONE, THREE), "fails"),
    ],
)
def test_whether_two_messages_look_alike(name, first, second, verdict):
    messages = {"first": first, "second": second}
    protocol = smtassert.from_dict(
        {
            **NAMES,
            "use": [name],
            "knowledge": {
                "*": {"terms": ["e"]},
                "A": {"terms": ["r", "s", "n", "inv(e)", "sk(I)"]},
            },
            "roles": {r: {"actions": [{"action": "send", "term": t}]} for r, t in messages.items()},
            "sessions": [{"role": "first", "agent": "A"}],
            "goals": [
                {"kind": "indistinguishable", "sessions": [{"role": "second", "agent": "A"}]}
            ],
        }
    )
    assert [result.verdict for result in protocol.check()] == [verdict]


def test_any_two_combine_and_agree_on_what_they_share():
    for first, second in combinations(primitives().values(), 2):
        algebra = declare(use=[first.name, second.name]).algebra
        assert len(algebra.deductions) == len({*first.deductions, *second.deductions})
        assert first.functions | second.functions == second.functions | first.functions


def test_a_reencryption_that_one_made_is_opened_by_its_partial_decryptions():
    protocol = declare(use=["reencryption", "threshold_decryption"])
    held = f"{C}; partial({AGAIN}, {ONE}); partial({AGAIN}, {THREE})"
    assert derived(protocol, held, "m") == []
    assert derived(protocol, f"{held}; s", "m") == ["m"]


@pytest.mark.parametrize("name", primitives())
def test_the_printed_copy_is_the_same_algebra(name):
    copy = json.loads(command("primitives", name).out)
    assert from_dict({**NAMES, **copy}).algebra == declare(use=[name]).algebra


def test_the_list_has_every_rule():
    listed = command("primitives").out
    assert all(rule in listed for p in primitives().values() for rule in [p.name, *p.deductions])


def test_a_misspelt_primitive_gets_a_hint():
    ran = command("primitives", "comitment")
    assert (ran.status, "did you mean 'commitment'?" in ran.err) == (2, True)
    with pytest.raises(InputError, match=r"use\[0\]: .* did you mean 'commitment'"):
        declare(use=["comitment"])


def test_a_function_is_reserved_only_where_its_primitive_is_used():
    assert not declare("commit/3", use=["mac"]).algebra.deductions
    with pytest.raises(InputError, match="'commit' is already declared, in 'use'"):
        declare("commit/3", use=["commitment"])


def test_python_declares_primitives_without_a_file():
    assumed = smtassert.assume(
        use=["commitment"],
        functions={"vault": {"arity": 1, "private": True}},
        deductions=["forall x: vault(x), token => x"],
        terms=["commit(m, r)", "vault(r)", "token"],
    )
    assert [assumed.query(text).verdict for text in ("m", "vault(m)")] == ["holds", "fails"]
