import pytest
from prover_examples import sequent

from smtassert.errors import UndecidedError
from smtassert.model.calculus import LOCAL_RULES
from smtassert.prover import derivable, prove

BALLOTS = ("ballot(yes, r, pk(T))", "ballot(no, s, pk(T))")
B0, B1 = BALLOTS
BITS = "; ".join(f"exists x, y: {b} = ballot(x, y, pk(T)) and (x = 0 or x = 1)" for b in BALLOTS)
TALLY = f"exists x, y: sum({B0}, {B1}) = ballot(x, y, pk(T)) and"
ARITHMETIC = "sum(0, 0) = 0; sum(0, 1) = 1; sum(1, 1) = 2"


def assert_verdict(verdict, text, **more):
    asked = sequent(text, **more)
    assert prove(asked).verdict == verdict
    assert derivable(asked) == (verdict == "holds")


def table(text):
    rows = [line.strip().split(" ", 1) for line in text.strip().splitlines()]
    return pytest.mark.parametrize(("verdict", "text"), rows)


@table("""
    holds |- (0, h(I)) = (0, h(I))
    fails |- (0, m) = (0, m)
    holds exists x: x = (m, 0) |- m = m
    holds exists x: x = (m, 0) |- h(m) = h(m) or (m, m) = (m, m)
    fails p(m) |- m = m
    holds exists x: x = (x, 0) |- exists x: x = ((x, 0), 0)
    holds exists x: x = h(h(x)) |- exists x, y: x = h(y) and y = h(x)
    fails exists x: x = h(h(x)) |- exists x: x = h(x)
    holds exists x: x = h(h(x)) and x = h(h(h(x))) |- exists x: x = h(x)
    holds exists x, y: (x, 0) = h(y) |- exists x, y, z: h(x) = (y, z)
    fails |- exists x, y, z: h(x) = (y, z)
    fails (0, 1) = 0 |- 0 = 1
    holds (0, 1) = 0; (0, 1) = 1 |- p(m)
    holds pk(A) = pk(B) |- p(m)
    holds exists x: x = 1 and p((m, x)) |- p((m, 1))
    holds exists x: x = 1 and A sent (exists y: e(y, (y, x))) |- A sent (exists z: e(z, (z, 1)))
    fails A sent (exists y: e(y, y)) |- exists x: A sent (exists y: e(x, y))
    fails A sent (exists y, z: e(y, z)) |- A sent (exists y, z: e(z, y))
    holds exists X: X = I and p(0) |- exists X: X says p(0)
    holds (0, 1) = I; p(0) |- exists X: X says p(0) and X = (0, 1)
    fails p(0) |- exists X: X says p(0) and X = A
""")
def test_equality_is_partial_and_only_names_clash(verdict, text):
    assert_verdict(verdict, text)


@table("""
    holds p(m); q(m) |- exists x, y: p(x) and q(y) and x = y
    holds e(m, m) |- exists x: e(x, m) and x = x
    holds p((m, 0)); q(m) |- exists x, y: p(x) and q(y) and x = (y, 0)
    fails p(m) |- exists x: p(x) and x = m
    fails p((m, n)); q(m) |- exists x, y: p(x) and q(y) and x = (y, n)
    holds A says p(h(m)) |- exists x: A says p(x) and I says (x = x)
    holds p(m) or p(n); q(m); q(n) |- exists x, y: p(x) and q(y) and x = y
""")
def test_a_hidden_witness_equals_itself(verdict, text):
    assert_verdict(verdict, text)


@table("""
    fails p(m); q(m) |- exists x, y: p(x) and q(y) and x = y
    holds exists y: e(0, y) |- exists x, y: e(x, y)
    fails exists x: e(x, 0) |- exists x, y: e(x, y)
    holds exists x: e(x, 0) |- exists y, x: e(x, y)
    holds p(0) or q(0) |- t(0) or p(0) or q(0)
    fails p(0) or q(0) |- p(0) or q(0) or t(0)
    holds p(0) or q(0) |- exists x: t(1) or p(x) or q(x)
    holds h(m) = 0; p(0) or q(1) |- p(h(m)) or q(1)
    fails A says (0 = 1) |- p(0)
    holds 0 = 1 |- A says p(0)
""")
def test_communicable_assertions_use_no_local_rule(verdict, text):
    assert_verdict(verdict, text, forbidden=LOCAL_RULES)


