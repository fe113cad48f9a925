"""Which rules are accepted, why others are refused, and what follows by the accepted ones."""

import json
import pickle

import pytest
from declared import NAMES, declare, derived, knowledge, proof_of, split

from smtassert.check.kernel.deduction import Deduction
from smtassert.errors import InputError, ProofError
from smtassert.schema import export_proof, from_dict
from smtassert.schema.exports import verify_text
from smtassert.syntax.reader import Reader
from smtassert.syntax.terms import TERM, LogicVar, Var, apply

REENCRYPTION = "forall x, y, z, p: penc(x, y, p), z => penc(x, mix(y, z), p)"
RENEWAL = "forall x, y, z: cert(x, y), z => cert(x, mix(y, z))"

# Functions, rules, the terms that are held, those that follow, and those that do not.
CASES = {
    "a key that opens late": (
        "box/2",
        "forall x, y: box(x, y), y => x",
        "box(m, (a, b)); box(n, (a, c)); box(b, a); a",
        "m; b",
        "n",
    ),
    "a test of a built term": ("probe/1", "forall x: probe(x) => prize", "", "prize", "a"),
    "a test of a private term": ("!probe/1", "forall x: probe(x) => prize", "a", "", "prize"),
    "a test with no variable": ("", "a, b => prize; a, c => d", "{b}_a; a", "prize", "d"),
    "a test that gives a key": ("!f/1", "forall x: f(x) => sk(A)", "f(a); {m}_pk(A)", "m", "a"),
    "a test of two held terms": (
        "!f/2 !g/1",
        "forall x, y: f(x, y), g(y) => prize; forall x, y: f(x, y), g(x) => d",
        "f(a, b); {g(b)}_c; g(r); c",
        "prize",
        "d",
    ),
    "a test that joins two held terms": (
        "!f/2 !g/2",
        "forall x, y, z: f(x, y), g(y, z) => prize; forall x, y, z: f(x, y), g(z, y) => d",
        "f(a, b); g(b, c); g(a, c)",
        "prize",
        "d",
    ),
    "a test of any inverse": ("f/1", "forall x: f(inv(x)) => prize", "", "prize", "a"),
    "a test of a shared key": ("", "shk(A, B) => prize", "shk(B, A)", "prize", "a"),
    "a test of what is built from an agent": (
        "!f/2 !g/1",
        "forall X, x: X, x => f(x, pk(X)); forall x, y: f(x, y) => prize",
        "B",
        "prize; f(B, pk(B))",
        "f(B, pk(A))",
    ),
    "variables that differ by a prime": (
        "!f/2 !g/1 !h/1",
        "forall x, x': g(x), x' => f(x, x'); forall x, y: f(x, y), h(y) => prize",
        "g(a); h(b); b",
        "prize",
        "a",
    ),
    "a rule whose key comes out of a larger term": (
        "f/1 !box/2 !big/5",
        "forall x, k: f(box(x, k)), big(k, k, k, k, k) => x; forall x, k: box(x, k), k => x;"
        "forall k: big(k, k, k, k, k) => k",
        "f(box(m, a)); big(a, a, a, a, a); f(box(n, b))",
        "m",
        "n",
    ),
    "a test of one term twice": ("!f/2", "forall x, y: f(x, y), f(y, x) => d", "f(a, a)", "d", "a"),
    "a held term inside a built one": (
        "f/2 !g/1",
        "forall x, y: f(g(x), y) => prize; forall x: f(g(x), x) => d",
        "g(a)",
        "prize",
        "d",
    ),
    "a variable that only a second premise has": (
        "box/2 !cert/2",
        "forall x, k, z: box(x, k), cert(k, z) => x",
        "box(m, a); box(n, b); cert(a, r)",
        "m",
        "n; r",
    ),
    "a variable that only a built premise has": (
        "box/2 h/2",
        "forall x, k, z: box(x, k), h(k, z) => x",
        "box(m, a); box(n, b); box(c, d); a; h(d, r)",
        "m; c",
        "n",
    ),
    "a premise that a building rule makes": (
        "box/2 !cert/2 mix/2",
        f"{RENEWAL}; forall x, k, y, z: box(x, k), cert(k, mix(y, z)) => x",
        "box(m, a); box(n, b); cert(a, r)",
        "m",
        "n",
    ),
    "a public answer to an endless question": (
        "!cert/2 mix/2",
        f"{RENEWAL}; forall x, y: cert(x, y), y => ok; forall x, y: cert(x, y), y => 1",
        "cert(a, r); s",
        "cert(a, mix(mix(r, s), s))",
        "cert(a, mix(s, r))",
    ),
    "a key that a building rule makes, late": (
        "g/1 !~dh/2",
        "forall x, y: g(x), y => dh(x, y)",
        "{m}_dh(b, a); {n}_dh(a, c); g(a); {b}_r; r",
        "m; dh(a, b)",
        "n",
    ),
    "a homomorphism": (
        "he/2 plus/2",
        "forall x, k: he(x, k), inv(k) => x;"
        "forall x, y, k: he(x, k), he(y, k) => he(plus(x, y), k)",
        "he(a, e); he(b, e); he(c, pk(A)); sk(A)",
        "he(plus(plus(a, b), a), e); c",
        "plus(a, b); he(plus(a, c), e)",
    ),
    "a sum in a conclusion": (
        "penc/3",
        "forall x, y, k: penc(x, y, k), inv(k) => x;"
        "forall x, y, z, k: penc(x, y, k), z => penc(x, sum(y, z), k)",
        "penc(m, r, e); a; b",
        "penc(m, sum(b, r, a, a), e)",
        "penc(m, sum(a, b), e); penc(m, sum(r, s), e)",
    ),
    "a nested opening that teaches nothing": (
        "f/1 g/1 h/1",
        "forall x: f(g(h(x))) => x; forall x: g(x) => x; forall x: h(x) => x",
        "f(g(h(m))); f(g(n))",
        "m; g(h(m))",
        "n",
    ),
    "a conclusion inside a later premise": (
        "f/1 g/1 h/1",
        "forall x: f(h(x)), g(x) => x",
        "h(m); g(m); g(n); h(a)",
        "m",
        "n; a",
    ),
    "a rule that rests on another": (
        "f/1 g/2 !h/1",
        "forall x, y: f(h(x)), g(h(x), (y, y)) => x; forall x, y: g(h(x), (y, y)), h(x) => x;"
        "forall x: h(x) => x",
        "f(h(m)); g(h(m), (a, a))",
        "m",
        "a",
    ),
    "an escrow key": (
        "",
        "forall x, X: {x}_pk(X), sk(B) => x",
        "{m}_pk(A); {n}_e; sk(B)",
        "m",
        "n; sk(A)",
    ),
    "any agent's name": ("!f/1", "forall X: X, f(pk(X)) => prize", "f(pk(A)); A", "prize", "B"),
    "any agent at all": ("f/1", "forall X: f(pk(X)) => prize", "{pk(B)}_a; a", "prize", "B"),
    "the randomness of a tally": (
        "",
        "forall v, x, k: ballot(v, x, k), inv(k) => x",
        "ballot(a, r, e); ballot(b, s, e); inv(e)",
        "sum(r, s)",
        "e",
    ),
    "a test of a tally": (
        "!f/1",
        "forall v, x, k: f(k), ballot(v, x, k) => prize",
        "f(e); ballot(a, r, e)",
        "prize",
        "r",
    ),
    "a key that is a tally": (
        "box/2",
        "forall x, y: box(x, y), y => x",
        "box(m, ballot(sum(a, b), sum(r, s), e)); ballot(a, r, e); box(ballot(b, s, e), c); c",
        "m",
        "a",
    ),
    "a public name that a rule builds in": (
        "!f/2",
        "forall x: x => f(ok, x); forall x, y: f(x, y) => x",
        "ok; a; f(m, n)",
        "f(ok, a); m",
        "n",
    ),
}

