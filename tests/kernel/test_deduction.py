from itertools import combinations_with_replacement, product

import pytest
from hypothesis import given
from hypothesis import strategies as st
from notation import read, read_all, terms_over

from smtassert.algebra.sums import assembled, components, cover
from smtassert.budget import Budget, BudgetExceeded, spending
from smtassert.check.kernel.checker import check
from smtassert.check.kernel.deduction import Deduction
from smtassert.check.kernel.proof import Knowledge, Proof, ProofStep, Sequent
from smtassert.syntax.nodes import walk
from smtassert.syntax.terms import ENCRYPT, PAIR, apply, inverse, is_constructed, is_numeral, total


def proof_of(goal, held, deduction):
    steps = []

    def prove(term, pending):
        assert term not in pending, "the derivation is circular"
        origin = deduction.pieces.get(term) or deduction.building(term)
        premises = tuple(prove(premise, {*pending, term}) for premise in origin.premises)
        steps.append(ProofStep(origin.rule, term, premises))
        return len(steps) - 1

    prove(goal, set())
    return Proof(Sequent(Knowledge(tuple(held)), goal), tuple(steps))


def derives(held, goal):
    """The verdict, with a positive one checked by the rules."""
    deduction = Deduction(held)
    if deduction.derives(goal):
        check(proof_of(goal, held, deduction))
    return deduction.derives(goal)


B0, B1, B2 = "ballot(v, r, e)", "ballot(w, s, e)", "ballot(v, t, e)"


@pytest.mark.parametrize(
    ("held", "derivable", "not_derivable"),
    [
        ("", "0; (1, h(2)); nil", "A; pk(A); m; (0, m)"),
        ("A; B", "{A}_B", "pk(A); sk(A); shk(A, B)"),
        ("{m}_j; {(a, j)}_k; k", "m; a; {(m, a)}_j", "n"),
        ("{m}_pk(A); {n}_sk(A); pk(A)", "n", "m; {0}_sk(A)"),
        ("{m}_e; {n}_inv(e); e", "n", "m; inv(e)"),
        ("{k}_k; h(m); sum(a, b); a", "h(h(m))", "k; m; b"),
        ("{m}_(a, h(b)); a; {b}_a", "m", "n"),
        ("blind(m, b); b; blind(n, c); n", "m", "c"),
        ("{blind(m, b)}_sk(A); b", "{m}_sk(A)", "m; {b}_sk(A); {m}_sk(B)"),
        ("{blind(m, b)}_sk(A); pk(A)", "blind(m, b)", "{m}_sk(A); m"),
        ("{blind(m, b)}_k; {blind(m, b)}_pk(A); {f(m, b)}_sk(A); b", "b", "{m}_k; {m}_sk(A)"),
        ("{blind(blind(m, b), c)}_sk(A); c; {b}_c", "{m}_sk(A)", "{blind(m, c)}_sk(A)"),
        ("blind(m, b); b; sk(A)", "{m}_sk(A)", "pk(A)"),
        (f"{B0}; inv(e)", "v", "r; e"),
        (f"{B0}; e", f"sum({B0}, ballot(1, 2, e)); sum({B0}, {B0}); sum({B0}, 1)", "v"),
        (f"{B0}; e", B0, "ballot(sum(v, 1), r, e); ballot(v, sum(r, 1), e)"),
        (f"{B0}; e", B0, "sum(ballot(sum(v, 1), r, e), 1); sum(ballot(v, sum(r, 1), e), 1)"),
        (B0, f"sum({B0}, {B0}, {B0})", f"sum({B0}, ballot(1, 2, e)); sum({B0}, {B1})"),
        (f"{B0}; {B1}; {B2}", f"sum({B0}, {B1}, {B2})", "ballot(sum(v, v), sum(r, s), e)"),
        (f"sum({B0}, {B1}); {B0}; inv(e)", "sum(v, w); sum(v, v, w)", f"w; {B1}"),
        (f"sum({B0}, c); inv(e); {B1}", f"sum({B0}, {B1}, c); w", "v; sum(v, w); c"),
        (f"{B0}; ballot(w, s, k)", f"sum({B0}, ballot(w, s, k))", f"sum({B0}, {B1})"),
        ("sum(a, b); sum(b, c); m", "sum(a, b, b, c, m)", "sum(a, b, c); sum(a, m)"),
        ("sum(a, b); sum(a, c); sum(b, m)", "sum(a, b, c, m)", "sum(a, a, c, m)"),
        (f"{B0}; e; sum(a, b)", f"sum({B0}, ballot(sum(a, b), 1, e))", "ballot(a, 1, e)"),
        (f"{B0}; e; sum(a, b)", B0, f"sum({B0}, ballot(a, 1, e))"),
        (f"{{m}}_sum({B0}, {B1}); {B0}; {{{B1}}}_0", "m", "v"),
        (
            f"ballot({B0}, a, k); ballot({B1}, b, k)",
            f"ballot(sum({B0}, {B1}), sum(a, b), k)",
            f"sum({B0}, {B1})",
        ),
        (
            f"ballot(a, b, k); {B0}; k",
            f"sum(ballot(a, b, k), ballot({B0}, 1, k))",
            f"sum(ballot(a, b, k), ballot({B1}, 1, k))",
        ),
    ],
)
def test_what_is_derivable_and_what_is_not(held, derivable, not_derivable):
    assert [goal for goal in read_all(derivable) if not derives(read_all(held), goal)] == []
    assert [goal for goal in read_all(not_derivable) if derives(read_all(held), goal)] == []