@table("""
    holds |- sum(0, 1, 2) = sum(2, sum(1, 0))
    fails |- sum(0, 1) = sum(0, 2)
    fails sum(0, 1) = sum(0, 2) |- 1 = 2
    fails exists x, y: sum(x, y) = sum(0, 1) and p(x) |- p(0) or p(1)
    holds sum(0, 1) = sum(2, 3) |- sum(0, 1, 4) = sum(2, 3, 4)
    holds sum(0, 1) = sum(2, 3) |- exists x: sum(0, x) = sum(2, 3, 4)
    holds sum(0, 1) = 5; sum(1, 2) = 6 |- sum(5, 2) = sum(0, 6)
    fails sum(0, 1) = 5; sum(1, 2) = 6 |- sum(5, 1) = sum(0, 6)
    holds exists x: x = sum(x, 1) and p(x) |- exists x: p(x) and x = sum(x, 1, 1, 1)
    fails exists x: x = sum(x, 1) |- 0 = 1
    holds p(sum(0, 1, 2)); q(1) |- exists x, y: p(sum(x, y)) and q(y)
    fails p(sum(0, 1)) |- exists x, y, z: p(sum(x, y, z))
    holds p(sum(0, 0, 1, 1)) |- exists x: p(sum(x, x))
    fails p(sum(0, 0, 1)) |- exists x: p(sum(x, x))
    holds |- exists x, y: sum(x, 0) = sum(y, 1)
    fails |- exists x: sum(x, 0) = sum(x, 1)
    fails |- exists x: x = sum(x, 1)
    fails |- exists x, y: sum(h(x), 0) = sum(h(y), 1)
    holds |- exists x, y, u, z: sum(x, y) = ballot(u, z, pk(T))
    holds |- exists x: sum(x, ballot(0, 1, 2)) = ballot(sum(0, 3), sum(1, 4), 2)
    holds h(0) = 2; p(sum(ballot(0, 0, h(0)), ballot(1, 1, 2))) |- exists y: p(ballot(y, y, 2))
    fails exists x, y: sum(x, m) = y |- m = m
    holds exists x: sum(x, m) = 0 |- exists x: sum(x, m, 1) = sum(0, 1)
""")
def test_sums_obey_their_laws_and_are_not_injective(verdict, text):
    assert_verdict(verdict, text)


@table(f"""
    holds {BITS} |- {TALLY} (x = sum(0, 0) or x = sum(0, 1) or x = sum(1, 1))
    fails {BITS} |- {TALLY} (x = sum(0, 0) or x = sum(1, 1))
    holds {BITS}; {ARITHMETIC} |- {TALLY} (x = 0 or x = 1 or x = 2)
    fails {BITS}; {ARITHMETIC} |- {TALLY} (x = 0 or x = 1)
    holds {BITS}; {ARITHMETIC}; {TALLY} x = 2 |- exists y: {B0} = ballot(1, y, pk(T))
    fails {BITS}; {TALLY} x = sum(1, 1) |- exists y: {B0} = ballot(1, y, pk(T))
""")
def test_a_tally_follows_from_the_certificates_of_its_ballots(verdict, text):
    assert_verdict(verdict, text, terms=BALLOTS)


B2 = "ballot(v, w, pk(T))"
BIT, BIT2 = (f"exists x, y: {b} = ballot(x, y, pk(T)) and (x = 0 or x = 1)" for b in (B0, B2))
ANY_KEY = BITS.replace("y:", "y, z:").replace("y, pk(T)) and", "y, z) and")
ONE = f"{TALLY} x = 1"
OTHER_TALLY = f"exists z: sum({B2}, {B1}) = ballot(0, z, pk(T))"
VOTES = f"exists x, u, y, z: {B0} = ballot(x, y, pk(T)) and {B2} = ballot(u, z, pk(T)) and"


@table(f"""
    fails {BIT}; {ONE} |- exists y: {B0} = ballot(1, y, pk(T))
    fails {BIT}; {ONE} |- exists x, y: {B1} = ballot(x, y, pk(T))
    fails {BIT}; {ONE}; {ARITHMETIC} |- exists y: {B0} = ballot(1, y, pk(T))
    fails {ANY_KEY}; {ONE} |- exists x, y: {B0} = ballot(x, y, pk(T))
    fails {ANY_KEY}; {ONE}; {ARITHMETIC} |- exists y, z: {B0} = ballot(1, y, z)
    fails {ONE} |- exists x, y, z: sum({B0}, {B1}) = ballot(sum(x, y), z, pk(T))
    holds {BIT}; {BIT2}; {ONE}; {OTHER_TALLY} |- {VOTES} sum(x, 0) = sum(u, 1)
    fails {BIT}; {BIT2}; {ONE}; {OTHER_TALLY} |- {B0} = {B2}
""")
def test_a_tally_may_have_a_ballot_of_unknown_shape_or_key(verdict, text):
    assert_verdict(verdict, text, terms=[*BALLOTS, B2])