# Functions, rules of which the last is refused, and a part of the reason.
REFUSED = [
    ("f/1", "forall x, y: f(x) => y", "the variable 'y' must occur before '=>'"),
    ("~f/2", "forall x, y: f(x, y), x => y", "neither a commutative function nor a sum"),
    ("", "forall x, y: sum(x, y), x => y", "and one has sum(x, y)"),
    ("", "forall X: shk(X, A) => prize", "and one has shk("),
    ("f/1", "forall x: f(x) => f(x)", "it gives nothing"),
    ("f/1", "forall x: f(x) => (x, x)", "builds only a declared function's term"),
    ("", "forall X: pk(X) => sk(X)", "builds only a declared function's term"),
    ("f/1", "forall x: f(inv(x)) => x", "x is neither inside a premise nor a name, and a rule"),
    ("f/1 g/1", "forall x: f(x) => g(x)", "not always larger than f(x)"),
    ("f/2 g/4", "forall x: f(x, x) => g(x, a, a, a)", "not always larger than f(x, x)"),
    ("f/3 g/5", "forall x, y: f(x, x, y) => g(x, y, a, a, a)", "not always larger"),
    ("f/1 nil/0", "f(nil) => nil; forall x: f(f(x)) => x", "whoever has f(x) could build"),
    ("f/2 g/3", "forall x, y: f(x, y) => g(x, a, a)", "lacks the 'y' of f(x, y)"),
    ("f/1 g/1", "forall x: f(g(x)) => x", "whoever has g(x) could build f(g(x)) and learn x"),
    ("h/1", "forall x, y: (x, h(y)) => y", "could build (x, h(y))"),
    ("f/1 g/1 h/1 k/1", "forall x: f(h(x)), g(k(x)) => x", "must teach nothing new"),
    ("g/1 !f/2", "forall x, y: g(x), y => f(x, y); forall x, y: f(x, y) => x", "and learn x"),
    ("!f/2", "forall x: x => f(a, x); forall x, y: f(x, y) => x", "and learn a"),
    ("penc/3 mix/2", f"{REENCRYPTION}; forall x, y, p: penc(x, y, p), y => x", "and learn x"),
    ("", "forall v, x, k: ballot(v, x, k), x => v", "and learn sum("),
    ("!cert/2 mix/2", f"{RENEWAL}; forall x, y: cert(x, y), cert(y, x) => prize", "do not end"),
    ("!f/1", "forall v, x, k: f(k), ballot(v, x, k), v => prize", "whether some sum("),
    ("f/2", "forall v, x, k: f(v, v), ballot(v, x, k) => v", "do not end within"),
    ("f/1", f"forall x: {', '.join(['f(x)'] * 101)} => x", "the limit of 200 symbols"),
]


