"""Each rule alone. A use is written `premises |- conclusion | witnesses | template`."""

import pytest
from notation import read, read_all, reader

from smtassert.algebra.classification import classified
from smtassert.algebra.table import Algebra
from smtassert.check.kernel.proof import Knowledge, ProofStep, Sequent
from smtassert.check.kernel.rules import RULES
from smtassert.syntax.assertions import Eq
from smtassert.syntax.terms import LogicVar, apply

KNOWLEDGE = Knowledge(
    read_all("m; {n}_k"),
    read_all("p({n}_k); exists x: q(x)"),
    tuple(
        map(reader().rule, ["ok => p(h(n))", "forall x: p(x) => exists y: rel(x, y)", "q(a) => ok"])
    ),
    algebra=Algebra(
        deductions=[
            classified(terms[:-1], terms[-1], ())
            for terms in map(
                reader().deduction,
                ["forall x, y: f(x, y), y => x", "forall x, y: g(x), y => dh(x, y)"],
            )
        ]
    ),
    granted=frozenset({"q"}),
)

# For each rule: uses that it accepts, and uses that it refuses.
USES = {
    "held": (["|- m", "|- {n}_k"], ["|- n", "|- #{n}_k", "m |- m", "|- p({n}_k)"]),
    "public": (["|- 0", "|- x"], ["|- m", "|- A", "|- (0, 0)", "0 |- 0", "|- ok", "|- #0"]),
    "build": (
        ["a; b |- (a, b)", "a; k |- {a}_k", "|- nil", "v; r; k |- ballot(v, r, k)"],
        [
            *["b; a |- (a, b)", "a |- (a, a)", "A |- sk(A)", "e |- inv(e)", "|- m", "a |- p(a)"],
            "a; b |- dh(a, b)",
        ],
    ),
    "add": (
        ["b; a |- sum(a, b)", "sum(a, c); b; a |- sum(a, a, b, c)"],
        ["a |- a", "a; b |- sum(a, c)", "a; b; ok |- sum(a, b)", "a; b |- sum(a, b, b)"],
    ),
    "split": (
        ["(a, b) |- a", "(a, b) |- b"],
        ["(a, b) |- c", "f(a, b) |- a", "(a, b, c) |- b", "a = b |- a", "(a, b); a |- a"],
    ),
    "open": (
        ["{a}_k; k |- a", "{a}_e; inv(e) |- a", "blind(a, b); b |- a", "ballot(v, r, k); k |- v"],
        [
            *["{a}_k; j |- a", "{a}_e; e |- a", "{a}_k; k |- k", "{a}_k |- a", "f(a, k); k |- a"],
            *["ballot(v, r, k); k |- r", "ballot(v, r, k); r |- v", "blind(a, e); inv(e) |- a"],
            *["a = k; k |- a", "sum(a, b); b |- a"],
        ],
    ),
    "unblind": (
        ["{blind(a, b)}_sk(A); b |- {a}_sk(A)"],
        [
            *["{blind(a, b)}_sk(A); a |- {a}_sk(A)", "{blind(a, b)}_sk(A); b |- {a}_sk(B)"],
            *["{blind(a, b)}_k; b |- {a}_k", "{f(a, b)}_sk(A); b |- {a}_sk(A)"],
            *["f(blind(a, b), sk(A)); b |- {a}_sk(A)", "{blind(a, b)}_sk(A) |- {a}_sk(A)"],
        ],
    ),
    "deduce": (
        ["f(a, b); b |- a", "b; f(a, b) |- a", "g(a); b |- dh(b, a)", "g(a); b |- dh(a, b)"],
        [
            *["f(a, b); a |- b", "f(a, b); c |- a", "a; f(a, b) |- a", "f(a, b) |- a"],
            *["(a, b) |- a", "g(a); b |- dh(a, a)", "rel(a, b); b |- a", "f(a, b); b; b |- a"],
        ],
    ),
    "granted": (["|- q(a)", "|- q(x)"], ["|- p(a)", "ok |- q(a)", "|- A says q(a)", "|- a"]),
    "given": (
        ["|- p(#{n}_k)", "|- exists y: q(y)"],
        ["|- p({n}_k)", "|- q(x)", "|- m", "ok |- p(#{n}_k)"],
    ),
    "assume": (["|- p(x)"], ["|- m", "ok |- ok"]),
    "theory": (
        ["ok |- p(#h(n))", "q(a) |- ok", "p(y) |- exists z: rel(y, z) | y"],
        [
            *["ok |- p(h(n))", "|- p(#h(n))", "ok; ok |- p(#h(n))", "ok |- q(a)"],
            *["p(y) |- exists y: rel(y, y) | y", "p(a) |- exists y: rel(b, y) | a"],
            *["p(x) |- exists y: rel(x, y)", "q(a) |- ok | a"],
        ],
    ),
    "reflexivity": (
        ["m |- m = m", "x |- x = x", "pk(A) |- pk(A) = pk(A)"],
        ["|- m = m", "m |- m = n", "h(m) |- h(m) = h(m)", "#h(n) |- #h(n) = #h(n)", "ok |- ok"],
    ),
    "compare": (
        [
            "{n}_k |- #{n}_k = #{n}_k",
            "{n}_m |- {n}_m = {n}_m",
            "(m, h(n)) |- (m, #h(n)) = (m, #h(n))",
        ],
        ["{n}_k |- {n}_k = {n}_k", "h(m) |- #h(m) = #h(m)", "|- #{n}_k = #{n}_k", "ok |- ok"],
    ),
    "symmetry": (["a = b |- b = a"], ["a = b |- a = b", "rel(a, b) |- b = a", "|- a = a"]),
    "transitivity": (
        ["a = b; b = c |- a = c"],
        [
            "a = b; m = c |- a = c",
            "a = b; b = c |- c = a",
            "a = b; rel(b, c) |- a = c",
            "rel(a, b); b = c |- a = c",
        ],
    ),
    "congruence": (
        [
            *["a = b; k = j |- {a}_k = {b}_j", "a = b |- h(a) = h(b)", "|- nil = nil"],
            *[
                "a = m; b = c |- sum(a, b) = sum(c, m)",
                "sum(a, b) = x; c = c |- sum(a, b, c) = sum(x, c)",
            ],
            "x = ballot(v, r, k); y = ballot(w, s, k)"
            " |- sum(x, y) = ballot(sum(v, w), sum(r, s), k)",
        ],
        [
            *["a = b |- h(a) = g(b)", "a = b |- h(b) = h(a)", "a = b |- f(a, c) = f(b, c)"],
            *["A = B |- pk(A) = pk(B)", "|- m = m", "|- #h(n) = #h(n)", "a = b |- a = b"],
            *["rel(a, b) |- h(a) = h(b)", "a = b |- rel(h(a), h(b))", "a = b |- h(a) = h(c)"],
            "a = m; b = c |- sum(a, b) = sum(c, n)",
        ],
    ),
    "injectivity": (
        ["(a, b) = (x, y) |- b = y", "{a}_k = {x}_y |- k = y", "h(a) = h(x) |- a = x"],
        [
            *["(a, b) = (x, y) |- a = y", "(a, b) = (x, y) |- x = a", "h(a) = g(x) |- a = x"],
            *["sum(a, b) = sum(x, y) |- a = x", "pk(A) = pk(B) |- A = B", "#h(a) = #h(b) |- a = b"],
            *["rel(h(a), h(b)) |- a = b", "h(a) = h(b) |- rel(a, b)"],
        ],
    ),
    "substitution": (
        [
            "rel(a, a); a = b |- rel(a, b) | x | rel(a, x)",
            "A says p(y); y = b |- A says p(b) | x | A says p(x)",
            "exists z: rel(z, a); a = y |- exists z: rel(z, y) | x | exists y: rel(y, x)",
        ],
        [
            *["p(b); a = b |- p(a) | x | p(x)", "p(c); a = b |- p(b) | x | p(x)"],
            *["p(a); a = b |- p(c) | x | p(x)", "p(a); a = b |- p(b) | x", "p(a); a = b |- p(b)"],
            *["p(a); rel(a, b) |- p(b) | x | p(x)", "a; a = b |- b | x | x"],
            "exists y: rel(y, a); a = y |- exists y: rel(y, y) | x | exists y: rel(y, x)",
            "exists y: p(y); y = a |- exists y: p(a) | x | exists y: p(x)",
            "p(a); a = b |- p(a) | c | p(a)",
        ],
    ),
    "absurd": (
        ["0 = 1 |- ok", "pk(A) = sk(A) |- p(x)", "e = inv(e) |- ok"],
        [
            *["0 = 0 |- ok", "shk(A, B) = shk(B, A) |- ok", "0 = (0, 1) |- ok", "x = 0 |- ok"],
            *["0 = nil |- ok", "0 = #h(n) |- ok", "#a = #b |- ok", "0 = 1 |- n", "rel(0, 1) |- ok"],
        ],
    ),
    "says_intro": (
        ["ok; sk(A) |- A says ok", "exists x: p(x); sk(A) |- A says exists y: p(y)"],
        [
            *["ok; sk(B) |- A says ok", "ok; pk(A) |- A says ok", "p(a); sk(A) |- A says ok"],
            *["ok; sk(A) |- A sent ok", "ok; sk(A) |- x says ok", "ok |- A says ok"],
        ],
    ),
    "strip": (["A says ok |- ok", "x says ok |- ok"], ["A sent ok |- ok", "A says ok |- p(a)"]),
    "and_intro": (
        ["ok; p(a) |- ok and p(a)", "ok; p(a) and q(a) |- ok and p(a) and q(a)"],
        [
            *["ok |- ok", "ok; p(a) |- p(a) and ok", "ok; p(a) |- ok or p(a)"],
            *["ok; a; ok |- ok and ok", "ok and p(a); q(a) |- ok and p(a) and q(a)"],
        ],
    ),
    "and_elim": (
        [
            *["p(a) and ok and q(a) |- ok", "p(a) and ok and q(a) |- ok and q(a)"],
            *["p(a) and p(b) and ok and q(a) |- ok and q(a)"],
            "(exists x: p(x)) and ok |- exists y: p(y)",
        ],
        [
            *["p(a) or ok |- ok", "p(a) and ok |- p(b)", "p(a) and ok |- a"],
            *["p(a) and ok and q(a) |- ok or q(a)", "p(a) and ok and q(a) |- p(a) and ok"],
            "p(a) and ok |- p(a) and ok",
        ],
    ),
    "or_intro": (
        ["ok |- p(a) or ok or q(a)", "ok or q(a) |- p(a) or ok or q(a)"],
        ["ok |- ok and p(a)", "ok |- p(a) or p(b)", "p(a) or ok |- p(a) or ok or q(a)"],
    ),
    "or_elim": (
        ["p(a) or p(b); ok; ok |- ok"],
        [
            *["p(a) or p(b); ok |- ok", "p(a) or p(b); ok; q(a) |- ok", "p(a) or p(b); m; m |- m"],
            *["p(a) and p(b); ok; ok |- ok", "p(a) or p(b) or p(c); ok; ok |- ok"],
        ],
    ),
    "exists_intro": (
        [
            *["rel(a, a) |- exists x: rel(x, a) | a", "rel(a, b) |- exists x, y: rel(x, y) | a; b"],
            *[
                "exists z: rel(y, z) |- exists x, y: rel(x, y) | y",
                "A says ok |- exists x: x says ok | A",
            ],
        ],
        [
            *["rel(a, b) |- exists x: rel(x, x) | a", "p(#{n}_k) |- exists x: p({n}_x) | k"],
            *["exists y: rel(y, y) |- exists x, y: rel(x, y) | y", "p(a) |- p(a) | a"],
            *["exists x: p(x) |- exists x: p(x)", "p(a) |- exists x: p(x) | a; b"],
            "|- exists x: p(x) | a",
        ],
    ),
    "exists_elim": (
        ["exists x: p(x); ok |- ok | y", "exists x, y: rel(x, y); p(z) |- p(z) | y; x"],
        [
            *["exists x: p(x); ok |- ok | a", "exists x: p(x); p(y) |- p(y) | y"],
            *["exists x: rel(x, y); ok |- ok | y", "exists x, y: rel(x, y); ok |- ok | z; z"],
            *["exists x, y: rel(x, y); ok |- ok | z", "exists x: p(x); ok |- p(a) | y"],
            *[
                "p(x); ok |- ok | y",
                "exists x: p(x); m |- m | y",
                "exists x: p(x); ok |- ok | y; a",
            ],
        ],
    ),
}