def test_every_variable_is_derivable():
    assert Deduction([]).derives(read("{x}_h(y)"))


@pytest.mark.parametrize(
    ("held", "goal"),
    [
        ("a; {(h(a), m)}_h(a)", "m"),
        ("a; {(h(a), m)}_g(h(a))", "m"),
        ("h(a); {a}_h(a); {m}_(a, h(a))", "m"),
        ("sum(a, b); c; {(a, b)}_sum(a, b, c)", "a"),
    ],
)
def test_a_key_is_not_derived_from_what_it_opens(held, goal):
    assert derives(read_all(held), read(goal))


def test_a_sum_that_was_built_as_a_key_is_an_addend_once_it_is_held():
    deduction, key = Deduction(read_all("a; b; {m}_sum(a, b)")), read("sum(a, b)")
    assert list(deduction.addends()) == []
    for _ in range(2):
        deduction = Deduction([key], deduction)
        assert list(deduction.addends()) == [key]


def test_extending_a_deduction_leaves_the_first_as_it_was():
    first = Deduction(read_all(f"{{m}}_k; {B0}"))
    second = Deduction(read_all(f"k; {B1}"), first)
    goals = read_all(f"m; sum({B0}, {B1})")
    assert [second.derives(goal) for goal in goals] == [True, True]
    assert [first.derives(goal) for goal in goals] == [False, False]
    assert tuple(second.addends()) == read_all(f"{B0}; {B1}")


def ballots(count, randomness="h({})"):
    vote, key = read_all("v; e")
    return [apply("ballot", vote, read(randomness.format(i)), key) for i in range(count)]


@pytest.mark.parametrize(
    ("randomness", "known"), [("f(r, {})", "v; e"), ("f(r, {})", ""), ("h({})", "v")]
)
def test_a_large_tally_is_settled_without_trying_subsets(randomness, known):
    *cast, missing = ballots(41, randomness)
    deduction, asked = Deduction([*cast, *read_all(known)]), []

    def counting(term):
        asked.append(term)
        assert len(asked) < 1000
        return deduction.derives(term)

    with spending(Budget(20)):
        assert set(cover(total(cast), cast, counting)) == set(cast)
        assert cover(total([*cast, missing]), cast, counting) is None


@pytest.mark.parametrize("addend", ["ballot(0, f(r, {}), 0)", "sum(0, f(r, {}))"])
def test_one_secret_too_many_is_found_without_trying_subsets(addend):
    held = [read(addend.format(number)) for number in range(10)]
    whole = components(total(held))
    whole[next(component for component in whole if component[1].op == "f")] += 1
    deduction, checks = Deduction(held), []
    budget = Budget()
    budget.check = lambda: checks.append(None)
    with spending(budget):
        assert not deduction.derives(total(assembled(whole)))
    assert len(checks) < 100