@pytest.mark.parametrize("name", CASES)
def test_what_follows(name):
    functions, rules, held, given, hidden = CASES[name]
    protocol = declare(functions, rules)
    for order in (split(held), split(held)[::-1]):
        assert derived(protocol, "; ".join(order), f"{given}; {hidden}") == split(given)


@pytest.mark.parametrize("name", [name for name in CASES if CASES[name][3]])
def test_an_exported_proof_carries_its_rules(name):
    functions, rules, held, given, _ = CASES[name]
    protocol = declare(functions, rules)
    goal = Reader(protocol.signature).term(split(given)[0])
    proof = proof_of(knowledge(protocol, f"{held}; ok"), goal)
    text = export_proof(proof, protocol)
    assert verify_text(text).proof.steps == proof.steps
    with pytest.raises(ProofError, match="deduce"):
        verify_text(json.dumps({**json.loads(text), "deductions": []}))


@pytest.mark.parametrize(("functions", "rules", "reason"), REFUSED)
def test_a_refusal_gives_the_rule_its_place_and_the_reason(functions, rules, reason):
    with pytest.raises(InputError) as raised:
        declare(functions, rules)
    *others, rule = split(rules)
    assert len(raised.value.problems) == 1
    assert all(part in str(raised.value) for part in (f"[{len(others)}]", rule[:40], reason))


def test_the_kinds_of_rule():
    rules = "forall x, y: y, f(x, y) => x; forall x: f(x, a) => a; forall x: x => f(x, x)"
    algebra = declare("!f/2", rules).algebra
    assert [(row.name, row.kind, str(row)) for row in algebra.rules[-3:]] == [
        ("open_f", "opening", "forall x, y: f(x, y), y => x"),
        ("check_f", "test", "forall x: f(x, a) => a"),
        ("make_f", "building", "forall x: x => f(x, x)"),
    ]
    assert pickle.loads(pickle.dumps(algebra)) == algebra != declare("!f/2").algebra


@pytest.mark.parametrize(
    ("function", "fault"),
    [
        ({"arity": 3, "commutative": True}, "f.commutative: a commutative function has 2 arg"),
        ({"arity": 1, "privat": True}, "did you mean 'private'?"),
        ({"private": True}, "functions.f: missing field 'arity'"),
        ({"arity": -1}, "f.arity: expected a number from 0 up"),
        ("2", "functions.f: expected a whole number"),
        (True, "functions.f: expected a whole number"),
    ],
)
def test_a_badly_declared_function(function, fault):
    with pytest.raises(InputError) as raised:
        from_dict({**NAMES, "functions": {"f": function}})
    assert len(raised.value.problems) == 1
    assert fault in str(raised.value)