def accepts(rule, use, compares_atoms=True):
    premises, rest = use.split("|-")
    conclusion, witnesses, template = [*rest.split("|"), "", ""][:3]
    step = ProofStep(rule, read(conclusion), (), read_all(witnesses), *read_all(template))
    sequent = Sequent(KNOWLEDGE, read("ok"), compares_atoms=compares_atoms)
    return RULES[rule](sequent, step, read_all(premises))


def test_every_rule_is_tried_both_ways():
    assert {rule for rule, (good, bad) in USES.items() if good and bad} == set(RULES)


@pytest.mark.parametrize(("rule", "use"), [(r, use) for r in USES for use in USES[r][0]])
def test_a_rule_accepts_a_use_of_it(rule, use):
    assert accepts(rule, use) is True


@pytest.mark.parametrize(("rule", "use"), [(r, use) for r in USES for use in USES[r][1]])
def test_a_rule_refuses_what_is_not_a_use_of_it(rule, use):
    assert accepts(rule, use) is False


def test_atoms_are_compared_only_in_confirm_and_deny():
    assert not accepts("compare", USES["compare"][0][0], compares_atoms=False)
    assert not Sequent(KNOWLEDGE, read("ok")).compares_atoms


def test_one_function_at_two_arities_is_not_injective():
    premise = Eq(read("f(a, b)"), apply("f", read("c")))
    step = ProofStep("injectivity", read("a = c"))
    assert not RULES["injectivity"](Sequent(KNOWLEDGE, read("ok")), step, [premise])