@pytest.mark.parametrize(
    ("verdict", "theory", "text"),
    [
        ("holds", "forall x: p(x) => p(h(x))", f"p(0) |- p({'h(' * 20}0{')' * 20})"),
        ("holds", "forall x: p(x) => exists y: e(x, y) and p(y)", "p(0) |- exists y, z: e(y, z)"),
        ("fails", "forall x: p(x) => exists y: e(x, y) and p(y)", "p(0); e(0, 0) |- q(0)"),
        ("fails", "forall x: p(x) => exists y: e(x, y)", "p(0) |- e(0, 0)"),
        ("holds", "forall x: p(x) => x = 0 or x = 1", "p(2) |- q(0)"),
        ("holds", "forall x: p(x) or q(x) => t(x)", "p(0) or q(1) |- t(1) or t(0)"),
        ("holds", "forall x: (exists y: e(x, y)) => t(x)", "exists z: e(0, z) |- t(0)"),
        ("holds", "forall x, y: e(x, y) and x = y => t(0)", "e(m, m) |- t(0)"),
        ("fails", "forall x, y: e(x, y) and x = y => t(x)", "e(m, m) |- t(m)"),
        ("holds", "forall x: p(x) and x = x => t(x)", "p(m); q(m) |- exists x: t(x) and q(x)"),
        (
            "holds",
            "forall x: p(x) and x = x => t(x)",
            "p(m); e(m, m) |- exists x: t(x) and e(x, m)",
        ),
        ("holds", "forall x, y: p(x) or e(x, y) => f(x, y)", "p(A) |- f(A, (m, 7))"),
        ("fails", "forall x, y: p(x) or e(x, y) => f(x, y)", "e(A, 0) |- f(B, 0)"),
        (
            "holds",
            "forall X, Y, x, y: e(X, x) and e(Y, y) and x = y => X = Y",
            "e(A, m); e(B, m) |- t(0)",
        ),
        (
            "fails",
            "forall X, Y, x, y: e(X, x) and e(Y, y) and x = y => X = Y",
            "e(A, m); e(B, n) |- t(0)",
        ),
        ("fails", "forall x, y: p(x) or e(x, y) => f(x, y)", "p(A) |- f(B, 0)"),
        ("holds", "forall x: x = x => p(x)", "|- p((1, h(2)))"),
        ("fails", "forall x: x = x => p(x)", "|- p(m)"),
        ("holds", "forall x: I says p(x) => q(x)", "p(0) |- q(0)"),
        ("holds", "forall x, y: p({x}_y) => q(x)", "exists y: p({0}_y) |- q(0)"),
        ("fails", "forall x, y: p({x}_y) => q(x)", "p({0}_k) |- q(0)"),
    ],
)
def test_the_theory_is_applied_as_far_as_it_goes(verdict, theory, text):
    assert_verdict(verdict, text, theory=[theory])


ANY = "forall x: x = x => p(x)"
WELL_FORMED = "forall z, x, y: z = {x}_y and (x = 0 or x = 1) => valid(z)"
CIPHER = "exists x, y: {v}_k = {x}_y and (x = 0 or x = 1)"


@pytest.mark.parametrize(
    ("verdict", "theory", "text"),
    [
        ("holds", [ANY], "|- exists z: p((z, z))"),
        ("holds", [ANY], "q(m) |- exists x: p(x) and q(x)"),
        ("fails", [ANY], "q(m); t(n) |- exists x: p(x) and q(x) and t(x)"),
        ("holds", [ANY, "forall x: p(x) and q(x) => t(0)"], "q(m) |- t(0)"),
        (
            "holds",
            [ANY],
            "exists x: q(x) and exists y: e(x, y) and exists z: e(y, z) and t(z)"
            " |- exists y: t(y) and p(y)",
        ),
        ("holds", [WELL_FORMED], f"{CIPHER} |- valid({{v}}_k)"),
        ("fails", [WELL_FORMED], f"{CIPHER} |- valid({{w}}_k)"),
        ("fails", [WELL_FORMED], f"{CIPHER}; q({{w}}_k) |- exists z: q(z) and valid(z)"),
        ("fails", [WELL_FORMED, "forall x: valid(x) => t(x)"], f"{CIPHER} |- t({{w}}_k)"),
        (
            "holds",
            ["forall x: p(x) and x = x => t(x)", "forall x: q(x) and x = x => valid(x)"],
            "p(m); e(m, n); q(n) |- exists x, y: t(x) and e(x, y) and valid(y)",
        ),
    ],
)
def test_a_premise_may_fit_any_term_and_any_hidden_witness(verdict, theory, text):
    assert_verdict(verdict, text, theory=theory)