def test_a_later_deduction_has_the_algebra_of_its_base():
    protocol = declare("box/2", "forall x, y: box(x, y), y => x")
    box, content = knowledge(protocol, "box(m, a); m").terms
    assert Deduction([box], knowledge(protocol, "a").deduction).derives(content)


def test_a_rule_may_use_definitions():
    protocol = declare("f/2", "forall x: box(x), a => x", definitions={"box(y)": "f(y, a)"})
    assert derived(protocol, "f(m, a); f(n, b); a; b", "m; n") == ["m"]


def test_two_files_may_declare_one_name_differently():
    assert derived(declare("f/2"), "a; b", "f(b, a)") == ["f(b, a)"]
    assert derived(declare("!f/2"), "a; b; f(a, b)", "f(b, a)") == []
    assert derived(declare("!~f/2"), "f(a, b)", "f(b, a)") == ["f(b, a)"]


def test_a_var_is_an_opaque_name_even_if_a_rule_spells_it_too():
    algebra = declare("box/2", "forall x, y: box(x, y), y => x").algebra
    x, y = Var("x", TERM), Var("y", TERM)
    held = [apply("box", y, x), apply("box", x, apply("box", x, x))]
    assert not Deduction(held, algebra=algebra).derives(y)
    assert Deduction([*held, x], algebra=algebra).derives(y)


def test_a_logical_variable_has_no_inverse():
    protocol = declare("!f/2", "forall x, y: x, inv(y) => f(x, y)")
    f, one = protocol.signature.functions["f"], Reader(protocol.signature).term("1")
    deduction = Deduction([], algebra=protocol.algebra)
    assert deduction.derives(apply(f, LogicVar("x"), one))
    assert not deduction.derives(apply(f, one, LogicVar("x")))


@pytest.mark.parametrize(
    ("held", "term", "is_sealed"),
    [
        ("commit(m, r); r", "commit(m, r)", False),
        ("r", "commit(m, r)", True),
        ("penc(m, r, e); inv(e); e", "penc(m, r, e)", True),
        ("penc(m, r, e); s", "penc(m, rerandomised(r, s), e)", True),
        ("a; b", "dh(a, b)", True),
    ],
)
def test_a_declared_term_is_sealed_unless_built_from_its_arguments(held, term, is_sealed):
    protocol = declare(use=["commitment", "reencryption", "diffie_hellman"])
    sealer = knowledge(protocol, held).sealer
    assert sealer.is_sealed(Reader(protocol.signature).term(term)) is is_sealed


@pytest.mark.parametrize(
    ("held", "follows"),
    [
        ("f(a, r); ballot(a, r, e)", "a"),
        ("f(a, r); ballot(a, s, e)", ""),
        ("f(sum(a, b), sum(r, s)); ballot(a, r, e); ballot(b, s, e)", "sum(a, b)"),
        ("f(sum(a, b), sum(r, s)); ballot(a, r, e); ballot(b, s, c)", ""),
        ("f(sum(a, 1), sum(r, 2)); ballot(a, r, e); e", "sum(a, 1)"),
        ("f(sum(a, 1), sum(r, 2)); ballot(a, r, e)", ""),
    ],
)
def test_a_key_that_nothing_settles_is_that_of_a_ballot_that_was_added(held, follows):
    protocol = declare("f/2", "forall v, x, k: f(v, x), ballot(v, x, k) => v")
    assert "".join(derived(protocol, held, "a; sum(a, b); sum(a, 1)")[:1]) == follows


@pytest.mark.parametrize(
    ("held", "follows"),
    [("penc(a, r, e); s; c", ["a"]), ("penc(a, r, e); s", []), ("penc(b, r, e); s; c", [])],
)
def test_a_key_that_nothing_settles_is_that_of_a_ciphertext_that_was_mixed(held, follows):
    rules = f"{REENCRYPTION}; forall x, y, p: f(x, y), penc(x, y, p) => x"
    protocol = declare("f/2 penc/3 mix/2", rules)
    assert derived(protocol, f"f(a, mix(mix(r, s), c)); {held}", "a") == follows