def test_overlapping_sums_are_tried_in_one_order_only():
    held = [read(f"sum(h({i}), g({i}))") for i in range(8)]
    target = total([*held, read("ballot(a, 0, 0)")])
    deduction, asked = Deduction([*held, read("sum(a, b)")]), []

    def counting(term):
        asked.append(term)
        return deduction.derives(term)

    assert cover(target, deduction.addends(), counting) is None
    assert asked.count(read("a")) <= 2**8 + 1


def test_deduction_and_covering_heed_the_budget():
    held = read_all(f"{B0}; {B1}")
    deduction = Deduction(held)
    with spending(Budget(1e-9)):
        with pytest.raises(BudgetExceeded):
            Deduction(held)
        with pytest.raises(BudgetExceeded):
            deduction.derives(total(held))


def closure(held, universe):
    """Apply every rule until nothing changes, building only terms of the universe."""
    known = {*held, *filter(is_numeral, universe)}
    while True:
        new = {t for t in universe if is_constructed(t) and known.issuperset(t.children)}
        addable = [term for term in known if term in universe]
        new |= {total(both) for both in combinations_with_replacement(addable, 2)} & universe
        for term in known:
            first, *_, last = (term.children or (term,)) * 2
            if term.op == PAIR:
                new |= {first, last}
            if term.op in (ENCRYPT, "ballot") and inverse(last) in known:
                new.add(first)
            if term.op == "blind" and last in known:
                new.add(first)
            is_blind_signature = (term.op, first.op, last.op) == (ENCRYPT, "blind", "sk")
            if is_blind_signature and first.children[1] in known:
                new.add(apply(ENCRYPT, first.children[0], last))
        if new <= known:
            return known
        known |= new


def parts_of(term):
    """Every term that is `term`, or gives it when another is added."""
    if term.op == "sum":
        choices = product(*[[None, *parts_of(part)] for part in term.children])
        return {total(filter(None, choice)) for choice in choices if any(choice)}
    if term.op == "ballot":
        halves = product(*map(parts_of, term.children[:2]))
        return {apply("ballot", *both, term.children[2]) for both in halves}
    return {term}


def universe_of(terms):
    universe = set(walk(*terms))
    signed = [(t.children[0], t.children[1]) for t in universe if t.op == ENCRYPT]
    for message, key in signed:
        while message.op == "blind":
            message = message.children[0]
            universe.add(apply(ENCRYPT, message, key))
    return set(walk(*[part for term in universe for part in parts_of(term)]))


LEAVES = read_all("a; b; k; 0; pk(A); sk(A)")
small_terms = terms_over(LEAVES)
blind_signatures = st.builds(
    lambda message, factor: apply(ENCRYPT, apply("blind", message, factor), read("sk(A)")),
    small_terms,
    st.sampled_from(LEAVES),
)
addends = st.sampled_from(
    read_all(
        "a; b; k; e; inv(e); sum(a, b); sum(a, c); ballot(a, b, e); ballot(b, c, e);"
        "ballot(0, 0, e); ballot(a, c, k); ballot(sum(a, c), 0, e); ballot(ballot(a, b, e), c, k)"
    )
)
sums = st.lists(addends, min_size=1, max_size=2).map(total)


def agrees_with_the_closure(held, goal):
    universe = universe_of([*held, goal])
    known, deduction = closure(held, universe), Deduction(held[1:], Deduction(held[:1]))
    assert {term for term in universe if deduction.derives(term)} == known & universe
    assert derives(held, goal) == (goal in known)


@given(st.lists(small_terms | blind_signatures, max_size=6), small_terms)
def test_deduction_agrees_with_the_naive_closure(held, goal):
    agrees_with_the_closure(held, goal)


@given(st.lists(sums, max_size=5), st.lists(addends, min_size=1, max_size=3).map(total))
def test_deduction_of_sums_agrees_with_the_naive_closure(held, goal):
    agrees_with_the_closure(held, goal)


@given(st.lists(sums, min_size=2, max_size=5), st.data())
def test_any_sum_of_held_terms_is_derivable(held, data):
    assert derives(held, total(data.draw(st.lists(st.sampled_from(held), min_size=1))))


@given(sums, sums)
def test_adding_terms_adds_their_components(first, second):
    assert components(total([first, second])) == components(first) + components(second)