def test_rules_that_cannot_feed_themselves_are_not_bounded():
    rules = ["forall x, y: p(x) and p(y) => q((x, y))", "forall x, y: q(x) and p(y) => t((x, y))"]
    given = "; ".join(f"p({number})" for number in range(10))
    assert_verdict("fails", f"{given} |- valid(0)", theory=rules)


def test_a_theory_that_squares_its_terms_still_reaches_those_of_the_goal():
    rules = ["forall x, y: p(x) and p(y) => p((x, y))", "forall x: p(x) => p(h(x))"]
    asked = sequent("p(0) |- t((h(0), (0, h((0, 0)))))", theory=[*rules, "forall x: p(x) => t(x)"])
    assert prove(asked).verdict == "holds"


@pytest.mark.parametrize(
    "text",
    [
        "ballot(0, sum(2, 3), 9) = 3; sum(5, 5) = ballot(6, 6, 9); p(sum(1, 3, 5, 5))"
        " |- p(sum(ballot(sum(0, 6), sum(2, 3, 6), 9), 1))",
        "ballot(sum(0, 4), 6, 9) = 4; p(sum(ballot(sum(0, 0, 4, 4), sum(6, 6), 9), 5))"
        " |- exists x: p(sum(4, 5, x))",
    ],
)
def test_a_name_inside_its_own_ballot_never_gives_a_wrong_fails(text):
    assert prove(sequent(text)).verdict in ("holds", "unknown")


@pytest.mark.parametrize(
    "rule",
    [
        "forall x: p(x) => p(h(x))",
        "forall x, y: p(x) and y = (x, x) => p(y)",
        "forall x: p(x) => exists y: e(x, y) and (p(y) or t(y))",
    ],
)
def test_a_theory_that_keeps_making_terms_gives_unknown(rule):
    asked = sequent("p(0) |- q(0)", theory=[rule, "forall x: t(x) => p(x)"])
    answer = prove(asked)
    assert answer.verdict == "unknown"
    assert "keeps making new terms" in answer.reason
    with pytest.raises(UndecidedError, match="keeps making new terms"):
        derivable(asked)


def test_a_rule_that_fits_any_term_gives_unknown_where_a_new_term_might_do():
    rules = ["forall x: x = x => p(x)", "forall x: p(h((x, x))) and p(g(x, 1)) => t(x)"]
    answer = prove(sequent("|- exists z: t(z) and q(z)", theory=rules))
    assert answer.verdict == "unknown"
    assert "fits any term" in answer.reason


def test_a_total_of_bits_under_unknown_keys_never_gives_a_wrong_fails():
    bits = "; ".join(f"exists x, y, z: {b} = ballot(x, y, z) and (x = 0 or x = 1)" for b in BALLOTS)
    total = f"exists y, z: sum({B0}, {B1}) = ballot(2, y, z)"
    text = f"{ARITHMETIC}; {bits}; {total} |- exists y, z: {B0} = ballot(1, y, z)"
    answer = prove(sequent(text, terms=BALLOTS))
    assert answer.verdict == "holds" or "equalities between sums" in answer.reason


def test_a_witness_under_sum_that_is_not_at_hand_never_gives_fails():
    answer = prove(sequent("|- exists x, y: sum(x, x, x) = sum(y, y, 0)"))
    assert answer.verdict in ("holds", "unknown")


@pytest.mark.parametrize(
    ("compares", "held", "verdict"),
    [(True, ["h(m)"], "holds"), (True, [], "fails"), (False, ["h(m)"], "fails")],
)
def test_only_a_held_atom_can_be_compared(compares, held, verdict):
    assert_verdict(verdict, "|- (h(m), 0) = (h(m), 0)", compares=compares, terms=held)


def test_a_key_that_turns_up_inside_its_own_ciphertext_is_built_first():
    assert_verdict("holds", "|- m", terms=["{(h(0), m)}_h(0)"])


def test_one_knowledge_answers_many_goals_in_any_order():
    known = "exists x: x = 0 or x = (1, m); p(0); A says q(h(m))"
    goals = {"q(h(m))": True, "m = m": False, "exists x: p(x) and x = 0": True, "p(1)": False}
    for goal in [*goals, *reversed(goals)]:
        assert derivable(sequent(f"{known} |- {goal}")) == goals[goal]


@pytest.mark.parametrize(
    ("verdict", "text"),
    [
        ("fails", "|- exists x, y: sum(y, y) = sum(x, h(x))"),
        ("holds", "exists u: p(u) |- exists x, y, z: p(z) and sum(x, 0) = sum(y, z, 1)"),
    ],
)
def test_two_sums_with_unknowns_are_unified_by_the_algebra(verdict, text):
    assert_verdict(verdict, text)
