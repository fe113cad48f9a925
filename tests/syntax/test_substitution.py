import pickle

import pytest
from hypothesis import given
from hypothesis import strategies as st
from notation import BINDERS, open_assertions, open_terms, read, read_all

from smtassert.syntax.assertions import (
    Exists,
    Pred,
    conjuncts,
    revealed,
    standing_terms,
    with_standing_terms,
)
from smtassert.syntax.substitution import canonical, instantiate, same, substitute
from smtassert.syntax.terms import KEY, SYMMETRIC, TERM, LogicVar, Var, apply, has_sort, inverse

x, y = read_all("x; y")


def nameless(node, bound=()):
    """The node with each bound variable as the position of its binder."""
    if node in bound:
        return len(bound) - bound[::-1].index(node)
    if isinstance(node, Exists):
        return len(node.head), nameless(node.children[0], bound + node.head)
    parts = [nameless(child, bound) for child in node.children]
    is_sum = node.is_term and node.op == "sum"
    return (
        type(node).__name__,
        node.head,
        sorted(parts, key=str) if is_sum else parts,
    )


@pytest.mark.parametrize(
    ("before", "value", "after"),
    [
        ("exists y: rel(x, y)", "h(y)", "exists z: rel(h(y), z)"),
        ("exists y, y': rel(x, (y, y'))", "y", "exists z, u: rel(y, (z, u))"),
        ("p(x) and exists x: q(x)", "a", "p(a) and exists x: q(x)"),
        ("p(sum(x, ballot(v, r, k)))", "ballot(w, s, k)", "p(ballot(sum(v, w), sum(r, s), k))"),
    ],
)
def test_substitution_captures_nothing_and_keeps_the_normal_form(before, value, after):
    assert same(substitute(read(before), {x: read(value)}), read(after))


def test_substitution_is_simultaneous():
    assert substitute(read("rel(x, y)"), {x: y, y: x}) is read("rel(y, x)")


def test_the_inverse_of_a_var_waits_for_its_value():
    var = Var("u", TERM)
    assert substitute(inverse(var), {var: read("pk(A)")}) is read("sk(A)")
    assert substitute(inverse(var), {var: read("k")}) is read("k")


def test_the_later_of_two_equal_binders_binds():
    twice = Exists.of([x, x], Pred("p", x))
    assert same(twice, read("exists x, y: p(y)"))
    assert instantiate(twice, read_all("a; b")) is read("p(b)")
    assert instantiate(twice, read_all("a")) is read("exists x: p(x)")


def test_a_free_variable_named_like_a_canonical_binder_stays_free():
    stray = Exists.of([x], Pred("rel", x, LogicVar("%0.0")))
    assert not same(stray, read("exists x: rel(x, x)"))


@given(open_assertions)
def test_the_canonical_form_changes_bound_names_only(assertion):
    assert nameless(canonical(assertion)) == nameless(assertion)


@given(open_assertions, st.sampled_from(BINDERS), open_terms)
def test_substitution_ignores_bound_names(assertion, variable, value):
    results = [substitute(form, {variable: value}) for form in (assertion, canonical(assertion))]
    assert nameless(results[0]) == nameless(results[1])
    gained = value.free if variable in assertion.free else ()
    assert set(results[0].free) == set(assertion.free) - {variable} | set(gained)


@given(open_assertions)
def test_a_node_is_the_same_object_after_pickling(assertion):
    assert pickle.loads(pickle.dumps(assertion)) is assertion


def test_an_assertion_reveals_its_ground_terms_and_ground_halves_of_pairs():
    assertion = read("A says exists x: rel((x, a, {x}_k), {m}_j) and (b, c) = h(x) and B sent n")
    assert revealed(assertion) == read_all("A; a; {m}_j; (b, c); B; n")


def test_standing_terms_are_listed_and_replaced_in_order():
    assertion = read("A says (a = h(b) or p(a))")
    assert tuple(standing_terms(assertion)) == read_all("A; a; h(b); a")
    assert with_standing_terms(assertion, iter(read_all("B; 1; 2; 3"))) is read(
        "B says (1 = 2 or p(3))"
    )


def test_conjuncts_are_found_under_any_nesting():
    found = conjuncts(read("(p(a) and p(b)) and (p(c) or ok)"))
    assert tuple(found) == read_all("p(a); p(b); p(c) or ok")


def test_only_a_declared_symmetric_key_is_of_sort_key():
    keys = read_all("k; e; pk(A); shk(A, B); m")
    assert [has_sort(key, KEY) for key in keys] == [True, False, False, False, False]
    assert [has_sort(key, SYMMETRIC) for key in keys] == [True, False, False, True, True]


@given(open_terms, open_terms, open_terms)
def test_sum_is_associative_and_commutative(first, second, third):
    assert apply("sum", apply("sum", first, second), third) is apply(
        "sum", second, apply("sum", third, first)
    )