def test_a_sum_that_equals_itself_says_nothing_of_its_parts():
    assert not accepts("injectivity", "sum(a, b) = sum(a, b) |- a = a")


def test_a_variable_that_is_spelt_like_a_granted_predicate_is_not_granted():
    assert not RULES["granted"](
        Sequent(KNOWLEDGE, read("ok")), ProofStep("granted", LogicVar("q")), []
    )


@pytest.mark.parametrize(
    ("use", "is_accepted"),
    [
        ("dh(a, b) = dh(c, m) |- (a = c and b = m) or (a = m and b = c)", True),
        ("dh(a, b) = dh(a, b) |- b = b", True),
        ("dh(a, b) = dh(c, m) |- a = c", False),
        ("dh(a, b) = f(c, m) |- (a = c and b = m) or (a = m and b = c)", False),
        ("f(a, b) = f(c, m) |- (a = c and b = m) or (a = m and b = c)", False),
    ],
)
def test_a_commutative_function_is_injective_up_to_order(use, is_accepted):
    assert accepts("injectivity", use) is is_accepted


def test_a_commutative_function_is_congruent_in_either_order():
    assert accepts("congruence", "a = m; b = c |- dh(a, b) = dh(c, m)")
    assert not accepts("congruence", "a = m; b = c |- f(a, b) = f(c, m)")
